"""A CSV list of record files, each with its own step, units, component and scale."""

import difflib
import re
from collections.abc import Sequence
from pathlib import Path
from typing import Any, Literal

from quakesweep.engine.errors import InputError
from quakesweep.engine.motions.readers import ReadOptions
from quakesweep.engine.schema import Name, NonNegative, Number, PathText, Positive
from quakesweep.engine.text import Dialect, read_text

_NUMERIC = ("dt", "scale", "resample", "magnitude", "distance")
_SYNONYMS = {
    "file": ("filename", "path", "files"),
    "dt": ("step", "timestep"),
    "units": ("unit",),
    "scale": ("scalefactor", "scalingfactor", "factor", "sf"),
}


class Entry(ReadOptions):
    """A file to read, and what is known about it."""

    file: PathText
    name: Name | None = None
    scale: Number = 1.0
    magnitude: Positive | None = None
    distance: NonNegative | None = None
    site: Literal["rock", "soil"] | None = None


def read_list(path: Path, defaults: ReadOptions) -> tuple[list[Entry], list[str]]:
    """The list's entries, whose files are relative to it, and warnings. An empty cell takes the default."""
    lines = read_text(path).split("\n")
    start, dialect = _header(path, lines)
    headings = dialect.cells(lines[start])
    columns = [_column(heading) for heading in headings]
    ignored = [heading for heading, column in zip(headings, columns, strict=True) if column not in Entry.model_fields]
    for heading in ignored:
        if close := difflib.get_close_matches(_column(heading), [*_NUMERIC, "units", "component"], 1, 0.75):
            raise InputError(f'{path}: there is no column "{heading}"; did you mean {close[0]}?')
    if repeated := [column for column in Entry.model_fields if columns.count(column) > 1]:
        raise InputError(f"{path}: two columns give {repeated[0]}")
    entries = []
    for number, line in enumerate(lines[start + 1 :], start + 2):
        cells = dialect.cells(line)
        if not cells or cells[0].startswith("#"):
            continue
        if len(cells) > len(columns):
            raise InputError(f"{path}, line {number}: there are {len(cells)} cells under {len(columns)} headings")
        given = {key: cell for key, cell in zip(columns, cells, strict=False) if cell and key in Entry.model_fields}
        try:
            entries.append(Entry.given(defaults.options() | {"file": ""} | _typed(given, dialect)))
        except InputError as error:
            raise InputError(f"{path}, line {number}: {error}") from None
    if not entries:
        raise InputError(f"{path} lists no files")
    return entries, [f"{path.name}: these columns are not used: {', '.join(ignored)}."] if any(ignored) else []


def _column(heading: str) -> str:
    name = re.sub(r"[(\[](s|sec|km)[)\]]|[\W_]", "", heading.lower())
    return next((column for column, synonyms in _SYNONYMS.items() if name in synonyms), name)


def _header(path: Path, lines: Sequence[str]) -> tuple[int, Dialect]:
    """Where the headings are, and the dialect in which one of them is ``file``."""
    for index, line in enumerate(lines[:50]):
        for delimiter in (",", ";", "\t", "|", None):
            if "file" in map(_column, Dialect(delimiter).cells(line)):
                commas = delimiter != "," and not re.search(
                    r"(^|[\s;|\"])\d*\.\d+([\s;|\"]|$)", "\n".join(lines[index:])
                )
                return index, Dialect(delimiter, commas)
    raise InputError(f"{path} needs a line of headings, such as: file,dt,units,scale")


def _typed(cells: dict[str, str], dialect: Dialect) -> dict[str, Any]:
    numbers = {key: dialect.number(cells[key]) for key in _NUMERIC if key in cells}
    words = {key: cells[key].lower() for key in ("site", "layout") if key in cells}
    return cells | words | {key: value for key, value in numbers.items() if value is not None}
