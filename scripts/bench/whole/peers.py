"""The fast tools that a user would run instead of tctv, from in.npy to out.npy.

    peers.py NAME

Each imports only what it needs, since its start-up is timed.
"""
import subprocess
import sys
from collections.abc import Callable
from typing import TypeAlias

import numpy as np

Array: TypeAlias = np.ndarray


def linear(data: Array, axis: int = -1) -> Array:
    """Straight lines between the nearest observations along an axis."""
    data = np.moveaxis(data, axis, 0)
    ends = []
    for order in (range(len(data)), range(len(data))[::-1]):
        value, place = np.full(data.shape, np.nan, "f4"), np.zeros(data.shape, "f4")
        last = order[0]
        for i in order:
            seen = ~np.isnan(data[i])
            value[i] = np.where(seen, data[i], value[last])
            place[i] = np.where(seen, i, place[last])
            last = i
        ends += [value, place]
    before, start, after, end = ends
    steps = np.arange(len(data), dtype="f4").reshape(-1, *[1] * (data.ndim - 1))
    line = before + (steps - start) / np.maximum(end - start, 1) * (after - before)
    line = np.where(np.isnan(before), after, np.where(np.isnan(after), before, line))
    return np.moveaxis(line, 0, axis)


def mnf(data: Array, least: float = 2) -> Array:
    """The components above the noise, after each band is scaled by its own."""
    mean = data.mean((0, 1), dtype=float).astype("f4")
    flat = (data - mean).reshape(-1, data.shape[2])
    moments = (flat.T @ flat).astype(float) / len(flat)
    noise = 1 / np.sqrt(np.diag(np.linalg.inv(moments)))
    values, vectors = np.linalg.eigh(moments / np.outer(noise, noise))
    kept = vectors[:, values > least]
    into, back = (kept / noise[:, None]).astype("f4"), (kept.T * noise).astype("f4")
    return (flat @ into @ back).reshape(data.shape) + mean


def dineof(data: Array, rank: int = 6, rounds: int = 10) -> Array:
    """The iterated truncated SVD of pixels by slices, at one rank and with no cross-validation."""
    flat, mean = data.reshape(-1, data.shape[-1]), np.nanmean(data)
    gaps, z = np.isnan(flat), np.nan_to_num(flat - mean)
    for k in np.repeat(np.arange(1, rank + 1), rounds):
        vectors = np.linalg.eigh(z.T @ z)[1][:, -k:]
        np.copyto(z, z @ vectors @ vectors.T, where=gaps)
    return (z + mean).reshape(data.shape)


def gdal(data: Array) -> Array:
    from rasterio.fill import fillnodata

    slices = np.moveaxis(data.reshape(*data.shape[:2], -1), 2, 0)
    filled = [fillnodata(np.nan_to_num(s), (~np.isnan(s)).astype("u1"), 100) for s in slices]
    return np.stack(filled, 2).reshape(data.shape)


def nl_means(data: Array) -> Array:
    import cv2

    return cv2.fastNlMeansDenoising(data, None, 15, 5, 15)


def dctdnoiz(data: Array) -> Array:
    """On frames or views, and told the noise."""
    frames = data.reshape(*data.shape[:3], -1).transpose(3, 0, 1, 2)
    raw = f"-f rawvideo -pix_fmt rgb24 -s {data.shape[1]}x{data.shape[0]}"
    words = f"ffmpeg -v error {raw} -i - -vf dctdnoiz=sigma=15 {raw} -".split()
    done = subprocess.run(words, input=frames.tobytes(), stdout=subprocess.PIPE, check=True)
    filtered = np.frombuffer(done.stdout, "u1").reshape(frames.shape)
    return filtered.transpose(1, 2, 3, 0).reshape(data.shape)


def dwidenoise(data: Array) -> Array:
    import nibabel

    nibabel.save(nibabel.Nifti1Image(data, np.eye(4)), "in.nii")
    subprocess.run(["dwidenoise", "-quiet", "-force", "in.nii", "out.nii"], check=True)
    return np.asarray(nibabel.load("out.nii").dataobj)


PEERS: dict[str, Callable[[Array], Array]] = {
    "linear": linear,
    "linear between views": lambda data: linear(linear(data, -2)),
    "MNF": mnf,
    "DINEOF": dineof,
    "GDAL": gdal,
    "NL-means": nl_means,
    "dctdnoiz": dctdnoiz,
    "dwidenoise": dwidenoise,
}

if __name__ == "__main__":
    np.save("out.npy", PEERS[sys.argv[1]](np.load("in.npy")))
