"""The arrays of the search for fewest pod visits (the polish), handed to its CUDA kernels."""

from typing import Any, NamedTuple

from jax import Array

from rmfs_gpu.backends.launcher import Kernel, Launcher
from rmfs_gpu.problems.common.swap_kernels import pairing_shapes
from rmfs_gpu.problems.storage.limits import SlotLimits
from rmfs_gpu.problems.storage.objective import Loads, OrderLists

_SLOTS_A_WARP = 24  # where pods are wide, so that their few pairs still get a team of blocks
# Each warp has a mark for every order, so a long log of short orders gets fewer warps.
_MARKS_A_LINE = 32
_FREE_MARKS = 2**24
_NOTES = 5  # arrays of a `Pair` in list_rounds.cuh


class Sizes(NamedTuple):
    """The whole numbers that the kernels are given."""

    orders: int
    widest: int  # slots of a pod
    usual_lines: int  # a pair of pods with more is tried the less often


def polish_kernel(choice: bool, warps: int = 1) -> Kernel:
    """The kernel for orders that have a `choice` of pods, or none."""
    return Kernel("copy_swaps" if choice else "visit_swaps", warps)


def list_swaps(lists: OrderLists, orders: int) -> Kernel:
    """The kernel for these lists. A warp takes a pair of pods, and two thirds of them pair up."""
    busy = max((len(lists.first_slot) - 1) // 3 + 1, len(lists.sku) // _SLOTS_A_WARP)
    most = max(_MARKS_A_LINE * len(lists.by_sku), _FREE_MARKS) // orders
    return polish_kernel(lists.choice is not None, max(min(busy, most), 1))


def swap_loads(
    launch: Launcher,
    lists: OrderLists,
    limits: SlotLimits | None,
    loads: Loads,
    sizes: Sizes,
    **search: Any,
) -> Loads:
    """`loads` after rounds of swaps. `search` has the kernel's further arguments."""
    kernel = list_swaps(lists, sizes.orders)
    largest = launch.grid(kernel, 1)
    warps = largest.team_blocks * largest.block_warps
    pods = len(lists.first_slot) - 1
    skus = len(lists.first_load) - 2
    slots = lists.sku.shape
    lines = lists.by_sku.shape
    choice = lists.choice and lists.choice | {
        "first_choice": loads.choice,
        **dict.fromkeys(("choice", "lines", "serving"), lines),
        **dict.fromkeys(("offer", "visits"), (warps, pods)),
        "served": (*slots, 4),
        "holder": slots,
        "first_holder": (skus,),
        "mix": (pods,),
        "line_of": (warps, skus + 1),
    }
    curve = lists.curve and lists.curve._asdict() | {
        "pod_weight": lists.pod_weight,
        "knots": len(lists.curve.cost),
    }
    shelves = {"first_slot": lists.first_slot, "first_load": lists.first_load, "sku": lists.sku}
    written: dict[str, Array] = launch(
        kernel,
        **search,
        **sizes._asdict(),
        start=loads.load,
        by_sku=lists.by_sku,
        served=lists.served,
        unit=lists.unit,
        choices=search["partners"].shape[1],
        shelves=shelves | {"pods": pods, "skus": skus, "load": slots, "pod": slots},
        curve=curve,
        overload=lists.overload and lists.overload._asdict() | {"held": (pods,)},
        choice=choice,
        limits=limits and limits.for_kernel(loads),
        pairing=pairing_shapes(pods),
        **dict.fromkeys(("count", "length", "waiting"), (pods,)),
        taken=(),
        marks=(warps, sizes.orders),
        notes=(warps, _NOTES, 2 * sizes.widest),
    )
    optional = "choice.choice", "limits.cap.moves_left", "limits.cap.price"
    return Loads(written["shelves.load"], written["count"], *map(written.get, optional))
