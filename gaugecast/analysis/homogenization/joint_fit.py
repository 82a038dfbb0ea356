"""A network's stations as a graph of neighbours, and the offsets that make neighbours agree.

The fit is that of Caussinus and Mestre (2004), y(station, t) = climate(t) + offset(station,
segment), written for pairs of neighbours. The climate then drops out, and may vary across a
network. Every table here has a row for each station and a column for each time.
"""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy import sparse
from scipy.sparse.linalg import LinearOperator, cg

from gaugecast.core.arrays import Floats, Ints, Mask
from gaugecast.core.compiled import compiled

# With this many neighbours at each time, their mean adds a sixteenth to a station's own noise.
NEIGHBOURS = 16
MIN_OVERLAP = 12
# A neighbour whose changes correlate less than this adds more noise than it takes away.
MIN_CORRELATION = 0.3
# So that chance alone seldom makes a neighbour, the correlation must be this many standard errors.
MIN_Z = 3.0
# Each pass squares the odds between two explanations of a step, so a few settle any contest.
REWEIGHTINGS = 5
# The adaptive ridge removes a step whose t² is under four times this (Frommlet and Nuel 2016).
RIDGE = 1.5
# A station's own jump is measured on this many values either side: too few for a trend to matter.
JUMP_REACH = 60


@compiled
def _overlaps(values: Floats, wave: Floats, labels: Ints, pairs: Ints, size: int) -> Floats:
    """A row for each two labels that meet in a pair: the pair, both labels, Σ wave², and
    Σ wave × difference."""
    rows = np.empty((size, 5))
    count = 0
    for pair in range(len(pairs)):
        i, j = pairs[pair, 0], pairs[pair, 1]
        sums = np.zeros((labels[i].max() + 1, labels[j].max() + 1, 2))
        for t in range(len(wave)):
            difference = values[i, t] - values[j, t]
            if not np.isnan(difference):
                sums[labels[i, t], labels[j, t], 0] += wave[t] * wave[t]
                sums[labels[i, t], labels[j, t], 1] += wave[t] * difference
        for a in range(sums.shape[0]):
            for b in range(sums.shape[1]):
                if sums[a, b, 0] > 0:
                    rows[count, 0], rows[count, 1], rows[count, 2] = pair, a, b
                    rows[count, 3], rows[count, 4] = sums[a, b, 0], sums[a, b, 1]
                    count += 1
    return rows[:count]


def _contrasts(plus: Ints, minus: Ints, count: int) -> sparse.csr_array:
    """The matrix that takes one of `count` offsets from another, in each row."""
    rows = np.tile(np.arange(len(plus)), 2)
    signs = np.repeat([1.0, -1.0], len(plus))
    return sparse.csr_array((signs, (rows, np.r_[plus, minus])), (len(plus), count))


def _solve(normal: sparse.csr_array, moments: Floats, start: Floats | None = None) -> Floats:
    """By conjugate gradients, whose cost grows with the pairs and not with their square."""
    diagonal = normal.diagonal()
    diagonal[diagonal == 0] = 1.0
    # Adding a constant to every offset changes nothing, so a trace of ridge picks one solution.
    definite = LinearOperator(
        normal.shape, lambda x: normal @ x + 1e-10 * diagonal * x, dtype=float
    )
    scaling = LinearOperator(normal.shape, lambda x: x / diagonal, dtype=float)
    return np.asarray(cg(definite, moments, start, rtol=1e-6, M=scaling)[0])


