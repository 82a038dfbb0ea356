import numpy as np
import pytest

from gaugecast.core.readings import Readings
from gaugecast.store.observations import in_force, merge

START = np.datetime64("2020-01-01", "us")
DAY = np.timedelta64(1, "D")
HISTORY = range(1000)
WINDOW = range(971, 1001)


def after(*replies, partial=False):
    """The values that stand, by day, and how many the last reply lacked."""
    times = np.empty(0, "M8[us]")
    log = {"time": times, "value": np.empty(0), "flag": np.empty(0, object), "recorded_at": times}
    for night, (days, value) in enumerate([(HISTORY, 1.0), *replies]):
        read = Readings("a", START + DAY * np.array(days), np.full(len(days), value))
        merged = merge(log, 0, read, START + DAY * (1000 + night), True, partial=partial)
        log = merged.log
    standing = in_force(log, 0, None)
    return dict(zip((standing["time"] - START) // DAY, standing["value"], strict=True)), merged.lost


def test_a_window_that_is_revised_throughout_changes_nothing_outside_it():
    expected = dict.fromkeys(HISTORY, 1.0) | dict.fromkeys(WINDOW, 1.01)
    assert after((WINDOW, 1.01)) == (expected, 971)
    assert after((WINDOW, 1.01), partial=True) == (expected, 0)


@pytest.mark.parametrize("partial", [False, True])
@pytest.mark.parametrize("strays", [[-150], [0], [900], [-150, -149, -148], [10, 12, 500]])
def test_rows_with_old_dates_do_not_stretch_the_window(strays, partial):
    reply = [*strays, *WINDOW], 1.0
    standing, _ = after(reply, reply, partial=partial)
    assert set(standing) == {*HISTORY, *WINDOW, *strays}


@pytest.mark.parametrize("shown", [range(1001), WINDOW, [-150, *WINDOW]])
def test_rows_that_are_deleted_within_the_window_are_withdrawn(shown):
    deleted = set(range(990, 999))
    standing, _ = after(([day for day in shown if day not in deleted], 1.0))
    assert set(HISTORY) - set(standing) == deleted
