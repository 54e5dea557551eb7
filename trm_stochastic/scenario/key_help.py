"""Take the description of each key from the docstring below its field, and lay it out for `help`.

Pydantic's `use_attribute_docstrings` finds the same texts, but it searches the call stack for each
class, which more than doubles the time to import the scenario's types.
"""

import ast
import inspect
import sys
import textwrap
from collections.abc import Mapping
from functools import cache
from itertools import pairwise

from pydantic.fields import FieldInfo


def field_docstrings(cls: type) -> dict[str, str]:
    """The docstring of each field that the class itself declares, on one line."""
    found = {}
    for field, following in pairwise(_class_bodies(cls.__module__).get(cls.__name__, [])):
        match field, following:
            case ast.AnnAssign(ast.Name(name)), ast.Expr(ast.Constant(str(text))):
                found[name] = " ".join(text.split())
    return found


@cache
def _class_bodies(module: str) -> dict[str, list[ast.stmt]]:
    try:
        tree = ast.parse(inspect.getsource(sys.modules[module]))
    except (KeyError, OSError, TypeError):  # no source, as in a notebook
        return {}
    return {node.name: node.body for node in tree.body if isinstance(node, ast.ClassDef)}


def keys_section(heading: str, fields: Mapping[str, FieldInfo]) -> str:
    """A section to append to a docstring."""
    lines = ["", "", heading]
    for name, field in fields.items():
        entry = f"    {name}: {field.description}"
        lines += textwrap.wrap(entry, 96, subsequent_indent="        ", break_on_hyphens=False)
    return "\n".join(lines)
