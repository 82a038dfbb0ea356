"""`gaugecast.backtest`: forecasts from rolling origins, and their scores."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from datetime import date
from functools import cached_property
from typing import TYPE_CHECKING, Literal

import numpy as np
import pandas as pd

from gaugecast.api.inputs import Scenario, inputs_of
from gaugecast.api.keywords import checked_keywords, settings_from
from gaugecast.api.parameters import OF_SERIES, documented
from gaugecast.charts.figures import draw
from gaugecast.charts.scores import score_charts
from gaugecast.config.series import QuantityName, Settings
from gaugecast.core.arrays import Ints
from gaugecast.core.record import Record
from gaugecast.core.series import Neighbours
from gaugecast.errors import ConfigError, DataError
from gaugecast.evaluation.metrics import DRIVER_FUTURES, score_columns
from gaugecast.models import registry, rolling
from gaugecast.models.identification import horizon_of
from gaugecast.pipeline import prepare
from gaugecast.pipeline.backtest import ORIGINS
from gaugecast.pipeline.rolling_origin import strict_backtest

if TYPE_CHECKING:
    from matplotlib.figure import Figure


@dataclass(frozen=True, eq=False, repr=False)
class Backtest:
    """The forecasts of a backtest, and their scores.

    Attributes
    ----------
    rival : str
        The baseline of Theil's ratio.
    failed : dict
        Why each model that could not be fitted was not.
    driver_future : str
        Whether the origins were told the drivers' future: "known", "unknown" or "no drivers".
    """

    _rolled: rolling.Backtest
    _scale: float
    rival: str
    failed: dict[str, str]
    driver_future: str

    @cached_property
    def errors(self) -> pd.DataFrame:
        """A row for each model, `origin` (the last time known) and `lead`: the `time`, the `actual`
        value, the forecast's columns, and the `error`, which is actual less forecast."""
        rolled = self._rolled
        index = rolled.record.series().index
        rows, leads = np.nonzero(~np.isnan(rolled.actual))
        at = rolled.origins[rows]
        actual = rolled.actual[rows, leads]
        head = {
            "origin": index[at - 1],
            "time": index[at + leads],
            "lead": leads + 1,
            "actual": actual,
        }
        tables = [
            pd.DataFrame(
                {
                    "model": model,
                    **head,
                    **{name: own[rows, leads] for name, own in columns.items()},
                }
            )
            for model, columns in rolled.forecasts.items()
        ]
        table = pd.concat(tables, ignore_index=True)
        return table.assign(error=table["actual"] - table["forecast"])

    @cached_property
    def scores(self) -> pd.DataFrame:
        """A row for each model and lead: `count, me, mae, rmse, mape, mase, smape, pinball, theil`,
        and a `coverage_` for each level."""
        return pd.DataFrame(score_columns(self._rolled, self._scale, self.rival))

    @cached_property
    def summary(self) -> pd.DataFrame:
        """The same over all leads, by model, the best first."""
        table = pd.DataFrame(score_columns(self._rolled, self._scale, self.rival, pooled=True))
        return table.drop(columns=["lead", "rival"]).set_index("model").sort_values("rmse")

    def plot(self) -> "Figure":
        """Skill and coverage by lead."""
        scores = score_columns(self._rolled, self._scale, self.rival)
        return draw(score_charts(scores, self._rolled.record.name), shown=True)

    def __repr__(self) -> str:
        count = len(self._rolled.origins)
        head = f"Backtest of {self._rolled.record.name}: {count} origins, against {self.rival}"
        if self.driver_future in DRIVER_FUTURES:
            head += f"\n{DRIVER_FUTURES[self.driver_future]}"
        failures = [f"{model} failed: {why}" for model, why in self.failed.items()]
        return "\n".join([head, self.summary.to_string(float_format="{:.4g}".format), *failures])


