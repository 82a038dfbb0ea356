"""The gate after identification: finite parameters and stable roots."""

import numpy as np

from gaugecast.config.series import GateOptions
from gaugecast.expectations.engine import between, finite, not_null
from gaugecast.expectations.gate import Check, Gate, Subject
from gaugecast.models.base import Forecaster

# Rounding alone can carry the root of a repeated factor this far past the circle.
STABLE = 1 + 1e-6
CHECKS = (
    Check(
        "parameters",
        "block",
        [not_null("parameter"), finite("parameter")],
        "{count} parameters of {model} are not finite, first {first}",
    ),
    Check(
        "roots",
        "block",
        [between("root", high=STABLE), not_null("root")],
        "{model} is explosive: an inverse root has modulus {root:.4f}",
    ),
)
GATE = Gate("identify", CHECKS)


def subject(model: Forecaster, options: GateOptions) -> Subject:
    """A fitted model."""
    params = model.params()
    values = np.array(list(params.values()), np.float64)
    root = float(model.persistence) if np.isfinite(values).all() else 0.0
    facts = {"model": model.name, "root": root}
    return Subject({"parameter": values}, facts, options, list(params).__getitem__)
