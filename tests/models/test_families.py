"""What every family must do."""

import json
from dataclasses import replace

import numpy as np
import pandas as pd
import pytest

import gaugecast
from gaugecast.core.series import as_record
from gaugecast.models import registry
from gaugecast.models.stored import from_dict
from tests import records

NAMES = [
    *registry.FAMILIES,
    "periodic(minor,centred)",
    "transfer(differenced)",
    "arfima(0,d,0)-gjr(1,1)",
    "ets(M,Ad,M)",
]


def example(name):
    rng, family = np.random.default_rng(0), registry.parse(name).family
    if family == "tide":
        hours = pd.date_range("2020", periods=2500, freq="h")
        tide = np.cos(2 * np.pi * np.arange(2500) / 12.4206)
        return pd.Series(5 + tide + 0.1 * records.ar1(rng, 2500, 0.8), hours), None
    if family == "runoff":
        river = records.catchment(2.5)
        return river["flow"][:-40], river[["rain", "temperature"]]
    if family == "routing":
        upper = records.river(years=3)
        noise = 1 + 0.03 * records.ar1(rng, len(upper), 0.5)
        return (1 + upper.shift(2).bfill()) * noise, upper.rename("upper")
    if family == "analog":
        return records.daily(5 + records.ar1(rng, 6000, 0.7)), None
    if family == "profile":
        x = records.daily(records.ar1(rng, 400, 0.5), name="x")
        return 20 - 3 * (x.index.day_of_week >= 5) + 0.5 * x + records.ar1(rng, 400, 0.5), x
    x = records.monthly(records.ar1(rng, 300, 0.5), name="x")
    y = records.seasonal(1, 300) + 0.5 * x.shift(fill_value=0)
    y.iloc[[40, 41, 100]] = np.nan
    return y, x if registry.FAMILIES[family].drivers != "none" else None


@pytest.fixture(scope="module", params=NAMES)
def case(request):
    y, x = example(request.param)
    return y, x, request.param, gaugecast.fit(y, request.param, x)


def test_the_forecast_is_ordered_and_the_summary_is_whole(case):
    y, _, _, model = case
    table = model.forecast(30)
    assert table.index[0] > y.index[-1]
    assert (np.diff(table[["lo_95", "lo_80", "forecast", "hi_80", "hi_95"]]) > 0).all()
    assert np.isfinite([model.loglik, *model.params]).all()
    assert model.candidates["status"][0] == "chosen"
    assert {"ARCH", "Jarque-Bera", "variance 1"} <= set(model.diagnostics["test"])
    assert model.equation in str(model)


def test_it_is_stored_as_specification_and_parameters(case):
    model = case[3]
    restored = from_dict(json.loads(json.dumps(model._estimate.to_dict(), allow_nan=False)))
    assert restored == model._estimate
    again = replace(model, _identified=replace(model._identified, estimate=restored))
    pd.testing.assert_frame_equal(again.forecast(5), model.forecast(5))


def test_simulated_paths_follow_the_forecast(case):
    model = case[3]
    table, paths = model.forecast(15), model.simulate(15, 4000, seed=1)
    for column, share in (("lo_80", 0.1), ("forecast", 0.5), ("hi_80", 0.9)):
        gap = (paths.quantile(share, axis=1) - table[column]) / table.eval("hi_80 - lo_80")
        assert gap.abs().max() < 0.06
    assert model.simulate(3, 2, seed=5).equals(model.simulate(3, 2, seed=5))


def test_the_chances_of_a_level_agree_with_the_intervals_and_the_paths(case):
    model = case[3]
    level = model.forecast(8)["hi_80"].iloc[3]
    found = model.exceedance(8, above=level)
    assert found["chance"].iloc[3] == pytest.approx(0.1, abs=0.003)
    assert found["chance_by"].is_monotonic_increasing
    passed = (model.simulate(8, 4000, seed=1) > level).any().mean()
    assert found["chance_by"].iloc[-1] == pytest.approx(passed, abs=0.05)


def test_an_update_keeps_the_parameters_and_a_refit_stays_near(case):
    y, x, name, whole = case
    early = gaugecast.fit(y[:-7], name, None if x is None else x[: len(y) - 7])
    later = early.update(y, x)
    assert later.params.equals(early.params)
    assert later.forecast(3).index.equals(whole.forecast(3).index)
    width = whole.forecast(3).eval("hi_80 - lo_80")
    assert ((later.forecast(3) - whole.forecast(3))["forecast"].abs() < 0.5 * width).all()
    rolling = early.update(y[29:], x).forecast(3)
    assert ((rolling - later.forecast(3))["forecast"].abs() < 0.25 * width).all()
    refitted = whole._estimate.refit(whole._record).predict(whole._record, 3).median
    assert (np.abs(refitted - whole.forecast(3)["forecast"]) < 0.05 * width).all()


@pytest.mark.parametrize("scale", [1e-9, 1e12])
def test_the_forecast_scales_with_the_values(case, scale):
    y, x, name, model = case
    scaled = gaugecast.fit(y * scale, name, x).forecast(4) / scale
    # A catchment's calibration stops once a step gains under a thousandth.
    tolerance = 1e-2 if name == "runoff" else 2e-3
    pd.testing.assert_frame_equal(scaled, model.forecast(4), rtol=tolerance)


AWKWARD = {
    "constant": np.full(80, 3.0),
    "zeros": np.zeros(80),
    "line": 2.0 + np.arange(80),
    "exact season": np.tile(np.arange(1.0, 13), 8),
    "one": np.ones(1),
    "three": np.array([1.0, 3, 2]),
    "eleven": np.random.default_rng(0).random(11),
    "one blip": np.r_[np.zeros(70), 5, np.zeros(9)],
    "late blip": np.r_[np.ones(79), 5],
    "mostly missing": np.where(
        np.arange(120) % 12 < 3, np.random.default_rng(1).random(120), np.nan
    ),
    "explosive": 1.3 ** np.arange(80) * np.random.default_rng(2).uniform(0.9, 1.1, 80),
}


