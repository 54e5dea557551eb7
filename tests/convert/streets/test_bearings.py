import cmath
from itertools import combinations, permutations

import pytest

from trm_stochastic.convert.streets.bearings import Crossings
from trm_stochastic.convert.streets.graph import Link


def link(start, end, line):
    return Link(f"{start}{end}", [], "", start, end, 100.0, 1, 14.0, 0.5, line, False)


@pytest.mark.parametrize("drives_on_left", [False, True])
@pytest.mark.parametrize(
    ("degrees", "points"), [((0, 180, 250), 3), ((0, 90, 180, 270), 16), ((10, 40, 180, 300), 16)]
)
def test_a_junction_has_the_textbook_number_of_crossing_points(degrees, points, drives_on_left):
    ends = {str(each): cmath.rect(100, each * cmath.pi / 180) for each in degrees}
    inbound = {name: link(name, "c", [point, 0j]) for name, point in ends.items()}
    outbound = {name: link("c", name, [0j, point]) for name, point in ends.items()}
    turns = [(inbound[a], outbound[b]) for a, b in permutations(ends, 2)]
    crossings = Crossings(turns, drives_on_left)
    apart = [(a, b) for a, b in combinations(turns, 2) if not set(a) & set(b)]
    assert sum(crossings.cross(a, b) for a, b in apart) == points
    assert all(crossings.cross(a, b) == crossings.cross(b, a) for a, b in apart)
