"""What every workflow says about a structure."""

from quakesweep.engine.structures.base import Structure
from quakesweep.workflows.report.page import Grid, Section, number, percent
from quakesweep.workflows.sections.capacity import capacity_section, capacity_tables
from quakesweep.workflows.study import Reduction
from quakesweep.workflows.tables import Column, Row, tabulate

MODE = {"mode": Column("mode")}
MODE_COLUMNS = {
    "period": Column("natural period, without P-Δ", "s"),
    "damping_ratio": Column("fraction of critical damping"),
    "mass_fraction": Column("effective modal mass over the building's"),
}
_MODES_SHOWN = 12


def mode_rows(structure: Structure) -> list[Row]:
    modes = structure.modes()
    columns = zip(modes.periods, structure.damping_ratios(), modes.mass_fraction, strict=True)
    return [{"mode": mode, **dict(zip(MODE_COLUMNS, values, strict=True))} for mode, values in enumerate(columns, 1)]


def structure_tables(structure: Structure) -> Reduction:
    return Reduction({"modes": tabulate(mode_rows(structure), MODE, MODE_COLUMNS)}) | capacity_tables(structure)


def structure_section(structure: Structure, name: str = "") -> Section:
    """For the report and for ``quakesweep check``. `name` tells one of several structures from the others."""
    rows = [
        [str(row["mode"]), number(row["period"], 5), percent(row["damping_ratio"]), percent(row["mass_fraction"])]
        for row in mode_rows(structure)
    ]
    shown = rows if len(rows) <= _MODES_SHOWN else [*rows[: _MODES_SHOWN - 1], rows[-1]]
    grid = Grid(
        ["Mode", "Period (s)", "Damping", "Effective mass"], shown, "Modes of the elastic structure without P-Δ."
    )
    more = capacity_section(structure, name)
    return Section(
        f"Structure ({name})" if name else "Structure",
        [structure.describe(), *more.text],
        more.figures,
        [grid, *more.grids],
    )
