import inspect
import pickle
import warnings

import numpy as np
import pytest
from numpy.testing import assert_array_equal
from support import by_command, scattered, scene, with_gaps

import tctv

SHAPE = (32, 40, 6)
GAPS = scattered(SHAPE)


@pytest.mark.parametrize("dtype", ["u1", ">i2", "i8", "f2", "f4", "f8"])
def test_a_type_comes_back_with_the_commands_numbers(dtype):
    given = scene(*SHAPE).astype(dtype)
    np.save("mask.npy", GAPS)
    result = tctv.complete(given, missing=GAPS)
    assert result.dtype == given.dtype
    assert_array_equal(result, by_command("complete", given, "--missing", "mask.npy"))


@pytest.mark.parametrize("dtype", ["?", "g"])
def test_a_type_that_the_library_lacks_comes_back(dtype):
    truth = (scene(*SHAPE) > 50).astype(dtype)
    result = tctv.complete(truth, missing=GAPS)
    assert result.dtype == truth.dtype
    assert np.abs(result.astype(float) - truth).mean() < 0.03


def test_any_layout_gives_the_same_numbers_and_is_not_written_to():
    given = with_gaps(*SHAPE)
    expected = tctv.complete(given)
    assert np.abs(expected - scene(*SHAPE)).max() < 1
    assert_array_equal(given, with_gaps(*SHAPE))
    frozen = np.frombuffer(b"." + given.tobytes(), offset=1).reshape(SHAPE)
    for other in (np.asfortranarray(given), given[::-1].copy()[::-1], given.repeat(2, axis=1)[:, ::2], frozen, given.tolist()):
        result = tctv.complete(other)
        assert_array_equal(result, expected)
        assert result.flags.writeable
    assert tctv.complete(np.asfortranarray(given)).flags.f_contiguous


def test_axes_names_another_order():
    given = with_gaps(*SHAPE)
    hole = np.zeros(SHAPE[:2], bool)
    hole[4:9, 20:23] = True
    expected = tctv.complete(given, missing=hole, kind="hyperspectral").transpose(2, 0, 1)
    first = given.transpose(2, 0, 1)
    for mask in (hole, hole[None], hole.tolist(), np.broadcast_to(hole, first.shape).ravel()):
        assert_array_equal(tctv.complete(first, missing=mask, axes="bands,rows,columns"), expected)


@pytest.mark.parametrize("dtype", ["u2", "f4"])
def test_a_masked_array_stays_masked_only_where_gaps_stay(dtype):
    land = np.zeros(SHAPE[:2], bool)
    land[:5] = True
    hidden = GAPS | land[..., None]
    given = np.ma.MaskedArray(np.where(hidden, 9999, scene(*SHAPE)).astype(dtype), hidden, fill_value=7)
    result = tctv.complete(given, leave=land)
    assert (result.dtype, result.fill_value) == (dtype, 7)
    assert_array_equal(result.mask, np.broadcast_to(land[..., None], SHAPE))
    assert_array_equal(result.data[:5], 9999)
    assert_array_equal(result.data[5:], tctv.complete(given.data, missing=hidden, leave=land)[5:])
    assert_array_equal(given.mask, hidden)


def test_integers_with_gaps_that_stay_become_floating_point_unless_nodata_marks_them():
    given = scene(*SHAPE).astype("i2")
    given[8:24, 8:24] = -1
    with pytest.warns(tctv.TctvWarning, match="int16 cannot mark"):
        assert np.isnan(tctv.complete(given, missing=given < 0, max_distance=2)[16, 16]).all()
    marked = tctv.complete(given, nodata=-1, max_distance=2)
    assert marked.dtype == "i2" and marked[16, 16, 0] == -1 and marked[8, 8, 0] > 0


def test_a_quality_band_keeps_its_bits():
    quality = (8 * GAPS + 1).astype("u2")
    assert_array_equal(tctv.complete(scene(*SHAPE), missing=quality, mask_bits=[3]), tctv.complete(with_gaps(*SHAPE)))


def test_dtype_overrides_the_type():
    result = tctv.complete(scene(*SHAPE).astype("u1"), missing=GAPS, dtype=np.float32)
    assert result.dtype == "f4" and (result % 1).any()
    with pytest.warns(tctv.TctvWarning, match="clamped"):
        assert tctv.complete(10 * with_gaps(*SHAPE), dtype="uint8").max() == 255


