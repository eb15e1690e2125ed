"""Second-order inelastic statics of frames: under growing lateral load, and under growing gravity load."""

import numpy as np

from quakesweep.engine.structures.frame.hinges import axial_reduction, hinge_fields
from quakesweep.engine.structures.frame.samples import Samples
from quakesweep.kernels.frame import StaticSolver
from quakesweep.kernels.frame import hinges as field
from quakesweep.kernels.jit import Floats

#: λ_u is found to this share of itself, or of 1 if it is smaller.
STABILITY_TOLERANCE = 1e-3


def push(frame: Samples, pattern: Floats, roof_drift_ratio: float, steps: int) -> tuple[Floats, Floats, Floats]:
    """Floor displacements, the factor on `pattern`, and the hinges' rotations, at each step of a pushover.

    What is imposed is the displacement that the pattern does work on, which goes on growing past the peak load. The
    push ends at the roof drift ratio, at zero load, or where the frame would snap through.
    """
    stiffness, coupling = frame.condensed.stiffness[0], frame.condensed.coupling[0]
    shape, movement = np.linalg.solve(stiffness, pattern), np.linalg.solve(stiffness, coupling)
    flexibility, relief, on_hinges = pattern @ shape, pattern @ movement, shape @ coupling
    solver = StaticSolver(coupling.shape[1], frame.condensed.degrading)
    solver.use(frame.condensed.influence[0] - coupling.T @ movement + np.outer(relief, relief) / flexibility)
    roof = roof_drift_ratio * frame.condensed.height.sum()
    longest = roof / steps * flexibility / shape[-1]
    hinges, imposed, step = frame.hinges[0], 0.0, longest
    path = [(np.zeros_like(shape), 0.0, hinges[field.ROTATION])]
    while path[-1][0][-1] < roof * (1 - 1e-9) and path[-1][1] >= 0 and step > 1e-4 * longest and len(path) < 20 * steps:
        trial = hinges.copy()
        trial[field.FORCE] += on_hinges * step / flexibility
        if (settled := solver.settle(trial)) is None:
            step /= 2
            continue
        hinges, imposed, step = settled, imposed + step, min(longest, 1.5 * step)
        rotation = hinges[field.ROTATION].copy()
        load = (imposed - relief @ rotation) / flexibility
        path.append((load * shape + movement @ rotation, load, rotation))
    displacement, loads, rotations = map(np.array, zip(*path, strict=True))
    return displacement, loads, rotations


def stability_index(frames: Samples, sample: int, history: Floats, drift_limit: float) -> float:
    """The greatest factor on all gravity load that a frame whose hinges have this history can carry.

    The load rises from zero until no stable equilibrium is left, a column is crushed, or a story reaches the limit.
    """
    height, degradation = frames.condensed.height, {key: each[sample] for key, each in frames.degradation.items()}
    stiffness, coupling, _, sway, moments, _, hinge_stiffness = (values[sample] for values in frames.elastic)
    influence, axial_ratio = frames.condensed.influence[sample], frames.axial_ratio[sample]
    # In the buckling modes, (K − λ·Kg)⁻¹ is diagonal.
    root = np.linalg.inv(np.linalg.cholesky(stiffness))
    softness, vectors = np.linalg.eigh(root @ frames.geometric[sample] @ root.T)
    shapes = root.T @ vectors
    modal_coupling, modal_sway = shapes.T @ coupling, shapes.T @ sway
    ceiling = 1 / max(softness[-1], axial_ratio.max(initial=0.0), 1e-6)
    solver = StaticSolver(len(moments), frames.condensed.degrading)

    def carry(hinges: Floats, factor: float) -> Floats | None:
        flexibility, trial = 1 / (1 - factor * softness), hinges.copy()
        if axial_ratio.any():
            strength = frames.plastic_moment[sample] * axial_reduction(factor * axial_ratio)
            trial = hinge_fields(strength, hinge_stiffness, frames.hardening[sample], degradation)
            trial[: field.HISTORY], trial[field.REACH] = hinges[: field.HISTORY], hinges[field.REACH]
        trial[field.ENERGY], trial[field.HEADING] = np.inf, 0.0  # no more cyclic deterioration
        relaxed = influence - modal_coupling.T @ (flexibility[:, None] * modal_coupling)
        loaded = factor * (moments + (flexibility * modal_sway) @ modal_coupling)
        trial[field.FORCE] = loaded - relaxed @ trial[field.ROTATION]
        solver.use(relaxed)
        if (settled := solver.settle(trial)) is None:
            return None
        floors = shapes @ (flexibility * (factor * modal_sway + modal_coupling @ settled[field.ROTATION]))
        return settled if (np.abs(np.diff(floors, prepend=0.0)) < drift_limit * height).all() else None

    damaged = frames.hinges[sample].copy()
    damaged[: field.HISTORY] = history
    hinges, factor, step = carry(damaged, 0.0), 0.0, ceiling / 8
    while hinges is not None and step > STABILITY_TOLERANCE * max(factor, 1.0):
        if factor + step >= ceiling * (1 - 1e-9) or (settled := carry(hinges, factor + step)) is None:
            step /= 2
        else:
            hinges, factor = settled, factor + step
    return ceiling if factor + 2.5 * step > ceiling else factor
