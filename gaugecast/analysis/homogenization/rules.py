"""What is done with a step that was found: corrected, held as provisional, or reported."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from math import nan

import numpy as np

from gaugecast.analysis.floods import has_floods
from gaugecast.analysis.homogenization.level_shifts import LevelShift
from gaugecast.analysis.homogenization.rupture import Rupture
from gaugecast.analysis.homogenization.search import BlockMeans
from gaugecast.analysis.seasonality.scheme import cycle_table, whole_rows
from gaugecast.analysis.transform import Transform
from gaugecast.config.series import HomogenizeOptions
from gaugecast.core.arrays import Floats, dropna
from gaugecast.core.calendar import YEAR_DAYS
from gaugecast.core.record import Record

# A step in the last year, or the last dozen values, is corrected at once only if it is this sure,
# and this large in standard deviations of the noise.
RECENT_VALUES = 12
RECENT_ALPHA = 0.001
RECENT_SIZE = 3.0
# Decades of drought move a river by up to about this many standard deviations of its anomalies.
EPOCH = 2.0
# A season of floods lasts up to this many days.
FLOOD_DAYS = 120
Z95 = 1.96
# A change of datum moves high and low values alike, and leaves the noise as it was. A step is none
# if they differ by this share of its size, or if the noise changes by this factor.
MAX_INEQUALITY = 0.5
MAX_NOISE_RATIO = 5.0
# One step is of like size to another from this share of it up.
LIKE_SIZE = 0.5
# A correction may carry this share of the past beyond the series' bounds.
MAX_OUTSIDE = 0.002


def _rests_on_zero(values: Floats) -> bool:
    """Whether no correction could keep the zeros."""
    seen = dropna(values)
    if seen.min() > 0:
        return False
    return has_floods(values) or bool(seen.min() == 0 and np.mean(seen == 0) > 0.02)


def _reshapes_season(
    values: Floats, step: LevelShift, edges: tuple[int, int], period: float
) -> bool:
    """Whether the step differs between seasons by a good part of its size, as a dam's does."""
    if period < 4:
        return False
    sides = []
    for first, stop in ((edges[0], step.at), (step.at, edges[1])):
        side = np.full(len(values), np.nan)
        side[first:stop] = values[first:stop]
        table = whole_rows(cycle_table(side, period))[0]
        if len(table) < 3:
            return False
        sides.append(table - table.mean(axis=1, keepdims=True))
    chance = sum(float(side.var(axis=0, ddof=1).mean()) / len(side) for side in sides)
    change = float(np.mean((sides[1].mean(axis=0) - sides[0].mean(axis=0)) ** 2))
    return change - 2 * chance > 0.15 * step.size**2


def _range_by_stretch(values: Floats, period: float) -> tuple[Floats, float]:
    """The range from low to high values in each of some stretches, and the size of the changes."""
    seen = dropna(values)
    length = round(period * np.ceil(max(24, len(seen) / 12) / period))
    count = len(seen) // length
    stretches = seen[len(seen) - count * length :].reshape(count, length)
    low, high = np.quantile(stretches, [0.05, 0.95], axis=1) if count else np.zeros((2, 0))
    return high - low, float(np.abs(np.diff(seen)).mean())


def _unequal_by_level(
    values: Floats, step: LevelShift, edges: tuple[int, int], period: float
) -> str:
    """How a step differs from a shift of all the values, if it clearly does."""
    before, old_noise = _range_by_stretch(values[edges[0] : step.at], period)
    after, new_noise = _range_by_stretch(values[step.at : edges[1]], period)
    if max(old_noise, new_noise) > MAX_NOISE_RATIO * min(old_noise, new_noise):
        return "the noise changed with it, as when a sensor is moved, so no shift would mend it"
    # Other steps leave the range within a stretch alone, so a short side may reach across them.
    if len(before) < 3:
        before = _range_by_stretch(values[: step.at], period)[0]
    if len(after) < 3:
        after = _range_by_stretch(values[step.at :], period)[0]
    if min(len(before), len(after)) < 2:
        return ""
    difference = abs(after.mean() - before.mean())
    error = np.sqrt(before.var(ddof=1) / len(before) + after.var(ddof=1) / len(after))
    if difference > max(MAX_INEQUALITY * abs(step.size), 3 * error):
        return "high and low values moved unequally, which a change of datum would not do"
    return ""


