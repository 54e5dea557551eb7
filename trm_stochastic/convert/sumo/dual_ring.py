"""Turn a NEMA program, whose two rings run side by side, into one row of steps."""

from trm_stochastic.common.errors import shown
from trm_stochastic.convert.sumo.steps import GREEN, Step, read_step, strongest
from trm_stochastic.convert.sumo.xml_file import Element

_USUAL_YELLOW = 3.0
_UNUSED = "0"


def ring_steps(program: Element) -> list[Step]:
    """The phases at the same place of both rings start and end together."""
    by_name = {phase.text("name"): phase for phase in program.all("phase")}
    stated = {each.get("key"): each.get("value") for each in program.all("param")}
    rings = [stated.get(key, "").replace(",", " ").split() for key in ("ring1", "ring2")]
    if len(rings[0]) != len(rings[1]):
        raise program.fault("ring1 and ring2 differ in length; write 0 for a missing phase")
    for name in sorted({*rings[0], *rings[1]} - {_UNUSED, *by_name}):
        raise program.fault(f"no phase is named {shown(name)}, as one of its rings is")
    together = (_stage(rings, place) for place in range(len(rings[0])))
    stages = [[by_name[name] for name in names] for names in together if names]
    if not stages:
        raise program.fault("it needs the parameters ring1 and ring2")
    greens = [_green(phases) for phases in stages]
    steps = []
    for phases, green, following in zip(stages, greens, greens[1:] + greens[:1], strict=True):
        steps.append(green)
        for key, letter, usual in (("yellow", "y", _USUAL_YELLOW), ("red", "r", 0.0)):
            seconds = max(phase.seconds(key, usual) for phase in phases)
            if seconds > 0:
                state = _between(green.state, following.state, letter)
                steps.append(Step(state, seconds, seconds, seconds))
    return steps


def _stage(rings: list[list[str]], place: int) -> list[str]:
    """A ring without a phase here shows its other one on the same side of the barrier."""
    if all(ring[place] == _UNUSED for ring in rings):
        return []
    other = min(place ^ 1, len(rings[0]) - 1)
    names = (ring[other] if ring[place] == _UNUSED else ring[place] for ring in rings)
    return [name for name in names if name != _UNUSED]


def _green(phases: list[Element]) -> Step:
    steps = [*map(read_step, phases)]
    state = "".join(map(strongest, zip(*(step.state for step in steps), strict=False)))
    longest = max(step.longest for step in steps)
    return Step(state, longest, max(step.shortest for step in steps), longest)


def _between(before: str, after: str, stopping: str) -> str:
    pairs = zip(before, after, strict=False)
    return "".join(stopping if old in GREEN and new not in GREEN else old for old, new in pairs)
