"""The options of the commands that solve the stated problems, and that sweep and tune them."""

from typing import Annotated, TypedDict

from rmfs_gpu.options.declaration import File, Group, Option, Text
from rmfs_gpu.options.shared import (
    Backend,
    Device,
    FloorOptions,
    Progress,
    Reading,
    Refills,
    Seed,
    placement_file,
    stock_file,
)

_PLACEMENT = "a table (pod, location); by default the pods.csv beside a slots.csv"
_ROBOTS = "a table (id, x, y), or a count; by default one for each pod"


class _Islands(TypedDict):
    devices: Annotated[int, Option("the most of this process's devices to use; by default all")]
    interval: Annotated[int, Option("iterations between migrations", 25)]
    peer_timeout: Annotated[
        float, Option("seconds after which a silent process counts as dead", 60.0)
    ]


class _Cluster(TypedDict):
    slurm: Annotated[bool, Option("search together with the other tasks of this srun", False)]
    coordinator: Annotated[
        str, Text("or with other processes, of which the first listens at this HOST:PORT")
    ]
    processes: Annotated[int, Option("how many there are")]
    process_id: Annotated[int, Option("this one, from 0")]
    gpus: Annotated[
        list[int], Option("this process's GPUs, such as [0,1]; by default all, or under Slurm one")
    ]


class SolveOptions(TypedDict):
    """A new one, here or in `InstanceTables`, must be null by default.

    Every value that is not null goes into the names of a sweep's folders, so a sweep that an
    earlier release began would start again.
    """

    problem: Annotated[str, Group("what to solve", "replenishment")]
    solver: Annotated[str, Group("how", "auto")]
    backend: Backend
    out: Annotated[
        str,
        Text(
            "the folder for the results; for several runs it is sweep",
            "solution",
            affects_result=False,
        ),
    ]
    instance: Annotated[str, File("a file from rmfs generate, or a QAPLIB .dat or .qap file")]
    initial: Annotated[
        str,
        File("an earlier run's folder or solution.npz, to start from", in_folder="solution.npz"),
    ]
    time_limit: Annotated[
        float,
        Option(
            "seconds for the whole command; 10 unless there is another limit, or the method ends "
            "by itself"
        ),
    ]
    iterations: Annotated[
        int, Option("stop after this many; without time_limit, the run is then repeatable")
    ]
    stall: Annotated[int, Option("stop after this many iterations without a better solution")]
    target: Annotated[float, Option("stop at an objective this good")]
    seed: Seed
    device: Device
    progress: Progress
    checkpoint: Annotated[
        float | bool,
        Option(
            "seconds between saves to out/checkpoint.npz, from which the same command resumes; "
            "60 in a sweep",
            affects_result=False,
        ),
    ]
    islands: _Islands
    cluster: _Cluster


class InstanceTables(Reading, FloorOptions):
    """Of `rmfs solve`. `rmfs collect` tells instances apart by all of these."""

    orders: Annotated[str, File("build the instance from this order log, not from the generator")]
    stock: Annotated[
        str,
        stock_file(
            "a table (pod, slot, sku, quantity), for replenishment, pod_location, scheduling and "
            "sequencing"
        ),
    ]
    skus: Annotated[
        str, File("a table (sku, slots) for replenishment and joint, or (sku, size) for scheduling")
    ]
    placement: Annotated[str, placement_file(f"for scheduling: {_PLACEMENT}")]
    robots: Annotated[str, File(f"for scheduling: {_ROBOTS}")]


class ScheduleOptions(Reading, FloorOptions):
    problem: Annotated[str, Group("the generator and the handling time", "scheduling")]
    solver: Annotated[str, Group("for each batch; auto is annealing", "auto")]
    backend: Backend
    out: Annotated[str, Text("the folder for the results", "schedule")]
    orders: Annotated[str, File("the order log; without one, a shift is generated")]
    stock: Annotated[str, stock_file("a table (pod, slot, sku, quantity), or a plan's folder")]
    skus: Annotated[str, File("a table (sku, size)")]
    placement: Annotated[str, placement_file(_PLACEMENT)]
    robots: Annotated[str, File(_ROBOTS)]
    batch: Annotated[
        int,
        Option(
            "the most orders in a batch; it takes fewer if the robots or problem.most_stops need "
            "that",
            400,
        ),
    ]
    arrivals: Annotated[
        float | str,
        Option("seconds over which the orders arrive evenly, or log for the log's own times", 0),
    ]
    interval: Annotated[
        float,
        Option(
            "orders wait for a multiple of these seconds; by default each is scheduled as it "
            "arrives"
        ),
    ]
    refill: Refills
    rescore: Annotated[
        str,
        File(
            "an earlier run's folder: keep its timetable, and give the same inputs",
            in_folder="timetable.npz",
        ),
    ]
    slowdown: Annotated[float, Option("travel takes this many times as long as planned", 1.0)]
    missing_robots: Annotated[
        int | list[str],
        Option(
            "this many of the robots in use fail, drawn at random; or their names, such as [r1,r7]",
            0,
        ),
    ]
    time_limit: Annotated[
        float,
        Option(
            "seconds for the whole command; by default one for every 40 orders, and at least 10"
        ),
    ]
    iterations: Annotated[
        int, Option("for each batch; without time_limit, the run is then repeatable")
    ]
    seed: Seed
    device: Device
    progress: Progress


class TuneOptions(TypedDict):
    problem: Annotated[str, Group("of the generated instances", "replenishment")]
    backend: Backend
    solver: Annotated[
        str,
        Option(
            "the solver to tune, or several to choose among; auto is the instances' default", "auto"
        ),
    ]
    out: Annotated[str, Text("the folder for the study and its winner", "tuning")]
    instance: Annotated[
        str, File("a folder, a pattern or a list of instance files; by default they are generated")
    ]
    instances: Annotated[
        int, Option("how many are generated, with seeds that count up from problem.seed", 6)
    ]
    holdout: Annotated[
        float,
        Option("the share of the instances on which the winner is tested, and not tuned", 0.33),
    ]
    seeds: Annotated[int, Option("solves of each instance in a trial", 2)]
    trials: Annotated[int, Option("in all, those of earlier runs and other workers included", 30)]
    solve_time: Annotated[
        float, Option("seconds for each solve, after compiling; 2 unless iterations is given")
    ]
    iterations: Annotated[int, Option("for each solve")]
    time_limit: Annotated[float, Option("seconds for the whole command")]
    workers: Annotated[int, Option("processes, each with its own GPU or share of the cores", 1)]
    seed: Seed
    device: Device
    progress: Annotated[bool, Option("show each trial on standard error", True)]


class CollectOptions(TypedDict):
    runs: Annotated[
        str, Text("DIR: a sweep's folder, or any folder with results of rmfs solve under it")
    ]
    out: Annotated[str, Text("a .csv or .parquet file; by default DIR/runs.csv")]
    by: Annotated[
        str,
        Text(
            "columns for the summary, such as solver,problem.pods; by default all settings that "
            "vary"
        ),
    ]


class GenerateOptions(TypedDict):
    problem: Annotated[str, Group("the kind of instance", "replenishment")]
    out: Annotated[str, Text("a .npz file, or a folder for instance.npz", "instance.npz")]
    seed: Seed
