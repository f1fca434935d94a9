"""What can be shown without Grafana. test_stack.py runs the queries."""

import json
import re

import pytest
import yaml

from tests.deploy.host import run
from tests.deploy.shipped import DASHBOARDS, DEPLOY, filled_in, load, queries

each_dashboard = pytest.mark.parametrize("dashboard", DASHBOARDS.values(), ids=list(DASHBOARDS))


def leaves(tree, path=()):
    if not isinstance(tree, dict | list):
        return {(path, tree)} if tree is not None else set()
    branches = tree.items() if isinstance(tree, dict) else enumerate(tree)
    return {leaf for key, branch in branches for leaf in leaves(branch, (*path, key))}


@each_dashboard
@pytest.mark.filterwarnings("ignore:Prefer using dashboardv2")  # Grafana 12 provisions this one
def test_grafanas_own_model_knows_every_key(dashboard):
    from grafana_foundation_sdk.cog.encoder import JSONEncoder
    from grafana_foundation_sdk.cog.plugins import register_default_plugins
    from grafana_foundation_sdk.models.dashboard import Dashboard

    register_default_plugins()
    understood = json.loads(JSONEncoder().encode(Dashboard.from_json(dashboard)))
    assert leaves(dashboard) - leaves(understood) == set()


@each_dashboard
def test_panels_use_the_provisioned_source_and_do_not_overlap(dashboard):
    (source,) = load(DEPLOY / "grafana/provisioning/datasources/prometheus.yml")["datasources"]
    users = dashboard["panels"] + dashboard["templating"]["list"]
    assert {user["datasource"]["uid"] for user in users} == {source["uid"]}
    cells = [
        (x, y)
        for box in (panel["gridPos"] for panel in dashboard["panels"])
        for x in range(box["x"], box["x"] + box["w"])
        for y in range(box["y"], box["y"] + box["h"])
    ]
    assert len(cells) == len(set(cells))
    assert max(cells)[0] < 24


@each_dashboard
def test_links_lead_to_our_dashboards(dashboard):
    linked = set(re.findall(r"/d/([\w-]+)", json.dumps(dashboard)))
    assert linked == {other["uid"] for other in DASHBOARDS.values()} - {dashboard["uid"]}


@pytest.mark.tools
def test_a_name_stays_text_in_every_query(tmp_path):
    names = [
        "F.1",
        "FX1",
        ".*",
        'a"b',
        "a'b",
        "a\\b",
        "a\\",
        "a|F.1",
        "(x[/{$^+?",
        'a="b"',
        "流量 <b>",
    ]
    dashboard = DASHBOARDS["sensor"]
    texts = queries(dashboard) + [variable["query"] for variable in dashboard["templating"]["list"]]
    matchers = {
        matcher.strip()
        for text in texts
        for matcher in re.findall(r"[^{,]*\$\{?(?:sensor|signal)(?::\w+})?[^,}]*", text)
    }
    assert len(matchers) == 2

    def series(name):
        return f"m{{sensor={json.dumps(name)}, signal={json.dumps(name)}}}"

    cases = [
        {
            "expr": filled_in(f"m{{{matcher}}}", {"sensor": name, "signal": name}),
            "exp_samples": [{"labels": series(name), "value": 1}],
        }
        for name in names
        for matcher in matchers
    ]
    given = [{"series": series(name), "values": "1"} for name in names]
    test = {"interval": "1m", "input_series": given, "promql_expr_test": cases}
    (tmp_path / "names.yml").write_text(yaml.safe_dump({"tests": [test]}))
    run("promtool", "test", "rules", tmp_path / "names.yml")
