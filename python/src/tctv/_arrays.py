"""Takes an array apart for the library, and gives the result the same form."""

from collections.abc import Callable, Mapping
from typing import cast

import numpy as np
from numpy.typing import ArrayLike

from ._call import call
from ._errors import TctvError
from ._labels import aligned, is_labelled, labelled_like, labels_of
from ._options import MASKS
from ._report import Report
from ._wire import Array, Message, as_numbers

# NumPy 1 has no type hints for it.
_MaskedArray: Callable[..., Array] = np.ma.MaskedArray


def _as_array(data: object, name: str) -> Array:
    try:
        array: Array = np.atleast_1d(np.asarray(data))
    except (TypeError, ValueError) as cause:
        raise TctvError("INVALID_TENSOR", f"Expected an array for {name}, but received a {type(data).__name__}: {cause}") from cause
    if array.dtype.kind in "Mm":
        raise TctvError("INVALID_TENSOR", f"Expected real numbers in {name}, but its type is {array.dtype}. Convert it with astype(float).")
    return array


def with_masks(options: Mapping[str, object], data: object = None) -> Message:
    """The options, with each mask that is a nested list or has labels as a plain array."""
    plain = dict(options)
    for name in MASKS:
        mask = options.get(name)
        if is_labelled(mask) and is_labelled(data):
            plain[name] = aligned(mask, data, name)
        elif isinstance(mask, list | tuple):
            plain[name] = _as_array(mask, name)
    return plain


def _laid_out_like(original: Array, values: Array, order: list[int], dtype: np.dtype[np.generic]) -> Array:
    values = values.transpose(np.argsort(order).tolist()).reshape(original.shape)
    if values.dtype == dtype and values.strides == original.strides:
        return values
    result = np.empty_like(original, dtype=dtype)
    np.copyto(result, values, casting="unsafe")
    return result


def recover(task: str, data: object, options: Mapping[str, object], return_report: bool) -> ArrayLike | tuple[ArrayLike, Report]:
    if options.get("uncertainty") and not return_report:
        raise TctvError("INVALID_OPTION", "The uncertainty comes back in the report. Add return_report=True.")
    original = _as_array(data, "the data")
    numbers = as_numbers(original, "the data")
    own = numbers.dtype
    masked = data if isinstance(data, np.ma.MaskedArray) else None
    if masked is not None or own == np.float16:
        numbers = numbers.astype(np.float32 if own == np.float32 else np.float64)
        np.copyto(numbers, np.nan, where=masked is not None and masked.mask)
    given: Message = {"data": numbers, "dtype": own.name, "isMasked": masked is not None, "wantsLayers": bool(return_report)}
    if is_labelled(data):
        given["labels"] = labels_of(data)

    answer = call(task, with_masks(options, data), given, depth=4)
    arrays, order, report = cast(dict[str, Array], answer), cast(list[int], answer["order"]), cast(Message, answer["report"])

    def restored(name: str, dtype: np.dtype[np.generic] | None = None) -> Array:
        return _laid_out_like(original, arrays[name], order, arrays[name].dtype if dtype is None else dtype)

    keeps_type = options.get("dtype") is None and arrays["data"].dtype == own
    result = restored("data", original.dtype if keeps_type else None)
    for layer in {"outliers", "uncertainty"} & arrays.keys():
        report[layer] = labelled_like(data, restored(layer), layer) if is_labelled(data) else restored(layer)
    if masked is not None:
        gaps = restored("gaps").astype(bool) if "gaps" in arrays else np.isnan(result)
        if keeps_type:
            np.copyto(result, original, where=gaps)
        result = _MaskedArray(result, gaps, fill_value=masked.fill_value if keeps_type else None, hard_mask=masked.hardmask)
    whole = labelled_like(data, result) if is_labelled(data) else result
    return (whole, cast(Report, report)) if return_report else whole
