"""What was read from the user's tables, in words, for the terminal and the report."""

from collections.abc import Mapping
from typing import Any

from rmfs_gpu._utils.plurals import counted

_MAX_NAMES = 20  # of ignored columns


def reading_lines(read: Mapping[str, Any]) -> dict[str, str]:
    """A label and a text for each fact of `read`, which is as the summary has it."""
    lines = {}
    if "orders" in read:
        counts = _counts(read, orders="order", lines="line", skus="SKU")
        lines["orders"] = f"{counts}; {read['lines_per_order']:.1f} lines an order"
        first, last = read["first_day"], read["last_day"]
        lines["dates"] = "none" if first is None else f"{first} to {last}"
        if first != last and (peak := read.get("busiest_day")):
            lines["busiest day"] = f"{peak['day']}: {_counts(peak, orders='order', lines='line')}"
        best = (f"{one['sku']!r} ({one['orders']:,})" for one in read["best_sellers"])
        lines["best sellers"] = ", ".join(best)
        lines |= _columns(read, "order")
    if stock := read.get("stock"):
        counts = _counts(stock, pods="pod", slots="slot", skus="SKU")
        lines["stock"] = f"{counts}; {counted(stock['empty_slots'], 'empty slot')}"
        lines |= _columns(stock, "stock")
    return lines


def _counts(facts: Mapping[str, Any], **nouns: str) -> str:
    return ", ".join(counted(facts[key], noun) for key, noun in nouns.items())


def _columns(facts: Mapping[str, Any], table: str) -> dict[str, str]:
    taken = ", ".join(f"{header!r} as {role}" for role, header in facts["columns"].items())
    ignored = ", ".join(map(repr, facts["ignored"][:_MAX_NAMES]))
    if more := len(facts["ignored"][_MAX_NAMES:]):
        ignored += f" and {more:,} more"
    lines = {f"{table} columns": taken, f"ignored {table} columns": ignored}
    return {label: text for label, text in lines.items() if text}
