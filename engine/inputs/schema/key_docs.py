"""Describes the keys of a table of the study file, for `help` and for the reference in the manual."""

import ast
import functools
import inspect
import itertools
import json
import re
import textwrap
import types
from collections.abc import Callable
from contextlib import suppress
from typing import TYPE_CHECKING, Annotated, Any, Literal, NamedTuple, Union, get_args, get_origin

from pydantic import BaseModel
from pydantic.fields import FieldInfo

if TYPE_CHECKING:
    from pydantic._internal._model_construction import ModelMetaclass
else:
    ModelMetaclass = type(BaseModel)

_SCALARS = {float: "number", int: "integer", str: "text", bool: "true or false"}
_BOUNDS = {"gt": ">", "ge": "≥", "lt": "<", "le": "≤"}
_TAGS = ("workflow", "type")
_FIRST_SECTION = re.compile(r"^\w[\w ]*\n-{3,}$", re.MULTILINE)

#: How to write the name of a table that is the value of a key. An empty name leaves it out.
Link = Callable[[type[BaseModel]], str]


class Key(NamedTuple):
    name: str
    kind: str  #: the values that it takes
    default: str  #: as JSON. It is "required", or empty if there is none to show
    meaning: str


def keys_of(table: type[BaseModel], link: Link = lambda table: table.__name__) -> list[Key]:
    """With `type` or `workflow` first. They have no meaning, and a study file must give them."""
    table.model_rebuild()
    meanings = _docstrings(table)
    keys = []
    for name, field in sorted(table.model_fields.items(), key=lambda item: item[0] not in _TAGS):
        kind = _kind(field.annotation, field.metadata, link) or "objects"
        if name in _TAGS:
            keys.append(Key(field.alias or name, kind, "required", ""))
        else:
            keys.append(Key(field.alias or name, kind, _default(field), meanings.get(name, "")))
    return keys


def with_parameters(docstring: str, table: type[BaseModel]) -> str:
    """The docstring with the table's keys as its first numpydoc section."""
    lines = ["Parameters", "----------"]
    for name, kind, default, meaning in keys_of(table):
        if name not in _TAGS:
            need = {"required": "", "": ", optional"}.get(default, f", default {default}")
            lines += [f"{name} : {kind.replace('`', '')}{need}", *textwrap.indent(_fill(meaning), "    ").splitlines()]
    text = inspect.cleandoc(docstring)
    place = len(text)
    if section := _FIRST_SECTION.search(text):
        place = section.start()
    return "\n\n".join(filter(None, [text[:place].rstrip(), "\n".join(lines), text[place:]]))


def _fill(text: str) -> str:
    return textwrap.fill(text, 100)


def _docstrings(table: type[BaseModel]) -> dict[str, str]:
    """The string under each field, from the nearest class that has one."""
    meanings = dict[str, str]()
    for owner in reversed([each for each in table.__mro__ if issubclass(each, BaseModel) and each is not BaseModel]):
        meanings |= _own_docstrings(owner)
    return meanings


@functools.cache
def _own_docstrings(owner: type[BaseModel]) -> dict[str, str]:
    """Finding the source of a class parses its whole module, and many tables share their base classes."""
    meanings = {}
    with suppress(OSError, TypeError):  # a class that was typed at a prompt has no source
        tree: Any = ast.parse(textwrap.dedent(inspect.getsource(owner))).body[0]
        for field, after in itertools.pairwise(tree.body):
            if isinstance(field, ast.AnnAssign) and isinstance(after, ast.Expr):
                meanings[ast.unparse(field.target)] = " ".join(ast.literal_eval(after.value).split())
    return meanings


def _kind(annotation: Any, metadata: list[Any], link: Link) -> str:
    origin = get_origin(annotation)
    parts = get_args(annotation)
    limits = _limits(metadata)
    if origin is Annotated:
        return _kind(parts[0], [*parts[1:], *metadata], link)
    if origin in (Union, types.UnionType):
        choices = (_kind(part, metadata, link) for part in parts if part is not types.NoneType)
        return "; or ".join(dict.fromkeys(filter(None, choices))).replace("); or [", "), [")
    if origin is Literal:
        return ", ".join(f"`{json.dumps(part)}`" for part in parts)
    most = f" of up to {limits['max_length']:,}" if "max_length" in limits else ""
    if origin is list:
        inner = _kind(parts[0], [], link)
        return inner and f"list{most}: {inner}"
    if origin is dict:
        return f"table{most}, by name: {_kind(parts[1], [], link)}"
    if inspect.isclass(annotation) and issubclass(annotation, BaseModel):
        return link(annotation)
    bounds = ", ".join(f"{sign} {_number(limits[name])}" for name, sign in _BOUNDS.items() if name in limits)
    return f"{_SCALARS.get(annotation, '')} {bounds}".strip()


def _limits(metadata: list[Any]) -> dict[str, float]:
    limits: dict[str, float] = {}
    for item in metadata:
        if isinstance(item, FieldInfo):
            limits |= _limits(item.metadata)
        limits |= {
            name: getattr(item, name) for name in (*_BOUNDS, "max_length") if getattr(item, name, None) is not None
        }
    if "ge" in limits and limits["ge"] > limits.get("gt", limits["ge"]):  # such as a `Positive` with a least value
        del limits["gt"]
    return limits


def _number(value: float) -> str:
    return f"{value:,.0f}" if 1000 <= value <= 1e9 else f"{value:.3g}"


def _default(field: FieldInfo) -> str:
    if field.is_required():
        return "required"
    value = field.get_default(call_default_factory=True)
    if value is None or isinstance(value, BaseModel) or value in ([], {}):
        return ""
    return f"{value:.6g}" if isinstance(value, float) else json.dumps(value)


class Documented(ModelMetaclass):
    """The type of a table's class. It shows `help` the keys and the public members, and nothing of pydantic."""

    @property
    def __doc__(cls: Any) -> str:  # type: ignore[override]
        return with_parameters(vars(cls)["__doc__"] or "", cls)

    @property
    def __signature__(cls: Any) -> inspect.Signature:
        def parameter(name: str, field: FieldInfo) -> inspect.Parameter:
            default = inspect.Parameter.empty if field.is_required() else field.get_default(call_default_factory=True)
            return inspect.Parameter(name, inspect.Parameter.KEYWORD_ONLY, default=default)

        return inspect.Signature([parameter(*item) for item in cls.model_fields.items() if item[0] not in _TAGS])

    @__signature__.setter
    def __signature__(cls, _: object) -> None:
        """pydantic's signature is full of its own annotations."""

    def __dir__(cls) -> list[str]:
        """The `public_members` of the class and of its bases."""
        return sorted({name for base in cls.__mro__ for name in vars(base).get("public_members", ())})
