"""Stock as systems export it, brought to one row a slot with its pod, slot and SKU."""

import dataclasses
import re
from collections.abc import Mapping, Sequence

import polars as pl

from rmfs_gpu._utils.errors import InputError
from rmfs_gpu.io.stock.docks import SURELY_A_POD
from rmfs_gpu.io.tables.cells import Cells, cells_of
from rmfs_gpu.io.tables.columns import NO_COLUMN, candidates, normalised
from rmfs_gpu.io.tables.headers import find_header
from rmfs_gpu.io.tables.numbered import numbered_columns
from rmfs_gpu.io.tables.source import Part, Source
from rmfs_gpu.io.tables.table import Origin, Table, table_of

ROLES = ("pod", "slot", "sku")
OPTION = "stock_columns"
# The columns that a table may have in place of those, from the most telling.
_SHAPES = (ROLES, ("pod", "location", "sku"), ("pod", "sku"), ("slot", "sku"), ("location", "sku"))
_SLOT_HEADER = re.compile(r"([a-z]*)\d+[a-z]?|(slot|bin|fach)?[a-w]")
_SLOT_STEMS = (
    *("slot", "bin", "fach", "pos", "position", "compartment", "sku", "item", "product", "article"),
    *("artikel", "material", "col", "column", "cell", "place", "level", "shelf", "field", "s", ""),
)
# A slot follows the last separator; or else is the last run of digits or of letters.
_LOCATION_CODES = (r"^(.+)[-./_: ]([^-./_: ]+)$", r"^(.*\d\D+)(\d+)$", r"^(.*\d)(\D+)$")
_NUMBERED = "(id|no|nr|number|code|name)?"
_ABOVE_PODS = re.compile(
    "(aisle|hall|site|warehouse|location|building|plant|gang|gasse|lager|halle|werk|allee|entrepot"
    f"|pasillo|almacen){_NUMBERED}"
)
_MAYBE_ABOVE_PODS = re.compile(f"(zone|zona|area|row|reihe|block|storagetype){_NUMBERED}")
_MOST_ODD_CODES = 0.1  # of the rows are in places such as a dock, which are no pod's slots
_LEAST_SPLIT = 0.5  # of the pods
_LEAST_SHARING = 1.5  # SKUs a slot
_MOST_AREAS = 100  # values of a column, for it to be looked at as a part of the pods' names


def fits(sheet: Part, overrides: Mapping[str, str | None]) -> bool:
    """Whether a sheet has the columns of a stock, in any of its shapes."""
    is_order_log = find_header(sheet, ("order_id",), {}).has(("order_id",), {})
    shape = _shape(sheet, overrides)
    return shape == ROLES or (shape is not None and not is_order_log)


def read_part(
    source: Source,
    part: Part,
    optional: Sequence[str],
    overrides: Mapping[str, str | None],
    notices: list[str],
) -> Table:
    """With the `ROLES`, and those of `optional` that it has. A slot may be in several rows."""
    shape = _shape(part, overrides) or ROLES
    if shape == ("pod",):
        return _unpivoted(source, cells_of(part, shape, (), overrides, notices, option=OPTION))
    cells = cells_of(part, shape, optional, overrides, notices, option=OPTION)
    cells = cells.without_gappy_quantity(overrides.get("quantity"))
    if overrides.get(shape[0]) is None:
        _check_pods_are_whole(cells, shape[0])
    table = table_of(source, cells, shape)
    if "location" in table:
        table = dataclasses.replace(table, frame=table.frame.rename({"location": "slot"}))
    if "pod" not in table:
        if overrides.get("slot") is None:
            _check_codes_are_slots(table, cells.name(cells.columns[shape[0]][0]))
        return _with_codes_split(table)
    if "slot" not in table:
        notices.append(f"{part.name} has no slot column, so each row is a slot of its pod")
        number = pl.int_range(1, pl.len() + 1).over("pod").cast(pl.String)
        return dataclasses.replace(table, frame=table.frame.with_columns(slot=number))
    return table


def _shape(part: Part, overrides: Mapping[str, str | None]) -> Sequence[str] | None:
    """The roles that the header has. A pod alone means a column for each slot."""
    named = {role for role in ROLES if overrides.get(role) not in (None, NO_COLUMN)}
    ignored = {role for role in ROLES if overrides.get(role) == NO_COLUMN}
    for shape in _SHAPES:
        if not (named.issubset(shape) and ignored.isdisjoint(shape)):
            continue
        header = find_header(part, shape, overrides)
        # A column such as BinCode is no slot, once it is named as the pod.
        own = {tuple(candidates(header.cells, role, overrides.get(role))) for role in shape}
        if header.has(shape, overrides) and (len(own) == len(shape) or named >= {"pod", "slot"}):
            return shape
    header = find_header(part, ("pod",), overrides)
    is_wide = named <= {"pod"} and header.has(("pod",), overrides) and _slot_columns(header.cells)
    return ("pod",) if is_wide else None


def _slot_columns(header: Sequence[str]) -> list[int]:
    """Those of one stem, such as Slot 1 and Slot 2. Others, as Q1 and Q2, hold something else."""
    matches = [_SLOT_HEADER.fullmatch(normalised(cell)) for cell in header]
    stems = [match and (match[1] or match[2] or "") for match in matches]
    if all(len(stem or "") <= 1 for stem in stems) and not {"s", "q"} & set(stems):
        stems = [None if stem is None else "" for stem in stems]  # A1, A2, B1, B2
    by_stem = ([at for at, own in enumerate(stems) if own == stem] for stem in _SLOT_STEMS)
    found = next((columns for columns in by_stem if len(columns) > 1), [])
    return found or numbered_columns(header, "sku")


