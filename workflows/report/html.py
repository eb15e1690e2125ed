"""A run as HTML: the report, which is one page that needs nothing else, and a summary for notebooks."""

import base64
import datetime
import json
import re
from functools import lru_cache, partial
from typing import Any

import jinja2

from quakesweep.engine.base.output import printable
from quakesweep.engine.base.references import cited_in
from quakesweep.workflows.report import plotting
from quakesweep.workflows.report.gathering import gathered_warnings
from quakesweep.workflows.report.layout import laid_out
from quakesweep.workflows.report.page import Page
from quakesweep.workflows.report.typography import typeset
from quakesweep.workflows.report.view import RunView
from quakesweep.workflows.report.words import as_sentence
from quakesweep.workflows.studies.assessed import AssessedStudy
from quakesweep.workflows.studies.base import Study

_MONTHS = "January February March April May June July August September October November December".split()  # noqa: SIM905


def render_report(page: Page, run: RunView[Study]) -> str:
    every = page.figures()
    page = laid_out(page)
    picture = page.figures().get(page.headline.picture)
    images = {id(figure): base64.b64encode(plotting.svg(figure)).decode() for figure in page.all_figures()}
    parts = {"Results": page.results, "Inputs": page.inputs, "Method": page.method}
    return _render(
        "report.html.j2",
        page,
        run,
        picture=picture,
        each_warning=list(map(as_sentence, run.warnings)),
        more_plots=len(every) - len(page.figures()),
        parts={title: sections for title, sections in parts.items() if sections},
        references=cited_in(" ".join(page.prose())),
        date=run.date and _in_words(datetime.date.fromisoformat(run.date)),
        study={key: json.dumps(value, ensure_ascii=False) for key, value in run.keys.items()},
        image=lambda figure: f"data:image/svg+xml;base64,{images[id(figure)]}",
    )


def render_summary(page: Page, run: RunView[Study], report: str) -> str:
    return _render("summary.html.j2", page, run, report=report)


def _in_words(day: datetime.date) -> str:
    """In English, whatever the locale."""
    return f"{day.day} {_MONTHS[day.month - 1]} {day.year}"


def _title_and_rest(caption: str) -> tuple[str, str]:
    """Its first sentence, and the others."""
    title, *rest = re.split(r"(?<=\.) (?=[A-Z])", caption, maxsplit=1)
    return title, "".join(rest)


@lru_cache(maxsize=4)
def _environment(currency: str) -> jinja2.Environment:
    """It keeps the templates that it has compiled."""
    environment = jinja2.Environment(
        loader=jinja2.PackageLoader(__name__.rpartition(".")[0], "templates"),
        autoescape=True,
        undefined=jinja2.StrictUndefined,
        trim_blocks=True,
    )
    environment.filters |= {"typeset": partial(typeset, currency=currency), "printable": printable}
    environment.filters["title_and_rest"] = _title_and_rest
    return environment


def _render(template: str, page: Page, run: RunView[Study], **more: Any) -> str:
    currency = ""
    if isinstance(run.study, AssessedStudy) and run.study.loss:
        currency = run.study.loss.currency
    environment = _environment(currency)
    warnings = list(map(as_sentence, gathered_warnings(run.warnings, run.study)))
    return environment.get_template(template).render(
        page=page, run=run, title=run.study.title, warnings=warnings, **more
    )
