"""JSON and JSON Lines as a table, with a row for each of the items that are nested in a record."""

import json
import re
from collections.abc import Iterator
from pathlib import Path
from typing import Any, TypeAlias

import polars as pl

from rmfs_gpu._utils import checks
from rmfs_gpu._utils.errors import InputError
from rmfs_gpu._utils.memory import require_memory
from rmfs_gpu.io.tables.columns import candidates, normalised
from rmfs_gpu.io.tables.compression import JSON_START

Record: TypeAlias = dict[str, Any]  # with text, None or a list under each name

# What may stand above the JSON. A quote before a fence would put that in a CSV's cell.
_FENCE = re.compile(rb'(?:[^"`\n]*\n)*+ *```\w* *\n')
_COMMENTS = re.compile(rb"(?s)(?:\s*(?:(?:#|//)[^\n]*\n|/\*.*?\*/))++")
_MOST_ABOVE = 2**14  # bytes
_SPACE = re.compile(r"\s*")
_OF_ITEMS = re.compile(r"item|line|product|sku|arti[ck]|position|detail|basket|cart|slot")
_NOT_ORDERED = re.compile(r"refund|return|tax|discount|shipping|coupon|fee")
_SAMPLE_RECORDS = 200
_BYTES_A_CHARACTER = 12  # as Python's objects
_BYTES_A_CELL = 32


def json_in(name: str, text: bytes, notices: list[str]) -> bytes | None:
    """Without comments above it or a Markdown fence round it. None if the text is not JSON."""
    if JSON_START.match(text):
        return text
    fence = _FENCE.match(text, 0, _MOST_ABOVE)
    above = fence or _COMMENTS.match(text, 0, _MOST_ABOVE)
    if not (above and JSON_START.match(text, above.end())):
        return None
    body = text[above.end() :]
    if fence:
        body = re.split(rb"\n *```", body, maxsplit=1)[0]
        notices.append(f"{name}: only the JSON in its first Markdown fence was read")
    return b"\n" * above[0].count(b"\n") + body  # so that an error names the right row


def json_cells(path: Path, text: bytes, table: str, notices: list[str]) -> pl.DataFrame:
    """As `frame_cells` gives them. `table` is the option that named the file."""
    require_memory(_BYTES_A_CHARACTER * len(text), str(path))
    try:
        records = [_flat(record) for record in _records(list(_documents(path, text.decode())))]
        key = None if table == "order_headers" else _items_key(path, records)
        rows = records if key is None else _with_items(records, key, table == "orders")
    except RecursionError:
        raise InputError(f"{path}: the JSON is nested too deeply") from None
    names = list(dict.fromkeys(name for row in rows for name in row))
    names = [name for name in names if any(isinstance(row.get(name), str) for row in rows)]
    checks.require(names, f"{path}: the JSON has no records with values")
    require_memory(_BYTES_A_CELL * len(rows) * len(names), str(path))
    if key is not None:
        notices.append(f"{path.name}: each entry of {key!r} was read as a row")
    try:
        return pl.DataFrame(
            pl.Series(str(at), [name, *(_text(row.get(name)) for row in rows)], pl.String)
            for at, name in enumerate(names)
        )
    except UnicodeError:
        raise InputError(f"{path}: the JSON escapes half a character") from None


def _documents(path: Path, text: str) -> Iterator[Any]:
    """Numbers stay text, since they may be codes."""
    decoder = json.JSONDecoder(parse_int=str, parse_float=str, parse_constant=lambda _: None)
    end = 0
    while (space := _SPACE.match(text, end)) and space.end() < len(text):
        try:
            document, end = decoder.raw_decode(text, space.end())
        except json.JSONDecodeError as error:
            raise InputError(f"{path}, row {error.lineno}: invalid JSON ({error.msg})") from None
        yield document


def _records(documents: list[Any]) -> list[Record]:
    """Without what wraps them: a list, an answer such as {"orders": [...]}, or ids as keys."""
    records = []
    for document in documents:
        if isinstance(document, list):
            records += [one if isinstance(one, dict) else {"items": one} for one in document]
        elif not isinstance(document, dict):
            records.append({"items": document})
        elif _is_by_id(document):
            for name, one in document.items():
                records.append(
                    {"order_id": name} | (one if isinstance(one, dict) else {"items": one})
                )
        else:
            records += _wrapped(document) or [document]
    return records


def _is_by_id(document: Record) -> bool:
    nested = all(isinstance(value, list | dict) for value in document.values())
    return nested and all(re.search(r"\d", name) for name in document)


