"""Writes ``report.html``: one page that needs nothing else."""

import base64
import json
from importlib import resources

import jinja2

from quakesweep.workflows.report.page import Figure
from quakesweep.workflows.report.plotting import svg
from quakesweep.workflows.stored import Stored


def write_report(stored: Stored) -> None:
    attributes = stored.store.attributes
    source = resources.files(__package__).joinpath("report.html.j2").read_text(encoding="utf-8")
    environment = jinja2.Environment(autoescape=True, undefined=jinja2.StrictUndefined, trim_blocks=True)
    text = environment.from_string(source).render(
        page=stored.page,
        title=stored.study.title,
        warnings=stored.warnings,
        tables=list(stored.tables),
        version=attributes["package_version"],
        hashes=json.loads(attributes["input_hashes"]),
        study={key: json.dumps(value, ensure_ascii=False) for key, value in stored.store.study.items()},
        image=_image,
    )
    draft = stored.report.with_suffix(".partial")
    draft.write_text(text, encoding="utf-8")
    draft.replace(stored.report)


def _image(figure: Figure) -> str:
    return "data:image/svg+xml;base64," + base64.b64encode(svg(figure)).decode()
