"""The joint problem's arrays, handed to its CUDA kernels."""

from jax import Array

from rmfs_gpu.backends.cupy_engine import CupyEngine
from rmfs_gpu.problems.joint.objective import Ties


def evaluate(engine: CupyEngine, ties: Ties) -> Array:
    lines, aisles = engine.operators.lines, engine.operators.aisles
    individuals, pods = ties.location.shape
    (visits,) = engine.launch(
        "order_cover",
        jobs=-(-ties.cell.size // engine.launch.threads),
        cell=ties.cell,
        order=lines.order,
        order_start=lines.order_start,
        individuals=individuals,
        lines=len(lines.order),
        pods=pods,
        width=lines.width,
        visits=(individuals, pods),
    )
    return engine.launch(
        "workload",
        jobs=individuals,
        shared_words=len(aisles.aisle_start),
        visits=visits,
        location=ties.location,
        individuals=individuals,
        pods=pods,
        aisles=len(aisles.aisle_start),
        cost=(individuals,),
        **{name: getattr(aisles, name) for name in ("near", "aisle", "limit", "delta", "breach")},
    )[0]
