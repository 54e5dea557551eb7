import warnings

import trm_stochastic as trm

from support import streets


def test_a_slow_road_of_one_vehicle_compiles_without_numerical_warnings():
    """Its waiting cell has fewer places than its critical count."""
    road = streets.street("a", 9.9, 36, free_speed="10 km/h", capacity=0.31, jam_density=0.15)
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        trm.check(streets.scenario([road], duration=60))
    assert [each.message for each in caught if each.category is RuntimeWarning] == []
