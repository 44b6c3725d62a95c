import os
from pathlib import Path

import numpy as np
import pytest
from numpy.testing import assert_array_equal
from support import ENDLESS, by_command, child_pid, scattered, scene, with_gaps

import tctv


def test_paths_are_relative_to_pythons_folder_at_the_time():
    pid = child_pid()
    Path("später").mkdir()
    os.chdir("später")
    gaps = scattered((32, 40))
    np.save("mask.npy", gaps)
    expected = by_command("complete", scene(32, 40, 6), "--missing", "mask.npy")
    report = tctv.recover_file("complete", Path("given.npy"), "out.npy", missing=gaps, job=Path("job"), report="report.html")
    assert_array_equal(np.load("out.npy"), expected)
    assert_array_equal(tctv.complete(scene(32, 40, 6), missing=Path("mask.npy")), expected)
    assert report["job"] == {"folder": "job", "reused": 0} and Path("report.html").exists()
    assert child_pid() == pid


@pytest.mark.parametrize("name", ["a.tif", "a.nc", "a.zarr", "a.png"])
def test_the_wheel_carries_what_the_formats_need(name):
    np.save("given.npy", scene(32, 40, 3).astype("u1"))
    tctv.recover_file("complete", "given.npy", name, missing=scattered((32, 40)))
    tctv.recover_file("complete", name, "back.npy", missing=scattered((32, 40)))
    assert np.abs(np.load("back.npy") - scene(32, 40, 3)).mean() < 1


def test_the_environment_is_pythons_at_the_time(monkeypatch):
    child_pid()
    np.save("given.npy", with_gaps(32, 40, 3, 4))
    monkeypatch.setenv("PATH", os.getcwd())
    with pytest.raises(tctv.TctvError) as caught:
        tctv.recover_file("complete", "given.npy", "out.mp4")
    assert caught.value.code == "MISSING_TOOL"


def test_an_output_is_replaced_only_by_force():
    np.save("given.npy", with_gaps(32, 40))
    with pytest.raises(tctv.TctvError, match="force") as caught:
        tctv.recover_file("complete", "given.npy", "given.npy")
    assert caught.value.code == "OUTPUT_EXISTS" and "--" not in str(caught.value)
    tctv.recover_file("complete", "given.npy", "given.npy", force=True)
    assert np.isfinite(np.load("given.npy")).all()


def test_a_stopped_job_leaves_no_output_and_no_lock():
    def stop(progress):
        assert progress["tiles_done"] == 0
        raise KeyboardInterrupt

    np.save("given.npy", with_gaps(32, 40, 6))
    with pytest.raises(KeyboardInterrupt):
        tctv.recover_file("complete", "given.npy", "out.npy", job="job", on_progress=stop, **ENDLESS)
    assert sorted(os.listdir()) == ["given.npy", "job"]
    assert not list(Path("job").glob("*lock*"))
