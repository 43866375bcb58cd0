"""Users' text and numbers, as the report shows them."""

import re
import unicodedata

# Neither XML nor UTF-8 can hold some of these, and the rest would reverse the text that follows.
_UNSHOWABLE = re.compile(
    "[\x00-\x08\x0b\x0c\x0e-\x1f\x7f-\x9f\u202a-\u202e\u2066-\u2069\ud800-\udfff\ufffe\uffff]"
)
_MAX_LENGTH = 1000  # characters, so that one huge name cannot swell the page


def showable(text: str) -> str:
    """`text`, cut short if it is very long, with what a page cannot show replaced."""
    shown = _UNSHOWABLE.sub("\ufffd", text[:_MAX_LENGTH])
    return f"{shown}…" if len(text) > _MAX_LENGTH else shown


def tick_label(name: str, width: int) -> str:
    """One line, about `width` letters wide. Both ends stay, since names often differ in either."""
    name = " ".join(showable(name).split())
    if any(unicodedata.east_asian_width(letter) in "WF" for letter in name):
        width = width * 2 // 3  # such letters are wider
    if len(name) <= width:
        return name
    head = name[: (width - 1) // 2]
    tail = name[-(width // 2) :]
    return f"{head}…{tail}"


def percent(share: float) -> str:
    """0.123 as 12.3%, and never as a negative zero."""
    return f"{share:z.1%}"


def amount(value: float) -> str:
    """With commas between thousands, and up to two decimals."""
    return f"{value:z,.2f}".rstrip("0").rstrip(".")


def rate(orders_per_hour: float) -> str:
    """To three figures, or whole."""
    return f"{orders_per_hour:,.0f}" if orders_per_hour >= 100 else f"{orders_per_hour:.3g}"


def duration(seconds: float) -> str:
    """In the unit that suits it."""
    for unit, size in ("days", 86_400), ("hours", 3600), ("minutes", 60):
        if seconds >= 2 * size:
            return f"{seconds / size:,.1f} {unit}"
    return f"{seconds:.0f} s"
