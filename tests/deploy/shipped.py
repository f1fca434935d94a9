"""Reads the files that we ship."""

import json
import re
from pathlib import Path

import yaml

ROOT = Path(__file__).parents[2]
DEPLOY = ROOT / "deploy"


def load(path):
    return yaml.safe_load(path.read_text(encoding="utf-8"))


def _stages():
    """The Dockerfile's stages, each a list of (instruction, arguments)."""
    stages = []
    for line in (ROOT / "Dockerfile").read_text(encoding="utf-8").replace("\\\n", "").splitlines():
        if line and not line.startswith("#"):
            instruction, arguments = line.split(maxsplit=1)
            if instruction == "FROM":
                stages.append([])
            stages[-1].append((instruction, arguments))
    return stages


BUILD_STAGE, _last_stage = _stages()
IMAGE = dict(_last_stage)
IMAGE_COMMAND = json.loads(IMAGE["CMD"])
HEALTH_CHECK = json.loads(IMAGE["HEALTHCHECK"].partition("CMD")[2])

SERVICES = load(ROOT / "docker-compose.yml")["services"]

RULES = [
    rule for group in load(DEPLOY / "prometheus/alerts.yml")["groups"] for rule in group["rules"]
]
ALERTS = {rule["alert"]: rule for rule in RULES if "alert" in rule}

DASHBOARDS = {
    path.stem: json.loads(path.read_text(encoding="utf-8"))
    for path in sorted(DEPLOY.glob("grafana/dashboards/*.json"))
}


def queries(dashboard):
    return [target["expr"] for panel in dashboard["panels"] for target in panel["targets"]]


def filled_in(query, choice):
    """As Grafana 12 writes `${name:regex}`, and `$name` where it has no quote or backslash."""
    return re.sub(
        r"\$\{(\w+):regex}",
        lambda found: re.sub(r"[][\\^$*+?.()|{}/]", r"\\\g<0>", choice[found[1]]),
        query.replace("$instance", choice.get("instance", "")),
    )
