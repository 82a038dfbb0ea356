"""Gathering a series' drivers, references and scenario from among the other series."""

import difflib
from collections.abc import Callable, Collection, Sequence
from dataclasses import replace

from gaugecast.config.patterns import matches
from gaugecast.core.findings import Finding
from gaugecast.models.registry import family_of
from gaugecast.pipeline.scenarios import read_scenario
from gaugecast.pipeline.snapshot import Snapshot
from gaugecast.pipeline.values import SeriesInputs


def expand_names(patterns: Sequence[str], names: Collection[str], series: str) -> list[str]:
    """Names stand for themselves, and globs for the other series that they match."""
    found = []
    for pattern in patterns:
        matched = [] if pattern in names else [name for name in names if matches(name, pattern)]
        found += matched or [pattern]
    return [name for name in dict.fromkeys(found) if name != series]


def _missing_driver(name: str, names: Collection[str]) -> Finding:
    close = [] if name in names else difflib.get_close_matches(name, list(names), n=1)
    return Finding("missing driver", name, {"similar": close[0] if close else ""})


def gather_inputs(
    series: Snapshot, names: Collection[str], find: Callable[[str], Snapshot | None]
) -> SeriesInputs:
    """The inputs that a series' settings name. `find` gives any of `names`, if it is known yet."""
    settings = series.settings
    drivers = {}
    missing = []
    for name in expand_names(settings.drivers, names, series.name):
        driver = find(name)
        if driver is None or driver.last_time is None:
            missing.append(name)
        else:
            drivers[name] = driver
    findings = [_missing_driver(name, names) for name in missing]
    if missing and not drivers and family_of(settings.model).drivers == "needed":
        series = replace(series, settings=settings.model_copy(update={"model": "auto"}))
    references = {}
    for name in expand_names(settings.homogenize.references, names, series.name):
        reference = find(name)
        if reference is None or reference.last_time is None:
            findings.append(Finding("missing reference", f"reference {name}", {"name": name}))
        else:
            references[name] = reference
    return SeriesInputs(
        snapshot=series,
        drivers=drivers,
        references=references,
        missing_drivers=tuple(missing),
        findings=tuple(findings),
    )


def with_scenario_read(inputs: SeriesInputs) -> SeriesInputs:
    """With the scenario that the settings name, as its source has it now."""
    source = inputs.settings.scenario
    if not source or not inputs.drivers:
        return inputs
    return replace(inputs, scenario=read_scenario(source, inputs.drivers, inputs.snapshot))
