"""Hits, misses and false alarms, in cases worked out by hand."""

import numpy as np
import pytest

from gaugecast.config.series import Threshold
from gaugecast.core.calendar import Calendar
from gaugecast.core.record import Record
from gaugecast.evaluation.events import Watch


def watch(river, said, horizon=2, step="1d", side="above", median=None):
    """A sign for each step. In `river` it is a value, or ? for a gap, and the level is 5. In
    `said` it is the forecast whose first step that is: ! for 90%, . for none, or a blank."""
    sign = 1 if side == "above" else -1
    values = sign * np.array([np.nan if each == "?" else float(each) for each in river])
    origins = np.array([k for k, each in enumerate(said) if each != " "])
    chances = np.outer([0.9 * (said[k] == "!") for k in origins], np.ones(horizon))
    forecasts = {"chance_by": chances, "forecast": sign * (0 * chances + (median or 1))}
    record = Record(values, Calendar.parse(step))
    return Watch("flood", Threshold(**{side: sign * 5}), record, origins, forecasts)


def counts(score):
    return score.hits, score.misses, score.false_alarms


# fmt: off
CASES = {
    "a week's flood is one event":      ("111177777771111",
                                         " ..!!!!!!!!!...", (1, 0, 0)),
    "three nights, one false alarm":    ("1111111111",
                                         " .!!!.....", (0, 0, 1)),
    "a warning given anew is another":  ("1111111111",
                                         " .!!.!....", (0, 0, 2)),
    "a warning once over is none":      ("1111777111",
                                         " ....!!!..", (0, 1, 0)),
    "an event out of reach is no miss": ("1111171111",
                                         " .      . ", (0, 0, 0)),
    "the level itself is not passed":   ("1115111111",
                                         " .........", (0, 0, 0)),
    "a little early is no false alarm": ("1111111711",
                                         " ...!!!!..", (1, 0, 0)),
    "far too early is one":             ("1111111711",
                                         " ..!!!!!..", (1, 0, 1)),
    "early and withdrawn is one":       ("1111111711",
                                         " ....!....", (0, 1, 1)),
    "a warning serves one event":       ("1117171111",
                                         " ..!......", (1, 1, 0)),
    "a short gap parts no flood":       ("1117??7111",
                                         " ..!......", (1, 0, 0)),
    "a long gap does":                  ("1117????71",
                                         " ..!......", (1, 1, 0)),
    "a gap may hide a flood":           ("1111?11111",
                                         " ..!!.....", (0, 0, 0)),
    "a warning that still runs":        ("1111111111",
                                         " ........!", (0, 0, 0)),
    "crying wolf counts each week":     ("1111111111111111111",
                                         " !!!!!!!!!!!!!!!!!!", (0, 0, 3)),
}
# fmt: on


@pytest.mark.parametrize("side", ["above", "below"])
@pytest.mark.parametrize("case", CASES)
def test_the_counts(case, side):
    river, said, expected = CASES[case]
    assert counts(watch(river, said, side=side).score()) == expected


def test_what_is_not_counted_is_told():
    assert watch("1111171111", " .      . ").score().out_of_reach == 1
    assert watch("1111?11111", " ..!!....!").score().unjudged == 3


def test_a_dip_of_less_than_a_day_ends_no_event():
    assert watch("11171171111171", " " + "." * 13, step="6h").score().events == 2


def test_notice_and_the_errors_of_the_peak():
    made = watch("1111689111", " .!!!.....", horizon=3, median=[2, 7, 6])
    (event,) = made.events()
    assert (event.notice, event.peak, event.forecast_peak) == (3, 9, 7)
    assert (event.peak_error, event.timing_error) == (2, 1)
    assert [event.origin, event.start, event.end] == list(made.record.times[[3, 4, 6]])


def test_a_peak_beyond_the_horizon_is_taken_from_the_first_forecast_to_reach_it():
    made = watch("1111678911", " ...!.....", median=[2, 7])
    (event,) = made.events()
    assert (event.origin, event.timing_error) == (made.record.times[5], 0)


def test_a_flood_that_goes_on_has_no_peak_error_yet():
    score = watch("111167", " ...!.").score()
    assert score.hits == 1
    assert np.isnan(score.peak_error)


def test_the_indices():
    score = watch("1171111711", " .!..!....", horizon=1).score()
    assert score.csi == pytest.approx(1 / 3)
    # Two of the nine forecasts were made during an event.
    assert score.brier_skill == pytest.approx(1 - (0.01 + 0.81 + 1) / 7 / (2 / 7 * 5 / 7))


@pytest.mark.parametrize("seed", range(25))
def test_what_holds_for_any_river(seed):
    rng = np.random.default_rng(seed)
    horizon = int(rng.integers(1, 6))
    values = np.convolve(rng.normal(size=300), np.ones(4), "same")
    values[rng.random(300) < 0.05 * (seed % 2)] = np.nan
    origins = np.arange(5, 290, rng.integers(1, horizon + 1))
    ahead = values[origins[:, None] + np.arange(horizon)]

    def scores(chances):
        forecasts = {"chance_by": np.maximum.accumulate(chances, axis=1), "forecast": ahead}
        record = Record(values, Calendar("day"))
        return Watch("a", Threshold(above=2), record, origins, forecasts).scores_by_chance()

    perfect = scores(1.0 * (ahead > 2))[0]
    assert counts(perfect) == (perfect.events, 0, 0)
    assert (perfect.peak_error, perfect.timing_error, perfect.brier_skill) == (0, 0, 1)
    assert counts(scores(np.zeros(ahead.shape))[0]) == (0, perfect.events, 0)
    guessed = scores(rng.random(ahead.shape))
    assert {each.hits + each.misses for each in guessed} == {perfect.events}
    assert (np.diff([each.hits for each in guessed]) <= 0).all()
    assert all(each.hits + each.false_alarms <= each.warned for each in guessed)
    if not seed % 2:
        crossings = (values[1:] > 2) & (values[:-1] <= 2)
        watched = crossings[4 : origins[-1] + horizon - 1].sum()
        assert perfect.events + perfect.out_of_reach == watched
