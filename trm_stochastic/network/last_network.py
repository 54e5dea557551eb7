"""The network that was built last, kept with what was worked out from it for the next call.

A scenario is frozen, so none of this can go stale. Only one network is kept, and only a small one.
"""

from collections.abc import Callable, Hashable
from typing import Any, NamedTuple, TypeVar, cast

from trm_stochastic.network.network import Network
from trm_stochastic.scenario.scenario import Scenario
from trm_stochastic.scenario.scenario_file import dumps

T = TypeVar("T")

# Beyond these, what is kept would take more than some tens of megabytes.
_MOST_CELLS = 50_000
_MOST_TABULATED_PLACES = 200_000
_MOST_SWITCHES = 200_000


class _Kept(NamedTuple):
    network: Network
    derived: dict[Hashable, Any]


_kept: _Kept | None = None


def kept_network(scenario: Scenario) -> Network | None:
    kept = _kept  # which another thread may replace
    if kept is None:
        return None
    last = kept.network.scenario
    # Equal scenarios may still differ in what a message or a result quotes of them.
    is_same = scenario is last or (
        scenario == last
        and (scenario.source, scenario.files) == (last.source, last.files)
        and dumps(scenario) == recalled(scenario_text, kept.network)
    )
    return kept.network if is_same else None


def keep(network: Network, switches: int) -> None:
    global _kept
    is_small = (
        network.cell_count <= _MOST_CELLS
        and network.unrounded_places.sum() <= _MOST_TABULATED_PLACES
        and switches <= _MOST_SWITCHES
    )
    # A user's function is not frozen, and may give other values next time.
    _kept = _Kept(network, {}) if is_small and not network.laws.own_fluxes else None


def forget() -> None:
    global _kept
    _kept = None


def is_kept(network: Network) -> bool:
    kept = _kept
    return kept is not None and kept.network is network


def recalled(function: Callable[..., T], network: Network, *options: Hashable) -> T:
    """`function(network, *options)`, which nobody may change, since later calls get it too."""
    kept = _kept
    if kept is None or kept.network is not network:
        return function(network, *options)
    key = function, *options
    if key not in kept.derived:
        kept.derived[key] = function(network, *options)
    return cast(T, kept.derived[key])


def scenario_text(network: Network) -> str:
    return dumps(network.scenario)
