"""A sheet's table is read, whatever lies far from it."""

import io
import re
import zipfile

import pytest
import xlsxwriter

from rmfs_gpu._utils.errors import InputError
from rmfs_gpu.io.tables import stray_cells
from rmfs_gpu.io.tables.source import Source
from rmfs_gpu.io.tables.table import read_table
from rmfs_gpu.io.tables.xlsx import with_members

ROWS = [["pod", "slot", "sku"], ["p", "1", "a"], ["p", "2", "b"]]
READ = [(2, "p", "1", "a"), (3, "p", "2", "b")]
SHEET = "xl/worksheets/sheet1.xml"
FAR = ["XFD1048576", "A1048576", "C900", "XFD1", "XFD2", "CA3"]


def workbook(cells, on_other_sheet=False):
    """`cells` are values by name, where None is a cell with only a style."""
    with xlsxwriter.Workbook(raw := io.BytesIO()) as book:
        sheet = book.add_worksheet("Stock")
        for at, row in enumerate(ROWS):
            sheet.write_row(at, 0, row)
        if on_other_sheet:
            sheet = book.add_worksheet("Notes")
            sheet.write("A1", "note")
        for name, value in cells.items():
            sheet.write(name, value, book.add_format({"bold": True}))
    return raw.getvalue()


def edited(raw, pattern, replacement):
    with zipfile.ZipFile(io.BytesIO(raw)) as archive:
        xml, count = re.subn(pattern, replacement, archive.read(SHEET).decode())
        assert count
        return with_members(archive, {SHEET: xml.encode()})


@pytest.fixture
def read(write):
    def rows_and_notices(raw):
        source = Source(write("s.xlsx", raw), option="stock")
        table = read_table(source, ROWS[0], (), [])
        return table.frame.select("row", *ROWS[0]).rows(), "\n".join(table.notices)

    return rows_and_notices


@pytest.mark.parametrize("cell", FAR)
@pytest.mark.parametrize("value", ["x", 7])
def test_a_stray_value_is_left_out_with_a_notice(read, cell, value):
    notice = f"s.xlsx: stray cells, far from the table, that were left out: 1, the first at {cell}"
    assert read(workbook({cell: value})) == (READ, notice)


def test_several_stray_values_are_counted(read):
    rows, notices = read(workbook(dict.fromkeys(FAR, "x")))
    assert rows == READ
    assert "left out: 6, the first at XFD1" in notices


@pytest.mark.parametrize("cell", FAR)
def test_a_stray_style_changes_nothing(read, cell):
    assert read(workbook({cell: None})) == (READ, "")


def test_a_stray_value_on_another_sheet_changes_nothing(read):
    rows, notices = read(workbook({"XFD1048576": "x"}, on_other_sheet=True))
    assert (rows, notices) == (READ, "s.xlsx: of 2 sheets, read 'Stock' as stock")


@pytest.mark.parametrize("extent", ["A1", "A1:B2", "A1:XFD1048576", "C3:A1", None])
@pytest.mark.parametrize("cells", [{}, {"XFD1048576": "x"}])
def test_the_declared_extent_is_not_believed(read, extent, cells):
    tag = f'<dimension ref="{extent}"/>' if extent else ""
    rows, notices = read(edited(workbook(cells), "<dimension[^>]*>", tag))
    assert rows == READ
    assert ("XFD1048576" in notices) == bool(cells)


@pytest.mark.parametrize(
    ("pattern", "replacement"),
    [
        ('"', "'"),
        (r'<c (r="\w+")([^>]*)>', r"<c\2 \1>"),
        (r"<(/?)(row|c|v)\b", r"<\1x:\2"),
        (r' r="[A-C]?[1-3]"', ""),
        (r' r="A\d+"', ""),
        ("><", ">\n <"),
    ],
)
def test_strays_are_found_however_the_xml_is_spelt(read, monkeypatch, pattern, replacement):
    monkeypatch.setattr(stray_cells, "_CHUNK_BYTES", 100)
    rows, notices = read(edited(workbook({"XFD2": 1, "A1048576": 1}), pattern, replacement))
    assert rows == READ
    assert "left out: 2, the first at XFD2" in notices


def test_a_real_row_below_a_gap_is_kept_under_its_number(read):
    rows, notices = read(workbook({"A9000": "q", "B9000": "1", "XFD9000": "x"}))
    assert rows == [*READ, (9000, "q", "1", None)]
    assert "left out: 1, the first at XFD9000" in notices


def test_many_values_in_the_far_corner_are_refused_and_not_dropped(read):
    cells = {f"XF{letter}{1048576 - up}": 1 for letter in "BCD" for up in range(3)}
    with pytest.raises(InputError, match="'Stock', whose values reach cell XFD1048576, needs"):
        read(workbook(cells))


@pytest.mark.parametrize("cell", ["A0", "A99999999999999999999", "AAAAAAAAAAAAAAA3"])
def test_a_reference_to_no_cell_is_refused(read, cell):
    with pytest.raises(InputError, match="damaged cell reference"):
        read(edited(workbook({}), 'r="C3"', f'r="{cell}"'))


def test_an_unknown_encoding_is_damage(read):
    with zipfile.ZipFile(io.BytesIO(workbook({}))) as archive:
        raw = with_members(archive, {"xl/styles.xml": b'<?xml version="1.0" encoding="x"?><a/>'})
    with pytest.raises(InputError, match="the workbook is damaged"):
        read(raw)
