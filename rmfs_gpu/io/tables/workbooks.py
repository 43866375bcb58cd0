"""The sheets of an Excel or OpenDocument workbook."""

import io
import zipfile
from collections.abc import Callable
from xml.etree.ElementTree import ParseError

import polars as pl

from rmfs_gpu._utils import checks
from rmfs_gpu._utils.errors import InputError
from rmfs_gpu.io.tables.compression import ZIP, ZIP_ERRORS
from rmfs_gpu.io.tables.padded_numbers import as_shown, padded_cells
from rmfs_gpu.io.tables.source import Part, Source, listed
from rmfs_gpu.io.tables.stray_cells import without_strays
from rmfs_gpu.io.tables.xlsx import WORKBOOK

ALL_SHEETS = "all"
_DAY_ZERO = r"^1899-12-3[01] "  # the date that a bare time of day is given


def sheets(
    book: Part, source: Source, fits: Callable[[Part], bool], notices: list[str]
) -> list[Part]:
    """The sheets of `book` that `source.sheet` names, or else the one that `fits` the table."""
    by_name, hidden, strays = _load(book)
    filled = [name for name, part in by_name.items() if len(part.content)]
    checks.require(filled, f"{book}: the workbook is empty")
    fitting = [name for name in filled if fits(by_name[name])]
    usable = [name for name in fitting if name not in hidden] or fitting or filled
    asked = [] if source.sheet is None else _asked(source.sheet, list(by_name))
    named = [name for name in asked if name in by_name]
    if asked == [ALL_SHEETS] and not named:
        chosen = usable
    elif matched := [name for name in named if name in fitting]:
        chosen = matched
    elif asked and source.option == "orders":  # another table may be in another workbook
        chosen = named
    elif len(usable) == 1:
        chosen = usable
    else:
        cause = "could each be" if fitting else "do not have the usual columns of"
        raise InputError(
            f"{book}: sheets {', '.join(map(repr, usable))} {cause} the {source.option} table; "
            "choose with sheet=NAME, sheet=NAME,NAME or sheet=all"
        )
    unknown = [name for name in asked if name not in by_name and name != ALL_SHEETS]
    among = f"among {', '.join(map(repr, by_name))}"
    if not chosen:
        raise InputError(f"{book}: no sheet {unknown[0]!r} {among}")
    if unknown and (named or len(filled) > 1):
        notices.append(f"{book.name} has no sheet {', '.join(map(repr, unknown))} {among}")
    for name in chosen:
        checks.require(name in filled, f"{book}: sheet {name!r} is empty")
    if len(filled) > 1:
        read = ", ".join(map(repr, chosen))
        notices.append(f"{book.name}: of {len(filled)} sheets, read {read} as {source.option}")
    notices += [f"{by_name[name].name}: {strays[name]}" for name in chosen if name in strays]
    return [by_name[name] for name in chosen]


def _asked(sheet: object, names: list[str]) -> list[str]:
    """A number that is no sheet's name counts sheets from 1."""
    spelt = {str(at): name for at, name in enumerate(names, 1)}
    spelt |= {name.strip().casefold(): name for name in names}
    spelt |= {name: name for name in names}
    words = [sheet] if isinstance(sheet, str) and sheet in names else listed(sheet, "sheet")
    return list(dict.fromkeys(spelt.get(word, spelt.get(word.casefold(), word)) for word in words))


def _load(book: Part) -> tuple[dict[str, Part], set[str], dict[str, str]]:
    """Every sheet by name, the names of the hidden ones, and the notes of `without_strays`."""
    import fastexcel

    assert isinstance(book.content, bytes)
    by_name = {}
    hidden = set()
    padded = {}
    cleared = None
    strays: dict[str, str] = {}
    try:
        if book.content.startswith(ZIP):
            with zipfile.ZipFile(io.BytesIO(book.content)) as archive:
                if WORKBOOK in archive.namelist():
                    cleared, strays = without_strays(book.where, archive)
                    padded = padded_cells(archive)
        reader = fastexcel.read_excel(cleared or book.content)
        for name in reader.sheet_names:
            sheet = reader.load_sheet(name, header_row=None, skip_rows=0, dtypes="string")
            cells = sheet.to_polars().select(pl.all().str.replace(_DAY_ZERO, ""))
            first_column = sheet.selected_columns[0].absolute_index if cells.width else 0
            cells = as_shown(cells, first_column, padded.get(name, []))
            suffix = f", sheet {name!r}" if len(reader.sheet_names) > 1 else ""
            by_name[name] = Part(book.where + suffix, book.name + suffix, cells)
            if sheet.visible != "visible":
                hidden.add(name)
    except InputError:
        raise
    except (fastexcel.FastExcelError, ParseError, LookupError, *ZIP_ERRORS) as error:
        cause = str(error).partition("\n")[0]
        raise InputError(f"{book}: the workbook is damaged or has a password ({cause})") from None
    return by_name, hidden, strays
