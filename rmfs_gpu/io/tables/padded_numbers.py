"""The numbers of an `.xlsx` sheet that are shown with leading zeros, as 123 is by `00000`."""

import re
import zipfile

import polars as pl

from rmfs_gpu.io.tables.xlsx import column_number, sheet_members, xml_root

_PADDING = re.compile(r"00+")
_CELL = re.compile(rb'<(?:\w+:)?c ((?:[^>]* )?s="(\d+)"[^>]*)>')
_REFERENCE = re.compile(rb'\br="([A-Z]{1,3})(\d+)"')
_TEXT_TYPE = re.compile(rb'\bt="(?!n")')


def padded_cells(archive: zipfile.ZipFile) -> dict[str, list[tuple[str, int, int]]]:
    """For each sheet by name, such cells: their column's letters, their row, and their digits."""
    if "xl/styles.xml" not in archive.namelist():
        return {}
    styles = xml_root(archive, "xl/styles.xml")
    digits_of_format = {
        form.get("numFmtId"): len(code)
        for form in styles.iterfind("{*}numFmts/{*}numFmt")
        if _PADDING.fullmatch(code := form.get("formatCode", "").removesuffix(";@"))
    }
    digits_of_style = {
        str(number).encode(): digits_of_format[style.get("numFmtId")]
        for number, style in enumerate(styles.iterfind("{*}cellXfs/{*}xf"))
        if style.get("numFmtId") in digits_of_format
    }
    if not digits_of_style:
        return {}
    return {
        name: [
            (place[1].decode(), int(place[2]), digits_of_style[style])
            for attributes, style in _CELL.findall(archive.read(member))
            if style in digits_of_style
            and not _TEXT_TYPE.search(attributes)
            and (place := _REFERENCE.search(attributes))
        ]
        for name, member in sheet_members(archive)
    }


def as_shown(
    cells: pl.DataFrame, first_column: int, padded: list[tuple[str, int, int]]
) -> pl.DataFrame:
    """With the leading zeros of the `padded` cells. `cells` lacks blank columns on the left."""
    places = pl.DataFrame(padded, ["letters", "row", "digits"], orient="row")
    for (letters,), own in places.group_by("letters") if padded else ():
        at = column_number(str(letters)) - 1 - first_column
        inside = own.filter(pl.col("row").is_between(1, len(cells)))
        if 0 <= at < cells.width and len(inside):
            rows, digits = (inside["row"] - 1).to_list(), inside["digits"].to_list()
            cells = cells.with_columns(_with_zeros(cells.to_series(at), rows, digits))
    return cells


def _with_zeros(column: pl.Series, rows: list[int], digits: list[int]) -> pl.Series:
    """The whole numbers in those `rows`, from 0, each padded to its `digits`."""
    width = pl.repeat(0, len(column), dtype=pl.UInt64, eager=True).scatter(rows, digits)
    is_whole = column.str.contains(r"^\d+$").fill_null(False)
    return column.str.zfill(width).zip_with(is_whole, column)
