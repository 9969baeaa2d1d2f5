import io
import zipfile
from datetime import date, datetime, time

import openpyxl
import pytest

from entrowatch.formats.errors import InputError, TooLarge
from entrowatch.formats.limits import Limits
from tests.support.tables import points, read, read_points

ROWS = [["Time", "cpu"], *([datetime(2025, 3, 4, hour), hour + 0.125] for hour in range(4))]
POINTS = [("cpu", f"2025-03-04T0{hour}:00:00Z", hour + 0.125) for hour in range(4)]


def workbook(**sheets):
    book = openpyxl.Workbook(write_only=True)
    for title, rows in sheets.items():
        sheet = book.create_sheet(title)
        for row in rows:
            sheet.append(row)
    book.save(file := io.BytesIO())
    return file.getvalue()


def edited(data, old, new):
    with zipfile.ZipFile(io.BytesIO(data)) as original:
        parts = {name: original.read(name) for name in original.namelist()}
    assert old in parts["xl/worksheets/sheet1.xml"]
    parts["xl/worksheets/sheet1.xml"] = parts["xl/worksheets/sheet1.xml"].replace(old, new, 1)
    with zipfile.ZipFile(file := io.BytesIO(), "w", zipfile.ZIP_DEFLATED) as archive:
        for name, part in parts.items():
            archive.writestr(name, part)
    return file.getvalue()


def test_a_table_anywhere_on_the_sheet_after_a_cover():
    placed = [["Report"], [], *([None, *row] for row in ROWS)]
    assert read_points(workbook(Cover=[["Version", 2]], Data=placed)) == POINTS


def test_date_and_time_in_columns_of_their_own():
    rows = [["Date", "Time", "cpu"], *([date(2025, 3, 4), time(h), h + 0.125] for h in range(4))]
    assert read_points(workbook(Data=rows)) == POINTS


def test_stored_numbers_are_not_doubted_beside_typed_ones():
    data = workbook(Data=[["value"], [1.234], ["2,5"]])
    assert read(data).values.tolist() == read(data, decimal="comma").values.tolist() == [1.234, 2.5]


def test_other_sheets_are_named_and_can_be_chosen():
    data = workbook(First=ROWS, Second=[["Time", "mem"], *ROWS[1:]])
    batch = read(data)
    assert points(batch) == POINTS
    assert "'Second'; --sheet" in batch.refusals[0].message
    assert read(data, sheet="second").series == read(data, sheet="2").series == ["mem"]
    with pytest.raises(InputError, match="no sheet 'third', only 'First', 'Second'"):
        read(data, sheet="third")


def test_a_bad_cell_is_reported_by_row():
    batch = read(workbook(Data=[*ROWS, [], [datetime(2025, 3, 5), "high"]]))
    assert batch.refusals[0].message == "row 7: 'high' is not a number"


@pytest.mark.parametrize(
    ("old", "new", "cause"),
    [
        (b"</sheetData>", b"<row", "damaged"),
        (b"<worksheet", b'<!DOCTYPE a [<!ENTITY a "b">]><worksheet', "XML entities"),
        (b'<row r="5"', b'<row r="999999999999"', "points"),
        (b'<row r="5">', b'<row r="5">' + b"<c/>" * 400_000, "too many cells"),
    ],
    ids=["cut", "entities", "far row", "endless row"],
)
def test_a_crafted_workbook_is_refused(old, new, cause):
    with pytest.raises(InputError, match=cause):
        read(edited(workbook(Data=ROWS), old, new), Limits(points=1000))


def test_the_unpacked_size_is_limited():
    data = edited(workbook(Data=ROWS), b"</sheetData>", b" " * 2**21 + b"</sheetData>")
    with pytest.raises(TooLarge, match="after decompression"):
        read(data, Limits(decompressed_bytes=2**20))
    assert read_points(data) == POINTS


def test_a_cut_workbook_is_called_damaged():
    with pytest.raises(InputError, match="damaged"):
        read(workbook(Data=ROWS)[:-100])
