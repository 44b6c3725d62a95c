"""The options' types and documentation. The library checks their values. test/python/wheel.test.ts checks the names."""

from __future__ import annotations

import inspect
import os
import textwrap
import threading
from collections.abc import Callable, Iterable, Sequence
from typing import Annotated, Literal, NotRequired, TypeAlias, TypedDict, TypeVar, get_args, get_type_hints

from numpy.typing import ArrayLike, DTypeLike

MASKS = ("observed", "missing", "leave")

Path: TypeAlias = str | os.PathLike[str]
Kind: TypeAlias = Literal["image", "hyperspectral", "volume", "video", "lightfield", "timeseries", "generic"]


class Progress(TypedDict):
    """What `on_progress` is called with. Only `recover_file` tells of tiles and of the time left."""

    fraction: float
    iteration: int
    residual: float
    tiles: NotRequired[int]
    tiles_done: NotRequired[int]
    seconds_left: NotRequired[float]


class Options(TypedDict, total=False):
    """The options that all three functions share. None stands for an option's default."""

    observed: Annotated[
        ArrayLike | Path | None,
        "True where an entry was observed: an array or a file, of the data's shape or of its rows and columns. "
        "A DataArray is matched by its labels. Give this or `missing`. By default, all that is not NaN or masked.",
    ]
    missing: Annotated[ArrayLike | Path | None, "Like `observed`, but true where an entry is missing. NaN is missing regardless."]
    mask_bits: Annotated[Iterable[int] | None, "Reads the mask as a quality band: true where any of these bits is set. 0 is the lowest."]
    mask_values: Annotated[Iterable[float] | None, "Reads the mask as a map of classes: true where it holds one of these values."]
    grow: Annotated[float | None, "Whatever lies within this many pixels of a gap, in the same slice, is a gap too. By default 0."]
    nodata: Annotated[float | None, "The number that marks a missing entry."]
    leave: Annotated[
        ArrayLike | Path | None,
        "A mask of what is no part of the scene, such as land. It is never used, and comes back as it came. "
        '"unobserved" stands for the pixels that are missing in every slice, and "outside" for those of them that join the border.',
    ]
    bad_bands: Annotated[
        Iterable[int] | Literal["none"] | None,
        'Bands, counted from 0, that are never used and come back as they came. By default the file\'s list; [] or "none" uses all.',
    ]
    wavelengths: Annotated[ArrayLike | None, "A number for each band, in any order. By default the data's own, else even steps."]
    times: Annotated[ArrayLike | None, "A number or a date for each step of a time series. By default the data's own, else even steps."]
    period: Annotated[
        float | None,
        "The length of a series' cycle, in the units of `times` (days, for dates), else in steps. 0 is none. By default it is found.",
    ]
    wrap: Annotated[Iterable[int] | None, "Axes whose two ends are neighbours. By default, the longitude of a global grid."]
    scale: Annotated[
        Literal["linear", "log"] | None,
        "Where recovery works; results are in the data's units. By default, the one that fills held-out entries better.",
    ]
    max_distance: Annotated[float | None, "A gap farther than this from every observed entry, in entries, stays a gap."]
    range: Annotated[
        Sequence[float] | None,
        "(low, high): bounds on every value that is changed. Either may be infinite. "
        "By default, a floor or ceiling on which many observations lie.",
    ]
    effort: Annotated[
        Literal["fast", "normal", "best"] | None,
        '"fast" is about as quick as the simplest tools. "best" may take ten times as long as "normal", the default.',
    ]
    kind: Annotated[Kind | None, "What the axes mean. By default it is guessed from the labels and the shape; the report tells."]
    axes: Annotated[
        str | Sequence[str | int] | None,
        'The order of the data\'s axes, such as "bands,rows,columns". The result keeps it, while `directions`, `wrap` and the report '
        "count axes in tctv's order. By default the labels tell, or else rows and columns come first.",
    ]
    directions: Annotated[Iterable[int] | None, "The axes along which the data is smooth. By default, those of the kind."]
    dtype: Annotated[DTypeLike | None, "The result's number type, to which values are rounded and clamped. By default, the data's."]
    model: Annotated[
        Literal["adaptive", "tctv", "tnn", "tnn-tv"] | None,
        '"adaptive", the default, learns from the data. "tctv" is the paper\'s model, "tnn" the tensor nuclear norm alone, '
        'and "tnn-tv" adds total variation to that.',
    ]
    tiled: Annotated[bool | None, "Lets the models other than the adaptive one be cut into tiles, which bounds their memory."]
    transform: Annotated[
        Literal["dft", "dct"] | Sequence[ArrayLike | Path] | None,
        'The transform along the trailing axes, or an orthogonal matrix for each. By default "dft"; the adaptive model learns its own.',
    ]
    alpha: Annotated[float | None, 'The weight of total variation in "tnn-tv".']
    tolerance: Annotated[float | None, "The relative residual at which to stop. The default depends on the model."]
    max_iterations: Annotated[int | None, "The most iterations to run. Reaching it is a status in the report, not an error."]
    precision: Annotated[Literal["single", "double"] | None, 'Of the arithmetic. By default "single", where the tolerance allows.']
    schedule: Annotated[Literal["fast", "paper"] | None, '"paper" follows the paper\'s iteration. By default "fast".']
    threads: Annotated[int | None, "The most threads to use. It never changes the result. By default, all the cores."]
    memory: Annotated[float | None, "A cap in bytes on the Node process. By default, half of the memory that it may use."]
    progress: Annotated[bool | None, "Shows a bar. By default in a terminal or a notebook, from the main thread, without `on_progress`."]
    on_progress: Annotated[
        Callable[[Progress], object] | None,
        "Called in the caller's thread with a dict of fraction, iteration and residual. What it raises stops the work, and is raised.",
    ]
    signal: Annotated[threading.Event | None, "Setting it, from any thread, stops the work and raises concurrent.futures.CancelledError."]


