"""What a user may give as the value of a key, for type checkers.

A field has the type of the value that it holds, such as a float in SI, but "400 m" may be given for
it. So each public part also declares its constructor under `TYPE_CHECKING`, with these types.
"""

from collections.abc import Iterable, Mapping
from datetime import timedelta
from typing import Any, SupportsFloat, TypeAlias, TypeVar

from trm_stochastic.scenario.profile import Profile

T = TypeVar("T")

Quantity = SupportsFloat | str
TimeSpan = Quantity | timedelta
Label = str | int
Labels = Label | Iterable[Label]
Keys = Mapping[str, Any]
# One value, the keys of a table, or a list of steps.
Varying = Quantity | Keys | Iterable[object] | Profile
OneOrMore: TypeAlias = Iterable[T | Keys] | Keys | T
