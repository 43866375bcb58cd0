"""`greedy_cover`, as one CUDA kernel."""

from typing import Any

import jax.numpy as jnp
from jax import Array

from rmfs_gpu.backends.launcher import Kernel, Launcher
from rmfs_gpu.problems.common.order_sets import greedy_cover

WIDEST = 63  # slots in a pod; pod_choice.cuh counts an order's lines in six bits
_TILE = 8  # words of orders that the kernel may take at a time: the larger `TILE` in common.cuh


def cover(launch: Launcher | None, wanted: Array, slots: Array) -> Array:
    """The orders [pods, words] that fetch each pod, as `greedy_cover` chooses them.

    Args:
        launch: Runs the kernel. With None, or pods wider than `WIDEST`, array code runs.
        wanted: [skus + 1, words], the orders for each SKU. The last row is empty.
        slots: [pods, slots], with each SKU at most once in a pod.
    """
    pods, width = slots.shape
    skus, words = wanted.shape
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
    """The shapes of what `choose_pods` writes of a `PodChoice`, for the arrays of `cover`."""
    pods = len(slots)
    skus, words = wanted.shape
    return {
        "visits": (pods, words),
        "open": (skus, words),
        "last_cell": (skus,),
        "earlier_cell": (slots.size,),
        "best_offer": (words, pods),
    }
