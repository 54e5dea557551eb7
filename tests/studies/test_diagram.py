import re

import numpy as np
import pytest

import trm_stochastic as trm

from support import build
from support.closed_forms import ring_flow
from support.files import run_trm
from support.statistics import SIGMAS

STREET = {"diagram": "triangular", "free_speed": "50 km/h", "capacity": "1800 veh/h"}


def street(cell_length, scale):
    road = trm.Road(name="main", length=1000, cell_length=cell_length, jam_density=0.15, **STREET)
    return trm.Scenario(duration=1, scale=scale, road=road)


def test_mass_action_has_the_exact_flow_at_every_density():
    realised = trm.diagram(trm.Scenario(duration=1, road=build.road(4, 3)), replicas=40, seed=1)
    truth = np.array([ring_flow(100, 3, round(1000 * density)) for density in realised.density])
    assert np.max(abs(realised.flow - truth) / realised.flow_error) < SIGMAS
    assert np.max(abs(realised.flow - 1.03 * truth) / realised.flow_error) > SIGMAS
    assert "no capacity that shows" in realised.summary()


@pytest.mark.slow
@pytest.mark.parametrize(("cell_length", "scale"), [(20, 1), (20, 4), (100, 1)])
def test_the_warning_states_the_loss_that_is_measured_and_its_remedy_works(cell_length, scale):
    (warning,) = trm.check(street(cell_length, scale)).warnings
    stated, better = re.search(r"about (\d+) % .* scale = (\d+)", warning).groups()
    assert 100 * trm.diagram(street(cell_length, scale), seed=1).loss == pytest.approx(
        int(stated), abs=4
    )
    assert not trm.check(street(cell_length, int(better))).warnings


def test_the_command_prints_and_draws(folder, capsys):
    (folder / "street.toml").write_text(trm.dumps(street(20, 1)))
    outcome = run_trm(capsys, "diagram", "street.toml", "--out", "d", "--seed", 1)
    assert re.search(r"noise costs 5[23]\.\d ± ", outcome.out)
    assert {file.name for file in folder.glob("d/*")} == {"diagram.csv", "diagram.png"}
    assert "noise costs about 52 %" in run_trm(capsys, "run", "street.toml").err
    assert "the roads differ, so name one" in run_trm(capsys, "diagram", "lane-drop").err
