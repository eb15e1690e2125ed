"""``[motions] type = "site"``: motions of the site's own earthquakes, or of one scenario."""

import copy
import functools
from collections.abc import Callable, Mapping, Sequence
from dataclasses import replace
from typing import Annotated, Any, Literal, Self

import numpy as np
from pydantic import Field, model_validator

from quakesweep.engine.base.errors import InputError
from quakesweep.engine.execution.jobs import Variable
from quakesweep.engine.hazard.curve import HazardSource
from quakesweep.engine.hazard.magnitudes import Magnitude
from quakesweep.engine.hazard.spectra import DAMPING
from quakesweep.engine.inputs.schema import Positive, ReturnPeriod, identity_of, require_rising
from quakesweep.engine.motions.base import MotionBatch, MotionSource
from quakesweep.engine.motions.intensity import IntensityMeasure, Measure, spectral_acceleration
from quakesweep.engine.motions.matching import DT, PERIODS, matched_motions, most_samples
from quakesweep.engine.motions.process import record_stream
from quakesweep.engine.motions.synthetic import DrawnSet, RecordCount
from quakesweep.engine.site.disaggregation import Distance
from quakesweep.engine.site.durations import LONGEST_CRUSTAL, LONGEST_SUBDUCTION
from quakesweep.engine.site.earthquakes import Earthquakes, Shaking
from quakesweep.engine.site.keys import SiteKeys, shaking_of
from quakesweep.engine.site.model import SiteModel
from quakesweep.engine.site.sampling import BUNDLE, Draws, Targets, WeightedDraws, matched_periods, nearest_period
from quakesweep.kernels.types import Floats

#: Weighted motions store their Sa at these periods, so that their hazard can be compared with the site's.
STORED_SPECTRUM = {f"sa_{period:g}s".replace(".", "p"): period for period in (0.1, 0.2, 0.5, 1.0, 2.0, 5.0)}
#: Motions are scaled by the last few percent to meet their level exactly, if the measure has a period of at least
#: this many seconds. Shorter ones are matched less closely, and the factor would distort the rest of the spectrum.
SHORTEST_EXACT = 0.15
#: In the tuning of a store whose weighted motions are matched at the building's period, whatever they are conditioned
#: on. A store without it goes on matching them at the conditioning measure.
AT_BUILDING = "matched_at_building"
_NEEDS_HAZARD = 'motions: type = "site" needs [hazard], or a scenario: magnitude, distance and vs30'
_VARIABLES = {
    "magnitude": Variable((), "1", "moment magnitude"),
    "distance": Variable((), "km", "distance to the rupture"),
    "source": Variable((), "1", "number of the source, from 1", "int32"),
    "weight": Variable((), "1/year", "annual rate of the motion, times the number of motions"),
} | {name: Variable((), "g", f"Sa({period:g} s, 5 %)") for name, period in STORED_SPECTRUM.items()}


