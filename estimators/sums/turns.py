"""Pausing an estimator in the middle of ``run.sample``, so that other parts can join its job.

An estimator's code waits for its counts, so each one runs in a thread of its own. Only one
thread runs at a time, and in a fixed order, which keeps a run repeatable.
"""

import threading
from collections.abc import Callable
from queue import SimpleQueue
from typing import Any


class _Abandoned(BaseException):
    """Unwinds a thread whose work is no longer wanted."""


class Turns:
    """Runs ``work(pause)``, in which ``pause(message)`` hands a message over and waits."""

    def __init__(self, work: Callable[[Callable[[Any], None]], None]) -> None:
        self._work = work
        self._messages: SimpleQueue[Any] = SimpleQueue()
        self._is_wanted: SimpleQueue[bool] = SimpleQueue()
        self._thread = threading.Thread(target=self._main, daemon=True)
        self._thread.start()

    def resume(self) -> Any:
        """Let the work go on to its next message. That is None if it has ended."""
        self._is_wanted.put(True)
        message = self._messages.get()
        if isinstance(message, BaseException):
            raise message
        return message

    def close(self) -> None:
        """End the work at its next pause."""
        self._is_wanted.put(False)
        self._thread.join(timeout=1)

    def _main(self) -> None:
        try:
            self._wait()
            self._work(self._pause)
            self._messages.put(None)
        except BaseException as error:
            self._messages.put(error)

    def _pause(self, message: object) -> None:
        self._messages.put(message)
        self._wait()

    def _wait(self) -> None:
        if not self._is_wanted.get():
            raise _Abandoned
