"""The options for reading an order log, checked."""

import dataclasses
import math
from collections.abc import Mapping, Sequence
from typing import Any

from rmfs_gpu._utils import checks
from rmfs_gpu.io.orders import row_filters
from rmfs_gpu.io.orders.times import SECONDS_PER_DAY
from rmfs_gpu.io.tables.columns import spelt_overrides
from rmfs_gpu.io.tables.source import Source

FORMATS = ("auto", "lines", "headerless", "baskets", "wide")
ORDER_IDS = ("auto", "shared", "per_file")
REQUIRED = ("order_id", "sku")
OPTIONAL = ("quantity", "time")


@dataclasses.dataclass(frozen=True)
class OrderOptions:
    """How to read an order log. Each field is given the option of that name."""

    orders_format: str = "auto"
    time_format: str | None = None
    columns: Mapping[str, Any] = dataclasses.field(default_factory=dict)
    exclude: str | Sequence[str | int] | None = None
    order_ids: str | None = None
    drop_rows: object = None
    keep_rows: object = None
    since: object = None
    until: object = None
    order_headers: Source | None = None

    def __post_init__(self) -> None:
        checks.one_of("orders_format", self.orders_format, FORMATS)
        checks.one_of("order_ids", self.order_ids or "auto", ORDER_IDS)
        checks.require(isinstance(self.time_format, str | None), "time_format must be text")
        columns = spelt_overrides((*REQUIRED, *OPTIONAL), self.columns)
        object.__setattr__(self, "columns", columns)
        first, limit = self.period
        checks.require(first < limit, f"since={self.since} is after until={self.until}")

    @property
    def period(self) -> tuple[float, float]:
        """The seconds from 1970 from which orders are kept, and before which."""
        first = row_filters.day_start(self.since, "since")
        last = row_filters.day_start(self.until, "until")
        return (
            -math.inf if first is None else first,
            math.inf if last is None else last + SECONDS_PER_DAY,
        )

    @property
    def has_period(self) -> bool:
        return self.since is not None or self.until is not None
