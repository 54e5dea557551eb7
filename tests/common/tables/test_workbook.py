"""Merged cells, formulas and the calendar of 1904."""

import io
import zipfile
from datetime import datetime, time, timedelta

import openpyxl
import pytest
from openpyxl.utils.datetime import MAC_EPOCH, WINDOWS_EPOCH

import trm_stochastic as trm

from support.counts import hourly_rates, load

pytestmark = pytest.mark.usefixtures("folder")

FORMULAS = [["time", "cars"], [time(9), "=5*2"], [time(9, 30), "=5*4"]]


def workbook(rows, merged=(), epoch=WINDOWS_EPOCH, formats=None):
    book, saved = openpyxl.Workbook(), io.BytesIO()
    book.epoch = epoch
    for row in rows:
        book.active.append(row)
    for cells in merged:
        book.active.merge_cells(cells)
    for cell in book.active["A"] if formats else ():
        cell.number_format = formats
    book.save(saved)
    return saved.getvalue()


def edited(content, *changes):
    """The workbook with the first of each text in its XML replaced."""
    saved = io.BytesIO()
    with zipfile.ZipFile(io.BytesIO(content)) as old, zipfile.ZipFile(saved, "w") as new:
        for name in old.namelist():
            xml = old.read(name).replace(b"<v />", b"<v></v>").replace(b"<v/>", b"<v></v>")
            for before, after in changes:
                xml = xml.replace(before, after, 1)
            new.writestr(name, xml)
    return saved.getvalue()


def test_a_merged_value_holds_for_its_whole_range():
    rows = [
        ["Counts of May"],
        ["site", "day", "time", "east"],
        [None, None, None, "cars", "vans"],
        ["A", datetime(2023, 5, 9), time(9), 1, 2],
        [None, None, time(9, 30), 3, 4],
        ["B", None, time(9), 5, 6],
        [None, None, time(9, 30), 7, 8],
        ["Total", None, None, "=SUM(D4:D7)", "=SUM(E4:E7)"],
    ]
    ranges = ["A1:E1", "A2:A3", "B2:B3", "C2:C3", "D2:E2", "A4:A5", "A6:A7", "B4:B7", "A8:C8"]
    content = workbook(rows, ranges)
    assert hourly_rates(load(content, date="day", where={"site": "B"})) == [5, 7]
    assert hourly_rates(load(content, date="day", value="east vans", duplicates="sum")) == [8, 12]


def test_a_merged_range_past_the_limit_is_refused_at_once():
    rows = [["time", "cars"], [time(9), 1]]
    ranges = b'</sheetData><mergeCells><mergeCell ref="A1:XFD999999"/></mergeCells>'
    far_down = (b'<row r="2"', b'<row r="999999"')
    with pytest.raises(trm.InputError, match="larger than the limit"):
        load(edited(workbook(rows), (b"</sheetData>", ranges), far_down))


@pytest.mark.parametrize("placeholder", [b"<v></v>", b"<v>0</v>"])
def test_a_formula_that_was_never_calculated_is_no_gap_and_no_zero(placeholder):
    content = edited(workbook(FORMULAS), *[(b"<v></v>", placeholder)] * 2)
    with pytest.raises(trm.InputError, match=r'row 2, column "cars".*never calculated') as refusal:
        load(content, gaps="zero")
    assert "gaps" not in str(refusal.value)


def test_a_calculated_formula_gives_its_result_even_if_that_is_0_or_empty():
    results = [(b"<v></v>", b"<v>10</v>"), (b"<v></v>", b"<v>0</v>")]
    assert hourly_rates(load(edited(workbook(FORMULAS), *results))) == [10, 0]
    empty = edited(workbook(FORMULAS), results[0], (b'<c r="B3"', b'<c r="B3" t="str"'))
    assert hourly_rates(load(empty, gaps="hold")) == [10, 10]


def test_a_formula_in_a_column_that_is_not_read_does_not_matter():
    rows = [["time", "twice", "cars"], [time(9), "=2*C2", 4], [time(9, 30), "=2*C3", 6]]
    assert hourly_rates(load(workbook(rows))) == [4, 6]


@pytest.mark.parametrize("epoch", [WINDOWS_EPOCH, MAC_EPOCH])
def test_dates_and_times_past_midnight_read_alike_in_both_calendars(epoch):
    header, moment = ["time", "cars"], datetime(2022, 8, 31, 23, 30)
    moments = [moment + timedelta(minutes=30 * row) for row in range(3)]
    serials = [(each - epoch) / timedelta(days=1) for each in moments]
    start = {"start": "2022-09-01 00:00"}

    dated = workbook([header, *zip(moments, (1, 2, 3), strict=True)], epoch=epoch)
    assert hourly_rates(load(dated, **start)) == [2, 3]
    plain = workbook([header, *zip(serials, (1, 2, 3), strict=True)], epoch=epoch)
    assert hourly_rates(load(plain, time_unit="spreadsheet", **start)) == [2, 3]
    apart = [[int(serial), each.time(), 5] for serial, each in zip(serials, moments, strict=True)]
    content = workbook([["day", *header], *apart], epoch=epoch)
    assert trm.check(load(content, date="day")).tables[0].entered == "2022-08-31 23:30"
    clocks = [[half / 48, half] for half in (47, 48, 49)]
    content = workbook([header, *clocks], epoch=epoch, formats="h:mm")
    assert hourly_rates(load(content, start="00:00")) == [48, 49]
