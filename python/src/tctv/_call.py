"""One call of the library, with Python's names, warnings and errors."""

import contextlib
import os
import re
import threading
import warnings
from collections.abc import Callable, Mapping
from typing import cast

import numpy as np

from ._child import running_child
from ._errors import TctvError, TctvWarning
from ._options import MASKS, FileOptions, Progress
from ._progress import Bar, is_watched
from ._wire import Message


def _camel(name: str) -> str:
    return re.sub(r"_([a-z])|_$", lambda match: (match[1] or "").upper(), name)


def _snake(name: str) -> str:
    return re.sub(r"[A-Z]", lambda match: f"_{match[0].lower()}", name)


def _with_snake_keys(value: object) -> object:
    if isinstance(value, dict):
        return {_snake(key): _with_snake_keys(item) for key, item in value.items()}
    return [_with_snake_keys(item) for item in value] if isinstance(value, list) else value


def _reworded(text: str, given: Mapping[str, object]) -> str:
    """A message of the library's, with options as Python spells them and without the command's flags."""
    names = {_camel(name): name for name in ("recover_file", *FileOptions.__annotations__, *given)}
    text = re.sub(r" \(--[a-z][^()]*\)", "", text)
    text = re.sub(r"--(axes|leave|missing|observed) (\S*[^\s.,])", r'\1="\2"', text).replace("give the command the", "give the")
    return re.sub(r"(?<![\w/\\.-])\w+(?![\w/\\-]|\.\w)", lambda match: names.get(match[0], match[0]), text)


def _pop_callback(options: Message, name: str) -> Callable[[object], object] | None:
    callback = options.pop(name, None)
    if callback is not None and not callable(callback):
        raise TctvError("INVALID_OPTION", f"Expected a function for {name}, but received {callback!r}.")
    return callback


def call(task: str, given: Mapping[str, object], array: Message | None = None, depth: int = 3) -> Message:
    """Has the library recover an array, or else a file. `depth` counts the frames up to the user's, for warnings."""
    options = {name: value for name, value in given.items() if value is not None}
    on_progress = _pop_callback(options, "on_progress")
    on_warning = None if array else _pop_callback(options, "on_warning")
    bar = Bar(task) if options.pop("progress", on_progress is None and is_watched()) else None
    signal = options.pop("signal", None)
    if not (signal is None or isinstance(signal, threading.Event)):
        raise TctvError("INVALID_OPTION", f"Expected a threading.Event for signal, but received {signal!r}.")
    if "dtype" in options:
        with contextlib.suppress(TypeError):
            options["dtype"] = np.dtype(cast(type, options["dtype"])).name

    request: Message = {
        "task": task,
        "options": {_camel(name): value for name, value in options.items()},
        "wantsProgress": bool(bar or on_progress),
    }
    if array:
        request["array"] = array
    if not array or any(isinstance(options.get(name), str | os.PathLike) for name in MASKS):
        request["surroundings"] = {"folder": os.getcwd(), "environment": os.environ}

    heard: set[str] = set()

    def warn(text: str, stacklevel: int) -> None:
        if text not in heard:
            heard.add(text)
            warnings.warn(text, TctvWarning, stacklevel=stacklevel + 1)

    def on_news(news: Message) -> None:
        if "warning" in news:
            warn(text := _reworded(str(news["warning"]), given), depth + 2)
            if on_warning:
                on_warning(text)
            return
        progress = cast(Progress, _with_snake_keys(news["progress"]))
        if bar:
            bar.show(progress["fraction"], progress.get("seconds_left"))
        if on_progress:
            on_progress(progress)

    try:
        answer = running_child(depth + 1).call(request, on_news, signal)
    finally:
        if bar:
            bar.clear()
    if isinstance(error := answer.get("error"), dict):
        raise TctvError(error["code"], _reworded(error["message"], given))
    result = cast(Message, _with_snake_keys(answer["result"]))
    texts = cast(dict[str, list[str]], result["report"])["warnings"]
    texts[:] = [_reworded(text, given) for text in texts]
    for text in texts:
        warn(text, depth)
    return result
