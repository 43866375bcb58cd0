"""The joint problem's arrays, handed to its CUDA kernels."""

from jax import Array

from rmfs_gpu.backends.launcher import WARP, Kernel, Launcher
from rmfs_gpu.problems.joint.objective import Assignment, Lines
from rmfs_gpu.problems.joint.placement import Aisles


def cost(launch: Launcher, lines: Lines, aisles: Aisles, assignment: Assignment) -> Array:
    """As `Aisles.cost` of `Lines.visits`: one kernel counts the visits, and one prices them."""
    visits = launch(
        Kernel("order_cover", warps=-(-len(assignment.cell) // WARP)),
        cell=assignment.cell,
        order=lines.order,
        order_start=lines.order_start,
        real_lines=lines.count,
        pods=lines.pods,
        width=lines.width,
        visits=(lines.pods,),
    )["visits"]
    return launch(
        Kernel("workload", warps=1),
        visits=visits,
        location=assignment.location,
        near=aisles.near,
        aisle=aisles.aisle,
        limit=aisles.limit,
        delta=aisles.delta,
        breach=aisles.breach,
        pods=lines.pods,
        aisles=len(aisles.aisle_start),
        cost=(),
        load=aisles.aisle_start.shape,
    )["cost"]
