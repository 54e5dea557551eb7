"""The same counts, as different programs and people write them down."""

import datetime

import openpyxl
import pytest

import trm_stochastic as trm

from support.turning_counts import (
    BOUND,
    EXTRA,
    NAMES,
    PEAK,
    PEAK_START,
    clock,
    counts_at,
    imported,
    notes_of,
    plain_rows,
    written,
)

FROM = {"NB": "South", "SB": "North", "EB": "West", "WB": "East"}
WORDS = {"L": "Left", "T": "Thru", "R": "Right"}
CLOCKWISE = ["SB", "WB", "NB", "EB"]


def twelve_hours(minute, half=True):
    text = f"{(minute // 60 - 1) % 12 + 1}:{minute % 60:02d}"
    return text + (" AM" if minute < 720 else " PM") * half


def assert_peak(junction):
    assert (junction.start[-5:], junction.volumes) == (PEAK_START, PEAK)


@pytest.mark.parametrize(
    "time",
    [
        clock,
        twelve_hours,
        lambda minute: twelve_hours(minute, half=False),
        lambda minute: f'="{clock(minute).replace(":", "")}"',
        lambda minute: int(clock(minute).replace(":", "")),
        lambda minute: clock(minute).replace(":", "."),
        lambda minute: f"{clock(minute)}-{clock(minute + 15)}",
        lambda minute: f"{clock(minute)} - {clock(minute + 14)}",
        lambda minute: f"{clock(minute)}-{clock(minute + 15)}".replace(":", ""),
        lambda minute: f"{twelve_hours(minute)} to {twelve_hours(minute + 15)}",
        lambda minute: f"{twelve_hours(minute, False)}-{twelve_hours(minute + 15, False)}",
        lambda minute: f"2024-05-14T{clock(minute)}:00",
        lambda minute: f"5/14/2024 {twelve_hours(minute)}",
        lambda minute: "2024-05-14 " * (minute == 420) + twelve_hours(minute),
        lambda minute: minute / 1440,
    ],
)
def test_times(time):
    assert_peak(imported(plain_rows(time)))


@pytest.mark.parametrize(
    "heading",
    [
        lambda a, t: f"{a} {WORDS[t]}",
        lambda a, t: f"{a}_{t}".lower(),
        lambda a, t: a + {"L": "LT", "T": "TH", "R": "RT"}[t],
        lambda a, t: BOUND[a] + WORDS[t],
        lambda a, t: f"{WORDS[t]} turn ({BOUND[a]})",
        lambda a, t: f"{a[0]}/B {t}",
        lambda a, t: f"From {FROM[a]} - {WORDS[t]}",
        lambda a, t: f"{FROM[a][0]}_appr_cars_{t}".lower(),
        lambda a, t: a[0] + t,
    ],
)
def test_headings_of_one_row(heading):
    rows = plain_rows()
    rows[0][1:] = [heading(name[:2], name[2]) for name in NAMES]
    assert_peak(imported(rows))


def report(label, streets=False, spread=lambda text: [text, "", "", "", "", ""]):
    """With rights first, pedestrians and totals beside the turns, and totals between the rows."""
    rows = [["Turning Movement Count with Pedestrians"], ["Site:", "North Rd & West St"]]
    if streets:
        names = ["North Rd", "I-5 NB Ramp", "North Rd", "Bicycle Way"]
        rows.append(["", *(cell for name in names for cell in spread(name))])
    rows.append(["", *(cell for each in CLOCKWISE for cell in spread(label(each)))])
    turns = ["Right", "Thru", "Left", "U-Turn", "Peds", "App. Total"]
    rows.append(["Start Time", *turns * 4, "Int. Total"])
    for minute in EXTRA:
        groups = [counts_at(minute, [each + turn for turn in "RTL"]) for each in CLOCKWISE]
        cells = [cell for own in groups for cell in (*own, 0, 77, sum(own) + 77)]
        rows.append([clock(minute), *cells, 9999])
        if minute % 60 == 45:
            rows.append(["Hourly Total", *[999] * 25])
    return [*rows, ["Grand Total", *[9999] * 25], ["Apprch %", *["12.5"] * 24], ["PHF", ".912"]]


@pytest.mark.parametrize("streets", [False, True])
@pytest.mark.parametrize(
    "label",
    [
        BOUND.get,
        str,
        lambda each: f"From {FROM[each]}",
        lambda each: f"{FROM[each]} leg",
        lambda each: f"{FROM[each].upper()} APPROACH",
        lambda each: f"West St ({BOUND[each]})",
    ],
)
def test_headers_of_several_rows(label, streets):
    assert_peak(imported(report(label, streets)))


def test_labels_may_be_centred_or_repeated():
    assert_peak(imported(report(BOUND.get, spread=lambda text: ["", "", text, "", "", ""])))
    assert_peak(imported(report(BOUND.get, spread=lambda text: [text] * 6)))


