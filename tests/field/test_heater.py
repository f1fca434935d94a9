import pytest

from benchmarks.heater import errors
from benchmarks.heater_field import heater_with_recorded_noise

pytestmark = pytest.mark.field


def test_with_the_rigs_recorded_noise_the_filters_at_least_halve_the_raw_error():
    for raw, _, ekf, ukf in errors(heater_with_recorded_noise(2), noise=1, seconds=400).values():
        assert max(ekf, ukf) < raw / 2