def _wrapped(document: Record) -> list[Record]:
    flat = _flat(document)
    if candidates([name for name in flat if not isinstance(flat[name], list)], "order_id", None):
        return []
    lists = {name: value for name, value in flat.items() if isinstance(value, list)}
    lists = {
        name: value for name, value in lists.items() if all(isinstance(one, dict) for one in value)
    }
    if "id" in flat and any(map(_names_items, lists)):
        return []
    return max(lists.values(), key=len, default=[])


def _flat(record: Record, prefix: str = "") -> Record:
    """With `product.sku` for a nested value. GraphQL's and MongoDB's wrappers add no name."""
    flat: Record = {}
    for key, value in record.items():
        is_wrapper = key in ("node", "edges", "nodes") or key.startswith("$")
        name = prefix if is_wrapper else ".".join(filter(None, (prefix, key)))
        if isinstance(value, dict) and value and _names_items(key) and _are_units(value):
            flat[name] = [{"sku": sku, "quantity": units} for sku, units in value.items()]
        elif isinstance(value, dict):
            flat |= _flat(value, name)
        else:
            flat[name] = str(value).lower() if isinstance(value, bool) else value
    return flat


def _are_units(by_name: Record) -> bool:
    """As in {"A": 2, "B": 1}, and not in {"id": 7, "qty": 2}."""
    are_numbers = all(
        isinstance(one, str) and re.fullmatch(r"[\d.]+", one) for one in by_name.values()
    )
    is_record = "id" in by_name or any(
        candidates(list(by_name), role, None) for role in ("sku", "quantity")
    )
    return are_numbers and not is_record


def _names_items(key: str) -> bool:
    return bool(_OF_ITEMS.search(normalised(key)) and not _NOT_ORDERED.search(normalised(key)))


def _items_key(path: Path, records: list[Record]) -> str | None:
    """That of the list which holds a record's items. None if each record is a row."""
    sample = records[:_SAMPLE_RECORDS]
    inner_names: dict[str, list[str]] = {}
    for record in sample:
        for name, value in record.items():
            if isinstance(value, list) and value and not _NOT_ORDERED.search(normalised(name)):
                inner_names.setdefault(name, []).extend(
                    _as_item(value[0]) if isinstance(value[0], dict) else ()
                )
    with_skus = [name for name, inner in inner_names.items() if candidates(inner, "sku", None)]
    outer = {name for record in sample for name, value in record.items() if isinstance(value, str)}
    if not with_skus and candidates(list(outer), "sku", None):
        return None
    keys = with_skus or [name for name in inner_names if _names_items(name)] or list(inner_names)
    keys = [name for name in keys if _names_items(name)] or keys
    if len(keys) > 1:
        raise InputError(
            f"{path}: {keys[0]!r} and {keys[1]!r} could each hold the items; export only one"
        )
    return keys[0] if keys else None


def _as_item(item: Any) -> Record:
    """It may also be a SKU alone, or a pair of a SKU and its units."""
    if isinstance(item, dict):
        return _flat(item)
    return dict(zip(("sku", "quantity"), item if isinstance(item, list) else [item], strict=False))


def _with_items(records: list[Record], key: str, are_orders: bool) -> list[Record]:
    """A SKU and a quantity are the item's, and any other name that both have is the record's."""
    items = [
        [_as_item(item) for item in held] if isinstance(held := record.get(key), list) else []
        for record in records
    ]
    outer = {name: name for record in records for name in record if name != key}
    inner = {name: name for held in items for item in held for name in item}
    for name in outer:
        if any(candidates(["order_id", name], role, None) for role in ("sku", "quantity")):
            outer[name] = f"header.{name}"
    if are_orders and "id" in inner and not candidates(list(inner), "sku", None):
        inner["id"] = "item id"
    has_ids = bool(candidates(list(outer), "order_id", None)) or not are_orders
    if not has_ids and (
        own := next((name for name in ("id", "_id", "number") if name in outer), None)
    ):
        outer[own], has_ids = "order id", True
    taken = set(map(normalised, outer.values()))
    inner = {name: f"row.{new}" if normalised(new) in taken else new for name, new in inner.items()}
    rows = []
    for number, (record, held) in enumerate(zip(records, items, strict=True), 1):
        shared = {} if has_ids else {"order_id": str(number)}
        shared |= {outer[name]: value for name, value in record.items() if name != key}
        rows += [
            shared | {inner[name]: value for name, value in item.items()} for item in held or [{}]
        ]
    return rows


def _text(value: object) -> str | None:
    return value if isinstance(value, str) else None