def test_a_bare_point_of_the_compass_is_the_leg_and_the_summary_says_so():
    junction = imported(report(FROM.get))
    assert_peak(junction)
    assert "names the leg" in notes_of(junction)


def test_a_report_may_repeat_its_header_and_the_rows_of_its_peak():
    rows = report(BOUND.get)
    assert_peak(
        imported([*rows[:14], *rows[:4], *rows[14:], ["Peak Hour"], *rows[2:4], *rows[16:21]])
    )


def test_rows_that_sum_an_hour_or_have_no_time_are_no_intervals():
    rows = plain_rows(lambda minute: f"{clock(minute)}-{clock(minute + 15)}")
    rows.insert(5, ["07:00-08:00", *[900] * 12])
    assert_peak(imported([*rows, ["", *[2000] * 12]]))


def test_stamps_at_the_end():
    rows = plain_rows(lambda minute: clock(minute + 15))
    assert_peak(imported(rows, stamps="end"))
    rows[0][0] = "Period Ending"
    assert_peak(imported(rows))


def class_rows(caption, part):
    rows = ([clock(minute), *map(part, counts_at(minute))] for minute in EXTRA)
    return [[caption], ["Time", *NAMES], *rows]


CLASSES = {
    "Bicycles on Road": lambda count: 50,
    "Lights": lambda count: count - 3,
    "Buses": lambda count: 1,
    "Single-Unit Trucks": lambda count: 2,
    "All vehicles": lambda count: count + 50,
}


def test_classes_in_tables_of_their_own_are_added_without_bicycles():
    assert_peak(imported([row for each in CLASSES.items() for row in class_rows(*each)]))


def test_heavy_vehicles_beside_all_vehicles_are_not_counted_twice():
    assert_peak(imported([*plain_rows(), *class_rows("Heavy Vehicles", lambda count: 2)]))


def test_classes_in_rows():
    rows = [
        [clock(minute), name, *map(part, counts_at(minute))]
        for minute in EXTRA
        for name, part in CLASSES.items()
    ]
    assert_peak(imported([["Time", "Class", *NAMES], *rows]))


def test_classes_below_the_turns():
    header = [
        ["", *(cell for each in BOUND.values() for cell in [each, *[""] * 11])],
        ["", *(cell for word in list(WORDS.values()) * 4 for cell in [word, "", "", ""])],
        ["Time", *["Cars", "Trucks", "Bikes", "Total"] * 12],
    ]
    rows = [
        [clock(minute), *(cell for n in counts_at(minute) for cell in (n - 2, 2, 5, n + 5))]
        for minute in EXTRA
    ]
    assert_peak(imported(header + rows))


def test_bicycles_beside_the_vehicles():
    rows = [[*row, *(NAMES if row[0] == "Time" else [30] * 12)] for row in plain_rows()]
    assert_peak(imported([["", "Vehicles", *[""] * 11, "Bicycles"], *rows]))


def test_a_table_of_other_things_below_the_turns():
    others = [["Time", "EB", "WB", "NB", "SB"], *([clock(minute), 1, 2, 3, 4] for minute in EXTRA)]
    assert_peak(imported(plain_rows() + others))


def test_the_day_of_a_second_site_is_not_the_next_day_of_the_first():
    rows = [[site, clock(60 * hour), n, 5] for n, site in enumerate("AB", 1) for hour in range(24)]
    with pytest.raises(trm.InputError, match='pick one with --where "Kreuzung=A"'):
        imported([["Kreuzung", "Time", "NBT", "EBT"], *rows])


def test_pedestrians_before_the_turns():
    assert_peak(
        imported([[time, "Peds" if time == "Time" else 9, *row] for time, *row in plain_rows()])
    )


def test_a_row_for_each_turn():
    rows = [
        [f"2024-05-14 {clock(minute)}", BOUND[name[:2]], WORDS[name[2]], users, count]
        for minute in EXTRA
        for name, total in zip(NAMES, counts_at(minute), strict=True)
        for users, count in (("Cars", total - 1), ("Trucks", 1), ("Bicycles", 9))
    ]
    rows.append(["2024-05-14 16:30", "Northbound", "Peds CW", "Pedestrians", 40])
    assert_peak(imported([["Time", "Direction", "Movement", "Class", "Volume"], *rows]))


def test_a_row_for_each_approach():
    rows = [
        [clock(minute), each, *counts_at(minute, [each + turn for turn in "LTR"]), 5]
        for each in BOUND
        for minute in EXTRA
    ]
    assert_peak(imported([["Time", "Approach", "Left", "Through", "Right", "Peds"], *rows]))


def workbook(sheets):
    book = openpyxl.Workbook()
    book.remove(book.active)
    for name, rows in sheets.items():
        sheet = book.create_sheet(name)
        for row in rows:
            sheet.append(row)
    return book


