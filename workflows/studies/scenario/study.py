"""The study file of ``scenario``."""

from dataclasses import replace
from typing import Annotated, Any, Literal, Self, cast

import numpy as np
from pydantic import Field, field_validator, model_validator

from quakesweep.engine.analyses.scenario.job import DemandJob
from quakesweep.engine.base.errors import InputError
from quakesweep.engine.base.formatting import percent
from quakesweep.engine.hazard.models import GroundMotionModel
from quakesweep.engine.hazard.models.registry import choose_models
from quakesweep.engine.hazard.ruptures import unstated_kind_warning
from quakesweep.engine.hazard.scenarios import Scenarios
from quakesweep.engine.hazard.site import SeismicSources
from quakesweep.engine.hazard.spectra import DAMPING, Correlation, interpolation
from quakesweep.engine.hazard.usgs.keys import UsgsHazard
from quakesweep.engine.inputs.schema import identity_of
from quakesweep.engine.structures.registry import AnyStructure
from quakesweep.workflows.studies.base import MAIN, CompletedPlan, Plan, Reduction, Study
from quakesweep.workflows.studies.input_tables import structure_tables
from quakesweep.workflows.studies.scenario.demand_tables import demand_tables, drift_hazard_tables
from quakesweep.workflows.studies.scenario.grid import ScenarioGrid

SOURCES = "sources"
DEFAULT_MODES = 3
MAX_SCENARIO_STORIES = 1_000_000
MAX_SPECTRA = 10**12
#: The sources' scenarios share this many Monte Carlo spectra, with at least the second each: their errors average out.
SOURCE_SPECTRA = 20_000_000
LEAST_SOURCE_SAMPLES = 10_000


