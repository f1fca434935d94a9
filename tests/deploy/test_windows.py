from xml.etree import ElementTree

from tests.deploy.shipped import DEPLOY


def test_the_windows_service_starts_a_command_that_exists(cli):
    service = ElementTree.parse(DEPLOY / "windows/softsensor-service.xml")
    option, package, command, config = service.findtext("arguments").split()
    result = cli(package, command, config.strip('"').removeprefix("%BASE%\\"))
    assert (option, result.returncode) == ("-m", 2)
    assert result.stderr.startswith("plant.toml: ")
