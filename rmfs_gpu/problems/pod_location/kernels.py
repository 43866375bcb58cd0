"""Pod location's arrays, handed to its CUDA kernels."""

from typing import Any

from jax import Array

from rmfs_gpu.backends.cupy_engine import CupyEngine
from rmfs_gpu.problems.pod_location.objective import Travel

_BAND = 32  # pods that one block scores
_ROUNDS_A_LOCATION, _MOST_ROUNDS = 16, 8192


def evaluate(engine: CupyEngine, at: Array) -> Array:
    bands = -(-at.shape[1] // _BAND)
    (cost,) = engine.launch(
        "travel",
        jobs=len(at) * bands,
        at=at,
        band=_BAND,
        cost=(len(at), bands),
        **_instance(engine.operators.travel, at),
    )
    return cost.sum(1)


def improve(engine: CupyEngine, keys: Array, at: Array, temperature: Array) -> Array:
    travel = engine.operators.travel
    locations, choices = travel.neighbours.shape
    return engine.launch(
        "pod_swaps",
        jobs=len(at),
        start=at,
        keys=keys,
        temperature=temperature,
        neighbours=travel.neighbours,
        choices=choices,
        rounds=min(_ROUNDS_A_LOCATION * locations, _MOST_ROUNDS),
        improved=at.shape,
        scratch=(engine.launch.blocks(len(at)), locations),
        **_instance(travel, at),
    )[0]


def _instance(travel: Travel, at: Array) -> dict[str, Any]:
    arrays = {name: getattr(travel, name) for name in ("heat", "near", "flow", "distance")}
    sizes = {"individuals": len(at), "pods": travel.pods, "locations": len(travel.near)}
    return {**arrays, **sizes, "terms": len(travel.flow)}
