"""The greedy start, after algorithm 2 of Li et al. (2024)."""

import numpy as np

from rmfs_gpu._utils.checks import Floats, Ints


def greedy_fill(
    rng: np.random.Generator,
    free_slots: Ints,
    demand: Ints,
    partners: tuple[Ints, Floats],
    homes: tuple[Ints, Floats] | None,
) -> Ints:
    """New SKUs [pods, most free slots], -1 where empty, placed beside their best partners.

    SKUs go in order of their strongest tie. A copy joins its best partner that is in a pod with a
    free slot, or moves with that partner into a pod with two free slots, or else goes anywhere.

    Args:
        rng: Places the copies that are left over.
        free_slots: [pods].
        demand: [skus], the copies to place.
        partners: Each SKU's best partners, padded with -1, and their correlations; both [skus, k].
        homes: Likewise each SKU's best pods by what they store, or None.
    """
    skus = len(demand)
    option, value = partners
    if homes is not None:  # a pod p is the option skus + p
        option = np.hstack([option, np.where(homes[0] < 0, -1, skus + homes[0])])
        value = np.hstack([value, homes[1]])
    options = np.take_along_axis(option, np.argsort(-value, axis=1, kind="stable"), 1)
    free = free_slots.tolist()
    left = demand.tolist()
    contents: list[list[int]] = [[] for _ in free]
    pods_of: list[list[int]] = [[] for _ in left]
    pods_for_two = [pod for pod in np.argsort(free_slots, kind="stable").tolist() if free[pod] >= 2]

    def put(sku: int, pod: int) -> None:
        contents[pod].append(sku)
        pods_of[sku].append(pod)
        free[pod] -= 1
        left[sku] -= 1

    for sku in np.argsort(-value.max(1), kind="stable").tolist():
        for choice in options[sku].tolist():
            if choice < 0 or not left[sku]:
                break
            candidates = [choice - skus] if choice >= skus else pods_of[choice]
            for pod in candidates:
                if free[pod] and sku not in contents[pod]:
                    put(sku, pod)
                    break
            else:  # no candidate took it
                while pods_for_two and free[pods_for_two[-1]] < 2:
                    pods_for_two.pop()
                if choice < skus and left[choice] and pods_for_two:
                    put(sku, pods_for_two[-1])
                    put(choice, pods_for_two.pop())

    slots = np.full((len(free_slots), free_slots.max()), -1)
    taken = np.arange(slots.shape[1]) < (free_slots - free)[:, None]
    slots[taken] = [sku for held in contents for sku in held]
    return random_fill(rng, slots, free_slots, np.array(left))


def random_fill(rng: np.random.Generator, slots: Ints, free_slots: Ints, demand: Ints) -> Ints:
    """A copy of `slots` [pods, slots], with `demand` [skus] scattered over the empty ones.

    Only a pod's first `free_slots` [pods] may be filled.
    """
    empty = np.flatnonzero((slots < 0) & (np.arange(slots.shape[1]) < free_slots[:, None]))
    filled = slots.copy()
    chosen = rng.permutation(empty)[: demand.sum()]
    filled.flat[chosen] = np.repeat(np.arange(len(demand)), demand)
    return filled
