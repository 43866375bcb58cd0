"""The fewest moves after which every rule holds and every new SKU has a slot.

Here, as in `Rules`, a group is a category of SKUs.
"""

import dataclasses

import numpy as np

from rmfs_gpu._utils import checks
from rmfs_gpu._utils.checks import Ints
from rmfs_gpu._utils.errors import InputError
from rmfs_gpu._utils.plurals import counted
from rmfs_gpu.planning.moves.mending_model import MendingModel
from rmfs_gpu.problems.storage.filling import SlotFiller, lightened
from rmfs_gpu.problems.storage.rules import Rules

_REMEDY = "add empty slots to the stock, or leave such SKUs out with exclude= or fill=none"


def mended(
    rules: Rules, new: Ints, ordered: Ints, most_moves: int | None, notices: list[str]
) -> Ints:
    """Slots [pods, slots] that keep every rule. Raises `InputError`, with the cause, if none do.

    Args:
        rules: With the stock as it stands.
        new: Lists a SKU once for each further slot that it needs.
        ordered: [skus] orders for each SKU. Those with none are the last to be moved.
        most_moves: The cap on moves, if there is one.
        notices: Gains a line if there was no time to prove that the moves are the fewest.
    """
    stored = rules.stock.slots
    if breach := rules.breach(np.where(rules.fixed, stored, -1)):
        raise InputError(f"pinned slots break a rule: {breach}")
    empty = int(((stored < 0) & ~rules.fixed).sum())
    if len(new) > empty:
        raise InputError(
            f"too few empty slots: SKUs that lack one, such as "
            f"{rules.stock.skus[new[0]]!r}, need {len(new):,}, and the stock can give {empty:,}; "
            + _REMEDY
        )
    breach = rules.breach(stored)
    filler = SlotFiller(rules, stored)
    unplaced = []
    for sku in new:
        if not (filler.put(sku) or filler.put(sku, twice_in_a_pod=True)):
            unplaced.append(sku)
    if breach is None and not unplaced:
        return filler.slots
    cause = breach or f"no empty slot suits {rules.described(unplaced[0])}"
    found = _fewest_moves(rules, new, ordered)
    if found is None:
        raise InputError(f"the rules cannot all hold: {_conflict(rules, new)}. As it is, {cause}")
    placed, proven = found
    slots = lightened(rules, placed)
    if slots is None:
        raise InputError(
            f"no way was found to keep every pod within max_pod_weight. As it is, {cause}"
        )
    moves = rules.moves(slots)
    takes = f"keeping every rule takes {counted(moves, 'move')}"
    if not proven:
        takes += ", the fewest found in the time; a longer time_limit may find fewer"
        notices.append(takes)
    checks.require(
        most_moves is None or moves <= most_moves,
        f"max_moves={most_moves} is too few: {cause}, and {takes}",
    )
    return slots


def _conflict(rules: Rules, new: Ints) -> str:
    """Why the rules cannot all hold, in words."""
    movable = np.append(rules.stock.slots[~rules.fixed], new)
    movable = movable[movable >= 0]
    free_sizes = rules.size[~rules.fixed]
    size_sets, first = np.unique(rules.fits[movable], axis=0, return_index=True)
    for sizes, sku in zip(size_sets, movable[first], strict=True):
        fits_other_size = rules.fits[movable][:, ~sizes].any(1)
        need = int((~fits_other_size).sum())
        capacity = int(sizes[free_sizes].sum())
        if need > capacity:
            return (
                f"of the slots that {rules.described(sku)} takes, the SKUs need {need:,}, and "
                f"the stock can give {capacity:,}"
            )
    no_groups = dataclasses.replace(
        rules, foes=np.zeros_like(rules.foes), group=np.zeros_like(rules.group)
    )
    if not rules.foes.any() or _fewest_moves(no_groups, new, np.ones_like(rules.foes)) is None:
        return "there are too few slots of the SKUs' sizes"
    others = []
    if rules.size.any():
        others.append("slot sizes")
    if (rules.fixed & rules.stock.exists).any():
        others.append("pinned slots")
    beside = f", with these {' and '.join(others)}" if others else ""
    return f"there are too few pods to keep {' and '.join(rules.group_names)} apart{beside}"


def _fewest_moves(rules: Rules, new: Ints, ordered: Ints) -> tuple[Ints, bool] | None:
    """Slots [pods, slots], and whether they are proven to take the fewest moves.

    SKUs of one size and group are alike, so the model only counts them in each compartment.
    """
    stored = rules.stock.slots
    free = ~rules.fixed
    traits = np.column_stack([rules.fits, rules.group])
    _, example, kind = np.unique(traits, axis=0, return_index=True, return_inverse=True)
    compartments, compartment, capacity = np.unique(
        rules.compartment[free], return_inverse=True, return_counts=True
    )
    held = stored[free]
    kinds = len(example)
    now = np.zeros((len(compartments), kinds), np.int64)
    np.add.at(now, (compartment[held >= 0], kind[held[held >= 0]]), 1)
    totals = now.sum(0) + np.bincount(kind[new], minlength=kinds)
    found = MendingModel(rules, compartments, capacity, example, now, totals).solve()
    if found is None:
        return None
    counts, proven = found

    # Of those in a compartment, SKUs with no orders are the last to leave.
    waiting: list[list[int]] = [new[kind[new] == number].tolist() for number in range(kinds)]
    for at in np.argsort(ordered[held] > 0, kind="stable"):
        sku = held[at]
        if sku < 0:
            continue
        if counts[compartment[at], kind[sku]]:
            counts[compartment[at], kind[sku]] -= 1
        else:
            waiting[kind[sku]].append(sku)
            held[at] = -1
    for at in np.flatnonzero(held < 0):
        kinds_due = np.flatnonzero(counts[compartment[at]])
        if len(kinds_due):
            held[at] = waiting[kinds_due[0]].pop()
            counts[compartment[at], kinds_due[0]] -= 1
    slots = stored.copy()
    slots[free] = held
    return slots, proven
