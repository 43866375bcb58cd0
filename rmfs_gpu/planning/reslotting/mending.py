"""The fewest moves after which every rule holds and every new SKU has a slot."""

import dataclasses

import numpy as np

from rmfs_gpu._utils import checks
from rmfs_gpu._utils.checks import Ints
from rmfs_gpu._utils.errors import InputError
from rmfs_gpu.planning.reslotting.filling import Shelves
from rmfs_gpu.planning.reslotting.rules import Rules
from rmfs_gpu.problems.common.milp import Model

_MOST_SECONDS = 120.0
_REMEDY = "add empty slots to the stock, or leave such SKUs out with exclude= or fill=none"


def mended(rules: Rules, new: Ints, ordered: Ints, most_moves: int | None) -> Ints:
    """`new` lists a SKU once for each further slot that it needs. `ordered` is by SKU."""
    stored = rules.stock.slots
    if breach := rules.breach(np.where(rules.fixed, stored, -1)):
        raise InputError(f"pinned slots break a rule: {breach}")
    if len(new) > (empty := int(((stored < 0) & ~rules.fixed).sum())):
        raise InputError(
            f"too few empty slots: SKUs that lack one, such as "
            f"{rules.stock.skus[new[0]]!r}, need {len(new):,}, and the stock can give {empty:,}; "
            + _REMEDY
        )
    breach = rules.breach(stored)
    shelves = Shelves(rules, stored)
    homeless = [sku for sku in new if not (shelves.put(sku) or shelves.put(sku, True))]
    if breach is None and not homeless:
        return shelves.slots
    cause = breach or f"no empty slot suits {rules.described(homeless[0])}"
    if (slots := _fewest_moves(rules, new, ordered)) is None:
        raise InputError(f"the rules cannot all hold: {_conflict(rules, new)}. As it is, {cause}")
    moves = rules.moves(slots)
    checks.require(
        most_moves is None or moves <= most_moves,
        f"max_moves={most_moves} is too few: {cause}, and keeping every rule takes {moves:,} moves",
    )
    return slots


def _conflict(rules: Rules, new: Ints) -> str:
    loose = np.append(rules.stock.slots[~rules.fixed], new)
    loose = loose[loose >= 0]
    free = rules.size[~rules.fixed]
    kinds, first = np.unique(rules.fits[loose], axis=0, return_index=True)
    for kind, sku in zip(kinds, loose[first], strict=True):
        need = int((~rules.fits[loose][:, ~kind].any(1)).sum())
        room = int(kind[free].sum())
        if need > room:
            return (
                f"of the slots that {rules.described(sku)} takes, the SKUs need {need:,}, and "
                f"the stock can give {room:,}"
            )
    together = dataclasses.replace(rules, foes=0 * rules.foes, group=0 * rules.group)
    if not rules.foes.any() or _fewest_moves(together, new, np.ones_like(rules.foes)) is None:
        return "there are too few slots of the SKUs' sizes"
    others = ["slot sizes"] * bool(rules.size.any())
    others += ["pinned slots"] * bool((rules.fixed & rules.stock.exists).any())
    beside = f", with these {' and '.join(others)}" if others else ""
    return f"there are too few pods to keep {' and '.join(rules.group_names)} apart{beside}"


def _fewest_moves(rules: Rules, new: Ints, ordered: Ints) -> Ints | None:
    """SKUs of one size and group are alike, so the model only counts them in each compartment."""
    stored = rules.stock.slots
    free = ~rules.fixed
    traits = np.column_stack([rules.fits, rules.group])
    _, example, kind = np.unique(traits, axis=0, return_index=True, return_inverse=True)
    numbers, place, room = np.unique(
        rules.compartment[free], return_inverse=True, return_counts=True
    )
    held = stored[free]
    now = np.zeros((len(numbers), len(example)), np.int64)
    np.add.at(now, (place[held >= 0], kind[held[held >= 0]]), 1)
    totals = now.sum(0) + np.bincount(kind[new], minlength=len(example))
    if (counts := _counts(rules, numbers, room, example, now, totals)) is None:
        return None

    # Of those in a compartment, SKUs with no orders are the last to leave.
    waiting: list[list[int]] = [new[kind[new] == one].tolist() for one in range(len(example))]
    for at in np.argsort(ordered[held] > 0, kind="stable"):
        if (sku := held[at]) >= 0 and counts[place[at], kind[sku]]:
            counts[place[at], kind[sku]] -= 1
        elif sku >= 0:
            waiting[kind[sku]].append(sku)
            held[at] = -1
    for at in np.flatnonzero(held < 0):
        for one in np.flatnonzero(counts[place[at]])[:1]:
            held[at] = waiting[one].pop()
            counts[place[at], one] -= 1
    slots = stored.copy()
    slots[free] = held
    return slots


def _counts(
    rules: Rules, compartments: Ints, room: Ints, example: Ints, now: Ints, totals: Ints
) -> Ints | None:
    """[compartments, kinds] of SKU, as near to `now` as the rules allow."""
    pod, size = np.divmod(compartments, len(rules.size_names))
    pinned = np.where(rules.fixed, rules.stock.slots, -1)
    barred = np.bitwise_or.reduce(rules.foes[pinned], axis=1)[pod, None] & rules.group[example]
    most = room[:, None] * (rules.fits[example][:, size].T & (barred == 0))
    model = Model(maximise=False)
    count = model.variables(now.shape, upper=most)
    leaving = model.variables(now.shape, 1, now)
    kept = model.rows(now.shape, least=now)
    model.add(kept, count)
    model.add(kept, leaving)
    model.add(model.rows(len(room), most=room)[:, None], count)
    model.add(model.rows(len(totals), totals, totals), count)
    bits = 1 << np.arange(len(rules.group_names))
    admitted = model.variables((len(pinned), len(bits)))
    for one, bit in np.argwhere(rules.group[example][:, None] == bits):
        model.at_most(count[:, one], admitted[pod, bit], most[:, one])
        for foe in np.flatnonzero(rules.foes[example[one]] & bits):
            model.add(model.rows(len(pinned), most=1)[:, None], admitted[:, [bit, foe]])
    solver = model.highs()
    solver.setOptionValue("time_limit", _MOST_SECONDS)
    solver.run()
    if "nfeasible" in solver.modelStatusToString(solver.getModelStatus()):
        return None
    checks.require(
        solver.getSolution().value_valid,
        f"no way to keep every rule was found in {_MOST_SECONDS:.0f} s; relax apart or the sizes",
    )
    counts: Ints = np.rint(solver.getSolution().col_value).astype(np.int64)[count]
    return counts
