"""The orders of a seasonal ARIMA, and how they are written: (0,1,1)(0,1,1)12, ([6],1,[4,9])."""

import re
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from gaugecast.core.arrays import Floats, Ints
from gaugecast.errors import ConfigError
from gaugecast.models.serialization import Serializable

Lags = tuple[int, ...]
_LAGS = r"(\d+|\[\d+(?:,\d+)*\])"
_TRIPLE = rf"\({_LAGS},(\d),{_LAGS}\)"
_ORDERS = re.compile(rf"{_TRIPLE}(?:{_TRIPLE}\[?(\d+)?\]?)?")
# The filter's cost grows with the square of the highest lag.
HIGHEST_LAG = 400
# An equation shows this many terms of a polynomial; the parameters list them all.
WRITTEN = 20


def up_to(order: int) -> Lags:
    """Every lag up to an order."""
    return tuple(range(1, order + 1))


def write_lags(lags: Lags) -> str:
    """An order, or the list of lags of a subset."""
    return str(len(lags)) if lags == up_to(len(lags)) else f"[{','.join(map(str, lags))}]"


def read_lags(text: str) -> Lags:
    """The inverse of `write_lags`."""
    if text.startswith("["):
        return tuple(sorted({int(lag) for lag in text[1:-1].split(",")} - {0}))
    return up_to(min(int(text), HIGHEST_LAG + 1))


def write_polynomial(coefficients: Sequence[float], lags: Sequence[int]) -> str:
    """(1 + c₁B + ...), or nothing where there is no term."""
    terms = "".join(
        f" {'−' if value < 0 else '+'} {abs(value):.4g} B{f'^{lag}' if lag > 1 else ''}"
        for value, lag in zip(coefficients[:WRITTEN], lags, strict=False)
    )
    more = f" + ... to B^{lags[-1]}" if len(lags) > WRITTEN else ""
    return f"(1{terms}{more})" if terms else ""


def largest_inverse_root(phi: Floats) -> float:
    """The largest modulus among the inverse roots of 1 − Σ φᵢzⁱ."""
    return float(np.abs(np.roots(np.r_[1, -phi])).max(initial=0))


@dataclass(frozen=True)
class Orders(Serializable, tag="Orders"):
    """The lags of each polynomial (the seasonal ones in periods), and the differences."""

    ar: Lags = ()
    d: int = 0
    ma: Lags = ()
    seasonal_ar: Lags = ()
    seasonal_d: int = 0
    seasonal_ma: Lags = ()
    period: int = 1

    @staticmethod
    def parse(text: str, period: int = 1) -> "Orders":
        """Read orders. `period` stands in where a seasonal part names none."""
        found = _ORDERS.fullmatch(text)
        if not found:
            raise ConfigError(f'"{text}" are not orders; write (1,1,1) or (0,1,1)(0,1,1)12')
        p, d, q, big_p, big_d, big_q = (part or "0" for part in found.groups()[:6])
        period = int(found[7] or period) if found[4] else 1
        orders = Orders(
            read_lags(p),
            int(d),
            read_lags(q),
            read_lags(big_p),
            int(big_d),
            read_lags(big_q),
            period,
        )
        if orders.seasonal and period < 2:
            raise ConfigError(
                f"{text} needs a period of 2 or more after it, as in (0,1,1)(0,1,1)12"
            )
        if orders.reach > HIGHEST_LAG:
            raise ConfigError(f'{text} reaches beyond lag {HIGHEST_LAG}; use the "harmonic" model')
        return orders

    def __str__(self) -> str:
        plain = f"({write_lags(self.ar)},{self.d},{write_lags(self.ma)})"
        if not self.seasonal:
            return plain
        ar = write_lags(self.seasonal_ar)
        ma = write_lags(self.seasonal_ma)
        return f"{plain}({ar},{self.seasonal_d},{ma}){self.period}"

    @property
    def seasonal(self) -> bool:
        """Whether there is any seasonal part."""
        return bool(self.seasonal_ar or self.seasonal_d or self.seasonal_ma)

    @property
    def blocks(self) -> tuple[Lags, Lags, Lags, Lags]:
        """The four polynomials, in the kernel's order."""
        return self.ar, self.ma, self.seasonal_ar, self.seasonal_ma

    @property
    def lost(self) -> int:
        """How many values the differences use up."""
        return self.d + self.seasonal_d * self.period

    @property
    def reach(self) -> int:
        """The highest lag on either side of the equation."""
        p, q, big_p, big_q = self.layout[0].tolist()
        return int(max(p + big_p * self.period + self.lost, q + big_q * self.period))

    @cached_property
    def layout(self) -> tuple[Ints, Ints]:
        """The kernel's `sizes` and `free`."""
        sizes = []
        free = []
        first = 0
        for lags in self.blocks:
            sizes.append(lags[-1] if lags else 0)
            free += [first + lag - 1 for lag in lags]
            first += sizes[-1]
        return np.array(sizes, np.int64), np.array(free, np.int64)

    @cached_property
    def delta(self) -> Floats:
        """The coefficients of the differences, as those of an AR polynomial."""
        product = np.ones(1)
        for lag in [1] * self.d + [self.period] * self.seasonal_d:
            product = np.convolve(product, np.r_[1, np.zeros(lag - 1), -1])
        return -product[1:]

    @property
    def names(self) -> list[str]:
        """The name of each coefficient."""
        prefixes = ("ar", "ma", "sar", "sma")
        strides = (1, 1, self.period, self.period)
        return [
            f"{prefix}{lag * stride}"
            for prefix, stride, lags in zip(prefixes, strides, self.blocks, strict=True)
            for lag in lags
        ]

    def write(self, coefficients: Sequence[float], subject: str) -> str:
        """The equation of `subject`, given a value for each of `names`."""
        left = ""
        right = ""
        first = 0
        for block, lags in enumerate(self.blocks):
            values = coefficients[first : first + len(lags)]
            spaced = [lag * (self.period if block > 1 else 1) for lag in lags]
            if block % 2:
                right += write_polynomial(values, spaced)
            else:
                left += write_polynomial([-value for value in values], spaced)
            first += len(lags)
        left += "(1 − B)" * self.d + f"(1 − B^{self.period})" * self.seasonal_d
        return f"{left} {subject} = {right} ε".replace("  ", " ").strip()
