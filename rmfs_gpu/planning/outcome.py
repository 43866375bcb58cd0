"""All that `rmfs plan` has found, from which its files and its report are made."""

import dataclasses
from typing import Any

import polars as pl

from rmfs_gpu.checks import Ints, Sparse
from rmfs_gpu.planning.affinity import Recipe
from rmfs_gpu.planning.evidence import LABELS, Evidence
from rmfs_gpu.warehouse.floor import Floor
from rmfs_gpu.warehouse.stock import Stock


@dataclasses.dataclass(frozen=True)
class Outcome:
    stock: Stock  # the written plan
    floor: Floor | None  # None if it is not known where today's pods stand
    location: Ints | None  # [pods]
    visits: Sparse  # [orders, pods] of the written plan, on all orders
    recipe: Recipe
    evidence: Evidence
    moves: pl.DataFrame | None = None  # the rows of `moves.csv`, if there was a stock to move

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
        more = "fewer" if comparison.gain >= 0 else "more"
        change = f"{abs(comparison.gain):.1%} {more} pod visits than"
        if self.moves is None:
            return f"{change} the best simple way to store ({LABELS[comparison.best_simple]})."
        nouns = {"slot_moves": "slot move", "pod_moves": "pod move", "fills": "filled slot"}
        counts = [(nouns[kind], count) for kind, count in self.work.items() if count]
        work = ", ".join(f"{count:,} {noun}{'s' * (count > 1)}" for noun, count in counts)
        baseline = "today" if comparison.best_simple == "current" else "random storage"
        moving = self.work["slot_moves"] or self.work["pod_moves"]
        gain = f"{work}: {change} {baseline}." if work else ""
        return gain if moving else f"No move is worth making. {gain}".strip()

    @property
    def caveats(self) -> list[str]:
        """Which plan the figures belong to, and which orders."""
        found, orders = self.evidence.comparison, self.visits.shape[0]
        newest = f"the newest {found.replayed_orders:,} orders"
        said = [
            f"The figures are for a plan made from the oldest {found.planning_orders:,} orders, "
            f"replayed on {newest}."
            if found.held_out
            else f"The figures are for the written plan, replayed on {newest}."
        ]
        if found.saving.low is not None:
            interval = f"{found.saving.low:.1%} to {found.saving.high:.1%}"
            said.append(f"The saving's 95% interval is {interval}.")
        if found.unseen_sku_lines or (found.held_out and self.moves is None):
            unknown = "the plan never saw" if self.moves is None else "is not in stock today"
            said.append(
                f"{found.unseen_sku_lines:,} of those {found.replayed_lines:,} "
                f"{'held-out ' * found.held_out}lines name a SKU that {unknown}, and are left out "
                "of every row."
            )
        if found.held_out:
            return [*said, f"The written plan carries on from it with all {orders:,} orders."]
        return [*said, "None was held out, so new orders will gain less."]
