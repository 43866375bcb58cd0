"""`greedy_cover`, as one CUDA kernel."""

import jax.numpy as jnp
from jax import Array

from rmfs_gpu.backends.launcher import Kernel, Launcher
from rmfs_gpu.problems.common.order_sets import greedy_cover

WIDEST = 63  # slots in a pod; pod_cover.cu counts an order's lines in six bits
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
    words_padded = padded.shape[1]
    written = launch(
        Kernel("pod_cover", words, width),
        slots=slots,
        orders={"wanted": padded, "words": words_padded},
        choice={
            "visits": (pods, words_padded),
            "open": padded.shape,
            "last_cell": (skus,),
            "earlier_cell": (slots.size,),
            "best_offer": (words_padded, pods),
        },
        pods=pods,
        blank=skus - 1,
    )
    return written["choice.visits"][:, :words]
