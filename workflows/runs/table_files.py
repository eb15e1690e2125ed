"""A table as CSV, and a table of places as GeoJSON too."""

import csv
import io
import itertools
import json
import math
from collections.abc import Iterator, Mapping, Sequence
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from quakesweep.engine.base.output import printable
from quakesweep.engine.base.tables import Row, filled_rows, rows_of

if TYPE_CHECKING:
    import xarray as xr

_ROWS_AT_ONCE = 10_000


def has_places(table: "xr.Dataset") -> bool:
    return "longitude" in table and "latitude" in table


def geojson_text(table: "xr.Dataset") -> str:
    """A point for each row, on a line of its own."""
    features = []
    for row in _rows(table):
        point = {"type": "Point", "coordinates": [row.pop("longitude"), row.pop("latitude")]}
        properties = {name: _property(value) for name, value in row.items()}
        features.append(json.dumps({"type": "Feature", "geometry": point, "properties": properties}))
    return '{"type": "FeatureCollection", "generator": "quakesweep", "features": [\n' + ",\n".join(features) + "\n]}\n"


def _property(value: Any) -> Any:
    if not isinstance(value, float):
        return value
    if not math.isfinite(value):
        return None
    return float(f"{value:.7g}")


def _rows(table: "xr.Dataset") -> Iterator[Row]:
    """Those of a long list are never all in memory."""
    if len(table.sizes) != 1:
        yield from rows_of(table)
        return
    ((dimension, size),) = table.sizes.items()
    for start in range(0, size, _ROWS_AT_ONCE):
        yield from rows_of(table.isel({dimension: slice(start, start + _ROWS_AT_ONCE)}))


def csv_text(table: "xr.Dataset") -> str:
    """It is formatted a column or a row at a time, since the tables of variants have millions of cells."""
    names = table.attrs["columns"]
    filled = filled_rows(table)
    columns = [_Cells.of(table[name].variable, table.sizes) for name in names]
    lines = [_line(names)]
    for start in range(0, len(filled), _ROWS_AT_ONCE):
        index = np.unravel_index(filled[start : start + _ROWS_AT_ONCE], tuple(table.sizes.values()))
        rows = zip(*(column.texts(index) for column in columns), strict=True)
        lines.append("\n".join(map(",".join, rows)))
    return "\n".join(lines) + "\n"


class _Cells(NamedTuple):
    """One column."""

    values: NDArray[Any]  #: on all the dimensions of the table
    formatted: bool

    @classmethod
    def of(cls, variable: "xr.Variable", sizes: Mapping[Any, int]) -> "_Cells":
        """A label is formatted once, however many rows it has."""
        if variable.ndim == len(sizes):
            return cls(variable.set_dims(dict(sizes)).values, formatted=False)
        texts = np.array(_texts(variable.values.ravel()), object).reshape(variable.shape)
        return cls(variable.copy(data=texts).set_dims(dict(sizes)).values, formatted=True)

    def texts(self, index: tuple[NDArray[Any], ...]) -> list[str]:
        if self.formatted:
            return list(self.values[index])
        return _texts(self.values[index])


def _texts(values: NDArray[Any]) -> list[str]:
    cells = values.tolist()
    if values.dtype.kind in "biuf":
        formats = ",".join(itertools.repeat("%.10g", len(cells)))
        return (formats % tuple(cells)).replace("nan", "").split(",")[: len(cells)]
    texts = {cell: _cell(cell) for cell in set(cells)}
    return [texts[cell] for cell in cells]


def _cell(value: Any) -> str:
    if not isinstance(value, str):
        return _texts(np.array([value], float))[0]
    if not value:
        return ""
    value = printable(value)
    if value.lstrip().startswith(("=", "+", "-", "@")):  # a spreadsheet would run it as a formula
        value = f"'{value}"
    return _line([value])


def _line(texts: Sequence[str]) -> str:
    """With the quotation marks that CSV needs."""
    line = io.StringIO()
    csv.writer(line, lineterminator="\n").writerow(texts)
    return line.getvalue().removesuffix("\n")
