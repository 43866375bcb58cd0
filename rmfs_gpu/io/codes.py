"""Signs that a spreadsheet or a typist has changed SKU codes."""

import re
import unicodedata
from collections import Counter
from collections.abc import Iterable, Sequence

_ROUNDED = re.compile(r"\d([.,]\d+)?[eE]\+\d\d")
NO_VALUE = ("na", "n/a", "#n/a", "nan", "null", "none", "nat", "<na>", "\\n", "-", "empty")


def code_notices(name: str, skus: Sequence[str]) -> list[str]:
    """Notices about the distinct codes of the table `name`, which all stay as they are."""
    notices = []
    folded = [_folded(sku) for sku in skus]
    spellings = Counter(folded)
    if alike := [(sku, key) for sku, key in zip(skus, folded, strict=True) if spellings[key] > 1]:
        example = " and ".join(repr(sku) for sku, key in alike if key == alike[0][1])
        notices.append(
            f"{len(alike):,} SKU codes differ from another only in case, such as {example}; "
            f"they were kept apart in {name}"
        )
    if blanks := [sku for sku, key in zip(skus, folded, strict=True) if key in NO_VALUE]:
        notices.append(f"{name}: {blanks[0]!r} was read as a SKU; if it means none, leave it blank")
    return notices + rounding_notices(name, "SKU codes", skus)


def rounding_notices(name: str, what: str, codes: Iterable[str]) -> list[str]:
    """A notice if the table `name` has codes such as 1.23E+12. `what` says what they stand for."""
    rounded = list(filter(_ROUNDED.fullmatch, codes))
    if not rounded:
        return []
    return [
        f"{name}: {what} such as {rounded[0]!r} look rounded by a spreadsheet: {len(rounded):,}. "
        "Different ones may have become one; export that column as text"
    ]


def near_misses(name: str, skus: Iterable[str], other: str, others: Iterable[str]) -> list[str]:
    """A notice about codes that the tables `name` and `other` probably mean to share."""
    here = set(skus)
    there = set(others)
    loose = {_loose(sku): sku for sku in sorted(there - here)}
    pairs = [(sku, loose[key]) for sku in sorted(here - there) if (key := _loose(sku)) in loose]
    if not pairs:
        return []
    code, other_code = pairs[0]
    return [
        f"SKU codes that differ between tables only in case or zeros: {len(pairs):,}, such as "
        f"{code!r} in {name} and {other_code!r} in {other}; they were kept apart"
    ]


def _folded(code: str) -> str:
    return unicodedata.normalize("NFC", code).casefold()


def _loose(code: str) -> str:
    """Without what a spreadsheet may change: leading zeros, a final .0, and case."""
    return _folded(code).removesuffix(".0").lstrip("0")
