"""``results.zarr``: a group for each table of reductions."""

import shutil
from collections.abc import Mapping
from pathlib import Path
from typing import Any

import xarray as xr

from quakesweep.engine.execution.store import FORMAT_VERSION, consolidating


def write_tables(path: Path, tables: Mapping[str, xr.Dataset], attributes: Mapping[str, Any]) -> None:
    """The earlier store is replaced only once this one is whole."""
    draft = path.with_name(path.name + ".partial")
    shutil.rmtree(draft, ignore_errors=True)
    root = xr.Dataset(attrs={"format_version": FORMAT_VERSION, "tables": list(tables), **attributes})
    with consolidating():
        xr.DataTree.from_dict({"/": root, **tables}).to_zarr(draft, zarr_format=3, consolidated=True)
    shutil.rmtree(path, ignore_errors=True)
    draft.rename(path)


def read_tables(path: Path) -> tuple[dict[str, xr.Dataset], dict[str, Any]]:
    """The tables, in memory, and the attributes that they were written with."""
    with xr.open_datatree(path, engine="zarr", chunks=None) as tree:
        return {name: tree[name].to_dataset().load() for name in tree.attrs["tables"]}, {
            str(key): value for key, value in tree.attrs.items()
        }
