"""The parts of a scenario, from their docstrings and the descriptions of their fields."""

from collections.abc import Mapping

from pydantic.fields import FieldInfo

from trm_stochastic.scenario.controller import KINDS
from trm_stochastic.scenario.part import Part

from tools.reference.lookup import look_up
from tools.reference.markdown import blocks, table

_HEADER = ["Key", "What it sets"]


def part(path: str) -> str:
    """What a part is, and its keys."""
    cls = look_up(path)
    return blocks(_introduction(cls), table(_HEADER, _rows(cls.model_fields)))


def keys(path: str) -> str:
    """The keys alone, for a part that the page introduces in its own words."""
    cls = look_up(path)
    file_only = [[f"`{key}`", meaning] for key, meaning in cls.file_only_keys.items()]
    return table(_HEADER, _rows(cls.model_fields) + file_only)


def controllers() -> str:
    parts = []
    for kind, cls in KINDS.items():
        parts += [f"## `{kind}`", _introduction(cls), table(_HEADER, _rows(cls.own_fields()))]
    return blocks(*parts)


def _introduction(cls: type[Part]) -> str:
    """The docstring up to its first section. The examples are for Python, not for a file."""
    paragraphs = []
    for paragraph in str(cls.__doc__).split("\n\n"):
        if paragraph.startswith(("Examples:", "Keys")):
            break
        paragraphs.append(paragraph)
    return blocks(*paragraphs)


def _rows(fields: Mapping[str, FieldInfo]) -> list[list[str]]:
    rows = []
    for name, field in fields.items():
        required = " **It is required.**" if field.is_required() else ""
        rows.append([f"`{field.alias or name}`", f"{field.description}{required}"])
    return rows