class SiteMotions(SiteKeys, MotionSource):
    """Motions with the spectra and durations that ground-motion models give to the site's earthquakes.

    Without `return_periods` or a scenario, the earthquakes are drawn from the whole of `[hazard]`, and each has an
    annual rate. The motions have no near-fault pulses.

    Examples
    --------
    >>> import quakesweep as qs
    >>> with_rates = qs.SiteMotions(count=10_000)
    >>> scenario = qs.SiteMotions(count=200, magnitude=7.0, distance=15.0, vs30=360.0)
    """

    type: Literal["site"] = "site"
    count: RecordCount
    """The number of motions; for stripes, in each stripe."""
    return_periods: Annotated[list[ReturnPeriod], Field(min_length=1, max_length=50)] | None = None
    """In years, rising. The motions have the intensity of each in turn. For stripes, each is one stripe."""
    magnitude: Magnitude | None = None
    """With `distance` and `vs30`, one scenario in place of the site's hazard."""
    distance: Distance | None = None
    """From the scenario's rupture, in km."""
    building_period: Positive | None = None
    """In s, the T1 for which the motions are drawn, so that several studies can share them. Omitted: their own."""

    @model_validator(mode="after")
    def _one_kind(self) -> Self:
        require_rising("return_periods", self.return_periods or [])
        if self.magnitude is not None or self.distance is not None:
            if None in (self.magnitude, self.distance, self.vs30):
                raise ValueError("a scenario needs magnitude, distance (km) and vs30 (m/s)")
            for key in ("return_periods", "earthquakes", "disaggregation", "building_period"):
                if getattr(self, key):
                    raise ValueError(f"{key} is for motions from [hazard], not for one magnitude and distance")
        return self

    @property
    def weighted(self) -> bool:
        """Whether the motions are drawn from the whole hazard, each with an annual rate."""
        return self.magnitude is None and not self.return_periods

    def load(self, seed: int) -> "SiteSet":
        """The motions of the scenario. Those of a site come from `load_at`."""
        if self.magnitude is None:
            raise InputError(_NEEDS_HAZARD)
        scenarios = self.scenarios(np.array([self.magnitude]), np.array([self.distance]))
        shaking = shaking_of(scenarios, Measure("sa", (1.0,), (1.0,)))
        first = np.zeros(1, np.int64)
        draws = functools.partial(Draws, shaking, Earthquakes(first, np.ones(1), np.zeros(1), first))
        notes = self.notes(scenarios, np.ones(1, bool), np.ones(1, bool))
        return SiteSet(self, seed, [draws], shaking, notes, [])

    def load_at(
        self,
        seed: int,
        hazard: HazardSource | None,
        measure: Measure,
        level: float | None = None,
        period: float | None = None,
    ) -> "SiteSet":
        """The motions of a site, conditioned on `measure`: at `level`, at `return_periods`, or else weighted.

        `period` is the building's. Weighted motions are matched most closely there, so that their rates do not depend
        on the measure. A hazard curve may be for a period far from it, so draws from one also favour it.
        """
        if hazard is None or self.magnitude is not None:
            return self.load(seed)
        site = self.site(hazard, measure)
        levels = [level] if level else self.levels(hazard, measure)
        identity: dict[str, Any] = {"site": site.identity(), "levels": levels}
        notes = site.warnings(period)
        stored = ["source"] if site.sources else []
        if levels:
            at_levels = [functools.partial(_draws_at, site, each) for each in levels]
            return SiteSet(self, seed, at_levels, site.shaking, notes, stored, site, identity)
        period = self.building_period or period
        favoured = None
        if period and not site.sources:
            favoured = float(f"{period:.2g}")
        identity["favoured_period"] = favoured
        building_period = _building_period(period, measure)
        weighted = functools.partial(_weighted_draws, site, favoured, building_period)
        stored += ["weight", *STORED_SPECTRUM]
        return SiteSet(self, seed, [weighted], site.shaking, notes, stored, site, identity, building_period)

    def levels(self, hazard: HazardSource | None, measure: Measure) -> list[float]:
        """Those of `return_periods`, to four digits."""
        if hazard is None:
            raise InputError(_NEEDS_HAZARD)
        levels = [float(f"{self.site(hazard, measure).level(years):.4g}") for years in self.return_periods or []]
        if len(set(levels)) < len(levels):
            raise InputError("motions.return_periods: the hazard curve has the same level at two of them; remove one")
        return levels

    def describe(self) -> str:
        if self.magnitude is not None:
            style: str = self.mechanism or "strike-slip"
            if self.tectonic not in (None, "crustal"):
                style = f"subduction {self.tectonic}"
            kind = (
                f"a magnitude {self.magnitude:g} {style} earthquake at {self.distance:g} km, "
                f"on ground with Vs30 = {self.vs30:g} m/s"
            )
        elif self.return_periods:
            listed = ", ".join(f"{years:.0f}" for years in self.return_periods)
            kind = f"the site's earthquakes at return periods of {listed} years"
        else:
            kind = "the site's earthquakes"
        return (
            f"{self.count:,} simulated {self.noun} of {kind}. Each has a response spectrum and durations drawn from "
            "ground-motion models, as in Jayaram, Lin and Baker (2011). The durations are those of Afshari and "
            "Stewart (2016), or on a subduction zone those of Pinilla-Ramos et al. (2024). They are correlated "
            "with the spectrum as in Bradley (2011)."
        )


def _draws_at(site: SiteModel, level: float) -> Draws:
    return Draws(site.shaking, site.causes(level), level)


def _weighted_draws(site: SiteModel, favoured: float | None, building_period: float | None) -> Draws:
    return WeightedDraws(site.shaking, *site.earthquakes(), site.curve, favoured, building_period)


def _building_period(period: float | None, measure: Measure) -> float | None:
    """None if the measure is at that period already, or if no motion can be matched there."""
    if period is None or not PERIODS[0] <= period <= PERIODS[-1]:
        return None
    own = IntensityMeasure().resolve(period, measure.length).periods
    return None if own == measure.periods else own[0]


