"""Each fault of a real log gives the right fit or a clear message."""

import pytest

import trm_stochastic as trm

from support.event_logs import HEADER, Street, stamp, write_log
from support.files import run_trm

pytestmark = pytest.mark.slow

STREET = Street(cycles=24)
EVENTS = STREET.events()
FLAGS = ["--phase", "2", "--advance", "1,2", "--stop-bar", "11,12", "--seed", "1"]


def notes_of(found):
    return "\n".join(note.line() for note in found.notes)


def is_near_the_truth(found):
    return abs(found.headway.value - STREET.headway) < 0.15 and found.advance_only.value < 0.03


def test_order_doubles_other_devices_and_several_files_change_nothing(fit, folder):
    clean = fit(STREET)
    rows = [f"7;{stamp(time)};{code};{n}" for time, code, n in [*EVENTS[::-1], *EVENTS[:50]]]
    rows += [f"8;{stamp(time - 5)};{code};{n}" for time, code, n in EVENTS[:99]]
    for name, own in (("a.csv", rows[::2]), ("b.csv", rows[1::2])):
        (folder / name).write_text("\n".join(["SignalID;Timestamp;EventCode;EventParam", *own]))
    with pytest.raises(trm.InputError, match=r'2 devices: "7", "8"; .* SignalID = "7"'):
        trm.calibrate(["a.csv", "b.csv"], **STREET.approach)
    found = trm.calibrate(["a.csv", "b.csv"], **STREET.approach, where={"SignalID": 7})
    assert found.scenario.replace(title="a") == clean.scenario.replace(title="a")
    assert "50 rows that the log has twice" in notes_of(found)


def test_an_outage_is_neither_fitted_nor_judged(fit):
    found = fit(STREET, [row for row in EVENTS if not 600 < row[0] < 1000])
    assert "the log has no rows for a while" in notes_of(found)
    assert not found.greens.start.between(600, 1000).any()
    assert is_near_the_truth(found)


@pytest.mark.parametrize("detector", [1, 12])
def test_a_stuck_detector_is_named_and_its_time_left_out(fit, detector):
    found = fit(STREET, [row for row in EVENTS if row[2] != detector or not 600 < row[0] < 1100])
    assert f"detector {detector} is stuck or silent" in notes_of(found)
    assert is_near_the_truth(found)


def test_a_dead_detector_is_named_as_the_reason_that_nothing_can_be_fitted(fit):
    with pytest.raises(trm.InputError, match=r"0 whole greens .* detector 12 is stuck or silent"):
        fit(STREET, [row for row in EVENTS if row[2] != 12 or row[0] < 100])


def test_times_may_be_plain_numbers_or_stand_beside_their_dates(fit, folder):
    clean = fit(STREET).scenario
    plain = [f"{1.7e9 + time:.1f},{code},{n}" for time, code, n in EVENTS]
    apart = [f"{stamp(time + 61000).replace(' ', ',')},{code},{n}" for time, code, n in EVENTS]
    for header, rows, unit in (("Time", plain, "s"), ("Date,Time", apart, None)):
        (folder / "log.csv").write_text("\n".join([f"{header},Event,Param", *rows]))
        assert trm.calibrate("log.csv", **STREET.approach, time_unit=unit).scenario == clean


def test_chatter_is_dropped(fit):
    echoes = [(time + 0.4, 82, n) for time, code, n in EVENTS[::3] if (code, n) == (82, 11)]
    found = fit(STREET, EVENTS + echoes)
    assert "detector 11 chatters" in notes_of(found)
    assert is_near_the_truth(found)
    assert found.stop_bar_only.value < 0.03


def test_a_queue_on_the_advance_detector_is_reported(fit):
    reds = [time for time, code, _ in EVENTS if code == 10]
    is_in_red = [any(0 < time - red < 45 for red in reds) and n == 1 for time, _, n in EVENTS]
    events = [row for row, is_left in zip(EVENTS, is_in_red, strict=True) if not is_left]
    events += [(red + wait, code, 1) for red in reds for wait, code in ((5, 82), (44, 81))]
    assert "a queue stands on an advance detector in 23 of 23" in notes_of(fit(STREET, events))


def test_a_presence_detector_is_refused_because_it_cannot_count(fit):
    greens = [time for time, code, _ in EVENTS if code == 1]
    waits = [(green + wait, code, 12) for green in greens for wait, code in ((-30, 82), (2, 81))]
    with pytest.raises(trm.InputError, match=r"log\.csv.*detector 12 stays on during 23 of 23"):
        fit(STREET, EVENTS + waits)


