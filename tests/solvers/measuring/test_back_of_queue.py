import pytest

import trm_stochastic as trm

from support.approach import WAVE, lit_road, measured
from support.streets import JAM, SPEED

pytestmark = pytest.mark.slow


def test_steady_arrivals_reach_as_far_as_kinematic_waves_say():
    flow, red = 600 / 3600, 50
    growth = flow / (JAM - flow / SPEED)
    reach = growth * WAVE * red / (WAVE - growth)
    found = measured(lit_road(600, 40, red, cell=5, duration=900, warm_up=180))
    assert found["back_of_queue_p95"] == pytest.approx(reach, rel=0.1)


@pytest.mark.parametrize(("long_queues", "vehicles"), [(1, 1), (4, 5)])
def test_it_is_the_queue_that_one_cycle_in_twenty_exceeds(long_queues, vehicles):
    # In each of 59 reds one vehicle comes, and in a few of them four more.
    times = [60 * cycle + 25 for cycle in range(59)]
    times += [
        60 * cycle + second for cycle in range(5, 5 + long_queues) for second in range(28, 40, 3)
    ]
    road = trm.Road(name="main", length=100, entry={"times": sorted(times)})
    light = trm.Light(name="light", road="main", at=100, green=20, red=40)
    scenario = trm.Scenario(duration=3570, vehicles={"headway_cv": 0}, road=road, light=light)
    found = trm.simulate(scenario, seed=1, measures=True).back_of_queue_p95
    assert found.sel(place=["light", "main"]).values == pytest.approx(vehicles / 0.14, rel=0.25)
