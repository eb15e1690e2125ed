"""Tidy tables as labelled xarray datasets."""

import functools
from collections.abc import Mapping, Sequence
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

if TYPE_CHECKING:
    import xarray as xr

Row = dict[str, Any]
Tables = Mapping[str, "xr.Dataset"]


class Column(NamedTuple):
    long_name: str
    units: str = "1"


#: The index and the columns of a table, as `tabulate` takes them.
Layout = tuple[dict[str, Column], dict[str, Column]]

STORY = Column("story from 1, or max for the whole building")
STRUCTURE = {"structure": Column("name of the structure")}


def with_interval(name: str, long_name: str, units: str = "1") -> dict[str, Column]:
    """The three columns that `Estimate.columns` fills."""
    return {
        name: Column(long_name, units),
        f"{name}_low": Column(f"{long_name}: lower end of the 95 % interval", units),
        f"{name}_high": Column(f"{long_name}: upper end of the 95 % interval", units),
    }


def tabulate(rows: Sequence[Row], index: Mapping[str, Column], columns: Mapping[str, Column]) -> "xr.Dataset":
    """A dataset with a dimension for each of `index` and a variable for each of `columns`.

    Numeric labels are sorted, and text keeps the order in which it first appears. A cell that no row fills is NaN,
    or empty text, and a row of such cells is left out of the CSV.
    """
    import xarray as xr

    axes = []
    position = []
    for name, column in index.items():
        labels = list(dict.fromkeys(row[name] for row in rows))
        kind = "O"
        if not any(isinstance(label, str) for label in labels):
            labels.sort()
            kind = np.array(labels).dtype.str
        axes.append((name, column, tuple(labels), kind))
        order = {label: i for i, label in enumerate(labels)}
        position.append([order[row[name]] for row in rows])
    shape = [len(labels) for _, _, labels, _ in axes]
    places = tuple(np.array(position, int))
    variables = {}
    for name, column in columns.items():
        values = [row.get(name, np.nan) for row in rows]
        if any(issubclass(kind, str) for kind in set(map(type, values))):
            cells = np.full(shape, "", object)
            values = [row.get(name, "") for row in rows]
        else:
            cells = np.full(shape, np.nan)
        cells[places] = values
        variables[name] = (tuple(index), cells, column._asdict())
    return xr.Dataset(variables, _coordinates(tuple(axes)).copy(deep=True), {"columns": [*index, *columns]})


@functools.lru_cache(64)
def _coordinates(axes: tuple[tuple[str, Column, tuple[Any, ...], str], ...]) -> "xr.Coordinates":
    """From each one's name, description, labels and type. They are slow to index, and variants have the same."""
    import xarray as xr

    return xr.Coordinates({name: (name, np.array(own, kind), column._asdict()) for name, column, own, kind in axes})


def from_columns(columns: Mapping[str, tuple[Column, Any]]) -> "xr.Dataset":
    """A table with one dimension, which is its first column, from what each column is and its values."""
    import xarray as xr

    index = next(iter(columns))
    variables = {}
    for name, (column, values) in columns.items():
        text = len(values) > 0 and isinstance(values[0], str)
        variables[name] = (index, np.asarray(values, object if text else None), column._asdict())
    return xr.Dataset(variables, attrs={"columns": list(columns)})


def filled_rows(table: "xr.Dataset") -> NDArray[np.intp]:
    """The places of the rows that are not blank, among all the combinations of a table's labels."""
    sizes = dict(table.sizes)
    filled = np.zeros(tuple(sizes.values()), bool)
    for name in table.data_vars.keys() & table.attrs["columns"]:
        values = table.variables[name].set_dims(sizes).values
        filled |= ~np.isnan(values) if values.dtype.kind == "f" else values != ""
    return np.flatnonzero(filled)


def rows_of(table: "xr.Dataset") -> list[Row]:
    """The filled rows of a table, or of a selection from one."""
    names = table.attrs["columns"]
    filled = filled_rows(table)
    columns = [table[name].variable.set_dims(dict(table.sizes)).values.flat[filled].tolist() for name in names]
    return [dict(zip(names, row, strict=True)) for row in zip(*columns, strict=True)]