def test_a_queue_that_never_clears_asks_for_the_travel_time(fit):
    street = Street(flows=(950, 950), cycles=24, storage=14)
    assert "no clear travel time" in notes_of(fit(street))
    found = fit(street, travel_time="6 s", distance="100 m")
    assert found.scenario.roads[0].free_speed == pytest.approx(100 / 6, abs=0.01)
    assert found.headway.value == pytest.approx(street.headway, abs=0.15)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"phase": None}, r"event log.*phases are 2; .* are 1 \(\d+\), 2 \(\d+\), 11 "),
        ({"phase": 4}, "no green of phase 4; its phases are 2"),
        ({"phase": "two"}, "phase: .* not the number of a phase"),
        ({"advance": "1,3"}, "detector 3 counts nothing"),
        ({"advance": "1,1"}, "advance: .* names a detector twice"),
        ({"advance": [1, 11]}, "11 cannot be both"),
        ({"advance": [11, 12], "stop_bar": [1, 2]}, "detector 1 come while phase 2 is red"),
        ({"fit_until": "4 min"}, "has 1 whole green to fit"),
        ({"fit_from": "soon"}, "fit_from: "),
        ({"distance": "1 km"}, "distance: 1000 m in 6.. s would be"),
        ({"lanes": 2}, "lanes: this is for a table of flows and speeds"),
    ],
)
def test_an_option_that_does_not_fit_the_log_is_refused(fit, options, message):
    with pytest.raises(trm.InputError, match=message):
        fit(STREET, EVENTS, **options)


def test_a_phase_without_queues_is_refused(fit):
    with pytest.raises(trm.InputError, match="too few queues to fit"):
        fit(Street(flows=(50, 50), cycles=24))


def test_the_detectors_of_another_approach_are_refused(fit):
    street = Street(flows=(450, 450), green=70, red=30)
    own = [row for row in street.events(1) if row[1] < 80 or row[2] > 10]
    other = [row for row in street.events(2) if row[1] > 80 and row[2] < 10]
    with pytest.raises(trm.InputError, match="do not follow those of the advance detectors"):
        fit(street, own + other)


@pytest.mark.parametrize(
    ("row", "message"),
    [
        ("2024-05-13 07:00:01,7,on,2", r'line 3, column "EventId": "on" is not a whole number'),
        ("2024-05-13 07:00:01,7,82", r'line 3, column "Parameter": the cell is empty'),
        ("1970-01-01 00:00:00,7,82,2", r"line 2, .* after line 3, and a log may span 31 days"),
    ],
)
def test_a_bad_row_is_named(folder, row, message):
    (folder / "log.csv").write_text(f"{HEADER}\n2024-05-13 07:00:00,7,1,2\n{row}\n")
    with pytest.raises(trm.InputError, match=rf"log\.csv, {message}"):
        trm.calibrate("log.csv", **STREET.approach)


def test_the_command_writes_both_files_and_replaces_only_its_own(few_runs, folder, capsys):
    write_log(folder / "log.csv", EVENTS)
    for _ in range(2):
        outcome = run_trm(capsys, "calibrate", "log.csv", *FLAGS, "--out", "a.toml")
        assert (outcome.status, outcome.err) == (0, "")
    assert '--distance "120 m"' in outcome.out
    assert [each.name for each in trm.load("a.toml").detectors] == ["stop bar"]
    assert run_trm(capsys, "calibrate", "log.csv", *FLAGS, "--figure", "a.png").status == 0
    assert (folder / "a.png").read_bytes().startswith(b"\x89PNG")

    (folder / "a.toml").write_text("mine")
    (folder / "log.csv").rename(folder / "log.dat")
    for out, cause in (("a.toml", "not an unedited calibration"), ("log.dat", "read as an input")):
        assert cause in run_trm(capsys, "calibrate", "log.dat", *FLAGS, "--out", out).err
    assert (folder / "a.toml").read_text() == "mine"


def test_each_form_refuses_the_flags_of_the_other(folder, capsys):
    write_log(folder / "log.csv", EVENTS[:99])
    (folder / "loop.csv").write_text("time,count,speed_kph\n07:00,10,90\n07:05,12,90\n")
    assert "--fit-days: this is for" in run_trm(capsys, "calibrate", "log.csv", "--fit-days", 1).err
    assert "--phase: this is for" in run_trm(capsys, "calibrate", "loop.csv", "--phase", 2).err
    assert "as in --phase 2, --advance" in run_trm(capsys, "calibrate", "log.csv").err
