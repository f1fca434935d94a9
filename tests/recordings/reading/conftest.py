import pytest

from softsensor.recordings.reading import ReadOptions, read_recording


@pytest.fixture(scope="session")
def read(tmp_path_factory):
    path = tmp_path_factory.mktemp("reading") / "data.csv"

    def run(content, names=("flow",), **options):
        path.write_bytes(content.encode() if isinstance(content, str) else content)
        return read_recording(path, names, ReadOptions(**options))

    return run


@pytest.fixture(scope="session")
def samples(read):
    """The flow as a list of (time, value), with None for a bad sample."""

    def run(content, name="flow", **options):
        column = read(content, [name], **options).columns[name]
        values = [value if value == value else None for value in column.values.tolist()]
        return list(zip(column.times.tolist(), values, strict=True))

    return run
