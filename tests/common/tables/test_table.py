import csv
import io
import zipfile
from datetime import datetime, time, timedelta

import openpyxl
import pytest
from hypothesis import given
from hypothesis import strategies as st

from trm_stochastic import InputError
from trm_stochastic.common import size_limits
from trm_stochastic.common.tables.run_start import Start
from trm_stochastic.common.tables.table import read_table
from trm_stochastic.common.tables.timeline import read_timeline
from trm_stochastic.common.tables.times import TimeKeys

PLAIN = "site,count\nA,1200\nB,1.5\n"


def table_of(folder, content, names=("site", "count"), **keys):
    (folder / "t.csv").write_bytes(content.encode() if isinstance(content, str) else content)
    return read_table(folder / "t.csv", names, **keys)


def workbook(**sheets):
    book, saved = openpyxl.Workbook(), io.BytesIO()
    for name, rows in sheets.items():
        sheet = book.create_sheet(name)
        for row in rows:
            sheet.append(row)
    book.save(saved)
    return saved.getvalue()


@pytest.mark.parametrize(
    "content",
    [
        "sep=;\nsite;count\nA;1.200\nB;1,5\n",
        'site,count\nA,"1,200"\nB,1.5\n',
        "site,count\n,veh/h\nA,1200\nB,1.5\n",
        "Site,Count [veh/h]\nA,1200\nB,1.5\n",
        "# site,count\nA,1200\nB,1.5\n",
        PLAIN + "Total,1201.5\nAverage,600.75\n",
        'The "north; east" sites\n\n' + PLAIN,
        f"```csv\n{PLAIN}```\n",
        "site,count,count\nA,1200,1200\nB,1.5,1.5\n",
        "site,count\nA,１２００\nB,1.5",
        workbook(
            notes=[["none"]], data=[["Counts"], [], ["Site", "Count"], ["A", 1200], ["B", 1.5]]
        ),
    ],
    ids=range(11),
)
def test_a_table_reads_alike_however_it_was_saved(folder, content):
    table = table_of(folder, content)
    assert (table.columns["site"], table.numbers("count", None)) == (["A", "B"], [1200, 1.5])


@given(
    st.lists(st.tuples(st.text('abé ,;"\t|\n', min_size=1), st.integers(0, 10**7)), min_size=1),
    st.sampled_from(",;\t|"),
    st.sampled_from(["utf-8", "utf-8-sig", "utf-16", "utf-16-be", "cp1252"]),
)
def test_what_the_csv_module_writes_is_read_back(folder, rows, delimiter, encoding):
    rows = [(f"x{site}x", count / 100) for site, count in rows]
    mark = "." if delimiter == "," else ","
    text = io.StringIO()
    written = [(site, str(count).replace(".", mark)) for site, count in rows]
    csv.writer(text, delimiter=delimiter).writerows([("site", "count"), *written])
    table = table_of(folder, text.getvalue().encode(encoding))
    assert list(zip(table.columns["site"], table.numbers("count", None), strict=True)) == rows


def test_optional_and_aliased_columns(folder):
    keys = {"optional": ["lanes", "kind"], "aliases": {"count": ["n"]}, "repeatable": ["kind"]}
    table = table_of(folder, "site,N (veh),kind,kind\nA,1,x,y\n", **keys)
    assert table.columns == {"site": ["A"], "count": ["1"], "lanes": [""], "kind": ["x y"]}
    assert "lanes" not in table.headings
    assert table.units == {"count": "veh"}
    assert table.numbers_or_blanks("lanes", None) == [None]


def test_a_row_that_is_merely_called_total_stays(folder):
    assert table_of(folder, PLAIN + "Total,3\n", ["count"]).columns["count"][-1] == "3"


def test_another_column_can_settle_the_decimal_mark(folder):
    assert table_of(folder, "site;count\n0,5;1.200\n").numbers("count", None) == [1200]


@pytest.mark.parametrize(("name", "page"), [("Поток", 1251), ("交通量", 932), ("Počet", 1250)])
def test_the_wanted_names_tell_the_code_page(folder, name, page):
    table = table_of(folder, f"{name}\n7\n".encode(f"cp{page}"), [name])
    assert table.columns == {name: ["7"]}
    assert f"Windows-{page}" in table.warnings[0]


def test_one_stray_byte_spoils_no_other_letter(folder):
    content = "site,count\nSüd,1\n".encode() + "Nörd,2\n".encode("cp1252")
    assert table_of(folder, content).columns["site"] == ["Süd", "Nörd"]


@pytest.mark.parametrize(
    "times",
    [
        [datetime(2024, 5, 31, 23, 45), datetime(2024, 6, 1), datetime(2024, 6, 1, 0, 15)],
        [time(23, 45), time(0), time(0, 15)],
        [timedelta(hours=23.75), timedelta(hours=24), timedelta(hours=24.25)],
        [time(23, 45), datetime(1900, 1, 1), datetime(1900, 1, 1, 0, 15)],
    ],
)
def test_a_workbook_keeps_its_times(folder, times):
    table = table_of(folder, workbook(data=[["time"], *zip(times)]), ["time"])
    assert read_timeline(table, TimeKeys("time"), Start()).seconds == [0, 900, 1800]


def test_sheet_chooses_among_sheets_that_are_alike(folder):
    content = workbook(May=[["count"], [1]], June=[["count"], ["x"]])
    with pytest.raises(InputError, match='sheets "May" and "June"'):
        table_of(folder, content, ["count"])
    with pytest.raises(InputError, match='sheet "June", row 2, column "count"'):
        table_of(folder, content, ["count"], sheet="june").numbers("count", None)


@pytest.mark.parametrize(
    ("content", "cause"),
    [
        ('site,count\n"A,1\nB,2\n', "line 2: a quote is opened and never closed"),
        ("site,count,count\nA,1,2\n", 'line 1: two columns are named "count"'),
        ("site,count,\nA,1,5,\n", "line 2: 4 cells under a header of 3"),
        ("site,count\n", "no rows"),
        (PLAIN.encode("utf-16")[:-1], "cut off"),
        (workbook(data=[["site"]])[:900], "damaged workbook"),
        (b"\xd0\xcf\x11\xe0 and so on", "save it as .xlsx"),
    ],
    ids=range(7),
)
def test_a_broken_table_is_refused(folder, content, cause):
    with pytest.raises(InputError, match=f"t.csv.*{cause}"):
        table_of(folder, content)


def test_a_workbook_that_unpacks_to_too_much_is_refused(folder, monkeypatch):
    monkeypatch.setattr(size_limits, "FILE_BYTES", 100_000)
    content = io.BytesIO(workbook(data=[["site", "count"], ["A", 1]]))
    with zipfile.ZipFile(content, "a", zipfile.ZIP_DEFLATED) as archive:
        archive.writestr("xl/more.xml", " " * 200_000)
    with pytest.raises(InputError, match="100,000 bytes once unpacked"):
        table_of(folder, content.getvalue())
