"""A bar on standard error, which terminals and notebooks both redraw after a carriage return."""

import multiprocessing
import sys
import threading
import time

WIDTH = 24

# A quick call shows nothing.
FIRST_SECONDS = 0.5
REDRAW_SECONDS = 0.1


def is_watched() -> bool:
    """Whether a person sees standard error. Bars from other threads and from workers would overwrite each other."""
    if threading.current_thread() is not threading.main_thread() or multiprocessing.parent_process() or sys.stderr is None:
        return False
    return type(sys.stderr).__module__.startswith("ipykernel") or sys.stderr.isatty()


class Bar:
    def __init__(self, task: str) -> None:
        self._task = task
        self._due = time.monotonic() + FIRST_SECONDS
        self._length = 0

    def show(self, fraction: float, seconds_left: float | None) -> None:
        if time.monotonic() < self._due:
            return
        self._due = time.monotonic() + REDRAW_SECONDS
        line = f"{self._task} [{'#' * int(WIDTH * fraction):-<{WIDTH}}] {fraction:4.0%}"
        if seconds_left is not None:
            line += f", about {seconds_left:.0f} s left" if seconds_left < 90 else f", about {seconds_left / 60:.0f} min left"
        self._draw(line)

    def clear(self) -> None:
        if self._length:
            self._draw("", end="\r")

    def _draw(self, line: str, end: str = "") -> None:
        print(f"\r{line:{self._length}}", end=end, file=sys.stderr, flush=True)
        self._length = len(line)
