"""Hazard computed from the sources around the site."""

import functools
import math
from collections.abc import Sequence
from typing import Annotated, Literal, Self

import numpy as np
from pydantic import Field, model_validator

from quakesweep.engine.errors import InputError
from quakesweep.engine.hazard.branches import MAX_BRANCHES, Branch, branch_weights
from quakesweep.engine.hazard.curve import Gather, HazardCurve, HazardSource
from quakesweep.engine.hazard.models import GroundMotionModel
from quakesweep.engine.hazard.nga import CampbellBozorgnia
from quakesweep.engine.hazard.psha import Seismicity, SiteHazard, measure_terms
from quakesweep.engine.hazard.ruptures import Ruptures
from quakesweep.engine.hazard.scenarios import MAX_SCENARIOS, Model, Scenarios
from quakesweep.engine.hazard.sources import AnySource, Site, Source
from quakesweep.engine.hazard.spectra import Correlation, Spectra, interpolation
from quakesweep.engine.motions.intensity import Measure
from quakesweep.engine.schema import ReturnPeriod
from quakesweep.kernels.jit import Floats

Sources = Annotated[list[AnySource], Field(min_length=1, max_length=1000)]
RETURN_PERIODS = (475.0, 2475.0)
MAX_EARTHQUAKES = 10 * MAX_SCENARIOS


class _Done:
    """What has been worked out for one site, so that a further measure does not repeat it."""

    seismicity: Seismicity | None = None
    spectra: Spectra | None = None


@functools.lru_cache(maxsize=4)
def _done_for(site: str) -> _Done:
    return _Done()


class SourceBranch(Branch):
    """One alternative. What it leaves out is as in `[hazard]`."""

    model: Model | None = None
    """Its ground-motion model."""
    sources: Sources | None = None
    """Its own sources, added to those of `[hazard]`."""


