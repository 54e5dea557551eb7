"""From the counts of an hour to the lanes, the plan and the lengths of a junction."""

from dataclasses import dataclass

from trm_stochastic.convert.counts.lanes import Approach, lay_out
from trm_stochastic.convert.counts.loads import Loads
from trm_stochastic.convert.counts.movements import Movement, far_turn
from trm_stochastic.convert.counts.options import Options
from trm_stochastic.convert.counts.peak_hour import Hour
from trm_stochastic.convert.counts.phasing import phases_of
from trm_stochastic.convert.counts.storage import Lengths, lengths_of, saturation
from trm_stochastic.convert.counts.timing import Plan, timed
from trm_stochastic.convert.notes import Notes

Profiles = dict[Movement, list[float]]


@dataclass(frozen=True)
class Design:
    hour: Hour
    volumes: dict[Movement, float]
    profiles: Profiles  # the vehicles in each interval, with those that the warm-up reaches into
    approaches: dict[str, Approach]
    loads: Loads
    plan: Plan
    lengths: dict[str, Lengths]


def designed(hour: Hour, options: Options, notes: Notes) -> Design:
    lead_in = hour.lead_in(options.warm_up, notes)
    whole_run = {movement: lead_in[movement] + own for movement, own in hour.profiles.items()}
    profiles = _without_u_turns_in_pockets(whole_run, options, notes)
    rows = round(3600 / hour.counts.interval)
    volumes = {movement: sum(profile[-rows:]) for movement, profile in profiles.items()}

    approaches = lay_out(volumes, options, notes)
    # A plan must serve the busiest quarter of the hour.
    flows = {movement: volume / (hour.factor or 1) for movement, volume in volumes.items()}
    loads = Loads(flows, approaches, options)
    plan = timed(phases_of(approaches, volumes, loads, options, notes), options, notes)
    by_interval = [
        Loads(
            dict(zip(profiles, (rows * count for count in row), strict=True)), approaches, options
        )
        for row in zip(*profiles.values(), strict=True)
    ]
    lengths = {
        name: lengths_of(approach, by_interval, hour.counts.interval, plan, options, notes)
        for name, approach in approaches.items()
    }
    design = Design(hour, volumes, profiles, approaches, loads, plan, lengths)
    _note_overload(design, options, notes)
    _note_defaults(options, notes)
    return design


def _without_u_turns_in_pockets(profiles: Profiles, options: Options, notes: Notes) -> Profiles:
    """A pocket holds only one turn."""
    profiles = dict(profiles)
    for u_turn in [movement for movement in profiles if movement.turn == "U"]:
        far = Movement(u_turn.approach, far_turn(options.drive_on))
        has_pocket = any(key.startswith(u_turn.approach) for key in options.pocket)
        if has_pocket and far in profiles and u_turn.name not in options.pocket:
            pairs = zip(profiles[far], profiles.pop(u_turn), strict=True)
            profiles[far] = [sum(pair) for pair in pairs]
            text = "beside a stated pocket, U-turns are added to the turn whose lane they share"
            notes.add("changed", text, f"{u_turn.name} to {far.name}")
    return profiles


def _note_overload(design: Design, options: Options, notes: Notes) -> None:
    hourly = Loads(design.volumes, design.approaches, options)
    for approach in design.approaches.values():
        for group in approach.groups:
            # A turn with an arrow and gaps as well has more capacity than the estimate gives it.
            has_both = any(
                design.plan.green_of(each) > design.plan.protected_green_of(each) > 0
                for each in group.lanes_of
            )
            if saturation(group, hourly, design.plan) > 1 and not has_both:
                text = "by a rough estimate, these lanes get more traffic than the plan can serve"
                notes.add("problem", text, "+".join(movement.name for movement in group.lanes_of))


def _note_defaults(options: Options, notes: Notes) -> None:
    defaults = {
        "drive_on": "traffic drives on the right",
        "speed": "the speed is 50 km/h",
        "saturation_flow": "a through lane passes 1,800 veh/h of green, lorries included",
        "clearance": "5 s of amber and red follow each green",
    }
    for key, text in defaults.items():
        if not options.is_stated(key):
            notes.add("assumed", f"{text} (--{key.replace('_', '-')})")
    notes.add(
        "assumed",
        "vehicles arrive at random at the counted rates, nobody turns on red, "
        "and no pedestrian holds up a turn",
    )
