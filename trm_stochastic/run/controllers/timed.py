"""Controllers that go by the clock alone."""

from itertools import count

from trm_stochastic.run.bridge.bridge import Bridge
from trm_stochastic.run.controllers.head import Head, Process, until
from trm_stochastic.scenario.controller import FixedTime, Replay
from trm_stochastic.scenario.green_log import Greens, GreenWithAmber


def fixed_time(sim: Bridge, settings: FixedTime) -> Process:
    head = Head(sim, settings)
    stages = head.stages
    greens = settings.greens or [stage.green for stage in stages]
    cycle = sum(greens) + sum(stage.clearance for stage in stages)
    offset = head.handle.plan.offset if settings.offset is None else settings.offset
    # The cycle before time 0 goes by in an instant, and leaves what should show at 0.
    for number in count(-1):
        time = offset % cycle + number * cycle
        for stage, green, following in zip(stages, greens, [*stages[1:], stages[0]], strict=True):
            if time >= sim.scenario.duration:
                return
            head.show(stage.name)
            time += green
            yield until(sim, min(time, sim.scenario.duration))
            head.clear(following.name)
            time += stage.clearance
            yield until(sim, time)


def replay(sim: Bridge, settings: Replay) -> Process:
    head, log = Head(sim, settings), settings.log
    yield from (_in_turn if log.take_turns else _side_by_side)(sim, head, log)
    if max(green.end for green in log) >= sim.scenario.duration:
        return
    if settings.after == "plan":
        head.handle.resume_plan()
    elif settings.after == "green":
        head.show("")
    else:
        head.clear()


def _in_turn(sim: Bridge, head: Head, log: Greens) -> Process:
    """As in a plan, a turn of two phases in a row stays green between them."""
    for green in log:
        if green.start > sim.now:
            head.clear(green.phase)
            yield until(sim, green.start)
        if green.start >= sim.scenario.duration:
            return
        head.show(green.phase)
        yield until(sim, green.end)
        if green.end >= sim.scenario.duration:
            return


def _side_by_side(sim: Bridge, head: Head, log: Greens) -> Process:
    """Each phase keeps its own times."""
    # At one instant greens begin first, so that a turn which goes on sees no amber.
    switches = [(green.start, False, number) for number, green in enumerate(log)]
    switches += [(green.end, True, number) for number, green in enumerate(log)]
    showing: set[int] = set()
    if log[0].start > 0:
        head.clear()
    for time, is_end, number in sorted(switches):
        if time >= sim.scenario.duration:
            return
        yield until(sim, time)
        showing ^= {number}
        green = log[number]
        amber = green.amber if is_end and isinstance(green, GreenWithAmber) else None
        head.show_together({log[each].phase for each in showing}, amber)
