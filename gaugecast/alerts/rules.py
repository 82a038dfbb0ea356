"""From findings to alerts: the kind of alert that each one raises, and its sentence."""

from collections.abc import Callable, Mapping

from gaugecast.core.alerts import Alert
from gaugecast.core.findings import Figure, Finding
from gaugecast.core.text import percent

_LEVEL = '{side} the threshold "{subject}" of {level:g}'


def _passed(value: float, at: str, chance: float, by: str, **threshold: Figure) -> str:
    still = f"the chance that it still is at {by} is {percent(chance)}"
    return f"already {_LEVEL.format(**threshold)}, with {value:.6g} at {at}; {still}"


def _likely(chance: float, by: str, last_chance: float, end: str, **threshold: Figure) -> str:
    sentence = f"the chance of going {_LEVEL.format(**threshold)} is {percent(chance)} by {by}"
    if round(100 * last_chance) > round(100 * chance):
        sentence += f", and {percent(last_chance)} by {end}"
    return sentence


def _extreme(subject: str, lead: int, value: float, at: str, equalled: int, count: int) -> str:
    what = "forecast" if lead else "value"
    rank = f"{equalled:,} of {count:,} values were" if equalled else "no value was ever"
    return f"the {what} {value:.6g} at {at} is extreme for this record: {rank} as {subject}"


def _withheld(figures: Mapping[str, Figure]) -> str:
    first = "{first:.6g} at {start}".format_map(figures)
    last = "{last:.6g} at {end}".format_map(figures)
    withheld = "withheld (the last sound value was {sound:.6g})".format_map(figures)
    if figures["count"] == 1:
        return f"the value {first} is suspect, and is {withheld}"
    return f"{figures['count']:,} values, from {first} to {last}, are suspect, and are {withheld}"


def _suspect(passes: str, **figures: Figure) -> str:
    sentence = _withheld(figures)
    return f"{sentence}; if true, it passes the threshold {passes}" if passes else sentence


def _suspect_driver(subject: str, **figures: Figure) -> str:
    return f'in the driver "{subject}", {_withheld(figures)}'


def _missing_driver(subject: str, similar: str) -> str:
    sentence = f'the driver "{subject}" has no value, so the forecast does without it'
    return f'{sentence}; did you mean "{similar}"?' if similar else sentence


def _unread_scenario(subject: str, error: str, stored: str) -> str:
    instead = f"the one stored as of {stored} is used" if stored else "the forecast does without it"
    return f"the scenario could not be read, so {instead}: {error}"


# For each kind of finding: the kind of its alert, and what words its subject and its figures.
RULES: dict[str, tuple[str, Callable[..., str]]] = {
    "threshold passed": ("threshold", _passed),
    "threshold likely": ("threshold", _likely),
    "extreme": ("extreme", _extreme),
    "suspect values": ("suspect", _suspect),
    "drift": (
        "drift",
        "values ran {side} the forecasts (tracking signal {signal:+.1f} at {subject}, "
        "limit {limit:.1f}); the model was chosen afresh".format,
    ),
    "sudden step": (
        "rupture",
        "a sudden step from {before:.6g} to {after:.6g} at {subject} has lasted, "
        "and is believed".format,
    ),
    "provisional step": ("rupture", "a {step} awaits confirmation".format),
    "confirmed step": (
        "rupture",
        "a {step} is confirmed, and earlier values were moved to match".format,
    ),
    "suspect driver": ("driver", _suspect_driver),
    "missing driver": ("driver", _missing_driver),
    "late driver": (
        "driver",
        'the driver "{name}" ends at {end}, before the series; the rest of it is estimated'.format,
    ),
    "unforecast driver": (
        "driver",
        'the driver "{name}" has no forecast of its own from its last value, so it is carried on '
        "from its past alone".format,
    ),
    "impossible forecast": (
        "gate",
        "{model} forecast {value:.4g}, which the record of {low:.4g} to {high:.4g} and the drivers "
        "do not allow; the forecast is that of {instead}".format,
    ),
    "from the store": (
        "driver",
        'the {role} "{name}" could not be read; '
        "its history in the store, up to {end}, is used".format,
    ),
    "unread scenario": ("driver", _unread_scenario),
    "missing reference": ("gate", 'the reference "{name}" has no value, and is left out'.format),
    "failed reference": ("gate", 'the reference "{name}" is set aside, and is left out'.format),
    "no neighbour": (
        "gate",
        'clean.fill is "neighbours", but no reference overlaps and resembles the series, so its '
        "long gaps stay open".format,
    ),
    "failed check": ("gate", "{detail}".format),
    "stale feed": ("stale", "{detail}".format),
    # A call with no gates finds these two for itself.
    "old record": (
        "stale",
        "the last value, of {end}, is {age:,.0f} days old; the forecast starts from there".format,
    ),
    "wild forecast": (
        "gate",
        "the forecast lies far outside the record's {low:.4g} to {high:.4g}".format,
    ),
}


def alert_of(finding: Finding) -> Alert:
    """The alert that a finding raises. One that an earlier release stored has only its sentence."""
    kind, sentence = RULES[finding.kind]
    message = finding.figures.get("sentence") or sentence(
        subject=finding.subject, **finding.figures
    )
    return Alert(kind, str(message), finding.subject, finding.severity)
