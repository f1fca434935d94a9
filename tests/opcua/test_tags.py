from uuid import UUID

import pytest

from softsensor.opcua.tags import Tag

GUID = "09087e75-8e5e-499b-954f-f2a9603db28a"


@pytest.mark.parametrize(
    ("text", "tag"),
    [
        ("nsu=urn:plant-sim;s=FIT31.Flow5s", ("urn:plant-sim", "FIT31.Flow5s")),
        ('ns=3;s="DB 1"."a;b=c"', (3, '"DB 1"."a;b=c"')),
        ("nsu=http://a/b%3Bc;i=7", ("http://a/b;c", 7)),
        ("i=2258", (0, 2258)),
        (f"ns=1;g={GUID}", (1, UUID(GUID))),
        ("ns=1;b=YWI=", (1, b"ab")),
    ],
)
def test_every_form_of_node_id_is_read(text, tag):
    assert Tag.parse(text) == tag


@pytest.mark.parametrize("text", ["FIT31", "ns=2;s=", "ns=x;s=a", "ns=70000;i=1", "i=-1", "g=1"])
def test_anything_else_is_refused(text):
    with pytest.raises(ValueError, match="is not a node id"):
        Tag.parse(text)
