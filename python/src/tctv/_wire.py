"""Messages to and from Node. lib/python/wire.ts describes their form."""

import datetime
import json
import math
import os
import struct
from collections.abc import Iterable, Mapping
from io import RawIOBase
from typing import TypeAlias

import numpy as np
from numpy.typing import NDArray

from ._errors import TctvError

Array: TypeAlias = NDArray[np.generic]
Message: TypeAlias = dict[str, object]

SIGNATURE = b"tctv"
HEAD = struct.Struct("<4sI")


def as_numbers(array: Array, name: str) -> Array:
    """The array in a type that the library has, row-major. Dates and durations become days, since 1970."""
    if array.dtype.kind == "O" and all(isinstance(item, datetime.date) for item in array.flat):
        array = array.astype("datetime64[us]")
    kind, width = array.dtype.kind, array.dtype.itemsize
    if kind in "Mm":
        origin = np.datetime64("1970-01-01") if kind == "M" else np.timedelta64(0, "D")
        return np.asarray(np.divide(np.subtract(array, origin), np.timedelta64(1, "D")), order="C")
    if kind not in "biuf":
        advice = "Give their magnitude, or the two parts along one more axis" if kind == "c" else "Convert it with astype(float)"
        raise TctvError("INVALID_TENSOR", f"Expected real numbers in {name}, but its type is {array.dtype}. {advice}.")
    return np.asarray(array, dtype="u1" if kind == "b" else f"<{kind}{min(width, 8)}", order="C")


def _bytes_of(array: Array) -> memoryview:
    return array.reshape(-1).view(np.uint8).data


def encode(message: Mapping[str, object]) -> list[memoryview]:
    """The pieces to write. Arrays that are already in the right form are not copied."""
    arrays: list[memoryview] = []

    def plain(value: object, name: str) -> object:
        if isinstance(value, float) and not math.isfinite(value):
            return {"$number": json.dumps(value)}
        if value is None or isinstance(value, str | int | float):
            return value
        if isinstance(value, os.PathLike):
            return os.fsdecode(value)
        if isinstance(value, Mapping):
            return {str(key): plain(item, str(key)) for key, item in value.items()}
        if isinstance(value, datetime.date | datetime.timedelta):
            value = np.datetime64(value) if isinstance(value, datetime.date) else np.timedelta64(value)
        if hasattr(value, "__array__"):
            array = np.asarray(value)
            if array.dtype.kind == "U" or (array.ndim == 0 and array.dtype.kind == "b"):
                return array.tolist()
            array = as_numbers(array, name)
            if array.ndim == 0:
                return plain(array.item(), name)
            arrays.append(_bytes_of(array))
            return {"$array": array.dtype.name, "shape": array.shape}
        if isinstance(value, Iterable) and not isinstance(value, bytes):
            return [plain(item, name) for item in value]
        raise TctvError("INVALID_OPTION", f"Expected a number, a string, a list or an array for {name}, but received {value!r}.")

    text = json.dumps(plain(message, "")).encode()
    return [memoryview(HEAD.pack(SIGNATURE, len(text)) + text), *arrays]


def send(pipe: RawIOBase, pieces: Iterable[memoryview]) -> None:
    for piece in pieces:
        while piece:
            piece = piece[pipe.write(piece) :]


def _fill(pipe: RawIOBase, target: memoryview) -> None:
    while target:
        if not (count := pipe.readinto(target)):
            raise EOFError
        target = target[count:]


def receive(pipe: RawIOBase) -> Message:
    head = bytearray(HEAD.size)
    _fill(pipe, memoryview(head))
    signature, length = HEAD.unpack(head)
    if signature != SIGNATURE:
        raise ValueError(f"it printed {bytes(head)!r}, perhaps from a module that NODE_OPTIONS loads")
    text = bytearray(length)
    _fill(pipe, memoryview(text))

    def revive(fields: Message) -> object:
        match fields:
            case {"$array": str(dtype), "shape": list(shape)}:
                array = np.empty(shape, dtype)
                _fill(pipe, _bytes_of(array))
                return array
        return fields

    message: Message = json.loads(text, object_hook=revive)
    return message
