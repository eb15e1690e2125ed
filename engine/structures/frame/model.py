"""The ``frame`` type of structure."""

from typing import Annotated, Literal, Self

import numpy as np
from pydantic import Field, model_validator

from quakesweep.engine.errors import InputError
from quakesweep.engine.jobs import Arrays, Variable
from quakesweep.engine.schema import Fraction, NonNegative, Positive, require_lengths
from quakesweep.engine.structures.analysis import Analysis
from quakesweep.engine.structures.base import Loading, Structure
from quakesweep.engine.structures.frame import dynamics
from quakesweep.engine.structures.frame.assembly import Places, Skeleton, nominal
from quakesweep.engine.structures.frame.hinges import DEGRADATION_FACTORS, Degradation
from quakesweep.engine.structures.frame.samples import Design, Samples
from quakesweep.engine.structures.frame.sections import Members, Section, w_shape
from quakesweep.engine.units import METRES
from quakesweep.kernels.frame import hinges as field
from quakesweep.kernels.jit import Floats

MAX_STORIES = 40
MAX_BAYS = 8

Load = NonNegative | list[NonNegative]


class Frame(Structure):
    """A plane moment frame on fixed bases: elastic members, rigid floors, and plastic hinges at the members' ends."""

    type: Literal["frame"] = "frame"
    bays: Annotated[list[Positive], Field(min_length=1, max_length=MAX_BAYS)]
    """Spans, from left to right."""
    elastic_modulus: Positive
    """Young's modulus."""
    yield_stress: Positive | None = None
    """Gives named shapes their plastic moment, and columns their squash load."""
    columns: list[Members]
    """For each story: a section or the name of a W shape, or a list of those with one for each column line."""
    beams: list[Members]
    """For the floor above each story: a section or the name of a W shape, or a list of those with one for each bay."""
    hinges: Literal["all", "beams-and-bases", "none"] = "all"
    """Where hinges can form: at every member end, at beam ends and column bases only, or nowhere (elastic)."""
    hardening: Fraction = 0.0
    """Stiffness after yield of a member in double curvature, as a share of its initial stiffness."""
    degradation: Degradation | None = None
    """Makes the hinges soften and deteriorate. Omitted: bilinear, with kinematic hardening."""
    column_degradation: Degradation | None = None
    """For the columns' hinges, if they differ from `degradation`."""
    axial_interaction: Annotated[bool, Field(strict=True)] = False
    """Whether a column's axial load under gravity reduces its plastic moment."""
    beam_load: Load = 0.0
    """Gravity load on the beams, as force per length: one for all floors, or one for each."""
    column_load: Load = 0.0
    """Gravity load put straight on each column at a floor: one for all floors, or one for each."""
    leaning_load: Load | None = None
    """Weight at a floor that other columns carry but this frame steadies. Omitted: the rest of the floor's weight."""

    @model_validator(mode="after")
    def _is_a_frame(self) -> Self:
        if self.stories > MAX_STORIES:
            raise ValueError(f"height has {self.stories} entries, but a frame can have at most {MAX_STORIES} stories")
        lists = {name: getattr(self, name) for name in ("columns", "beams", "beam_load", "column_load", "leaning_load")}
        for name in ("degradation", "column_degradation"):
            lists |= {f"{name}.{key}": value for key, value in getattr(self, name) or ()}
        require_lengths(self.stories, "height", **lists)
        for bay, span in enumerate(self.bays, 1):
            if not 0.1 <= (metres := span * METRES[self.length_unit]) <= 200:
                raise ValueError(f'bays: bay {bay} spans {metres:.3g} m; check it against units = "{self.units}"')
        try:
            with np.errstate(all="ignore"):
                self._require_properties()
                self.require_plausible("the members' elastic_modulus and inertia")
        except np.linalg.LinAlgError:
            raise ValueError(f'check elastic_modulus, columns and beams against units = "{self.units}"') from None
        self._require_standing()
        return self

    def _require_properties(self) -> None:
        lines = len(self.bays) + 1
        for name, count, each in (("columns", lines, "column line"), ("beams", lines - 1, "bay")):
            for story, entry in enumerate(getattr(self, name), 1):
                if isinstance(entry, list) and len(entry) != count:
                    raise ValueError(
                        f"{name} of story {story} has {len(entry)} sections; give one for the whole story, or one for "
                        f"each {each}, of which there are {count}"
                    )
        if self.column_degradation and not self.degradation:
            raise ValueError("column_degradation needs degradation too, for the beams")
        if self.degradation and self.linear:
            raise ValueError('degradation has no meaning with hinges = "none"')
        if self.axial_interaction and not self.yield_stress:
            raise ValueError("axial_interaction needs yield_stress, for the columns' squash load")
        if self.axial_interaction and not self.carried_load().any():
            raise ValueError("axial_interaction needs beam_load or column_load; without them the columns carry nothing")
        if (missing := np.flatnonzero(np.isnan(self.section_values("area")[:, :lines]).any(axis=1))).size:
            raise ValueError(f"columns of story {missing[0] + 1} need an area")
        places = self.places()
        if (missing := np.flatnonzero(np.isnan(self.section_values("plastic_moment")[places[:2]]))).size:
            raise ValueError(
                f"{self.name_hinge(missing[0])} has no plastic_moment; give one, or yield_stress for a named shape, "
                'or hinges = "none" for an elastic frame'
            )

    def _require_standing(self) -> None:
        frame = self.sample()
        strength = frame.hinges[0, field.STRENGTH]
        if (crushed := np.flatnonzero(frame.axial_ratio[0] >= 1)).size:
            raise ValueError(
                f"{self.name_hinge(crushed[0])} carries more than its squash load under gravity alone; "
                "check beam_load, column_load, area and yield_stress"
            )
        ratio = np.abs(frame.hinges[0, field.FORCE]) / strength
        if ratio.size and ratio.max() >= 1:
            raise ValueError(
                f"{self.name_hinge(int(ratio.argmax()))} yields under gravity alone, at {ratio.max():.3g} times its "
                f'plastic moment; check beam_load (force per length) and plastic_moment against units = "{self.units}"'
            )

    def require_analysis(self, analysis: Analysis) -> None:
        if analysis.integrator == "wilson":
            raise InputError(
                'analysis.integrator: a frame cannot use "wilson"; give "average-acceleration" or "linear-acceleration"'
            )
        super().require_analysis(analysis)

    @property
    def cost(self) -> float:
        hinges = self.stories * len(self.bays) * (not self.linear)
        return 20 + self.stories * (self.stories + 4) / 4 + hinges**2 / 8

    @property
    def linear(self) -> bool:
        return self.hinges == "none"

    def section_values(self, name: str) -> Floats:
        """A property of `Section` on (stories, members), columns before beams; NaN where it is not given."""

        def values(entry: str | Section | list[str | Section], count: int) -> list[float | None]:
            if isinstance(entry, list):
                return [values(member, 1)[0] for member in entry]
            section = w_shape(entry, self.length_unit, self.yield_stress) if isinstance(entry, str) else entry
            return [getattr(section, name)] * count

        stories, bays = zip(self.columns, self.beams, strict=True), len(self.bays)
        return np.array([values(columns, bays + 1) + values(beams, bays) for columns, beams in stories], float)

    def skeleton(self) -> Skeleton:
        flexural = self.elastic_modulus * self.section_values("inertia")
        axial = self.elastic_modulus * self.section_values("area")[:, : len(self.bays) + 1]
        return Skeleton.of(self.height, self.bays, flexural, axial, self.beam_load, self.column_load, self.hinges)

    def places(self) -> Places:
        """Where each hinge is. Beams belong to the story below them."""
        return self.skeleton().places()

    def name_hinge(self, index: int) -> str:
        story, member, _ = (int(values[index]) for values in self.places())
        lines = len(self.bays) + 1
        if member < lines:
            return f"column {member + 1} of story {story + 1}"
        return f"the beam over bay {member - lines + 1} of story {story + 1}"

    @property
    def factors(self) -> tuple[str, ...]:  # type: ignore[override]
        hinges = () if self.linear else ("hardening", *(DEGRADATION_FACTORS if self.degradation else ()))
        return ("mass", "stiffness", "strength", "damping", *hinges)

    def stiffness_matrix(self) -> Floats:
        return nominal(self.skeleton()).stiffness[0]

    def carried_load(self) -> Floats:
        """The gravity load that each floor puts on the frame's own members."""
        load = np.multiply(self.beam_load, sum(self.bays)) + np.multiply(self.column_load, len(self.bays) + 1)
        return np.broadcast_to(load, self.stories)

    def geometric_stiffness(self, mass: Floats | None = None, height: Floats | None = None) -> Floats:
        """Of the load on the frame and the load that leans on it; zero without P-Δ."""
        mass, carried = self.floor_mass if mass is None else mass, self.carried_load() / self.gravity
        if self.leaning_load is None:
            return super().geometric_stiffness(np.maximum(mass, carried), height)
        leaning = np.divide(self.leaning_load, self.gravity) * mass / self.floor_mass
        return super().geometric_stiffness(carried + leaning, height)

    def design(self) -> Design:
        skeleton, degradation = self.skeleton(), {}
        story, member, _ = skeleton.places()
        is_column = member < skeleton.lines
        if self.degradation:
            beams = self.degradation.by_story(self.stories)
            columns = (self.column_degradation or self.degradation).by_story(self.stories)
            degradation = {key: np.where(is_column, columns[key][story], beams[key][story]) for key in beams}
        squash_load = np.full(len(story), np.inf)
        if self.axial_interaction and self.yield_stress:
            squash_load[is_column] = self.yield_stress * self.section_values("area")[story, member][is_column]
        moment = self.section_values("plastic_moment")[story, member]
        return Design(self, skeleton, moment, squash_load, self.hardening, degradation)

    def sample(self) -> Samples:
        """The frame as given, as one sample."""
        return Samples.of(self.design(), {}, 1)

    def variables(self) -> dict[str, Variable]:
        if self.linear:
            return super().variables()
        return super().variables() | {
            "hinge_rotation": Variable(("story",), "rad", "peak plastic rotation of the story's hinges"),
            "local_ductility": Variable(("story",), "1", "peak rotational ductility of the story's hinges"),
        }

    def integrate(self, loading: Loading) -> Arrays:
        """As `Structure.integrate`, with these extras.

        ``hinge_ductility``
            (analysis, hinge), in the order of `places`.
        ``hinge_state``
            (analysis, row, hinge): the kernel's record of each hinge at the end.
        ``stability_index``
            λ_u, by analysis; with it comes ``damage_index``, (analysis, story).
        """
        self.require_analysis(loading.analysis.model_copy(update={"dt": None}))
        return dynamics.integrate(self.design(), loading)

    def describe(self) -> str:
        rule = "degrading" if self.degradation else "bilinear"
        hinges = {
            "all": f"{rule} hinges at all member ends",
            "beams-and-bases": f"{rule} hinges at beam ends and column bases",
            "none": "elastic members",
        }
        return (
            f"{self.stories}-story, {len(self.bays)}-bay moment frame with {hinges[self.hinges]} and "
            f"{self.damping.type.replace('rayleigh', 'Rayleigh')} damping, {'with' if self.p_delta else 'without'} P-Δ."
        )

    def warnings(self) -> list[str]:
        found, frame = super().warnings(), self.sample()
        rotation = frame.yield_rotation
        if rotation.size and not 2e-4 <= rotation.min() <= rotation.max() <= 0.1:
            found.append(
                f"structure: members yield at rotations of {rotation.min():.2g} to {rotation.max():.2g} rad, which is "
                f'unusual; check plastic_moment and yield_stress against units = "{self.units}"'
            )
        spans = np.array(self.bays)
        midspan = np.broadcast_to(self.beam_load, self.stories)[:, None] * spans**2 / 4
        weak = np.flatnonzero((midspan > self.section_values("plastic_moment")[:, len(spans) + 1 :]).any(axis=1))
        if weak.size and not self.linear:
            found.append(
                f"structure.beam_load: beams of story {weak[0] + 1} carry over 4 Mp/L², so in sway they would yield "
                "within the span, where the model has no hinge; their strength is overstated"
            )
        return found
