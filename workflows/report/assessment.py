"""The page of every study that assesses demands, damage and loss, whatever its method. It shows the tables it finds."""

from dataclasses import replace

from quakesweep.workflows.report.page import Headline, Page, ReportSection
from quakesweep.workflows.report.results import collapse, comparison, damage_states, loss, variants
from quakesweep.workflows.report.sections import input_sections, method_sections, result_sections
from quakesweep.workflows.report.study_parts import subjects
from quakesweep.workflows.report.view import RunView
from quakesweep.workflows.studies.assessed import AssessedStudy
from quakesweep.workflows.studies.variants.keys import variant_count
from quakesweep.workflows.studies.variants.plan import MOST_BY_STORY


def inputs(study: AssessedStudy, run: RunView | None) -> list[ReportSection]:
    return variants.variant_input_sections(study) + input_sections(study, run)


#: The figures are those of "Two directions" in the manual's page on verification.
ONE_DIRECTION = (
    "These results are for shaking in one direction, so they are likely to be too low. Under recorded pairs of "
    "components, a building that is alike in both directions drifts about 25 % more in the worse one. It collapses 1.3 "
    "to 1.9 times as often, or about twice as often if it is isolated. In our examples, annual losses are 30 to 40 % "
    "higher. Give directions = 2 in [motions] to include this."
)


def page(run: RunView) -> Page:
    if variants.varied_keys(run.study):
        return _page_of_variants(run)
    if len(subjects(run.study)) > 1:
        kind = "Comparison under the same motions"
        headline, summary = comparison.answer(run)
    else:
        kind = run.design.title
        headline, summary = _answer(run)
    study = run.study
    if study.solvers() and study.directions == 1 and (study.rated or study.loss):
        summary = replace(summary, text=[*summary.text, ONE_DIRECTION])
    return Page(kind, headline, summary, result_sections(run), inputs(run.study, run), method_sections(run))


def _page_of_variants(run: RunView) -> Page:
    """The main results of them all, and then the first in full."""
    keys = variants.varied_keys(run.study)
    first = variants.first_variant(run)
    results = variants.main_results(run, first)
    headline, summary = variants.answer(keys, results)
    sections = variants.variant_sections(keys, results)
    if variant_count(keys) <= MOST_BY_STORY:
        _, own = _answer(first)
        sections += _of_first([own, *result_sections(first)])
    described = variants.variant_input_sections(run.study) + _of_first(input_sections(first.study, first))
    return Page(
        f"{run.design.title}, with variants", headline, summary, sections, described, _of_first(method_sections(first))
    )


def _of_first(sections: list[ReportSection]) -> list[ReportSection]:
    return [replace(section, title=f"{section.title} (variant 1)", secondary=True) for section in sections]


def _answer(run: RunView) -> tuple[Headline, ReportSection]:
    """A collapse search is about collapse. Any other study is about loss if it has costs, and else about damage."""
    headline, summary = damage_states.answer(run)
    if "loss" in run.tables:
        headline, summary = loss.answer(run, headline, summary)
    if "collapse" not in run.tables:
        return headline, summary
    first, own = collapse.answer(run)
    if not {"damage_rates", "loss"} & run.tables.keys():
        return first, own
    text = [*own.text, "The results for damage and loss use Sa(T1) as the intensity measure.", *summary.text]
    return first, replace(own, text=text, grids=[*own.grids, *summary.grids])
