"""The model families by name. A new family is a new file and one line here."""

import difflib
import re
from collections.abc import Callable
from dataclasses import dataclass, replace
from importlib import import_module
from typing import Literal, cast

from gaugecast.analysis.transform import LogRule
from gaugecast.core.record import Record
from gaugecast.errors import ConfigError, ModelError
from gaugecast.models import custom
from gaugecast.models.base import FitContext, Forecaster, SearchResult
from gaugecast.models.families.arima.orders import Orders
from gaugecast.models.serialization import decode
from gaugecast.models.spec import ModelSpec


@dataclass(frozen=True)
class Family:
    """`home` is "module:function" within this package, imported when first asked for.

    `bracket` is what may follow the name: ARIMA orders, or a pattern and an example of it. `logs`
    is the rule by which logs are taken for it, or None if it takes them itself. `logs_in_method`
    says that they are taken even of a series that is fitted as given.
    """

    home: str
    bracket: Literal["orders"] | tuple[str, str] | None = None
    logs: LogRule | None = "multiplicative"
    drivers: Literal["none", "optional", "needed"] = "none"
    variance: bool = False
    logs_in_method: bool = False


def _words(*groups: str) -> tuple[str, str]:
    """A bracket of words, each of which picks a variant."""
    word = f"(?:{'|'.join(groups)})"
    return f"{word}(?:,{word})*", f"in brackets any of {'; '.join(groups).replace('|', ', ')}"


_FORMS = "normed|centred|differenced"
_TRANSFER = _words("instantaneous|lagged|univariate", _FORMS)
_PERIODIC = _words("optimal|seasonal|minor", "lagged|instantaneous", _FORMS)
_SMOOTHING = ("[am],(n|a|ad),[na]|m,(n|a|ad),m", "a form such as (A,Ad,N) or (M,A,M)")
_FRACTIONAL = (r"1?\d,(d|-?0?\.\d+|0|1),1?\d", "(1,d,0), or (1,0.3,0) to fix d")

FAMILIES = {
    "auto": Family("auto.search:identify", logs=None, drivers="optional", logs_in_method=True),
    "sarima": Family("families.arima.search:identify", "orders"),
    "arima-garch": Family("families.garch.search:identify", "orders", variance=True),
    "x11-arima-garch": Family(
        "families.x11_arima:identify", "orders", variance=True, logs_in_method=True
    ),
    "arfima": Family("families.arfima.search:identify", _FRACTIONAL, variance=True),
    "armax": Family("families.armax:identify", "orders", logs="never", drivers="needed"),
    "regression": Family("families.regression:identify", logs="never", drivers="needed"),
    "transfer": Family("families.periodic.transfer:identify", _TRANSFER, "never", "optional"),
    "periodic": Family("families.periodic.model:identify", _PERIODIC, drivers="optional"),
    "direct": Family("families.direct:identify", logs="skewed"),
    "profile": Family("families.profile.model:identify", logs="never", drivers="optional"),
    "runoff": Family(
        "families.runoff.search:identify", logs="skewed", drivers="needed", logs_in_method=True
    ),
    "harmonic": Family("families.harmonic:identify", "orders", variance=True),
    "tide": Family(
        "families.tides.model:identify", ("astronomical", "(astronomical)"), logs="never"
    ),
    "ets": Family("families.ets.search:identify", _SMOOTHING, logs="never"),
    "theta": Family("families.ets.theta:identify", logs="never"),
    "analog": Family("families.analog:identify", logs="never"),
    "climatology": Family("families.climatology:identify"),
    "naive": Family("families.naive:identify"),
    "seasonal-naive": Family("families.naive:identify_seasonal"),
}


CUSTOM = Family("custom:identify", logs="never")


def _family(name: str) -> Family | None:
    if name in FAMILIES:
        return FAMILIES[name]
    return CUSTOM if name in custom.names() else None


def parse(model: str) -> ModelSpec:
    """What a model's name asks for, if there is such a model."""
    spec = ModelSpec.read(model)
    name = spec.family
    family = _family(name)
    if family is None:
        known = [*FAMILIES, *custom.names()]
        close = difflib.get_close_matches(name, known, n=1)
        advice = f'did you mean "{close[0]}"?' if close else f"use {', '.join(known)}"
        raise ConfigError(f'unknown model "{model}"; {advice}')
    if spec.variance and not family.variance:
        raise ConfigError(f'the model "{name}" takes no variance equation; use arima-garch')
    if spec.drift and not (spec.orders and family.bracket == "orders"):
        raise ConfigError(f'{model}: "+drift" follows orders, as in sarima(0,1,1)+drift')
    if not spec.orders:
        return spec
    if family.bracket is None:
        raise ConfigError(f'the model "{name}" takes no orders; write just "{name}"')
    if family.bracket == "orders":
        Orders.parse(spec.orders, 2)
    elif not re.fullmatch(rf"\((?:{family.bracket[0]})\)", spec.orders):
        raise ConfigError(f"{model}: after {name}, write {family.bracket[1]}")
    return spec


def family_of(model: str) -> Family:
    """The family that a model's name asks for."""
    return FAMILIES.get(parse(model).family, CUSTOM)


def _function(family: Family) -> Callable[[Record, FitContext], SearchResult]:
    module, _, name = family.home.partition(":")
    function = getattr(import_module(f"gaugecast.models.{module}"), name)
    return cast(Callable[[Record, FitContext], SearchResult], function)


def identify(record: Record, model: str, context: FitContext) -> SearchResult:
    """Fit the named model."""
    spec = parse(model)
    family = family_of(model)
    if family.drivers == "needed" and not record.drivers:
        raise ModelError(f"{spec.family} needs drivers; name them in `drivers`")
    if family.drivers == "none" and record.drivers:
        takers = ", ".join(name for name, each in FAMILIES.items() if each.drivers != "none")
        raise ModelError(f"{spec.family} takes no drivers; leave them out, or use {takers}")
    return _function(family)(record, replace(context, spec=spec))


def _import_families() -> None:
    import_module("gaugecast.models.identification")  # and with it the wrappers
    for family in FAMILIES.values():
        _function(family)


def from_dict(stored: object) -> Forecaster:
    """The model that `to_dict` wrote down."""
    return cast(Forecaster, decode(stored, _import_families))
