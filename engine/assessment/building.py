"""One building's assessment, planned as steps. Planning reads no records."""

from collections import defaultdict
from collections.abc import Callable, Sequence
from dataclasses import replace
from functools import cached_property
from typing import Any, TypeVar

from quakesweep.engine.assessment.findings import Findings, by_table
from quakesweep.engine.assessment.method import Method, Sums
from quakesweep.engine.assessment.records import collapse_demand, piece_size, summed
from quakesweep.engine.assessment.rows import demand_rows, demand_sums
from quakesweep.engine.assessment.tables import always_shown, layouts
from quakesweep.engine.assessment.warnings import assessment_warnings
from quakesweep.engine.base.tables import Row
from quakesweep.engine.demands import BUILDING
from quakesweep.engine.demands.kinds import DemandName
from quakesweep.engine.execution.steps import Step, in_groups, shared

Place = TypeVar("Place")
#: The summary of some locations holds about this many numbers, or else it is that of one location.
_NUMBERS_AT_ONCE = 6_500_000
#: In a summary that holds more than the values themselves.
_NUMBERS_FOR_A_VALUE = 6
#: About how many different values a stripe has once they are coarsened.
_COARSE_VALUES = 5000
#: About how many levels a survey chooses.
SPANNED_LEVELS = 22


class Assessment:
    """With `levels_of`, levels that are chosen from the analyses are those of that other building."""

    def __init__(self, method: Method, levels_of: "Assessment | None" = None) -> None:
        self.planned = method  #: as it is before the survey
        demands = method.demands
        self.piece = piece_size(demands.width * demands.stories)
        plain = shared("method", method)
        sums = summed("survey", _survey_sums, demands.count, piece_size(4 * demands.width), plain, light=True)
        self.method: Step[Method] = Step("survey", _surveyed, plain, sums)
        if levels_of and method.spanned:
            self.method = Step("survey", _with_levels_of, self.method, levels_of.method)

    def summed(self, name: str, summarise: Callable[..., Any], *given: Any) -> Step[Any]:
        """The merged ``summarise(method, *given, rows)`` of all the records."""
        return summed(name, summarise, self.planned.demands.count, self.piece, self.method, *given)

    def in_tasks(self, locations: Sequence[Place]) -> list[Sequence[Place]]:
        """In groups whose summaries are small together."""
        method = self.planned
        demands = method.demands
        levels = len(method.levels or ()) or SPANNED_LEVELS
        values = demands.count * demands.width
        if method.striped and not demands.weighted:
            values = demands.count * levels
        if not method.exact:
            values = min(values, _COARSE_VALUES * levels)
        if demands.weighted or not method.exact:
            values *= _NUMBERS_FOR_A_VALUE
        states = sum(len(group.thresholds) for group in method.request.groups)
        return in_groups(locations, values + states * (2 * levels) ** 2, _NUMBERS_AT_ONCE)

    def _rows(self, name: str, locations: Sequence[tuple[str, str]]) -> Step[list[tuple[str, Row]]]:
        """Each location is a demand and a label."""
        places = defaultdict(list)
        for demand, label in locations:
            places[demand].append(label)
        return Step(f"{name}-rows", demand_rows, self.method, self.summed(name, demand_sums, dict(places)))

    def _findings_at(self, labels: Callable[[str], Sequence[str]]) -> Step[Findings]:
        """The directions of a demand are read from one array, so they share tasks where they fit."""
        by_array = defaultdict[str, list[tuple[str, str]]](list)
        for demand in self.planned.demands.names:
            by_array[DemandName.of(demand).stored] += [(demand, label) for label in labels(demand)]
        parts = [self._rows(name, some) for name, every in by_array.items() for some in self.in_tasks(every)]
        return Step("assessment", _findings, self.method, *parts)

    @cached_property
    def _findings(self) -> Step[Findings]:
        return self._findings_at(self.planned.demands.labels)

    def findings(self, by_story: bool = True) -> Step[Findings]:
        """The tables of demand, fragility and rates, and their warnings."""
        if by_story:
            return self._findings
        return self._findings_at(lambda _: [BUILDING])

    def collapse_findings(self) -> Step[Findings]:
        """The part of `findings` that has the whole building's collapse, for a small part of the work."""
        demand = collapse_demand(self.planned.demands)
        return Step("assessment", _findings, self.method, self._rows(demand, [(demand, BUILDING)]))


def _survey_sums(method: Method, rows: slice) -> Sums:
    return method.survey_sums(rows)


def _surveyed(method: Method, sums: Sums) -> Method:
    return method.surveyed(sums)


def _with_levels_of(method: Method, other: Method) -> Method:
    return replace(method, levels=other.levels)


def _findings(method: Method, *parts: list[tuple[str, Row]]) -> Findings:
    order = {group.name: i for i, group in enumerate(method.request.groups)}
    place = {name: i for i, name in enumerate(method.demands.names)}
    place["collapse"] = place[collapse_demand(method.demands)]  # a row of the table cloud
    rows = by_table(parts)
    for own in rows.values():
        own.sort(key=lambda row: (order.get(row.get("group", ""), 0), place[row["demand"]]))
    own_layouts = layouts(method)
    kept = dict.fromkeys(own_layouts, always_shown(method))
    return Findings(rows, own_layouts, assessment_warnings(method, rows), kept)
