"""Grouping's arrays, handed to its CUDA kernel."""

from jax import Array

from rmfs_gpu.backends.cupy_engine import CupyEngine


def evaluate(engine: CupyEngine, pod: Array) -> Array:
    (individuals, skus), pods = pod.shape, engine.operators.pods
    return engine.launch(
        "grouping",
        jobs=individuals,
        shared_words=engine.launch.threads,
        pod=pod,
        similarity=pods.similarity,
        individuals=individuals,
        skus=skus,
        pods=len(pods.room),
        cost=(individuals,),
        scratch=(engine.launch.blocks(individuals), len(pods.room)),
    )[0]
