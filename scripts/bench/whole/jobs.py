"""Makes and scores the whole jobs, in the current folder. The scenes are repeated to size.

    jobs.py write JOB   writes in.npy and truth.npy. JOB is JSON: a file, a shape, a kind and a damage
    jobs.py score       prints the PSNR of out.npy
    jobs.py dates FILE  writes a series of 300 dates as long.npy, and its entries as 75 in short.npy
"""
import json
import sys
from collections.abc import Callable, Sequence
from typing import TypeAlias

import cv2
import numpy as np
from numpy.random import Generator

Array: TypeAlias = np.ndarray
Shape = Sequence[int]
Damage = Callable[[Array, Generator], Array]


def smooth(shape: Shape, width: int, rng: Generator) -> Array:
    """A random field that varies over `width` entries along rows and columns."""
    coarse = rng.standard_normal((shape[0] // width + 2, shape[1] // width + 2, *shape[2:]), "f4")
    return cv2.resize(coarse, shape[1::-1], interpolation=cv2.INTER_CUBIC)


def noisy(truth: Array, deviation: Array | float, rng: Generator) -> Array:
    return truth + rng.standard_normal(truth.shape, "f4") * np.float32(deviation)


def detector(truth: Array, rng: Generator) -> Array:
    """Noise of a different strength in each band, and a gain for each column and band."""
    gains = rng.normal(1, 0.02, truth.shape[1:]).astype("f4")
    return noisy(truth * gains, truth.std((0, 1)) * rng.uniform(0.05, 0.3, truth.shape[2]), rng)


def rician(truth: Array, rng: Generator) -> Array:
    deviation = 0.08 * np.percentile(truth[..., 1:], 99.9)
    return np.hypot(noisy(truth, deviation, rng), noisy(0 * truth, deviation, rng))


def hide(where: Callable[[Shape, Generator], Array]) -> Damage:
    return lambda truth, rng: np.where(where(truth.shape, rng), np.float32("nan"), truth)


def lost_views(shape: Shape, _: Generator) -> Array:
    lost = np.ones(shape[-2:], bool)
    lost[::2, ::2] = False
    return lost


DAMAGES: dict[str, Damage] = {
    "elements": hide(lambda shape, rng: rng.random(shape[1:]) < 0.01),
    "gaps90": hide(lambda shape, rng: rng.random(shape, "f4") < 0.9),
    "clouds": hide(lambda shape, rng: smooth(shape, 40, rng) > 0.7),
    "voids": hide(lambda shape, rng: smooth(shape, 12, rng) > 1.9),
    "views": hide(lost_views),
    "detector": detector,
    "bytes": lambda truth, rng: noisy(truth, 15, rng).round().clip(0, 255).astype("u1"),
    "rician": rician,
}


def synthetic_cube(picture: Array, bands: int) -> Array:
    """Nine materials with smooth spectra, mixed by a photograph's channels and their products."""
    rng = np.random.default_rng(0)
    channels = picture / 255
    shares = np.dstack([channels, channels**2, channels * np.roll(channels, 1, 2)])
    spectra = np.stack([1 + 0.4 * smooth((1, bands), 12, rng)[0] for _ in range(9)])
    return noisy(1000 * shares @ spectra, 5, rng)


def read_scene(job: dict) -> Array:
    if job["file"].endswith(".png"):
        picture = cv2.imread(job["file"])[..., ::-1].astype("f4")
        if job["kind"] == "hyperspectral":
            return synthetic_cube(picture, job["shape"][2])
        return picture if len(job["shape"]) == 3 else picture.mean(2)
    stored = np.load(job["file"])
    scene = (stored if isinstance(stored, np.ndarray) else stored["truth"]).astype("f4")
    return scene[..., ~np.isnan(scene).any((0, 1))] if job["kind"] == "timeseries" else scene


def write(job: dict) -> None:
    scene = read_scene(job)
    shape = [wanted or own for wanted, own in zip(job["shape"], scene.shape, strict=False)]
    # A mirror would turn the parallax round.
    mode = "wrap" if job["kind"] == "lightfield" else "symmetric"
    margins = [(0, max(0, wanted - own)) for wanted, own in zip(shape, scene.shape, strict=False)]
    truth = np.pad(scene, margins, mode)[tuple(map(slice, shape))]
    np.save("truth.npy", truth)
    np.save("in.npy", DAMAGES[job["damage"]](truth, np.random.default_rng(1)))
    print(truth.size)


def score() -> None:
    """With the truth's range as the peak, and over the gaps alone where there are some."""
    truth, gaps = np.load("truth.npy"), np.isnan(np.load("in.npy"))
    misses = np.load("out.npy").astype("f4") - truth
    error = np.sqrt(np.mean(np.square(misses[gaps] if gaps.any() else misses), dtype=float))
    print(20 * np.log10(np.ptp(truth) / error))


def dates(file: str) -> None:
    given = np.load(file)
    series = np.log10(np.where(given["series_clouds"], np.nan, given["series"]))
    np.save("long.npy", series)
    np.save("short.npy", np.concatenate(np.split(series, 4, -1), 0))


if sys.argv[1] == "write":
    write(json.loads(sys.argv[2]))
elif sys.argv[1] == "dates":
    dates(sys.argv[2])
else:
    score()
