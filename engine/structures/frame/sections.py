"""Members' sections, by their properties or as named W shapes."""

import csv
import difflib
import functools
from importlib import resources
from typing import Annotated, Any

from pydantic import AfterValidator, Discriminator, Tag

from quakesweep.engine.schema import Name, Positive, Spec
from quakesweep.engine.units import METRES


class Section(Spec):
    """A member's properties for bending in the frame's plane."""

    area: Positive | None = None
    """Cross-sectional area. Beams need none, as floors are rigid in their plane."""
    inertia: Positive
    """Second moment of area."""
    plastic_moment: Positive | None = None
    """The moment at which its hinges yield. A member without hinges needs none."""


@functools.cache
def _w_shapes() -> dict[str, list[float]]:
    text = resources.files(__package__).joinpath("w_shapes.csv").read_text(encoding="utf-8")
    return {name: list(map(float, values)) for name, *values in csv.reader(text.splitlines()[2:])}


def _shape_name(given: str) -> str:
    name = given.upper().replace("×", "X").replace(" ", "")
    if name not in _w_shapes():
        depth = [shape for shape in _w_shapes() if shape.split("X")[0] == name.split("X")[0]]
        near = difflib.get_close_matches(name, depth or _w_shapes(), cutoff=0)
        raise ValueError(
            f"there is no W shape {given}; name one such as {', '.join(near)}, or give area, inertia and plastic_moment"
        )
    return name


def w_shape(name: str, length_unit: str, yield_stress: float | None) -> Section:
    """A shape of the AISC Shapes Database v16.0, bent about its strong axis, with Mp = Zx·Fy."""
    area, inertia, modulus = _w_shapes()[_shape_name(name)]
    inch = METRES["in"] / METRES[length_unit]
    moment = modulus * inch**3 * yield_stress if yield_stress else None
    return Section(area=area * inch**2, inertia=inertia * inch**4, plastic_moment=moment)


def _form(value: Any) -> str:
    return "shape" if isinstance(value, str) else "list" if isinstance(value, list) else "section"


_Shape = Annotated[Name, AfterValidator(_shape_name), Tag("shape")]
_Section = Annotated[Section, Tag("section")]
_Member = Annotated[_Shape | _Section, Discriminator(lambda value: "shape" if isinstance(value, str) else "section")]

#: The columns of a story or the beams of a floor: one section for all, or a list from left to right.
Members = Annotated[_Shape | _Section | Annotated[list[_Member], Tag("list")], Discriminator(_form)]
