"""Users' text and numbers, as the report shows them."""

import re
import unicodedata

# Neither XML nor UTF-8 can hold some of these, and the rest would reverse the text that follows.
_UNSHOWABLE = re.compile(
    "[\x00-\x08\x0b\x0c\x0e-\x1f\x7f-\x9f\u202a-\u202e\u2066-\u2069\ud800-\udfff\ufffe\uffff]"
)
_LONGEST = 1000


def showable(text: str) -> str:
    return _UNSHOWABLE.sub("\ufffd", text[:_LONGEST]) + "…" * (len(text) > _LONGEST)


def tick_label(name: str, room: int) -> str:
    """One line, about `room` letters wide. Both ends stay, since names often differ in either."""
    name = " ".join(showable(name).split())
    if any(unicodedata.east_asian_width(letter) in "WF" for letter in name):
        room = room * 2 // 3
    return name if len(name) <= room else f"{name[: (room - 1) // 2]}…{name[-(room // 2) :]}"


def percent(share: float) -> str:
    return f"{share:z.1%}"


def amount(value: float) -> str:
    return f"{value:z,.2f}".rstrip("0").rstrip(".")
