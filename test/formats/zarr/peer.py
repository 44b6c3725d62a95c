"""zarr-python, of version 2 or 3, as the other party: `make FOLDER` writes stores, and `describe STORE...` prints what they hold."""

import itertools
import json
import sys
import warnings
from pathlib import Path

import numcodecs
import numpy as np
import zarr

warnings.simplefilter("ignore")
IS_3 = zarr.__version__.startswith("3")
SHAPE, CHUNKS = (11, 9, 5), (4, 6, 2)
PATTERN = (np.arange(np.prod(SHAPE)) * 37 % 101).reshape(SHAPE)


def cases_of_version_2():
    blosc = numcodecs.Blosc
    return {
        "raw": dict(compressor=None),
        "blosc": dict(compressor=blosc("zstd", 3, blosc.BITSHUFFLE)),
        "autoshuffle": dict(compressor=blosc("blosclz", 3, blosc.AUTOSHUFFLE)),
        "zstd": dict(compressor=numcodecs.Zstd(3)),
        "lz4": dict(compressor=numcodecs.LZ4()),
        "gzip": dict(compressor=numcodecs.GZip(4)),
        "zlib": dict(compressor=numcodecs.Zlib(4)),
        "fortran": dict(order="F"),
        "nested": dict(dimension_separator="/"),
        "big-endian": dict(dtype=">f8", compressor=None),
        "half": dict(dtype="f2"),
        "wide": dict(dtype="u8", fill_value=2**64 - 1),
        "delta": dict(dtype="i2", filters=[numcodecs.Delta("i2")]),
        "shuffle": dict(dtype="f8", filters=[numcodecs.Shuffle(4)]),
        "quantize": dict(filters=[numcodecs.Quantize(2, "f4")]),
        "scaled": dict(filters=[numcodecs.FixedScaleOffset(50, 2, "f4", "i2")]),
    }


def cases_of_version_3():
    codecs = zarr.codecs
    return {
        "default": {},
        "blosc": dict(compressors=codecs.BloscCodec(cname="lz4", shuffle="bitshuffle")),
        "checked": dict(compressors=[codecs.GzipCodec(), codecs.Crc32cCodec()]),
        "transposed": dict(filters=[codecs.TransposeCodec(order=(1, 2, 0))]),
        "big-endian": dict(dtype="i4", serializer=codecs.BytesCodec(endian="big")),
        "dotted": dict(chunk_key_encoding={"name": "v2", "separator": "."}),
        "half": dict(dtype="f2", fill_value=np.nan),
        "sharded": dict(shards=(8, 12, 4)),
        "index-first": dict(shards={"shape": (8, 6, 2), "index_location": "start"}),
    }


def make_datasets(folder):
    import xarray

    days = np.array(["2021-03-01", "2021-03-02", "2021-03-04", "2021-03-08", "2021-03-09"], "M8[ns]")
    sst = np.where(PATTERN % 7 == 0, np.nan, 270 + PATTERN / 4).transpose(2, 0, 1)
    dataset = xarray.Dataset(
        {"sst": (("time", "lat", "lon"), sst, {"units": "K", "odd": np.nan, "big": 2**63 - 1})},
        {"time": days, "lat": np.arange(11.0), "lon": np.arange(9.0), "name": ("lon", list("abcdefghi"))},
        {"title": "Cinq journées"},
    )
    dataset["depth"] = ("lat", "lon"), np.where(PATTERN[..., 0] < 9, np.nan, PATTERN[..., 0])
    packed = dict(chunks=(1, 8, 8), dtype="i2", scale_factor=0.25, add_offset=280.0, _FillValue=-999)
    for version in 2, 3:
        encoding = {"sst": packed, "depth": {"_FillValue": -9999.0}}
        dataset.to_zarr(folder / f"dataset-{version}.zarr", zarr_format=version, encoding=encoding)


def make_blosc(folder):
    """Chunks of several blocks, with a shorter last one, and with matches near and far."""
    values = np.resize(np.random.default_rng(1).integers(0, 99, 9000).repeat(2), (203, 197))
    values[90:95] = 7
    np.save(folder / "blosc.npy", values)
    for name, shuffle, dtype in itertools.product(["blosclz", "lz4", "zlib", "zstd"], range(3), ["u1", "i2", "f8"]):
        compressor = numcodecs.Blosc(name, 9, shuffle, 1 << 15)
        zarr.save_array(str(folder / f"blosc-{name}-{shuffle}-{dtype}.zarr"), values.astype(dtype), chunks=False, compressor=compressor)


def make(folder):
    for name, options in (cases_of_version_3() if IS_3 else cases_of_version_2()).items():
        create = zarr.create_array if IS_3 else zarr.create
        settings = {"shape": SHAPE, "chunks": CHUNKS, "dtype": "f4", **options}
        create(store=str(folder / f"array-{name}.zarr"), **settings)[:] = PATTERN
    if IS_3:
        make_datasets(folder)
    else:
        make_blosc(folder)


def numbers(values):
    return [None if np.isnan(value) else value for value in np.asarray(values, float).ravel().tolist()]


def describe(path):
    node = zarr.open(path, mode="r")
    if isinstance(node, zarr.Array):
        return {"dtype": node.dtype.name, "chunks": node.chunks, "data": numbers(node[:])}
    if not IS_3:
        return {name: numbers(array[...]) for name, array in zarr.open_consolidated(path, mode="r").arrays()}
    import xarray

    dataset = xarray.open_zarr(path, consolidated=True, chunks=None)
    described = {
        name: {
            "dims": array.dims,
            "attrs": repr(array.attrs),
            "encoding": [str(array.encoding.get(key)) for key in ("chunks", "dtype", "scale_factor", "_FillValue")],
            "data": numbers(array) if array.dtype.kind in "fiu" else array.values.astype(str).tolist(),
        }
        for name, array in dataset.variables.items()
    }
    return {**described, "attrs": dataset.attrs}


if sys.argv[1] == "make":
    make(Path(sys.argv[2]))
else:
    print(json.dumps([describe(path) for path in sys.argv[2:]]))
