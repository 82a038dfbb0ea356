"""The English and French words that tell what a column or a cell is. All are in `plain` form."""

import re

from gaugecast.readers.sheet import plain

_MONTH_NAMES = (
    "january jan janvier janv",
    "february feb fevrier fevr fev",
    "march mar mars",
    "april apr avril avr",
    "may mai",
    "june jun juin",
    "july jul juillet juil juill",
    "august aug aout aou",
    "september sep sept septembre",
    "october oct octobre",
    "november nov novembre",
    "december dec decembre",
)
MONTHS = {name: number for number, names in enumerate(_MONTH_NAMES, 1) for name in names.split()}
WEEKDAYS = [
    "monday",
    "tuesday",
    "wednesday",
    "thursday",
    "friday",
    "saturday",
    "sunday",
    "mon",
    "tue",
    "wed",
    "thu",
    "fri",
    "sat",
    "sun",
    "lundi",
    "mardi",
    "mercredi",
    "jeudi",
    "vendredi",
    "samedi",
    "dimanche",
    "lun",
    "mer",
    "jeu",
    "ven",
    "sam",
    "dim",
]
# Zone abbreviations that agencies put beside a stamp, in hours east of UTC.
ZONES = {
    "Z": 0, "UTC": 0, "GMT": 0, "TU": 0, "UT": 0, "CET": 1, "CEST": 2, "EST": -5, "EDT": -4,
    "CST": -6, "CDT": -5, "MST": -7, "MDT": -6, "PST": -8, "PDT": -7, "AKST": -9, "AKDT": -8,
    "HST": -10,
}  # fmt: skip
MISSING = frozenset(
    [
        "",
        "na",
        "n a",
        "nan",
        "null",
        "none",
        "nd",
        "n d",
        "nil",
        "missing",
        "manquant",
        "lacune",
        "mq",
    ]
)
PARTS = {
    "year": ("year", "yr", "yyyy", "yy", "annee", "an", "aaaa", "annees", "years"),
    "month": ("month", "mo", "mon", "mm", "mois", "mth"),
    "day": ("day", "dd", "dy", "jour", "jj"),
    "hour": ("hour", "hh", "hr", "heure", "hhmm", "hrmn"),
    "minute": ("minute", "mm", "mn", "min", "mi"),
    "second": ("second", "ss", "sec", "seconde"),
}
DAY_OF_YEAR = ("doy", "day of year", "yday", "jday", "julian day", "quantieme")
TIME = re.compile(
    r"\b(date|dates|time|datetime|timestamp|epoch|unix|horodat\w*|temps|jour|day|mois|month|period|"
    r"periode|quarter|trimestre|year|annee|an|ds|t|dt|(yyyy|aaaa)(mm\w*)?|dateheure|yearmonth)\b"
)
UTC = re.compile(r"\b(utc|gmt|tu)\b")
ZONE = re.compile(r"^(tz|tz cd|time ?zone|fuseau)$")
ID = re.compile(
    r"\b(id|station|site|poste|gauge|gage|series|serie|sensor|capteur|location|lieu|name|nom|"
    r"code|stn|variable|parameter|parametre|river|riviere)\b"
)
FLAG = re.compile(
    r"\b(flags?|qualifiers?|qualification|quality|qualite|qual|qc|qa|status|statut|cd|methode|"
    r"method|continuite|grade|approval|symbol|drapeau)\b"
)
PLACE = re.compile(r"^(lat|lon|lng|long|latitude|longitude|alti|altitude|elev|elevation)$")
COUNTER = re.compile(r"^(index|row|n|no|num|obs|record|rownames|unnamed 0|column1)$")
SUMMARY = re.compile(
    r"^(total\w*|sum|somme|mean|moy\w*|average|avg|median\w*|max\w*|min\w*|annual|annuel\w*|ann|"
    r"std|ecart type|count|cumul)\b"
)
GENERIC_VALUE = ("value", "valeur")


def month_number(text: str) -> int | None:
    """The month that a name stands for."""
    return MONTHS.get(plain(text))


def words(name: str) -> str:
    """A column's name as plain words, with those run together in camelCase parted."""
    return plain(re.sub(r"(?<=[a-z])(?=[A-Z][a-z]|ID\b)", " ", name))
