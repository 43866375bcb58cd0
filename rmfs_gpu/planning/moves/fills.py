"""Which SKUs get the empty slots, under the user's limits."""

import dataclasses
from collections.abc import Sequence

import numpy as np

from rmfs_gpu._utils import checks
from rmfs_gpu._utils.checks import Floats, Ints, Sparse
from rmfs_gpu.planning.evidence import visit_counts
from rmfs_gpu.planning.moves.mending import mended
from rmfs_gpu.planning.moves.receipts import PutAway
from rmfs_gpu.problems.storage.filling import topped_up, without_surplus
from rmfs_gpu.problems.storage.rules import Rules
from rmfs_gpu.warehouse.slots import copies_in

FILLS = ("all", "new", "none")


@dataclasses.dataclass(frozen=True)
class MoveLimits:
    """The options of these names in `rmfs plan`, checked."""

    max_moves: int | None = None
    max_pod_moves: int | None = None
    fill: str = "all"
    move_unordered: bool = False

    def __post_init__(self) -> None:
        for name in "max_moves", "max_pod_moves":
            if getattr(self, name) is not None:
                checks.whole_number(name, getattr(self, name), 0)
        checks.one_of("fill", self.fill, FILLS)
        checks.flag("move_unordered", self.move_unordered)


@dataclasses.dataclass(frozen=True)
class Fills:
    """What goes into the empty slots of the stock in `rules`."""

    rules: Rules
    limits: MoveLimits
    set_slots: Ints  # [skus] that the user has set, or 0 where demand decides
    delivery: PutAway | None = None  # which alone is put into empty slots, if there is one
    retired: Sequence[int] = ()  # SKUs that no longer sell, and get no slot
    most_copies: Ints | None = None  # [skus] beyond which no spare slot is given

    @property
    def least_copies(self) -> Ints:
        """[skus] the slots that each SKU must have."""
        if self.delivery:
            return copies_in(self.delivery.slots, len(self.set_slots))
        copies = copies_in(self.rules.stock.slots, len(self.set_slots))
        if self.limits.fill == "none":
            return copies
        least: Ints = np.maximum(copies, self.set_slots.clip(1))
        least[list(self.retired)] = 0
        return least

    @property
    def lacking(self) -> Ints:
        """Lists a SKU once for each further slot that it must get."""
        copies = copies_in(self.rules.stock.slots, len(self.set_slots))
        return np.repeat(np.arange(len(copies)), self.least_copies - copies)

    def mended(self, lines: Sparse, notices: list[str]) -> Ints:
        """The stock with every rule kept and every slot that is due, after the fewest moves."""
        stock = self.rules.stock
        copies = copies_in(stock.slots, len(stock.skus))
        if self.delivery and not self.rules.breach(self.delivery.slots):
            return self.delivery.slots
        slots = mended(
            self.rules, self.lacking, visit_counts(lines), self.limits.max_moves, notices
        )
        if breach := self.rules.breach(stock.slots):
            notices.append(f"the stock breaks a rule, which the first task mends: {breach}")
        treatment = "are left out" if self.limits.fill == "none" else "get a slot"
        unordered = (copies > 0) & (visit_counts(lines) == 0)
        above_set_slots = (self.set_slots > 0) & (copies > self.set_slots)
        retired = np.isin(np.arange(len(copies)), self.retired)
        cases = {
            f"are not in stock, and {treatment}": (copies == 0) & ~retired,
            "no longer sell and have no units, and go without a slot": retired,
            "have no orders, and keep a slot": unordered,
            "keep more slots than are set for them": above_set_slots,
        }
        for what, skus in cases.items():
            if skus.any():
                example = stock.skus[skus.argmax()]
                notices.append(f"SKUs that {what}: {skus.sum():,}, such as {example!r}")
        return slots

    def filled(self, slots: Ints, demand: Floats | Ints) -> Ints:
        """Further copies that `slots` has already stay where they are, if demand still says so."""
        if self.limits.fill != "all":
            return slots
        rules = self.rules
        shared_anew = self.topped_up(without_surplus(rules, slots, self.least_copies), demand)
        copies_due = copies_in(shared_anew, len(demand))
        return self.topped_up(without_surplus(rules, slots, copies_due), demand)

    def topped_up(self, slots: Ints, demand: Floats | Ints) -> Ints:
        """A chain that is not worth making leaves empty the slot that it would have used."""
        if self.limits.fill != "all":
            return slots
        claims = np.where(self.set_slots == 0, demand, 0.0)
        return topped_up(self.rules, slots, claims, self.most_copies)
