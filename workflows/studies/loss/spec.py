"""The ``[loss]`` table, and how its keys become the costs of each story."""

from collections.abc import Hashable, Iterable, Mapping, Sequence

import numpy as np

from quakesweep.engine.assessment.damage import DamageGroup
from quakesweep.engine.demands import GROUND
from quakesweep.engine.inputs.schema import (
    require_lengths,
)
from quakesweep.engine.loss.costs import (
    CONTENTS,
    DOWNTIME,
    CostCurve,
    DamageCosts,
    StateCosts,
    StateOutcome,
    downtime_costs,
)
from quakesweep.engine.loss.events import CLOSURE
from quakesweep.engine.loss.hazus.consequences import CONTENTS_RATIOS, casualty_rates
from quakesweep.engine.loss.hazus.occupancies import occupancy
from quakesweep.engine.loss.hazus.tables import STATES
from quakesweep.kernels.types import Floats
from quakesweep.workflows.studies.loss.keys import CostFunction, LossKeys, require_no_fall
from quakesweep.workflows.studies.loss.presets import by_state

#: By what each was made from. Thousands of variants ask for the same few, several times each.
_LATEST_MODELS: dict[Hashable, DamageCosts] = {}
_MODELS_KEPT = 128


class Loss(LossKeys):
    """What damage costs: by the damage state of each story, or component by component as in FEMA P-58.

    A figure for each story is one number, or a list from the bottom up.

    Examples
    --------
    >>> import quakesweep as qs
    >>> loss = qs.Loss(preset="hazus", occupancy="office", replacement_cost=27e6, occupants=300)
    """

    def story_shares(self, stories: int) -> Floats:
        """Of the building's replacement cost: by floor area, or equal."""
        require_lengths(stories, "the structure's height", **{"loss.floor_area": self.floor_area})
        area = np.ones(stories)
        if np.any(self.floor_area):
            area = self._area(stories)
        return np.asarray(area / area.sum())

    def model(self, groups: Sequence[DamageGroup], stories: int) -> DamageCosts:
        """Raises `ValueError` if the table does not fit these damage groups and stories."""
        key = (type(self), self.model_dump_json(), *(group.model_dump_json() for group in groups), stories)
        model = _LATEST_MODELS.get(key)
        if model is None:
            if len(_LATEST_MODELS) >= _MODELS_KEPT:
                _LATEST_MODELS.clear()
            model = _LATEST_MODELS[key] = self._new_model(groups, stories)
        return model

    def _new_model(self, groups: Sequence[DamageGroup], stories: int) -> DamageCosts:
        by_story = ("floor_area", "cost_per_area", "daily_rent_per_area", "disruption_per_area")
        require_lengths(stories, "the structure's height", **{f"loss.{key}": getattr(self, key) for key in by_story})
        named = {group.name: group for group in groups}
        repairs = self._repairs(named, stories)
        costs = {name: {name: cost} for name, cost in repairs.items()}
        uncapped: tuple[str, ...] = DOWNTIME
        if contents := self._contents(named, stories):
            costs["acceleration-sensitive"] |= contents
            uncapped += (CONTENTS,)
        if np.any(self.daily_rent_per_area) or np.any(self.disruption_per_area):
            costs[self.downtime_group] = costs.get(self.downtime_group, {}) | self._downtime(named, stories)
        self._require_own_names([*costs, *uncapped])
        others = self._closure(named, stories) | self._casualties(named, stories)
        followed = {*costs, *(other.group for other in others.values())}
        values: Floats | float = np.inf
        if repairs:
            values = self._story_values(stories)
        model = DamageCosts(
            stories,
            {name: _state_costs(named[name], costs.get(name, {}), stories) for name in named if name in followed},
            {function.name: _cost_curve(function, stories) for function in self.functions},
            values,
            self.replacement_cost or float(np.sum(values)),
            others,
            uncapped,
        )
        if not model.components or not model.most.any():
            raise ValueError(
                "loss: nothing has a cost; give a preset, repair_ratios or functions, with amounts above 0"
            )
        return model

    def _require_own_names(self, taken: Sequence[str]) -> None:
        names = [*taken, *(function.name for function in self.functions)]
        if repeated := {name for name in names if names.count(name) > 1}:
            name = repeated.pop()
            remedy = "rename the group or the function"
            if name == CONTENTS and self.occupancy:
                remedy = "give contents_value = 0 to leave out those of the preset"
            raise ValueError(f'loss: two costs would be named "{name}"; {remedy}')

    def _area(self, stories: int) -> Floats:
        if self.floor_area is None:
            raise ValueError("loss.floor_area: is missing; add it")
        return np.broadcast_to(self.floor_area, stories)

    def _story_values(self, stories: int) -> Floats:
        """What it costs to replace each story. A building's replacement cost is shared by floor area, or equally."""
        if self.replacement_cost and self.cost_per_area is not None:
            raise ValueError(
                "loss: give either replacement_cost or cost_per_area, as each says what the building costs"
            )
        if self.replacement_cost:
            return self.replacement_cost * self.story_shares(stories)
        if self.cost_per_area is None:
            raise ValueError("loss.cost_per_area: is missing; add it, or replacement_cost")
        return self._area(stories) * self.cost_per_area

    def _repairs(self, groups: Mapping[str, DamageGroup], stories: int) -> dict[str, Floats]:
        usual = self.usual().repair_ratios
        repairs = {}
        for name in usual | self.repair_ratios:
            ratios = _by_state("repair_ratios", groups, name, usual.get(name, {}), self.repair_ratios.get(name, {}))
            if missing := [state for state in groups[name].thresholds if state not in ratios]:
                raise ValueError(f'loss.repair_ratios.{name}: the state "{missing[0]}" has no ratio; add it')
            require_no_fall(f"loss.repair_ratios.{name}", ratios)
            repairs[name] = np.outer(self._story_values(stories), [*ratios.values()])
        if self.cost_per_area is not None and not repairs:
            raise ValueError("loss.cost_per_area has no effect without repair_ratios or a preset; add one")
        return repairs

    def _contents(self, groups: Mapping[str, DamageGroup], stories: int) -> dict[str, Floats]:
        if self.occupancy is None or self.contents_value == 0:
            return {}
        values = self._story_values(stories)
        worth = self.contents_value or occupancy(self.occupancy).contents * values.sum()
        ratios = _of_hazus_states("contents_value", groups["acceleration-sensitive"], CONTENTS_RATIOS)
        return {CONTENTS: np.outer(worth * values / values.sum(), ratios)}

    def _days(self, groups: Mapping[str, DamageGroup]) -> list[float]:
        """For which each state of the `downtime_group` closes a story."""
        name = self.downtime_group
        closed = _by_state("recovery_days", groups, name, self.usual().recovery_days, self.recovery_days)
        days = {state: closed.get(state, 0.0) for state in groups[name].thresholds}
        require_no_fall("loss.recovery_days", days)
        return [*days.values()]

    def _downtime(self, groups: Mapping[str, DamageGroup], stories: int) -> dict[str, Floats]:
        days = self._days(groups)
        if not any(days):
            raise ValueError(
                f'loss.recovery_days: no state of "{self.downtime_group}" closes a story, so rent has no effect; '
                "add them"
            )
        area = self._area(stories) * self._occupied(stories)
        rent = np.array(self.daily_rent_per_area)
        disruption = np.array(self.disruption_per_area)
        return downtime_costs(area, days, rent, disruption, self.owner_occupied)

    def _closure(self, groups: Mapping[str, DamageGroup], stories: int) -> dict[str, StateOutcome]:
        """The building is closed until its worst story has recovered."""
        named_by_preset = self.downtime_group in groups and groups[self.downtime_group].thresholds.keys() <= {*STATES}
        if not self.recovery_days and not (self.preset and named_by_preset):
            return {}
        days = self._days(groups)
        if not any(days):
            return {}
        return {CLOSURE: StateOutcome("days", self.downtime_group, np.tile(days, (stories, 1)), worst_story=True)}

    def _casualties(self, groups: Mapping[str, DamageGroup], stories: int) -> dict[str, StateOutcome]:
        if self.occupants is None:
            return {}
        area = self.story_shares(stories) * self._occupied(stories)
        if not area.any():
            raise ValueError("loss.occupants: every story is unoccupied; remove one of the two keys")
        people = self.occupants * area / area.sum()
        casualties = {}
        for name, rates in casualty_rates(self.building_type(stories)).items():
            shares = _of_hazus_states("occupants", groups["structural"], rates)
            casualties[name] = StateOutcome("people", "structural", np.outer(people, shares))
        return casualties

    def _occupied(self, stories: int) -> Floats:
        return 1 - _chosen("unoccupied", self.unoccupied, stories)


