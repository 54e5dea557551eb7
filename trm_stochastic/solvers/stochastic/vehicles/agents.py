"""A vehicle: how it comes to be, how it queues, and how it chooses its way."""

from typing import Any

from numpy import uint64

from trm_stochastic.network.lanes import NONE
from trm_stochastic.solvers.jit import inlined
from trm_stochastic.solvers.stochastic.random import Word
from trm_stochastic.solvers.stochastic.vehicles.draws import derived_key, own_chance
from trm_stochastic.solvers.stochastic.vehicles.intrinsics import choose
from trm_stochastic.solvers.stochastic.vehicles.traffic import Traffic

_CLASS_SALT = -1  # the roads that it has entered are the salts of its turns


@inlined
def has_free_row(traffic: Traffic) -> bool:
    state = traffic.state[0]
    return bool(state.free_row != NONE or state.rows_used < len(traffic.vehicles))


@inlined
def new_vehicle(traffic: Traffic, key: Word, route: int, vehicle_class: int) -> int:
    """Returns its row. Without a class it draws one."""
    state = traffic.state[0]
    row: int = state.free_row
    if row == NONE:
        row = state.rows_used
        state.rows_used += 1
    else:
        state.free_row = traffic.vehicles[row].behind
    if vehicle_class == NONE:
        vehicle_class, left = len(traffic.classes) - 1, own_chance(key, _CLASS_SALT)
        while vehicle_class > 0 and left >= traffic.classes[vehicle_class].share:
            left -= traffic.classes[vehicle_class].share
            vehicle_class -= 1
    vehicle = traffic.vehicles[row]
    vehicle.number, vehicle.key, vehicle.route = state.born, key, route
    vehicle.vehicle_class, vehicle.roads_entered, vehicle.draw = vehicle_class, 0, 1.0
    vehicle.quickness = traffic.classes[vehicle_class].quickness
    vehicle.goal = vehicle.next_goal = vehicle.stop_cell = NONE
    vehicle.is_held = False
    state.born += 1
    return row


@inlined
def brought_by(traffic: Traffic, reaction: int, is_added: bool) -> int:
    """The k-th vehicle of a source has the same key in every alternative with the same seed."""
    role = traffic.roles[reaction]
    if is_added:
        role.added += 1
    else:
        role.born += 1
    key = derived_key(role.key, -role.added if is_added else role.born)
    return new_vehicle(traffic, key, role.route, role.vehicle_class)


@inlined
def retire(traffic: Traffic, row: int) -> None:
    state, vehicle = traffic.state[0], traffic.vehicles[uint64(row)]
    vehicle.queue, vehicle.behind, state.free_row = NONE, state.free_row, row


@inlined
def join(traffic: Traffic, row: int, index: int, lag: float, now: float) -> None:
    """At the back of a queue."""
    vehicle, queue = traffic.vehicles[uint64(row)], traffic.queues[uint64(index)]
    is_first = queue.count == 0
    traffic.vehicles[uint64(choose(is_first, row, queue.back))].behind = row
    queue.front = choose(is_first, row, queue.front)
    queue.back = row
    queue.count += 1
    vehicle.queue, vehicle.behind, vehicle.entered_at = index, NONE, now
    vehicle.lag, vehicle.lag_ends = lag, now + lag
    queue.lag += lag
    if vehicle.stop_cell == queue.cell:
        vehicle.is_held = True
        queue.held += 1


@inlined
def leave(traffic: Traffic, row: int, queue: Any) -> None:
    """From anywhere in its queue, since heads in other lanes can pass the front."""
    vehicles = traffic.vehicles
    queue.count -= 1
    queue.lag = choose(queue.count > 0, queue.lag - vehicles[uint64(row)].lag, 0.0)
    if queue.front == row:
        queue.front = vehicles[uint64(row)].behind
        return
    ahead = queue.front
    while vehicles[ahead].behind != row:
        ahead = vehicles[ahead].behind
    vehicles[ahead].behind = vehicles[row].behind
    if queue.back == row:
        queue.back = ahead


@inlined
def look_up_room(traffic: Traffic, queue: Any) -> None:
    queue.receive = traffic.table[uint64(queue.receive_at + min(queue.count, queue.places))]


@inlined
def enter_road(traffic: Traffic, vehicle: Any, road: int) -> None:
    vehicle.goal, vehicle.next_goal = goal_ahead(traffic, vehicle, road), NONE
    vehicle.roads_entered += 1
    if vehicle.route != NONE:
        vehicle.route += 1


@inlined
def goal_ahead(traffic: Traffic, vehicle: Any, road: int) -> int:
    """On the road that it will enter next. It is drawn once, and never changes."""
    if vehicle.route != NONE:
        return int(traffic.routes[uint64(vehicle.route)])
    if vehicle.next_goal == NONE:
        left = own_chance(vehicle.key, vehicle.roads_entered)
        for goal in range(traffic.first_goal[road], traffic.first_goal[road + 1]):
            share = traffic.goals[uint64(goal)].share
            if share > 0 and left >= 0:
                vehicle.next_goal = goal
            left -= share
    return int(vehicle.next_goal)


@inlined
def belongs_in(goal: Any, queue: Any) -> bool:
    in_pocket = goal.pocket != NONE and queue.cell >= goal.pocket_from
    return bool(queue.group == (goal.pocket if in_pocket else goal.group))


@inlined
def way_of(traffic: Traffic, vehicle: Any, outlet: Any) -> int:
    """The first way of the outlet that suits the vehicle. If no other does, the last must."""
    if not outlet.needs_search:
        return int(outlet.base_way + outlet.goal_step * vehicle.goal)
    leaving = 0.0
    for index in range(outlet.first_way, outlet.last_way - 1):
        way = traffic.ways[uint64(index)]
        if way.ramp_share >= 0:
            leaving += way.ramp_share
            key = vehicle.key ^ traffic.ways[outlet.first_way].ramp_name
            if vehicle.route == NONE and own_chance(key, vehicle.roads_entered) < leaving:
                return index
        elif way.goal < 0 or way.goal == vehicle.goal:
            if not way.picks_lane:
                return index
            goal = vehicle.goal if way.onto == NONE else goal_ahead(traffic, vehicle, way.onto)
            if belongs_in(traffic.goals[uint64(goal)], traffic.queues[uint64(way.target)]):
                return index
    return int(outlet.last_way - 1)
