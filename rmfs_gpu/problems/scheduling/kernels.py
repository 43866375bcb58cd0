"""The scheduling problem's arrays, handed to its CUDA kernels."""

from jax import Array

from rmfs_gpu.backends.launcher import WARP, Kernel, Launcher
from rmfs_gpu.problems.scheduling.objective import EncodedSchedule, Tables


def pick_work(
    launch: Launcher, tables: Tables, plans: EncodedSchedule, visit: Array
) -> tuple[Array, Array]:
    """Each pick's seconds, and the units of its SKU that its pod has given so far."""
    count, picks = visit.shape
    written = launch(
        Kernel("pick_work", warps=-(-visit.size // WARP)),
        pod=plans.pod,
        visit=visit,
        units=plans.units,
        sku=tables.sku,
        size=tables.size,
        handling=tables.handling,
        plans=count,
        picks=picks,
        work=visit.shape,
        drawn=visit.shape,
    )
    return written["work"], written["drawn"]


def queues(
    launch: Launcher, tables: Tables, visit: Array, work: Array, lifted: Array, count: Array
) -> tuple[Array, Array, Array]:
    """When each station is free, the stops too many, and when each visit starts."""
    turns, plans = work.shape
    written = launch(
        Kernel("queues", warps=-(-plans // WARP)),
        visit=visit,
        work=work,
        lifted=lifted,
        count=count,
        legs=tables.legs,
        ready=tables.ready,
        most_stops=tables.most_stops,
        turns=turns,
        plans=plans,
        pods=tables.pods,
        stations=tables.stations,
        free_at=(tables.stations, plans),
        excess=(plans,),
        starts=work.shape,
        left=lifted.shape,
        place=lifted.shape,
        stops=lifted.shape,
    )
    return written["free_at"], written["excess"], written["starts"]
