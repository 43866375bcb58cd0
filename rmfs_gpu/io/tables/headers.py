"""Which row of a table is its header."""

import dataclasses
import itertools
from collections.abc import Iterator, Mapping, Sequence

from rmfs_gpu._utils.errors import InputError
from rmfs_gpu.io.tables.columns import candidates
from rmfs_gpu.io.tables.delimited import SEPARATORS, SPACES, first_lines, rows
from rmfs_gpu.io.tables.source import Part

MOST_QUOTED = 60  # characters of a cell in a message, which keeps it readable
_MOST_TITLE_ROWS = 30  # that are not blank; a header further down is not found
_MOST_SHEET_ROWS = 10 * _MOST_TITLE_ROWS  # blank ones included
_SAMPLE_BYTES = 2**16  # of text searched at least, since blank lines may come first
_MOST_WRAPS = 8  # line breaks within a header's cells
_MOST_COLUMNS = 2**14  # Excel's limit; a wider row is a basket


@dataclasses.dataclass(frozen=True)
class Header:
    """A row of a part, split into cells, that may name its columns."""

    above: int  # rows
    separator: str | None  # none between the cells of a sheet or a frame
    cells: list[str]

    def has(self, roles: Sequence[str], overrides: Mapping[str, str | None]) -> bool:
        """Whether each role has a column, under a usual name or the one in `overrides`."""
        narrow = len(self.cells) <= _MOST_COLUMNS
        return narrow and all(candidates(self.cells, role, overrides.get(role)) for role in roles)


def find_header(part: Part, required: Sequence[str], overrides: Mapping[str, str | None]) -> Header:
    """The first row with all the required columns, or else the likeliest one to complain of."""
    rejected = []
    for header in _possible_headers(part, spaces=len(required) > 1):
        if header.has(required, overrides):
            return header
        if header.separator != SPACES:
            rejected.append(header)
    if not rejected:
        return Header(0, ",", [])
    # A row with too few filled cells is more likely a title.
    wide = (header for header in rejected if sum(map(bool, header.cells)) >= len(required))
    return next(wide, rejected[0])


def _possible_headers(part: Part, spaces: bool) -> Iterator[Header]:
    """The first rows, split in each likely way. If `spaces`, those may separate the first too."""
    if not isinstance(part.content, bytes):
        top = part.content.head(1 if part.first_row == 0 else _MOST_SHEET_ROWS)
        headers = (
            Header(at, None, [cell or "" for cell in row]) for at, row in enumerate(top.rows())
        )
        not_blank = (header for header in headers if any(header.cells))
        yield from itertools.islice(not_blank, _MOST_TITLE_ROWS)
        return
    lines = first_lines(part.content, _MOST_TITLE_ROWS, _SAMPLE_BYTES).split("\n")
    filled = [at for at, line in enumerate(lines) if line.strip()][:_MOST_TITLE_ROWS]
    for above in filled:
        open_quote = lines[above].count('"') % 2 == 1
        wraps = _MOST_WRAPS if open_quote else 0
        text = "\n".join(lines[above : above + 1 + wraps])
        marks = part.separator or [mark for mark in SEPARATORS if mark in lines[above]] or ","
        splits = [Header(above, mark, _first_row(part, text, mark)) for mark in marks]
        yield from sorted(splits, key=lambda split: -len(split.cells))
    if spaces and len(filled) > 1 and not any(mark in lines[filled[0]] for mark in SEPARATORS):
        first, second = (_first_row(part, lines[at], SPACES) for at in filled[:2])
        if len(second) - len(first) in (0, 1):
            yield Header(filled[0], SPACES, first)


def _first_row(part: Part, text: str, separator: str) -> list[str]:
    try:
        return next(rows(part, text, separator), [])
    except InputError:  # a long line is one overlong cell, if this is not its separator
        return [text[:MOST_QUOTED]]