def _stories_with_cost(demand: str, stories: int) -> range:
    """What follows the ground's acceleration stands in the first story."""
    if demand == GROUND:
        return range(1, 2)
    return range(1, stories + 1)


def _state_costs(group: DamageGroup, costs: Mapping[str, Floats], stories: int) -> StateCosts:
    thresholds, dispersions = np.transpose([*group.states().values()])
    present = _chosen("", _stories_with_cost(group.demand, stories), stories)[:, None]
    return StateCosts(group.demand, thresholds, {name: cost * present for name, cost in costs.items()}, dispersions)


def _cost_curve(function: CostFunction, stories: int) -> CostCurve:
    numbers = function.stories or _stories_with_cost(function.demand, stories)
    present = _chosen(f'functions "{function.name}": stories', numbers, stories)
    return CostCurve(function.demand, np.array(function.points), np.array(function.cost), present)


def _of_hazus_states(key: str, group: DamageGroup, values: Iterable[float]) -> list[float]:
    """Hazus's four values, for the states of a group that the study may have replaced."""
    usual = by_state(values)
    if unknown := [state for state in group.thresholds if state not in usual]:
        raise ValueError(
            f'loss.{key}: Hazus has no figure for the state "{unknown[0]}" of "{group.name}"; name its states '
            + ", ".join(usual)
        )
    return [usual[state] for state in group.thresholds]


def _by_state(
    key: str, groups: Mapping[str, DamageGroup], name: str, usual: Mapping[str, float], given: Mapping[str, float]
) -> dict[str, float]:
    """The study's values over the preset's, in the order of the group's states."""
    if name not in groups:
        raise ValueError(f'loss.{key}: there is no damage group "{name}"; the groups are {", ".join(groups) or "none"}')
    states = groups[name].thresholds
    if unknown := [state for state in given if state not in states]:
        raise ValueError(f'loss.{key}: "{name}" has no state "{unknown[0]}"; it has {", ".join(states)}')
    values = {**usual, **given}
    return {state: values[state] for state in states if state in values}


def _chosen(key: str, numbers: Sequence[int], stories: int) -> Floats:
    if max(numbers, default=0) > stories:
        raise ValueError(f"loss.{key}: there is no story {max(numbers)}; the structure has {stories}")
    return np.array([story in numbers for story in range(1, stories + 1)], float)
