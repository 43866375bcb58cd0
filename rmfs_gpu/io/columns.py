"""Which column of a table is which."""

import re
from collections.abc import Mapping, Sequence

from rmfs_gpu._utils.errors import InputError
from rmfs_gpu.io.source import Part

# Compared without case, spaces or punctuation. A later group counts only if no earlier one matches.
_NAMES = {
    "order_id": (
        "orderid",
        "orderno ordernumber ordernr ordernum order invoiceno invoice invoiceid invoicenumber",
        "transactionid transaction basketid basket receiptid",
    ),
    "sku": (
        "sku",
        "skuid skucode skuno stockcode itemid itemno itemnumber itemcode productid productcode "
        "productno articleid articleno articlenumber partno partnumber materialnumber",
        "item product article material",
    ),
    "quantity": ("quantity", "qty units orderqty orderquantity quantityordered pieces onhand"),
    "time": (
        "time ordertime",
        "timestamp datetime orderdate invoicedate createdat orderedat date",
    ),
    "pod": ("pod", "podid podno rack rackid shelf shelfid"),
    "slot": ("slot", "slotid slotno bin binid"),
    "slots": ("slots", "slotcount numberofslots"),
    "id": ("id", "locationid location name"),
    "robot": ("id robot", "robotid robotno name"),
    "size": ("size", "skusize slotsize unitsize sizeclass"),
    "pinned": ("pinned", "pin ispinned locked fixed frozen"),
    "group": ("group", "skugroup productgroup storagegroup", "category productcategory"),
    "kind": ("kind", "type"),
    "x": ("x", "xm xmetres xmeters"),
    "y": ("y", "ym ymetres ymeters"),
    "aisle": ("aisle", "aisleid aisleno"),
    "location": ("location", "locationid"),
}
NO_COLUMN = "none"  # as an override: the table has no such column, whatever its header says


def plain(name: str) -> str:
    return re.sub(r"[\W_]+", "", name.casefold())


def candidates(header: Sequence[str], role: str, override: str | None) -> list[int]:
    if override is not None:
        exact = [at for at, name in enumerate(header) if name.strip() == override]
        return exact or [at for at, name in enumerate(header) if plain(name) == plain(override)]
    groups = _groups([plain(name) for name in header], role)
    if role == "time":  # beside a date, a column named "time" is the time of day
        return groups[1] + groups[0]
    if role == "sku" and groups[1] and any(plain(header[at]) == "material" for at in groups[2]):
        return groups[0] or groups[1] + groups[2]  # beside Material, Item No numbers the lines
    return next((found for found in groups if found), [])


def _groups(names: Sequence[str], role: str) -> list[list[int]]:
    return [
        [at for at, name in enumerate(names) if name in group]
        for group in map(str.split, _NAMES[role])
    ]


def find_columns(
    part: Part,
    header: Sequence[str],
    required: Sequence[str],
    optional: Sequence[str],
    overrides: Mapping[str, str | None],
    notices: list[str],
) -> dict[str, list[int]]:
    """Each role's column. Only `time` can have two: a date, then the time of day."""
    found: dict[str, list[int]] = {}
    listed = ", ".join(map(repr, header[:20]))
    for role in (*required, *optional):
        override = overrides.get(role)
        if override == NO_COLUMN and role in optional:
            continue
        matches = candidates(header, role, override)
        remedy = f"; name it with columns.{role}=NAME" if role in overrides else ""
        if not matches and override is not None:
            raise InputError(f"{part}: no column {override!r} (columns.{role}) among {listed}")
        if not matches and role in required:
            raise InputError(f"{part}: no {role} column among {listed}{remedy}")
        clocks = [plain(header[at]) in _NAMES["time"][0].split() for at in matches]
        if len(matches) > 1 and clocks != [False, True]:
            rivals = " and ".join(repr(header[at]) for at in matches)
            raise InputError(f"{part}: {rivals} could each be the {role} column{remedy}")
        for other in (other for other, taken in found.items() if set(taken) & set(matches)):
            raise InputError(f"{part}: {header[matches[0]]!r} cannot be both {other} and {role}")
        if matches:
            found[role] = matches
    guessed = [
        f"{header[at].strip()!r} as {role}"
        for role, (at, *_) in found.items()
        if overrides.get(role) is None and plain(header[at]) != plain(role)
    ]
    if guessed:
        notices.append(f"{part.name}: read {', '.join(guessed)}")
    return found
