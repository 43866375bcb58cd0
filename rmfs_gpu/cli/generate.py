"""`rmfs generate`."""

import inspect
from typing import Any

from rmfs_gpu.cli.call import Call
from rmfs_gpu.cli.inputs import robot_count
from rmfs_gpu.io.instances import save_instance
from rmfs_gpu.io.output import check_writable
from rmfs_gpu.problems.catalogue import PROBLEMS
from rmfs_gpu.problems.stored import StoredProblem


def run(call: Call) -> None:
    path = call.out if call.out.suffix == ".npz" else call.out / "instance.npz"
    check_writable(path.parent, [path.name], [])
    problem = generated(call)
    save_instance(problem, path)
    print(f"Wrote {problem!r} to {path}.")


def generated(call: Call) -> StoredProblem[Any]:
    problem: StoredProblem[Any] = PROBLEMS[call["problem"]["name"]].generate(
        **generator_settings(call)
    )
    return problem


def generator_settings(call: Call) -> dict[str, Any]:
    call.refuse(r"problem\.(correlation|partners|exact_orders|speed)", "the instance is generated")
    given = call["problem"]
    names = inspect.signature(PROBLEMS[given["name"]].generate).parameters
    settings = {name: given[name] for name in names}
    if "robots" in names and (robots := robot_count(call)) is not None:
        settings["robots"] = robots
    else:
        call.refuse("robots", "a generated instance takes no table of robots")
    return settings | {"seed": call["seed"] if given["seed"] is None else given["seed"]}
