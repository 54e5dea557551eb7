import pytest

from trm_stochastic import InputError
from trm_stochastic.scenario.units import CAPACITY, DEMAND, DENSITY, LENGTH, SPEED, TIME


@pytest.mark.parametrize(
    ("dimension", "text", "si"),
    [
        (LENGTH, "1,5 km", 1500),
        (LENGTH, "1 000 m", 1000),
        (LENGTH, "1.5KM", 1500),
        (LENGTH, "2\u00a0miles", 3218.688),
        (LENGTH, "1e3 ft", 304.8),
        (TIME, "1.5 h", 5400),
        (TIME, "\u221250 s", -50),
        (TIME, "1:30:05", 5405),
        (TIME, "1 h 30 min", 5400),
        (SPEED, "36 kph", 10),
        (SPEED, "60 mph", 26.8224),
        (DENSITY, "150 veh/km/lane", 0.15),
        (CAPACITY, "1800 vehicles per hour", 0.5),
        (DEMAND, "150 veh/5min", 0.5),
    ],
)
def test_quantities_as_people_type_them(dimension, text, si):
    assert dimension.read(text) == pytest.approx(si)


@pytest.mark.parametrize(
    ("dimension", "text", "cause"),
    [
        (LENGTH, "1,500 m", "could mean 1.5 or 1500"),
        (TIME, "1:30 min", "is not a time"),
        (TIME, "07:30", 'write "450 min" or "450 s"'),
        (LENGTH, "5 km/h", "not a unit of length"),
        (DEMAND, "900 veh/h/lane", "not a unit of total flow"),
        (LENGTH, float("nan"), "not a finite number"),
        (LENGTH, "1e300 m", "must lie between"),
        (LENGTH, True, "is not a length"),
    ],
)
def test_doubtful_quantities_are_refused(dimension, text, cause):
    with pytest.raises(InputError, match=cause):
        dimension.read(text)
