"""Grouping's arrays, handed to its CUDA kernel."""

from jax import Array

from rmfs_gpu.backends.launcher import Kernel, Launcher
from rmfs_gpu.problems.grouping.objective import Pods


def pull(launch: Launcher, pods: Pods, pod: Array) -> Array:
    """As `Pods.pull`."""
    kernel = Kernel("grouping", warps=len(pod))
    return launch(kernel, pod=pod, transposed=pods.transposed, skus=len(pod), pull=pod.shape)[
        "pull"
    ]
