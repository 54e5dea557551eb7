import pytest

import trm_stochastic as trm

from support.files import FORK, edited

TURNS = FORK[FORK.index("turns = [\n") : FORK.index("[[signal]]")]
MORE = '[[junction]]\nname = "B"\nturns = [{{ from = "{}", to = "{}" }}]\n[[signal]]'
SIGNAL = FORK[FORK.index("[[signal]]") :]


def compartment(keys=""):
    return f'compartment = {{ from = ["west", "north"], to = ["east", "south"]{keys} }}\n'


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ("0.8", "0.7", 'junction.A.turns: the shares of the turns from road "west" sum to 0.9'),
        (", share = 0.8", "", 'turns[0].share: road "west" has several turns, so each needs'),
        ('to = "east"', 'to = "eats"', 'turns[0].to: no road is named "eats"; did you mean "east"'),
        ('to = "east"', 'to = "south"', 'the turn from "west" to "south" is given twice'),
        ('name = "east"', 'name = "east"\nentry = "copy"', 'start of road "east" is used twice'),
        ('name = "west"', 'name = "west"\nexit = "free"', 'end of road "west" is used twice'),
        ('name = "east"', 'name = "east"\nring = true', 'road "east" is a ring'),
        ("[[signal]]", MORE.format("east", "south"), 'used twice: here and by junction "A"'),
        ("[[signal]]", MORE.format("north", "east"), 'the end of road "north" is used twice'),
        ('name = "A"', 'name = "A"\nx = "5 m"', "junction.A: give both x and y"),
        (TURNS, "", "junction.A: give turns or compartment"),
        (TURNS, "turns = []\n", "the list of turns is empty"),
        (TURNS, compartment(", shares = [0.5, 0.6]"), "shares: the shares sum to 1.1, not to 1"),
        (TURNS, compartment(", shares = [1]"), "one share for each of the 2 roads"),
        (TURNS, compartment(', like = "wets"'), 'like: no road is named "wets"'),
        (TURNS, compartment(', initial_density = "1 veh/m"'), "is above the jam density"),
        ('junction = "A"', 'junction = "B"', 'signal[0].junction: no junction is named "B"'),
        ('["west"]', '["wets"]', 'has no turn or approach "wets"; did you mean "west"?'),
        (
            '["west"]',
            '["right"]',
            'no phase names turn "west -> east"; add it to one, or to always',
        ),
        ('clearance = "5 s"', 'always = ["right"]', 'turn "west -> south" is also in a phase'),
        ('["west"]', '[{ from = "west", to = "east" }]', 'name a turn as in "west -> east"'),
        ('"side"', '"main"', 'another phase is named "main"'),
        ('green = "30 s"', 'green = "0 s"', "phases.main.green: must be greater than 0"),
        ('    { name = "main", turns = ["west"], green = "30 s" },\n', "", "two phases or more"),
        (SIGNAL, SIGNAL + SIGNAL + 'name = "again"', 'junction "A" has another signal'),
        (
            "[[signal]]",
            '[[restriction]]\nroad = "north"\ntoward = "east"\nfactor = 0\n[[signal]]',
            'toward: no turn leads from "north" to "east"',
        ),
    ],
)
def test_a_mistake_is_named_with_its_place(old, new, message):
    with pytest.raises(trm.InputError) as refusal:
        trm.loads(edited(old, new, FORK))
    assert message in str(refusal.value)


def test_rounded_shares_are_made_to_sum_to_1():
    text = edited("0.2,", "0.333,", edited("0.8", "0.666", FORK))
    assert trm.mean_field(trm.loads(text)).turn_share.values == pytest.approx([2 / 3, 1 / 3, 1])


def test_default_ends_skip_the_ends_that_a_junction_uses():
    text = edited("[defaults]", '[defaults]\nentry = "copy"\nexit = "closed"', FORK)
    west, _, east, _ = trm.loads(text).roads
    assert ("exit" in west.given(), "entry" in east.given(), east.exit) == (False, False, "closed")


def test_a_turn_without_a_share_may_be_written_with_an_arrow():
    text = edited("[defaults]", '[defaults]\nexit = "closed"', FORK)
    short = edited('{ from = "north", to = "south" }', '"north -> south"', text)
    assert trm.loads(short) == trm.loads(text)


def test_a_compartment_is_a_cell_like_the_widest_road():
    text = edited(TURNS + SIGNAL, compartment(), FORK)
    scenario = trm.loads(text, {"road.east.lanes": 3, "road.east.cells": 10})
    cell = trm.mean_field(scenario).isel(cell=-1)
    assert (cell.road, cell.cell_length, cell.places) == ("A", 20, 9)
    checkup = trm.check(scenario)
    assert (checkup.roads, checkup.junctions, checkup.cells) == (4, 1, 26)
