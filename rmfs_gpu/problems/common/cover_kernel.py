"""`greedy_cover`, as one CUDA kernel."""

from typing import Any

import jax.numpy as jnp
from jax import Array

from rmfs_gpu.backends.launcher import Kernel, Launcher
from rmfs_gpu.problems.common.order_sets import greedy_cover

WIDEST = 63  # these two are as in pod_choice.cuh
_TILE = 8


def cover(launch: Launcher | None, wanted: Array, slots: Array) -> Array:
    """By the kernel if there is a `launch`. The last row of `wanted` is empty."""
    (pods, width) = slots.shape
    (skus, words) = wanted.shape
    if launch is None or width > WIDEST:
        return greedy_cover(wanted, slots)
    padded = jnp.pad(wanted, ((0, 0), (0, -words % _TILE)))
    unweighted = {"weight": None, "curve": None, "spacing": None, "knots": 0}
    unneeded = {"first_visits": None, "needs": None, "strays": None}
    written = launch(
        Kernel("pod_cover", words, width),
        slots=slots,
        orders={"wanted": padded, "words": padded.shape[1], **unweighted},
        choice=cover_arguments(padded, slots) | unneeded,
        pods=pods,
        blank=skus - 1,
    )
    return written["choice.visits"][:, :words]


def cover_arguments(wanted: Array, slots: Array) -> dict[str, Any]:
    """What `choose_pods` writes of a `PodChoice`."""
    pods = len(slots)
    (skus, words) = wanted.shape
    return {
        "visits": (pods, words),
        "open": (skus, words),
        "last_cell": (skus,),
        "earlier_cell": (slots.size,),
        "best_offer": (words, pods),
    }
