"""Reading a stored model, whichever release wrote it."""

from collections.abc import Callable
from importlib import import_module
from math import log, pi, sqrt
from pkgutil import walk_packages
from typing import cast

import gaugecast.models
from gaugecast.models.base import Forecaster
from gaugecast.models.serialization import Fields, decode

Row = list[float]


def _regression(leads: object, weights: object, sizes: object, **shape: object) -> Fields:
    fields = {"leads": leads, "weights": weights, "sizes": sizes, **shape}
    return {"regression": {"kind": "LeadRegression", **fields}}


def _direct(old: Fields) -> Fields:
    return _regression(old.pop("leads"), old.pop("weights"), old.pop("sizes")) | old


def _profile(old: Fields) -> Fields:
    """It had the standard deviation at each lead, and fixed memories of its drivers."""
    old["memories"] = [0.125, 1.0, 3.0]
    sizes = [[log(max(sd * sqrt(2 / pi), 1e-300))] for sd in cast(Row, old.pop("sd"))]
    return _regression(old.pop("leads"), old.pop("weights"), sizes) | old


def _runoff(old: Fields) -> Fields:
    """It counted the size of its errors in the series' standard deviation."""
    constant, *others = cast(Row, old.pop("spread"))
    sizes = [[constant + log(cast(float, old["size"])), *others]]
    return _regression(old.pop("leads"), old.pop("lines"), sizes, shape=old.pop("shape")) | old


def _driven(old: Fields) -> Fields:
    """It had the correlation of the drivers' errors, which their members now carry."""
    return {name: value for name, value in old.items() if name != "mixing"}


# For a tag: the field by which its earlier layout is known, and what brings that up to date.
_MIGRATIONS: dict[str, tuple[str, Callable[[Fields], Fields]]] = {
    "Direct": ("leads", _direct),
    "Profile": ("sd", _profile),
    "Runoff": ("lines", _runoff),
    "Driven": ("mixing", _driven),
}


def _migrated(fields: Fields) -> Fields:
    mark, migrate = _MIGRATIONS.get(str(fields["kind"]), ("", dict))
    return migrate(dict(fields)) if mark in fields else fields


def _import_models() -> None:
    for module in walk_packages(gaugecast.models.__path__, "gaugecast.models."):
        import_module(module.name)


def from_dict(stored: object) -> Forecaster:
    """The model that `to_dict` wrote down."""
    return cast(Forecaster, decode(stored, _migrated, _import_models))