class SeismicSources(HazardSource):
    """A probabilistic seismic hazard analysis of the site."""

    type: Literal["sources"] = "sources"
    site: Site
    """Where the building stands, and on what."""
    sources: Sources | None = None
    """Points, areas and faults."""
    model: Model = Field(default_factory=CampbellBozorgnia)
    """The ground-motion model: a table, or just its type. Omitted: `campbell-bozorgnia-2014`."""
    correlation: Correlation = "baker-jayaram-2008"
    """Between Sa at two periods."""
    truncation: Annotated[float, Field(strict=True, ge=1, le=10)] | None = None
    """Standard deviations at which the scatter of ground motion is cut off, on both sides. Omitted: never."""
    branches: Annotated[list[SourceBranch], Field(min_length=1, max_length=MAX_BRANCHES)] | None = None
    """Weighted alternatives. The hazard is their mean."""
    return_periods: Annotated[list[ReturnPeriod], Field(min_length=1, max_length=10)] = Field(
        default=list(RETURN_PERIODS)
    )
    """Of the uniform hazard spectra and the disaggregation, in years."""

    @model_validator(mode="after")
    def _is_complete(self) -> Self:
        branch_weights(self._branches)
        if not self.sources and not all(branch.sources for branch in self._branches):
            raise ValueError("give sources, here or in every branch")
        for model in (branch.model or self.model for branch in self._branches):
            if model.detailed and self.site.vs30 is None:
                raise ValueError(f"{model.title} needs site.vs30, in m/s")
        for name, source in self._named(self.sources) + [s for b in self._branches for s in self._own(b)]:
            try:
                source.outline(self.site)
            except ValueError as error:
                raise ValueError(f"{name}: {error}") from None
        return self

    @property
    def _branches(self) -> list[SourceBranch]:
        return self.branches or [SourceBranch(weight=1)]

    @staticmethod
    def _named(sources: list[AnySource] | None, suffix: str = "") -> list[tuple[str, Source]]:
        return [(source.name or f"{source.type} {i}{suffix}", source) for i, source in enumerate(sources or [], 1)]

    def _own(self, branch: SourceBranch) -> list[tuple[str, Source]]:
        return self._named(branch.sources, f" of branch {self._branches.index(branch) + 1}")

    def _done(self) -> _Done:
        return _done_for("".join(spec.model_dump_json() for spec in (self, *self._models())))

    def seismicity(self) -> Seismicity:
        """The earthquakes. This evaluates no ground-motion model."""
        done = self._done()
        done.seismicity = done.seismicity or self._list_earthquakes()
        return done.seismicity

    def _list_earthquakes(self) -> Seismicity:
        models: list[GroundMotionModel] = []
        names: dict[str, int] = {}
        made: dict[str, tuple[Ruptures, Floats]] = {}
        tables, rates, labels = [], [], []
        for branch, weight, model in zip(self._branches, branch_weights(self._branches), self._models(), strict=True):
            if model not in models:
                models.append(model)
            for name, source in self._named(self.sources) + self._own(branch):
                if (key := source.model_dump_json()) not in made:
                    made[key] = source.ruptures(self.site)
                table = made[key][0].copy()
                table["model"], table["vs30"] = models.index(model), self.site.vs30 or 0.0
                tables.append(table)
                rates.append(weight * made[key][1])
                labels.append((math.log(branch.scale), names.setdefault(name, len(names))))
                _require_at_most(sum(map(len, tables)), MAX_EARTHQUAKES, "earthquakes")
                _require_at_most(sum(len(rate) for _, rate in made.values()), MAX_SCENARIOS, "scenarios")
        distinct, index = np.unique(np.concatenate(tables), return_inverse=True)
        _require_at_most(len(distinct), MAX_SCENARIOS, "scenarios")
        ln_scale, source_number = np.repeat(labels, list(map(len, tables)), axis=0).T
        return Seismicity(
            Scenarios(tuple(models), distinct),
            index,
            np.concatenate(rates),
            ln_scale,
            source_number.astype(int),
            tuple(names),
            self.truncation or math.inf,
        )

    def _models(self) -> list[GroundMotionModel]:
        """Of each branch, loaded."""
        return [(branch.model or self.model).loaded() for branch in self._branches]

    def require_periods(self, periods: Sequence[float] | Floats) -> None:
        for model in self._models():
            interpolation(model.periods, periods, "hazard.model")

    def analyse(self, gather: Gather | None = None) -> SiteHazard:
        """Evaluate the scenarios, unless that has been done: by `gather` if they are many."""
        done, seismicity = self._done(), self.seismicity()
        done.spectra = done.spectra or seismicity.scenarios.predict(gather)
        return SiteHazard(seismicity, done.spectra, self.correlation)

    @property
    def any_measure(self) -> bool:
        return True

    def curve(self, measure: Measure) -> HazardCurve:
        self.require_periods(measure_terms(measure)[0])
        curve = _DeferredCurve(self, measure)
        return curve if self.seismicity().scenarios.large else curve.evaluated()

    def describe(self) -> str:
        count = len(self.sources or []) + sum(len(branch.sources or []) for branch in self._branches)
        models = dict.fromkeys((branch.model or self.model).title for branch in self._branches)
        return (
            f"A probabilistic hazard analysis of {count} {'source' if count == 1 else 'sources'}"
            + (f" in {len(self._branches)} weighted branches" if self.branches else "")
            + f", with the ground motions of {'; '.join(models)}"
            + (f" at Vs30 = {self.site.vs30:g} m/s" if self.site.vs30 else "")
            + (f", cut off at {self.truncation:g} standard deviations." if self.truncation else ".")
        )


class _DeferredCurve(HazardCurve):
    """Making it checks the input. Its scenarios wait for `evaluated`, or else for the first use of its points."""

    def __init__(self, sources: SeismicSources, measure: Measure) -> None:
        self._sources, self._measure = sources, measure
        object.__setattr__(self, "warnings", sources.seismicity().warnings_for(measure))

    def evaluated(self, gather: Gather | None = None) -> HazardCurve:
        return self._sources.analyse(gather).curve(self._measure)

    @functools.cached_property
    def _points(self) -> HazardCurve:
        return self.evaluated()

    levels = property(lambda self: self._points.levels)
    rates = property(lambda self: self._points.rates)
    ceiling = property(lambda self: self._points.ceiling)


def _require_at_most(count: int, limit: int, what: str) -> None:
    if count > limit:
        raise InputError(
            f"hazard: the sources and branches make more than {limit:,} {what}; leave out distant sources, or "
            'compute a regional model with OpenQuake and import its curve with type = "file"'
        )
