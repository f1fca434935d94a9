import pytest_asyncio

from tests.sockets.server.bench import Bench


@pytest_asyncio.fixture(scope="session", loop_scope="session")
async def bench(tmp_path_factory):
    """One for all, since asyncua takes seconds to build a server."""
    async with Bench(tmp_path_factory.mktemp("pki")) as bench:
        yield bench


@pytest_asyncio.fixture(loop_scope="session")
async def scada(bench):
    async with bench.scada() as scada:
        yield scada


@pytest_asyncio.fixture(loop_scope="session")
async def flow(bench):
    return await bench.add()
