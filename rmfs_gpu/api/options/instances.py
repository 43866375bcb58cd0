"""The instance that a command's options state: in a file, in tables, or to be generated."""

import inspect
from typing import Any

from rmfs_gpu._utils import checks
from rmfs_gpu._utils.errors import InputError
from rmfs_gpu.api.options.call import READING_OPTIONS, Call
from rmfs_gpu.api.options.tables import UserTables, robot_count
from rmfs_gpu.io.results.instances import load_instance
from rmfs_gpu.problems.catalogue import PROBLEMS
from rmfs_gpu.problems.common.contracts import WithTables
from rmfs_gpu.problems.common.stored import StoredProblem
from rmfs_gpu.problems.common.tables import NamedProblem

_TABLES = ("orders", "stock", "skus", "layout", "placement")
_USED_BY_SOME = r"stock|skus|layout|placement|robots|(floor|problem)\..*"


def instance_of(call: Call) -> NamedProblem[Any]:
    """From `instance`, or else from tables, or else from the problem's generator."""
    tables = [key for key in _TABLES if call[key] is not None]
    if not tables:
        call.refuse(READING_OPTIONS, "no tables are given")
    path = call.path("instance")
    if path is None:
        return _from_tables(call) if tables else _numbered(generated(call))
    call.refuse("robots", f"{path} is the whole instance")
    checks.require(not tables, f"give either instance or {' and '.join(tables)}, not both")
    problem = load_instance(path)
    asked = call["problem"]["name"]
    checks.require(
        "problem" not in call.given or asked == problem.name,
        f"{path} is a {problem.name} instance, but problem={asked}",
    )
    call.refuse(r"problem\..*", f"{path} is the whole instance")
    call.options["problem"] = {"name": problem.name}
    return _numbered(problem)


def generated(call: Call) -> StoredProblem[Any]:
    """A random instance, as the `problem` options shape it."""
    kind = PROBLEMS[call["problem"]["name"]]
    problem: StoredProblem[Any] = kind.generate(**generator_settings(call))
    return problem


def generator_settings(call: Call) -> dict[str, Any]:
    """The arguments of the problem's `generate`. Its seed is the run's, unless it has its own."""
    given = call["problem"]
    names = inspect.signature(PROBLEMS[given["name"]].generate).parameters
    used = [f"problem.{name}" for name in (*names, "seed")]
    call.refuse(r"problem\..*", "the instance is generated", unless=used)
    settings = {name: given[name] for name in names}
    if "robots" in names and (robots := robot_count(call)) is not None:
        settings["robots"] = robots
    else:
        call.refuse("robots", "a generated instance takes no table of robots")
    return settings | {"seed": call["seed"] if given["seed"] is None else given["seed"]}


def _from_tables(call: Call) -> NamedProblem[Any]:
    name = call["problem"]["name"]
    kind = PROBLEMS[name]
    if not issubclass(kind, WithTables):
        raise InputError(f"{name} cannot be built from tables")
    call.refuse(_USED_BY_SOME, f"{name} from tables has no use for it", kind.table_options)
    return kind.from_tables(UserTables(call), call["problem"])


def _numbered(problem: StoredProblem[Any]) -> NamedProblem[Any]:
    if isinstance(problem, WithTables):
        return NamedProblem(problem, problem.numbered_outputs)
    return NamedProblem(problem, lambda _: {})
