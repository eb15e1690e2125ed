"""A progress bar on a terminal or in a notebook, and plain lines in a log."""

import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager

from rich.console import Console
from rich.progress import BarColumn, MofNCompleteColumn, Progress, TextColumn, TimeRemainingColumn

LOG_INTERVAL = 10.0  #: seconds


class Reporter:
    """Tells the user how a run is going, on standard error."""

    def __init__(self, quiet: bool) -> None:
        self._console = Console(stderr=True, quiet=quiet, markup=False, highlight=False, emoji=False, soft_wrap=True)

    def say(self, message: str) -> None:
        self._console.print(message)

    @contextmanager
    def progress(self, done: int, total: int) -> Iterator[Callable[[int], None]]:
        """Gives a function to call with each number of newly finished analyses."""
        if self._console.is_terminal or self._console.is_jupyter:
            columns = TextColumn("analyses"), BarColumn(), MofNCompleteColumn(), TimeRemainingColumn()
            with Progress(*columns, console=self._console, refresh_per_second=4) as bar:
                task = bar.add_task("", total=total, completed=done)
                yield lambda count: bar.advance(task, count)
            return
        logged = time.monotonic()

        def advance(count: int) -> None:
            nonlocal done, logged
            done += count
            if done == total or time.monotonic() - logged > LOG_INTERVAL:
                logged = time.monotonic()
                self.say(f"{done:,} of {total:,} analyses done")

        yield advance