class SiteSet(DrawnSet):
    """A selection holds only the target spectra and durations of its motions, not the site that they came from."""

    finest_dt = DT

    def __init__(
        self,
        source: SiteMotions,
        seed: int,
        draws: Sequence[Callable[[], Draws]],
        shaking: Shaking,
        notes: list[str],
        extra: list[str],
        site: SiteModel | None = None,
        identity: Mapping[str, Any] | None = None,
        building_period: float | None = None,
    ) -> None:
        super().__init__(source, seed, source.count)
        self.site = site
        self._measure = shaking.measure
        self.longest = most_samples(LONGEST_SUBDUCTION if shaking.ruptures["tectonic"].any() else LONGEST_CRUSTAL)
        self.duration = (self.longest - 1) * DT
        self._notes = notes
        self._stored = ["magnitude", "distance", *extra]
        self._draws = draws
        self._made = dict[int, Draws]()
        self._targets: Targets | None = None
        self._conditioned = site is not None
        self._building_period = building_period
        models = {key: model.loaded() for key in ("model", "subduction_model") if (model := getattr(source, key))}
        keys = source.model_copy(update=models)
        self._identity = identity_of(keys, {"count", "disaggregation", "directions"}) | self.draw_identity()
        self._identity |= identity or {}

    @property
    def weighted(self) -> bool:
        return "weight" in self._stored

    def targets(self, indices: Sequence[int]) -> Targets:
        """Those of some motions of this set. With several return periods, the motions take them in turn."""
        if self._targets is not None:
            return Targets._make(values[list(indices)] for values in self._targets)
        place, turn = np.divmod(np.asarray(indices, np.int64), len(self._draws))
        needed, position = np.unique(place // BUNDLE * len(self._draws) + turn, return_inverse=True)
        bundles = zip(*map(self._bundle, needed.tolist()), strict=True)
        return Targets(*(np.array(values)[position, place % BUNDLE] for values in bundles))

    def _bundle(self, number: int) -> Targets:
        if (turn := number % len(self._draws)) not in self._made:
            self._made[turn] = self._draws[turn]()
        key = np.random.SeedSequence(self.seed, spawn_key=(number, 2))
        return self._made[turn].bundle(np.random.Generator(np.random.SFC64(key)))

    def select(self, indices: Sequence[int]) -> Self:
        chosen = super().select(indices)
        chosen._targets = self.targets(indices)
        chosen._draws = ()
        chosen._made = {}
        chosen.site = None
        chosen._identity = {}
        return chosen

    def tuning(self) -> dict[str, Any]:
        return {AT_BUILDING: True} if self._building_period else {}

    def tuned(self, tuning: Mapping[str, Any]) -> Self:
        if AT_BUILDING in tuning:
            return self
        earlier = copy.copy(self)
        earlier._building_period = None
        return earlier

    def _matched(self, targets: Targets) -> MotionBatch:
        """The motions, matched most closely at one measure and scaled by the last few percent to meet it."""
        measure = self._measure
        level = targets.level
        periods = matched_periods(measure.periods)
        spectra = targets.spectra
        if self._building_period:
            measure = Measure("sa", (self._building_period,), (1.0,))
            level = targets.building_sa
            column = nearest_period(periods, self._building_period)
            periods[column] = self._building_period
            spectra = spectra.copy()
            spectra[:, column] = level
        key_periods = measure.periods if self._conditioned and len(measure.periods) <= 2 else ()
        streams = [record_stream(self.seed, number) for number in self.numbers]
        motions = matched_motions(periods, spectra, targets.durations, streams, key_periods, self.directions)
        if self._conditioned and max(measure.periods, default=0) >= SHORTEST_EXACT:
            motions.scale(level / measure.of(motions))
        return motions

    def batch(self, overrides: Mapping[str, Floats] | None = None) -> MotionBatch:
        targets = self.targets(range(self.count))
        motions = self._matched(targets)
        known: dict[str, Any] = targets._asdict() | {"source": targets.source.astype(np.int32) + 1}
        if self.weighted:
            spectra = spectral_acceleration(motions, list(STORED_SPECTRUM.values()), DAMPING)
            known |= dict(zip(STORED_SPECTRUM, spectra.T.copy(), strict=True))
        return replace(motions, parameters={name: known[name] for name in self._stored})

    def identity(self) -> dict[str, Any]:
        return self._identity

    def variables(self) -> dict[str, Variable]:
        return {name: _VARIABLES[name] for name in self._stored}

    def warnings(self) -> list[str]:
        return self._notes
