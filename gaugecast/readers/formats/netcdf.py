"""Station files in CF NetCDF: one station, a grid of stations by times, or ragged arrays."""

import warnings
from collections.abc import Iterator
from typing import TYPE_CHECKING

import numpy as np

from gaugecast.config.source import ReadOptions
from gaugecast.errors import ReadError
from gaugecast.readers.formats.blocks import Block
from gaugecast.readers.sources.files import Blob, check_size
from gaugecast.readers.tables.sheet import Sheet, write_cell

if TYPE_CHECKING:
    from xarray import DataArray, Dataset

_PLACES = ("latitude", "longitude", "lat", "lon", "x", "y")
Selection = dict[str, int | np.ndarray]


def is_netcdf(data: bytes) -> bool:
    """Whether a file starts as classic NetCDF or as HDF5 does."""
    return data.startswith((b"CDF\x01", b"CDF\x02", b"CDF\x05", b"\x89HDF\r\n\x1a\n"))


def _load(blob: Blob, options: ReadOptions) -> "Dataset":
    try:
        import netCDF4
        import xarray
    except ImportError:
        raise ReadError(f'{blob.name}: NetCDF needs pip install "gaugecast[netcdf]"') from None
    try:
        with netCDF4.Dataset("memory", memory=blob.data) as file, warnings.catch_warnings():
            warnings.simplefilter("ignore")  # those of times that NumPy cannot hold
            size = sum(8 * int(np.prod(own.shape)) for own in file.variables.values())
            check_size(blob.name, size, options, "unpacks to")
            store = xarray.backends.NetCDF4DataStore(file)  # type: ignore[no-untyped-call]
            return xarray.open_dataset(store, decode_timedelta=False).load()
    except (OSError, RuntimeError) as error:
        raise ReadError(f"{blob.name}: the NetCDF file is damaged or cut short ({error})") from None


def _having(data: "Dataset", attribute: str) -> list["DataArray"]:
    return [data[name] for name, own in data.variables.items() if attribute in own.attrs]


def _time(file: str, data: "Dataset") -> "DataArray":
    timed = [data[name] for name, own in data.variables.items() if own.dtype.kind == "M"]
    if not any(own.ndim for own in timed):
        raise ReadError(
            f'{file}: no variable has units such as "days since 1970-01-01" in the standard '
            "calendar; convert its times"
        )
    named = [own for own in timed if "time" in (own.attrs.get("standard_name"), own.name)]
    return max(named or timed, key=lambda own: own.size)


def _texts(variable: "DataArray") -> list[str]:
    cells = np.ravel(variable.to_numpy()).tolist()
    return [write_cell(cell.decode() if isinstance(cell, bytes) else cell) for cell in cells]


def _stations(data: "Dataset", time: "DataArray") -> Iterator[tuple[str | None, Selection]]:
    """The name of each station, and where its observations are."""
    along = str(time.dims[-1])
    ids = [own for own in _having(data, "cf_role") if own.attrs["cf_role"] == "timeseries_id"]
    numeric = [own for own in data.data_vars.values() if own.dtype.kind in "iuf"]
    beside = [name for own in numeric if along in own.dims for name in own.dims if name != along]
    dimensions = [name for name in beside if data.sizes[name] > 1 and name not in _PLACES]
    if ids:
        dimensions = list(ids[0].dims)
    owners = None
    if counts := _having(data, "sample_dimension"):
        across = str(counts[0].dims[0])
        owners = np.repeat(np.arange(counts[0].size), counts[0].to_numpy().astype(int))
    elif indexes := _having(data, "instance_dimension"):
        across = indexes[0].attrs["instance_dimension"]
        owners = indexes[0].to_numpy()
    elif dimensions:
        across = str(dimensions[0])
    else:
        yield _texts(ids[0])[0] if ids else None, {}
        return
    for number, name in enumerate(_texts(ids[0] if ids else data[across])):
        rows: Selection = {} if owners is None else {along: np.flatnonzero(owners == number)}
        yield name, {across: number, **rows}


def _blocks(data: "Dataset", time: "DataArray", station: str | None) -> Iterator[Block]:
    known = ~np.isnat(time.to_numpy())
    # Times that were stored as fractions of a day are a hair off the second.
    times = (time.to_numpy()[known] + np.timedelta64(500, "ms")).astype("M8[s]").astype("M8[us]")
    series = {str(name): own for name, own in data.data_vars.items() if own.dims == time.dims}
    flags = {name for name, own in series.items() if {"flag_values", "flag_masks"} & {*own.attrs}}
    for name, own in series.items():
        is_place = own.attrs.get("standard_name", name) in _PLACES
        is_index = "instance_dimension" in own.attrs
        if own.dtype.kind not in "iuf" or name in flags or is_place or is_index:
            continue
        ancillary = str(own.attrs.get("ancillary_variables", "")).split()
        codes = [_texts(series[each][known]) for each in ancillary if each in flags]
        yield Block(
            times=times,
            values=own.to_numpy()[known],
            flags=list(map(" ".join, zip(*codes, strict=True))) if codes else None,
            station=station,
            quantity=name,
            unit=own.attrs.get("units"),
            zone="UTC",
        )


def read_netcdf(blob: Blob, options: ReadOptions) -> Iterator[Sheet]:
    """A sheet for each station and variable."""
    data = _load(blob, options)
    time = _time(blob.name, data)
    blocks: list[Block] = []
    for station, selection in _stations(data, time):
        own = data.isel(selection)
        lone = [name for name, size in own.sizes.items() if size == 1 and name != time.dims[-1]]
        own = own.squeeze(lone)
        blocks += _blocks(own, own[time.name], station)
    if not blocks:
        raise ReadError(
            f"{blob.name}: no variable runs along time alone, or time and stations; from a grid, "
            "extract the cells first"
        )
    return (block.sheet(blob.name, "CF NetCDF") for block in blocks)
