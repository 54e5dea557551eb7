"""Check the arguments of public functions. Each error starts with the argument's name."""

import re
import unicodedata
from numbers import Integral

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


def checked_whole(name: str, number: object, least: int) -> int:
    if isinstance(number, bool) or not isinstance(number, Integral) or int(number) < least:
        raise InputError(f"{name}: must be a whole number from {least} up, not {shown(number)}")
    return int(number)
