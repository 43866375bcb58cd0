"""`rmfs solve`."""

import os
import sys
from typing import TYPE_CHECKING, Any

from rmfs_gpu._utils.locks import folder_lock
from rmfs_gpu._utils.plurals import counted
from rmfs_gpu.api.options.call import Call
from rmfs_gpu.api.solve_command import SolveCommand
from rmfs_gpu.cli.printing import print_notices, print_reading
from rmfs_gpu.search.protocol import Problem
from rmfs_gpu.search.result import Result, unsearched_notice

if TYPE_CHECKING:
    from rmfs_gpu.sweeps.records import Record


def run(call: Call, record: "Record | None" = None) -> None:
    """Solves, writes to `out` and prints the result. A sweep gives its run's `record`."""
    command = SolveCommand(call)
    with folder_lock(call.out if command.is_first_process else None):
        if command.is_first_process:
            print_reading(call)
        result = command.search()
        if result.stop_reason == "peer_lost":
            call.notices.append(
                "another process stopped answering; this is the best solution so far"
            )
            print_notices(call.notices[-1:])
        if notice := unsearched_notice([result]):
            call.notices.append(notice)
            print_notices([notice])
        written = command.finish(result, record)
    if command.is_first_process:
        _print_result(call, command.request.problem, result, written)
    if result.stop_reason == "peer_lost":
        sys.stdout.flush()
        os._exit(1)  # JAX's own exit would wait for the dead process


def _print_result(
    call: Call, problem: Problem[Any], result: Result[Any], written: list[str]
) -> None:
    print(f"{problem!r}, by {result.solver}")
    print(f"  ran {result.backend} on {result.device}: {result.backend_reason}")
    print(
        f"  objective: {result.objective:.12g} ({'maximised' if problem.maximise else 'minimised'})"
    )
    if result.bound is not None:
        print(f"  proven bound: {result.bound:.12g} (gap {result.gap:.2%})")
    for fact, value in result.details.items():
        print(f"  {fact.replace('_', ' ')}: {value}")
    if "resumed_at" in result.statistics:
        print(f"  resumed from iteration {result.statistics['resumed_at']:,}")
    print(f"  stopped by {result.stop_reason} after {counted(result.iterations, 'iteration')}")
    print(f"Wrote {', '.join(written)} to {call.out}, in {call.seconds:.1f} s.")
