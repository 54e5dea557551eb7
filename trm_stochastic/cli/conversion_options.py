"""The options that `trm import`, `trm intersection` and `trm calibrate` share."""

import re
from typing import Annotated, Any

from typer import CallbackParam, Option

from trm_stochastic.common.errors import InputError, shown

Text = str | None
Texts = list[str] | None
Force = Annotated[bool, Option("--force", help="Replace files that are not earlier outputs.")]
Decimal = Annotated[Text, Option(metavar="MARK", help="The decimal mark: . or ,")]

_USUAL_UNITS = {"TIME": "h", "FLOW": "veh/h", "LENGTH": "m", "SPEED": "km/h"}
_UNIT_OF_FLAG = {"--cycle": "s", "--green": "s", "--clearance": "s", "--warm-up": "min"}
_BARE_NUMBER = re.compile(r"[-+\d.,\s]*[1-9][\d.,\s]*([eE][-+]?\d+\s*)?")


def option(metavar: str, text: str, *names: str) -> Any:
    """Declare an option. One that takes a quantity, such as a TIME, must be given a unit."""
    check = _with_unit if metavar in _USUAL_UNITS else None
    return Option(*names, metavar=metavar, help=text, callback=check)


def flag_of(keyword: str) -> str:
    """The option that stands for a keyword in Python, such as --warm-up for warm_up."""
    return "--" + keyword.replace("_", "-")


def require_unit(flag: str, amount: str, metavar: str) -> None:
    """Refuse a bare number other than 0. Python takes it for SI, but --start 3 is not seconds."""
    if _BARE_NUMBER.fullmatch(amount):
        unit = _UNIT_OF_FLAG.get(flag, _USUAL_UNITS[metavar])
        example = shown(f"{amount} {unit}")
        raise InputError(f"{flag}: {amount} has no unit; write {example} or the like")


def pairs(flag: str, texts: Texts) -> dict[str, str]:
    """The names and the values of an option that is repeated as NAME=VALUE."""
    found: dict[str, str] = {}
    for text in texts or ():
        name, equals, value = text.partition("=")
        if not equals:
            raise InputError(f"{flag} {shown(text)}: write it as NAME=VALUE")
        if found.setdefault(name.strip(), value.strip()) != value.strip():
            raise InputError(f"{flag}: {shown(name.strip())} is given twice")
    return found


def _with_unit(parameter: CallbackParam, amount: Text) -> Text:
    require_unit(parameter.opts[0], amount or "", str(parameter.metavar))
    return amount
