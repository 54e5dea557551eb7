"""What both environments say when an episode is over, or has not begun."""

from typing import TYPE_CHECKING, Any

import numpy as np
from gymnasium.error import ResetNeeded

from trm_stochastic.common.errors import InputError
from trm_stochastic.gym.episode import Episode
from trm_stochastic.network.places import WHOLE_NETWORK
from trm_stochastic.results.measures import MEASURES
from trm_stochastic.scenario.devices import Light
from trm_stochastic.solvers.job import Keep

if TYPE_CHECKING:
    import xarray as xr


class NeedsReset(InputError, ResetNeeded):
    """The environment has no episode under way."""


def begun(episode: Episode | None) -> Episode:
    if episode is None:
        raise NeedsReset("no episode has begun; call reset first")
    return episode


def under_way(episode: Episode | None) -> Episode:
    episode = begun(episode)
    if episode.is_over:
        raise NeedsReset(f"the episode has ended at {episode.now:g} s; call reset for another")
    return episode


def last_infos(episode: Episode, has_measures: bool) -> list[dict[str, Any]]:
    """For each agent."""
    plans, totals = episode.course.plans, episode.totals()
    infos: list[dict[str, Any]] = [{"totals": dict(totals)} for _ in plans]
    if has_measures:
        result = episode.result(Keep(measures=True))
        for info, plan in zip(infos, plans, strict=True):
            place = (
                ("approach", plan.name) if isinstance(plan, Light) else ("junction", plan.junction)
            )
            info["measures"] = {
                "signal": _measures_at(result, *place),
                "network": _measures_at(result, "network", WHOLE_NETWORK),
            }
    return infos


def _measures_at(result: "xr.Dataset", kind: str, name: str) -> dict[str, float]:
    """Those that have a value. A place whose name was taken has its kind added."""
    is_named = np.isin(result.place.values, [name, f"{name} ({kind})"])
    place = np.flatnonzero(is_named & (result.place_kind.values == kind))[0]
    values = {measure: float(result[measure].values[0, place]) for measure in MEASURES}
    return {measure: value for measure, value in values.items() if not np.isnan(value)}
