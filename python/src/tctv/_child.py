"""The Node process that serves every call of this process, from any thread."""

import atexit
import contextlib
import itertools
import os
import queue
import subprocess
import tempfile
import threading
import warnings
from collections.abc import Callable
from concurrent.futures import CancelledError
from io import RawIOBase
from typing import cast

from ._errors import TctvWarning
from ._node import CREATION_FLAGS, PACKAGE, find_node
from ._wire import Message, encode, receive, send

# Windows delivers Ctrl-C only between waits.
POLL_SECONDS = 0.05

# How long Node may take to stop a call, or to exit.
PATIENCE_SECONDS = 5


class Child:
    """Each call has a thread for its transfers, so that Ctrl-C never cuts a message in two. An idle child has none."""

    def __init__(self) -> None:
        command = [find_node(), str(PACKAGE / "dist" / "python" / "main.js")]
        self._log = tempfile.TemporaryFile(buffering=0)
        # In a session of its own, it does not get the Ctrl-C that is meant for Python. It exits when its input closes.
        self.process = subprocess.Popen(
            command,
            bufsize=0,
            stdin=subprocess.PIPE,
            stdout=subprocess.PIPE,
            stderr=self._log,
            cwd=PACKAGE,
            start_new_session=True,
            creationflags=CREATION_FLAGS,
        )
        self._input, self._output = cast(RawIOBase, self.process.stdin), cast(RawIOBase, self.process.stdout)
        self._writing, self._turns, self._is_reading = threading.Lock(), threading.Condition(), False
        self._numbers = itertools.count()
        self._inboxes: dict[object, queue.SimpleQueue[Message]] = {}
        self.is_death_reported = False

    def call(self, request: Message, on_news: Callable[[Message], None], signal: threading.Event | None) -> Message:
        number = next(self._numbers)
        pieces = encode({**request, "id": number})
        inbox = self._inboxes[number] = queue.SimpleQueue[Message]()
        sent = threading.Event()
        carrier = threading.Thread(target=self._carry, args=(number, pieces, sent), name="tctv", daemon=True)
        try:
            carrier.start()
            while not (signal and signal.is_set()):
                try:
                    message = inbox.get(timeout=POLL_SECONDS)
                except queue.Empty:
                    continue
                if _is_last(message):
                    carrier.join()
                    return message
                on_news(message)
            raise CancelledError("The signal was set.")
        except BaseException:
            # Waiting lets Node remove its partial files and unlock its job folder. A second Ctrl-C ends the wait.
            if carrier.is_alive():
                threading.Thread(target=self._abort, args=(number, sent), name="tctv", daemon=True).start()
                carrier.join(PATIENCE_SECONDS)
            raise

    def _abort(self, number: int, sent: threading.Event) -> None:
        sent.wait()
        with contextlib.suppress(OSError, ValueError), self._writing:
            send(self._input, encode({"id": number, "abort": True}))

    def _carry(self, number: int, pieces: list[memoryview], sent: threading.Event) -> None:
        """Sends a request, and then takes turns at delivering everyone's messages until its own last has come."""
        try:
            with self._writing:
                try:
                    send(self._input, pieces)
                finally:
                    sent.set()
            while self._take_turn(number):
                self._deliver_one()
        except Exception as cause:
            self.is_death_reported = True
            with self._turns:
                error = {"code": "PROCESS_DIED", "message": f"{self.obituary(cause)}\nThe next call starts another."}
            if inbox := self._inboxes.pop(number, None):
                inbox.put({"error": error})

    def _take_turn(self, number: int) -> bool:
        """False once the call has been answered, which another's turn may bring about."""
        with self._turns:
            self._turns.wait_for(lambda: not self._is_reading or number not in self._inboxes)
            if number not in self._inboxes:
                return False
            self._is_reading = True
            return True

    def _deliver_one(self) -> None:
        try:
            message = receive(self._output)
            inbox = self._inboxes.pop(message["id"]) if _is_last(message) else self._inboxes[message["id"]]
            inbox.put(message)
        finally:
            with self._turns:
                self._is_reading = False
                self._turns.notify_all()

    def obituary(self, cause: Exception | None = None) -> str:
        """Says how the process ended. One whose messages can no longer be followed is killed first."""
        if isinstance(cause, EOFError | OSError):
            with contextlib.suppress(subprocess.TimeoutExpired):
                self.process.wait(PATIENCE_SECONDS)
        if self.process.poll() is None:
            self.process.kill()
            self.process.wait()
            return f"tctv's Node process was stopped, because {str(cause) or 'there was no memory for its result'}."
        if (status := self.process.returncode) == -9:
            return "tctv's Node process was killed. If the system ran out of memory, set `memory`, or use recover_file."
        said = ""
        with contextlib.suppress(ValueError):
            self._log.seek(0)
            said = self._log.read().decode(errors="replace").strip()[-2000:]
        return f"tctv's Node process ended with status {status}." + (f" It said:\n{said}" if said else "")

    def close(self) -> None:
        self._input.close()
        try:
            self.process.wait(PATIENCE_SECONDS)
        except subprocess.TimeoutExpired:
            self.process.kill()
            self.process.wait()
        self.disown()

    def disown(self) -> None:
        """Closes this process's ends of the pipes. After a fork they would keep the parent's Node alive."""
        for file in (self._input, self._output, self._log):
            file.close()
        self.process.poll()


def _is_last(message: Message) -> bool:
    return "result" in message or "error" in message


_child: Child | None = None
_starting = threading.RLock()


def running_child(stacklevel: int) -> Child:
    global _child
    with _starting:
        dead = _child
        if dead and not dead.is_death_reported and dead.process.poll() is None:
            return dead
        _child = child = Child()
    if dead:
        if not dead.is_death_reported:
            warnings.warn(f"{dead.obituary()}\nAnother has been started.", TctvWarning, stacklevel=stacklevel)
        dead.close()
    return child


@atexit.register
def _stop() -> None:
    if _child:
        _child.close()


def _forget_parents_child() -> None:
    global _child, _starting
    if _child:
        _child.disown()
    _child, _starting = None, threading.RLock()


if hasattr(os, "register_at_fork"):
    os.register_at_fork(
        before=lambda: _starting.acquire(), after_in_parent=lambda: _starting.release(), after_in_child=_forget_parents_child
    )
