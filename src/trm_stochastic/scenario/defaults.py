"""Give each road the keys of [defaults] that it lacks and can use."""

from collections.abc import Mapping
from typing import Any

from trm_stochastic.errors import BadKey
from trm_stochastic.scenario.road import DIAGRAM_KEYS, Road


def with_defaults(scenario: dict[str, Any]) -> dict[str, Any]:
    defaults = scenario.pop("defaults", {})
    if not isinstance(defaults, Mapping):
        raise BadKey("must be one table, written [defaults]", "defaults")
    Road.refuse_unknown(defaults, "defaults")
    for key in ("road", "roads"):
        if defaults and isinstance(scenario.get(key), list | tuple):
            scenario[key] = [_completed(road, defaults) for road in scenario[key]]
    return scenario


def _completed(road: object, defaults: Mapping[str, Any]) -> object:
    if not isinstance(road, Mapping):
        raise BadKey("defaults apply only to roads that are given as tables", "defaults")
    unused: set[str] = set()
    if road.keys() & {"cells", "cell_length"}:
        unused |= {"cells", "cell_length"}
    if road.get("ring"):
        unused |= {"entry", "exit"}
    elif road.keys() & {"entry", "exit"}:
        unused.add("ring")
    # A road with a diagram of its own takes only what that diagram has.
    if (diagram := str(road.get("diagram")).strip().casefold()) in DIAGRAM_KEYS:
        unused |= {"capacity", "wave_speed"} - set(DIAGRAM_KEYS[diagram])
    return {key: value for key, value in defaults.items() if key not in unused} | dict(road)
