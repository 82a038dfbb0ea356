"""Homogenizing the stations of a call together, and the result for a table of them."""

from collections.abc import Hashable, Mapping, Sequence
from dataclasses import dataclass, replace

import pandas as pd

from gaugecast.analysis.homogenization.network import Station, compare_stations, station_key
from gaugecast.analysis.homogenization.stage import Homogenized, homogenize_record, with_gaps_filled
from gaugecast.api.inputs import snapshot_of
from gaugecast.api.keywords import warn
from gaugecast.config.series import Settings
from gaugecast.core.alignment import require_alignable
from gaugecast.core.series import Neighbours, named_series
from gaugecast.core.text import abridged
from gaugecast.errors import ConfigError, DataError


@dataclass(frozen=True, eq=False)
class HomogenizedNetwork:
    """The result of each station of a table; and for those that `failed`, the reason."""

    stations: Mapping[Hashable, Homogenized]
    failed: Mapping[Hashable, str]

    def __getitem__(self, station: Hashable) -> Homogenized:
        return self.stations[station]

    @property
    def series(self) -> pd.DataFrame:
        """The corrected values, with a column for each station."""
        return pd.DataFrame({key: each.series for key, each in self.stations.items()})

    def _stacked(self, table: str) -> pd.DataFrame:
        tables = {key: getattr(each, table) for key, each in self.stations.items()}
        filled = {key: own for key, own in tables.items() if len(own)} or tables
        return pd.concat(filled, names=["series"]).reset_index("series").reset_index(drop=True)

    @property
    def ruptures(self) -> pd.DataFrame:
        """Every station's steps of level, corrected or not."""
        return self._stacked("ruptures")

    @property
    def other_changes(self) -> pd.DataFrame:
        """Changes of variance, trend or seasonal pattern."""
        return self._stacked("other_changes")

    @property
    def changes(self) -> pd.DataFrame:
        """A row for each value that was moved or filled."""
        return self._stacked("changes")

    @property
    def tests(self) -> pd.DataFrame:
        """Every statistic, and the weights of each station's neighbours."""
        return self._stacked("tests")

    def __repr__(self) -> str:
        table = self.ruptures[["series", "time", "shift", "status"]]
        found = table.to_string(index=False, max_rows=40) if len(table) else "no step found"
        return f"HomogenizedNetwork({len(self.stations):,} stations)\n{found}"


def by_station(
    argument: str, given: object, stations: Mapping[Hashable, pd.Series]
) -> Mapping[Hashable, object]:
    """An argument that holds dates for some stations of a table."""
    if isinstance(given, list | tuple) and not given:
        return {}
    if not isinstance(given, Mapping):
        raise ConfigError(
            f'for a table, `{argument}` is a dict by station: {{"name": ["1990-01"]}}'
        )
    for key in given:
        if key not in stations:
            raise ConfigError(f'`{argument}` names "{key}", which is no station of the table')
    return given


def warn_unfilled(names: Sequence[str]) -> None:
    """Say whose gaps could not be filled as was asked."""
    warn(f"no neighbour overlaps and resembles {abridged(names, 5, ', ')}, so long gaps stay open")


def _station(y: pd.Series, settings: Settings) -> Station:
    record = snapshot_of(y, settings).as_given()
    for each in settings.homogenize.known:
        if not 0 < record.position(each.time) < len(record):
            raise DataError(
                f"{record.name}: the known rupture at {each.time} lies outside the record"
            )
    return Station(record, settings)


def _homogenized(members: Mapping[str, Station], references: Neighbours) -> list[Homogenized]:
    """Each member may have any other station for a neighbour."""
    others = {
        name: _station(y, Settings()) for name, y in named_series(references, "reference").items()
    }
    for other in others.values():
        for member in members.values():
            require_alignable(other.record, member.record)
    keys = [station_key(name, others) for name in members]
    everyone = frozenset([*keys, *others] if len(keys) + len(others) > 1 else [])
    stations = {
        key: replace(member, references=everyone)
        for key, member in zip(keys, members.values(), strict=True)
    }
    compared = compare_stations(stations | others)
    results = []
    unfilled = []
    for key, station in stations.items():
        comparison = compared.get(key)
        found = homogenize_record(
            station.record, station.settings, comparison, (), everyone - {key}
        )
        if station.settings.clean.fill == "neighbours":
            if comparison:
                found = with_gaps_filled(found, comparison)
            else:
                unfilled.append(station.record.name)
        results.append(found)
    if unfilled:
        warn_unfilled(unfilled)
    return results


def homogenize_series(y: pd.Series, settings: Settings, references: Neighbours) -> Homogenized:
    """One series, whose network is itself and its references."""
    station = _station(y, settings)
    return _homogenized({station.record.name: station}, references)[0]


def homogenize_table(
    series: Mapping[Hashable, pd.Series],
    settings: Mapping[Hashable, Settings],
    references: Neighbours,
) -> HomogenizedNetwork:
    """All the series of a table. One that cannot be read is left out, with a warning."""
    stations = {}
    failed = {}
    for key, y in series.items():
        try:
            stations[key] = _station(y, settings[key])
        except DataError as error:
            failed[key] = str(error)
    reasons = [f"{key} failed: {why}" for key, why in failed.items()]
    if not stations:
        raise DataError(abridged(reasons, 5, "; "))
    for reason in reasons:
        warn(reason)
    results = _homogenized({str(key): each for key, each in stations.items()}, references)
    return HomogenizedNetwork(dict(zip(stations, results, strict=True)), failed)
