"""Units and other numbers that stand among an order's items, and are no SKUs."""

import math
import re
from typing import NamedTuple

import polars as pl

from rmfs_gpu._utils import checks
from rmfs_gpu.io.tables.source import Part

_UNITS = r"(?<quantity>[0-9]{1,6})"
# What parts an item's units from its code. Each is the inside of a character class.
_TIMES, _COLON, _SIGNS, _BRACKETS = "xX\u00d7*", ":", "\u00d7*=@#|", r"(\["
_ANY_MARK = f"[{_TIMES}{_COLON}{_SIGNS}{_BRACKETS}]"  # a quick first test
_PLAIN_UNITS = (  # no code is spelt so
    rf"^{_UNITS} ?[{_TIMES}] (?<sku>.+)$",
    rf"^(?<sku>.+?)(?: [{_TIMES}] ?|{_COLON} ?){_UNITS}$",
)
_LIKELY_UNITS = (  # a code may be spelt so, as M8x20 is
    rf"^(?<sku>.+?) ?[{_SIGNS}] ?{_UNITS}$",
    rf"^(?<sku>.+?) ?[{_BRACKETS}] ?(?i:x|qty:?)? ?{_UNITS} ?(?i:x|pcs)?[)\]]$",
    rf"^{_UNITS}[{_TIMES}](?<sku>.+)$",
    rf"^(?<sku>.+?)[xX]{_UNITS}$",
)
_LEAST_SINGLES = 0.05  # of the items have 1 unit; a measure in a code is seldom 1
_LEAST_BARE = 0.5  # of the codes with units also come without, if a single unit is not spelt out
_SPMF_COMMENT = re.compile(rb"(?m)^[@#%].*")
_SPMF_UTILITY = re.compile(rb"\d+( \d+)* ?(:[-\d. ]+){2,3}|\d+( \d+)* ?\|\d+")
_MOST_LEADING = 3  # cells, such as a customer, an order and a count
_MOST_CELLS_AN_ITEM = 4
_LEAST_COUNTED = 5  # rows; in fewer, a first SKU may equal the count by chance
_LEAST_REGULAR = 12  # rows; fewer may all have an even length by chance
_WHOLE = re.compile(r"-?[0-9]{1,9}(\.0)?")
_NUMBER = re.compile(r"[-+$€£]?[0-9]+([.,][0-9]+)?")


def with_units_split(items: pl.DataFrame, name: str, notices: list[str]) -> pl.DataFrame:
    """With `quantity` from a `sku` such as `A*2`. Each row of `items` is one of a list."""
    if not items["sku"].str.contains(_ANY_MARK).any():
        return items
    codes = items["sku"].drop_nulls().unique()
    for pattern in (*_PLAIN_UNITS, *_LIKELY_UNITS):
        has_units = codes.str.contains(pattern)
        if not has_units.any():
            continue
        split = items["sku"].str.extract_groups(pattern).struct.unnest()
        if has_units.all():
            singles = (split["quantity"] == "1").sum() >= _LEAST_SINGLES * split["sku"].count()
            is_sure = pattern in _PLAIN_UNITS or singles
        else:
            stems = split["sku"].drop_nulls().unique()
            bare = stems.is_in(codes.filter(~has_units).implode()).sum()
            is_sure = bare > max(_LEAST_BARE * len(stems), 1) and "quantity" not in items
        if is_sure:
            code, count = split.drop_nulls().select("sku", "quantity").row(0)
            notices.append(f"{name}: items were read with their quantity, as {count} of {code!r}")
            sku = split["sku"].fill_null(items["sku"])
            return items.with_columns(sku=sku, quantity=split["quantity"].fill_null("1"))
    return items


def spmf_items(part: Part, sample: bytes, notices: list[str]) -> bytes:
    """The text without what the SPMF library adds to baskets. `sample` is its first whole lines."""
    assert isinstance(part.content, bytes)
    lines = [line.strip() for line in _SPMF_COMMENT.sub(b"", sample).split(b"\n") if line.strip()]
    checks.require(
        not (lines and all(re.search(rb" -1 -2\b", line) for line in lines)),
        f"{part}: these are SPMF sequences, with several orders on a line and no common clock; "
        "give one basket a line, or order lines with their times",
    )
    content = part.content
    if re.match(rb"@(CONVERTED_FROM|ITEM=)", content):
        content = _SPMF_COMMENT.sub(b"", content)
    if lines and all(map(_SPMF_UTILITY.fullmatch, lines)):
        notices.append(f"{part.name} was read as SPMF, without its utilities or times")
        content = re.sub(rb"(?m)[:|].*", b"", _SPMF_COMMENT.sub(b"", content))
    return content


class ItemCells(NamedTuple):
    """How a basket's cells are laid out."""

    leading: int  # that come before its items
    each: int  # cells of an item
    sku: int  # which of those
    quantity: int | None


def item_cells(sample: list[list[str]]) -> ItemCells | None:
    """If baskets begin with their count, or each item has several cells. None if they are plain."""
    lengths = {len(cells) for cells in sample}
    each = math.gcd(*(length - min(lengths) for length in lengths))
    if not 1 <= each <= _MOST_CELLS_AN_ITEM or len(sample) < _LEAST_COUNTED:
        return None
    for leading in range(1, min(_MOST_LEADING, *lengths) + 1):
        counts = [(cells[leading - 1], len(cells) - leading) for cells in sample]
        if any(all(count == f"{rest / by:g}" for count, rest in counts) for by in (1, each)):
            return _laid_out(sample, leading, each)
    if each == 1 or len(sample) < _LEAST_REGULAR:
        return None
    for leading in range(min(lengths) % each, min(_MOST_LEADING + 1, *lengths), each):
        found = _laid_out(sample, leading, each)
        if found and len({cells[leading + found.sku] for cells in sample}) < len(sample):
            return found  # or else the first of them is an id
    return None


def _laid_out(sample: list[list[str]], leading: int, each: int) -> ItemCells | None:
    """The SKUs are the cells that are no numbers, or else the whole numbers that vary most."""
    columns = [{cell for row in sample for cell in row[leading + at :: each]} for at in range(each)]
    texts = [at for at in range(each) if not all(map(_NUMBER.fullmatch, columns[at]))]
    wholes = [at for at in range(each) if all(map(_WHOLE.fullmatch, columns[at]))]
    wholes.sort(key=lambda at: len(columns[at]))
    if len(texts) > 1 or not (texts or wholes):
        return None
    sku = texts[0] if texts else wholes.pop()
    return ItemCells(leading, each, sku, wholes[0] if wholes else None)
