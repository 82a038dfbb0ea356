"""Finding the calendar that a set of time stamps follows, and their labels on it."""

from dataclasses import replace
from functools import lru_cache

import numpy as np

from gaugecast.core.arrays import Ints, Times
from gaugecast.core.calendar import DAY, MONTH_PARTS, SECOND, TIDE, Calendar, micros, to_wall
from gaugecast.errors import DataError

# Where the step changes along a record, the latest one rules; this many steps establish it.
RECENT = 96
# A step must account for this share of the intervals. The rest may be gaps.
MIN_SHARE = 0.25
# A grid of days fits if this share of the dates are on it; the rest came a day early or late.
MIN_ON_GRID = 0.5
# Under this many intervals, a step cannot be told from a gap.
FEW = 8
MAX_GRID = 20_000_000
_ROUND_SECONDS = np.array(
    [1, 2, 5, 10, 15, 20, 30]
    + [60 * minutes for minutes in (1, 2, 3, 4, 5, 6, 10, 12, 15, 20, 30, 45, 90)]
    + [3600 * hours for hours in (1, 2, 3, 4, 6, 8, 12)]
)


def infer_calendar(times: Times, zone: str | None = None) -> Calendar | None:
    """The calendar of sorted, distinct times (UTC where a zone is given); None if irregular."""
    if len(times) < 2:
        return _of_lone_time(times, zone)
    return _of_times(micros(times[-20 * RECENT :]).tobytes(), zone)


@lru_cache(maxsize=64)  # a night asks several times, and a network's series often share their times
def _of_times(packed: bytes, zone: str | None) -> Calendar | None:
    times = np.frombuffer(packed, "M8[us]")
    recent = times[-RECENT - 1 :]
    wall = to_wall(recent, zone)
    seconds = np.diff(micros(recent)) / SECOND
    if np.quantile(seconds, MIN_SHARE, method="lower") >= 0.8 * 86_400:
        whole = to_wall(times, zone)
        return _of_month_parts(wall) or _of_months(wall, whole) or _of_days(wall, whole)
    if calendar := _of_tides(recent):
        return replace(calendar, zone=zone)
    nearest = _ROUND_SECONDS[np.abs(np.log(seconds[:, None] / _ROUND_SECONDS)).argmin(axis=1)]
    close = np.abs(seconds - nearest) <= np.maximum(0.02 * nearest, np.minimum(0.2 * nearest, 120))
    step = _usual(np.where(close, nearest, np.round(seconds)).astype(np.int64))
    if not step:
        return None
    return Calendar("second", step, _phase(micros(recent), step), zone)


def _of_lone_time(times: Times, zone: str | None) -> Calendar:
    wall = to_wall(times, zone)
    if (wall == wall.astype("M8[M]")).all():
        return Calendar("month")
    return (
        Calendar("day") if (wall == wall.astype("M8[D]")).all() else Calendar("second", 60, 0, zone)
    )


def _usual(intervals: Ints) -> int | None:
    """The shortest common interval, or a rarer one that all the others are multiples of."""
    sizes, counts = np.unique(intervals[intervals > 0], return_counts=True)
    if not len(sizes):
        return None
    common = sizes[counts >= MIN_SHARE * len(intervals)]
    if len(common):
        return int(common[0])
    divides = (sizes % sizes[0] == 0).all() and counts[0] >= 0.08 * len(intervals)
    return int(sizes[0]) if divides and counts[0] > 1 else None


def _phase(stamps: Ints, step: int) -> int:
    """The usual offset from the round grid, in seconds, overlooking a clock's jitter."""
    offsets = (stamps / SECOND) % step
    angle = np.angle(np.exp(2j * np.pi * offsets / step).mean()) * step / (2 * np.pi)
    middle = angle + np.median((offsets - angle + step / 2) % step - step / 2)
    grain = 60 if step >= 300 else 1
    if step == 60 and min(middle % 60, -middle % 60) <= 10:
        return 0
    return int(round(middle / grain) * grain % step)


def _of_tides(times: Times) -> Calendar | None:
    tides = np.diff(micros(times)) / TIDE
    single = tides[np.abs(tides - 1) < 0.25]
    if len(single) < max(4, len(tides) / 2) or abs(single.mean() - 1) > 0.02:
        return None
    angle = np.angle(np.exp(2j * np.pi * (micros(times) % TIDE) / TIDE).mean())
    return Calendar("tide", 1, round(angle / (2 * np.pi) * TIDE / SECOND))


def _day_of_month(dates: Times) -> Ints:
    """The day of each date, with 31 for the last of any month."""
    months = dates.astype("M8[M]")
    day = (dates - months).view(np.int64) + 1
    return np.where((dates + 1).astype("M8[M]") > months, 31, day)


def _keep_their_day(dates: Times) -> bool:
    """Whether nearly all the dates fall on one day of the month, or close it."""
    days = np.minimum(_day_of_month(dates), 28)
    return bool(np.bincount(days).max() >= 0.9 * len(days))


