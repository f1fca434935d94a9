import csv
import io
from datetime import UTC, datetime, timedelta

import numpy as np
from hypothesis import given
from hypothesis import strategies as st

from softsensor.errors import InputError

START = datetime(2026, 6, 24, 23, 59, tzinfo=UTC)
STAMPS = [
    "%Y-%m-%dT%H:%M:%S.%fZ",
    "%d.%m.%Y %H:%M:%S.%f",
    "%m/%d/%Y %I:%M:%S.%f %p",
    "%d-%b-%y %H:%M:%S.%f",
]
PIECES = [
    *',;\t\n\r" -.:0',
    "time",
    "flow",
    "tag",
    "value",
    "quality",
    "192",
    "1,234",
    "1.5",
    "1e99",
    "é",
]
PIECES += ["2026-03-29", "03/04/26", "02:30", "46105.5", "Z", "Total", "Mar", "\n0,1", "\n1,flow,2"]


@given(
    flows=st.dictionaries(st.integers(0, 10**7), st.integers(-(10**8), 10**8), min_size=1),
    stamp=st.sampled_from(STAMPS),
    separator=st.sampled_from(",;\t|"),
    mark=st.sampled_from(".,"),
    encoding=st.sampled_from(["utf-8", "utf-8-sig", "utf-16", "cp1252"]),
    quoting=st.sampled_from([csv.QUOTE_ALL, csv.QUOTE_MINIMAL]),
    order=st.sampled_from([1, -1]),
    titled=st.booleans(),
    long=st.booleans(),
)
def test_every_way_of_saving_gives_the_same_samples(
    samples, flows, stamp, separator, mark, encoding, quoting, order, titled, long
):
    file = io.StringIO()
    writer = csv.writer(file, delimiter=separator, quoting=quoting)
    writer.writerows([["Trend of °C"], []] * titled)
    writer.writerow(["Timestamp", "Tag", "Value"] if long else ["Timestamp", "Flow"])
    for time, flow in sorted(flows.items())[::order]:
        when = (START + timedelta(milliseconds=time)).strftime(stamp)
        writer.writerow([when, *["flow"] * long, f"{flow / 100:.2f}".replace(".", mark)])
    expected = [((time - min(flows)) / 1000, flow / 100) for time, flow in sorted(flows.items())]
    assert samples(file.getvalue().encode(encoding)) == expected


@given(
    st.lists(st.integers(-(10**12), 10**12), min_size=1, unique=True),
    st.sampled_from([0, 1766 * 10**12]),
)
def test_seconds_come_back_as_they_were_written(read, microseconds, since):
    times = [f"{(since + m) / 1e6:.6f}".rstrip("0").rstrip(".") for m in sorted(microseconds)]
    recording = read("time,flow\n" + "".join(f"{time},1\n" for time in times), time_unit="s")
    assert recording.format_times(recording.columns["flow"].times) == times


@given(
    st.sampled_from(
        ["", "time,flow\n", "time;flow;quality\n", "time,tag,value\n", "date,time,flow\n"]
    ),
    st.lists(st.sampled_from(PIECES), max_size=30),
    st.sampled_from([{}, {"period": 1}, {"time_zone": "Europe/Berlin"}, {"decimal": "comma"}]),
)
def test_any_text_is_read_soundly_or_refused_in_words(read, header, pieces, options):
    try:
        recording = read(header + "".join(pieces), **options)
    except InputError as error:
        message = str(error)
    else:
        column = recording.columns["flow"]
        assert len(recording.format_times(column.times)) == len(column.values)
        assert (np.diff([recording.start, *column.times, recording.end]) >= 0).all()
        assert not (np.abs(column.values) >= 1e20).any()
        return
    assert "data.csv" in message
