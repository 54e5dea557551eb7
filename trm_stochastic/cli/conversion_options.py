"""The options that `trm import` and `trm calibrate` share."""

import re
from typing import Annotated, Any

from typer import CallbackParam, Option

from trm_stochastic.common.errors import InputError, shown

Text = str | None
Force = Annotated[bool, Option("--force", help="Replace files that are not earlier outputs.")]
Decimal = Annotated[Text, Option(metavar="MARK", help="The decimal mark: . or ,")]

_USUAL_UNITS = {"TIME": "h", "FLOW": "veh/h", "LENGTH": "m"}
_BARE_NUMBER = re.compile(r"[-+\d.,\s]*[1-9][\d.,\s]*([eE][-+]?\d+\s*)?")


def option(metavar: str, text: str, *names: str) -> Any:
    """Declare an option. One that takes a TIME, a FLOW or a LENGTH must be given a unit."""
    check = _with_unit if metavar in _USUAL_UNITS else None
    return Option(*names, metavar=metavar, help=text, callback=check)


def require_unit(flag: str, amount: str, metavar: str) -> None:
    """Refuse a bare number other than 0. Python takes it for SI, but --start 3 is not seconds."""
    if _BARE_NUMBER.fullmatch(amount):
        example = shown(f"{amount} {_USUAL_UNITS[metavar]}")
        raise InputError(f"{flag}: {amount} has no unit; write {example} or the like")


def _with_unit(parameter: CallbackParam, amount: Text) -> Text:
    require_unit(parameter.opts[0], amount or "", str(parameter.metavar))
    return amount
