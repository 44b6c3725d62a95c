"""Small scenes, and the command to compare with."""

import json
import subprocess
import sys
import time
from collections.abc import Callable
from pathlib import Path

import numpy as np
from numpy.typing import NDArray

import tctv
from tctv._node import PACKAGE

# Never ends by itself: each iteration of the paper's model is short, and no residual is that small.
ENDLESS = {"model": "tctv", "tolerance": 1e-300, "max_iterations": 10**9}


def scene(*shape: int) -> NDArray[np.float64]:
    """Smooth, between 10 and 90, and unlike itself along any two axes."""
    row, column, *rest = np.meshgrid(*(np.arange(length) / length for length in shape), indexing="ij")
    depth = sum(rest)
    return 50 + 20 * np.sin(5 * row + 2 * depth) + 20 * np.cos(4 * column - depth)


def scattered(shape: tuple[int, ...], share: float = 0.3) -> NDArray[np.bool_]:
    return np.random.default_rng(1).random(shape) < share


def with_gaps(*shape: int) -> NDArray[np.float64]:
    return np.where(scattered(shape), np.nan, scene(*shape))


def command(*words: object) -> dict[str, object]:
    line = ["node", PACKAGE / "dist/cli/main.js", *map(str, words), "--json", "--force"]
    return json.loads(subprocess.run(line, check=True, stdout=subprocess.PIPE).stdout)


def by_command(task: str, array: NDArray[np.generic], *flags: object) -> NDArray[np.generic]:
    np.save("given.npy", array)
    command(task, "given.npy", "-o", "result.npy", *flags)
    return np.load("result.npy")


def child_pid() -> int:
    tctv.complete(with_gaps(32, 40))
    return tctv._child._child.process.pid


def is_alive(pid: int) -> bool:
    """An orphan that has ended may stay a zombie, in a container."""
    if sys.platform != "linux":
        return subprocess.run(["ps", "-p", str(pid)], capture_output=True).returncode == 0
    try:
        return "zombie" not in Path(f"/proc/{pid}/status").read_text()
    except OSError:
        return False


def wait_until(condition: Callable[[], bool]) -> None:
    for _ in range(3000):
        if condition():
            return
        time.sleep(0.02)
    raise AssertionError("It never came true.")


def start(code: str, **options: object) -> subprocess.Popen[str]:
    """Another Python, which has these helpers."""
    preamble = f"import os, sys, time; sys.path.insert(0, {str(Path(__file__).parent)!r}); from support import *\n"
    return subprocess.Popen([sys.executable, "-Buc", preamble + code], text=True, stdout=subprocess.PIPE, **options)
