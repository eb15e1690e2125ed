"""Response histories of shear buildings."""

from collections.abc import Sequence
from functools import partial
from typing import NamedTuple

import numpy as np

from quakesweep.engine.base.units import METRES
from quakesweep.engine.execution.jobs import Arrays, Status
from quakesweep.engine.structures.directions import joined
from quakesweep.engine.structures.parallel import ParallelSprings, by_analysis
from quakesweep.engine.structures.response import ISOLATOR_VELOCITY, VELOCITY, Loading
from quakesweep.engine.structures.shear_models import ShearModel, coupled_models, shear_model
from quakesweep.engine.structures.shear_samples import ShearSamples
from quakesweep.engine.structures.stability import damage_index, stability_index
from quakesweep.kernels import driver, segments, shortcut
from quakesweep.kernels.shear import layout
from quakesweep.kernels.tail import Tail
from quakesweep.kernels.types import Floats, Ints


class _Ending(NamedTuple):
    """What a kernel left of each analysis in one direction. After the first, these are the values of `ResultRows`."""

    outcome: Floats
    roof: Floats
    peaks: Floats
    state: Floats
    memory: Floats
    history: Floats  #: (analysis, sample, drift or acceleration or force, level)


def integrate(samples: ShearSamples, loading: Loading) -> Arrays:
    """See `ShearBuilding.integrate`."""
    direction = shear_model(samples, VELOCITY in loading.extras)
    (ending,) = _run([direction], loading.queue, loading)
    return _demands(direction, ending, loading)


def integrate_coupled(x: ShearSamples, y: ShearSamples, loading: Loading) -> Arrays:
    """Of an isolated building under pairs of motions.

    The results have a last axis for the direction, but for the status and the bearings' radial displacements.
    """
    directions = coupled_models(x, y, VELOCITY in loading.extras)
    queue = loading.queue._replace(ground=np.concatenate([loading.queue.ground, loading.second]))
    endings = _run(directions, queue, loading)
    first, second = (_demands(*pair, loading) for pair in zip(directions, endings, strict=True))
    residual = "isolator_residual_displacement"
    out = joined(first, second)
    out["isolator_displacement"] = first["isolator_displacement"]
    out[residual] = np.hypot(first[residual], second[residual])
    return out


def _run(directions: Sequence[ShearModel], queue: driver.Queue, loading: Loading) -> list[_Ending]:
    """The directions share one model."""
    model = directions[0].model
    if loading.tail:
        model = model._replace(tail=Tail.joined([direction.tail() for direction in directions]))
    parts = [np.array([driver.OUTCOME])]
    for direction in directions:
        parts.extend(direction.rows)
    keep = np.concatenate(parts, axis=None)
    watch = None
    if loading.stride:
        watch = np.stack([each.rows.state[[layout.DRIFT, layout.ACCEL, layout.FORCE]] for each in directions])
    elastoplastic = directions[0].elastoplastic(model)
    if elastoplastic and watch is None and shortcut.pays(queue):
        final = shortcut.run(elastoplastic, queue, keep)
        history = np.empty((len(final), 0, 0))
    elif isinstance(model, segments.SegmentModel):
        final, history = segments.run(model, queue, keep, watch, loading.stride)
    else:
        final, history = driver.run(model, queue, keep, watch, loading.stride)

    pieces = iter(np.split(final, np.cumsum([part.size for part in parts[:-1]]), axis=1))
    outcome = next(pieces)[:, 0]
    endings = []
    for i, direction in enumerate(directions):
        roof, peaks, state, memory = (next(pieces).reshape(len(final), *rows.shape) for rows in direction.rows)
        # numpy is several times faster along the analyses than along a few stories.
        peaks = np.asfortranarray(peaks, float)
        state = np.asfortranarray(state, float)
        own_history = history[:, :, i] if loading.stride else history
        endings.append(_Ending(outcome, roof[:, 0], peaks, state, memory, own_history))
    return endings


