"""The predictive distribution at each lead."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass

import numpy as np
from scipy import special

from gaugecast.core.arrays import Floats, Ints, convolve

# Gauss-Hermite quadrature gives the mean of a transformed value from a few quantiles. Seven
# nodes reach 3.75 σ: further out, a fitted tail says more about the model than about the record.
_NODES, _WEIGHTS = np.polynomial.hermite_e.hermegauss(7)


@dataclass(frozen=True)
class Prediction:
    """The mean at each lead, and a function from probabilities to quantiles (a row for each)."""

    mean: Floats
    quantiles: Callable[[Floats], Floats]

    @staticmethod
    def around(mean: Floats, sd: Floats, freedom: float | None = None) -> "Prediction":
        """Normal errors of this standard deviation, or Student's of this scale."""

        def quantiles(probabilities: Floats) -> Floats:
            if freedom is None:
                return np.asarray(mean + np.outer(special.ndtri(probabilities), sd))
            return np.asarray(mean + np.outer(special.stdtrit(freedom, probabilities), sd))

        return Prediction(mean, quantiles)

    @staticmethod
    def of_sample(values: Floats) -> "Prediction":
        """The distribution of some possible values: a lead a row."""
        ordered = np.sort(values, axis=1)

        def quantiles(probabilities: Floats) -> Floats:
            # Weibull's plotting positions, which are unbiased for a new value.
            places = np.clip(probabilities * (ordered.shape[1] + 1) - 1, 0, ordered.shape[1] - 1)
            low = ordered[:, np.floor(places).astype(np.int64)]
            high = ordered[:, np.ceil(places).astype(np.int64)]
            return np.asarray((low + (high - low) * (places % 1)).T)

        return Prediction(values.mean(axis=1), quantiles)

    @property
    def median(self) -> Floats:
        """The point forecast."""
        return np.asarray(self.quantiles(np.array([0.5]))[0])

    @property
    def spread(self) -> Floats:
        """The standard deviation of the normal law that has the same 80% interval."""
        low, high = self.quantiles(np.array([0.1, 0.9]))
        return np.asarray((high - low) / (2 * special.ndtri(0.9)))

    def map(self, function: Callable[[Floats], Floats]) -> "Prediction":
        """The distribution of an increasing function of the value."""
        mean = _WEIGHTS @ function(self.quantiles(special.ndtr(_NODES))) / _WEIGHTS.sum()
        return Prediction(mean, lambda probabilities: function(self.quantiles(probabilities)))

    def shift(self, offset: Floats) -> "Prediction":
        """The distribution of the value plus a known amount."""
        return Prediction(self.mean + offset, lambda wanted: self.quantiles(wanted) + offset)

    def take(self, leads: Ints) -> "Prediction":
        """The distribution at these positions among the leads."""
        return Prediction(self.mean[leads], lambda wanted: self.quantiles(wanted)[:, leads])

    def widen(self, variance: Floats) -> "Prediction":
        """The distribution once an independent error of this variance is added."""
        centre = self.median
        spread = self.spread
        total = np.sqrt(spread**2 + variance)
        factor = np.divide(total, spread, out=np.zeros(len(total)), where=spread > 0)

        def quantiles(wanted: Floats) -> Floats:
            alone = np.outer(special.ndtri(wanted), total * (spread == 0))
            return np.asarray(centre + factor * (self.quantiles(wanted) - centre) + alone)

        return Prediction(self.mean, quantiles)

    def columns(self, levels: Sequence[float]) -> dict[str, Floats]:
        """`forecast` (the median), `mean`, and `lo_80`, `hi_80` and so on for each level."""
        tails = [0.5 + side * level / 200 for level in levels for side in (-1, 1)]
        names = [f"{side}_{level:g}" for level in levels for side in ("lo", "hi")]
        median, *bounds = self.quantiles(np.array([0.5, *tails]))
        return {"forecast": median, "mean": self.mean, **dict(zip(names, bounds, strict=True))}


def unit_errors(sd: Floats, paths: int, rng: np.random.Generator) -> Floats:
    """Paths of errors with a variance of 1 at each lead (a row), which go together as those of a
    linear process do whose standard deviation grows as `sd`."""
    response = np.sqrt(np.maximum(np.diff(sd**2, prepend=0), 0))
    errors = convolve(response, rng.standard_normal((len(sd), paths)))
    return np.asarray(errors / np.maximum(np.sqrt(np.cumsum(response**2)), 1e-300)[:, None])


def at_leads(table: Floats, knots: Sequence[int], leads: Ints) -> Floats:
    """The rows of a table that has one for each knot, interpolated in the log of the lead."""
    places = np.interp(np.log(leads), np.log(knots), np.arange(len(knots)))
    low = np.minimum(places.astype(np.int64), len(knots) - 2)
    share = (places - low)[:, None]
    return np.asarray(table[low] * (1 - share) + table[low + 1] * share)
