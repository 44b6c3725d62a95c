"""What a user would otherwise reach for, on one case, or OpenBLAS's sgemm rate. Prints JSON.

    others.py CASE | sgemm
"""
import json
import sys
import time
from collections.abc import Callable
from types import SimpleNamespace

import numpy as np


def timed(work: Callable[[], np.ndarray]) -> tuple[np.ndarray, float]:
    start = time.perf_counter()
    result = work()
    return result, time.perf_counter() - start


def sgemm_rate(side: int = 2048) -> float:
    a = np.random.default_rng(0).random((side, side), dtype="f4")
    return 2 * side**3 / min(timed(lambda: a @ a)[1] for _ in range(6))


def tools(case: SimpleNamespace) -> dict[str, Callable[[], np.ndarray]]:
    import cv2
    from scipy import ndimage
    from skimage import restoration

    def by_slice(repair: Callable[[tuple], np.ndarray]) -> np.ndarray:
        result = np.empty(case.data.shape)
        for index in np.ndindex(case.data.shape[2:]):
            result[(..., *index)] = repair((..., *index))
        return result

    def telea(at: tuple) -> np.ndarray:  # its floating-point path assumes the range of 8 bits
        gaps = (~case.observed[at]).astype("u1")
        return cv2.inpaint((255 * case.data[at]).astype("f4"), gaps, 3, cv2.INPAINT_TELEA) / 255

    if case.observed is not None:
        return {
            "biharmonic": lambda: by_slice(
                lambda at: restoration.inpaint_biharmonic(case.data[at], ~case.observed[at])),
            "OpenCV": lambda: by_slice(telea),
        }
    window = [3 if axis in case.directions else 1 for axis in range(case.data.ndim)]
    return {
        "median": lambda: ndimage.median_filter(case.data, window),
        "TV": lambda: by_slice(lambda at: restoration.denoise_tv_chambolle(case.data[at], 0.3)),
    }


def compare(name: str) -> dict[str, dict[str, float]]:
    import cases

    case = cases.load(name)
    runs = {tool: timed(work) for tool, work in tools(case).items()}
    return {tool: {"psnr": cases.psnr(result, case.truth), "seconds": seconds}
            for tool, (result, seconds) in runs.items()}


print(json.dumps(sgemm_rate() if sys.argv[1] == "sgemm" else compare(sys.argv[1])))
