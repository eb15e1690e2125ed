"""The job behind every simulating workflow: one structure under each record, at each intensity level."""

from abc import ABC, abstractmethod
from collections.abc import Callable, Hashable, Mapping, Sequence
from dataclasses import asdict, dataclass, field, replace
from functools import lru_cache, partial
from typing import Any, TypeVar

import numpy as np

from quakesweep.engine.analyses.stepping import (
    EARLIER_RULES,
    RECORD_STEP,
    candidates,
    choose_step,
    integrator_conflict,
    present_rules,
    record_steps,
    trial_size,
    tuned,
)
from quakesweep.engine.base.errors import InputError
from quakesweep.engine.demands import GROUND, Demands, Source, unscaled_name
from quakesweep.engine.demands.kinds import AXES, KINDS
from quakesweep.engine.execution.jobs import Arrays, Coordinate, Job, Variable, status_variable
from quakesweep.engine.inputs.schema import identity_of
from quakesweep.engine.motions.base import MotionBatch, MotionSet
from quakesweep.engine.motions.intensity import (
    CUMULATIVE_MEASURES,
    IntensityMeasure,
    Measure,
    MeasureName,
    measure_each,
)
from quakesweep.engine.motions.measures import TIME_MEASURES, integral_measures
from quakesweep.engine.motions.recorded import RecordSet
from quakesweep.engine.structures.analysis import Analysis
from quakesweep.engine.structures.base import Structure
from quakesweep.engine.structures.response import ISOLATOR_VELOCITY, VELOCITY, Analyses
from quakesweep.engine.structures.solver import ISOLATOR_VELOCITIES, VELOCITIES, Solver
from quakesweep.kernels.jit import Floats

MAX_ANALYSES = 2_000_000_000
MAX_STEPS = 20_000_000  #: in one analysis
#: Stored for every record as it is, so that results can be put in terms of these without integrating again.
STANDARD_MEASURES: tuple[MeasureName, ...] = ("sa", "sa-absolute", "sd", "pga", "pgv")
#: Stored too, though records cannot be scaled by them.
REPORTED_MEASURES = ("arias_intensity", "cav", "significant_duration")


def stored_peaks(structure: Solver, directions: int) -> dict[str, Variable]:
    """What each analysis gives. Under pairs, the ground's peaks are not its RotD50, so they are stored as well."""
    peaks = structure.peaks(directions)
    if directions == 2:
        peaks.setdefault(GROUND, _in_directions(KINDS[GROUND].variable, directions))
    return peaks


Made = TypeVar("Made")


def assessed_peaks(structure: Solver, directions: int = 1) -> dict[str, Variable]:
    """Those of its peaks that mean something: an elastic structure has no ductility."""
    peaks = stored_peaks(structure, directions)
    if structure.linear:
        peaks.pop("ductility", None)
    return peaks


def _in_directions(peak: Variable, directions: int) -> Variable:
    if directions == 1:
        return peak
    return peak._replace(dims=(*peak.dims, "direction"))


def _at_ground(measure: Measure, analyses: Analyses) -> Floats:
    """The measure of each analysis's scaled motion; under pairs, of each component."""
    scaled = measure.by_direction(analyses.motions)[analyses.record] * analyses.scale[:, None]
    if analyses.motions.directions == 1:
        return scaled[:, 0]
    return scaled


def _by_level(peaks: Mapping[str, Variable]) -> dict[str, Variable]:
    return {name: peak._replace(dims=("level", *peak.dims)) for name, peak in peaks.items()}


def _kept_peaks(tuning: Mapping[str, Any]) -> dict[str, Variable]:
    """The optional peaks that a store with this tuning has."""
    peaks: dict[str, Variable] = {}
    if VELOCITY in tuning:
        peaks |= VELOCITIES
    if ISOLATOR_VELOCITY in tuning:
        peaks |= ISOLATOR_VELOCITIES
    return peaks


def standard_measures(structure: Solver, swept: Measure) -> dict[str, Measure]:
    """At the period and damping of the swept measure, if it has one; otherwise at T1 and 5 %."""
    return dict(_standard_measures(swept, structure.period, structure.length_unit))


