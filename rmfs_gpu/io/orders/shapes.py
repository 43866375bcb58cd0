"""Which shape an order log's file has, and its rows as a table with one SKU in each."""

from collections.abc import Sequence

from rmfs_gpu._utils import checks
from rmfs_gpu._utils.errors import InputError
from rmfs_gpu.io.orders import baskets, contents, doubts, row_filters, wide
from rmfs_gpu.io.orders.descriptions import descriptions_in
from rmfs_gpu.io.orders.headers import OrderHeaders
from rmfs_gpu.io.orders.options import REQUIRED, OrderOptions
from rmfs_gpu.io.tables.cells import Cells, cells_of
from rmfs_gpu.io.tables.columns import MOST_LISTED
from rmfs_gpu.io.tables.headers import MOST_QUOTED, find_header
from rmfs_gpu.io.tables.source import Part, Source
from rmfs_gpu.io.tables.table import Origin, Table, table_of

_BY_POSITION = "orders_format=headerless columns.order_id=1 columns.sku=2"


def fits(sheet: Part, options: OrderOptions) -> bool:
    """Whether a sheet has the columns of order lines."""
    return find_header(sheet, REQUIRED, options.columns).has(REQUIRED, options.columns)


def read_part(
    source: Source,
    part: Part,
    options: OrderOptions,
    optional: Sequence[str],
    headers: OrderHeaders | None,
    notices: list[str],
) -> tuple[Table, dict[str, str]]:
    """A table with `sku`, any `order_id` and any `optional` roles; and any products' names."""
    kind = options.orders_format
    header = find_header(part, REQUIRED, options.columns)
    has_header = any(header.has([role], options.columns) for role in REQUIRED)
    items = wide.item_columns(header, options.columns) if kind in ("auto", "lines") else {}
    has_roles = any(header.has([role], options.columns) for role in ("order_id", "time"))
    if items and (
        len(items) > 1 or kind == "lines" or (has_roles and not baskets.has_labels(part))
    ):
        has_ids = header.has(["order_id"], options.columns)
        cells = wide.read_numbered(part, header, items, has_ids, notices)
        cells = cells.with_roles(["order_id"], (), options.columns)
        sought = [role for role in optional if role != "quantity"]
        cells = _completed(cells, options, sought, headers, optional)
        return table_of(source, cells, REQUIRED), {}
    if kind == "baskets" or (kind == "auto" and not has_header):
        part = baskets.unwrapped(part, notices)
    if kind == "auto":
        kind = _format_of(part, options)
    if kind in ("baskets", "wide"):
        only_lines = f"{part}: only a table of order lines can"
        checks.require(not (options.drop_rows or options.keep_rows), f"{only_lines} be filtered")
        checks.require(headers is None, f"{only_lines} be joined with order_headers")
    if kind == "wide":
        return wide.read_wide(source, part, notices), {}
    if kind == "baskets":
        origin = Origin(part.where, part.name, None, {})
        return Table(source, [origin], baskets.read_baskets(part, notices), notices), {}
    numbered = None
    if kind == "headerless":
        placed = all(options.columns[role] for role in REQUIRED)
        checks.require(placed, f"{part}: give the columns' numbers, as in {_BY_POSITION}")
        numbered = baskets.numbered_header(part)
    elif all((options.columns[role] or "").isdecimal() for role in REQUIRED):
        remedy = "to count columns in a file with no header, give orders_format=headerless"
        checks.require(header.has(REQUIRED, options.columns), f"{part}: no such headers; {remedy}")
        if part.first_row:
            row = part.first_row + header.above
            notices.append(f"{part.name}: row {row} was read as the header; {remedy}")
    if not (numbered or header.has(["sku"], options.columns) or options.columns["sku"]):
        listed_names = ", ".join(map(repr, header.cells[:MOST_LISTED]))
        checks.require(
            not header.has(["order_id"], options.columns),
            f"{part}: no sku column among {listed_names}; name it with columns.sku=NAME. If it has "
            "a row for each order, give it as order_headers, and the order lines as orders",
        )
    own = ["quantity"] if headers else optional
    cells = cells_of(part, REQUIRED, own, options.columns, notices, numbered)
    width = len(cells.header.cells)
    sought = [role for role in optional if role not in own]
    cells = _completed(cells, options, sought, headers, optional)
    table = table_of(source, cells, REQUIRED)
    return table, descriptions_in(cells, table.frame, width)


def _completed(
    cells: Cells,
    options: OrderOptions,
    sought: Sequence[str],
    headers: OrderHeaders | None,
    optional: Sequence[str],
) -> Cells:
    """Joined with any `headers`, filtered, and with the roles that were still `sought`."""
    cells = contents.with_ids_filled_down(cells)
    if headers:
        cells = headers.joined(cells)
    cells = cells.with_roles((), sought, options.columns)
    dropped = row_filters.conditions(options.drop_rows, "drop_rows")
    cells = row_filters.filtered(
        cells, dropped, row_filters.conditions(options.keep_rows, "keep_rows")
    )
    row_filters.note_void_rows(cells)
    cells = contents.with_guessed_roles(cells, options.columns)
    if "priority" in optional and options.columns.get("priority") is None:
        cells = contents.with_priority_by_words(cells)
    doubts.note_unused_columns(cells, options.columns)
    return cells


def _format_of(part: Part, options: OrderOptions) -> str:
    header = find_header(part, REQUIRED, options.columns)
    named = [header.has([role], {}) for role in REQUIRED]
    if all(named) or any(options.columns.values()):
        return "lines"
    if wide.is_wide(part):
        return "wide"
    if not baskets.could_be_table(part):
        return "baskets"
    if any(named):
        return "lines"
    shown = ", ".join(repr(cell[:MOST_QUOTED]) for cell in header.cells[:MOST_LISTED])
    raise InputError(
        f"{part}: no order_id or sku column among {shown}. Name them with columns.order_id=NAME "
        f"columns.sku=NAME. If there is no header, count them, as in {_BY_POSITION}. If each line "
        "is one order, give orders_format=baskets"
    )