@dataclass(frozen=True)
class Neighbourhood:
    """The weight of each pair of neighbours: the inverse of the variance of their difference."""

    weights: sparse.csr_array

    @staticmethod
    def of(anomalies: Floats, allowed: Mask) -> "Neighbourhood":
        """Of the pairs allowed, those whose changes correlate best at each time of a station."""
        changes = np.diff(anomalies)
        seen = ~np.isnan(changes)
        present = seen.astype(np.float32)
        # A step makes one wild change, which must not spoil a correlation.
        limits = 5 * np.nansum(np.abs(changes), axis=1) / np.maximum(seen.sum(axis=1), 1)
        changes = np.clip(np.nan_to_num(changes), -limits[:, None], limits[:, None])
        changes = (changes / (limits.max() or 1.0)).astype(np.float32)
        overlap = present @ present.T
        products = changes @ changes.T
        squares = changes**2 @ present.T
        weights = sparse.lil_array(overlap.shape)
        for own, shared in enumerate(overlap):
            scale = np.sqrt(squares[own].astype(np.float64) * squares[:, own])
            correlation = products[own] / np.where(scale > 0, scale, np.inf)
            least = np.maximum(MIN_CORRELATION, np.tanh(MIN_Z / np.sqrt(np.maximum(shared - 3, 1))))
            usable = allowed[own] & (shared >= MIN_OVERLAP - 1) & (correlation >= least)
            usable[own] = False
            others = np.flatnonzero(usable)[np.argsort(-correlation[usable], kind="stable")]
            both = seen[others] & seen[own]
            others = others[
                (both & (both.cumsum(axis=0, dtype=np.int16) <= NEIGHBOURS)).any(axis=1)
            ]
            if len(others):
                apart = squares[own, others] + squares[others, own] - 2 * products[own, others]
                variances = apart / shared[others]
                # A near copy of the station, steps and all, must not drown the others.
                weights[own, others] = 1 / np.maximum(
                    variances, max(np.median(variances) / 4, 1e-7)
                )
        return Neighbourhood(sparse.csr_array(weights.tocsr().maximum(weights.T)))

    @cached_property
    def pairs(self) -> Ints:
        """The two stations of each pair, once."""
        return np.column_stack(sparse.triu(self.weights).coords).astype(np.int64)

    def of_station(self, station: int) -> tuple[Ints, Floats]:
        """A station's neighbours, and their shares of the weight."""
        row = slice(*self.weights.indptr[station : station + 2])
        weights = self.weights.data[row]
        return self.weights.indices[row], weights / (weights.sum() or 1.0)

    def differences(self, values: Floats) -> Floats:
        """Each station less the weighted mean of the neighbours present; missing if none is."""
        total = self.weights @ ~np.isnan(values)
        mean = self.weights @ np.nan_to_num(values) / np.where(total > 0, total, np.nan)
        return np.asarray(values - mean)

    def precisions(self, seen: Mask) -> Floats:
        """The weight of each difference: 1 against many neighbours, and ½ against one."""
        squared = (self.weights @ seen) ** 2
        return np.asarray(squared / np.maximum(squared + self.weights**2 @ seen, 1e-300))

    def _normal_equations(
        self, values: Floats, wave: Floats, labels: Ints
    ) -> tuple[sparse.csr_array, Floats, Ints]:
        """Those of an offset for each station's labels; and the offset that each value has."""
        pairs = self.pairs
        counts = labels.max(axis=1) + 1
        firsts = np.cumsum(counts) - counts
        rows = _overlaps(values, wave, labels, pairs, int(counts[pairs].sum()))
        pair = rows[:, 0].astype(np.int64)
        plus, minus = (firsts[pairs[pair]] + rows[:, 1:3].astype(np.int64)).T
        design = _contrasts(plus, minus, counts.sum())
        weights = sparse.triu(self.weights).data[pair]
        normal = design.T @ sparse.diags_array(weights * rows[:, 3]) @ design
        return normal.tocsr(), design.T @ (weights * rows[:, 4]), labels + firsts[:, None]

    def seasonal_means(self, values: Floats, seasons: Ints) -> Floats:
        """Each station's offset from its neighbours in each season."""
        labels = np.tile(seasons, (len(values), 1))
        normal, moments, places = self._normal_equations(values, np.ones(len(seasons)), labels)
        return _solve(normal, moments)[places]

    def levels(
        self, values: Floats, wave: Floats, steps: Mask, known: Mask, noise: Floats
    ) -> Floats:
        """The coefficient of a wave (or of ones) in each of the segments that the steps make.

        Where all the stations have a step at one time, the pairs cannot tell who moved. A ridge on
        each step, made stiffer as that step shrinks, then finds the fewest that explain the
        differences. It starts from the stations' own jumps, which decide between two stations.
        """
        if not steps.any():
            return np.zeros(values.shape)
        normal, moments, places = self._normal_equations(values, wave, steps.cumsum(axis=1))
        station, at = np.nonzero(steps)
        sizes = _contrasts(places[steps], places[steps] - 1, len(moments))
        variance = noise[station]
        stiffness = RIDGE * variance * self.weights.sum(axis=1)[station] * ~known[steps]
        expected = _jumps(values * wave, station, at) ** 2 + variance
        offsets = np.zeros(len(moments))
        for share in (*[1.0] * REWEIGHTINGS, 0.05):  # the last pass frees the steps that are left
            ridge = sizes.T @ sparse.diags_array(share * stiffness / expected) @ sizes
            offsets = _solve(normal + ridge, moments, offsets)
            expected = (sizes @ offsets) ** 2 + 1e-4 * variance
        return offsets[places]


def _jumps(values: Floats, station: Ints, at: Ints) -> Floats:
    """The mean just after each place, less the mean just before it, as far as the next step."""
    sums, counts = (
        np.pad(np.nancumsum(table, axis=1), ((0, 0), (1, 0)))
        for table in (values, ~np.isnan(values))
    )
    same = np.diff(station) == 0
    low = np.r_[0, np.where(same, at[:-1], 0)]
    high = np.r_[np.where(same, at[1:], values.shape[1]), values.shape[1]]
    edges = np.clip(at[:, None] + JUMP_REACH * np.arange(-1, 2), low[:, None], high[:, None])
    rows = station[:, None]
    means = np.diff(sums[rows, edges]) / np.maximum(np.diff(counts[rows, edges]), 1)
    return np.asarray(means[:, 1] - means[:, 0])
