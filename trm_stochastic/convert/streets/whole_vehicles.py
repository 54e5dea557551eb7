"""The steps that give the turns of a network their rules for whole vehicles."""

from collections import defaultdict
from collections.abc import Mapping

from trm_stochastic.convert.notes import Notes
from trm_stochastic.convert.streets.bearings import side_of
from trm_stochastic.convert.streets.flows import steady_flows
from trm_stochastic.convert.streets.graph import Exits, Node, Signal, Traffic
from trm_stochastic.convert.streets.lanes import settle_lanes
from trm_stochastic.convert.streets.right_of_way import settle_right_of_way
from trm_stochastic.convert.streets.signs import place_signs
from trm_stochastic.convert.streets.turn_rules import Facts, Pockets, Rules, TurnRule


def turn_rules(
    nodes: Mapping[str, Node],
    exits: Exits,
    facts: Facts,
    pockets: Pockets,
    signals: Mapping[str, Signal],
    traffic: Traffic | None,
    drives_on_left: bool,
    notes: Notes,
) -> Rules:
    """This also completes `facts`, and the rights in the `signals`."""
    for link, following in exits.items():
        for after in following:
            facts[link, after].side = facts[link, after].side or side_of((link, after))
    rules: Rules = defaultdict(TurnRule)
    settle_lanes(exits, facts, pockets, signals, rules, notes)
    place_signs(nodes, exits, facts, {} if traffic is None else steady_flows(traffic), notes)
    settle_right_of_way(nodes, exits, facts, signals, drives_on_left, rules, notes)
    return rules
