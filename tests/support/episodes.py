"""Small signals for agents, and what they showed in an episode."""

from itertools import cycle

import trm_stochastic as trm
from trm_stochastic.scenario.aspects import AMBER, GREEN, RED

from support.streets import scenario, street, turn

LETTERS = {GREEN: "G", AMBER: "y", RED: "r"}
PLAIN = {"cell_length": 50, "free_speed": "50 km/h", "jam_density": "140 veh/km"}


def signal_at(phases, roads="ab", demand=400, duration=120, length=200, plain=False, **keys):
    """Each road, such as "a", leads only to its own exit, such as "a out"."""
    sizes = {**PLAIN, "cell_length": min(50, length)} if plain else {}
    streets = [street(name, length, demand, **sizes) for name in roads]
    streets += [street(f"{name} out", 100, **(PLAIN if plain else {})) for name in roads]
    turns = [turn(f"{name} -> {name} out") for name in roads]
    made = scenario(streets, turns, phases, duration, **keys)
    return made.replace(vehicles=None, roads=streets, scale=4) if plain else made


def two_roads(**keys):
    phases = [trm.Phase(turns="a", green=20), trm.Phase(turns="b", green=20)]
    return signal_at(phases, signal={"clearance": 4}, **keys)


def play(env, actions, seed=1):
    """Repeat the actions to the end of an episode, and return what each step has returned."""
    env.reset(seed=seed)
    steps = []
    for action in cycle(actions):
        steps.append(env.step(action))
        if steps[-1][3]:
            return steps


def shown(sim):
    """For each turn or light, the times from which it showed "G", "y" or "r"."""
    network, history = sim._network, sim._road.schedule.conditions.history
    controls = {t.movement.label: t.control for t in network.turns if t.control is not None}
    controls |= {line.name: line.controls[0] for line in network.stop_lines if not line.signal}
    aspects = {}
    for name, control in controls.items():
        aspects[name] = []
        # Of several at one instant, only the last is seen.
        for time, value in {round(time, 6): value for time, value in history[control]}.items():
            if not aspects[name] or aspects[name][-1][1] != LETTERS[value]:
                aspects[name].append((time, LETTERS[value]))
    return aspects


def spans(aspects, letter):
    """The start and the end of each time in which it was shown. One that goes on ends in None."""
    ends = [time for time, _ in aspects[1:]] + [None]
    return [(time, end) for (time, own), end in zip(aspects, ends, strict=True) if own == letter]
