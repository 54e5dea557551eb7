import pytest

import trm_stochastic as trm
from trm_stochastic.network.build import build_network
from trm_stochastic.network.places import places_of
from trm_stochastic.studies.plan_search.goal import goal_of

from support.crossing import crossing


def bound(text):
    return goal_of("delay_mean", None, [text], places_of(build_network(crossing()))).bounds[0]


@pytest.mark.parametrize(
    ("text", "measure", "place", "sign", "limit"),
    [
        ("spillback under 5 %", "spillback", "worst approach", 1, 0.05),
        ("Spillback<5%", "spillback", "worst approach", 1, 0.05),
        ("spillback <= 0.05", "spillback", "worst approach", 1, 0.05),
        ("cycle failure below 2,5 %", "cycle_failure", "worst approach", 1, 0.025),
        ("delay_mean at J: south at most 1 min", "delay_mean", "J: south", 1, 60),
        ("delay_mean at worst approach under 30 s", "delay_mean", "worst approach", 1, 30),
        ('queue_p95 at "west -> east" < 100 ft', "queue_p95", "west -> east", 1, 30.48),
        ("throughput at west -> east > 900 veh/h", "throughput", "west -> east", -1, 0.25),
        ("throughput at least 1800 veh/h", "throughput", "whole network", -1, 0.5),
        ("delay_total under 2 veh h", "delay_total", "whole network", 1, 7200),
        ("volume_to_capacity ≤ 0.9", "volume_to_capacity", "worst approach", 1, 0.9),
    ],
)
def test_a_bound_is_read_as_people_write_it(text, measure, place, sign, limit):
    found = bound(text)
    assert (found.reading.measure, found.reading.place, found.reading.sign) == (
        measure,
        place,
        sign,
    )
    assert found.limit == pytest.approx(limit)


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("spillback 5 %", "write it as"),
        ("spilback under 5 %", 'did you mean "spillback"'),
        ("spillback under 5", 'write it as "5 %"'),
        ("delay_mean under 30", "30 has no unit"),
        ("delay_total under 30", "give it with its unit"),
        ("delay_mean at K under 30 s", 'no place is named "K"'),
        ("spillback at whole network under 5 %", "the whole network has no spillback"),
    ],
)
def test_a_bad_bound_is_quoted_with_its_cause(text, cause):
    with pytest.raises(trm.InputError, match=f'bound "{text}": .*{cause}'):
        bound(text)
