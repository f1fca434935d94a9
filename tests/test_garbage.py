import asyncio
import gc
import weakref

from softsensor.cli import garbage


class Loop:
    def __init__(self):
        self.itself = self


async def test_a_cycle_that_grew_old_is_still_freed(monkeypatch):
    monkeypatch.setattr(garbage, "_SOONEST", 0.01)
    usual, freed = gc.get_threshold(), asyncio.Event()
    collector = asyncio.create_task(garbage.collect_seldom())
    try:
        await asyncio.sleep(0)
        cycle = Loop()
        weakref.finalize(cycle, freed.set)
        gc.collect(1)
        del cycle
        await asyncio.wait_for(freed.wait(), 30)
        assert gc.get_threshold() != usual
    finally:
        collector.cancel()
        await asyncio.wait([collector])
        gc.unfreeze()
    assert gc.get_threshold() == usual
