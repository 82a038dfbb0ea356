from datetime import UTC, datetime

import numpy as np
import pytest

from gaugecast.config.project import Project, Schedule
from gaugecast.config.validation import validate
from gaugecast.errors import ConfigError
from gaugecast.flows.runtime.deployments import prefect_schedules
from gaugecast.flows.runtime.schedule import backfill_nights, latest, scheduled

PARIS = Schedule(cron="30 2 * * *", timezone="Europe/Paris")


def at(text):
    return np.datetime64(text, "us")


def shown(instants):
    return [str(instant)[5:16] for instant in instants]


def test_a_night_runs_once_when_the_clocks_change():
    assert shown(scheduled(PARIS, at("2026-03-28"), at("2026-03-31"))) == [
        "03-28T01:30",
        "03-29T01:00",
        "03-30T00:30",
    ]
    assert shown(scheduled(PARIS, at("2026-10-24"), at("2026-10-27"))) == [
        "10-24T00:30",
        "10-25T00:30",
        "10-26T01:30",
    ]
    assert not scheduled(PARIS, at("2026-10-25T00:30"), at("2026-10-25T23:00"))
    assert not scheduled(PARIS, at("2026-10-25T01:10"), at("2026-10-25T23:00"))
    assert latest(PARIS, at("2026-06-01T00:30")) == at("2026-06-01T00:30")


@pytest.mark.parametrize(
    ("head", "first", "every", "expected"),
    [
        ({}, "2024-01-31", "1mo", ["01-31T23:59", "02-29T23:59", "03-31T23:59"]),
        ({}, "2024-01-30", "1mo", ["01-30T23:59", "02-29T23:59", "03-30T23:59"]),
        ({"timezone": "Asia/Tokyo"}, "2024-03-20", "1w", ["03-20T14:59", "03-27T14:59"]),
        (
            {"timezone": "Europe/Paris", "schedule": "0 4 * * *"},
            "2024-03-30",
            "1d",
            ["03-30T03:00", "03-31T02:00"],
        ),
        ({"schedule": {"cron": "0 4 * * 1"}}, "2024-03-17", "1d", ["03-18T04:00", "03-25T04:00"]),
    ],
)
def test_the_nights_of_a_backfill(head, first, every, expected):
    assert (
        shown(backfill_nights(validate(Project, head), first, "2024-03-31", every, at("2025")))
        == expected
    )


@pytest.mark.parametrize(
    ("first", "last", "every", "told"),
    [
        ("2024-02", "2024-01", "1d", "swap"),
        ("2030", "2031", "1d", "has come yet"),
        ("2020", "2021", "1h", "not a step"),
    ],
)
def test_a_range_that_makes_no_sense_is_refused(first, last, every, told):
    with pytest.raises(ConfigError, match=told):
        backfill_nights(Project(), first, last, every, at("2025"))


@pytest.mark.parametrize("zone", ["-05:00", "+05:30", "-03:30", "UTC+0", "Europe/Paris"])
@pytest.mark.parametrize(
    "line",
    [
        "0 4 * 1,7 *",
        "10,50 0,23 1,15 * *",
        "0 4 LW * *",
        "45 23 * * 5L",
        "0 4 L,3 2-8 MON#2",
        "0 4 */2 * 1-5",
        "0 4 * * 7",
    ],
)
def test_prefects_scheduler_gives_the_instants_of_the_config(line, zone):
    from prefect.server.schemas.schedules import CronSchedule, RRuleSchedule

    schedule = Schedule(cron=line, timezone=zone)
    span = {
        "start": datetime(2026, 1, 1, 12, tzinfo=UTC),
        "end": datetime(2027, 6, 1, 12, tzinfo=UTC),
    }
    found = []
    for each in prefect_schedules(schedule):
        own = CronSchedule(cron=each.cron) if each.cron else RRuleSchedule(rrule=each.rrule)
        found += own.model_copy(update={"timezone": each.timezone})._get_dates_generator(**span)
    instants = sorted(np.datetime64(int(time.timestamp()), "s") for time in found)
    assert instants == scheduled(schedule, at("2026-01-01T12"), at("2027-06-01T12"))
    assert len(instants) > 10


@pytest.mark.parametrize("line", ["nightly", "61 2 * * *", "0 2 31 2 *"])
def test_a_wrong_cron_line_is_named(line):
    with pytest.raises(ConfigError, match="not a cron line"):
        validate(Project, {"schedule": line})
