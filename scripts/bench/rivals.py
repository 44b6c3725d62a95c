"""The seconds that those of a field case's rivals take which Debian has. Prints JSON.

    rivals.py CASE

Each runs once, at one usual setting. The scores in field.json are each rival's best of several.
"""
import json
import sys
import time
from collections.abc import Callable

import cv2
import field
import numpy as np
from osgeo import gdal
from scipy import ndimage
from skimage import restoration

case = field.load(sys.argv[1])
data = case.data.astype("f4")
low, high = np.nanmin(data), np.nanmax(data)
unit = (data - low) / (high - low)
planes = [unit[(..., *index)].copy() for index in np.ndindex(data.shape[2:])]
holed = [plane for plane in planes if 0 < np.isnan(plane).mean() < 1]
picture = (255 * np.nan_to_num(unit)).astype("u1")
channels = {"channel_axis": -1} if data.ndim == 3 else {}


def fill_nodata() -> None:
    for plane in holed:
        raster = gdal.GetDriverByName("MEM").Create("", *plane.shape[::-1], 1, gdal.GDT_Float32)
        band = raster.GetRasterBand(1)
        band.SetNoDataValue(-1)
        band.WriteArray(np.nan_to_num(plane, nan=-1))
        gdal.FillNodata(band, None, max(plane.shape), 0)


def linear() -> None:
    for line in unit.reshape(-1, data.shape[-1]):
        seen = ~np.isnan(line)
        if seen.any() and not seen.all():
            np.interp(np.flatnonzero(~seen), np.flatnonzero(seen), line[seen])


def fsr() -> None:
    observed = ~np.isnan(data).reshape(*data.shape[:2], -1).any(axis=2)
    cv2.xphoto.inpaint(picture, observed.astype("u1"), picture.copy(), cv2.xphoto.INPAINT_FSR_FAST)


RIVALS: dict[str, Callable[[], object]] = {
    "GDAL": fill_nodata,
    "linear": linear,
    "biharmonic": lambda: [restoration.inpaint_biharmonic(np.nan_to_num(plane), np.isnan(plane))
                           for plane in holed],
    "FSR": fsr,
    "blur": lambda: ndimage.gaussian_filter(unit, (1, 1, 0)[: data.ndim]),
    "DCT": lambda: cv2.xphoto.dctDenoising(picture, picture.copy(), 20),
    "NL-means": lambda: restoration.denoise_nl_means(unit, h=0.05, **channels),
}


def seconds(work: Callable[[], object]) -> float:
    start = time.perf_counter()
    work()
    return time.perf_counter() - start


print(json.dumps({name: seconds(work) for name, work in RIVALS.items() if name in case.rivals}))
