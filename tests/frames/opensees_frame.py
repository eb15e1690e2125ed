"""A `Frame` built member by member in OpenSees.

A rigid-plastic hinge is a spring of 60 EI/L, on a member stiffened to cancel the spring's flexibility.
"""

import os

import numpy as np

SPRING = 60.0


def build(ops, frame):
    """Make the model and apply gravity. Returns the floors' nodes, and the springs in the order of `frame.places()`."""
    ops.wipe()
    ops.logFile(os.devnull, "-noEcho")  # it warns of every zeroLength link between floors
    ops.model("basic", "-ndm", 2, "-ndf", 3)
    ops.geomTransf("Linear", 1)
    lines, modulus = len(frame.bays) + 1, frame.elastic_modulus
    x, y = np.cumsum([0, *frame.bays]).tolist(), np.cumsum([0, *frame.height]).tolist()
    joint = 1 + np.arange(len(y) * lines).reshape(len(y), lines)
    floors = joint[1:, 0].tolist()
    for (level, line), tag in np.ndenumerate(joint):
        ops.node(int(tag), x[line], y[level])
        if not level:
            ops.fix(int(tag), 1, 1, 1)
        elif line:
            ops.equalDOF(floors[level - 1], int(tag), 1)
    for node, mass in zip(floors, frame.floor_mass, strict=True):
        ops.mass(node, mass, 0.0, 0.0)

    area, inertia, moment = (frame.section_values(name) for name in ("area", "inertia", "plastic_moment"))
    hinged = set(zip(*frame.places(), strict=True))
    tags, springs, beams = iter(range(1000, 100_000)), [], []
    for (story, member), second_moment in np.ndenumerate(inertia):
        if member < lines:
            ends, length = joint[story : story + 2, member].tolist(), frame.height[story]
        else:
            ends, length = joint[story + 1, member - lines :][:2].tolist(), frame.bays[member - lines]
        unit = modulus * second_moment / length
        flexibility = np.array([[1 / 3, -1 / 6], [-1 / 6, 1 / 3]])
        for end, outer in enumerate(ends):
            if (story, member, end) in hinged:
                ends[end] = inner = next(tags)
                ops.node(inner, *ops.nodeCoord(outer))
                if outer <= lines:
                    ops.fix(inner, 1, 1, 0)
                else:
                    ops.equalDOF(floors[(outer - 1) // lines - 1], inner, 1)
                    ops.equalDOF(outer, inner, 2)
                hinge_material(ops, inner, frame, moment[story, member], unit)
                ops.element("zeroLength", inner, outer, inner, "-mat", inner, "-dir", 3)
                flexibility[end, end] -= 1 / SPRING
                springs.append(inner)
        k, tag = np.linalg.inv(flexibility), next(tags)
        properties = (np.nan_to_num(area[story, member], nan=1.0), modulus, second_moment, k[0, 0], k[1, 1], k[0, 1])
        ops.element("ModElasticBeam2d", tag, *ends, *properties, 1)
        if member >= lines:
            beams.append((story, length, ends, k))

    if frame.p_delta:
        _link(ops, tags, floors, -np.diag(frame.geometric_stiffness()), by_story=True)
    if frame.carried_load().any():
        _apply_gravity(ops, frame, joint, beams)
    return floors, springs


def hinge_material(ops, tag, frame, moment, unit):
    elastic, plastic = SPRING * unit, 6 * unit * max(frame.hardening, 1e-5) / (1 - frame.hardening)
    if not frame.degradation:
        ops.uniaxialMaterial("Steel01", tag, moment, elastic, plastic / (elastic + plastic))
        return
    rule = frame.degradation
    cap = moment + plastic * rule.plastic_rotation
    backbone = (
        rule.plastic_rotation + (cap - moment) / elastic,
        rule.post_capping_rotation - cap / elastic,
        rule.ultimate_rotation or 10.0,
        moment,
        cap / moment,
        max(rule.residual_strength, 1e-6),
    )
    energy, exponent = rule.energy_capacity or 1e9, rule.deterioration_exponent
    ops.uniaxialMaterial("IMKBilin", tag, elastic, *backbone, *backbone, energy, energy, 1e9, *[exponent] * 3, 1, 1)


def _link(ops, tags, floors, matrix, by_story=False):
    """Springs across the stories for a diagonal matrix, or else dashpots among all floors for a full one."""
    for i, j in zip(*np.nonzero(np.tril(matrix)), strict=True):
        tag = next(tags)
        if by_story:
            ops.uniaxialMaterial("Elastic", tag, matrix[i, i])
            other = floors[i - 1] if i else 1
        else:
            ops.uniaxialMaterial("Elastic", tag, 0.0, matrix[i].sum() if i == j else -matrix[i, j])
            other = 1 if i == j else floors[j]
        ops.element("zeroLength", tag, other, floors[i], "-mat", tag, "-dir", 1)


def _apply_gravity(ops, frame, joint, beams):
    ops.timeSeries("Constant", 1)
    ops.pattern("Plain", 1, 1)
    for story, load in enumerate(np.broadcast_to(frame.column_load, frame.stories)):
        for node in joint[story + 1]:
            ops.load(int(node), 0.0, -float(load), 0.0)
    for story, span, ends, k in beams:
        load = np.broadcast_to(frame.beam_load, frame.stories)[story]
        for node, moment in zip(ends, k @ [1, -1] * load * span**2 / 24, strict=True):
            ops.load(node, 0.0, -load * span / 2, -moment)
    set_up(ops)
    ops.integrator("LoadControl", 0.0)
    ops.analysis("Static")
    assert ops.analyze(1) == 0
    ops.wipeAnalysis()


def set_up(ops, solver="BandGeneral"):
    ops.constraints("Plain")
    ops.numberer("RCM")
    ops.system(solver)
    ops.test("NormUnbalance", 1e-5, 100)
    ops.algorithm("Newton")


def add_damping(ops, floors, matrix):
    """Dashpots among the floors that make up this damping matrix."""
    _link(ops, iter(range(200_000, 300_000)), floors, matrix)


def shake(ops, frame, accel, dt, solver="ProfileSPD"):
    ops.timeSeries("Path", 2, "-dt", dt, "-values", *accel.tolist(), "-factor", frame.gravity)
    ops.pattern("UniformExcitation", 2, 1, "-accel", 2)
    set_up(ops, solver)
    ops.integrator("Newmark", 0.5, 0.25)
    ops.analysis("Transient")
