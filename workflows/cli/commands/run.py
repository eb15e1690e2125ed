"""``quakesweep run``."""

from pathlib import Path
from typing import Annotated

from typer import Argument, Option


def command(
    study: Annotated[Path, Argument(help="The study file.")],
    out: Annotated[str, Option(metavar="DIR", help="The folder for the results.")],
    workers: Annotated[int | None, Option(help="Worker processes on this machine. Default: one a core.")] = None,
    scheduler: Annotated[str | None, Option(metavar="ADDRESS", help="A Dask scheduler to use instead.")] = None,
    block_size: Annotated[int | None, Option(help="Records in a task. It has no effect on the results.")] = None,
    quiet: Annotated[bool, Option("--quiet", help="Print only warnings and the report's path.")] = False,
) -> None:
    """Run a study, or finish the run that is in the folder."""
    from quakesweep.workflows.loading import load_study

    loaded = load_study(study)
    from quakesweep.workflows.report.terminal import print_sections
    from quakesweep.workflows.runner import execute

    stored = execute(loaded, out, workers=workers, scheduler=scheduler, block_size=block_size, quiet=quiet)
    print_sections([] if quiet else [stored.page.answer], stored.warnings)
    print(f"report: {stored.report}")
