"""Pod location's arrays, handed to its CUDA kernels."""

from jax import Array

from rmfs_gpu.backends.launcher import BLOCK_WARPS, WARP, Kernel, Launcher
from rmfs_gpu.problems.pod_location.objective import Travel

_LOCATIONS_A_WARP = 16
_MOST_GPU_WARPS = 32  # a step has five barriers, which cost more than further blocks would gain


def pod_swaps(travel: Travel) -> Kernel:
    """A warp takes a proposal, and then a column of the table."""
    proposals = travel.step_shape[0]
    warps = max(proposals, min(travel.columns, 4 * proposals))
    return Kernel("pod_swaps", warps, gpu_warps=min(max(proposals, BLOCK_WARPS), _MOST_GPU_WARPS))


def scoring(travel: Travel) -> Kernel:
    """The kernel of `cost`."""
    return Kernel("travel", travel.pods)


def pod_tabu(travel: Travel) -> Kernel:
    """A warp takes the swaps of 32 locations, and then a pod's row of the table.

    It has one block, since a step is too short for a barrier between blocks.
    """
    return Kernel("pod_tabu", min(-(-len(travel.near) // _LOCATIONS_A_WARP), BLOCK_WARPS))


def cost(launch: Launcher, travel: Travel, at: Array) -> Array:
    """`Travel.cost`, by a kernel."""
    written = launch(
        scoring(travel),
        at=at,
        heat=travel.heat,
        near=travel.near,
        flow=travel.flow,
        distance=travel.distance,
        pods=travel.pods,
        locations=len(travel.near),
        terms=len(travel.flow),
        cost=at.shape,
    )
    return written["cost"].sum()


def anneal(
    launch: Launcher, travel: Travel, key: Array, at: Array, temperature: Array, steps: int
) -> Array:
    """`moves.anneal`, by a kernel."""
    proposals, tries = travel.step_shape
    locations = len(travel.near)
    terms = len(travel.flow)
    costs = travel.cost_table(at)
    return launch(
        pod_swaps(travel),
        start=at,
        key=key,
        temperature=temperature,
        first_costs=costs,
        mass=travel.mass,
        flow=travel.flow,
        distance=travel.distance,
        basis=travel.distance if travel.axes is None else travel.axes.basis,
        column=None if travel.axes is None else travel.axes.column,
        neighbours=travel.neighbours,
        pods=travel.pods,
        locations=locations,
        columns=travel.columns,
        terms=terms,
        choices=travel.neighbours.shape[1],
        proposals=proposals,
        tries=tries,
        steps=steps,
        improved=at.shape,
        costs=costs.shape,
        occupant=(locations,),
        present=(locations,),
        here=(proposals,),
        there=(proposals,),
        slack=(proposals,),
        flows=(proposals, terms, travel.pods + 1),
        shifts=(proposals, terms, travel.columns),
        coupling=(proposals, proposals),
        made=(1 + proposals,),
    )["improved"]


def tabu_search(
    launch: Launcher, travel: Travel, key: Array, at: Array, tenure: Array, steps: int
) -> Array:
    """`tabu.search`, by a kernel."""
    locations = len(travel.near)
    padded = -(-locations // WARP) * WARP
    terms = len(travel.flow)
    return launch(
        pod_tabu(travel),
        start=at,
        key=key,
        heat=travel.heat,
        near=travel.near,
        flow=travel.flow,
        distance=travel.distance,
        real_locations=travel.real_locations,
        tenure=tenure,
        pods=travel.pods,
        locations=locations,
        terms=terms,
        steps=steps,
        padded=padded,
        improved=at.shape,
        occupant=(locations,),
        costs=(travel.pods + 1, padded),
        gains=(padded, locations // 2),
        tabu_until=(padded, locations // 2),
        flows=(terms, 2 * padded),
        shifts=(terms, 2 * padded),
        offers=(padded,),
    )["improved"]
