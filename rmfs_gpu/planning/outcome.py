"""All that `rmfs plan` has found, from which its files and its report are made."""

import dataclasses
from typing import Any

import polars as pl

from rmfs_gpu._utils.checks import Ints, Sparse
from rmfs_gpu._utils.plurals import counted
from rmfs_gpu.planning.affinity import ObjectiveSettings
from rmfs_gpu.planning.evidence import LABELS, Evidence
from rmfs_gpu.warehouse.floor import Floor
from rmfs_gpu.warehouse.stock import Stock

_NOUNS = {"slot_moves": "slot move", "pod_moves": "pod move", "fills": "filled slot"}


@dataclasses.dataclass(frozen=True)
class Outcome:
    stock: Stock  # the written plan
    floor: Floor | None  # None if it is not known where today's pods stand
    location: Ints | None  # [pods]
    visits: Sparse  # [orders, pods] of the written plan, on all orders
    settings: ObjectiveSettings
    evidence: Evidence
    moves: pl.DataFrame | None = None  # the rows of `moves.csv`, if there was a stock to move
    barred: bool = False  # the cap allows no swap, so it is not known whether one would pay

    @property
    def work(self) -> dict[str, int]:
        """What `moves` asks for."""
        actions: list[Any] = [] if self.moves is None else self.moves["action"].to_list()
        return {
            "slot_moves": actions.count("move") + actions.count("put back"),
            "pod_moves": actions.count("move pod") + actions.count("put pod back"),
            "fills": actions.count("fill"),
        }

    @property
    def headline(self) -> str:
        comparison = self.evidence.comparison
        change = _change(comparison.gain, "pod visits")
        if self.moves is None:
            return f"{change} than the best simple way to store ({LABELS[comparison.best_simple]})."
        work = self.work
        labour = ", ".join(counted(count, _NOUNS[kind]) for kind, count in work.items() if count)
        changes = [change] * bool(work["slot_moves"] or work["fills"])
        before, after = (comparison.traffic[way].travel for way in (comparison.best_simple, "plan"))
        if work["pod_moves"] and before and after and before.robot_metres_per_order:
            saving = 1 - after.robot_metres_per_order / before.robot_metres_per_order
            changes.append(_change(saving, "robot metres"))
        baseline = "today" if comparison.best_simple == "current" else "random storage"
        gain = f"{labour}: {' and '.join(changes or [change])} than {baseline}." if labour else ""
        moving = work["slot_moves"] or work["pod_moves"]
        verdict = "The cap allows no swap." if self.barred else "No move is worth making."
        return gain if moving else f"{verdict} {gain}".strip()

    @property
    def caveats(self) -> list[str]:
        """Which plan the figures belong to, and which orders."""
        found = self.evidence.comparison
        orders = self.visits.shape[0]
        newest = f"the newest {counted(found.replayed_orders, 'order')}"
        oldest = f"the oldest {counted(found.planning_orders, 'order')}"
        said = [
            f"The figures are for a plan made from {oldest}, replayed on {newest}."
            if found.held_out
            else f"The figures are for the written plan, replayed on {newest}."
        ]
        if found.saving.low != found.saving.high:
            interval = f"{found.saving.low:.1%} to {found.saving.high:.1%}"
            said.append(f"The saving's 95% interval is {interval}.")
        if found.unseen_sku_lines:
            unknown = "the plan never saw" if self.moves is None else "is not in stock today"
            said.append(
                f"{found.unseen_sku_lines:,} of those {found.replayed_lines:,} "
                f"{'held-out ' * found.held_out}lines name a SKU that {unknown}, and are left out "
                "of every row."
            )
        if found.held_out:
            return [*said, f"The written plan carries on from it with all {orders:,} orders."]
        return [*said, "None was held out, so new orders will gain less."]


def _change(saving: float, what: str) -> str:
    return f"{abs(saving):.1%} {'fewer' if saving >= 0 else 'more'} {what}"
