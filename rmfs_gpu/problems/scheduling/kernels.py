"""The scheduling problem's arrays, handed to its CUDA kernels."""

from jax import Array

from rmfs_gpu.backends.launcher import WARP, Kernel, Launcher
from rmfs_gpu.problems.scheduling.objective import EncodedSchedule, SchedulingArrays


def pick_work(
    launch: Launcher, arrays: SchedulingArrays, plans: EncodedSchedule, visit: Array
) -> tuple[Array, Array]:
    """Each pick's seconds, and the units of its SKU that its pod has given so far.

    Both are [plans, picks], as is `visit`, which holds pod * stations + station.
    """
    count, picks = visit.shape
    written = launch(
        Kernel("pick_work", warps=-(-visit.size // WARP)),
        pod=plans.pod,
        visit=visit,
        units=plans.units,
        sku=arrays.sku,
        size=arrays.size,
        handling=arrays.handling,
        plans=count,
        picks=picks,
        work=visit.shape,
        drawn=visit.shape,
    )
    return written["work"], written["drawn"]


def queues(
    launch: Launcher,
    arrays: SchedulingArrays,
    visit: Array,
    work: Array,
    lifted: Array,
    count: Array,
) -> tuple[Array, Array, Array]:
    """Runs the stations' queues, for several plans that share one sequence of visits.

    Args:
        launch: Runs the kernel.
        arrays: The instance.
        visit: [turns] pod * stations + station.
        work: [turns, plans] seconds; 0 where a plan skips the visit.
        lifted: [pods, plans] when each pod is lifted.
        count: How many of the turns are real.

    Returns:
        When each station is free [stations, plans], the stops too many [plans], and when each
        visit starts [turns, plans].
    """
    turns, plans = work.shape
    written = launch(
        Kernel("queues", warps=-(-plans // WARP)),
        visit=visit,
        work=work,
        lifted=lifted,
        count=count,
        legs=arrays.legs,
        ready=arrays.ready,
        most_stops=arrays.most_stops,
        turns=turns,
        plans=plans,
        pods=arrays.pods,
        stations=arrays.stations,
        free_at=(arrays.stations, plans),
        excess=(plans,),
        starts=work.shape,
        left=lifted.shape,
        place=lifted.shape,
        stops=lifted.shape,
    )
    return written["free_at"], written["excess"], written["starts"]
