"""Which row of a table is its header."""

import dataclasses
import itertools
from collections.abc import Iterator, Mapping, Sequence

from rmfs_gpu._utils.errors import InputError
from rmfs_gpu.io.columns import candidates
from rmfs_gpu.io.delimited import SEPARATORS, SPACES, first_lines, rows
from rmfs_gpu.io.source import Part

_MOST_TITLE_ROWS = 30  # that are not blank
_SAMPLE = 2**16
_MOST_WRAPS = 8  # line breaks within a header's cells
_WIDEST = 2**14  # Excel's limit; a wider row is a basket


@dataclasses.dataclass(frozen=True)
class Header:
    above: int  # rows
    separator: str | None  # none between the cells of a sheet or a frame
    cells: list[str]

    def has(self, roles: Sequence[str], overrides: Mapping[str, str | None]) -> bool:
        narrow = len(self.cells) <= _WIDEST
        return narrow and all(candidates(self.cells, role, overrides.get(role)) for role in roles)


def find_header(part: Part, required: Sequence[str], overrides: Mapping[str, str | None]) -> Header:
    """The first row with all the required columns, or else the likeliest one to complain of."""
    found = []
    for header in _readings(part, spaces=len(required) > 1):
        if header.has(required, overrides):
            return header
        found.append(header)
    found = [header for header in found if header.separator != SPACES]
    titled = bool(found) and sum(map(bool, found[0].cells)) < len(required)
    wide = (header for header in found if titled and sum(map(bool, header.cells)) >= len(required))
    return next(wide, found[0] if found else Header(0, ",", []))


def _readings(part: Part, spaces: bool) -> Iterator[Header]:
    if not isinstance(part.content, bytes):
        top = part.content.head(1 if part.first_row == 0 else 10 * _MOST_TITLE_ROWS)
        every = (
            Header(at, None, [cell or "" for cell in row]) for at, row in enumerate(top.rows())
        )
        yield from itertools.islice((one for one in every if any(one.cells)), _MOST_TITLE_ROWS)
        return
    lines = first_lines(part.content, _MOST_TITLE_ROWS, _SAMPLE).split("\n")
    filled = [at for at, line in enumerate(lines) if line.strip()][:_MOST_TITLE_ROWS]
    for above in filled:
        wrapped = lines[above].count('"') % 2
        text = "\n".join(lines[above : above + 1 + wrapped * _MOST_WRAPS])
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
        return [text[:60]]
