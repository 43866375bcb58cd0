"""Random instances after section V-A of Li et al. (2024)."""

import numpy as np

from rmfs_gpu._utils import checks
from rmfs_gpu._utils.checks import Floats, Ints
from rmfs_gpu._utils.memory import require_memory

_BYTES_A_PAIR = 8  # two float32 matrices at a time
_BYTES_A_SLOT = 32  # about four int64 arrays at a time


def generate(
    skus: int,
    pods: int,
    slots_per_pod: int,
    empty_share: float,
    most_empty: int | None,
    correlations: str,
    seed: int,
) -> tuple[Floats, Ints, Ints]:
    """The correlation [skus, skus], the stock [pods, slots] and the demand [skus].

    The warehouse holds every SKU, and then random slots are emptied, whose SKUs become the
    demand. The arguments are those of `Replenishment.generate`.
    """
    for name, count in ("skus", skus), ("pods", pods), ("slots_per_pod", slots_per_pod):
        checks.whole_number(name, count, 1)
    checks.whole_number("seed", seed, 0)
    checks.one_of("correlations", correlations, ("uniform", "mean_of_two"))
    checks.number("empty_share", empty_share, 0, 1)
    slots = pods * slots_per_pod
    checks.require(skus <= slots, f"too few slots: {skus} SKUs do not fit in {slots}")
    memory = _BYTES_A_PAIR * skus**2 + _BYTES_A_SLOT * slots
    require_memory(memory, f"an instance of {skus:,} SKUs in {slots:,} slots")
    empty = int(empty_share * slots)
    if most_empty is not None:
        checks.whole_number("most_empty", most_empty, 0)
        if empty_share != 1:
            empty = min(empty, most_empty)

    rng = np.random.default_rng(seed)
    correlation = _correlation(rng, skus, correlations)
    full = rng.integers(skus, size=slots)
    full[rng.permutation(slots)[:skus]] = np.arange(skus)
    emptied = rng.permutation(slots) < empty
    stock = np.where(emptied, -1, full).reshape(pods, slots_per_pod)
    return correlation, stock, np.bincount(full[emptied], minlength=skus)


def _correlation(rng: np.random.Generator, skus: int, kind: str) -> Floats:
    """Both kinds use the same draws, so that a seed gives both the same stock and demand."""
    drawn = rng.random((skus, skus), np.float32)
    if kind == "uniform":
        drawn = np.triu(drawn, 1)
    else:
        drawn /= 2
        np.fill_diagonal(drawn, 0)
    return drawn + drawn.T
