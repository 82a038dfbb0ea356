"""Scores that are derived on reading: the tables `skill`, `brier` and `reliability`."""

from collections.abc import Mapping

import numpy as np
import pandas as pd

from gaugecast.core.quantity import FULL_TURN
from gaugecast.evaluation.metrics import measures

KEYS = ["series", "issued_by", "lead"]
_THRESHOLD_KEYS = ["series", "issued_by", "threshold"]
_BACKTEST_ONLY = ("mape", "mase", "smape", "pinball")
# With more bins than this, a year of nights would leave most of them nearly empty.
BINS = 5
_BASELINES = {
    "naive": "persistence",
    "seasonal-naive": "last season's value",
    "tide(astronomical)": "the harmonic tide",
}


def skill(verified: pd.DataFrame) -> pd.DataFrame:
    """`count, me, mae, rmse`, Theil's ratio, a `coverage_` for each level, `nse` and `kge`."""
    actual = verified["actual"].to_numpy(float)
    forecast = {"forecast": actual - verified["error"].to_numpy(float)}
    for level in (name[3:] for name in verified if name.startswith("lo_")):
        low, high = (verified[f"{side}_{level}"].to_numpy(float) for side in ("lo", "hi"))
        # An interval of directions may run through north, and then its low end is the greater.
        forecast[f"lo_{level}"] = low - FULL_TURN * ((low > high) & (actual <= high))
        forecast[f"hi_{level}"] = high + FULL_TURN * ((low > high) & (actual > high))
    groups = verified.groupby(KEYS)
    rival = actual - verified["rival_error"].to_numpy(float)
    found = measures(actual, forecast, rival, groups.ngroup().to_numpy(), np.nan)
    kept = {name: own for name, own in found.items() if name not in _BACKTEST_ONLY}
    return pd.DataFrame(kept, groups.size().index).reset_index()


def brier(outcomes: pd.DataFrame) -> pd.DataFrame:
    """The Brier score of `chance` and of `chance_by`, by series, threshold and lead.

    `brier` is the mean of (chance − outcome)², and `share` how often the level was passed.
    `brier_skill` is 1 − brier / (share · (1 − share)): the gain over always giving that share.
    """
    keys = [outcomes[key] for key in (*_THRESHOLD_KEYS, "lead")]
    columns = {}
    for suffix in ("", "_by"):
        passed = outcomes[f"passed{suffix}"]
        share = passed.groupby(keys).mean()
        score = ((outcomes[f"chance{suffix}"] - passed) ** 2).groupby(keys).mean()
        uncertainty = share * (1 - share)
        columns[f"count{suffix}"] = passed.groupby(keys).count()
        columns[f"share{suffix}"] = share
        columns[f"brier{suffix}"] = score
        columns[f"brier_skill{suffix}"] = 1 - score / uncertainty.where(uncertainty > 0)
    return pd.DataFrame(columns).reset_index()


def reliability(outcomes: pd.DataFrame) -> pd.DataFrame:
    """For each fifth of the scale: the mean `chance` given, and the `share` that came true.

    `of` names the column of `exceedances` that a row is about. All leads are pooled.
    """
    parts = [
        outcomes[_THRESHOLD_KEYS].assign(
            of=f"chance{suffix}",
            chance=outcomes[f"chance{suffix}"],
            passed=outcomes[f"passed{suffix}"],
        )
        for suffix in ("", "_by")
    ]
    rows = pd.concat(parts).dropna(subset=["chance", "passed"])
    bins = np.minimum(np.floor(rows["chance"] * BINS), BINS - 1)
    rows = rows.assign(bin_low=bins / BINS, bin_high=(bins + 1) / BINS)
    groups = rows.groupby([*_THRESHOLD_KEYS, "of", "bin_low", "bin_high"])
    table = groups.agg(
        count=("passed", "size"), chance=("chance", "mean"), share=("passed", "mean")
    )
    return table.reset_index()


def backtest_ratio(backtests: Mapping[str, np.ndarray]) -> tuple[float, str] | None:
    """The model's RMSE over its baseline's, over all leads of a backtest; and that baseline."""
    models = backtests["model"]
    if not len(models) or (models == models[0]).all():
        return None
    baseline = str(backtests["rival"][0])
    squares = backtests["count"] * backtests["rmse"] ** 2
    own = float(squares[models == models[0]].sum())
    other = float(squares[models == baseline].sum())
    return ((own / other) ** 0.5, _BASELINES.get(baseline, baseline)) if other > 0 else None