def test_a_workbook_with_merged_cells_and_a_sheet_of_bicycles():
    rows = report(BOUND.get)
    for row in rows:
        if row[0][:1].isdigit():
            row[0] = datetime.time.fromisoformat(row[0])
    book = workbook({"Notes": [["Dry"]], "Bikes": plain_rows()[:6], "Counts": rows})
    for first in range(2, 26, 6):
        book["Counts"].merge_cells(start_row=3, end_row=3, start_column=first, end_column=first + 5)
    book["Counts"].merge_cells("A1:Z1")
    book.save("counts.xlsx")
    assert_peak(trm.import_counts("counts.xlsx"))


def test_a_workbook_with_a_sheet_for_each_site_needs_its_name():
    workbook({"Elm": plain_rows()[:6], "Oak": plain_rows()}).save("counts.xlsx")
    with pytest.raises(trm.InputError, match='"Elm", "Oak"; pick one with --sheet'):
        trm.import_counts("counts.xlsx")
    assert_peak(trm.import_counts("counts.xlsx", sheet="oak"))


@pytest.mark.parametrize("delimiter", ",;\t")
def test_sites_and_days(delimiter):
    rows = [
        ["Turning Movement Count", ""],
        ["15 Minute Counts", ""],
        ["DATE", "TIME", "INTID", *NAMES],
    ]
    for site, day, less in [(1, 14, -30), (2, 14, 3), (2, 15, 0), (2, 16, 1)]:
        for minute in EXTRA:
            time = f'="{clock(minute).replace(":", "")}"'
            rows.append([f"5/{day}/2024", time, site, *(n - less for n in counts_at(minute)), ""])
    file = written(rows, delimiter=delimiter)
    with pytest.raises(trm.InputError, match='"INTID" has 2 sites: "1", "2"; pick one'):
        trm.import_counts(file)
    junction = trm.import_counts(file, where={"intid": 2})
    assert (junction.start, junction.volumes) == ("2024-05-15 16:30", PEAK)
    day = trm.import_counts(file, where={"INTID": "02", "DATE": "2024-05-14"})
    assert day.volumes == {name: volume - 12 for name, volume in PEAK.items()}
    assert (
        trm.import_counts(file, where={"INTID": 2}, start="2024-05-14 16:30").volumes == day.volumes
    )


def test_sites_under_any_heading_and_named_only_in_their_first_row():
    rows = plain_rows()
    for heading in ("Location", "Kreuzung"):
        labels = ["Total Rd", *[""] * 15, "Oak", *[""] * 15]
        if heading == "Kreuzung":
            labels = ["Elm"] * 16 + ["Oak"] * 16
        body = [[row[0], *[5] * 12] for row in rows[1:]] + rows[1:]
        table = [[heading, *rows[0]], *([a, *b] for a, b in zip(labels, body, strict=True))]
        with pytest.raises(trm.InputError, match=f'"Oak"; pick one with --where "{heading}='):
            imported(table)
        assert_peak(imported(table, where={heading: "oak"}))


def test_two_tables_for_the_same_times_are_not_mixed():
    rows = [*class_rows("Elm Street", lambda count: 5), *class_rows("Oak Street", int)]
    with pytest.raises(trm.InputError, match="--where table=1 or --where table=2"):
        imported(rows)
    assert_peak(imported(rows, where={"table": 2}))


@pytest.mark.parametrize(
    ("row", "column", "cell", "message"),
    [
        (3, 2, "6O", 'line 4, column "NBT": "6O" is not a number'),
        (3, 2, -1, 'line 4, column "NBT": "-1" is negative'),
        (3, 2, 9999, "past the limit of 10,000 veh/h"),
        (3, 0, "07:3O", 'line 4, column "Time": "07:3O" is not a clock time'),
        (3, 0, "07:31", "is only 14 min after another row"),
        (3, 0, "07:15", "line 3 has another count for the same time"),
        (0, 2, "NBL", "columns 2 and 3 count the same turn"),
        (0, 2, "NEL", "not one turn of a junction with up to four legs"),
        (0, 2, "NB Hard Left", "not one turn of a junction with up to four legs"),
        (0, 2, "Thru", "names no approach"),
        (0, 2, "NB Thur", 'column "NB Thur": it names an approach but no turn'),
        (12, 2, "*", 'line 13, column "NBT": the count is missing in the hour from 16:30'),
    ],
)
def test_a_fault_is_named_with_its_place(row, column, cell, message):
    rows = plain_rows()
    rows[row][column] = cell
    with pytest.raises(trm.InputError, match=f"^counts.csv.*{message}"):
        imported(rows)


@pytest.mark.parametrize(
    ("rows", "message"),
    [
        ([], "the file is empty"),
        ([["time", "flow"], ["7:00", 5]], "no row names the turns"),
        (plain_rows()[:1], "no rows below the header"),
        (plain_rows()[:4], "no whole hour is counted"),
        (class_rows("Counts", lambda count: 0), "no vehicle is counted"),
        (class_rows("Pedestrians", int), "this counts pedestrians, and no vehicles"),
    ],
)
def test_a_file_without_an_hour_of_vehicles_is_refused(rows, message):
    with pytest.raises(trm.InputError, match=message):
        imported(rows)
