import numpy as np
import pytest

from benchmarks.field import field_file
from softsensor.errors import InputError
from softsensor.recordings.reading import ReadOptions, read_recording

pytestmark = pytest.mark.field


def read(file, *names, **options):
    recording = read_recording(field_file(file), names, ReadOptions(**options))
    return recording, *recording.columns.values()


def ends(recording, column):
    return recording.format_times(column.times[[0, -1]])


def test_wincc_is_day_first_and_only_validity_1_is_good():
    recording, temperature = read("exports/wincc.csv", "TempT1_RCEa")
    assert ends(recording, temperature) == ["2025-11-10T10:40:57.000", "2025-11-10T13:07:45.000"]
    assert temperature.values[[0, 1, 16]].tolist() == [15.1, 15.2, 17.1]
    assert np.isnan(temperature.values).tolist() == [False] * 17 + [True] * 13
    assert "left out 13 of 30 samples" in recording.notes[-1]


def test_each_pi_block_has_its_own_times_and_junk_is_bad():
    names = "EL_Solar_BusBarn_Total_KW", "EL_Solar_BusBarn_KWH_Dtot"
    recording, power, energy = read("exports/pi-datalink.csv", *names)
    assert (set(np.diff(power.times)), set(np.diff(energy.times))) == ({3600}, {86400})
    assert ends(recording, energy) == ["2011-05-14T00:00:00.000", "2014-05-15T00:00:00.000"]
    assert (power.values[-1], energy.values[0]) == (14.48906481, 13.18321732)
    assert (np.isnan(energy.values).sum(), np.nanmax(energy.values)) == (70, 551.0548742)


def test_newest_first_comes_out_oldest_first():
    recording, flow = read("exports/newest-first.csv", "FT_211")
    assert ends(recording, flow) == ["2024-11-27 17:21:00.000", "2024-11-27 23:59:00.000"]
    assert flow.values[[0, -1]].tolist() == [94.4412002563477, 102.890357971191]
    assert set(np.diff(flow.times)) == {60}


def test_minute_stamps_need_the_date_order_and_then_match_the_clean_recording():
    file, name = "exports/minute-stamps.csv", "Air In1 FT305/OUT.CV"
    with pytest.raises(InputError, match=r"line 2: .*9 December or 12 September"):
        read(file, name)
    recording, flow = read(file, name, day_first=False)
    _, clean = read("air-fit.csv", "flow")
    assert ends(recording, flow)[0] == "2017-09-12T10:00:00.000"
    assert flow.times.tolist() == clean.times[:400].tolist()
    assert flow.values == pytest.approx(clean.values[:400], abs=1e-4)


def test_a_time_column_with_its_unit_in_its_name_is_found():
    recording, temperature = read("two-heaters.csv", "Temperature 1 (degC)")
    assert (recording.end, len(temperature.times), temperature.values[0]) == (
        598.900186,
        599,
        20.83,
    )
