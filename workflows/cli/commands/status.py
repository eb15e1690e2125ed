"""``quakesweep status``."""

from pathlib import Path
from typing import Annotated

from typer import Argument


def command(folder: Annotated[Path, Argument(metavar="DIR", help="The folder of a run.")]) -> None:
    """Say how far a run has come."""
    from quakesweep.engine.execution.store import ResponseStore
    from quakesweep.engine.jobs import Status
    from quakesweep.workflows.stored import RESPONSES

    store = ResponseStore(folder / RESPONSES)
    counts = store.status_counts()
    total, pending = sum(counts.values()), counts[Status.PENDING]
    print(f"{store.study['workflow']}: {total - pending:,} of {total:,} analyses done")
    print(", ".join(f"{count:,} {status.name.lower().replace('_', ' ')}" for status, count in counts.items()))
