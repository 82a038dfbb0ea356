"""Pruning a model to the subset of its ARMA terms that are significant."""

from dataclasses import replace

import numpy as np

from gaugecast.core.record import Record
from gaugecast.errors import ModelError
from gaugecast.models.base import Candidate, SearchResult

SIGNIFICANT_T = 1.96


def prune(record: Record, found: SearchResult) -> SearchResult:
    """Drop the ARMA coefficient of least |t|, and refit, until every one is significant."""
    model = found.estimate
    dropped = []
    while names := model.prunable:
        params = model.params()
        errors = model.standard_errors(record)
        t = np.nan_to_num([abs(params[name]) / errors[name] for name in names])
        weakest = int(t.argmin())
        if t[weakest] >= SIGNIFICANT_T:
            break
        try:
            model = model.without(weakest).refit(record)
        except ModelError:
            break
        dropped.append(names[weakest])
    if not dropped:
        return found
    reason = f"dropped {', '.join(dropped)} (|t| under {SIGNIFICANT_T})"
    whole, *others = found.candidates or (Candidate(found.estimate.name, "chosen"),)
    subset = Candidate(
        model.name, "chosen", reason, model.loglik(record), parameters=len(model.params())
    )
    rows = (subset, replace(whole, status="kept", reason="pruned"), *others)
    return SearchResult(model, rows, f"{found.note} Pruning {reason}.".strip())