@dataclass(frozen=True)
class CorrectionRules:
    """Decides what is done with each step."""

    record: Record
    values: Floats
    scale: Transform
    period: float
    options: HomogenizeOptions

    def is_flood(self, step: LevelShift) -> bool:
        """Whether a step in a river's last two years is only its present flood or low water."""
        days = (len(self.record) - step.at) * self.record.calendar.days
        if step.origin != "found" or not days < 2 * YEAR_DAYS or not has_floods(self.record.values):
            return False
        return days < FLOOD_DAYS or step.relative < EPOCH

    def verdicts(self, steps: Sequence[LevelShift]) -> list[tuple[str, str]]:
        """The status of each step, and the reason.

        Beside a step of like size that is left in place, correcting another would only add a jump.
        """
        found = [self._verdict(steps, k) for k in range(len(steps))]
        pairs = list(zip(steps, found, strict=True))
        left = [abs(step.size) for step, (status, _) in pairs if status == "reported"]
        for k, (step, (status, _)) in enumerate(pairs):
            overshadowed = LIKE_SIZE * abs(step.size) < max(left, default=0.0)
            if status == "corrected" and step.origin == "found" and overshadowed:
                found[k] = "reported", "another change of this size in the record is in doubt"
        return found

    def _verdict(self, steps: Sequence[LevelShift], k: int) -> tuple[str, str]:
        step = steps[k]
        n = len(self.record)
        edges = (steps[k - 1].at if k else 0, steps[k + 1].at if k + 1 < len(steps) else n)
        before, after = (
            len(dropna(self.values[a:b])) for a, b in ((edges[0], step.at), (step.at, edges[1]))
        )
        slack = max(2, BlockMeans.of(self.values).block)
        confirm = max(self.options.confirm, 3 * slack * (slack > 2))
        if settled := self._by_settings(step, slack):
            return settled
        if step.origin == "standing":
            return "corrected", "corrected before, and the record still shows it"
        # A river's drought can pass for a step until two flood seasons have gone by.
        floods = has_floods(self.record.values)
        year = np.nan_to_num(365 / self.record.calendar.days)
        recent = n - step.at < min(max(RECENT_VALUES, year * (1 + floods)), n / 5)
        plain = not floods and step.p_value < RECENT_ALPHA and step.relative > RECENT_SIZE
        if edges[1] == n and (after < confirm or (recent and not plain and not step.doubt)):
            return "provisional", f"only {after} values follow it so far"
        if min(before, after) < confirm:
            return "reported", "a passing excursion, too short for a change of datum"
        if self.record.quantity.name == "rain":
            return "reported", "rain is corrected only for a rupture that you declare"
        if _rests_on_zero(self.record.values):
            return "reported", "the record rests on zero, which a correction would move"
        if step.doubt:
            return "reported", step.doubt
        if floods and step.relative < EPOCH:
            return (
                "reported",
                "within what wet and dry epochs do to a river; a neighbour would tell",
            )
        if _reshapes_season(self.values, step, edges, self.period):
            return "reported", "the seasons changed unequally, which a change of datum would not do"
        if unequal := _unequal_by_level(self.values, step, edges, self.period):
            return "reported", unequal
        return self._within_bounds(step, "season, trend and autocorrelation")

    def verdict_in_network(self, step: LevelShift, block: int) -> tuple[str, str]:
        """That of a step against the neighbours, found on means of `block` values.

        No rule guards against drift here, since drift that the neighbours share is climate.
        """
        if settled := self._by_settings(step, max(2, block)):
            return settled
        after = len(dropna(self.record.values[step.at :]))
        unsure = after < RECENT_VALUES * block and step.relative < RECENT_SIZE
        if step.origin == "found" and (after < self.options.confirm or unsure):
            return "provisional", f"only {after} values follow it so far"
        return self._within_bounds(step, "the neighbours and autocorrelation")

    def _by_settings(self, step: LevelShift, slack: int) -> tuple[str, str] | None:
        vetoes = [self.record.position(time) for time in self.options.veto]
        if step.origin != "known" and any(
            step.earliest - slack <= at <= step.latest + slack for at in vetoes
        ):
            return "vetoed", "vetoed in the settings"
        if self.options.action != "correct":
            return "reported", "this series is set to report only"
        if step.origin == "known":
            return "corrected", "declared in the settings; its size is estimated"
        return None

    def _within_bounds(self, step: LevelShift, allowing_for: str) -> tuple[str, str]:
        if self._leaves_bounds(step):
            name = self.record.quantity.name
            return "reported", f"a correction would move the past beyond the bounds of {name}"
        return "corrected", f"significant, allowing for {allowing_for}"

    def _leaves_bounds(self, step: LevelShift) -> bool:
        """Whether more than a stray value would leave the bounds; those few are held to them."""
        past = dropna(self.record.values[: step.at])
        moved = past * np.exp(step.size) if self.scale.logs else past + step.size
        quantity = self.record.quantity
        return bool(np.mean((moved < quantity.lower) | (moved > quantity.upper)) > MAX_OUTSIDE)

    def row(self, step: LevelShift, status: str, reason: str) -> Rupture:
        """A step as it is reported."""
        sizes = step.size + Z95 * step.error * np.array([0, -1, 1])
        ratio = nan
        if self.scale.logs:  # in the unit, at the level of the values just before
            past = dropna(self.record.values[: step.at])
            level = past[-max(24, 2 * round(self.period)) :].mean()
            ratio = float(np.exp(step.size))
            sizes = level * np.expm1(np.minimum(sizes, 50))
        at, earliest, latest = self.record.times[[step.at, step.earliest, step.latest]]
        shift, low, high = map(float, sizes)
        row = Rupture.dated(at, shift, status, reason)
        if step.wave:
            peak = float(np.angle(step.wave) / (2 * np.pi) % 1 * YEAR_DAYS)
            row = replace(row, seasonal_amplitude=abs(step.wave), seasonal_peak=peak)
        tested = replace(row, p_value=step.p_value, earliest=earliest, latest=latest)
        return replace(tested, shift_low=low, shift_high=high, ratio=ratio)
