"""A run as HTML: the report, which is one page that needs nothing else, and a summary for notebooks."""

import base64
import json
from importlib import resources
from typing import Any

import jinja2

from quakesweep.workflows.report.painter import Paint, paint_here
from quakesweep.workflows.stored import Stored


def render_report(stored: Stored, paint: Paint = paint_here) -> str:
    figures = stored.page.all_figures()
    images = {id(figure): base64.b64encode(svg).decode() for figure, svg in zip(figures, paint(figures), strict=True)}
    return _render(
        "report.html.j2",
        stored,
        version=stored.store.attributes["package_version"],
        hashes=stored.store.input_hashes,
        study={key: json.dumps(value, ensure_ascii=False) for key, value in stored.store.study.items()},
        image=lambda figure: f"data:image/svg+xml;base64,{images[id(figure)]}",
    )


def render_summary(stored: Stored) -> str:
    return _render("summary.html.j2", stored, report=stored.report)


def _render(template: str, stored: Stored, **more: Any) -> str:
    source = resources.files(__package__).joinpath(template).read_text(encoding="utf-8")
    environment = jinja2.Environment(autoescape=True, undefined=jinja2.StrictUndefined, trim_blocks=True)
    return environment.from_string(source).render(
        page=stored.page, title=stored.study.title, warnings=stored.warnings, tables=list(stored.tables), **more
    )
