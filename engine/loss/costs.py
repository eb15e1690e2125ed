"""What an earthquake costs in each story, from its demands or through fragility (Yang 2009, §§2.3.7 and 3.6)."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from functools import cached_property
from typing import NamedTuple

import numpy as np
from scipy.special import ndtr

from quakesweep.engine.loss.events import COST, Amounts, Events, Outcome
from quakesweep.kernels.types import Floats, Ints

DOWNTIME = ("relocation", "lost rent")
CONTENTS = "contents"
NOT_BUILDING = (*DOWNTIME, CONTENTS)
#: A lognormal threshold is never reached from further below its median than this many β.
_TAIL = 4.5


class StateCosts(NamedTuple):
    """The costs that follow from the damage state of one group."""

    demand: str
    thresholds: Floats
    costs: Mapping[str, Floats]  #: by component: the cost of being in each state, on (story, state); it never falls
    dispersions: Floats | float = 0.0  #: of each threshold


class StateOutcome(NamedTuple):
    """Something other than money that follows from the damage state of one group."""

    units: str
    group: str
    amounts: Floats  #: on (story, state); it never falls
    worst_story: bool = False  #: whether the building has the amount of its worst story, and not the sum of them all

    def of(self, state: Ints) -> Floats:
        """On (..., story), so that the sum over the stories is the building's. State 0 is no damage."""
        amounts = _in_state(self.amounts, state)
        if not self.worst_story:
            return amounts
        worst = amounts == amounts.max(axis=-1, keepdims=True)
        return np.asarray(amounts * worst / worst.sum(axis=-1, keepdims=True))

    def outcome(self) -> Outcome:
        stories, states = self.amounts.shape
        most = self.of(np.full(stories, states))
        return Outcome(self.units, most, float(most.sum()), np.inf)


class CostCurve(NamedTuple):
    """A cost that is straight between points, nothing before the first, and constant after the last."""

    demand: str
    points: Floats
    cost: Floats
    stories: Floats  #: 1 for each story that has the cost, otherwise 0

    def at(self, demand: Floats) -> Floats:
        return np.interp(demand, self.points, self.cost, left=0.0) * self.stories

    @property
    def onset(self) -> float:
        """The demand below which there is no cost."""
        return float(self.points[max(int((self.cost > 0).argmax()) - 1, 0)])


class StoryFragility(NamedTuple):
    """A group's lognormal curves, on (story, state). The median of a state that is never reached is infinite."""

    measure: str
    median: Floats
    beta: Floats


