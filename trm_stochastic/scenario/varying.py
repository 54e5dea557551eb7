"""Read a value that may change with time: one value, a list of steps, or a file."""

from collections.abc import Callable, Iterable, Mapping
from typing import Annotated, Any

from pydantic import PlainValidator, ValidationInfo

from trm_stochastic.common.errors import BadKey, InputError, suggest
from trm_stochastic.scenario.counted_shares import ShareFile
from trm_stochastic.scenario.fields import Reading, read_amount, read_fraction
from trm_stochastic.scenario.profile import Profile
from trm_stochastic.scenario.profile_file import ProfileFile
from trm_stochastic.scenario.units import DEMAND, DENSITY, TIME, Dimension


def _read_profile(value: object, dimension: Dimension, info: ValidationInfo) -> Profile:
    if isinstance(value, Profile):
        return value
    if isinstance(value, Mapping):
        return ProfileFile.model_validate(value).read(Reading.of(info), dimension)
    if isinstance(value, Iterable) and not isinstance(value, str):
        return _read_steps(list(value), lambda level: read_amount(level, dimension, info), info)
    return Profile.constant(read_amount(value, dimension, info))


def _read_share(value: object, info: ValidationInfo) -> Profile | float:
    if isinstance(value, Profile):
        return value
    if isinstance(value, Mapping):
        return ShareFile.model_validate(value).read_share(Reading.of(info))
    if isinstance(value, Iterable) and not isinstance(value, str):
        steps = _read_steps(list(value), read_fraction, info)
        return steps if len(steps.values) > 1 else steps.values[0]
    return read_fraction(value)


def _read_steps(
    steps: list[Any], read_value: Callable[[object], float], info: ValidationInfo
) -> Profile:
    def read_start(start: object) -> float:
        return read_amount(start, TIME, info)

    if not steps:
        raise InputError("the list of steps is empty")
    starts: list[float] = []
    values: list[float] = []
    for index, step in enumerate(steps):
        if isinstance(step, list | tuple) and len(step) == 2:
            step = {"start": step[0], "value": step[1]}
        if not isinstance(step, Mapping):
            raise BadKey("a step looks like { start = ..., value = ... }", index)
        for key in step.keys() - {"start", "value"}:
            raise BadKey(f"unknown key; {suggest(key, ['start', 'value'])}", index, key)
        for key, read, column in (("start", read_start, starts), ("value", read_value, values)):
            if key not in step:
                raise BadKey("this key is required", index, key)
            try:
                column.append(read(step[key]))
            except InputError as error:
                raise BadKey(str(error), index, key) from None
        if index and starts[-1] <= starts[-2]:
            raise BadKey("must be later than the step before", index, "start")
    if starts[0] > 0:
        raise BadKey('the first step must start at "0 s"; add one for the time before', 0, "start")
    return Profile(tuple(starts), tuple(values))


def _varying(dimension: Dimension) -> PlainValidator:
    return PlainValidator(lambda value, info: _read_profile(value, dimension, info))


VaryingDemand = Annotated[Profile, _varying(DEMAND)]
VaryingDensity = Annotated[Profile, _varying(DENSITY)]
VaryingShare = Annotated[Profile | float, PlainValidator(_read_share)]
