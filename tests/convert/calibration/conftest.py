import numpy as np
import pandas as pd
import pytest

from trm_stochastic.convert.calibration import road
from trm_stochastic.convert.calibration.matching import Match


@pytest.fixture
def rows():
    """Four detectors for 8 hours from 20:00, on a triangle of 100 km/h, 4,000 veh/h and 20 km/h."""
    free = np.linspace(5, 40, 40)
    density = np.concatenate([free, np.full(6, 40), np.linspace(50, 180, 20), free[:9:-1]])
    flow = np.minimum(100 * density, 20 * (240 - density))
    times = pd.date_range("2024-05-13 20:00", periods=len(flow), freq="5min")
    one = pd.DataFrame({"time": times, "flow (veh/h)": flow, "speed (km/h)": flow / density})
    every = pd.concat([one.assign(km=km) for km in (1.0, 1.5, 2.0, 2.5)])
    return every.sort_values(["time", "km"]).reset_index(drop=True).round({"speed (km/h)": 4})


@pytest.fixture
def no_rings(monkeypatch):
    """Skip the seconds that it takes to measure a capacity, where a test is about reading."""

    def as_stated(stated, scale, seed):
        return Match(stated.capacity * stated.lanes, stated.capacity * stated.lanes, 0.0, 0)

    monkeypatch.setattr(road, "matched_capacity", as_stated)
