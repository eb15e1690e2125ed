"""Named sets of damage thresholds, repair ratios and recovery times."""

import functools
from collections.abc import Iterable, Sequence
from typing import Annotated, Literal, NamedTuple, Self

from pydantic import Field, model_validator

from quakesweep.engine.assessment.damage import DamageGroup
from quakesweep.engine.inputs.schema import Name, NonNegative, Positive
from quakesweep.engine.loss.hazus.building_types import SYSTEMS, BuildingType, TypeKeys, building_type, system_code
from quakesweep.engine.loss.hazus.consequences import closure_days, damage_states
from quakesweep.engine.loss.hazus.occupancies import GROUPS, Occupancy, occupancy
from quakesweep.engine.loss.hazus.tables import STATES
from quakesweep.engine.structures.hazus import HazusShearBuilding
from quakesweep.engine.structures.solver import Solver

YANG_SCOPE = (
    "The preset of Yang (2009) has the damage states and costs of high-rise, high-code steel moment frames that are "
    'used as apartments. For another kind of building, use preset = "hazus".'
)


class Preset(NamedTuple):
    groups: list[DamageGroup]
    repair_ratios: dict[str, dict[str, float]]
    recovery_days: dict[str, float]


class PresetKeys(TypeKeys):
    """The part of ``[loss]`` that chooses a preset."""

    preset: Literal["yang-2009", "hazus"] | None = None
    """Supplies three damage groups, `repair_ratios` and `recovery_days`. Values in the study take priority.

    `yang-2009` is for high-rise, high-code steel apartments. `hazus` is for any type and `occupancy`. Unless the
    structure is itself of `type = "hazus"`, name the type here with `system`, and `year` or `code_level`.
    """
    occupancy: Name | None = None
    """For `hazus`: the building's use, by code or name: "COM4" or "office"."""
    occupants: Annotated[Positive, Field(le=1e6)] | None = None
    """For `hazus`: the number of people inside, as a mean over day and night. It brings deaths and injuries."""
    contents_value: Annotated[NonNegative, Field(le=1e15)] | None = None
    """For `hazus`: what the contents are worth. Omitted: the occupancy's usual share of the replacement cost."""

    @model_validator(mode="after")
    def _suits_its_preset(self) -> Self:
        if self.preset != "hazus":
            for key in ("occupancy", "occupants", "contents_value", "system"):
                if getattr(self, key) is not None:
                    raise ValueError(f'{key} has no effect without preset = "hazus"; add the preset, or remove the key')
            return self
        if self.occupancy is None:
            raise ValueError('occupancy is missing; add what the building is used for, such as "office" or "COM4"')
        occupancy(self.occupancy)
        if self.system:
            self.building_type(1)
        return self

    def of(self, structure: Solver | None) -> Self:
        """The table as it applies to this structure. One that was made from a Hazus type is priced as that type."""
        if self.preset != "hazus" or not isinstance(structure, HazusShearBuilding):
            return self
        kind = structure.recipe.building_type
        return self.replace(system=kind.code, year=None, code_level=kind.code_level)

    def require_type(self, structures: Sequence[Solver | None]) -> None:
        """Raise `ValueError` unless the table names a type exactly when one of the study's structures needs it."""
        for structure in structures:
            self.of(structure).usual()
        if self.system and all(isinstance(structure, HazusShearBuilding) for structure in structures):
            raise ValueError("loss.system: the structure already gives the type and its code level; remove them here")

    def building_type(self, stories: int) -> BuildingType:
        """The Hazus type. One that is named in full, such as "C1M", holds whatever number of stories the model has."""
        if self.system is None:
            raise ValueError(
                'loss.system is missing; preset = "hazus" needs the type of this structure, such as '
                'system = "concrete moment frame" and year = 1972'
            )
        if system_code(self.system) in SYSTEMS:
            return building_type(self.system, stories, self.year, self.code_level)
        return building_type(self.system, None, self.year, self.code_level)

    def usual(self) -> Preset:
        """What the preset supplies."""
        if self.preset == "yang-2009":
            return _yang_preset()
        if self.occupancy:
            return _hazus_preset(self.building_type(1), occupancy(self.occupancy))  # the same for any height
        return Preset([], {}, {})

    def preset_groups(self) -> list[DamageGroup]:
        """There are none until the type is known."""
        if self.preset == "hazus" and self.system is None:
            return []
        return self.usual().groups


def by_state(values: Iterable[float]) -> dict[str, float]:
    return dict(zip(STATES, values, strict=True))


@functools.cache
def _yang_preset() -> Preset:
    """Yang (2009), Tables 3.3, 3.4 and 3.8 and §3.6.3. Its costs and times are those of Hazus's apartments."""
    structural = by_state((0.003, 0.006, 0.015, 0.04))
    drifts = by_state((0.004, 0.008, 0.025, 0.05))
    accelerations = by_state((0.3, 0.6, 1.2, 2.4))
    groups = [
        DamageGroup(name="structural", demand="drift_ratio", measure="sd", thresholds=structural),
        DamageGroup(name="drift-sensitive", demand="drift_ratio", measure="sd", thresholds=drifts),
        DamageGroup(
            name="acceleration-sensitive", demand="floor_accel", measure="sa-absolute", thresholds=accelerations
        ),
    ]
    return _priced(groups, occupancy("RES3"))


def _hazus_preset(kind: BuildingType, use: Occupancy) -> Preset:
    groups = [
        DamageGroup(name=name, demand=group.demand, thresholds=by_state(group.medians), dispersion=group.dispersion)
        for name, group in damage_states(kind).items()
    ]
    return _priced(groups, use)


def _priced(groups: list[DamageGroup], use: Occupancy) -> Preset:
    ratios = {name: by_state(values) for name, values in zip(GROUPS, use.repair_ratios, strict=True)}
    return Preset(groups, ratios, by_state(closure_days(use)))
