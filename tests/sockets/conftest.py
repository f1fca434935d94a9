import pytest

from tests.sockets.stand import Plc


@pytest.fixture
async def idle_plc():
    plc = Plc(loops=("A", "B"))
    yield plc
    await plc.stop()


@pytest.fixture
async def plc(idle_plc):
    await idle_plc.start()
    return idle_plc
