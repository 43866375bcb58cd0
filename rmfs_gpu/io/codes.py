"""Signs that a spreadsheet or a typist has changed SKU codes."""

import re
import unicodedata
from collections import Counter
from collections.abc import Iterable, Sequence

_ROUNDED = re.compile(r"\d([.,]\d+)?[eE]\+\d\d")
NO_VALUE = ("na", "n/a", "#n/a", "nan", "null", "none", "nat", "<na>", "\\n", "-", "empty")


def doubts(name: str, skus: Sequence[str]) -> list[str]:
    """Notices about one table's distinct codes, which all stay as they are."""
    found = []
    folded = [_folded(sku) for sku in skus]
    spellings = Counter(folded)
    if alike := [(sku, key) for sku, key in zip(skus, folded, strict=True) if spellings[key] > 1]:
        example = " and ".join(repr(sku) for sku, key in alike if key == alike[0][1])
        found.append(
            f"{len(alike):,} SKU codes differ from another only in case, such as {example}; "
            f"they were kept apart in {name}"
        )
    if blanks := [sku for sku, key in zip(skus, folded, strict=True) if key in NO_VALUE]:
        found.append(f"{name}: {blanks[0]!r} was read as a SKU; if it means none, leave it blank")
    return found + rounded(name, "SKU codes", skus)


def rounded(name: str, what: str, codes: Iterable[str]) -> list[str]:
    mangled = list(filter(_ROUNDED.fullmatch, codes))
    return [
        f"{name}: {what} such as {first!r} look rounded by a spreadsheet: {len(mangled):,}. "
        "Different ones may have become one; export that column as text"
        for first in mangled[:1]
    ]


def near_misses(name: str, skus: Iterable[str], other: str, others: Iterable[str]) -> list[str]:
    """A notice about codes that two tables probably mean to share."""
    here = set(skus)
    there = set(others)
    loose = {_loose(sku): sku for sku in sorted(there - here)}
    pairs = [(sku, loose[key]) for sku in sorted(here - there) if (key := _loose(sku)) in loose]
    return [
        f"SKU codes that differ between tables only in case or zeros: {len(pairs):,}, such as "
        f"{mine!r} in {name} and {theirs!r} in {other}; they were kept apart"
        for mine, theirs in pairs[:1]
    ]


def _folded(code: str) -> str:
    return unicodedata.normalize("NFC", code).casefold()


def _loose(code: str) -> str:
    return _folded(code).removesuffix(".0").lstrip("0")
