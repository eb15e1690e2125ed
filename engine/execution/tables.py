"""``results.zarr``: a group for each table of reductions. Its root is written last, and vouches for the rest."""

from collections.abc import Mapping
from typing import TYPE_CHECKING, Any

from quakesweep.engine.execution.arrays import METADATA, DamageError, Hierarchy, root_attributes
from quakesweep.engine.execution.folder import Folder
from quakesweep.engine.execution.store import FORMAT_VERSION

if TYPE_CHECKING:
    import xarray as xr

RESULTS = "results.zarr"
_ROOT = f"{RESULTS}/{METADATA}"


def remove_tables(folder: Folder) -> None:
    folder.remove(_ROOT)
    folder.remove(RESULTS)


def write_tables(folder: Folder, tables: "Mapping[str, xr.Dataset]", attributes: Mapping[str, Any]) -> None:
    """Where there are none."""
    hierarchy = Hierarchy()
    for name, table in tables.items():
        hierarchy.add_group(name, table.attrs)
        labels = [str(label) for label in table.coords if label not in table.dims]
        for label, variable in table.variables.items():
            extra = {"coordinates": " ".join(labels)} if labels and label in table.data_vars else {}
            hierarchy.add_array(f"{name}/{label}", variable.values, [*map(str, variable.dims)], variable.attrs | extra)
    folder.write_all(hierarchy.files(RESULTS))
    folder.write(_ROOT, hierarchy.root({"format_version": FORMAT_VERSION, "tables": list(tables), **attributes}))


def table_attributes(folder: Folder) -> dict[str, Any]:
    """What the tables were written with, and their names under ``"tables"``; empty if they are not all there."""
    return root_attributes(folder.read(_ROOT))


def read_tables(folder: Folder) -> "dict[str, xr.Dataset]":
    """In memory."""
    import xarray as xr

    from quakesweep.engine.execution.strict import open_store, plain_text

    try:
        with xr.open_datatree(open_store(folder, RESULTS), engine="zarr", chunks=None, zarr_format=3) as tree:
            return {name: plain_text(tree[name].to_dataset().load()) for name in tree.attrs["tables"]}
    except (OSError, ValueError, KeyError) as error:
        raise DamageError.at(folder.locate(RESULTS)) from error
