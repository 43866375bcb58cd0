"""The arguments that the kernels for slot swaps share, as `Swaps` in swap_rounds.cuh has them."""

from collections.abc import Mapping
from typing import Any

from jax import Array

from rmfs_gpu.backends.launcher import Kernel
from rmfs_gpu.problems.common.pairing import Guide

# A kernel's call must outlast the host's work between two calls, or a GPU would stand idle.
ROUNDS_A_STEP = 4
_PROPOSAL_WORDS = 7  # the size of a `Proposal`
_WORDS_A_SLOT = 20  # of shared memory for a `PodPair`; slots.cuh asserts that it fits
_WORDS_A_SWAP = 2  # likewise, for each pair of slots


def swap_kernel(name: str, pods: int, width: int) -> Kernel:
    """The kernel of that `name`, for slots [pods, width].

    A warp takes a pair of pods, and about two thirds of the pods get paired.
    """
    warp_words = _WORDS_A_SLOT * width + _WORDS_A_SWAP * width**2
    return Kernel(name, pods // 3 + 1, width, warp_words=warp_words)


def swap_arguments(
    guide: Guide,
    key: Array,
    slots: Array,
    temperature: Array,
    rounds: int,
    spread: Array | None = None,
    limits: Mapping[str, Any] | None = None,
) -> dict[str, Any]:
    """The fields of `Swaps`: the values that a kernel reads, and the shapes of what it writes.

    Args:
        guide: Suggests which pods to pair.
        key: For the random draws.
        slots: [pods, width], to start from.
        temperature: Of the Metropolis test.
        rounds: How often the pods are paired and swap.
        spread: [skus + 1], scales the temperature for each SKU.
        limits: The fields of `Limits` in limits.cuh, if moves are restricted.
    """
    pods = len(slots)
    return {
        "start": slots,
        "key": key,
        "temperature": temperature,
        "spread": spread,
        "free_slots": guide.free_slots,
        "partners": guide.partners,
        "homes": guide.homes,
        "real_pods": guide.real_pods,
        "limits": limits,
        "pods": pods,
        "blank": guide.blank,
        "choices": guide.partners.shape[1],
        "rounds": rounds,
        "slots": slots.shape,
        "holder": (guide.blank + 1,),
        "pairing": pairing_shapes(pods),
    }


def pairing_shapes(pods: int) -> dict[str, tuple[int, ...]]:
    """Of what a kernel writes of `Pairing` in pairing.cuh."""
    proposals = pods // 2 + 1, _PROPOSAL_WORDS
    return {"claim": (pods,), "mate": (pods,), "proposals": proposals, "pairs": ()}
