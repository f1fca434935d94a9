import pytest

from benchmarks.field import feedwater_score

pytestmark = pytest.mark.field


def test_real_feed_water_is_estimated_far_better_than_it_is_held():
    score = feedwater_score(every=5)
    assert score.count > 900
    assert score.gain >= 1.8
