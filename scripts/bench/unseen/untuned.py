"""Cases to which no constant of tctv was fitted. Writes each one's input and truth, and prints its rivals' scores.

    untuned.py [SCENES]

The photographs come with scikit-image. The cubes and series are in the folder SCENES. Each rival gets
the best of a few settings, chosen with the truth.
"""
import json
import sys
from collections.abc import Callable, Iterator
from pathlib import Path
from typing import TypeAlias

import cv2
import numpy as np
import peers
import skimage
from scipy import ndimage
from skimage import io, restoration

Array: TypeAlias = np.ndarray
Rivals: TypeAlias = dict[str, list[Array]]

PHOTOGRAPHS = ["chelsea.png", "rocket.jpg", "ihc.png", "coins.png", "motorcycle_left.png", "retina.jpg"]
SIDE = 256

random = np.random.default_rng(27)


def blobs(shape: tuple[int, ...], widths: tuple[int, ...], share: float) -> Array:
    field = ndimage.gaussian_filter(random.normal(size=shape), widths)
    return field > np.quantile(field, 1 - share)


def channels_of(picture: Array) -> dict[str, int]:
    return {"channel_axis": -1} if picture.ndim == 3 else {}


def into(picture: Array, work: Callable[[Array, Array], object]) -> Array:
    """OpenCV's xphoto writes bytes into its second argument."""
    given = np.nan_to_num(picture).clip(0, 255).round().astype("u1")
    result = given.copy()
    work(given, result)
    return result


def dct(picture: Array, deviation: int) -> Array:
    return into(picture, lambda given, result: cv2.xphoto.dctDenoising(given, result, deviation, 8))


def picture_filters(picture: Array) -> Rivals:
    return {
        "NL-means": [restoration.denoise_nl_means(picture, 5, 6, h, sigma=20, **channels_of(picture)) for h in (8, 12, 16)],
        "DCT": [dct(picture, deviation) for deviation in (15, 20, 25)],
    }


def picture_fills(picture: Array) -> Rivals:
    gaps = np.isnan(picture).reshape(SIDE, SIDE, -1).any(2)
    seen = (~gaps).astype("u1")
    return {
        "GDAL": [peers.gdal(picture)],
        "biharmonic": [restoration.inpaint_biharmonic(np.nan_to_num(picture), gaps, **channels_of(picture))],
        "FSR": [into(picture, lambda given, result: cv2.xphoto.inpaint(given, seen, result, cv2.xphoto.INPAINT_FSR_FAST))],
    }


def cube_filters(cube: Array) -> Rivals:
    return {"MNF": [peers.mnf(cube, least) for least in (1.3, 1.6, 2, 3, 5)]}


def cube_fills(cube: Array) -> Rivals:
    gaps = np.isnan(cube)
    known = np.dstack([cube[..., ~gaps.any((0, 1))], np.ones(cube.shape[:2])])
    whole = ~gaps.any(2)
    regressed = known @ np.linalg.lstsq(known[whole], cube[whole], rcond=None)[0]
    return {"regression": [regressed], "linear": [peers.linear(cube)]}


def series_fills(series: Array) -> Rivals:
    return {
        "GDAL": [peers.gdal(series)],
        "linear": [peers.linear(series)],
        "DINEOF": [peers.dineof(series, rank, 20) for rank in (2, 4, 6, 9, 12)],
    }


def cases(scenes: Path | None) -> Iterator[tuple[str, str, Array, Array, Callable[[Array], Rivals]]]:
    """Each with its name, kind, truth, input and rivals."""
    for file in PHOTOGRAPHS:
        whole = io.imread(Path(skimage.__file__).parent / "data" / file).astype("f4")
        top, left = ((side - SIDE) // 2 for side in whole.shape[:2])
        truth, name = whole[top : top + SIDE, left : left + SIDE], Path(file).stem.split("_")[0]
        holes = blobs((SIDE, SIDE), (4, 4), 0.08).reshape(SIDE, SIDE, *[1] * (truth.ndim - 2))
        noisy = (truth + random.normal(0, 20, truth.shape)).clip(0, 255).round()
        yield f"{name}-noise", "image", truth, noisy, picture_filters
        yield f"{name}-holes", "image", truth, np.where(holes, np.nan, truth), picture_fills
    if scenes is None:
        return
    for name in ("tanks", "oblique"):
        truth = np.load(scenes / f"{name}.npz")["cube"].astype("f4")
        bands = truth.shape[2]
        noise = 0.03 * np.ptp(truth) * random.uniform(0.5, 1.5, bands) * random.normal(size=truth.shape)
        patch = blobs(truth.shape[:2], (6, 6), 0.25)[..., None] & (abs(np.arange(bands) / bands - 0.3) < 0.1)
        yield f"{name}-noise", "hyperspectral", truth, truth + noise, cube_filters
        yield f"{name}-patch", "hyperspectral", truth, np.where(patch, np.nan, truth), cube_fills
    for name, variable in (("modis", "ndvi"), ("era5", "noon")):
        truth = np.load(scenes / f"{name}.npz")[variable].astype("f4")
        clouds = blobs(truth.shape, (6, 6, 0), 0.3)
        yield f"{name}-clouds", "timeseries", truth, np.where(clouds, np.nan, truth), series_fills


def psnr(result: Array, truth: Array, data: Array) -> float:
    gaps = np.isnan(data)
    misses = (result - truth)[gaps] if gaps.any() else result - truth
    return float(20 * np.log10(np.ptp(truth) / np.sqrt(np.mean(np.square(misses, dtype=float)))))


listed = []
for name, kind, truth, data, rivals_on in cases(Path(sys.argv[1]) if len(sys.argv) > 1 else None):
    given = data.astype("f4")
    np.save(f"{name}.input.npy", given)
    np.save(f"{name}.truth.npy", truth)
    rivals = {rival: max(psnr(result, truth, given) for result in results) for rival, results in rivals_on(given).items()}
    listed.append({"name": name, "kind": kind, "task": "complete" if np.isnan(given).any() else "denoise", "rivals": rivals})
print(json.dumps(listed))
