"""The results of analyses as every reduction sees them, whatever program made them.

A source holds these arrays, each with the records on its first axis. Only the first three are required.

================  ===================================  ==============================================================
``status``        (record, level)                      see `Status`
``intensity``     (record, level)                      in `Demands.measure`. It never falls along a record. A record
                                                       with fewer analyses than the others repeats its last one
each demand       (record, level[, story][, direction])
``scale_factor``  (record, level)                      the factor on the record
``unscaled_...``  (record,)                            the record as it is, in each of `Demands.measures`
``weight``        (record,) or (record, level)         in 1/year. The annual rate of an outcome is the mean over the
                                                       records of the summed weights of the analyses that have it
================  ===================================  ==============================================================

Records are the independent units of every interval. The analyses of one weighted record are terms of one estimate:
they share the record's intensity, and some of their weights may be negative.
"""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from typing import TYPE_CHECKING, Any, Protocol

import numpy as np
from numpy.typing import NDArray

from quakesweep.engine.demands.kinds import AXES, KINDS, DemandName
from quakesweep.engine.execution.jobs import Status, Variable
from quakesweep.kernels.types import Floats

if TYPE_CHECKING:
    from quakesweep.engine.motions.intensity import Measure

#: The label of the whole building among the stories: the largest value in any of them.
BUILDING = "max"
#: The ground's own peak acceleration. Unless it is stored, it is the scaled PGA of the record.
GROUND = "ground_accel"
ALL = slice(None)


class Source(Protocol):
    """Arrays that are read some records at a time, such as one case of a store. It can be sent to a worker."""

    @property
    def count(self) -> int:
        """The number of records."""

    @property
    def block_size(self) -> int:
        """Whole multiples of this many records are the cheapest to read."""

    @property
    def variables(self) -> Mapping[str, tuple[str, Sequence[int]]]:
        """The type of each array, and the shape of one record of it."""

    def read(self, name: str, rows: slice = ALL) -> NDArray[Any]: ...


@dataclass(frozen=True)
class ArraySource:
    """A source in memory."""

    arrays: Mapping[str, NDArray[Any]]
    block_size: int = 1

    @property
    def count(self) -> int:
        return len(self.arrays["status"])

    @property
    def variables(self) -> dict[str, tuple[str, Sequence[int]]]:
        return {name: (values.dtype.name, values.shape[1:]) for name, values in self.arrays.items()}

    def read(self, name: str, rows: slice = ALL) -> NDArray[Any]:
        return self.arrays[name][rows]


def unscaled_name(measure: str) -> str:
    return "unscaled_" + measure.replace("-", "_")


def offered(peaks: Mapping[str, Variable], ground: bool = True) -> dict[str, Variable]:
    """The demands that can be asked of these stored peaks. Each is by story or of the whole building."""
    usable = {name: peak for name, peak in peaks.items() if set(peak.dims) <= {"story", "direction"}}
    if ground:
        usable.setdefault(GROUND, KINDS[GROUND].variable)
    names = {name: peak._replace(dims=_without_direction(peak)) for name, peak in usable.items()}
    for direction in range(len(AXES)):
        for name, peak in usable.items():
            if "direction" in peak.dims:
                names[str(DemandName(name, direction))] = names[name]
    return names


def _without_direction(peak: Variable) -> tuple[str, ...]:
    return tuple(dim for dim in peak.dims if dim != "direction")


def mark(peaks: Floats, status: NDArray[Any]) -> Floats:
    """Peaks as the statistics take them: +inf for a collapse, NaN where the outcome is unknown."""
    marked = peaks.astype(float)
    marked[status != Status.OK] = np.nan
    marked[status == Status.COLLAPSED] = np.inf
    return marked


def largest(source: Source, name: str, rows: slice = ALL) -> Floats:
    """A stored demand on (record, level), marked: its largest value in any story and direction."""
    peaks = source.read(name, rows)
    return mark(peaks.reshape(*peaks.shape[:2], -1).max(axis=2), source.read("status", rows))


