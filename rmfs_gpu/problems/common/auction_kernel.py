"""The auction of problems/common/auction.py, as one CUDA kernel."""

import functools

from jax import Array

from rmfs_gpu.backends.launcher import WARP, Kernel, Launcher
from rmfs_gpu.problems.common.auction import ROUNDS, Auctioneer, settle_cycles

_MOST_WARPS = 8  # one block: its rounds are too short for a team's barriers


def auctioneer(launch: Launcher | None) -> Auctioneer:
    """`settle_cycles`, run by the kernel if there is a `launch`."""
    return functools.partial(_settle, launch) if launch else settle_cycles


def _settle(
    launch: Launcher, worth: Array, choices: Array, offers: Array, increment: Array
) -> Array:
    count, options = choices.shape
    buffers = ("result", "price", "owner", "top_bid", "bidder", "target", "raise", "won", "next")
    return launch(
        Kernel("auction", min(-(-count // WARP), _MOST_WARPS)),
        choices=choices,
        offers=offers,
        worth=worth,
        increment=increment,
        count=count,
        options=options,
        rounds=ROUNDS,
        unsold=(),
        **dict.fromkeys(buffers, (count,)),
    )["result"]
