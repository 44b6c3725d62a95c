import numpy as np
import pytest
import xarray as xr
from numpy.testing import assert_allclose, assert_array_equal
from support import command, scene, with_gaps

import tctv

DAYS = np.array([0, 1, 2, 3, 20, 21, 60, 61])


def series(longitudes=None):
    values = with_gaps(24, 36, 8)
    values[..., 4] = np.nan
    return xr.DataArray(
        values.transpose(2, 0, 1).copy(),
        dims=("time", "lat", "lon"),
        coords={
            "time": np.datetime64("2020-01-01", "ns") + DAYS * np.timedelta64(1, "D"),
            "lat": ("lat", np.linspace(46, 0, 24), {"units": "degrees_north"}),
            "lon": ("lon", np.arange(36.0) if longitudes is None else longitudes, {"units": "degrees_east"}),
        },
        name="sst",
        attrs={"units": "K", "history": "made up"},
    )


def as_the_command(given):
    """Checks that the array is recovered as its NetCDF file is, and returns the report."""
    given.to_netcdf("given.nc")
    theirs = command("complete", "given.nc", "-o", "result.nc", "--variable", given.name)
    result, report = tctv.complete(given, return_report=True)
    with xr.open_dataset("result.nc") as file:
        assert_allclose(result, file[given.name], rtol=1e-9)
    xr.testing.assert_identical(result.where(given.notnull()), given)
    assert report["kind"] == theirs["kind"]
    return report


def test_dates_are_read_as_in_a_file():
    assert as_the_command(series())["kind"] == "timeseries"
    assert not np.allclose(tctv.complete(series()), tctv.complete(series().drop_vars("time")))


def test_a_global_longitude_wraps_as_in_a_file():
    assert as_the_command(series(np.arange(0.0, 360, 10)))["wrap"] == [1]
    assert "wrap" not in as_the_command(series())


@pytest.mark.parametrize("dimension", ["wavelength", "band"])
def test_wavelengths_and_bad_bands_are_read_as_in_a_file(dimension):
    given = series().drop_vars("time").rename(time=dimension)
    plain = tctv.complete(given, bad_bands=[1])
    flags = np.arange(8) != 1
    given = given.assign_coords(wavelength=(dimension, 400 + 10 * DAYS, {"units": "nm"}), good_wavelengths=(dimension, flags.astype("u1")))
    assert as_the_command(given)["bad_bands"] == [1]
    assert not np.allclose(tctv.complete(given), plain, equal_nan=True)


def test_dates_of_another_calendar_or_class_count_too():
    other_calendar = xr.date_range("2020-03-01", periods=62, calendar="360_day", use_cftime=True)[DAYS]
    for dates in (other_calendar, series().time.dt.date.to_numpy()):
        assert_allclose(tctv.complete(series().assign_coords(time=dates)), tctv.complete(series()), rtol=1e-9)


def test_any_order_of_dimensions_and_those_of_length_one():
    expected = tctv.complete(series())
    for order in (("lon", "time", "lat"), ("lat", "lon", "time"), ("time", "depth", "lon", "lat")):
        given = (series().expand_dims("depth") if "depth" in order else series()).transpose(*order)
        result = tctv.complete(given, missing=given.isnull().to_numpy())
        assert result.dims == order
        assert_array_equal(result.squeeze().transpose(*expected.dims), expected)


def test_a_labelled_mask_is_matched_by_its_labels():
    given = series()
    land = (given.lon > 30) & (given.lat > 20)
    expected = tctv.complete(given, leave=land.transpose("lat", "lon").to_numpy())
    assert expected.isnull().any()
    for mask in (land, land.sortby("lat")):
        xr.testing.assert_identical(tctv.complete(given, leave=mask), expected)
    for mask in (land.assign_coords(lat=land.lat + 0.5), land.rename(lon="x")):
        with pytest.raises(tctv.TctvError) as caught:
            tctv.complete(given, leave=mask)
        assert caught.value.code == "SHAPE_MISMATCH"


def test_a_fill_value_that_xarray_has_not_applied_marks_gaps():
    truth = scene(24, 36, 3).transpose(2, 0, 1)
    stored = np.where(np.isnan(with_gaps(3, 24, 36)), -9999, 100 * truth).astype("i2")
    stored[:, :4] = -9999
    given = xr.DataArray(stored, dims=("band", "y", "x"), attrs={"_FillValue": np.int16(-9999), "scale_factor": 0.01})
    result = tctv.complete(given, leave=given.y < 4)
    assert (result.dtype, result.attrs) == (given.dtype, given.attrs)
    assert_array_equal(result[:, :4], -9999)
    assert np.abs(result[:, 6:] / 100 - truth[:, 6:]).max() < 2


def test_the_reports_arrays_have_the_datas_coordinates():
    given = series()
    _, report = tctv.complete(given, uncertainty=True, return_report=True)
    uncertainty = report["uncertainty"]
    assert (uncertainty.name, uncertainty.attrs) == ("uncertainty", {"units": "K"})
    xr.testing.assert_equal(uncertainty > 0, given.isnull())


def test_dimensions_that_say_nothing_get_the_files_warning_unless_axes_tells():
    given = xr.DataArray(with_gaps(24, 36, 8))
    with pytest.warns(tctv.TctvWarning, match="does not say which axes"):
        tctv.complete(given)
    result, report = tctv.complete(given, axes="rows,columns,bands", return_report=True)
    assert report["warnings"] == []
    assert_array_equal(result, tctv.complete(given.to_numpy()))


def test_a_dataset_is_refused():
    with pytest.raises(tctv.TctvError, match="Dataset"):
        tctv.complete(series().to_dataset())
