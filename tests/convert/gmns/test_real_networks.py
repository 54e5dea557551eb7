"""Published networks. They are not shipped, so these tests skip without them."""

import pytest

import trm_stochastic as trm
from trm_stochastic.convert.gmns.importer import import_gmns

from support import build
from support.real_data import real_data


@pytest.mark.slow
@pytest.mark.parametrize(
    ("name", "lane_km", "signals", "finding"),
    [
        ("arlington", 2.249, 2, "1+3 = 36 s beside 2+4 = 84 s"),
        ("freeway_interchange", 10.972, 0, "declare mi, but lengths are in ft"),
        ("bullhead", 42.984, 8, "min_green of 5 s above its max_green of 1 s"),
        ("berlin", 189.597, 0, "whose capacity lies outside"),
        ("lima", 3771.315, 0, "2,476 trips within one zone"),
    ],
)
def test_a_network_imports_and_runs_for_an_hour(name, lane_km, signals, finding):
    imported = import_gmns(real_data(f"gmns/{name}"))
    changes = sum(note.lane_km for note in imported.notes)
    assert imported.lane_km - changes == pytest.approx(lane_km, abs=2e-3)
    assert len(imported.scenario.signals) == signals
    assert finding in imported.summary()

    result = trm.simulate(imported.scenario, seed=1)
    assert result.time[-1] == 3600
    assert build.imbalance(result) == 0
    assert result.exited[0, -1] > 0.4 * result.arrived[0, -1] > 100
