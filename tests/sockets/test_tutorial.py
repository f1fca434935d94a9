"""Follows docs/tutorial.md, changing only the ports."""

import contextlib
import re
import shlex
from pathlib import Path

from asyncua import Client, ua

from benchmarks.rig import command, endpoint, free_port, on_ports, running
from tests.sockets.stand import eventually

PAGE = (Path(__file__).parents[2] / "docs" / "tutorial.md").read_text(encoding="utf-8")


async def test_the_tutorial_leads_from_an_export_to_a_good_live_tag(cli, tmp_path):
    plant, opcua = free_port(), free_port()
    config, printed = tmp_path / "plant.toml", {}
    with contextlib.ExitStack() as servers:
        for language, block in re.findall(r"```(sh|diff)\n(.*?)```", PAGE, re.DOTALL):
            if language == "diff":
                text = config.read_text(encoding="utf-8")
                for old, new in re.findall(r"^-(.*)\n\+(.*)", block, re.MULTILINE):
                    assert old in text
                    assert new in printed["browse"]
                    text = text.replace(old, new)
                config.write_text(on_ports(text, plant, opcua, free_port()), encoding="utf-8")
                continue
            for line in block.replace(endpoint(4840), endpoint(plant)).splitlines():
                program, *arguments = shlex.split(line)
                package = program.replace("-", "_")
                if arguments[0] == "run" or "--endpoint" in arguments:
                    port = opcua if arguments[0] == "run" else plant
                    log = tmp_path / f"{package}.log"
                    servers.enter_context(running(command(package, *arguments), port, log))
                else:
                    result = cli(package, *arguments)
                    assert result.returncode == 0, result.stderr
                    printed[arguments[0]] = result.stdout

        assert "WARNING" not in printed["identify"]
        assert float(re.search(r"([\d.]+) times better", printed["replay"])[1]) > 5
        uri, name = re.search(r"`nsu=(urn:softsensor);s=(.*?)`", PAGE).groups()
        async with Client(endpoint(opcua), timeout=30, watchdog_intervall=30) as client:
            tag = client.get_node(ua.NodeId(name, await client.get_namespace_index(uri)))

            async def good_value():
                data = await tag.read_data_value(raise_on_bad_status=False)
                return data.StatusCode.is_good() and data.Value.Value

            assert 100 < await eventually(good_value) < 1500