def _demands(direction: ShearModel, ending: _Ending, loading: Loading) -> Arrays:
    samples = direction.samples
    building = samples.building
    story = samples.story
    column = loading.queue.column
    last = _last_springs(samples, ending, loading)
    height = by_analysis(samples.height, column)
    geometric = by_analysis(samples.geometric, column)
    drift = ending.peaks[:, 0]
    with np.errstate(all="ignore"):  # a collapsed analysis may have overflowed
        accel = ending.peaks[:, 1] * direction.accel_unit[column, None]
        # Where a story comes to rest if it unloads from its last state without yielding again.
        unloading = last.unloading
        lean = last.drift - last.force / unloading
        lean[(drift < last.yield_drift) | (np.abs(lean) < 1e-12 * drift)] = 0.0
        rest = lean * unloading / (unloading - geometric)
        if building.dampers:  # they let it creep there over minutes, and it may yield on the way
            rest = np.where(lean == 0, 0.0, last.balance(geometric, samples.limit[column]))
        out = {
            "status": np.where(ending.outcome == driver.RUNNING, Status.OK, ending.outcome).astype(np.int8),
            "drift_ratio": drift[:, story] / height,
            "floor_accel": accel[:, story] / building.gravity,
            "residual_drift_ratio": np.abs(rest[:, story]) / height,
            "ductility": drift[:, story] * by_analysis(samples.per_yield_drift(), column),
            "roof_drift_ratio": ending.roof / samples.height.sum(axis=1)[column],
        }
        if "stability_index" in loading.extras:
            out |= _indices(samples, column, last, lean)
    if loading.exhaustion:
        spent = ~last.holding | (last.stiffness <= geometric) | np.isinf(rest)
        out["status"][spent.any(axis=1)] = Status.COLLAPSED
    if samples.devices:
        out |= samples.devices.demands(ending.memory, drift, accel, rest)
    if VELOCITY in loading.extras:
        velocity = ending.peaks[:, 2] * (direction.velocity_unit[column, None] * METRES[building.length_unit])
        out[VELOCITY] = velocity[:, story]
        if building.isolation:
            out[ISOLATOR_VELOCITY] = velocity[:, 0]
    if "state" in loading.extras:
        out["state"] = ending.state
    if loading.stride:
        out |= _histories(direction, column, ending.history)
    return out


def _last_springs(samples: ShearSamples, ending: _Ending, loading: Loading) -> ParallelSprings:
    """The springs of each analysis at its end."""
    column = loading.queue.column
    if samples.devices:
        return samples.devices.final(ending.memory, column)
    parameters = None
    if samples.own.rule.degrades:
        parameters = ending.memory.swapaxes(1, 2)
    group = samples.own.moved(column, parameters, ending.state[:, layout.FORCE :].swapaxes(1, 2))
    return ParallelSprings([group], ending.state[:, layout.DRIFT], loading.exhaustion)


def _histories(direction: ShearModel, column: Ints, history: Floats) -> Arrays:
    samples = direction.samples
    story = samples.story
    drift, accel, force = np.moveaxis(history, 2, 0)
    accel = accel * direction.accel_unit[column, None, None]
    force = samples.springs.linear[column, None] * drift + force
    out = {
        "drift_ratio_history": drift[..., story] / samples.height[column, None],
        "floor_accel_history": accel[..., story] / samples.building.gravity,
        "story_shear_history": force[..., story],
    }
    if samples.building.isolation:
        out["isolator_displacement_history"] = drift[..., :1]
        out["isolator_shear_history"] = force[..., :1]
    return out


def _indices(samples: ShearSamples, column: Ints, last: ParallelSprings, lean: Floats) -> Arrays:
    """Of stability and damage. Bearings take no part in either."""
    height = np.pad(samples.height, [(0, 0), (samples.levels - samples.building.stories, 0)], "edge")
    push = partial(last.push, last.drift)
    limit = np.minimum(samples.limit, height)[column]
    damage = np.zeros_like(lean)
    if any(group.rule.softens for group in last.groups):
        strength = samples.springs.push(samples.springs.drift, height)[1].max(axis=-1)
        damage = damage_index(push, strength[column], height[column])
    stability = stability_index(push, lean, samples.geometric[column], limit)
    return {"stability_index": stability, "damage_index": damage[:, samples.story]}
