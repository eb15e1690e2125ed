"""A progress bar on a terminal or in a notebook, and plain lines in a log."""

import importlib
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from datetime import timedelta

from rich.console import Console

LOG_INTERVAL, NOTEBOOK_INTERVAL = 10.0, 0.25  #: seconds


def progress_html(done: int, total: int) -> str:
    return f'<progress value="{done}" max="{total}" style="width:20em"></progress> {done:,} of {total:,} analyses'


class Reporter:
    """Keeps count of a run's analyses, and tells the user on standard error."""

    def __init__(self, quiet: bool) -> None:
        self.done = self.total = 0
        self._notebook = not quiet and Console().is_jupyter
        self._console = Console(
            stderr=True, quiet=quiet, force_jupyter=False, markup=False, highlight=False, emoji=False, soft_wrap=True
        )

    def say(self, message: str) -> None:
        self._console.print(message)

    @contextmanager
    def progress(self, done: int, total: int) -> Iterator[Callable[[int], None]]:
        """Gives a function to call with each number of newly finished analyses."""
        self.done, self.total = done, total
        display = self._page if self._notebook else self._bar if self._console.is_terminal else self._log
        with display() as (show, interval):
            shown = time.monotonic()

            def advance(count: int) -> None:
                nonlocal shown
                self.done += count
                if self.done == total or time.monotonic() - shown >= interval:
                    shown = time.monotonic()
                    show()

            yield advance

    @contextmanager
    def _bar(self) -> Iterator[tuple[Callable[[], None], float]]:
        from rich.progress import BarColumn, MofNCompleteColumn, Progress, TextColumn, TimeRemainingColumn

        columns = TextColumn("analyses"), BarColumn(), MofNCompleteColumn(), TimeRemainingColumn()
        with Progress(*columns, console=self._console, refresh_per_second=4) as bar:
            task = bar.add_task("", total=self.total, completed=self.done)
            yield lambda: bar.update(task, completed=self.done), 0.0

    @contextmanager
    def _page(self) -> Iterator[tuple[Callable[[], None], float]]:
        """Plain HTML, which needs no widgets."""

        def bar() -> dict[str, str]:
            return {"text/html": progress_html(self.done, self.total), "text/plain": f"{self.done} of {self.total}"}

        handle = importlib.import_module("IPython.display").display(bar(), raw=True, display_id=True)
        yield lambda: handle.update(bar(), raw=True), NOTEBOOK_INTERVAL

    @contextmanager
    def _log(self) -> Iterator[tuple[Callable[[], None], float]]:
        began, before = time.monotonic(), self.done

        def show() -> None:
            left = round((time.monotonic() - began) * (self.total - self.done) / (self.done - before))
            ending = f", about {timedelta(seconds=left)} to go" if left else ""
            self.say(f"{self.done:,} of {self.total:,} analyses done{ending}")

        yield show, LOG_INTERVAL
