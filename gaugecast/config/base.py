"""What all the tables of a config share: their base class, and the types of their keys."""

import re
from datetime import date, timedelta, timezone, tzinfo
from typing import Annotated, Literal
from zoneinfo import ZoneInfo, ZoneInfoNotFoundError

from pydantic import AfterValidator, BaseModel, BeforeValidator, ConfigDict, Field

from gaugecast.errors import ConfigError

SPAN = re.compile(r"(\d+)\s*(s|min|h|d|w|mo|y|b|dekad|halfmonth)")


def zone_info(name: str) -> tzinfo:
    """The time zone for an IANA name, "UTC", or a fixed offset such as "-05:00"."""
    if offset := re.fullmatch(r"(?:UTC)?([+-])(\d\d?)(?::?(\d\d))?", name):
        size = timedelta(hours=int(offset[2]), minutes=int(offset[3] or 0))
        return timezone(size if offset[1] == "+" else -size)
    try:
        return ZoneInfo(name)
    except (ZoneInfoNotFoundError, ValueError, OSError):
        raise ConfigError(
            f'"{name}" is not a time zone; write one such as "Europe/Paris", "UTC" or "-05:00"'
        ) from None


def _zone(name: str) -> str:
    zone_info(name)
    return name


def _span(text: str) -> str:
    found = SPAN.fullmatch(text)
    if not found or int(found[1]) == 0:
        raise ValueError(f'"{text}" is not a length of time; write 15min, 1h, 1d, 1w, 1mo or 1y')
    return text


def day_of_year(text: str) -> str:
    """A month and a day, as "08-11"."""
    try:
        return date.fromisoformat(f"2001-{text}").isoformat()[5:]
    except ValueError:
        raise ValueError(f'"{text}" is not a month and a day; write "08-11"') from None


def _level(value: float) -> float:
    if not 1 <= value < 100:
        raise ValueError(f"{value:g} is not a percentage from 1 to under 100; write 80 or 95")
    return value


def listed(value: object) -> object:
    """A lone value as a list of one."""
    return [value] if isinstance(value, str | int | float | date) else value


def _dated(value: object) -> object:
    return str(value) if isinstance(value, date | int) else value


Zone = Annotated[str, AfterValidator(_zone)]
Span = Annotated[str, AfterValidator(_span)]
When = Annotated[str, BeforeValidator(_dated)]
Names = Annotated[tuple[str, ...], BeforeValidator(listed)]
Share = Annotated[float, Field(ge=0, le=1)]
Level = Annotated[float, AfterValidator(_level)]
Severity = Literal["warn", "block", "off"]


class Options(BaseModel):
    """A table of settings, in which an unknown key is an error."""

    model_config = ConfigDict(extra="forbid", frozen=True, defer_build=True)
