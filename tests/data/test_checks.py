import numpy as np
import pytest

from indextrack.data import checks

DAYS = np.busday_offset("2020-01-02", np.arange(60))
AFTER = np.arange(60) >= 40


@pytest.mark.parametrize(
    ("index_fall", "traded_that_day", "is_split"), [(0, 1, True), (0.1, 1, False), (0, 10, False), (-0.1, 2, True)]
)
def test_a_halving_is_a_split_unless_the_index_or_the_volume_shows_a_crash(index_fall, traded_that_day, is_split):
    prices, traded = np.where(AFTER, 50.0, 100.0)[:, None], np.ones((60, 1))
    traded[40] = traded_that_day
    found = checks.jumps(DAYS, ["A"], prices, 1 - index_fall * AFTER, traded)
    assert found == ([f"A on {DAYS[40]} (-50%)"] if is_split else [])


def test_a_bad_day_for_the_index_does_not_explain_a_fall_to_a_tenth():
    assert checks.jumps(DAYS, ["A"], np.where(AFTER, 10.0, 100.0)[:, None], 1 - 0.06 * AFTER, None)
