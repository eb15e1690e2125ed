"""`released.zip` holds stores of format 1, and the whole building's rows of their tables as release 0.1.0 wrote them.

Reducing those responses again gives the same tables, apart from the results that have been corrected since.
"""

import shutil
from pathlib import Path

import numpy as np
import pytest

from quakesweep.engine.base.tables import rows_of
from quakesweep.engine.execution.state import find_store
from quakesweep.workflows import load_study
from quakesweep.workflows.studies.base import CompletedPlan
from tests.studies import table

#: By study, the starts of the names of the columns that were wrong.
CORRECTED = {
    "stripes": ("annual_rate_", "lifetime_probability_"),  # the errors of the median and of β are correlated
    "cloud": ("annual_rate", "lifetime_probability", "return_period", "share_"),  # it was cut off below the records
    **dict.fromkeys(["ensemble-elastic-hazard", "ensemble-loss", "ida-loss", "compare-hazard", "compare-ensemble"], ()),
}


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    out = tmp_path_factory.mktemp("released")
    shutil.unpack_archive(Path(__file__).with_name("released.zip"), out)
    return out


@pytest.mark.parametrize("name", CORRECTED)
def test_the_tables_are_those_of_the_release(name, folder):
    store = find_store(folder / name)
    study = load_study(store.study)
    plan = study.checked_plan()
    store.require_same(plan.jobs)
    tables = study.reduce(CompletedPlan(plan, store.cases())).tables
    files = list((folder / name / "tables").glob("*.csv"))
    assert len(files) >= 5
    for file in files:
        released, now = table(folder / name, file.stem), tables[file.stem]
        assert now.attrs["columns"][: len(released[0])] == list(released[0])
        rows = [row for row in rows_of(now) if row.get("story", "max") in ("max", "total")]
        rows = [row for row in rows if row.get("demand") in {old.get("demand") for old in released}]
        for column in (column for column in released[0] if not column.startswith(CORRECTED[name])):
            then, found = ([row[column] for row in side] for side in (released, rows))
            if isinstance(found[0], str):
                assert found == then, (file.stem, column)
            else:
                np.testing.assert_allclose(
                    found, [float(cell or "nan") for cell in then], 1e-7, err_msg=f"{file.stem} {column}"
                )
