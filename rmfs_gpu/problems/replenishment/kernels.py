"""Replenishment's arrays, handed to its CUDA kernels."""

from collections.abc import Mapping
from typing import Any

import jax.numpy as jnp
import numpy as np
from jax import Array

from rmfs_gpu.backends.launcher import BLOCK_WARPS, WARP, Kernel, Launcher
from rmfs_gpu.problems.common.pair_tables import DenseTable, PairTable
from rmfs_gpu.problems.common.swap_kernels import swap_kernel
from rmfs_gpu.problems.replenishment.cycles import MOST_PODS
from rmfs_gpu.problems.replenishment.objective import Tables

_MOST_SHARERS = 63  # pods with one pair, beyond which the discount stops; as in slot_swaps.cu
_TABLE_WORDS_A_SLOT = 8  # of shared memory, for two `Offers` in table_swaps.cu
_OPTIONS = 17  # of a bidder, as in pod_cycles.cu
_MOST_SUMMING_WARPS = 128  # each has a row of SKUs
_PODS_A_GPU_WARP = 16  # one block holds the auction, and the team's others wait for it
# The kinds of table, as in pair_table.cuh.
_DENSE = 1
_HASHED = 2
_HASHED_TRIANGLE = 3


def slot_swaps(pods: int, width: int, with_cycles: bool = False) -> Kernel:
    """The kernel that makes the swaps, for slots [pods, width].

    It sets the population, whose teams must suit `pod_cycles` too if that runs.
    """
    gpu_warps = pod_cycles(pods, width).gpu_warps if with_cycles else None
    return swap_kernel("slot_swaps", pods, width)._replace(gpu_warps=gpu_warps)


def table_swaps(pods: int, width: int) -> Kernel:
    """The kernel of `tournament`, for slots [pods, width]. A warp takes a pair of pods."""
    pairs = (pods + 1) // 2
    in_two_turns = (pairs + 1) // 2 if BLOCK_WARPS < pairs < 2 * BLOCK_WARPS else None
    return Kernel("table_swaps", pairs, width, _TABLE_WORDS_A_SLOT * width, gpu_warps=in_two_turns)


def pod_cycles(pods: int, width: int) -> Kernel:
    """The kernel of `cycles`, for slots [pods, width]."""
    gpu_warps = max(pods // _PODS_A_GPU_WARP, BLOCK_WARPS)
    return Kernel("pod_cycles", min(pods, _MOST_SUMMING_WARPS), width, 2 * _OPTIONS, gpu_warps)


def correlation(pods: int, width: int) -> Kernel:
    """The kernel of `total`, for slots [pods, width]."""
    return Kernel("correlation", -(-pods * width // WARP), width)


def cycles(
    launch: Launcher, tables: Tables, key: Array, slots: Array, temperature: Array, steps: int
) -> Array:
    """So many of `cycle_step`, by a kernel. The tables must be dense."""
    pods, width = slots.shape
    seats = min(pods, MOST_PODS)
    kernel = pod_cycles(pods, width)
    warps = kernel.warps
    pairs = tables.pairs.values
    by_seat = ("cell", "removed", "price", "owner", "top_bid", "bidder", "target", "raise")
    return launch(
        kernel,
        start=slots,
        key=key,
        temperature=temperature,
        free_slots=tables.free_slots,
        real_pods=tables.real_pods,
        pairs=pairs,
        beside=None if tables.beside is None else tables.beside.values,
        alone=tables.alone,
        pods=pods,
        skus=len(pairs),
        steps=steps,
        seats=seats,
        summing_warps=warps,
        slots=slots.shape,
        sums=(warps, len(pairs)),
        unsold=(),
        **dict.fromkeys(("choices", "offers"), (seats, _OPTIONS)),
        **dict.fromkeys((*by_seat, "won", "next"), (seats,)),
    )["slots"]


def total(launch: Launcher, tables: Tables, slots: Array) -> Array:
    """`Tables.total` of `slots` [pods, width], by a kernel."""
    pods, width = slots.shape
    kernel = correlation(pods, width)
    written = launch(kernel, slots=slots, affinity=_affinity(tables), pods=pods, earned=slots.shape)
    return written["earned"].sum()


def swap_slots(launch: Launcher, tables: Tables, swaps: Mapping[str, Any]) -> dict[str, Array]:
    """Runs rounds of swaps, given the `swap_arguments`. Returns what the kernel writes, by name."""
    discount = None
    if tables.repeat is not None:
        discount = jnp.power(tables.repeat, np.arange(_MOST_SHARERS + 1, dtype=np.float32))
    kernel = slot_swaps(*swaps["slots"])
    return launch(kernel, swaps=swaps, affinity=_affinity(tables), discount=discount)


def tournament(
    launch: Launcher,
    tables: Tables,
    key: Array,
    slots: Array,
    temperature: Array,
    rounds: int,
    several_copies: bool,
) -> Array:
    """`moves.tournament`, by a kernel. The tables must be dense."""
    pairs = tables.pairs.values
    table_shape = len(slots), len(pairs)
    return launch(
        table_swaps(*slots.shape),
        start=slots,
        key=key,
        temperature=temperature,
        free_slots=tables.free_slots,
        real_pods=tables.real_pods,
        pairs=pairs,
        least_pair=pairs.min(),
        beside=None if tables.beside is None else tables.beside.values,
        alone=tables.alone,
        pods=len(slots),
        skus=len(pairs),
        rounds=rounds,
        slots=slots.shape,
        earnings=table_shape,
        copies=table_shape if several_copies else None,
    )["slots"]


def _affinity(tables: Tables) -> dict[str, Any]:
    return {
        "pairs": _table(tables.pairs),
        "beside": None if tables.beside is None else _table(tables.beside),
        "alone": tables.alone,
        "repeat": tables.repeat,
        "sharers": None if tables.repeat is None else tables.pairs.values.shape,
    }


def _table(table: PairTable) -> dict[str, Any]:
    if isinstance(table, DenseTable):
        layout = {"owners": None, "salt": None, "kind": _DENSE, "size": table.values.shape[1]}
    else:
        kind = _HASHED_TRIANGLE if table.symmetric else _HASHED
        size = len(table.owners) // 2
        layout = {"owners": table.owners, "salt": table.salt, "kind": kind, "size": size}
    return {"values": table.values, **layout}
