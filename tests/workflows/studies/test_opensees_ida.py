import numpy as np

from quakesweep.workflows import run
from tests import opensees_shear, studies
from tests.buildings import eight_story
from tests.support import INPUTS, needs_inputs, opensees

FOLDER = INPUTS / "records" / "peer_nga_west2"


@needs_inputs
def test_an_ida_of_northridge_and_chi_chi_agrees_with_opensees(tmp_path, client):
    """OpenSees starts with no acceleration, so each file is given a first sample of zero."""
    ops, series = opensees(), {}
    for path in sorted([*FOLDER.glob("*NORTHR_UCL*"), *FOLDER.glob("*CHICHI*")]):
        lines = path.read_text().splitlines()
        dt = float(lines[3].split("DT=")[1].split()[0])
        series[path.name] = accel, _ = np.array([0, *map(float, " ".join(lines[4:]).split())]), dt
        lines[3:] = [f"NPTS= {len(accel)}, DT= {dt} SEC", *map(repr, accel.tolist())]
        (tmp_path / path.name).write_text("\n".join(lines) + "\n")
    motions = {"type": "records", "files": [str(tmp_path / "*.AT2")]}
    study = studies.ida(motions=motions, analysis={"dt": 0.005}, intensity={"levels": [0.2, 0.3, 0.5, 0.8]})
    responses = run(study, tmp_path / "out", client, quiet=True, report=False).responses.load()
    assert list(responses.record_name.values) == list(series) and len(series) == 28

    compared = []
    for record, (accel, dt) in enumerate(series.values()):
        standing = responses.isel(record=record).where(lambda one: one.status == 1, drop=True)
        ours = standing.isel(level=-1)  # the highest level short of collapse
        drift, floor = opensees_shear.peaks(ops, eight_story(), accel * float(ours.scale_factor), dt, 0.005, tmp_path)
        np.testing.assert_allclose(ours.drift_ratio, drift, rtol=1e-6)
        np.testing.assert_allclose(ours.floor_accel, floor, rtol=1e-6)
        compared.append(float(ours.ductility.max()))
    assert np.median(compared) > 2
