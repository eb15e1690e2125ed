"""The ``quakesweep`` command.

Each module in `commands` defines a function `command`, and imports what is slow inside it.
"""

import importlib
import os
import pkgutil
import sys
from typing import Annotated

import typer

from quakesweep.engine.errors import InputError, RunError
from quakesweep.workflows.cli import commands


def _version(wanted: bool) -> None:
    if wanted:
        from importlib.metadata import version

        print(f"quakesweep {version('quakesweep')}")
        raise typer.Exit


def _options(
    version: Annotated[bool, typer.Option("--version", help="Print the version.", callback=_version)] = False,
) -> None:
    """How likely a building is to be damaged by earthquakes, and what that costs.

    A study is a TOML file. To start one, write out an example, edit it, check it and run it.
    """


def build_app() -> typer.Typer:
    app = typer.Typer(
        callback=_options,
        no_args_is_help=True,
        add_completion=False,
        pretty_exceptions_enable=False,
        rich_markup_mode=None,
    )
    for module in pkgutil.iter_modules(commands.__path__):
        app.command(module.name.replace("_", "-"))(
            importlib.import_module(f"{commands.__name__}.{module.name}").command
        )
    return app


def main() -> None:
    """Exit status: 0 done, 2 bad input, 1 anything else."""
    os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")  # Dask owns the cores
    for stream in (sys.stdout, sys.stderr):
        if hasattr(stream, "reconfigure"):
            stream.reconfigure(errors="replace")  # Δ and β, on a terminal that lacks them
    try:
        build_app()(prog_name="quakesweep")
    except (InputError, RunError) as error:
        print(f"error: {error}", file=sys.stderr)
        sys.exit(2 if isinstance(error, InputError) else 1)
