"""The arguments that the kernels for slot swaps share, as `Swaps` in swap_rounds.cuh has them."""

from collections.abc import Mapping
from typing import Any

from jax import Array

from rmfs_gpu.backends.launcher import Kernel
from rmfs_gpu.problems.common.pairing import Guide

# A kernel's call must outlast the host's work between two calls, or a GPU would stand idle.
ROUNDS_A_STEP = 4
_PROPOSAL_WORDS = 6


def swap_kernel(name: str, pods: int, width: int) -> Kernel:
    """A warp takes a pair of pods, and about two thirds of the pods find a mate."""
    return Kernel(name, pods // 3 + 1, width, warp_words=20 * width + 2 * width**2)


def swap_arguments(
    guide: Guide,
    key: Array,
    slots: Array,
    temperature: Array,
    rounds: int,
    spread: Array | None = None,
    limits: Mapping[str, Any] | None = None,
) -> dict[str, Any]:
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
        "claim": (pods,),
        "mate": (pods,),
        "proposals": (pods // 2 + 1, _PROPOSAL_WORDS),
        "pairs": (),
    }