TINY = ["one", "three"]
SHORT = [*TINY, "eleven"]
NO_ANOMALY = dict.fromkeys(["constant", "zeros", "exact season"], "never departs from its season")
# The records that each family must refuse, with its reason. It must forecast all the others.
REFUSED = {
    "auto": {},
    "sarima": dict.fromkeys(TINY, "needs 4 values"),
    "arima-garch": dict.fromkeys(TINY, "needs 4 values"),
    "x11-arima-garch": dict.fromkeys(TINY, "needs 4 values") | {"mostly missing": "3 cycles"},
    "arfima": dict.fromkeys([*SHORT, "mostly missing"], r"needs \d+ values")
    | dict.fromkeys(["constant", "zeros"], "is constant"),
    "armax": dict.fromkeys(TINY, "it needs 4"),
    "regression": dict.fromkeys(TINY, "it needs 4"),
    "transfer": dict.fromkeys(TINY, "it needs 4") | {"eleven": "too few"} | NO_ANOMALY,
    "periodic": dict.fromkeys(SHORT, "needs a season")
    | {"mostly missing": "4 cycles"}
    | NO_ANOMALY,
    "direct": dict.fromkeys([*SHORT, "mostly missing"], "needs 48 values") | NO_ANOMALY,
    "profile": {"one": "a step of 1d", "three": "needs 8 days"},
    "runoff": dict.fromkeys(SHORT, "needs 300 values")
    | dict.fromkeys(["constant", "zeros"], "a series that varies")
    | {"one": "a step of 1d"},
    "routing": dict.fromkeys(SHORT, "needs 200 values")
    | dict.fromkeys(["constant", "zeros", "line", "mostly missing"], "needs a gauge upstream")
    | dict.fromkeys(["one blip", "late blip"], "needs a gauge upstream")
    | {"one": "a step of 1d"},
    "analog": dict.fromkeys([*SHORT, "mostly missing"], "needs 60 values"),
    "harmonic": dict.fromkeys(TINY, "needs 4 values"),
    "tide": dict.fromkeys(SHORT, "needs 15 days") | {"one": "at most 4 hours apart"},
    "ets": dict.fromkeys(TINY, "too few"),
    "theta": dict.fromkeys(TINY, "needs 5 values"),
    "climatology": {},
    "naive": {},
    "seasonal-naive": dict.fromkeys(SHORT, "more than one season")
    | {"mostly missing": "never observed"},
}


# These families need a finer step than a month, and so many times as long a record.
FINER = {"profile": ("D", 1), "runoff": ("D", 12), "routing": ("D", 12), "tide": ("h", 12)}


def awkward(name, shape):
    """The record of that shape and its driver, at a step and a length that the family accepts."""
    step, times = FINER.get(name, ("MS", 1))
    values = AWKWARD[shape] if shape in SHORT else np.repeat(AWKWARD[shape], times)
    index = pd.date_range("1980", periods=len(values), freq=step)
    driver = pd.Series(np.random.default_rng(3).random(len(values)), index)
    if name == "runoff":
        return pd.Series(values, index), (20 * driver - 12).clip(lower=0).rename("rain")
    if name == "routing":
        return pd.Series(values, index), pd.Series(np.roll(values, -2), index) + 0.01 * driver
    needs = registry.FAMILIES[name].drivers == "needed" or name == "transfer"
    return pd.Series(values, index), driver if needs else None


@pytest.mark.parametrize("name", FINER)
def test_a_family_names_the_step_that_it_needs(name):
    y = records.seasonal(0, 400)
    with pytest.raises(gaugecast.GaugecastError, match=r"a step of 1d or less|at most 4 hours"):
        gaugecast.fit(y, name, y.rename("rain") if name.startswith("r") else None)


@pytest.mark.parametrize("shape", AWKWARD)
@pytest.mark.parametrize("name", registry.FAMILIES)
def test_an_awkward_record_gets_a_forecast_or_a_reason(name, shape):
    y, x = awkward(name, shape)
    if shape in REFUSED[name]:
        with pytest.raises(gaugecast.GaugecastError, match=REFUSED[name][shape]):
            gaugecast.fit(y, name, x).forecast(13)
        return
    model = gaugecast.fit(y, name, x)
    table = model.forecast(13)
    assert np.isfinite(table.to_numpy()).all()
    assert (table["lo_95"] <= table["hi_95"]).all()
    assert np.isfinite(model.simulate(13, 3).to_numpy()).all()
    assert model.name in str(model)
    assert len(as_record(y)) == len(model.residuals)


@pytest.mark.parametrize("gap", [(400, 700), (20, 1900), (1850, 1995)])
@pytest.mark.parametrize("name", ["auto", "ets", "theta", "sarima", "x11-arima-garch", "periodic"])
def test_a_long_gap_anywhere_is_crossed(name, gap):
    y = records.monthly(records.seasonal(2, 2000).to_numpy(), "1800-01-01")
    y.iloc[slice(*gap)] = np.nan
    expected = 20 + 3 * np.sin(2 * np.pi * np.arange(2000, 2012) / 12)
    assert np.abs(gaugecast.fit(y, name).forecast(12)["forecast"] - expected).mean() < 1.5


def test_any_model_is_held_to_the_bounds_that_fit_is_given():
    table = gaugecast.fit(records.seasonal(0), "sarima", min=19, max=21).forecast(12)
    assert (table.min().min(), table.max().max()) == (19, 21)
