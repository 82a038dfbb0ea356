"""The model families by name. A new family is a new file and one line here."""

import difflib
import re
from collections.abc import Callable
from dataclasses import replace
from importlib import import_module
from typing import cast

from gaugecast.analysis.record import Record
from gaugecast.errors import ConfigError, StoreError
from gaugecast.models.estimate import Estimate, Identified, Part, Request

# Each entry is "module:function" within this package, imported when first asked for.
FAMILIES = {
    "auto": "auto:identify",
    "sarima": "arima.search:identify",
    "naive": "naive:identify",
    "seasonal-naive": "naive:identify_seasonal",
}
_TAKE_ORDERS = ("sarima",)


def parse(model: str) -> tuple[str, str]:
    """The family that a model's name stands for, and the orders that follow it."""
    text = re.sub(r"\s", "", model.lower())
    family, bracket, rest = text.partition("(")
    family = "sarima" if family == "arima" else family
    if family not in FAMILIES:
        close = difflib.get_close_matches(family, FAMILIES, n=1)
        advice = f'did you mean "{close[0]}"?' if close else f"use {', '.join(FAMILIES)}"
        raise ConfigError(f'unknown model "{model}"; {advice}')
    if bracket and family not in _TAKE_ORDERS:
        raise ConfigError(f'the model "{family}" takes no orders; write just "{family}"')
    return family, bracket + rest


def _function(family: str) -> Callable[[Record, Request], Identified]:
    module, _, name = FAMILIES[family].partition(":")
    function = getattr(import_module(f"gaugecast.models.{module}"), name)
    return cast(Callable[[Record, Request], Identified], function)


def identify(record: Record, model: str, request: Request) -> Identified:
    """Fit the named model."""
    family, orders = parse(model)
    return _function(family)(record, replace(request, orders=orders))


def restore(plain: object) -> Estimate:
    """The model that `Estimate.plain` wrote down."""
    return cast(Estimate, _restore(plain))


def _restore(value: object) -> object:
    if isinstance(value, list):
        return tuple(_restore(item) for item in value)
    if not isinstance(value, dict):
        return value
    if value["kind"] not in Part.kinds:
        for family in FAMILIES:
            _function(family)
    if value["kind"] not in Part.kinds:
        raise StoreError(f'the stored model uses "{value["kind"]}"; upgrade gaugecast to read it')
    fields = {name: _restore(item) for name, item in value.items() if name != "kind"}
    return Part.kinds[value["kind"]](**fields)
