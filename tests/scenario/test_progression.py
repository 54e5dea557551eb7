import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import trm_stochastic as trm
from trm_stochastic.scenario.progression import Corridors, bands


def street(*timings):
    """With a light every 200 m, which is 20 s."""
    lights = [
        trm.Light(name=f"${n}$", road="main", at=200 * n, green=green, red=red, offset=offset)
        for n, (green, red, offset) in enumerate(timings, start=1)
    ]
    road = trm.Road(name="main", length=1000, free_speed=10)
    return trm.Scenario(duration=600, vehicles={}, road=road, lights=lights)


timing = st.tuples(st.integers(5, 60), st.integers(5, 60), st.integers(-70, 70))


@given(st.lists(timing, min_size=1, max_size=4))
def test_a_vehicle_is_in_a_band_just_if_it_meets_green_everywhere(timings):
    found = bands(Corridors(street(*timings)).stops(["main"]), 200)
    for time in np.arange(0.5, 200):
        passes = all(
            (time + 20 * n - offset) % (green + red) < green
            for n, (green, red, offset) in enumerate(timings)
        )
        assert passes == any(start < time < end for start, end in found)


@pytest.mark.parametrize(
    ("offset", "words"), [(20, "band of 30 s"), (38, "band of 12 s"), (50, "no band")]
)
def test_the_diagram_states_the_width_of_the_band(offset, words):
    ax = trm.plot.green_bands(street((30, 30, 0), (30, 30, offset)), "main")
    assert ax.get_title(loc="left") == f"“main”, {words}"
    names = ax.child_axes[0].get_yticklabels()
    assert [(name.get_text(), name.get_parse_math()) for name in names] == [
        ("$1$", False),
        ("$2$", False),
    ]


def test_a_route_without_a_light_has_no_diagram():
    with pytest.raises(trm.InputError, match="route: it passes no light and no signal"):
        trm.plot.green_bands("arterial", "A out")
