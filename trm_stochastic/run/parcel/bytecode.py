"""What a function's code refers to."""

import dis
from functools import lru_cache
from types import CodeType
from typing import NamedTuple

_GLOBAL_ACCESS = {"LOAD_GLOBAL", "STORE_GLOBAL", "DELETE_GLOBAL", "LOAD_NAME"}


class References(NamedTuple):
    global_names: frozenset[str]
    names: frozenset[str]  # of globals, attributes and imports alike
    texts: frozenset[str]
    imports: frozenset[str]  # a relative one with its dots
    attributes: frozenset[tuple[str, str]]  # each after the variable that it is read from


@lru_cache(maxsize=4096)
def references(code: CodeType) -> References:
    """Those of the functions and classes inside it too."""
    global_names, imports, attributes = set(), set(), set()
    steps = [step for step in dis.get_instructions(code) if step.opname != "EXTENDED_ARG"]
    for number, step in enumerate(steps):
        if step.opname in _GLOBAL_ACCESS:
            global_names.add(step.argval)
        elif step.opname == "IMPORT_NAME":
            # Its level and the names after `import` are loaded just before it.
            level = steps[number - 2].argval
            imports.add("." * level + step.argval)
        elif step.opname in ("LOAD_ATTR", "LOAD_METHOD"):
            attributes.add((str(steps[number - 1].argval), step.argval))
    names = set(code.co_names)
    texts: set[str] = set()
    for constant in code.co_consts:
        if isinstance(constant, CodeType):
            inner = references(constant)
            global_names |= inner.global_names
            names |= inner.names
            texts |= inner.texts
            imports |= inner.imports
            attributes |= inner.attributes
        else:
            items = constant if isinstance(constant, tuple) else (constant,)
            texts |= {item for item in items if isinstance(item, str)}
    return References(
        frozenset(global_names),
        frozenset(names),
        frozenset(texts),
        frozenset(imports),
        frozenset(attributes),
    )
