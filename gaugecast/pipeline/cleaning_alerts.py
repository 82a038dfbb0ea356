"""The alerts of cleaning: suspect values, and sudden steps."""

from gaugecast.analysis.cleaning.stage import Cleaned
from gaugecast.config.series import Settings
from gaugecast.core.alerts import Alert
from gaugecast.core.arrays import dropna
from gaugecast.core.changes import Changes


def _suspects(cleaned: Cleaned) -> Changes | None:
    return next((changes for changes in cleaned.log if changes.kind == "suspect"), None)


def _describe_suspects(cleaned: Cleaned, suspects: Changes) -> str:
    show = cleaned.record.calendar.show
    first = f"{suspects.old[0]:.6g} at {show(suspects.time[0])}"
    sound = f"the last sound value was {dropna(cleaned.record.observed)[-1]:.6g}"
    if len(suspects) == 1:
        return f"the value {first} is suspect, and is withheld ({sound})"
    last = f"{suspects.old[-1]:.6g} at {show(suspects.time[-1])}"
    return (
        f"{len(suspects):,} values, from {first} to {last}, are suspect, and are withheld ({sound})"
    )


def newest_alerts(cleaned: Cleaned, settings: Settings) -> list[Alert]:
    """Those of values that are withheld, and of a shift that is too young to be corrected."""
    record = cleaned.record
    if suspects := _suspects(cleaned):
        message = _describe_suspects(cleaned, suspects)
        last = suspects.old[-1]
        passed = [name for name, each in settings.thresholds.items() if each.is_passed_by(last)]
        if passed:
            message += f"; if true, it passes the threshold {', '.join(passed)}"
        return [Alert("suspect", message, record.calendar.show(suspects.time[0]), len(passed))]
    if cleaned.shift_at is None:
        return []
    before = dropna(record.values[: cleaned.shift_at])[-1]
    after = record.values[cleaned.shift_at]
    when = record.calendar.show(record.times[cleaned.shift_at])
    message = (
        f"a sudden step from {before:.6g} to {after:.6g} at {when} has lasted, and is believed"
    )
    return [Alert("rupture", message, when)]


def driver_alerts(driver: Cleaned) -> list[Alert]:
    """That of a driver whose newest values are withheld."""
    if not (suspects := _suspects(driver)):
        return []
    name = driver.record.name
    return [
        Alert("driver", f'in the driver "{name}", {_describe_suspects(driver, suspects)}', name)
    ]
