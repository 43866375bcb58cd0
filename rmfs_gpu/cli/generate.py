"""`rmfs generate`."""

import inspect
from typing import Any

from rmfs_gpu.cli.config import Call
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
    call.refuse(r"problem\.(correlation|partners|exact_orders)", "the instance is generated")
    given = call["problem"]
    generate = PROBLEMS[given["name"]].generate
    settings = {name: given[name] for name in inspect.signature(generate).parameters}
    problem: StoredProblem[Any] = generate(
        **settings | {"seed": call["seed"] if given["seed"] is None else given["seed"]}
    )
    return problem
