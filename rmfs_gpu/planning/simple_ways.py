"""Simple ways to store, which a plan has to beat, and how they keep any rules."""

from collections.abc import Mapping

import numpy as np

from rmfs_gpu._utils.checks import Floats, Ints
from rmfs_gpu.problems.storage.filling import lightened, topped_up
from rmfs_gpu.problems.storage.rules import Rules
from rmfs_gpu.warehouse.slots import copies_in, copy_numbers, share_slots


def simple_plans(demand: Ints, copies: Ints, shape: tuple[int, int], seed: int) -> dict[str, Ints]:
    """Slots [pods, slots] for each simple way, by name. SKUs must be numbered in code order.

    A ranking is laid out once for all SKUs, then again for those with a second slot, and so on,
    since copies that stood side by side in one pod would be wasted.

    Args:
        demand: [skus] orders for each SKU.
        copies: [skus] slots for each SKU.
        shape: The pods, and the slots in each.
        seed: For the random way, and for ties in demand.
    """
    sku = np.repeat(np.arange(len(copies)), copies)
    copy_number = copy_numbers(sku, np.arange(len(sku)))
    rng = np.random.default_rng([seed, 2])  # not the stream that may have generated the log
    shuffled = rng.permutation(len(sku))
    tie_break = rng.permutation(len(copies))  # or the sales rank would be partly the code order
    rankings = {
        "random": shuffled,
        "sales_rank": np.lexsort((tie_break[sku], -demand[sku], copy_number)),
        "sku_code": np.lexsort((sku, copy_number)),
    }
    empty = np.full(shape[0] * shape[1] - len(sku), -1)
    return {
        name: np.append(sku[ranking], empty).reshape(shape) for name, ranking in rankings.items()
    }


def fitted_slot_sizes(needed: Mapping[str, int], width: int) -> list[str]:
    """The sizes of a pod's `width` slots, in proportion to the slots `needed` of each size."""
    counts = share_slots(np.array(list(needed.values())), width)
    return [name for name, count in zip(needed, counts, strict=True) for _ in range(count)]


def shelved(rules: Rules, ranking: Ints, least: Ints, demand: Floats | Ints) -> Ints | None:
    """Slots [pods, slots] that keep the `rules` of an empty stock, or None if none were found.

    Args:
        rules: With no SKU stored.
        ranking: SKUs, once for each of their slots, in the sequence in which to lay them out.
        least: [skus] the slots that each must get. Further ones give way to the rules.
        demand: [skus], by which slots that are left over are shared.
    """
    copy_number = copy_numbers(ranking, np.argsort(ranking, kind="stable"))
    for skus in ranking, ranking[copy_number < least[ranking]]:
        slots = _laid_out(rules, skus)
        has_all = (copies_in(slots, len(least)) >= least).all()
        if has_all and (light := lightened(rules, slots)) is not None:
            return topped_up(rules, light, np.asarray(demand, float))
    return None


def _laid_out(rules: Rules, skus: Ints) -> Ints:
    """Group by group, each kind of SKU takes the first slots that suit it, as far as they go."""
    slots = rules.stock.slots.copy()
    takes_any = rules.fits[skus].all(1)
    group = np.where(rules.group[skus] == 0, np.iinfo(np.int64).max, rules.group[skus])
    kinds = np.column_stack([group, takes_any, rules.fits[skus]])
    _, kind = np.unique(kinds, axis=0, return_inverse=True)
    for number in range(kind.max() + 1):
        alike = skus[kind == number]
        present = np.bitwise_or.reduce(rules.group[slots], axis=1, keepdims=True)
        suits = (
            (slots < 0) & rules.fits[alike[0], rules.size] & (present & rules.foes[alike[0]] == 0)
        )
        free = np.flatnonzero(suits)[: len(alike)]
        slots.flat[free] = alike[: len(free)]
    return slots
