"""Progress on standard error, for work that turns out to be long."""

import contextlib
import time
from collections.abc import Callable, Iterator

from rich import progress
from rich.console import Console

from softsensor.sensor.hindsight import Progress

_QUIET_SECONDS = 0.5
_STEPS_IN_A_LOG, _STEPS_IN_A_BAR = 10, 200


@contextlib.contextmanager
def showing_progress() -> Iterator[Callable[[str], Progress]]:
    """Gives a function that names a stage, and returns what takes that stage's share done."""
    console, began = Console(stderr=True), time.monotonic()
    steps = _STEPS_IN_A_BAR if console.is_terminal else _STEPS_IN_A_LOG
    bars = progress.Progress(console=console, transient=True, disable=not console.is_terminal)

    def stage(name: str) -> Progress:
        task, shown = bars.add_task(name, total=steps, visible=False), 0

        def advance(share: float) -> None:
            nonlocal shown
            step = int(share * steps)
            if step != shown and time.monotonic() - began > _QUIET_SECONDS:
                shown = step
                bars.update(task, completed=step, visible=True)
                if not console.is_terminal:
                    console.print(f"{name}: {step / steps:.0%}")

        return advance

    with bars if console.is_terminal else contextlib.nullcontext():
        yield stage
