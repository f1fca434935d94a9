import collections

import pytest

from tests.deploy.host import run
from tests.deploy.shipped import ALERTS, DEPLOY, ROOT, load

UNIT_TESTS = DEPLOY / "prometheus/alerts.test.yml"


@pytest.mark.tools
def test_the_alerts_pass_their_unit_tests():
    run("promtool", "check", "config", DEPLOY / "prometheus/prometheus.yml")
    run("promtool", "test", "rules", UNIT_TESTS)


def test_every_alert_is_tested_both_firing_and_silent():
    tested = collections.defaultdict(set)
    for test in load(UNIT_TESTS)["tests"]:
        for case in test["alert_rule_test"]:
            tested[case["alertname"]].add(bool(case["exp_alerts"]))
    assert tested == {name: {True, False} for name in ALERTS}


@pytest.mark.parametrize("name", ALERTS)
def test_the_manual_says_what_to_do_about_an_alert(name):
    rule, page = ALERTS[name], (ROOT / "docs/alerts.md").read_text(encoding="utf-8")
    (row,) = (line for line in page.splitlines() if line.startswith(f"| `{name}`"))
    _, severity, _, lasting, action = row.strip("| ").split(" | ")
    assert (severity, lasting) == (rule["labels"]["severity"], rule.get("for", "at once"))
    assert action.replace("`", "") == rule["annotations"]["action"]
