"""What a function's code refers to."""

import dis
from collections.abc import Iterator
from functools import lru_cache
from types import CodeType
from typing import Any, NamedTuple

_GLOBAL_ACCESS = {"LOAD_GLOBAL", "STORE_GLOBAL", "DELETE_GLOBAL", "LOAD_NAME"}


class References(NamedTuple):
    global_names: frozenset[str]
    names: frozenset[str]  # of globals, attributes and imports alike
    texts: frozenset[str]
    imports: frozenset[str]  # a relative one with its dots
    attributes: frozenset[tuple[str, str]]  # each after the variable that it is read from
    # What is used otherwise than after `in`, so that the order of a set could matter.
    walked_globals: frozenset[str]
    walks_set_of_texts: bool


@lru_cache(maxsize=4096)
def references(code: CodeType) -> References:
    """Those of the functions and classes inside it too."""
    codes = list(_with_inner(code))
    steps = [step for each in codes for step in dis.get_instructions(each)]
    steps = [step for step in steps if step.opname != "EXTENDED_ARG"]
    imports, attributes, walked = set(), set(), set()
    walks_set_of_texts = False
    for number, step in enumerate(steps[:-1]):
        before = steps[number - 1].argval
        is_walked = steps[number + 1].opname != "CONTAINS_OP"
        if step.opname == "IMPORT_NAME":
            # Its level and the names after `import` are loaded just before it.
            imports.add("." * steps[number - 2].argval + step.argval)
        elif step.opname in ("LOAD_ATTR", "LOAD_METHOD"):
            attributes.add((str(before), step.argval))
        elif step.opname == "LOAD_GLOBAL" and is_walked:
            walked.add(step.argval)
        elif step.opname == "BUILD_SET" and is_walked:
            walks_set_of_texts |= step.argval > 1 and isinstance(before, str)
        elif is_walked:
            walks_set_of_texts |= is_set_of_texts(step.argval)
    return References(
        frozenset(step.argval for step in steps if step.opname in _GLOBAL_ACCESS),
        frozenset(name for each in codes for name in each.co_names),
        frozenset(text for each in codes for text in _texts(each.co_consts)),
        frozenset(imports),
        frozenset(attributes),
        frozenset(walked),
        walks_set_of_texts,
    )


def is_set_of_texts(value: Any) -> bool:
    """Each process has its own order for such a set."""
    if not isinstance(value, set | frozenset) or len(value) < 2:
        return False
    return any(isinstance(item, str) for item in value)


def _with_inner(code: CodeType) -> Iterator[CodeType]:
    yield code
    for constant in code.co_consts:
        if isinstance(constant, CodeType):
            yield from _with_inner(constant)


def _texts(constants: tuple[Any, ...]) -> Iterator[str]:
    for constant in constants:
        if isinstance(constant, str):
            yield constant
        elif isinstance(constant, tuple):
            yield from _texts(constant)
