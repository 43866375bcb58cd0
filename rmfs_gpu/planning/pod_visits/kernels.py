"""The polish's arrays, handed to its CUDA kernels."""

from collections.abc import Mapping
from typing import Any

import jax.numpy as jnp
from jax import Array

from rmfs_gpu.backends.launcher import Kernel, Launcher
from rmfs_gpu.planning.pod_visits.objective import OrderSets, Slotting
from rmfs_gpu.problems.common.cover_kernel import cover_arguments
from rmfs_gpu.problems.common.swap_kernels import swap_kernel


def visit_swaps(pods: int, width: int) -> Kernel:
    """The kernel that makes the polish's swaps, for so many pods of `width` slots."""
    return swap_kernel("visit_swaps", pods, width)


def cost(launch: Launcher, orders: OrderSets, plan: Slotting) -> Array:
    """`orders.cost(plan)`, computed by a kernel."""
    pods, width = plan.slots.shape
    written = launch(
        Kernel("pod_visits", pods, width),
        slots=plan.slots,
        visits=plan.visits,
        orders=_orders(orders),
        pod_weight=orders.pod_weight,
        pods=pods,
        cost=(pods,),
    )
    return written["cost"].sum()


def swap_slots(
    launch: Launcher, orders: OrderSets, plan: Slotting, swaps: Mapping[str, Any]
) -> tuple[Slotting, dict[str, Array]]:
    """The plan afterwards, and all that the kernel writes, given the `swap_arguments`."""
    pods, width = plan.slots.shape
    skus, words = orders.wanted.shape
    choice = None
    if plan.visits is not None:
        choice = cover_arguments(orders.wanted, plan.slots) | {
            "first_visits": plan.visits,
            "needs": (pods * width, words),
            "strays": (skus, words),
        }
    written = launch(
        visit_swaps(pods, width),
        swaps=swaps,
        orders=_orders(orders),
        choice=choice,
        pod_weight=orders.pod_weight,
        row=(pods, width),
        any=(pods, words),
        several=(pods, words),
        shared=(pods, width),
        lines=(pods, width),
        count=(pods,),
    )
    return Slotting(written["swaps.slots"], written.get("choice.visits")), written


def _orders(orders: OrderSets) -> dict[str, Any]:
    words = orders.wanted.shape[1]
    curve = orders.curve
    return {
        "wanted": orders.wanted,
        "weight": jnp.tile(orders.weight, words // len(orders.weight)),
        "curve": None if curve is None else curve.cost,
        "spacing": None if curve is None else curve.spacing,
        "words": words,
        "knots": 0 if curve is None else len(curve.cost),
    }
