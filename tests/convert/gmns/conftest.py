import pytest

import trm_stochastic as trm
from trm_stochastic.convert.gmns.importer import import_gmns

# A crossing at c, with arms of 400 m to the west, east, north and south.
NODES = "node_id,x_coord,y_coord\nc,0,0\nw,-400,0\ne,400,0\nn,0,400\ns,0,-400\n"
LINKS = "link_id,from_node_id,to_node_id,length,lanes,free_speed,capacity\n" + "".join(
    f"{a}{b},{a},{b},400,1,50,1800\n" for arm in "wens" for a, b in ((arm, "c"), ("c", arm))
)


@pytest.fixture
def crossing():
    return {"node": NODES, "link": LINKS}


@pytest.fixture
def write(folder, crossing):
    """Writes the crossing to the folder "net", with the given tables added or in place."""

    def write(**tables):
        (folder / "net").mkdir(exist_ok=True)
        for name, text in (crossing | tables).items():
            (folder / "net" / f"{name}.csv").write_text(text, encoding="utf-8")
        return "net"

    return write


@pytest.fixture
def imported(write):
    """Imports such a folder, and checks that the notes account for every lane-km."""

    def imported(options=None, **tables):
        outcome = import_gmns(write(**tables), **options or {})
        changes = sum(note.lane_km for note in outcome.notes)
        assert outcome.lane_km == pytest.approx(outcome.listed_lane_km + changes, abs=1e-3)
        return outcome

    return imported


@pytest.fixture
def said():
    """The items of the notes whose text has these words, and the kind if one is given."""

    def said(outcome, words, kind=None):
        notes = [n for n in outcome.notes if words in n.text and kind in (None, n.kind)]
        return [item for note in notes for item in note.items or [note.text]]

    return said


@pytest.fixture
def turns():
    """All turns of the scenario, by their labels."""

    def turns(outcome):
        listed = (turn for junction in outcome.scenario.junctions for turn in junction.turns)
        return {f"{turn.from_} -> {turn.to}": turn for turn in listed}

    return turns


@pytest.fixture
def turning_flows():
    """In veh/h, for the turns that carry any, once the mean field is steady."""

    def turning_flows(outcome):
        result = trm.mean_field(outcome.scenario.replace(duration=300))
        flows = 60 * (result.turned_mean.isel(time=-1) - result.turned_mean.isel(time=-2))
        found = zip(result.turn.values.tolist(), flows.values.round().tolist(), strict=True)
        return {turn: flow for turn, flow in found if flow}

    return turning_flows
