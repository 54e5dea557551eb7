"""A table of counts and a log of greens read `start` alike, however it is written."""

import datetime

import pytest

import trm_stochastic as trm

from support import build

WEST = datetime.timezone(datetime.timedelta(hours=-7))


@pytest.mark.parametrize(
    ("day", "zone", "start"),
    [
        ("", "", " 07:01 "),
        ("", "", datetime.time(7, 1)),
        ("2024-05-13 ", "", " 2024-05-13 07:01 "),
        ("2024-05-13 ", "", datetime.datetime(2024, 5, 13, 7, 1)),
        ("2024-05-13T", "-07:00", datetime.datetime(2024, 5, 13, 7, 1, tzinfo=WEST)),
    ],
)
def test_the_run_begins_a_minute_into_both_tables(day, zone, start, folder):
    first, second, third, fourth = (f"{day}07:0{minute}:00{zone}" for minute in range(4))
    (folder / "counts.csv").write_text(f"time,cars\n{first},6\n{second},12\n{third},18\n")
    (folder / "log.csv").write_text(f"green_start,red_start\n{first},{second}\n{third},{fourth}\n")

    counts = {"file": "counts.csv", "time": "time", "value": "cars", "unit": "veh/min"}
    road = build.road(entry={"demand": counts | {"start": start}})
    assert road.entry.demand.integral(120) == pytest.approx(12 + 18)
    replay = trm.Controller(kind="replay", light="a", log={"file": "log.csv", "start": start})
    assert [(green.start, green.end) for green in replay.log] == [(60, 120)]
