"""The model families by name. A new family is a new file and one line here."""

import difflib
import re
from collections.abc import Callable
from dataclasses import dataclass, replace
from importlib import import_module
from typing import Literal, cast

from gaugecast.analysis.record import Record
from gaugecast.errors import ConfigError, ModelError, StoreError
from gaugecast.models.arima.orders import Orders
from gaugecast.models.estimate import Estimate, Identified, Part, Request


@dataclass(frozen=True)
class Family:
    """`home` is "module:function" within this package, imported when first asked for.

    `logs` says who takes logs of a multiplicative series: the chain, the family itself, or nobody
    unless the user asks.
    """

    home: str
    orders: bool = False
    logs: Literal["chain", "own", "asked"] = "chain"
    drivers: Literal["none", "optional", "needed"] = "none"


FAMILIES = {
    "auto": Family("auto:identify", drivers="optional"),
    "sarima": Family("arima.search:identify", orders=True),
    "naive": Family("naive:identify"),
    "seasonal-naive": Family("naive:identify_seasonal"),
}


def parse(model: str) -> tuple[str, str]:
    """The family that a model's name stands for, and the orders that follow it."""
    text = re.sub(r"\s", "", model.lower()).replace("_", "-")
    family, bracket, rest = text.partition("(")
    family = "sarima" if family == "arima" else family
    if family not in FAMILIES:
        close = difflib.get_close_matches(family, FAMILIES, n=1)
        advice = f'did you mean "{close[0]}"?' if close else f"use {', '.join(FAMILIES)}"
        raise ConfigError(f'unknown model "{model}"; {advice}')
    if bracket and not FAMILIES[family].orders:
        raise ConfigError(f'the model "{family}" takes no orders; write just "{family}"')
    if bracket:
        Orders.parse((bracket + rest).removesuffix("+drift"), 2)
    return family, bracket + rest


def _function(family: str) -> Callable[[Record, Request], Identified]:
    module, _, name = FAMILIES[family].home.partition(":")
    function = getattr(import_module(f"gaugecast.models.{module}"), name)
    return cast(Callable[[Record, Request], Identified], function)


def identify(record: Record, model: str, request: Request) -> Identified:
    """Fit the named model."""
    family, orders = parse(model)
    if FAMILIES[family].drivers == "needed" and not record.drivers:
        raise ModelError(f"{family} needs drivers; name them in `drivers`")
    if FAMILIES[family].drivers == "none" and record.drivers:
        takers = ", ".join(name for name, each in FAMILIES.items() if each.drivers != "none")
        raise ModelError(f"{family} takes no drivers; leave them out, or use {takers}")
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
