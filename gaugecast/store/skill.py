"""Scores that are derived on reading: the tables `skill`, `brier` and `reliability`."""

from collections.abc import Mapping

import numpy as np
import pandas as pd

from gaugecast.core.arrays import Floats
from gaugecast.evaluation.metrics import efficiencies

KEYS = ["series", "issued_by", "lead"]
_THRESHOLD_KEYS = ["series", "issued_by", "threshold"]
# With more bins than this, a year of nights would leave most of them nearly empty.
BINS = 5
_BASELINES = {
    "naive": "persistence",
    "seasonal-naive": "last season's value",
    "tide(astronomical)": "the harmonic tide",
}


def skill(verified: pd.DataFrame) -> pd.DataFrame:
    """`count, me, mae, rmse`, Theil's ratio, a `coverage_` for each level, `nse` and `kge`."""
    error = verified["error"]
    actual = verified["actual"]
    parts = {
        "me": error,
        "mae": error.abs(),
        "rmse": error**2,
        "theil": verified["rival_error"] ** 2,
    }
    for level in (name[3:] for name in verified if name.startswith("lo_")):
        low = verified[f"lo_{level}"]
        high = verified[f"hi_{level}"]
        # An interval of directions may run through north, and then its low end is the greater.
        through_north = (low > high) & ((actual >= low) | (actual <= high))
        inside = actual.between(low, high) | through_north
        parts[f"coverage_{level}"] = inside.astype(float).where(low.notna())
    keys = [verified[key] for key in KEYS]
    groups = pd.DataFrame(parts).groupby(keys)
    table = groups.mean()
    table["theil"] = (table["rmse"] / table["theil"].where(table["theil"] > 0)) ** 0.5
    table["rmse"] **= 0.5
    table.insert(0, "count", groups.size())
    return table.assign(**_efficiencies(actual, actual - error, keys)).reset_index()


def _efficiencies(
    actual: pd.Series, forecast: pd.Series, keys: list[pd.Series]
) -> dict[str, Floats]:
    pairs = pd.DataFrame({"actual": actual, "forecast": forecast}).dropna().reindex(actual.index)
    levels = pairs.groupby(keys).mean()
    seen, made = (own for _, own in (pairs - pairs.groupby(keys).transform("mean")).items())
    products = (seen**2, made**2, seen * made)
    moments = [each.groupby(keys).mean().to_numpy() for each in products]
    return efficiencies(*levels.to_numpy().T, *moments)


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
