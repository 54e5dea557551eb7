"""Check the keywords of an import or a calibration."""

from collections.abc import Mapping
from typing import Annotated, Any, TypeVar

from pydantic import PlainValidator

from trm_stochastic.common.errors import InputError
from trm_stochastic.scenario import fields, units
from trm_stochastic.scenario.part import Part

Options = TypeVar("Options", bound=Part)
Flow = Annotated[
    float, PlainValidator(lambda value, info: fields.read_amount(value, units.DEMAND, info))
]


def checked_options(model: type[Options], arguments: Mapping[str, Any]) -> Options:
    """Fill each field of `model` from the argument of its name. An error starts with that name."""
    try:
        return model(**{name: arguments[name] for name in model.model_fields})
    except InputError as error:
        raise InputError(str(error).removeprefix(f"{model.__name__}: ")) from None
