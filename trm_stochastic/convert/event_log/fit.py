"""Fit an approach to some cycles of its log."""

from dataclasses import dataclass

import numpy as np

from trm_stochastic.common.arrays import Bools, Floats
from trm_stochastic.common.errors import InputError
from trm_stochastic.common.wording import percent
from trm_stochastic.convert.event_log.amber import fit_amber_used, fit_on_red
from trm_stochastic.convert.event_log.balance import Balance, fit_balance, lulls, net_gain
from trm_stochastic.convert.event_log.cycles import CLEARING, Cycles, counts_between, pooled
from trm_stochastic.convert.event_log.detectors import Counts
from trm_stochastic.convert.event_log.discharge import Discharge, fit_discharge
from trm_stochastic.convert.event_log.estimate import Estimate
from trm_stochastic.convert.event_log.lanes import lanes_taken
from trm_stochastic.convert.event_log.travel import Travel, fit_travel
from trm_stochastic.convert.notes import Notes
from trm_stochastic.scenario.logged_greens import LoggedGreen
from trm_stochastic.scenario.vehicles import Vehicles

_USUAL_TRAVEL_TIME = 5.0
_PLENTY_OF_FREE_VEHICLES = 100
_NOTABLE_ON_RED = 0.02  # of all counts
_NOTABLE_IMBALANCE, _WORST_IMBALANCE = 0.15, 2.5
_NOTABLE_MISFIT = 0.25
_RARELY = 0.1  # of the greens
_MOST_LEAVING = 0.95
_USUAL_HEADWAYS = (1.4, 3.2)


@dataclass(frozen=True)
class Lane:
    arrivals: Floats  # the advance counts of those who wait for a green in it
    leaving: float  # the share of them that never reach its stop bar
    joining: float  # the vehicles that join, as a share of the arrivals


@dataclass(frozen=True)
class Fit:
    travel_time: Estimate
    travel: Travel
    amber_used: Estimate
    on_red: Estimate
    balance: Balance
    discharge: Discharge
    lanes: list[Lane]
    not_waiting: Floats  # the advance counts of those who pass on red


def fit_approach(
    counts: Counts,
    greens: list[LoggedGreen],
    cycles: Cycles,
    stated_travel_time: float | None,
    notes: Notes,
) -> Fit:
    arrived, passed = pooled(counts.advance), pooled(counts.stop_bar)
    _compare_totals(arrived, passed, cycles, notes)
    travel = fit_travel(counts, cycles)
    if stated_travel_time is not None:
        travel_time = Estimate(stated_travel_time)
        if travel.time and abs(travel.time.value / stated_travel_time - 1) > _NOTABLE_MISFIT:
            notes.add("problem", f"the log shows a travel time of {travel.time.value:.1f} s")
    else:
        travel_time = travel.time or _assumed_travel_time(arrived, passed, cycles, travel, notes)
    drive = travel_time.value
    lull = lulls(arrived + drive, passed, cycles, drive)
    amber_used = fit_amber_used(arrived + drive, passed, cycles, np.isfinite(lull))
    if amber_used is None:
        amber_used = Estimate(Vehicles().amber_used)
        notes.add("assumed", f"{amber_used.value:g} s of amber are used, since too few met one")
    on_red = fit_on_red(arrived + drive, passed, cycles, amber_used.value)

    dues = [each + drive for each in counts.advance]
    taken = lanes_taken(dues, counts.stop_bar, cycles, amber_used.value)
    by_lane = [
        pooled([due[own == number] for due, own in zip(dues, taken, strict=True)])
        for number in range(len(counts.stop_bar))
    ]
    go_on_red = [
        _go_on_red(due, lane, greens, cycles, amber_used.value)
        for due, lane in zip(by_lane, counts.stop_bar, strict=True)
    ]
    not_waiting = pooled([due[go] for due, go in zip(by_lane, go_on_red, strict=True)])
    waiting = [due[~go] for due, go in zip(by_lane, go_on_red, strict=True)]
    clearings = [each.red + CLEARING for each in greens]
    on_green = [lane[~_is_red(lane, greens, clearings)] for lane in counts.stop_bar]

    balance = fit_balance(arrived + drive, passed, cycles, lull, in_pairs=True)
    dues = [due[~np.isin(due, not_waiting)] for due in dues]
    rarely_clears = bool(np.isfinite(lull).mean() < _RARELY)
    discharge = fit_discharge(
        dues, on_green, cycles, amber_used.value, balance.advance_only, rarely_clears
    )
    _review(balance, discharge, notes)
    lanes = _lanes(waiting, on_green, cycles, lull, discharge.noise, drive)
    not_waiting -= drive
    return Fit(travel_time, travel, amber_used, on_red, balance, discharge, lanes, not_waiting)