def test_denoising_reports_in_snake_case_with_the_outliers():
    spikes = scattered(SHAPE, 0.02)
    given = (scene(*SHAPE) + np.random.default_rng(2).normal(size=SHAPE) + 200 * spikes).astype("f4")
    clean, report = tctv.denoise(given, effort="fast", return_report=True)
    assert_array_equal(clean, by_command("denoise", given, "--effort", "fast", "--outliers", "outliers.npy"))
    assert_array_equal(report["outliers"], np.load("outliers.npy"))
    assert report["outlier_share"] == pytest.approx(spikes.mean(), rel=0.2)
    assert set(report) <= set(tctv.Report.__annotations__)


def test_the_uncertainty_is_in_the_report():
    _, report = tctv.complete(with_gaps(*SHAPE), uncertainty=True, return_report=True)
    assert_array_equal(report["uncertainty"] > 0, GAPS)
    assert report["estimated_error"] > 0


def test_options_may_be_numpy_values_dates_and_infinite():
    given = with_gaps(*SHAPE)
    days = np.array([0, 1, 2, 10, 30, 31])
    expected = by_command("complete", given, "--times", ",".join(map(str, days)), "--range", "20,inf")
    dates = np.datetime64("1970-01-01") + days
    for times in (days, dates, dates.tolist()):
        assert_array_equal(tctv.complete(given, times=times, range=(np.float32(20), np.inf), threads=np.int64(1), kind=None), expected)
    _, report = tctv.denoise(given, model="tctv", lambda_=0.1, transform=[np.eye(6)], directions=range(2), return_report=True)
    assert (report["transform"], report["directions"]) == ("matrices", [0, 1])


@pytest.mark.parametrize(
    ("data", "options", "code", "words"),
    [
        (np.ones((4, 4), complex), {}, "INVALID_TENSOR", "magnitude"),
        (np.array([["a"]]), {}, "INVALID_TENSOR", "real numbers"),
        ([[1, 2], [3]], {}, "INVALID_TENSOR", "an array"),
        (np.ones(5), {}, "INVALID_TENSOR", "two or more"),
        (np.ones((0, 5)), {}, "INVALID_TENSOR", "two or more"),
        (3.0, {}, "INVALID_TENSOR", "two or more"),
        (np.full((4, 4), np.nan), {}, "NOTHING_OBSERVED", ""),
        (with_gaps(8, 8), {"max_iteration": 3}, "UNKNOWN_OPTION", 'no option "max_iteration". Did you mean "max_iterations"'),
        (with_gaps(8, 8), {"max_iterations": -1}, "INVALID_OPTION", "for max_iterations,"),
        (with_gaps(8, 8), {"missing": np.ones((8, 9))}, "SHAPE_MISMATCH", "8 × 9"),
        (with_gaps(8, 8), {"kind": object()}, "INVALID_OPTION", "for kind"),
        (with_gaps(8, 8), {"dtype": "nonsense"}, "INVALID_OPTION", "dtype"),
        (with_gaps(8, 8), {"on_progress": 1}, "INVALID_OPTION", "on_progress"),
        (with_gaps(8, 8), {"uncertainty": True}, "INVALID_OPTION", "return_report"),
    ],
)
def test_bad_input_is_an_error_with_a_code(data, options, code, words):
    with pytest.raises(tctv.TctvError, match=words or None) as caught:
        tctv.complete(data, **options)
    copy = pickle.loads(pickle.dumps(caught.value))
    assert (copy.code, str(copy)) == (code, str(caught.value))


def test_a_warning_points_at_the_caller_and_speaks_python():
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        _, report = tctv.complete(with_gaps(3, 40, 40), return_report=True)
    assert [str(warning.message) for warning in caught] == report["warnings"]
    assert (caught[0].category, caught[0].filename) == (tctv.TctvWarning, __file__)
    assert 'axes="bands,rows,columns"' in report["warnings"][0]


@pytest.mark.parametrize("function", [tctv.complete, tctv.denoise, tctv.recover_file])
def test_every_parameter_has_a_hint_and_a_description(function):
    parameters = inspect.signature(function).parameters
    assert "max_iterations" in parameters
    for name, parameter in parameters.items():
        assert parameter.annotation is not parameter.empty
        assert f"\n{name}" in function.__doc__
