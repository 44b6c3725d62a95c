"""Uses the wheel as a user of Windows would. scripts/check-windows.sh runs it beside the files of windows-jobs.js."""

import threading
from concurrent.futures import CancelledError, ThreadPoolExecutor

import numpy as np

import tctv

gaps = np.load("gaps.npy")
tctv.recover_file("complete", "gaps.npy", "fillé.npy")
with ThreadPoolExecutor() as pool:
    for filled in pool.map(tctv.complete, [gaps] * 3):
        assert np.array_equal(filled, np.load("fillé.npy"))

stop = threading.Event()
try:
    tctv.complete(gaps, model="tctv", tolerance=1e-300, max_iterations=10**9, signal=stop, on_progress=lambda _: stop.set())
except CancelledError:
    print("windows: the wheel works")
else:
    raise AssertionError("The call was not stopped.")
