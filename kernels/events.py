"""Tells when a kernel has to be compiled, rather than loaded from the cache."""

from collections.abc import Callable
from contextlib import AbstractContextManager
from typing import Any

from numba.core import event


class _Once(event.Listener):
    def __init__(self, call: Callable[[], None]) -> None:
        self._calls = [call]

    def on_start(self, _: Any) -> None:
        if self._calls:
            self._calls.pop()()

    def on_end(self, _: Any) -> None:
        pass


def on_compiling(call: Callable[[], None]) -> AbstractContextManager[Any]:
    """Within this context, call a function before the first compilation, if there is any."""
    return event.install_listener("numba:compile", _Once(call))
