"""One part of a table with all of its columns, before those with no role are left out."""

import dataclasses
from collections.abc import Mapping, Sequence

import polars as pl

from rmfs_gpu._utils.samples import evenly_spread
from rmfs_gpu.io.tables.columns import find_columns, is_usual
from rmfs_gpu.io.tables.delimited import split_cells
from rmfs_gpu.io.tables.headers import Header, find_header
from rmfs_gpu.io.tables.source import Part

FORMULA = r"'*[=+\-@\t\r]"  # a spreadsheet runs a cell that starts so
_SAMPLE_ROWS = 400  # by which a column is first judged, to spare a pass over it all


@dataclasses.dataclass(frozen=True)
class Cells:
    """A column goes by its position in the header."""

    part: Part
    header: Header
    frame: pl.DataFrame  # `row`, and a column of text for each position
    columns: dict[str, list[int]]  # by role
    notices: list[str]

    @property
    def unused(self) -> list[int]:
        used = {at for positions in self.columns.values() for at in positions}
        return [at for at in range(len(self.header.cells)) if at not in used]

    def name(self, at: int) -> str:
        return self.header.cells[at].strip()

    def text(self, at: int) -> pl.Series:
        """With null for a blank."""
        return unescaped(self.frame[str(at)])

    def role_text(self, role: str) -> pl.Series:
        """Several columns make one code, with hyphens between; or a date and a time of day."""
        texts = [self.text(at) for at in self.columns[role]]
        if len(texts) == 1:
            return texts[0]
        gap = " " if role in ("time", "due") else "-"
        joined = pl.concat_str(*map(pl.lit, texts), separator=gap, ignore_nulls=True)
        return pl.select(joined).to_series().replace("", None)

    def role_frame(self) -> pl.DataFrame:
        """As a `Table` has it: `part`, `row`, and the text of each role."""
        roles = {role: self.role_text(role) for role in self.columns}
        return self.frame.select(part=pl.lit(0, pl.UInt32), row="row").with_columns(**roles)

    def sample(self, at: int) -> pl.Series:
        """Cells from all through the column, without the blank ones."""
        rows = evenly_spread(len(self.frame), _SAMPLE_ROWS)
        return unescaped(self.frame[str(at)].gather(rows)).drop_nulls()

    def with_role(self, role: str, at: int) -> "Cells":
        return dataclasses.replace(self, columns=self.columns | {role: [at]})

    def with_roles(
        self, required: Sequence[str], optional: Sequence[str], overrides: Mapping[str, str | None]
    ) -> "Cells":
        """With these too, as `find_columns` finds them."""
        header = self.header.cells
        columns = find_columns(
            self.part, header, required, optional, overrides, self.notices, known=self.columns
        )
        return dataclasses.replace(self, columns=columns)

    def without_role(self, role: str) -> "Cells":
        kept = {other: at for other, at in self.columns.items() if other != role}
        return dataclasses.replace(self, columns=kept)

    def without_gappy_quantity(self, override: str | None) -> "Cells":
        """A column that only may be the quantity is not, if it is blank beside a SKU."""
        if override is not None or "quantity" not in self.columns:
            return self
        name = self.name(self.columns["quantity"][0])
        if is_usual(name, "quantity"):
            return self
        if not (self.role_text("quantity").is_null() & self.role_text("sku").is_not_null()).any():
            return self
        self.notices.append(f"{self.part.name}: {name!r} has blanks, so it is not the quantity")
        return self.without_role("quantity")

    def with_text(self, at: int, text: pl.Series) -> "Cells":
        return dataclasses.replace(self, frame=self.frame.with_columns(text.alias(str(at))))

    def without(self, dropped: pl.Series, what: str) -> "Cells":
        """Leaves out the `dropped` rows, with a notice that calls them `what`."""
        if not dropped.any():
            return self
        self.notices.append(f"{self.part.name}: {dropped_notice(self.frame, dropped, what)}")
        return dataclasses.replace(self, frame=self.frame.filter(~dropped))


def dropped_notice(frame: pl.DataFrame, dropped: pl.Series, what: str) -> str:
    """Counts the `dropped` rows of a frame that has a column `row`, and names the first."""
    rows = frame["row"].filter(dropped)
    return f"dropped {what}: {len(rows):,}, the first at row {rows[0]}"


def cells_of(
    part: Part,
    required: Sequence[str],
    optional: Sequence[str],
    overrides: Mapping[str, str | None],
    notices: list[str],
    numbered: Header | None = None,
    option: str = "columns",
) -> Cells:
    """The rows below the header, without its repeats.

    The roles, `overrides` and `option` are those of `find_columns`. `numbered` stands in for the
    header of a table that has none.
    """
    header = numbered or find_header(part, required, overrides)
    columns = find_columns(part, header.cells, required, optional, overrides, notices, option)
    frame = _cells(part, header, notices)
    if numbered is None:
        frame = _below_header(part, header, frame, [at for at, *_ in columns.values()], notices)
    return Cells(part, header, frame, columns, notices)


def cells_below(part: Part, header: Header, notices: list[str]) -> Cells:
    """As `cells_of`, before any column has a role."""
    frame = _below_header(part, header, _cells(part, header, notices), [0], notices)
    return Cells(part, header, frame, {}, notices)


def unescaped(cells: pl.Series) -> pl.Series:
    """Without spaces round it, or what keeps it text in a spreadsheet. A blank becomes null."""
    text = cells.str.strip_chars()
    if text.str.starts_with('="').any():
        text = text.str.replace(r'^="([^"]*)"$', "$1").str.strip_chars()
    if text.str.starts_with("'").any():
        text = text.str.replace(f"^'({FORMULA})", "$1")
    return text.replace("", None)


def _cells(part: Part, header: Header, notices: list[str]) -> pl.DataFrame:
    """From the header down: a column for each of its cells, named by position, and `row`."""
    offset = part.first_row + header.above
    if not isinstance(part.content, bytes):
        names = {name: str(at) for at, name in enumerate(part.content.columns)}
        return part.content.slice(header.above).rename(names).with_row_index("row", offset)
    separator = header.separator or ","
    cells = split_cells(part, part.content, header.above, separator, len(header.cells), notices)
    cells = cells.with_row_index("row", offset)
    if b'"' in part.content:
        broken = pl.any_horizontal(pl.exclude("row").str.contains("\n", literal=True))
        if len(spanning := cells.filter(broken)):
            notices.append(
                f"{part.name}: rows with a cell that spans several lines: {len(spanning):,}, the "
                f"first at row {spanning['row'][0]}. If that is not meant, a quotation mark is "
                "left open"
            )
    return cells


def _below_header(
    part: Part, header: Header, cells: pl.DataFrame, used: list[int], notices: list[str]
) -> pl.DataFrame:
    if header.above:
        row = part.first_row + header.above
        notices.append(f"{part.name}: the header is row {row}, and what is above is left out")
    named = pl.col([str(at) for at in {*used, len(header.cells) - 1}])
    repeated = cells.select(pl.all_horizontal(named.eq_missing(named.first()))).to_series()[1:]
    if len(header.cells) == 1 or not repeated.any():
        return cells.slice(1)
    notices.append(f"{part.name}: repeats of the header that were left out: {repeated.sum():,}")
    return cells.slice(1).filter(~repeated)
