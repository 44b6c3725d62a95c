"""Fills gaps and removes outliers, noise and stripes in arrays and files.

The work is done by the tctv library, in one Node process that starts with the first call and ends with Python.
"""

from __future__ import annotations

from typing import Literal, TypeVar, Unpack, cast, overload

from numpy.typing import ArrayLike

from ._arrays import recover, with_masks
from ._call import call
from ._errors import TctvError, TctvWarning
from ._node import MANIFEST
from ._options import CompleteOptions, DenoiseOptions, FileOptions, Path, Progress, documents
from ._report import Report

__all__ = [
    "CompleteOptions",
    "DenoiseOptions",
    "FileOptions",
    "Progress",
    "Report",
    "TctvError",
    "TctvWarning",
    "complete",
    "denoise",
    "recover_file",
]
__version__: str = MANIFEST["version"]

Data = TypeVar("Data", bound=ArrayLike)


@overload
def complete(data: Data, *, return_report: Literal[False] = False, **options: Unpack[CompleteOptions]) -> Data: ...
@overload
def complete(data: Data, *, return_report: Literal[True], **options: Unpack[CompleteOptions]) -> tuple[Data, Report]: ...
@documents(CompleteOptions)
def complete(data: ArrayLike, *, return_report: bool = False, **options: Unpack[CompleteOptions]) -> ArrayLike | tuple[ArrayLike, Report]:
    """Fill the missing entries of an array. The observed ones come back exactly.

    Parameters
    ----------
    data : numpy.ndarray, numpy.ma.MaskedArray or xarray.DataArray
        Two or more axes of real numbers. NaN or the array's mask marks the gaps. It is not changed.
    return_report : bool
        Also return the report, a dict that says what was done.

    Returns
    -------
    The data filled, in its own class, type and order of axes; or that and the report.

    Raises
    ------
    TctvError
        For bad input and for any failure, with a stable `code`.

    Examples
    --------
    >>> filled = tctv.complete(cube, kind="hyperspectral")
    """
    return recover("complete", data, options, return_report)


@overload
def denoise(data: Data, *, return_report: Literal[False] = False, **options: Unpack[DenoiseOptions]) -> Data: ...
@overload
def denoise(data: Data, *, return_report: Literal[True], **options: Unpack[DenoiseOptions]) -> tuple[Data, Report]: ...
@documents(DenoiseOptions)
def denoise(data: ArrayLike, *, return_report: bool = False, **options: Unpack[DenoiseOptions]) -> ArrayLike | tuple[ArrayLike, Report]:
    """Remove outliers, noise and stripes from an array, and fill any gaps.

    Parameters
    ----------
    data : numpy.ndarray, numpy.ma.MaskedArray or xarray.DataArray
        Two or more axes of real numbers. NaN or the array's mask marks any gaps. It is not changed.
    return_report : bool
        Also return the report, a dict that says what was done. Its "outliers" holds what was taken off each.

    Returns
    -------
    The data cleaned, in its own class, type and order of axes; or that and the report.

    Raises
    ------
    TctvError
        For bad input and for any failure, with a stable `code`.

    Examples
    --------
    >>> clean, report = tctv.denoise(cube, effort="fast", return_report=True)
    """
    return recover("denoise", data, options, return_report)


@documents(FileOptions)
def recover_file(task: Literal["complete", "denoise"], input: Path, output: Path, **options: Unpack[FileOptions]) -> Report:
    """Recover a file of any size into another, in bounded memory, and keep its metadata.

    Parameters
    ----------
    task : "complete" or "denoise"
        What to do, as the function of that name would.
    input : path
        GeoTIFF, ENVI, NetCDF, HDF5, Zarr, NIfTI, NumPy, MATLAB, a picture, a video, CSV or a folder of pictures.
    output : path
        Its extension names the format. It appears only when it is whole.

    Returns
    -------
    The report, a dict that says what was done.

    Raises
    ------
    TctvError
        For bad input and for any failure, with a stable `code`.

    Examples
    --------
    >>> report = tctv.recover_file("complete", "in.nc", "out.nc", variable="sst")
    """
    return cast(Report, call(task, {**with_masks(options), "input": input, "output": output})["report"])
