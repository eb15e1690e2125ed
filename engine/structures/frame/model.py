"""The ``frame`` type of structure."""

from typing import Self

import numpy as np
from pydantic import model_validator

from quakesweep.engine.base.errors import InputError
from quakesweep.engine.base.units import METRES
from quakesweep.engine.execution.jobs import Arrays, Variable
from quakesweep.engine.inputs.schema import require_lengths
from quakesweep.engine.structures.analysis import Analysis
from quakesweep.engine.structures.base import Loading
from quakesweep.engine.structures.frame import checks, dynamics
from quakesweep.engine.structures.frame.assembly import nominal
from quakesweep.engine.structures.frame.design import FrameDesign, design_of, placed_members
from quakesweep.engine.structures.frame.hinges import (
    DEGRADATION_FACTORS,
    RULES,
    Degradation,
)
from quakesweep.engine.structures.frame.keys import FrameKeys
from quakesweep.engine.structures.frame.levels import Level, each
from quakesweep.engine.structures.frame.members import PlacedMember
from quakesweep.engine.structures.frame.samples import Samples
from quakesweep.engine.structures.frame.skeleton import Places, Skeleton, story_name
from quakesweep.engine.structures.modes import story_matrix
from quakesweep.kernels.types import Floats

MAX_STORIES = 40
_BASE_NAMES = {0.0: "pinned", np.inf: "fixed"}


