"""Signs that a spreadsheet or a typist has changed SKU codes."""

import re
import unicodedata
from collections import Counter, defaultdict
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


def matched_codes(
    name: str, codes: Iterable[str], other: str, others: Iterable[str], notices: list[str]
) -> dict[str, str]:
    """For codes of the table `name`, their other spellings in the table `other`.

    They may differ by leading zeros, a final .0, case or the kind of space, and are matched only
    where each table has one such spelling. A notice counts those matched, and those kept apart.
    """
    here = set(codes)
    there = set(others)
    if here <= there or there <= here:
        return {}
    spellings: dict[str, tuple[list[str], list[str]]] = defaultdict(lambda: ([], []))
    for side, table in enumerate((here, there)):
        for code in sorted(table):
            spellings[_loose(code)][side].append(code)
    matched = {}
    unclear: dict[str, str] = {}
    for own, theirs in spellings.values():
        if len(own) == len(theirs) == 1 and own != theirs:
            matched[own[0]] = theirs[0]
        elif theirs:
            unclear |= {code: theirs[0] for code in own if code not in theirs}
    fates = "they were matched", "they were kept apart, since they do not pair off one to one"
    for pairs, fate in zip((matched, unclear), fates, strict=True):
        if pairs:
            code, other_code = next(iter(pairs.items()))
            notices.append(
                f"codes that differ between tables only in case, spaces or zeros: {len(pairs):,}, "
                f"such as {code!r} in {name} and {other_code!r} in {other}; {fate}"
            )
    return matched


def _folded(code: str) -> str:
    return unicodedata.normalize("NFC", code).casefold()


def _loose(code: str) -> str:
    """Without what a spreadsheet or another system may change."""
    return " ".join(_folded(code).split()).removesuffix(".0").lstrip("0")