class CompleteOptions(Options, total=False):
    """The options of `complete`."""

    uncertainty: Annotated[bool | None, 'Adds "uncertainty" to the report: the error to expect of each entry, and zero where observed.']


class DenoiseOptions(Options, total=False):
    """The options of `denoise`."""

    noise: Annotated[float | None, "The standard deviation of the noise, in the data's units. By default it is measured."]
    remove: Annotated[
        Iterable[Literal["noise", "outliers", "stripes"]] | None,
        "The kinds of damage to remove; the others are not touched. By default, all that are found.",
    ]
    lambda_: Annotated[float | None, "The weight of the outliers: the larger, the fewer are found. By default the model chooses."]


class FileOptions(DenoiseOptions, total=False):
    """The options of `recover_file`."""

    variable: Annotated[str | None, "The array to take from a file that holds several, or the bands to take from a folder."]
    mask_variable: Annotated[str | None, "The same for the mask's file, which may be the input."]
    outliers: Annotated[Path | None, 'For "denoise": a file for the outliers that were found.']
    uncertainty: Annotated[Path | None, 'For "complete": a file for the error to expect of each entry.']
    report: Annotated[Path | None, "An HTML file that shows what was done."]
    force: Annotated[bool | None, "Replaces outputs that exist. By default they are refused."]
    job: Annotated[Path | None, "A folder that keeps each finished tile, so that the same call resumes."]
    redis: Annotated[str | None, "The URL of a Redis server through which `tctv worker` processes solve the tiles."]
    allow_remote: Annotated[bool | None, "Lets paths be URLs, such as s3://bucket/key. By default they are refused."]
    on_warning: Annotated[Callable[[str], object] | None, "Called with each warning that should not wait for the report."]


Function = TypeVar("Function", bound=Callable[..., object])


def documents(options: type) -> Callable[[Function], Function]:
    """Spells `**options` out in a function's signature and docstring, for `help` and for completion in a notebook."""

    def decorate(function: Function) -> Function:
        signature = inspect.signature(function)
        parameters = list(signature.parameters.values())[:-1]
        lines = ["", "", "Other Parameters", "----------------"]
        for name, hint in get_type_hints(options, include_extras=True).items():
            # As it is written above. NumPy's aliases would each expand to several lines.
            annotation = options.__annotations__[name].__forward_arg__.removeprefix("Annotated[").partition(" | None")[0]
            text = get_args(hint)[1]
            parameters.append(inspect.Parameter(name, inspect.Parameter.KEYWORD_ONLY, default=None, annotation=f"{annotation} | None"))
            lines += [f"{name} : {annotation}", textwrap.fill(text, 88, initial_indent="    ", subsequent_indent="    ")]
        function.__doc__ = inspect.cleandoc(function.__doc__ or "") + "\n".join(lines)
        vars(function)["__signature__"] = signature.replace(parameters=parameters)
        return function

    return decorate
