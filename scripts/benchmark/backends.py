"""The kernels beside the array code: emulated on a CPU, and for its owner on a GPU."""

import functools

from cases import PAPER_METHODS, title
from figures import leads, spread
from ours import cost, final_cost, solved
from stages import problems

SECONDS = 1
GPU_SECONDS = 10
STAGES = (
    *("contents", "polish", "reslotting_contents", "replenishment", "replenishment_wide_pods"),
    *("pod_location", "pod_location_rugged"),
)
_stages = functools.cache(problems)


@functools.cache
def _stage(name):
    return _stages(None, True)[name]()


def annealed(name, backend, device, seconds, seed):
    problem = _stage(name)
    result = solved(problem, "annealing", seed, time_limit=seconds, backend=backend, device=device)
    return cost(problem, result.objective), result.kernel


def kernels(bench, stages=STAGES):
    sides = ("cupy", "emulated"), ("jax", "cpu")
    seconds = SECONDS * bench.scale
    calls = {(name, side): (annealed, name, *side, seconds) for name in stages for side in sides}
    found = bench.results(calls, one_core=True)
    yield "Stage", "Kernel", "Its lead at equal time"
    for name in stages:
        kernel, array = ([value for value, _ in found[name, side]] for side in sides)
        yield name, f"`{found[name, sides[0]][0][1]}`", spread(leads(kernel, array), "+z.2%")


def array_code(bench):
    return kernels(bench, ("grouping", "joint", "scheduling", "scheduling_large"))


def gpu(bench):
    sides = ("jax", "cpu"), ("jax", "gpu"), ("cupy", "gpu")
    cases = [(name, "large") for name in PAPER_METHODS]
    limit = {"time_limit": GPU_SECONDS * bench.scale}
    found = bench.results(
        {
            (case, side): (final_cost, case, None, limit | {"backend": side[0], "device": side[1]})
            for case in cases
            for side in sides
        }
    )
    yield "Instance", *(f"`{backend}` on {device}" for backend, device in sides)
    for case in cases:
        yield title(case), *(spread(map(abs, found[case, side]), ",.1f") for side in sides)