class Frame(FrameKeys):
    """A plane moment frame: elastic members, rigid floors, and plastic hinges near the members' ends.

    Every number is in `units`, and lists run from the bottom up and from left to right.

    Examples
    --------
    >>> import quakesweep as qs
    >>> frame = qs.Frame(
    ...     units="kip-in", weight=[500, 450], height=[180, 156], bays=[300, 300], elastic_modulus=29000,
    ...     yield_stress=55, columns=["W24X103"] * 2, beams=["W24X76"] * 2, joints="panel-zone", base="pinned",
    ...     degradation="from-section", damping={"type": "rayleigh", "ratio": 0.02},
    ... )
    >>> round(frame.period, 1)
    1.3
    """

    @model_validator(mode="after")
    def _is_a_frame(self) -> Self:
        if self.stories > MAX_STORIES:
            raise ValueError(f"height has {self.stories} entries, but a frame can have at most {MAX_STORIES} stories")
        self._require_lists_by_story()
        self._require_plausible_lengths()
        checks.require_keys_agree(self)
        try:
            with np.errstate(all="ignore"):
                checks.require_no_mechanism(self)
                self.require_plausible("the members' elastic_modulus and inertia")
        except (np.linalg.LinAlgError, ArithmeticError):
            raise ValueError(f'check elastic_modulus, columns and beams against units = "{self.units}"') from None
        checks.require_standing(self)
        return self

    def _require_lists_by_story(self) -> None:
        lists = {name: getattr(self, name) for name in (*Level.model_fields, "leaning_load")}
        for name in ("degradation", "column_degradation"):
            rule = getattr(self, name)
            if isinstance(rule, Degradation):
                lists |= {f"{name}.{key}": value for key, value in rule}
        require_lengths(self.stories, "height", **lists)

    def _require_plausible_lengths(self) -> None:
        lengths = {f"bays: bay {bay} spans": span for bay, span in enumerate(self.bays, 1)}
        for depth, level in enumerate(reversed(self.basement), 1):
            lengths[f"the height of {story_name(-depth)} is"] = level.height
        for what, length in lengths.items():
            metres = length * METRES[self.length_unit]
            if not 0.1 <= metres <= 200:
                raise ValueError(f'{what} {metres:.3g} m; check it against units = "{self.units}"')

    def require_directions(self, directions: int) -> None:
        super().require_directions(directions)
        if directions > 1 and self.isolation:
            raise InputError(
                "motions.directions: the bearings of an isolated frame cannot be coupled in two directions; "
                'use one direction, or fit a shear building to the frame with type = "stick"'
            )

    def require_analysis(self, analysis: Analysis) -> None:
        if analysis.integrator == "wilson":
            raise InputError(
                'analysis.integrator: a frame cannot use "wilson"; give "average-acceleration" or "linear-acceleration"'
            )
        super().require_analysis(analysis)

    @property
    def cost(self) -> float:
        hinges = 0 if self.hinges == "none" else self.stories * len(self.bays)
        return 20 + self.stories * (self.stories + 4) / 4 + hinges**2 / 8 + 2 * self.device_cost

    @property
    def linear(self) -> bool:
        return self.hinges == "none" and self.linear_devices

    def section_values(self, name: str) -> Floats:
        """``area``, ``inertia`` or ``plastic_moment`` on (stories, members), columns first; NaN if unknown."""

        def value(placed: PlacedMember) -> float:
            profile = placed.profile(0)
            if name == "plastic_moment":
                return placed.section.plastic_moment or profile.plastic_modulus * profile.yield_stress
            return float(getattr(profile, name))

        return np.array([[value(placed) for placed in level] for level in placed_members(self)[len(self.basement) :]])

    def design(self) -> FrameDesign:
        return design_of(self)

    def skeleton(self) -> Skeleton:
        return self.design().skeleton

    def sample(self) -> Samples:
        """The frame as given, as one sample."""
        return Samples.of(self.design(), {}, 1)

    def places(self) -> Places:
        """Where each of the members' hinges is. Beams belong to the story below them."""
        return self.skeleton().places()

    @property
    def factors(self) -> tuple[str, ...]:  # type: ignore[override]
        names = ["mass", "stiffness", "strength", "damping"]
        if self.hinges != "none":
            names.append("hardening")
            if self.design().backbones["kind"].any():
                names += DEGRADATION_FACTORS
        return (*names, *self.device_factors)

    def stiffness_matrix(self) -> Floats:
        bare = nominal(self.skeleton()).stiffness[0]
        if not self.devices:
            return bare
        return bare + story_matrix(self.device_stiffness())

    def carried_load(self) -> Floats:
        """The gravity load that each floor puts on the frame's own members."""
        on_columns = [np.sum(each(load, len(self.bays) + 1)) for load in each(self.column_load, self.stories)]
        return np.multiply(self.beam_load, sum(self.bays)) + on_columns

    def geometric_stiffness(self, mass: Floats | None = None, height: Floats | None = None) -> Floats:
        """Of the load on the frame and the load that leans on it; zero without P-Δ."""
        if mass is None:
            mass = self.floor_mass
        carried = self.carried_load() / self.gravity
        if self.leaning_load is None:
            return super().geometric_stiffness(np.maximum(mass, carried), height)
        leaning = np.divide(self.leaning_load, self.gravity) * mass / self.floor_mass
        return super().geometric_stiffness(carried + leaning, height)

    def variables(self) -> dict[str, Variable]:
        design = self.design()
        variables = super().variables()
        if design.hinges:
            variables["hinge_rotation"] = Variable(("story",), "rad", "peak plastic rotation of the story's hinges")
            variables["local_ductility"] = Variable(("story",), "1", "peak rotational ductility of the story's hinges")
        if design.stages:
            variables["panel_rotation"] = Variable(
                ("story",), "rad", "peak plastic shear angle of the story's panel zones"
            )
        return variables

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
        if loading.second is not None:
            self.require_directions(2)
        return dynamics.integrate(self.design(), loading)

    def describe(self) -> str:
        features = [self._describe_hinges()]
        if self.joints == "rigid":
            features.append("rigid joints")
        elif self.joints == "panel-zone":
            features.append("panel zones")
        bases = {_BASE_NAMES.get(stiffness, "spring") for stiffness in self.skeleton().bases}
        if bases != {"fixed"}:
            features.append(f"{' and '.join(sorted(bases))} bases")
        if self.basement:
            features.append(f"a {len(self.basement)}-story basement")
        damping = self.damping.type.replace("rayleigh", "Rayleigh")
        p_delta = "with" if self.p_delta else "without"
        return (
            f"{self.stories}-story, {len(self.bays)}-bay moment frame with {', '.join(features)} and "
            f"{damping} damping, {p_delta} P-Δ."
        )

    def _describe_hinges(self) -> str:
        names = {number: name for name, number in RULES.items()}
        names[RULES["bilinear"]] = "degrading"
        rules = set()
        for hinge in self.design().hinges:
            if hinge.backbone["kind"]:
                rules.add(names[hinge.backbone["rule"]])
            else:
                rules.add("bilinear")
        if not rules:
            return "elastic members"
        where = "all member ends" if self.hinges == "all" else "beam ends and column bases"
        return f"{' and '.join(sorted(rules))} hinges at {where}"

    def warnings(self) -> list[str]:
        return super().warnings() + checks.warnings(self)