class ScenarioStudy(Study):
    """A building's elastic demands in earthquakes of given magnitude and distance, and with sources their hazard.

    Examples
    --------
    >>> import quakesweep as qs
    >>> scenario = {"magnitude": [6.5, 7.5], "distance": [10, 30], "vs30": [360]}  # km and m/s
    >>> study = qs.ScenarioStudy(structure=qs.GenericFrame(stories=8, period=1.6), scenario=scenario)
    """

    workflow: Literal["scenario"] = "scenario"
    structure: AnyStructure
    """The building. Only its masses, heights and elastic modes matter."""
    scenario: ScenarioGrid = Field(default_factory=ScenarioGrid)
    """The earthquakes."""
    hazard: Annotated[SeismicSources | UsgsHazard, Field(discriminator="type")] | None = None
    """The site's sources, for drift hazard curves."""

    @field_validator("hazard", mode="before")
    @classmethod
    def _from_sources(cls, hazard: Any) -> Any:
        if isinstance(hazard, dict) and hazard.get("type", "sources") not in ("sources", "usgs"):
            raise ValueError(
                'drift hazard is summed over earthquakes, so it needs type = "sources" or "usgs", not a curve'
            )
        return hazard

    @model_validator(mode="after")
    def _is_feasible(self) -> Self:
        self.structure.require_one_direction("structure", 'workflow "scenario"')
        grid = self.scenario
        stories = self.structure.stories
        if self.modes > stories:
            raise ValueError(f"scenario.modes: {self.modes} is more than the structure's {stories}")
        if self.model.detailed and self.vs30 == [0]:
            raise ValueError(f"scenario.vs30: is missing, and {self.model.title} needs it; give it in m/s")
        if (grid.vs30 or grid.has_geometry or grid.depth is not None) and not self.model.detailed:
            raise ValueError(
                f"scenario: {self.model.title} takes no vs30, mechanism, dip, depth or hanging_wall; remove them"
            )
        if self.hazard and self.correlation != self.hazard.correlation:
            raise ValueError("scenario.correlation: differs from hazard.correlation; give it in [hazard] alone")
        count = len(grid.magnitude) * len(grid.distance) * len(self.vs30)
        if count * max(stories, 4) > MAX_SCENARIO_STORIES:
            most = MAX_SCENARIO_STORIES // max(stories, 4)
            raise ValueError(f"scenario: the grid has {count:,} scenarios; the limit for this building is {most:,}")
        if count * grid.samples > MAX_SPECTRA:
            raise ValueError(f"scenario.samples: the limit for {count:,} scenarios is {MAX_SPECTRA // count:,}")
        return self

    @property
    def modes(self) -> int:
        return self.scenario.modes or min(DEFAULT_MODES, self.structure.stories)

    @property
    def model(self) -> GroundMotionModel:
        kind = self.scenario.kind
        given = self.scenario.model
        if given is None and isinstance(self.hazard, SeismicSources):
            if kind == "crustal":
                offered = [self.hazard.subduction_model, self.hazard.model]
            if kind == "crustal":
                offered = offered[1:]
            given = next((model for model in offered if model and kind in model.tectonic), None)
        try:
            return choose_models([kind], given)[kind]
        except ValueError as error:
            raise ValueError(f"scenario.{error}") from None

    @property
    def correlation(self) -> Correlation:
        return self.scenario.correlation or (self.hazard.correlation if self.hazard else "baker-jayaram-2008")

    @property
    def vs30(self) -> list[float]:
        """Zero for a model that takes none."""
        site = None
        if self.hazard and self.model.detailed:
            site = self.hazard.site.velocity
        return self.scenario.vs30 or [site or 0.0]

    def plan(self) -> Plan:
        remedy = 'use response histories, as in workflow "ida" or "risk"'
        self.structure.require_no_devices("structure", "response spectrum analysis", remedy, springs=False)
        grid = self.scenario
        model = self.model.loaded()
        periods = self.structure.modes().periods[: self.modes]
        interpolation(model.periods, periods[:1], "structure: the first mode")
        interpolation(model.periods, periods, f"scenario.modes: {self.modes} is too many")
        scenarios = Scenarios((model,), grid.ruptures(model, self.vs30))
        if not len(scenarios):
            raise InputError("scenario.distance: every one is less than the depth to a rupture of these magnitudes")
        keys = identity_of(grid, exclude={"model", "correlation", "modes", "samples"})
        origin = {"scenario": keys | {"vs30": self.vs30}}
        jobs = {
            MAIN: DemandJob(self.structure, self.modes, scenarios, self.correlation, grid.samples, self.seed, origin)
        }
        warnings = self._structure_warnings() + [f"scenario: {warning}" for warning in scenarios.check()]
        if grid.tectonic is None:
            warnings += unstated_kind_warning("scenario: an earthquake", max(grid.magnitude))
        if self.hazard:
            self.hazard.require_periods(periods)
            seismicity = self.hazard.seismicity()
            share = max(SOURCE_SPECTRA // len(seismicity.scenarios), LEAST_SOURCE_SAMPLES)
            keys = identity_of(self.hazard, exclude={"return_periods", "truncation"})
            if isinstance(self.hazard, UsgsHazard):
                keys = self.hazard.identity()
            jobs[SOURCES] = replace(
                jobs[MAIN],
                scenarios=seismicity.scenarios,
                samples=min(grid.samples, share),
                origin={"hazard": keys},
                optional=True,
            )
            warnings += seismicity.warnings
        return Plan(jobs, warnings)

    def _structure_warnings(self) -> list[str]:
        warnings = self.structure.warnings()
        damping = self.structure.damping_ratios()[0]
        mass = self.structure.modes().mass_fraction[: self.modes].sum()
        if mass < 0.9:
            warnings.append(f"scenario.modes: the modes used hold only {percent(mass)} of the mass; use more")
        if not np.isclose(damping, DAMPING, atol=0.005):
            warnings.append(
                f"structure.damping: the first mode has {percent(damping)}, but ground-motion models are for 5 %, so "
                f"these demands are too {'low' if damping < DAMPING else 'high'} for this building"
            )
        return warnings

    def reduce(self, finished: CompletedPlan) -> Reduction:
        jobs = cast(dict[str, DemandJob], finished.plan.jobs)
        reduction = demand_tables(jobs[MAIN], finished.cases[MAIN]) | structure_tables(self.structure)
        if self.hazard:
            reduction |= drift_hazard_tables(self.hazard, jobs[SOURCES], finished.cases[SOURCES], finished.compute)
        return reduction
