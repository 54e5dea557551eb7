"""Turn a network into the arrays that the kernels read."""

import numpy as np

from trm_stochastic.common.arrays import Bools, Floats, Groups, Ints, Records
from trm_stochastic.network.conditions import Changes, Conditions
from trm_stochastic.network.first_counts import first_counts
from trm_stochastic.network.network import OUTSIDE, Network
from trm_stochastic.network.rate_law import Kind
from trm_stochastic.solvers.stochastic import leap
from trm_stochastic.solvers.stochastic.arrivals import DEMAND, Arrivals
from trm_stochastic.solvers.stochastic.chain import MOVE, REACTION, STATE, WIRE, Chain
from trm_stochastic.solvers.stochastic.odds import tabulate_odds
from trm_stochastic.solvers.stochastic.random import BLOCK
from trm_stochastic.solvers.stochastic.rate_tables import RateTables
from trm_stochastic.solvers.stochastic.runner import SETTING, Start
from trm_stochastic.solvers.stochastic.stream_keys import stream_key


def prepare_chain(network: Network, tables: RateTables) -> Chain:
    """A template, from which each worker makes a chain of its own."""
    links = network.reactions
    reactions, wires = np.zeros(len(links.law), REACTION), np.zeros(len(links.law), WIRE)
    reactions["send_at"] = tables.send_at
    reactions["takes_minimum"] = network.laws.takes_minimum[links.law]
    for name in ("source", "target", "sender", "receiver", "share"):
        wires[name] = getattr(links, name)
    wires["send_top"], wires["stride"] = tables.send_top, tables.stride
    wires["places"] = np.minimum(network.places[links.target], 2**31 - 1)
    wires["arrival"] = -1
    wires["arrival"][[demand.arrival for demand in network.demands]] = range(len(network.demands))
    unit_rate = _mark_carriers(network, wires, tables.fastest)

    cell_count = network.cell_count
    sides = np.concatenate([2 * links.sender, 2 * links.receiver + 1])
    start, readers = Groups.by_label(sides, 2 * cell_count)
    return Chain(
        table=tables.table,
        odds=tabulate_odds(reactions, wires, tables, unit_rate),
        readers=Groups(start, readers % len(links.law)),
        unit_rate=unit_rate,
        reactions=reactions,
        wires=wires,
        units=np.zeros(cell_count, np.int64),
        ticket_holder=np.zeros(0, np.uint32),
        block=np.zeros(1, BLOCK),
        state=np.zeros(1, STATE),
        log=np.zeros(0, MOVE),
    )


def prepare_arrivals(network: Network) -> Arrivals:
    demands = np.zeros(len(network.demands), DEMAND)
    for row, demand in zip(demands, network.demands, strict=True):
        row["name"], row["reaction"] = stream_key(demand.name), demand.arrival
        row["bunch"], row["one_more"] = network.bunches(demand)
    return Arrivals(demands, np.zeros(2 * len(demands), np.int64))


def prepare_leap(network: Network, tables: RateTables, longest: Floats) -> leap.Leap:
    """`longest` is the leap that each cell allows."""
    plans, cells = np.zeros(len(tables.stride), leap.PLAN), np.zeros(len(longest), leap.CELL)
    longest = np.append(longest, np.inf)
    plans["longest"] = np.minimum(*(longest[ends] for ends in network.reactions[:2]))
    cells["places"], cells["nodes"] = network.places, tables.nodes
    return leap.Leap(plans, cells, np.zeros(1, leap.CLOCK))


def prepare_start(network: Network, tables: RateTables, seed: int) -> Start:
    at_start = Conditions(network).at_present()
    count, fill_chance = first_counts(network)
    key = np.random.SeedSequence(seed).generate_state(3, np.uint64)
    return Start(key, prepare_changes(network, tables, at_start), count, fill_chance)


def prepare_changes(network: Network, tables: RateTables, changes: Changes) -> Records:
    laws = network.laws.take(network.reactions.law[changes.reaction])
    settings = np.zeros(len(changes.time), SETTING)
    settings["time"], settings["reaction"] = changes.time, changes.reaction
    weight = network.reactions.weight[changes.reaction]
    settings["gain"] = network.scenario.scale * weight * changes.factor
    send = np.where(laws.kind == Kind.OWN, 1, laws.send(changes.outside))
    settings["send_outside"] = np.maximum(send, 0)
    settings["meter"], settings["added"] = changes.meter, changes.added
    settings["receive_at"] = tables.receive_starts(changes.reaction, changes.outside)
    settings["receive_outside"] = np.maximum(laws.receive(changes.outside), 0)
    return settings


def _mark_carriers(network: Network, wires: Records, fastest: Floats) -> float:
    """Mark what the thinning sampler may carry, and return the rate of a carried ticket."""
    links, cells = network.reactions, network.road_cells
    own, target = np.arange(cells), links.target[:cells]

    def is_alone(ends: Ints) -> Bools:
        """For each cell, whether just one reaction has this end there."""
        return np.equal(np.bincount(ends[ends != OUTSIDE], minlength=cells + 1), 1)

    # A few short cells must not set the pace for all; they go without carrying.
    by_unit, by_room = fastest[:, :cells]
    needed = np.where(by_room < 1.5 * by_unit, np.maximum(by_unit, by_room), by_unit)
    pace = float(np.quantile(np.nan_to_num(needed, posinf=0), 0.9, method="higher")) or 1.0
    pace *= 1 + 1e-12
    wires["units_can_carry"][own] = (
        is_alone(links.source)[own] & (pace / 4 < by_unit) & (by_unit <= pace)
    )
    wires["room_can_carry"][own] = (
        is_alone(links.target)[target]
        & (target != OUTSIDE)
        & (pace / 12 < by_room)
        & (by_room <= pace)
    )
    leads_on = (target == own + 1) & (own + 1 < cells)
    wires["in_line"][own] = (
        leads_on
        & np.roll(leads_on, 1)
        & ~np.isin(own + 1, network.first_cell)
        & (links.share[own] == 1)
        & (wires["stride"][own] == 0)
        & is_alone(links.sender)[own + 1]
        & is_alone(links.receiver)[own]
    )
    return pace
