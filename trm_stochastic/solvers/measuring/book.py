"""All that the measures of one run keep, as their kernel sees it.

A *lane* is a row of `lane_table`. A *leg* is a row of lanes with no way in or out between them,
which units leave in the order in which they came. A pair of fields `first_x` and `last_x` stands
for the rows from the first to the one before the last.
"""

from typing import Any, NamedTuple

from trm_stochastic.common.arrays import Floats, Ints, Records, record_type
from trm_stochastic.solvers.jit import inlined

# A unit is on a visit to each of these at any time.
NETWORK, ROAD, STRETCH = range(3)
# A unit can be marked as stopped in any queue, and as queued for the end of its stretch.
STOPPED, QUEUED = range(2)
# Each place has a histogram of each of these.
DELAYS, METRES, VEHICLES = range(3)


LANE = record_type(
    cell="i8",
    leg="i8",
    ahead="i8",  # in its leg, or itself at the end of the leg
    back="i8",  # in its leg, or NONE
    feeds="i8",  # the cell that it leads into, if it is a waiting cell or ends at a light
    to_go="f8",  # the time to the end of its leg at the free speed
    depth="f8",  # the metres from its end back to the start of its road
    first_reader="i8",  # in `lists`: the places whose queue begins at its end,
    last_reader="i8",
    first_holder="i8",  # and those among whose queued vehicles its own count
    last_holder="i8",
    counted_at="f8",  # the last frame at which they did
    covered_at="f8",  # the last frame at which a queue covered its cell,
    lined_at="f8",  # and at which that was the queue from the end of its stretch
    held_at="f8",  # the last frame at which a queue began here,
    held_metres="f8",  # and its length
    pressed_at="f8",  # the last frame at which traffic that was free to enter stood behind its cell
    ends_at_line="?",  # at a stop line or a true junction
    starts_road="?",
)

LEG = record_type(
    head="i8",  # its lane furthest downstream
    road_place="i8",  # or NONE, for a compartment
    broken="f8",  # see `broken_parts`
    first_prospect="i8",
    last_prospect="i8",
    front="i8",
    back="i8",
    count="i8",
    entered="f8",  # this and the next are sums of weights
    left="f8",
)
# For each leg and mark: how many units at its front have it, and the unit after those.
MARKED = record_type(count="i8", next="i8")
# A crossing that the units of a leg are bound for, and the share of them that will take it.
PROSPECT = record_type(reaction="i8", share="f8", is_choice="?")

# What the measures need of each reaction. One more row stands for being on the road at time 0.
ROLE = record_type(
    broken="f8",
    frames="f8",  # the sum of their weights
    road_place="i8",  # of the road that it leaves or moves along
    first_slot="i8",
    last_slot="i8",
    free_into="i8",  # the cell that it enters, if it is a turn that nothing stops; or NONE
    minor="i8",  # its column of `yielding`, or NONE
    own_time="f8",  # what a turn adds to the drive through the cell ahead,
    lost_time="f8",  # and the part of that which braking and speeding up cost
    volume="f8",  # the weights of the units that came to its stretch for it,
    passed="f8",  # and of those that took it
    closed="f8",  # the weighted sum over the frames of the share of its capacity that was not open
    lane="i8",  # in which a minor turn waits, and the lanes of that group
    lane_count="f8",
    green="f8",  # for a minor turn: weighted sums of the share that its controls left open,
    blocking="f8",  # and of the share of its group's lanes in which vehicles stood for a gap
    cycle="f8",  # as planned; this and the rest belong to a stop line
    opened_at="f8",
    closed_at="f8",
    longest_red="f8",
    permitted_ends="f8",  # the greens at whose end it gave way
    gives_way="?",
    is_open="?",
    is_gate="?",
    ends_road="?",
    ends_stretch="?",
)
# For each reaction, one of the places that it ends.
SLOT = record_type(place="i8", green="i8")

# A green of one slot. A cycle of a place is kept in the row of the green that began it.
GREEN = record_type(
    start="f8",
    earlier="i8",
    cycle="i8",
    place="i8",
    left_over="f8",  # in units
    furthest="f8",  # the metres that the queue has reached since the green before it ended
    has_ended="?",
    has_served="?",
    is_missed="?",  # it was due, but never came
)

UNIT = record_type(
    number="i8",
    leg="i8",  # or NONE, in a row that is free
    behind="i8",  # the next in its leg, or the next free row
    choice="i8",  # the turn that it is known to be bound for at the end of the run, or NONE
    free_time="f8",  # from its arrival to the end of its leg
    queued_at="f8",
    has_stopped="?",  # on its stretch
)
VISIT = record_type(
    began="f8",
    lost="f8",  # before it began
    stops="f8",
    weight="f8",
)

PLACE = record_type(
    broken="f8",
    frames="f8",  # the sum of their weights
    arrived="f8",  # this and the next two are sums over the units that arrive in the window
    delay="f8",
    stops="f8",
    unfinished="f8",
    finished="f8",  # this and the next are sums over the units that leave in the window
    finished_delay="f8",
    metres="f8",  # this and the next are weighted sums over the frames
    vehicles="f8",
    furthest="f8",  # the most metres in any frame since a green ended
    metres_now="f8",
    vehicles_now="f8",
    spills_now="?",
    has_spilled="?",
    cycle="i8",  # the present one
)
# For each place and histogram.
SPREAD = record_type(largest="f8", percentile="f8")

STATE = record_type(
    start="f8",  # of the window
    end="f8",
    last_frame="f8",
    size="f8",  # the count that a followed unit stands for
    scale="f8",  # the count that makes a vehicle
    bins_in_octave="i8",
    names_units="?",  # whether the moves do
    first_waiting="i8",  # among the lanes
    last_waiting="i8",
    free_row="i8",
    rows_used="i8",
    present="i8",
    greens_used="i8",
)


class Book(NamedTuple):
    """The first six fields are shared by all runs, and the rest belong to one."""

    cells: Records  # the `lane_table`
    heads: Ints  # the lanes at which stretches end
    gates: Ints  # the reactions that a light or a signal stops
    minors: Ints  # and those that give way
    lists: Ints
    prospects: Records
    lanes: Records
    legs: Records
    marked: Records
    roles: Records
    slots: Records
    places: Records
    spreads: Records
    state: Records
    greens: Records
    units: Records
    visits: Records
    histograms: Floats


SHARED_FIELDS = 6


def window_weight(time: Any, start: float, end: float, broken: Any) -> Any:
    """How much an instant counts. The mean over the window is 1.

    A broken part of a cycle comes at both ends of the window. Each of the two counts half, so that
    every phase of the cycle has the same weight.
    """
    comes_twice = (time < start + broken) | (time > end - broken)
    return (time >= start) * (1 - 0.5 * comes_twice) * (end - start) / (end - start - broken)


_window_weight = inlined(window_weight)


@inlined
def weight_at(book: Book, time: float, broken: float) -> float:
    state = book.state[0]
    return float(_window_weight(time, state.start, state.end, broken))


@inlined
def weight_of_arrival(book: Book, time: float, broken: float) -> float:
    """The end cuts off the delay of the last arrivals, so they yield weight to the first."""
    state, weight = book.state[0], weight_at(book, time, broken)
    if time < state.start + broken:
        return float(weight * (1 + (time - state.start) / broken)) if weight else 0.0
    return float(weight * (state.end - time) / broken) if time > state.end - broken else weight
