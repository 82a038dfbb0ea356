"""Laying one record on the grid of another."""

import numpy as np

from gaugecast.core.arrays import Floats, group_means
from gaugecast.core.calendar import Calendar
from gaugecast.core.record import Record
from gaugecast.errors import DataError


def can_align(other: Record, onto: Record) -> bool:
    """Whether both are dated or both undated, and the other's step is not the longer."""
    if (other.calendar.unit == "step") != (onto.calendar.unit == "step"):
        return False
    return not other.calendar.days > 1.5 * onto.calendar.days


def require_alignable(other: Record, onto: Record) -> None:
    """Refuse a record that cannot be laid on the grid of another."""
    if not can_align(other, onto):
        raise DataError(
            f"{other.name} has a step of {other.calendar}, which does not fit the {onto.calendar} "
            f"of {onto.name}; resample one of them"
        )


def is_finer(step: Calendar, than: Calendar) -> bool:
    """Whether several such steps make up one of the other. Days are no finer than business days."""
    return step.days < 0.7 * than.days


def align(other: Record, onto: Record, summed: bool = False) -> Floats:
    """Another record's values from the first tick of `onto`, to the end of the longer one.

    A finer record is averaged, or `summed`, over each step that it completes.
    """
    own = other.calendar
    target = onto.calendar
    require_alignable(other, onto)
    times = np.append(other.times, other.future(1))
    if target.whole_days and own.zone:
        times = own.index(times).tz_localize(None).to_numpy("M8[us]")
    ticks = target.ticks(times)
    if summed and target.unit == "second":  # an amount counts from its label, not from the nearest
        ticks = ticks - (target.times(ticks) > times)
    slots = ticks - onto.start
    slots, actual_values = slots[:-1], slots[-1]
    inside = (slots >= 0) & (slots < actual_values if is_finer(own, target) else True)
    length = max(len(onto), int(slots[inside].max(initial=-1)) + 1)
    values, slots = other.values[inside], slots[inside]
    means = group_means(values, slots, length)
    return means * np.bincount(slots[~np.isnan(values)], minlength=length) if summed else means


def with_scenario(driver: Floats, scenario: Floats) -> Floats:
    """An aligned driver, carried on by an aligned scenario from where its own values end."""
    known = int(np.flatnonzero(~np.isnan(driver)).max(initial=-1)) + 1
    return np.append(driver[:known], scenario[known:]) if len(scenario) > known else driver
