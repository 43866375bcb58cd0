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
    """Slots [pods, most room], -1 where empty, from each SKU's best partners and best stored pods.

    SKUs go in order of their strongest tie. A copy joins the pod of its best partner that has
    room, or moves into a pod with two free slots together with that partner, or else goes anywhere.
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
    places: list[list[int]] = [[] for _ in left]
    roomy = [pod for pod in np.argsort(free_slots, kind="stable").tolist() if free[pod] >= 2]

    def put(sku: int, pod: int) -> None:
        contents[pod].append(sku)
        places[sku].append(pod)
        free[pod] -= 1
        left[sku] -= 1

    for sku in np.argsort(-value.max(1), kind="stable").tolist():
        for choice in options[sku].tolist():
            if choice < 0 or not left[sku]:
                break
            for pod in [choice - skus] if choice >= skus else places[choice]:
                if free[pod] and sku not in contents[pod]:
                    put(sku, pod)
                    break
            else:
                while roomy and free[roomy[-1]] < 2:
                    roomy.pop()
                if choice < skus and left[choice] and roomy:
                    put(sku, roomy[-1])
                    put(choice, roomy.pop())

    slots = np.full((len(free_slots), free_slots.max()), -1)
    taken = np.arange(slots.shape[1]) < (free_slots - free)[:, None]
    slots[taken] = [sku for held in contents for sku in held]
    return random_fill(rng, slots, free_slots, np.array(left))


def random_fill(rng: np.random.Generator, slots: Ints, free_slots: Ints, demand: Ints) -> Ints:
    """`slots`, with the demand scattered over the empty ones among each pod's first `free_slots`."""
    empty = np.flatnonzero((slots < 0) & (np.arange(slots.shape[1]) < free_slots[:, None]))
    filled = slots.copy()
    filled.flat[rng.permutation(empty)[: demand.sum()]] = np.repeat(np.arange(len(demand)), demand)
    return filled
