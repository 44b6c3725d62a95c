"""The type of a report. test/python/wheel.test.ts checks that its keys are the library's."""

from typing import Literal, NotRequired, TypedDict

import numpy as np
from numpy.typing import NDArray

from ._options import Kind


class Method(TypedDict):
    name: str
    seconds: float
    weight: NotRequired[float]


class Job(TypedDict):
    folder: str
    reused: int


class Report(TypedDict, total=False):
    """What a recovery did: the library's report, in snake case. For a DataArray, the two arrays are DataArrays too."""

    version: int
    task: Literal["complete", "denoise"]
    status: Literal["converged", "max-iterations"]
    iterations: int
    seconds: float
    shape: list[int]
    model: str
    kind: Kind
    directions: list[int]
    transform: str
    scale: str
    bad_bands: list[int]
    wrap: list[int]
    precision: str
    schedule: str
    threads: int
    tiles: int
    residual: float
    tolerance: float
    residuals: list[float]
    phases: dict[str, float]
    flops: float
    methods: list[Method]
    estimated_error: float
    noise_level: float
    noise_removed: float
    noise_by_band: list[float]
    outlier_share: float
    stripes: bool
    removed: list[str]
    description: str
    warnings: list[str]
    job: Job
    outliers: NDArray[np.float32 | np.float64]
    uncertainty: NDArray[np.float32 | np.float64]
