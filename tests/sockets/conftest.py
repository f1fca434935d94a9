import pytest

from benchmarks.rig import free_port
from tests.sockets.stand import Plc


@pytest.fixture
def with_token(monkeypatch):
    """Settings for `service`."""
    monkeypatch.setenv("TEST_TOKEN", "correct horse")
    return {"http": {"port": free_port(), "token": {"env": "TEST_TOKEN"}}}


@pytest.fixture
async def idle_plc():
    plc = Plc(loops=("A", "B"))
    yield plc
    await plc.stop()


@pytest.fixture
async def plc(idle_plc):
    await idle_plc.start()
    return idle_plc
