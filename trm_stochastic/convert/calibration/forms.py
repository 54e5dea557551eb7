"""Tell whether a call is for detector readings or for an event log, and check its keywords."""

from collections.abc import Mapping
from inspect import Parameter
from pathlib import Path
from typing import Any

from trm_stochastic.common.errors import InputError
from trm_stochastic.convert.calibration.options import Options
from trm_stochastic.convert.event_log.options import LogOptions
from trm_stochastic.convert.event_log.reading import has_event_columns
from trm_stochastic.convert.options import checked_options


def options_of(
    path: Path, arguments: Mapping[str, Any], parameters: Mapping[str, Parameter]
) -> Options | LogOptions:
    """The columns of the file decide, unless the call names an approach in full."""
    given = [name for name in parameters if _is_given(arguments[name], parameters[name].default)]
    of_readings = [n for n in given if n in Options.model_fields.keys() - LogOptions.model_fields]
    of_logs = [n for n in given if n in LogOptions.model_fields.keys() - Options.model_fields]
    names_approach = {"phase", "advance", "stop_bar"} <= set(given)
    if names_approach or has_event_columns(path, arguments):
        for name in of_readings:
            raise InputError(
                f"{name.rstrip('_')}: this is for a table of flows and speeds, and does not apply "
                "to an event log; leave it out"
            )
        return checked_options(LogOptions, arguments)
    for name in of_logs:
        raise InputError(
            f"{name}: this is for an event log, and {path} has no columns of event codes and "
            "parameters; leave it out for a table of flows and speeds"
        )
    return checked_options(Options, arguments)


def _is_given(value: object, default: object) -> bool:
    if value is None or (isinstance(value, list | tuple | dict) and not value):
        return False
    return not (isinstance(value, str | int | float) and value == default)