def _of_month_parts(recent: Times) -> Calendar | None:
    """Dekads or half-months: each part of the month is dated on the same day, month after month."""
    dates = _day_numbers(recent).view("M8[D]")
    for unit, parts in MONTH_PARTS.items():
        for phase in (0, -1):
            calendar = Calendar(unit, phase=phase)
            ticks = calendar.ticks(dates)
            steps = np.diff(ticks)
            if len(steps) < 2 or steps.min() < 1 or np.mean(steps == 1) < 0.5:
                continue
            if (calendar.times(ticks) == dates).all():
                return calendar
            own = [dates[ticks % parts == part] for part in range(parts)]
            if min(map(len, own)) >= 3 and all(map(_keep_their_day, own)):
                return calendar
    return None


def _of_months(recent: Times, whole: Times) -> Calendar | None:
    days = np.diff(_day_numbers(recent))
    if np.quantile(days, MIN_SHARE, method="lower") < 26:
        return None
    fixed_days = len(days) > 3 and any((days % size == 0).all() for size in (7, 30))
    dates = _day_numbers(recent).view("M8[D]")
    months = dates.astype("M8[M]").view(np.int64)
    count = _usual(np.diff(months))
    if fixed_days or not count:
        return None
    if len(days) < FEW:
        all_months = _day_numbers(whole).view("M8[D]").astype("M8[M]").view(np.int64)
        count = int(np.gcd.reduce(np.diff(all_months)))
    # A period dated on the first of a month starts there, as a water year does. Any other date
    # (30 June, 31 December) stands for the calendar period that holds it.
    if (dates == dates.astype("M8[M]")).all():
        return Calendar("month", count, int(months[-1] % count))
    if count == 1 and np.median(np.diff(months)) == 1:
        return Calendar("month")
    # Dates of events, such as annual peaks, stand for no period.
    in_step = np.bincount(months % count).max() >= MIN_ON_GRID * len(months)
    on_one_day = np.ptp(_day_of_month(dates)) <= 3 or _keep_their_day(dates)
    if in_step and (on_one_day or (len(days) >= FEW and (12 % count == 0 or count % 12 == 0))):
        return Calendar("month", count)
    return None


def _of_days(recent: Times, whole: Times) -> Calendar | None:
    days = _day_numbers(recent)
    count = _usual(np.diff(days))
    if not count:
        return None
    if count > 1:
        phases = np.bincount(days % count)
        fits = phases.max() >= MIN_ON_GRID * len(days)
        # Two or three dates are on some grid by chance, and no record has a step of 397 days.
        plausible = count <= 31 or (len(days) > 3 and count < 366)
        return Calendar("day", count, int(phases.argmax())) if fits and plausible else None
    dates = _day_numbers(whole).view("M8[D]")
    over_a_weekend = dates[-1] - dates[0] >= np.timedelta64(11, "D")
    return Calendar("business" if over_a_weekend and np.is_busday(dates).all() else "day")


def _day_numbers(wall: Times) -> Ints:
    """The day of each daily stamp. A clock meant for midnight may strike just before it."""
    stamps = micros(wall)
    of_day = stamps % DAY
    grace = 600 * SECOND
    early, on_time = of_day >= DAY - grace, of_day < grace
    return stamps // DAY + (early if on_time.sum() >= 0.1 * max(early.sum(), 1) else 0)


def place(times: Times, calendar: Calendar, zone: str | None) -> Ints:
    """The tick of each of the sorted times (UTC where a zone is given)."""
    if calendar.unit == "tide":
        # Counted from tide to tide: the time of high water wanders by hours around its mean.
        gaps = np.round(np.diff(micros(times)) / TIDE).astype(np.int64)
        counted = np.r_[0, np.cumsum(gaps)]
        return np.asarray(counted + round(float(np.median(calendar.ticks(times) - counted))))
    if not calendar.whole_days:
        return calendar.ticks(times)
    wall = to_wall(times, zone)
    finer = len(times) > 1 and np.median(np.diff(micros(wall))) < 0.8 * DAY
    days = micros(wall) // DAY if finer else _day_numbers(wall)
    if calendar.unit == "day" and len(days) > 1:
        # A weekly reading taken a day early belongs to the coming week.
        sparse = np.gradient(days) > calendar.count / 2
        days = np.where(sparse, days + calendar.count // 2, days)
    return calendar.ticks(days.view("M8[D]"))


def check_grid(ticks: Ints, calendar: Calendar) -> None:
    """Refuse a grid that would be too long, naming the leap that makes it so."""
    length = int(ticks[-1] - ticks[0]) + 1
    # A million empty steps for a thousand values can only be a slip, whatever the memory.
    if length <= min(MAX_GRID, max(1_000_000, 100 * len(ticks))):
        return
    leap = int(np.diff(ticks).argmax())
    before, after = (calendar.show(time) for time in calendar.times(ticks[leap : leap + 2]))
    if ticks[leap + 1] - ticks[leap] > length / 2:
        cause = f"the times leap from {before} to {after}; mend the one that is mistyped"
    else:
        cause = 'set resample = "1h" or longer'
    raise DataError(f"a grid of {calendar} steps would have {length:,} rows, too many: {cause}")
