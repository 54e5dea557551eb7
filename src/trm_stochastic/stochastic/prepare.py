"""Turn a network into the arrays that the kernels read."""

import numpy as np

from trm_stochastic.arrays import Floats, Groups, Ints, Records
from trm_stochastic.control.conditions import Changes, Conditions
from trm_stochastic.network.network import OUTSIDE, Network
from trm_stochastic.network.rate_law import Kind
from trm_stochastic.stochastic.chain import REACTION, STATE, WIRE, Chain
from trm_stochastic.stochastic.random import BLOCK
from trm_stochastic.stochastic.rate_tables import RateTables
from trm_stochastic.stochastic.runner import SETTING, Start


def prepare_chain(network: Network, tables: RateTables) -> Chain:
    """A template, from which each worker makes a chain of its own."""
    links = network.reactions
    reactions, wires = np.zeros(len(links.law), REACTION), np.zeros(len(links.law), WIRE)
    reactions["send_at"] = tables.send_at
    reactions["takes_minimum"] = network.laws.takes_minimum[links.law]
    for name in ("source", "target", "sender", "receiver", "share"):
        wires[name] = getattr(links, name)
    wires["send_top"], wires["stride"] = tables.send_top, tables.stride
    unit_rate = _mark_carriers(network, wires, tables.fastest)

    cell_count = len(network.cells.road)
    sides = np.concatenate([2 * links.sender, 2 * links.receiver + 1])
    start, readers = Groups.by_label(sides, 2 * cell_count)
    return Chain(
        table=tables.table,
        readers=Groups(start, readers % len(links.law)),
        unit_rate=unit_rate,
        reactions=reactions,
        wires=wires,
        units=np.zeros(cell_count, np.int64),
        ticket_holder=np.zeros(0, np.uint32),
        block=np.zeros(1, BLOCK),
        state=np.zeros(1, STATE),
    )


def prepare_start(network: Network, tables: RateTables, seed: int) -> Start:
    conditions = Conditions(network)
    every = np.arange(len(conditions.factor))
    at_start = Changes(np.zeros(len(every)), every, conditions.factor, conditions.outside)
    expected = np.minimum(network.cells.initial_density * network.units_per_density, network.places)
    count, fill_chance = np.zeros(len(expected), np.int64), np.ones(len(expected))
    for index, road in enumerate(network.roads):
        cells = slice(*network.first_cell[index : index + 2])
        if road.initial == "binomial":
            count[cells] = network.places[cells]
            fill_chance[cells] = expected[cells] / network.places[cells]
        else:
            count[cells] = _rounded_keeping_total(expected[cells])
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
    settings["receive_at"] = tables.receive_starts(changes.reaction, changes.outside)
    settings["receive_outside"] = np.maximum(laws.receive(changes.outside), 0)
    return settings


def _rounded_keeping_total(expected: Floats) -> Ints:
    # Whole parts stay out of the running sum, so its rounding error cannot overfill a cell.
    whole, fraction = np.divmod(np.round(expected, 9), 1)
    carried = np.diff(np.floor(np.cumsum(fraction) + 0.5 + 1e-9), prepend=0)
    return np.asarray(whole + carried, np.int64)


def _mark_carriers(network: Network, wires: Records, fastest: Floats) -> float:
    """Mark what the thinning sampler may carry, and return the rate of a carried ticket."""
    links, road_cells = network.reactions, network.road_cells
    cell = np.arange(road_cells)

    def per_cell(cells: Ints) -> Ints:
        return np.bincount(cells[cells != OUTSIDE], minlength=road_cells + 1)

    # A few short cells must not set the pace for all; they go without carrying.
    own = fastest[:road_cells]
    unit_rate = float(np.quantile(np.nan_to_num(own, posinf=0), 0.9, method="higher")) or 1.0
    carries = np.zeros(len(wires) + 1, bool)
    carries[cell] = (per_cell(links.source)[cell] == 1) & (own <= unit_rate) & (own > unit_rate / 4)
    uncarried = ~carries[:-1]
    wires["can_carry"] = carries[:-1]
    wires["can_be_plain"][cell] = (
        carries[cell]
        & carries[cell + 1]
        & (links.target[cell] == cell + 1)
        & (links.share[cell] == 1)
        & (wires["stride"][cell] == 0)
        & (per_cell(links.sender[uncarried])[cell + 1] == 0)
        & (per_cell(links.receiver[uncarried])[cell] == 0)
    )
    return unit_rate
