"""The service beside a PLC, a network and subscribers that fail. See docs/faults.md."""


def main(*, short: bool = False) -> None:
    # Only here, as the service's launcher imports this package too.
    from benchmarks.faults.run import run
    from benchmarks.faults.script import FULL, SHORT

    run(SHORT if short else FULL)
