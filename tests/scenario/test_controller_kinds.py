import pickle

import pytest

import trm_stochastic as trm
from trm_stochastic.run.controllers import PROCESSES
from trm_stochastic.scenario.controller import KINDS, Actuated, FixedTime

from support import build


def test_every_kind_has_a_process():
    assert PROCESSES.keys() == KINDS.keys()


def test_the_kind_picks_the_class_however_the_controller_is_made():
    keys = {"kind": "Fixed time", "light": "light", "greens": "3 s"}
    scenario = build.busy_scenario(controllers=[keys])
    made = trm.Controller(**keys)
    assert type(made) is FixedTime
    assert isinstance(made, trm.Controller)
    assert (made.kind, made.greens) == ("fixed-time", (3.0,))
    assert scenario.controllers == trm.loads(trm.dumps(scenario)).controllers == (made,)
    assert pickle.loads(pickle.dumps(made)) == made


def test_replace_can_change_the_kind():
    fixed = trm.Controller(kind="fixed-time", light="light", greens=3)
    assert type(fixed.replace(kind="actuated", greens=None)) is Actuated
    with pytest.raises(trm.InputError, match=r'^Controller: greens: kind "actuated" has no such'):
        fixed.replace(kind="actuated")


def test_the_keys_of_other_kinds_read_as_not_given():
    meter = trm.Controller(kind="fixed-rate", ramp="in", rate=0.1)
    assert (meter.light, meter.road, meter.log, meter.min_green) == (None, None, (), 5)
    assert not hasattr(meter, "min_gren")


def test_a_controller_can_be_checked_against_a_scenario():
    scenario = trm.load("traffic-light")
    trm.Controller(kind="actuated", light="crossing").check_in(scenario)
    with pytest.raises(trm.InputError, match='did you mean "crossing"'):
        trm.Controller(kind="actuated", light="crosing").check_in(scenario)
