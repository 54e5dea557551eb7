import re

import pytest

import trm_stochastic as trm


def approach(demand, length="600 m"):
    road = trm.Road(name="main", length=length, entry={"demand": demand})
    light = trm.Light(name="stop", road="main", at=length, green=30, red=30)
    return trm.Scenario(duration="30 min", vehicles=trm.Vehicles(), road=road, light=light)


def figures(sentence):
    return [float(each) for each in re.findall(r"\d+\.?\d*", sentence)]


def test_a_light_leads_with_its_delay_its_queue_and_its_failed_cycles():
    comparison = trm.compare(approach("750 veh/h"), 40, seed=1)
    delay, queue, failures = comparison.summary().splitlines()[:3]
    runs = comparison.ensemble.sel(place="stop").mean("replica")
    limit = comparison.limit.sel(place="stop")

    assert re.match(r'Noise adds .* s to the mean delay at light "stop"', delay)
    gap, _, mean, _, in_limit = figures(delay)
    assert mean == pytest.approx(runs.delay_mean, abs=0.5)
    assert gap == pytest.approx(runs.delay_mean - limit.delay_mean, abs=0.5)
    # Webster's first term is the delay without chance.
    assert in_limit == pytest.approx(60 * 0.5**2 / (2 * (1 - 750 / 1800)), rel=0.05)

    assert "in one cycle of twenty" in queue
    assert figures(queue)[0] == pytest.approx(runs.back_of_queue_p95, abs=0.5)
    assert figures(queue)[-1] == pytest.approx(limit.back_of_queue_p95, abs=0.5)
    assert figures(failures)[0] == pytest.approx(100 * runs.cycle_failure, abs=0.5)
    assert failures.endswith("against none in the mean field.")


def test_spillback_that_only_noise_brings_comes_before_failed_cycles():
    lines = trm.compare(approach("750 veh/h", "120 m"), 20, seed=1).summary().splitlines()
    assert "fills its road, which it never does in the mean field" in lines[2]


@pytest.mark.slow
def test_lights_at_which_nothing_differs_share_one_sentence_after_the_lead():
    lines = trm.compare("intersection", 10, seed=1).summary().splitlines()
    assert 'mean delay at junction "centre"' in lines[0]
    assert lines[1].startswith("The longest queue")
    assert sum("vehicles pass" in line for line in lines) == 1
