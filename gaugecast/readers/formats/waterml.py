"""WaterML 1.0 and 1.1, as CUAHSI's services and USGS WaterServices send it, and WaterML 2.

The measurement time series of WaterML 2 come alone or within observations.
"""

import re
from collections.abc import Iterator
from xml.etree.ElementTree import Element

import pandas as pd

from gaugecast.readers.formats import xml
from gaugecast.readers.formats.blocks import Block, told_apart
from gaugecast.readers.tables.sheet import Sheet

_DEFAULTS = "defaultPointMetadata/*"


def is_waterml1(data: bytes) -> bool:
    """Whether a document holds a timeSeriesResponse, perhaps in a SOAP envelope."""
    return xml.has_element(data[:4000], b"[tT]imeSeriesResponse")


def _quantity(series: Element) -> str:
    """The variable's code, and that of its statistic where it has one."""
    code = xml.text(series, "variable/variableCode")
    statistic = xml.attribute(series, "variable/options/option[@name='Statistic']", "optionCode")
    return f"{code}:{statistic}" if statistic.strip("0") else code


def _time(point: Element) -> str:
    time = point.attrib["dateTime"]
    offset = re.fullmatch(r"([+-]?)(\d\d?):(\d\d)", point.get("timeOffset", ""))
    if not offset or re.search(r"T.*[Z+-]", time):
        return time
    return f"{time}{offset[1] or '+'}{offset[2]:0>2}:{offset[3]}"


def _flag_v1(point: Element) -> str:
    censored = point.get("censorCode", "nc")
    return f"{point.get('qualifiers', '')} {'' if censored == 'nc' else censored}"


def _block_v1(series: Element, points: list[Element]) -> Block:
    paths = ("unit/unitAbbreviation", "unit/unitCode", "units")
    abbreviation = xml.attribute(series, "variable/units", "unitsAbbreviation")
    units = [abbreviation, *(xml.text(series, f"variable/{path}") for path in paths)]
    return Block(
        times=list(map(_time, points)),
        values=[(point.text or "").strip() for point in points],
        flags=list(map(_flag_v1, points)),
        station=xml.text(series, "sourceInfo/siteCode"),
        quantity=_quantity(series),
        unit=next(filter(None, units), None),
        missing=[xml.text(series, f"variable/{name}") for name in ("noDataValue", "NoDataValue")],
    )


def read_waterml1(file: str, data: bytes) -> Iterator[Sheet]:
    """A sheet for each site, variable and method."""
    sheets = []
    methods = []
    for series in xml.parse(file, data).iter("timeSeries"):
        for number, values in enumerate(series.findall("values"), 1):
            sheets.append(_block_v1(series, values.findall("value")).sheet(file, "WaterML 1"))
            methods.append(str(number) if number > 1 else "")
    return told_apart(sheets, methods)


def is_waterml2(data: bytes) -> bool:
    """Whether a document holds a MeasurementTimeseries."""
    return xml.has_element(data, b"MeasurementTimeseries")


def _reference(parent: Element, path: str) -> str:
    """The name of what an element links to or holds: its title, its code or its address's end."""
    element = parent.find(path)
    if element is None:
        return ""
    address = element.get("href", "")
    parameter = re.search(r"[?&]param=([^&]+)", address)
    names = (
        element.get("title"),
        parameter[1] if parameter else re.split(r"[/#=]", address.rstrip("/"))[-1],
        xml.text(element, ".//identifier"),
        xml.text(element, ".//name"),
        xml.text(element, ".//value"),
    )
    return next(filter(None, names), "")


def _even_times(series: Element, count: int) -> list[str]:
    """The times of an equidistant series, whose points have none."""
    first = pd.Timestamp(xml.text(series, ".//baseTime"))
    spacing = xml.text(series, ".//spacing")
    if found := re.fullmatch(r"P(?:(\d+)Y)?(?:(\d+)M)?", spacing):
        step = pd.DateOffset(months=12 * int(found[1] or 0) + int(found[2] or 0))
    else:
        step = pd.Timedelta(spacing)
    return [(first + k * step).isoformat() for k in range(count)]


def _flag_v2(parent: Element, path: str) -> str:
    paths = [f"{path}/{name}" for name in ("quality", "qualifier")]
    flags = [xml.text(parent, f"{own}//value") or _reference(parent, own) for own in paths]
    return " ".join(flags).strip()


def _block_v2(observation: Element, series: Element) -> Block:
    points = series.findall("point/MeasurementTVP")
    times = [xml.text(point, "time") for point in points]
    if points and not any(times):
        times = _even_times(series, len(points))
    usual = _flag_v2(series, _DEFAULTS)
    units = [xml.attribute(series, ".//uom", name) for name in ("code", "title", "uom")]
    units.append(xml.attribute(series, "point/*/value", "uom"))
    return Block(
        times=times,
        values=[xml.text(point, "value") for point in points],
        flags=[_flag_v2(point, "metadata/*") or usual for point in points],
        station=_reference(observation, "featureOfInterest"),
        quantity=_reference(observation, "observedProperty") or series.get("id"),
        unit=next(filter(None, units), None),
    )


def read_waterml2(file: str, data: bytes) -> Iterator[Sheet]:
    """A sheet for each feature, property and procedure."""
    root = xml.parse(file, data)
    parents = root.findall(".//result/..")
    observations = {series: parent for parent in parents for series in parent.findall("result/*")}
    sheets = []
    procedures = []
    for series in root.iter("MeasurementTimeseries"):
        observation = observations.get(series, series)
        sheets.append(_block_v2(observation, series).sheet(file, "WaterML 2"))
        statistic = _reference(observation, "procedure/*/parameter/NamedValue/name")
        procedures.append(statistic or _reference(observation, "procedure"))
    return told_apart(sheets, procedures)