def _unpivoted(source: Source, cells: Cells) -> Table:
    slots = _slot_columns(cells.header.cells)
    pods = cells.role_frame()
    rows = pl.concat(
        pods.with_columns(slot=pl.lit(cells.name(at)), sku=cells.text(at)) for at in slots
    )
    columns = cells.columns | {"sku": slots}
    if len(units := numbered_columns(cells.header.cells, "quantity")) == len(slots):
        rows = rows.with_columns(quantity=pl.concat(map(cells.text, units)))
        columns["quantity"] = units
    rows = rows.filter(pl.any_horizontal(pl.col("pod", "sku").is_not_null()))
    part = cells.part
    cells.notices.append(f"{part.name} was read as one pod a row, with a column for each slot")
    origin = Origin.of(dataclasses.replace(cells, columns=columns))
    return Table(source, [origin], rows.sort("row", maintain_order=True), cells.notices)


def _split_codes(codes: pl.Series) -> tuple[pl.Series, pl.Series]:
    """Pods and slots, by the pattern that fits most. They are null where it does not."""
    distinct = codes.unique()  # so that a dock's rows do not outvote the pods
    pattern = max(_LOCATION_CODES, key=lambda pattern: int(distinct.str.contains(pattern).sum()))
    return codes.str.extract(pattern, 1), codes.str.extract(pattern, 2)


def _with_codes_split(table: Table) -> Table:
    """The column `slot` holds a code for both. One that shows none is a location with no slots."""
    codes = table.text("slot")
    pod, slot = _split_codes(codes)
    odd = pod.is_null()
    crowded = table.frame.select(pl.len().over("slot") > SURELY_A_POD).to_series()
    doubtful = odd if odd.all() else odd & ~crowded
    remedy = f"give the pod a column of its own, or name one with {OPTION}.pod=NAME"
    if doubtful.sum() > _MOST_ODD_CODES * int((doubtful | ~odd).sum()):
        table.refuse(doubtful, "slot", f"does not show a pod and a slot in it; {remedy}")
    for at in (~odd).arg_true().head(1):
        table.notices.append(
            f"{table.source.name} has no pod column, so {codes[at]!r} was read as pod {pod[at]!r}, "
            f"slot {slot[at]!r}, and the rest likewise; if that is wrong, {remedy}"
        )
    frame = table.frame.with_columns(pod=pod.fill_null(codes), slot=slot)
    return dataclasses.replace(table, frame=frame)


def _check_codes_are_slots(table: Table, name: str) -> None:
    """Where most codes hold several SKUs, each may as well be a whole pod."""
    skus = table.frame.drop_nulls("sku").group_by("slot").agg(pl.col("sku").n_unique())["sku"]
    if 2 * (skus.is_between(2, SURELY_A_POD)).sum() > len(skus):
        raise InputError(
            f"{table.source}: most values of {name!r} hold several SKUs. If each is a whole pod, "
            f"give {OPTION}.pod='{name}'; if each is a bin of a pod, {OPTION}.slot='{name}'"
        )


def _tells_shared_slots_apart(cells: Cells, at: int) -> bool:
    """Whether many slots hold several SKUs, but none does within one value of that column."""
    roles = [role for role in ("pod", "slot", "location") if role in cells.columns]
    rows = cells.role_frame().select(*roles, "sku", area=cells.text(at)).drop_nulls()
    places, skus = rows.n_unique(roles), rows["sku"].n_unique()
    is_shared = roles != ["pod"] and rows.n_unique([*roles, "sku"]) >= _LEAST_SHARING * places > 0
    apart = rows.n_unique([*roles, "area"]) == rows.n_unique([*roles, "area", "sku"])
    return is_shared and apart and 2 * rows["area"].n_unique() < skus


def _check_pods_are_whole(cells: Cells, role: str) -> None:
    """Where rack numbers restart in each aisle, a column such as the aisle splits every pod.

    `role` is that of the column which names the pod, by itself or in a code with the slot.
    """
    pod = cells.role_text(role) if role == "pod" else _split_codes(cells.role_text(role))[0]
    pod_name = cells.name(cells.columns[role][0])
    option = f"{OPTION}.{'pod' if role == 'pod' else 'slot'}"
    for at in cells.unused:
        area = cells.text(at)
        if not 1 < area.n_unique() <= _MOST_AREAS or area.null_count() > pod.null_count():
            continue
        rows = pl.DataFrame({"pod": pod, "area": area}).drop_nulls()
        parts = rows.group_by("pod").agg(pl.col("area").n_unique())["area"]
        if (parts > 1).sum() < max(_LEAST_SPLIT * len(parts), 1):
            continue
        name = cells.name(at)
        message = (
            f"most pods lie in more than one {name!r}. If their numbers restart in each, give "
            f"{option}='{name},{pod_name}'; if not, {option}='{pod_name}'"
        )
        # A side or a level changes within a pod's rows, but an aisle only between pods.
        in_blocks = rows["area"].rle_id().max() == rows["area"].n_unique() - 1 and len(parts) > 1
        likely = _MAYBE_ABOVE_PODS.fullmatch(normalised(name))
        is_above = _ABOVE_PODS.fullmatch(normalised(name)) or (likely and in_blocks)
        if is_above or _tells_shared_slots_apart(cells, at):
            raise InputError(f"{cells.part}: {message}")
        if likely or in_blocks:
            cells.notices.append(f"{cells.part.name} may be misread: {message}")