def _lanes(
    waiting: list[Floats],
    on_green: list[Floats],
    cycles: Cycles,
    lull: Floats,
    stop_bar_noise: float,
    drive: float,
) -> list[Lane]:
    """Enough leave and join for the greens of a run to differ from the arrivals as real ones do.

    The stop bar's own faults change no queue, so only their net effect is among that.
    """
    balance = fit_balance(pooled(waiting), pooled(on_green), cycles, lull)
    gross = balance.advance_only.value + balance.stop_bar_only.value - stop_bar_noise
    lanes = []
    for due, lane in zip(waiting, on_green, strict=True):
        net = net_gain(due, lane, cycles, lull)
        own = max(gross, abs(net))
        lanes.append(Lane(due - drive, min((own - net) / 2, _MOST_LEAVING), (own + net) / 2))
    return lanes


def _go_on_red(
    due: Floats, lane: Floats, greens: list[LoggedGreen], cycles: Cycles, amber_used: float
) -> Bools:
    """Which arrivals of a lane do not wait. They are spread evenly over those that meet a red."""
    share = fit_on_red(due, lane, cycles, amber_used)
    if share.count <= _NOTABLE_ON_RED * counts_between(lane, cycles.start, cycles.end).sum():
        return np.zeros(len(due), bool)
    meets_red = _is_red(due, greens, [each.amber + amber_used for each in greens])
    return np.asarray(np.diff(np.round(share.value * np.cumsum(meets_red)), prepend=0) > 0)


def _is_red(times: Floats, greens: list[LoggedGreen], ends: list[float]) -> Bools:
    begun = np.searchsorted([each.green for each in greens], times, "right")
    ended = np.searchsorted(ends, times, "right")
    return np.asarray(begun == ended)


def _compare_totals(arrived: Floats, passed: Floats, cycles: Cycles, notes: Notes) -> None:
    upstream, at_line = (
        int(counts_between(times, cycles.start, cycles.end).sum()) for times in (arrived, passed)
    )
    totals = f"the advance detectors count {upstream:,} vehicles and the stop bar {at_line:,}"
    if not min(upstream, at_line) * _WORST_IMBALANCE > max(upstream, at_line):
        raise InputError(f"{totals}, so they do not watch the same lanes; name one for each lane")
    if abs(at_line / upstream - 1) > _NOTABLE_IMBALANCE:
        way = "join" if at_line > upstream else "turn off"
        share = percent(abs(at_line / upstream - 1))
        notes.add(
            "problem",
            f"{totals}, so {share} are taken to {way} between them; check that each lane has both",
        )


def _assumed_travel_time(
    arrived: Floats, passed: Floats, cycles: Cycles, travel: Travel, notes: Notes
) -> Estimate:
    upstream = counts_between(arrived + _USUAL_TRAVEL_TIME, cycles.last_amber, cycles.amber)
    at_line = counts_between(passed, cycles.start, cycles.end)
    # Of unrelated counts, the difference varies as much as both of them together.
    are_unrelated = np.var(upstream - at_line) > 0.6 * (np.var(upstream) + np.var(at_line))
    if travel.free_vehicles >= _PLENTY_OF_FREE_VEHICLES and are_unrelated:
        raise InputError(
            "the counts of the stop bar do not follow those of the advance detectors; check that "
            'they lie on one approach, or give the time between them, as in travel_time = "5 s"'
        )
    notes.add(
        "problem",
        f"free vehicles show no clear travel time between the detectors, so {_USUAL_TRAVEL_TIME:g} "
        's is assumed; give the true one, as in travel_time = "5 s"',
    )
    return Estimate(_USUAL_TRAVEL_TIME)


def _review(balance: Balance, discharge: Discharge, notes: Notes) -> None:
    if balance.is_net:
        notes.add(
            "problem",
            "too few greens have a lull in which to compare the detectors, so only the net effect "
            "of miscounts is fitted, and the bands may be too narrow",
        )
    if discharge.first_saturated < 5:
        notes.add(
            "problem",
            f"queues are short, so headways count from vehicle {discharge.first_saturated} and not "
            "from vehicle 5, and may be too long",
        )
    if not _USUAL_HEADWAYS[0] <= discharge.headway.value <= _USUAL_HEADWAYS[1]:
        notes.add(
            "problem",
            f"a headway of {discharge.headway.value:.1f} s is unusual; check that each stop-bar "
            "detector covers one lane, whose vehicles need not give way",
        )
