"""The assessment of one building, which `ensemble` and `ida` share."""

from dataclasses import replace
from typing import TYPE_CHECKING

from quakesweep.engine.structures.registry import AnyStructure
from quakesweep.workflows.loss.sections import loss_sentence
from quakesweep.workflows.report.page import Page
from quakesweep.workflows.sections.integration import integration_section, outcome_sentence
from quakesweep.workflows.studies.assessed import AssessedStudy, Building
from quakesweep.workflows.study import MAIN, Finished, Reduction

if TYPE_CHECKING:
    from quakesweep.workflows.stored import Stored


class BuildingStudy(AssessedStudy):
    """One structure, its damage states, and how often it is shaken."""

    structure: AnyStructure
    """The building."""

    def buildings(self) -> dict[str, Building]:
        return {MAIN: self.building(self.structure)}

    def reduce(self, finished: Finished) -> Reduction:
        assessed = self.assess(finished)
        return self.own_tables(finished, MAIN, assessed[MAIN]) | self.shared_tables(finished, assessed)

    def page(self, stored: "Stored") -> Page:
        case = stored.cases[MAIN]
        answer = self.damage_answer(stored.tables, outcome_sentence(case.status_counts()))
        if self.loss:
            answer = replace(answer, text=[loss_sentence(self.loss, stored.tables, self.years), *answer.text])
        return Page(
            "Incremental dynamic analysis" if self.levels() else "Ensemble of response histories",
            answer,
            [*self.loss_findings(stored), *self.own_findings(stored, MAIN, stored.tables)],
            self.method_sections(stored, [integration_section(self.analysis, self.structure.linear, case.tuning)]),
        )
