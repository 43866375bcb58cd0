"""Grouping's arrays, handed to its CUDA kernel."""

from jax import Array

from rmfs_gpu.backends.launcher import Kernel, Launcher
from rmfs_gpu.problems.grouping.objective import Pods


def centroid_scores(launch: Launcher, pods: Pods, pod: Array) -> Array:
    """As `Pods.centroid_scores`, from each SKU's `pod` [skus]."""
    kernel = Kernel("grouping", warps=len(pod))
    outputs = launch(kernel, pod=pod, transposed=pods.transposed, skus=len(pod), scores=pod.shape)
    return outputs["scores"]
