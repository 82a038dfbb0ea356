"""Suites as JSON: writing ours, reading a user's, and saying why an expectation of it failed."""

import json
import re
from collections.abc import Mapping, Sequence
from datetime import date, datetime
from pathlib import Path

import great_expectations as gx
import numpy as np
import pandas as pd
from great_expectations.core.suite_parameters import build_suite_parameters
from great_expectations.expectations.expectation_configuration import ExpectationConfiguration

from gaugecast.core.instants import parse_period
from gaugecast.errors import ConfigError
from gaugecast.expectations.engine import Expectation, Result, suite_of

_NOW = re.compile(r"\bnow\(\s*\)")
_DATE = re.compile(r"\d{4}-\d\d-\d\d")
# Each bound, and whether a bare date in it stands for the end of that day.
_BOUNDS = {"min_value": False, "max_value": True}


def _at_instant(value: object, now: np.datetime64 | None) -> object:
    """A $PARAMETER whose `now()` is the run's instant, so that a backfill judges as a night did."""
    if now is None or not isinstance(value, dict) or "$PARAMETER" not in value:
        return value
    fields = now.astype("M8[s]").astype(datetime).timetuple()[:6]
    call = f"datetime({', '.join(map(str, fields))})"
    return {**value, "$PARAMETER": _NOW.sub(call, value["$PARAMETER"])}


def _with_time_bounds(kwargs: dict[str, object], zone: str | None) -> dict[str, object]:
    """Dates as times on the column's own clock: pandas compares its times with nothing else."""
    if kwargs.get("column") != "time":
        return kwargs
    bounds = {}
    for name, is_end in _BOUNDS.items():
        bound = kwargs.get(name)
        if isinstance(bound, str | date) and _DATE.match(str(bound)):
            first, last = parse_period(str(bound), zone)
            strict = bool(kwargs.get(f"strict_{name[:3]}"))
            bounds[name] = pd.Timestamp(last if is_end != strict else first).to_pydatetime()
    return kwargs | bounds


def _expectation(
    given: Mapping[str, object],
    parameters: Mapping[str, object],
    now: np.datetime64 | None,
    zone: str | None,
) -> Expectation:
    written = given["kwargs"]
    if not isinstance(written, dict):
        raise TypeError("kwargs is not a table")
    timed = {name: _at_instant(value, now) for name, value in written.items()}
    kwargs = _with_time_bounds(build_suite_parameters(timed, dict(parameters))[0], zone)
    others = {key: given[key] for key in ("meta", "severity") if key in given}
    return ExpectationConfiguration(given["type"], kwargs, **others).to_domain_obj()


def read_suite(
    path: str, now: np.datetime64 | None = None, zone: str | None = None
) -> gx.ExpectationSuite:
    """A suite as Great Expectations writes it in JSON, with its parameters and dates resolved.

    `now` is the run's instant as the series' clocks show it, and `zone` is the series' own.
    """
    try:
        given = json.loads(Path(path).read_text(encoding="utf-8-sig"))
        listed = given["expectations"]
        parameters = given.get("suite_parameters") or {}
        # Given to the suite as they are, those of an unknown type would be dropped in silence.
        built = [_expectation(each, parameters, now, zone) for each in listed]
        return suite_of(given.get("name") or Path(path).stem, built)
    except OSError as error:
        raise ConfigError(f"{path}: {error.strerror}") from None
    except gx.exceptions.SuiteParameterError as error:
        raise ConfigError(f'{path}: {error}; set it under "suite_parameters" there') from None
    except (ValueError, KeyError, TypeError, gx.exceptions.GreatExpectationsError) as error:
        raise ConfigError(f"{path}: not a Great Expectations suite in JSON ({error!r})") from None


def suite_json(name: str, expectations: Sequence[Expectation]) -> str:
    """A suite as Great Expectations writes it, and as `read_suite` reads it."""
    return json.dumps(suite_of(name, expectations).to_json_dict(), indent=2) + "\n"


def _exception_messages(info: Mapping[str, object]) -> list[str]:
    """Great Expectations gives either one record of an exception, or one for each metric."""
    records = [info] if "exception_message" in info else list(info.values())
    messages = (record["exception_message"] for record in records)  # type: ignore[index]
    return [str(message) for message in dict.fromkeys(messages) if message]


def failure_reason(result: Result) -> str:
    """What was found, or Great Expectations' own reason why it could not look."""
    found = result.result
    if messages := _exception_messages(result.exception_info or {}):
        reason = "; ".join(messages).rstrip(".")
        hint = "; is the column there?" if "does not exist" in reason else ""
        return f"it could not be run: {reason}{hint}"
    if "unexpected_count" in found:
        examples = ", ".join(map(str, found["partial_unexpected_list"][:3]))
        return f"{found['unexpected_count']} rows, such as [{examples}]"
    if "observed_value" in found:
        return f"found {found['observed_value']}"
    return "the table does not meet it"
