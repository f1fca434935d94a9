import base64
import shutil

import pytest
import yaml

from tests.deploy.cluster import api_server
from tests.deploy.host import Host, run
from tests.deploy.shipped import DEPLOY, IMAGE, IMAGE_COMMAND, load

pytestmark = pytest.mark.tools


@pytest.fixture
def manifests(tmp_path):
    """The example overlay, built as the manual says."""
    overlay = shutil.copytree(DEPLOY / "kubernetes", tmp_path / "kubernetes") / "line1"
    (overlay / "secrets").mkdir(exist_ok=True)
    (overlay / "secrets/plc-password").write_text("the password of this test")
    run("kubectl", "kustomize", overlay, "--output", tmp_path / "built.yaml")
    return tmp_path / "built.yaml"


def of_kind(kind, manifests):
    documents = yaml.safe_load_all(manifests.read_text(encoding="utf-8"))
    return {found["metadata"]["name"]: found for found in documents if found["kind"] == kind}


def test_kubernetes_accepts_the_manifests_under_its_restricted_policy(manifests, tmp_path):
    with api_server(tmp_path) as kubectl:
        kubectl("create", "namespace", "softsensor")
        kubectl("label", "namespace", "softsensor", "pod-security.kubernetes.io/warn=restricted")
        apply = ["apply", "--validate=strict", "--warnings-as-errors", "--filename", manifests]
        assert "statefulset.apps/softsensor-line1 created" in kubectl(*apply)

        text = manifests.read_text(encoding="utf-8")
        manifests.write_text(text.replace("runAsNonRoot: true", "runAsNonRoot: false"))
        with pytest.raises(AssertionError, match="would violate PodSecurity"):
            kubectl(*apply)


def test_services_and_prometheus_reach_this_plcs_one_pod_and_no_other(manifests):
    (instance,) = of_kind("StatefulSet", manifests).values()
    pod, services = instance["spec"]["template"], of_kind("Service", manifests)
    assert instance["spec"]["replicas"] == 1
    assert pod["metadata"]["labels"]["app.kubernetes.io/instance"] == "line1"
    ports = {port["name"] for port in pod["spec"]["containers"][0]["ports"]}
    for service in services.values():
        assert service["spec"]["selector"] == pod["metadata"]["labels"]
        assert {port["targetPort"] for port in service["spec"]["ports"]} <= ports

    scraping = DEPLOY / "kubernetes/prometheus.yml"
    run("promtool", "check", "config", scraping)
    assert load(scraping)["scrape_configs"][0]["static_configs"][0]["targets"] == [
        f"{name}.{service['metadata']['namespace']}.svc:{port['port']}"
        for name, service in services.items()
        for port in service["spec"]["ports"]
        if port["name"] == "http"
    ]


def test_the_pod_starts_and_stays_in_service_while_its_plc_is_down(manifests, image, tmp_path):
    (instance,) = of_kind("StatefulSet", manifests).values()
    pod, host = instance["spec"]["template"]["spec"], Host(tmp_path / "pod", image)
    (first,), (container,) = pod["initContainers"], pod["containers"]
    assert pod["securityContext"]["runAsUser"] == int(IMAGE["USER"])

    mounts = {mount["name"]: mount["mountPath"] for mount in container["volumeMounts"]}
    volumes = {volume["name"]: volume for volume in pod["volumes"]}
    config = of_kind("ConfigMap", manifests)[volumes["config"]["configMap"]["name"]]
    secrets = of_kind("Secret", manifests)[volumes["secrets"]["secret"]["secretName"]]
    for name, text in config["data"].items():
        host.write(f"{mounts['config']}/{name}", text)
    for name, text in secrets["data"].items():
        host.write(f"{mounts['secrets']}/{name}", base64.b64decode(text).decode())

    host.run(*first["command"])
    assert any(host.path(mounts["state"]).rglob("*.der"))
    host.run("softsensor", "check", IMAGE_COMMAND[-1])
    ports = {port["name"]: port["containerPort"] for port in container["ports"]}
    with host.running(IMAGE_COMMAND, ports["opcua"]):
        for kind in ("startup", "liveness", "readiness"):
            probe = container[f"{kind}Probe"]["httpGet"]
            assert host.get(ports[probe["port"]], probe["path"]).status_code == 200
        assert host.get(ports["http"], "/readyz").status_code == 503
        assert 'source_connected{source="plc"} 0' in host.get(ports["http"], "/metrics").text