@lru_cache(64)
def _standard_measures(swept: Measure, period: float, length_unit: str) -> dict[str, Measure]:
    single = swept.name in ("sa", "sa-absolute", "sd", "sa-ratio")
    spectral: dict[str, Any] = {"period": swept.periods[0], "damping": swept.damping} if single else {}
    choices = (IntensityMeasure(measure=name, **({} if "pg" in name else spectral)) for name in STANDARD_MEASURES)
    return {choice.measure: choice.resolve(period, length_unit) for choice in choices}


@dataclass(frozen=True)
class Draw:
    """The uncertain parameters of some records."""

    factors: Mapping[str, Floats] = field(default_factory=dict)  #: see `Analyses.factors`
    overrides: Mapping[str, Floats] = field(default_factory=dict)  #: see `MotionSet.batch`
    values: Mapping[str, Floats] = field(default_factory=dict)  #: of `Sampler.variables`


class Sampler(ABC):
    """Gives each record its own structure and motion parameters, from its index alone."""

    @abstractmethod
    def draw(self, indices: Sequence[int]) -> Draw: ...

    @abstractmethod
    def variables(self) -> dict[str, Variable]: ...

    @abstractmethod
    def identity(self) -> Any: ...

    def warnings(self) -> list[str]:
        return []


class MotionMemory:
    """What was last worked out from some records, so that other buildings under them need not do it again."""

    def __init__(self) -> None:
        self._latest: dict[str, tuple[Hashable, Any]] = {}

    def recall(self, what: str, inputs: Hashable, make: Callable[[], Made]) -> Made:
        """`make` is called unless the latest thing of this name came from the same `inputs`."""
        if what not in self._latest or self._latest[what][0] != inputs:
            self._latest[what] = (inputs, make())
        made: Made = self._latest[what][1]
        return made


