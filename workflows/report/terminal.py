"""Prints sections of a report, without their plots."""

from collections.abc import Iterable

from rich import box
from rich.console import Console
from rich.table import Table

from quakesweep.workflows.report.page import Section


def print_sections(sections: Iterable[Section], warnings: Iterable[str] = ()) -> None:
    console = Console(markup=False, highlight=False, emoji=False)
    if not console.is_terminal:
        console.width = 160
    for section in sections:
        console.print(section.title, style="bold")
        for paragraph in section.text:
            console.print(paragraph, soft_wrap=not console.is_terminal)
        for grid in section.grids:
            table = Table(box=box.SIMPLE_HEAD, pad_edge=False, show_edge=False)
            for heading in grid.header:
                table.add_column(heading, overflow="fold")
            for row in grid.rows:
                table.add_row(*row)
            console.print("", table, sep="\n")
            if grid.caption:
                console.print(grid.caption, style="dim", soft_wrap=not console.is_terminal)
        console.print()
    for warning in warnings:
        console.print(f"warning: {warning}", style="yellow", soft_wrap=True)