@dataclass(frozen=True)
class DamageCosts:
    """The `CostModel` of damage states and cost functions. Costs come back by component, on (..., story)."""

    stories: int
    groups: Mapping[str, StateCosts]
    curves: Mapping[str, CostCurve]
    story_values: Floats | float = np.inf  #: what it costs to replace each story
    replacement_cost: float = np.inf  #: of the building
    others: Mapping[str, StateOutcome] = field(default_factory=dict)  #: by the name of the outcome
    uncapped: tuple[str, ...] = DOWNTIME  #: the components that are no repairs, and so may pass those values

    @property
    def random(self) -> bool:
        return any(np.any(group.dispersions) for group in self.groups.values())

    @property
    def components(self) -> list[str]:
        return [*(name for group in self.groups.values() for name in group.costs), *self.curves]

    @cached_property
    def onsets(self) -> dict[str, float]:
        """By each demand that has a cost, the value below which it has none."""
        starts = [
            (group.demand, float((group.thresholds * np.exp(-_TAIL * group.dispersions)).min()))
            for group in self.groups.values()
        ]
        starts += [(curve.demand, curve.onset) for curve in self.curves.values()]
        return dict(sorted(starts, reverse=True))

    @cached_property
    def most(self) -> Floats:
        """The cost of a collapse in each story."""
        return total(self._collapse_costs())[0, 0]

    @cached_property
    def collapse_repairs(self) -> float:
        """The part of the cost of a collapse that is for the building itself."""
        return float(_building_cost(self._collapse_costs(), (1, 1)).sum())

    def _collapse_costs(self) -> dict[str, Floats]:
        collapse = Events.of(np.zeros(1, int), dict.fromkeys(self.onsets, np.full((1, 1, 1), np.inf)))
        return self.from_response(collapse)

    @property
    def least_intensity(self) -> float:
        return np.inf

    @cached_property
    def outcomes(self) -> dict[str, Outcome]:
        cost = Outcome("", self.most, float(self.most.sum()), self.replacement_cost)
        return {COST: cost} | {name: other.outcome() for name, other in self.others.items()}

    @property
    def without_contents(self) -> "DamageCosts":
        return self

    def price(self, events: Events) -> dict[str, Amounts]:
        states = self.states(events)
        costs = self._costs(states, events)
        building = _building_cost(costs, events.weight.shape)
        priced = {COST: Amounts.of(costs, events.weight)._replace(building=building)}
        for name, other in self.others.items():
            amounts = other.of(states[other.group])
            parts = np.zeros_like(priced[COST].parts)
            component = next(iter(self.groups[other.group].costs), None)
            if component:
                parts[:, self.components.index(component)] = np.einsum("re,res->rs", events.weight, amounts)
            priced[name] = Amounts(amounts, parts)
        return priced

    def states(self, events: Events) -> dict[str, Ints]:
        """By group, the state that each story's own demand puts it in. A group's thresholds vary together."""
        states = {}
        for stream, (name, group) in enumerate(self.groups.items(), 1):
            demand = events.demands[group.demand]
            if np.any(group.dispersions):
                drawn = group.thresholds * np.exp(group.dispersions * events.normal(stream)[..., None, None])
                reached = demand[..., None] >= drawn
                states[name] = (reached * np.arange(1, len(group.thresholds) + 1)).max(axis=-1)
            else:
                states[name] = np.searchsorted(group.thresholds, demand, side="right")
        return states

    def from_response(self, events: Events) -> dict[str, Floats]:
        return self._costs(self.states(events), events)

    def _costs(self, states: Mapping[str, Ints], events: Events) -> dict[str, Floats]:
        costs = {}
        for name, group in self.groups.items():
            for component, by_state in group.costs.items():
                costs[component] = _in_state(by_state, states[name])
        return self.capped(costs | self.from_curves(events.demands))

    def capped(self, costs: dict[str, Floats]) -> dict[str, Floats]:
        """No repair costs more than replacing the story, or the building. Downtime comes on top of that."""
        repairs = {name: cost for name, cost in costs.items() if name not in self.uncapped}
        whole = total(repairs)
        if not repairs or not ((whole > self.story_values).any() or (whole.sum(-1) > self.replacement_cost).any()):
            return costs
        with np.errstate(divide="ignore", invalid="ignore"):
            factor = np.fmin(self.story_values / whole, 1.0)
            factor *= np.fmin(self.replacement_cost / (factor * whole).sum(axis=-1, keepdims=True), 1.0)
        return costs | {name: cost * factor for name, cost in repairs.items()}

    def from_curves(self, demands: Mapping[str, Floats]) -> dict[str, Floats]:
        return {name: curve.at(demands[curve.demand]) for name, curve in self.curves.items()}

    def from_fragility(self, fits: Mapping[str, StoryFragility], intensity: Mapping[str, Floats]) -> dict[str, Floats]:
        r"""The expected cost of the damage states, given the intensity in each measure that `fits` use.

        Notes
        -----
        :math:`\sum_i C_i\,P[ds_i \mid IM]` (Eqs. 3.17 to 3.26).
        """
        expected: dict[str, Floats] = {}
        for name, group in self.groups.items():
            if not group.costs:
                continue
            fit = fits[name]
            with np.errstate(divide="ignore"):
                logarithms = np.log(intensity[fit.measure])
            steps = np.diff([*group.costs.values()], prepend=0.0)
            costs = np.empty((len(steps), len(fit.median), logarithms.size))
            for story, (median, beta) in enumerate(zip(fit.median, fit.beta, strict=True)):
                costs[:, story] = np.einsum("cd,de->ce", steps[:, story], _reached(logarithms.ravel(), median, beta))
            by_story = costs.swapaxes(1, 2).reshape(len(steps), *logarithms.shape, -1)
            expected |= dict(zip(group.costs, by_story, strict=True))
        return expected


def _reached(logarithms: Floats, median: Floats, beta: Floats) -> Floats:
    """The fragility on (state, intensity). Where curves cross, a state is reached as often as any worse one."""
    scores = logarithms - np.log(median)[:, None]
    scores /= np.maximum(beta, 1e-12)[:, None]
    for state in reversed(range(len(scores) - 1)):
        np.maximum(scores[state], scores[state + 1], out=scores[state])
    return np.asarray(ndtr(scores, out=scores))


def _in_state(by_state: Floats, state: Ints) -> Floats:
    """From values on (story, state), those of states on (..., story), where state 0 has none."""
    with_none = np.hstack([np.zeros((len(by_state), 1)), by_state])
    return with_none.take(state + np.arange(0, with_none.size, with_none.shape[1]))


def _building_cost(costs: Mapping[str, Floats], shape: tuple[int, ...]) -> Floats:
    building = np.zeros(shape)
    for name, cost in costs.items():
        if name not in NOT_BUILDING:
            building += cost.sum(axis=-1)
    return building


def total(components: Mapping[str, Floats]) -> Floats:
    return np.asarray(sum(components.values()))


def downtime_costs(
    area: Floats, days: Sequence[float], rent: Floats, disruption: Floats, owner_occupied: float
) -> dict[str, Floats]:
    """Relocation and lost rent on (story, state), in states that close a story for some days (Eqs. 3.23 and 3.24).

    Owners rent elsewhere and landlords lose their rent, so the owners' share divides the sum without changing it.
    """
    rental = np.outer(area * rent, days)
    moving = np.outer(area * disruption, np.greater(days, 0))
    return dict(zip(DOWNTIME, (moving + owner_occupied * rental, (1 - owner_occupied) * rental), strict=True))
