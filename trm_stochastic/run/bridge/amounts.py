"""Read the numbers that a process gives to a handle."""

from typing import Any

import numpy as np

from trm_stochastic.common.errors import InputError, prefixed, shown
from trm_stochastic.scenario import units

Quantity = float | str


def amount(name: str, value: Any, dimension: units.Dimension | None = None) -> float:
    """An argument that must not be negative. Without a dimension it is a plain number."""
    if type(value) in (int, float) and 0 <= value <= units.LARGEST:
        return float(value)
    with prefixed(name):
        if dimension is None and (isinstance(value, str | bool) or not np.isreal(value)):
            raise InputError(f"{shown(value)} is not a number")
        # A computed 0 is often not quite 0.
        if isinstance(value, float):
            value = round(value, 12)
        number = (dimension or units.TIME).read(value)
        if number < 0:
            raise InputError(f"{shown(value)} is negative")
    return number