def _origins(
    record: Record, horizon: int, count: int | None, step: int | None, start: object
) -> Ints:
    if min(1 if count is None else count, 1 if step is None else step) < 1:
        raise ConfigError("origins and step must be 1 or more")
    n = len(record)
    if start is not None and record.position(start) >= n:
        raise DataError(f"{record.name} ends before {start}; give an earlier start")
    if start is not None:
        origins = np.arange(record.position(start), n, step or 1)[:count]
    elif count or step:
        stride = step or 1
        count = count or max(int(rolling.HELD_OUT * n - horizon) // stride, 0) + 1
        origins = n - horizon - stride * np.arange(count)[::-1]
    else:
        year = next((round(cycle) for cycle in record.calendar.cycles if cycle <= 24), 1)
        origins = rolling.choose_origins(record, horizon, year, ORIGINS)
    if not len(origins) or origins[0] < 4:
        raise DataError(
            f"{record.name}: {record.count} values are too few for this backtest; ask for fewer "
            "origins, a later start or a shorter horizon"
        )
    return origins


@checked_keywords(Settings)
@documented(OF_SERIES)
def backtest(
    y: pd.Series,
    horizon: int | None = None,
    models: str | Sequence[str] | None = None,
    drivers: Neighbours = None,
    levels: Sequence[float] = (80, 95),
    *,
    model: str | None = None,
    origins: int | None = None,
    step: int | None = None,
    start: object = None,
    refit: int | None = None,
    rival: str | None = None,
    references: Neighbours = None,
    scenario: Scenario = None,
    driver_future: Literal["scenario", "known", "unknown"] = "scenario",
    clean: Mapping[str, object] | None = None,
    homogenize: Mapping[str, object] | None = None,
    period: float | None = None,
    transform: Literal["auto", "none", "log"] = "auto",
    min: float | None = None,
    max: float | None = None,
    since: str | date | None = None,
    unit: str | None = None,
    quantity: QuantityName | None = None,
    holidays: str | date | Sequence[str | date] = (),
    latitude: float | None = None,
    identify: Mapping[str, object] | None = None,
    criterion: Literal["aicc", "bic", "whitest"] | None = None,
    search: Literal["stepwise", "grid"] | None = None,
    bounds: Literal["fixed", "correlogram"] | None = None,
    max_p: int | None = None,
    max_q: int | None = None,
    max_variance: int | None = None,
    prune: bool | None = None,
    budget: int | None = None,
) -> Backtest:
    """Forecast from rolling origins, and score the forecasts.

    Nothing of `y` is learnt from after an origin. The series is cleaned at each. Ruptures, seasons
    and models are found at the first, whose forecast is the one that `forecast` would have given.

    Parameters
    ----------
    horizon : int, optional
        How many steps to forecast from each origin.
    models : str or sequence of str, default "auto"
        The models to compare.
    drivers : pandas.Series, DataFrame, dict or list, optional
        Series that help to forecast `y`, for the models that take them.
    model : str, optional
        One model, named as `forecast` names it. It joins `models`.
    origins : int, optional
        How many origins. By default there are up to 24, in the last 30% of `y`.
    step : int, optional
        The steps between origins.
    start : str or date, optional
        The first time to forecast.
    refit : int, optional
        Find ruptures, seasons and models again after this many origins.
    rival : str, optional
        The baseline, which is run too. By default it is the natural one for the record.
    references : pandas.Series, DataFrame, dict or list, optional
        Neighbouring stations, against which steps are tested.
    driver_future : {"scenario", "known", "unknown"}, default "scenario"
        How much of the drivers' true future each origin is told: as much as their scenario runs
        past the end of `y`, the whole horizon, or none.

    Returns
    -------
    Backtest
        With `errors`, `scores` by lead, a `summary` by model, and the `driver_future` used.

    Examples
    --------
    >>> import numpy as np, pandas as pd, gaugecast
    >>> months = pd.date_range("2015", periods=96, freq="MS")
    >>> noise = np.random.default_rng(0).normal(0, 0.3, 96)
    >>> y = pd.Series(20 + 3 * np.sin(np.arange(96) * np.pi / 6) + noise, months)
    >>> result = gaugecast.backtest(y, 3, ["theta", "naive"])
    >>> bool(result.summary.loc["theta", "mae"] < result.summary.loc["naive", "mae"])
    True
    """
    settings = settings_from({**locals(), "backtest": {"driver_future": driver_future}})
    listed = [models] if isinstance(models, str) else list(models or ())
    names = list(dict.fromkeys(filter(None, [*listed, model]))) or ["auto"]
    for name in filter(None, [*names, rival]):
        registry.parse(name)
    inputs = inputs_of(y, settings, drivers, references, scenario)
    whole = prepare.clean(inputs).cleaned.record
    places = _origins(whole, horizon_of(whole, settings), origins, step, start)
    result = strict_backtest(inputs, whole, places, names, rival, refit)
    return Backtest(
        result.backtest, result.scale, result.baseline, result.failed, result.driver_future
    )
