"""Ends a run early."""

import math
import threading
import time

from quakesweep.engine.errors import RunError


class Stop:
    """A reason to end a run early: a request, or a time limit."""

    def __init__(self, seconds: float | None = None) -> None:
        self.requested = threading.Event()
        self._deadline = time.monotonic() + (math.inf if seconds is None else seconds)

    def check(self, timed: bool = True) -> None:
        if self.requested.is_set():
            raise RunError("the run was cancelled")
        if timed and time.monotonic() > self._deadline:
            raise RunError("the time allowed by --max-time is up")