@dataclass(frozen=True)
class Demands:
    """Values by analysis, location and direction, with each analysis's status, intensity and weight."""

    source: Source
    peaks: Mapping[str, Variable]  #: the demands in the source. Their `dims` leave out the record and the level
    measure: "Measure"  #: of ``intensity``
    levels: tuple[float, ...] | None = None  #: the intensities, if every record has the same ones
    measures: "Mapping[str, Measure]" = field(default_factory=dict)  #: others in which each record is known
    proportional: bool = False  #: whether each demand is a straight line against intensity, with no collapse
    drift_limit: float = np.inf  #: the largest drift ratio that a story can have without collapsing

    @property
    def count(self) -> int:
        return self.source.count

    @property
    def width(self) -> int:
        """Analyses for each record."""
        return self.source.variables["status"][1][0]

    @property
    def stories(self) -> int:
        by_story = (name for name, peak in self.peaks.items() if "story" in peak.dims and self.has(name))
        return max((self.source.variables[name][1][1] for name in by_story), default=1)

    @property
    def names(self) -> dict[str, Variable]:
        """Every demand that `read` gives."""
        stored = {name: peak for name, peak in self.peaks.items() if self.has(name)}
        return offered(stored, ground=self.has(unscaled_name("pga")) and self.has("scale_factor"))

    @property
    def weighted(self) -> bool:
        return self.has("weight")

    def has(self, name: str) -> bool:
        return name in self.source.variables

    def status(self, rows: slice = ALL) -> NDArray[np.int8]:
        return self.source.read("status", rows)

    def intensity(self, rows: slice = ALL) -> Floats:
        """On (record, level)."""
        return self.source.read("intensity", rows)

    def weights(self, rows: slice = ALL, given_intensity: bool = False) -> Floats:
        """On (record, level). A subclass may have steadier ones for results at a `given_intensity`."""
        weight = self.source.read("weight", rows)
        return np.broadcast_to(weight.reshape(len(weight), -1), (len(weight), self.width))

    def analysed(self, rows: slice = ALL) -> NDArray[np.bool_]:
        """On (record, level): whether the analysis was really made."""
        return np.ones((len(range(self.count)[rows]), self.width), bool)

    def unscaled(self, rows: slice = ALL) -> Floats:
        """The intensity of each record as it is. It is NaN if the scale factors are not known."""
        first = self.intensity(rows)[:, 0]
        if not self.has("scale_factor"):
            return first * np.nan
        return np.asarray(first / self.source.read("scale_factor", rows)[:, 0])

    def power(self, measure: str) -> int:
        return self.measures.get(measure, self.measure).power

    def ratio(self, measure: str, rows: slice = ALL) -> Floats:
        """On (record, 1 or level). The intensity in one of `measures` is (ratio · own intensity) ^ `power`."""
        if measure == self.measure.name:
            return np.ones((len(range(self.count)[rows]), 1))
        other = self.source.read(unscaled_name(measure), rows)
        other = other.reshape(len(other), -1) ** (1 / self.power(measure))
        with np.errstate(invalid="ignore"):
            return np.asarray(
                other / (self.intensity(rows) / self.source.read("scale_factor", rows))[:, : other.shape[1]]
            )

    def read(self, name: str, rows: slice = ALL) -> Floats:
        """One of `names` on (record, level, story), marked. A demand of the whole building has one story."""
        return mark(self._stored(name, rows), self.status(rows))

    def _stored(self, name: str, rows: slice) -> Floats:
        if name == GROUND and name not in self.peaks:
            scale = self.source.read("scale_factor", rows)
            peaks = scale * self.source.read(unscaled_name("pga"), rows).reshape(len(scale), -1)
        elif name not in self.peaks:
            stored, direction = DemandName.of(name)
            peaks = self.source.read(stored, rows)[..., direction]
        elif "direction" in self.peaks[name].dims:
            peaks = self.source.read(name, rows).max(axis=-1)
        else:
            peaks = self.source.read(name, rows)
        return peaks.reshape(*peaks.shape[:2], -1)

    def labels(self, name: str) -> list[str]:
        """The locations of a demand: each story from 1, and then the whole building."""
        if "story" not in self.names[name].dims:
            return [BUILDING]
        return [*map(str, range(1, self.stories + 1)), BUILDING]
