"""Reads recordings as historians, HMIs and spreadsheets really save them."""

from collections.abc import Collection
from pathlib import Path

from softsensor.recordings.reading.options import ReadOptions
from softsensor.recordings.reading.recording import Column, Recording

__all__ = ["Column", "ReadOptions", "Recording", "read_recording"]

_NO_OPTIONS = ReadOptions()


def read_recording(
    path: Path, names: Collection[str], options: ReadOptions = _NO_OPTIONS
) -> Recording:
    """The named signals of a file. A wrong or ambiguous file raises `InputError`."""
    from softsensor.recordings.reading.assemble import assemble  # polars is slow to import

    return assemble(path, list(dict.fromkeys(names)), options)
