"""An xarray.DataArray in the terms of NetCDF. What its names and coordinates mean is the library's to say."""

from __future__ import annotations

import contextlib
import datetime
import sys
from collections.abc import Hashable, Mapping
from typing import TYPE_CHECKING, TypeGuard

import numpy as np

from ._errors import TctvError
from ._wire import Array, Message

if TYPE_CHECKING:
    from xarray import DataArray

# xarray applies these only as it opens a file, and may leave a range that is in the file's units.
UNAPPLIED = {"scale_factor", "add_offset", "valid_range", "valid_min", "valid_max", "_Unsigned"}


def is_labelled(value: object) -> TypeGuard[DataArray]:
    xarray = sys.modules.get("xarray")
    return xarray is not None and isinstance(value, xarray.DataArray)


def _attributes(attributes: Mapping[Hashable, object]) -> Message:
    """Those that NetCDF could hold: text, and lists of numbers."""
    kept: Message = {}
    for name, value in attributes.items():
        if isinstance(value, str):
            kept[str(name)] = value
            continue
        with contextlib.suppress(ValueError):
            if (numbers := np.asarray(value)).dtype.kind in "iuf":
                kept[str(name)] = numbers.ravel().tolist()
    return kept


def _coordinate(name: Hashable, coordinate: DataArray) -> Message | None:
    values, attributes = coordinate.to_numpy(), _attributes(coordinate.attrs)
    if values.dtype.kind == "O" and all(isinstance(date, datetime.date) for date in values.flat):
        values = values.astype("datetime64[us]")
    is_dated = values.dtype.kind == "M"
    if values.dtype.kind == "O" and all(hasattr(date, "calendar") for date in values.flat):
        # cftime's dates, which NumPy cannot hold.
        origin = {"year": 1970, "month": 1, "day": 1, "hour": 0, "minute": 0, "second": 0, "microsecond": 0}
        values, is_dated = np.array([(date - date.replace(**origin)).total_seconds() / 86400 for date in values.flat]), True
    if values.dtype.kind not in "biufMm":
        return None
    if is_dated:
        attributes.update(units="days since 1970-01-01", calendar="proleptic_gregorian")
    return {"name": str(name), "dimensions": [str(dim) for dim in coordinate.dims], "attributes": attributes, "values": values.reshape(-1)}


def labels_of(array: DataArray) -> Message:
    coordinates = [_coordinate(name, coordinate) for name, coordinate in array.coords.items() if coordinate.ndim == 1]
    return {
        "name": "the data" if array.name is None or array.name in array.coords else str(array.name),
        "dimensions": [str(dim) for dim in array.dims],
        "attributes": {name: value for name, value in _attributes(array.attrs).items() if name not in UNAPPLIED},
        "coordinates": [coordinate for coordinate in coordinates if coordinate],
    }


def aligned(mask: DataArray, data: DataArray, name: str) -> Array:
    """A mask's values, with the data's dimensions and in the order of the data's coordinates."""
    if strange := [dim for dim in mask.dims if dim not in data.dims]:
        raise TctvError("SHAPE_MISMATCH", f"{name} has the dimension {strange[0]!r}, which the data lacks. Rename it, or select one step.")
    for dim in mask.dims:
        if dim in mask.indexes and dim in data.indexes and not mask.indexes[dim].equals(data.indexes[dim]):
            try:
                mask = mask.sel({dim: data.indexes[dim]})
            except Exception as cause:
                raise TctvError(
                    "SHAPE_MISMATCH", f"{name} has other coordinates along {dim!r} than the data. Resample it, as reindex_like does."
                ) from cause
    return np.asarray(mask.expand_dims([dim for dim in data.dims if dim not in mask.dims]).transpose(*data.dims))


def labelled_like(data: DataArray, values: Array, layer: str | None = None) -> DataArray:
    """The values with the data's labels. A layer, such as the outliers, shares only its coordinates and units."""
    result = data.copy(data=values)
    if layer:
        result.name, result.encoding = layer, {}
        result.attrs = {name: value for name, value in data.attrs.items() if name in ("units", "grid_mapping")}
    return result
