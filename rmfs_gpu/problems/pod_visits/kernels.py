"""The polish's arrays, handed to its CUDA kernels."""

from collections.abc import Mapping
from typing import Any

import jax.numpy as jnp
from jax import Array

from rmfs_gpu.backends.launcher import Kernel, Launcher
from rmfs_gpu.problems.cover_kernel import cover_arguments
from rmfs_gpu.problems.pod_visits.objective import OrderSets, Plan
from rmfs_gpu.problems.swap_kernels import swap_kernel


def visit_swaps(pods: int, width: int) -> Kernel:
    return swap_kernel("visit_swaps", pods, width)


def cost(launch: Launcher, orders: OrderSets, plan: Plan) -> Array:
    pods, width = plan.slots.shape
    written = launch(
        Kernel("pod_visits", pods, width),
        slots=plan.slots,
        visits=plan.visits,
        orders=_orders(orders),
        pods=pods,
        cost=(pods,),
    )
    return written["cost"].sum()


def swap_slots(
    launch: Launcher, orders: OrderSets, plan: Plan, swaps: Mapping[str, Any]
) -> tuple[Plan, dict[str, Array]]:
    """The plan afterwards, and all that the kernel writes, given the `swap_arguments`."""
    (pods, width), (skus, words) = plan.slots.shape, orders.wanted.shape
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
        row=(pods, width),
        any=(pods, words),
        several=(pods, words),
        shared=(pods, width),
        lines=(pods, width),
        count=(pods,),
    )
    return Plan(written["swaps.slots"], written.get("choice.visits")), written


def _orders(orders: OrderSets) -> dict[str, Any]:
    words, curve = orders.wanted.shape[1], orders.curve
    return {
        "wanted": orders.wanted,
        "weight": jnp.tile(orders.weight, words // len(orders.weight)),
        "curve": None if curve is None else curve.cost,
        "spacing": None if curve is None else curve.spacing,
        "words": words,
        "knots": 0 if curve is None else len(curve.cost),
    }
