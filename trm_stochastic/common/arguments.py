"""Check the arguments of public functions. Each error starts with the argument's name."""

import re
import unicodedata
from collections.abc import Iterable
from numbers import Integral
from typing import Any

from trm_stochastic.common.errors import InputError, prefixed, shown, suggest


def read_choice(value: object, *options: str) -> str:
    """The option that was meant, whatever its letter case, spaces and underscores."""
    word = value
    if isinstance(value, str):
        word = re.sub(r"[\s_]+", "-", unicodedata.normalize("NFKC", value).strip().casefold())
    for option in options:
        if word == option.casefold():
            return option
    raise InputError(f"unknown choice {shown(value)}; {suggest(value, options)}")


def checked_choice(name: str, value: object, *options: str) -> str:
    with prefixed(name):
        return read_choice(value, *options)


def as_list(one_or_more: Any) -> list[Any]:
    """A text counts as one, and not as its letters."""
    is_one = isinstance(one_or_more, str) or not isinstance(one_or_more, Iterable)
    return [one_or_more] if is_one else list(one_or_more)


def checked_whole(name: str, number: object, least: int) -> int:
    if isinstance(number, bool) or not isinstance(number, Integral) or int(number) < least:
        raise InputError(f"{name}: must be a whole number from {least} up, not {shown(number)}")
    return int(number)