@dataclass(frozen=True)
class Sweep(Job):
    """With `levels`, each record is scaled to each; without, there is one level: the records as they are."""

    structure: Solver
    motions: MotionSet
    analysis: Analysis
    measure: Measure
    levels: tuple[float, ...] | None = None
    sampler: Sampler | None = None
    velocities: bool = False  #: whether a new store keeps `VELOCITIES`
    needed: frozenset[str] = frozenset()  #: the demands of the components; a store without them is refused
    memory: MotionMemory | None = None  #: shared with the sweeps of other buildings under the same motions

    def require_valid(self) -> None:
        self.structure.require_analysis(self.analysis)
        self.structure.require_directions(self.directions)
        if self.count * self.width > MAX_ANALYSES:
            raise InputError(
                f"motions.count: {self.count:,} records at {self.width} levels are more than {MAX_ANALYSES:,} "
                "analyses; use fewer of either"
            )
        dt = self.analysis.dt
        if dt and not 10 <= self.motions.duration / dt <= MAX_STEPS:
            raise InputError(
                f"analysis.dt: {dt:g} s makes {self.motions.duration / dt:,.0f} steps of a "
                f"{self.motions.duration:g} s record; it must make 10 to {MAX_STEPS:,}"
            )

    @property
    def count(self) -> int:
        return self.motions.count

    @property
    def width(self) -> int:
        """Analyses for each record."""
        if not self.levels:
            return 1
        return len(self.levels)

    @property
    def directions(self) -> int:
        return self.motions.directions

    @property
    def peaks(self) -> dict[str, Variable]:
        return stored_peaks(self.structure, self.directions)

    @property
    def block_size(self) -> int:
        steps = self.motions.duration / (self.analysis.dt or self.motions.finest_dt / 2)
        work = steps * self.structure.cost * (1 if self.structure.linear else self.width)
        stored = self.width * self.structure.stories
        size = min(3e8 / work, 4e6 / self.motions.longest, 5e5 / stored, 1000) / self.directions
        if not self.motions.unlimited:  # few records must still reach several workers
            size = min(size, max(self.count / 8, 64 / self.width))
        return int(size // 8 * 8 or max(size, 8 // self.width, 1))

    def warnings(self) -> list[str]:
        warnings = self.structure.warnings() + self.motions.warnings()
        if self.sampler:
            warnings += self.sampler.warnings()
        if isinstance(self.motions, RecordSet):
            warnings += self.motions.period_warnings(self.structure.period)
        if self.analysis.dt and self.analysis.dt > self.motions.finest_dt * (1 + 1e-6):
            warnings.append(
                f"analysis.dt: {self.analysis.dt:g} s is longer than the step of some records, "
                "so some of their samples are skipped"
            )
        return warnings

    def tuning_warnings(self, tuning: Mapping[str, Any]) -> list[str]:
        warnings = super().tuning_warnings(tuning)
        rules_matter = self.motions.tail or not self.structure.linear
        if rules_matter and not present_rules(tuning):
            warnings.append(EARLIER_RULES)
        return warnings

    def standard_measures(self) -> dict[str, Measure]:
        return standard_measures(self.structure, self.measure)

    def demands(self, source: Source) -> Demands:
        """Its stored rows, as reductions read them."""
        structure = self.structure
        limit = self.analysis.drift_limit(self.structure.linear)
        peaks = assessed_peaks(structure, self.directions)
        proportional = structure.linear and limit == np.inf
        for name, peak in (VELOCITIES | ISOLATOR_VELOCITIES).items():
            if name in source.variables:
                peaks.setdefault(name, _in_directions(peak, self.directions))
        measures = self.standard_measures() | CUMULATIVE_MEASURES
        return Demands(source, peaks, self.measure, self.levels, measures, proportional, limit)

    def coordinates(self) -> dict[str, Coordinate]:
        if self.levels:
            level = Coordinate(np.array(self.levels), self.measure.units, self.measure.label)
        else:
            level = Coordinate(np.ones(1), "1", "scale factor")
        coordinates = {"level": level, "story": Coordinate(np.arange(1, self.structure.stories + 1), "1", "story")}
        if any("direction" in peak.dims for peak in self.peaks.values()):
            coordinates["direction"] = Coordinate(list(AXES), "1", "horizontal direction")
        if self.motions.names is not None:
            coordinates["record_name"] = Coordinate(list(self.motions.names), "1", "name of the record", "record")
        return coordinates

    @property
    def kept(self) -> dict[str, bool]:
        """The part of a new store's tuning that says which optional peaks it keeps."""
        if not self.velocities or not isinstance(self.structure, Structure):
            return {}
        if self.structure.isolation:
            return {VELOCITY: True, ISOLATOR_VELOCITY: True}
        return {VELOCITY: True}

    def lacks(self, tuning: Mapping[str, Any]) -> str:
        if self.needed & (_kept_peaks(self.kept).keys() - _kept_peaks(tuning).keys()):
            return "its analyses did not keep the floor velocity, which loss.components needs"
        return integrator_conflict(self.analysis, tuning)

    def stored_variables(self, tuning: Mapping[str, Any]) -> dict[str, Variable]:
        kept = {name: _in_directions(peak, self.directions) for name, peak in _kept_peaks(tuning).items()}
        return self.variables() | _by_level(kept)

    def variables(self) -> dict[str, Variable]:
        return {
            **_by_level(self.peaks),
            "scale_factor": Variable(("level",), "1", "factor on the record"),
            "intensity": Variable(("level",), self.measure.units, self.measure.label),
            "step": Variable((), "s", "integration step"),
            **{
                unscaled_name(name): Variable((), measure.units, measure.label)
                for name, measure in self.standard_measures().items()
            },
            **{unscaled_name(name): TIME_MEASURES[name] for name in REPORTED_MEASURES},
            **self.motions.variables(),
            **(self.sampler.variables() if self.sampler else {}),
            "status": status_variable("level"),
        }

    def identity(self) -> dict[str, Any]:
        return {
            "structure": identity_of(self.structure),
            "motions": self.motions.identity(),
            "analysis": identity_of(self.analysis),
            "intensity": asdict(self.measure) | {"levels": self.levels},
            "uncertain": self.sampler.identity() if self.sampler else None,
        }

    def input_hashes(self) -> dict[str, str]:
        return self.motions.input_hashes()

    def tune(self) -> dict[str, Any]:
        if not isinstance(self.structure, Structure):
            return self.first_tuning
        return choose_step(self.structure, self.trial(), self.width) | self.kept | self.motions.tuning()

    @property
    def first_tuning(self) -> dict[str, Any]:
        """That of a new store before its step is chosen: each record keeps its own."""
        return RECORD_STEP | self.motions.tuning()

    def trial(self) -> Analyses:
        """A sample of the analyses, spread over the records and levels. It does not change when `count` is raised."""
        size = trial_size(self.structure)
        wanted = min(size if self.width == 1 else size // 4, max(int(4e6 / self.motions.longest), 8))
        if self.motions.unlimited:
            indices = list(range(wanted))
        else:
            indices = np.linspace(0, self.count - 1, min(wanted, self.count)).round().astype(int).tolist()
        analyses, _ = self.select(indices).analyses(indices, self.first_tuning)
        position = np.arange(len(analyses.record))
        # The golden-ratio sequence visits every record and every level about equally.
        return analyses.subset(np.sort(np.argsort(position * 0.6180339887498949 % 1, kind="stable")[:size]))

    def warm(self) -> None:
        pulse = replace(MotionBatch.of([np.array([0.0, 1e-3, 0.0])], 1e-4), tail=False)
        if self.directions == 2:
            pulse = replace(pulse, second=pulse.accel)
        self.standard_measures()["sa"].of(pulse)
        integral_measures(pulse)
        if isinstance(self.structure, Structure):
            likely = candidates(self.structure, self.analysis, self.motions.finest_dt, self.width)[0]
            analyses = Analyses.grid(pulse, np.ones((1, 1)), 1e-4, likely.analysis)
            self.structure.respond(replace(analyses, extras=frozenset(self.kept.keys() & {VELOCITY})))

    def select(self, indices: Sequence[int]) -> "Sweep":
        """The same sweep, holding those records alone."""
        memory = self.memory or MotionMemory()
        return replace(self, motions=memory.recall("selection", tuple(indices), lambda: self.motions.select(indices)))

    def prepare(self) -> None:
        """Selecting one motion of the site works out the tables from which all of them are drawn."""
        self.motions.select([0])

    def task(self, start: int, stop: int, tuning: Mapping[str, Any]) -> Callable[[], Arrays]:
        return partial(self.select(range(start, stop)).compute, range(start, stop), tuning)

    def analyses(self, indices: Sequence[int], tuning: Mapping[str, Any]) -> tuple[Analyses, Arrays]:
        """Of a selection, whose records had these indices: its analyses, and all that is stored before them."""
        draw = self.sampler.draw(indices) if self.sampler else Draw()
        memory = self.memory or MotionMemory()
        records = (tuple(indices), *((name, values.tobytes()) for name, values in draw.overrides.items()))
        motions = memory.recall("motions", records, lambda: self.motions.tuned(tuning).batch(draw.overrides or None))
        rules = present_rules(tuning)
        motions = replace(motions, tail=motions.tail and rules)
        standard = self.standard_measures()
        measures = frozenset({self.measure, *standard.values()})
        measured = memory.recall("measures", (records, measures), lambda: measure_each(measures, motions))
        unscaled = measured[self.measure][:, None]
        if self.levels is None:
            scale = np.ones_like(unscaled)
            intensity = unscaled
        elif unscaled.min() > 0:
            scale = np.array(self.levels) / unscaled
            intensity = np.tile(self.levels, (len(motions), 1))
        else:
            raise InputError(f"motions: record {indices[int(unscaled.argmin())]} has no {self.measure.label} to scale")
        step = record_steps(motions.dt, tuning)
        known = {"scale_factor": scale, "intensity": intensity, "step": step, **motions.parameters, **draw.values}
        known |= {unscaled_name(name): measured[measure] for name, measure in standard.items()}
        reported = memory.recall("integrals", records, lambda: integral_measures(motions))
        known |= {unscaled_name(name): reported[name] for name in REPORTED_MEASURES}
        grid = Analyses.grid(motions, scale, step, tuned(self.analysis, tuning))
        return replace(grid, factors=draw.factors, exhaustion=rules), known

    def respond(self, analyses: Analyses) -> Arrays:
        """The structure's response, with the peaks of the ground that are stored beside it."""
        peaks = self.structure.respond(analyses)
        if self.directions == 2 and GROUND not in peaks:
            peaks[GROUND] = _at_ground(Measure("pga"), analyses)
        if VELOCITY in analyses.extras:
            peaks["ground_velocity"] = _at_ground(Measure("pgv"), analyses)
        return peaks

    def compute(self, indices: Sequence[int], tuning: Mapping[str, Any]) -> Arrays:
        """The rows of a selection."""
        analyses, known = self.analyses(indices, tuning)
        if VELOCITY in tuning:
            analyses = replace(analyses, extras=frozenset({VELOCITY}))
        peaks = self.respond(analyses)
        if VELOCITY in tuning and ISOLATOR_VELOCITY not in tuning:  # the store of an earlier release has no such array
            peaks.pop(ISOLATOR_VELOCITY, None)
        return known | {name: flat.reshape(len(indices), self.width, *flat.shape[1:]) for name, flat in peaks.items()}
