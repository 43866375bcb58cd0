"""One long run of Zhang's IGA, to see where it settles. No run here is limited by time."""

from runs import Runner
from tables import table
from zhang import MEDIUM, instance

from rmfs_gpu import Joint, solve

GENERATIONS = (100, 1000, 3000, 10_000, 20_000)
DEFAULT_ITERATIONS = 200


def tables(runner: Runner) -> dict[str, str]:
    problem = Joint.generate(**instance(MEDIUM))
    marks = [max(round(count * runner.time_scale), 1) for count in GENERATIONS]
    best = {}

    def note(progress):
        best[progress.iteration] = progress.objective
        if progress.iteration % 500 == 0:
            print(f"iga: {progress.objective:,.0f} after {progress.iteration:,}", flush=True)

    solve(problem, "iga", iterations=marks[-1], callback=note)
    others = solve(problem, "two_stage_2"), solve(problem, iterations=DEFAULT_ITERATIONS)
    rows = [
        [f"{mark:,}", f"{best[mark]:,.0f}"]
        + [f"{100 * (other.objective / best[mark] - 1):.1f}" for other in others]
        for mark in marks
    ]
    header = ["Generations", "`iga`", "`two_stage_2`, %", "Default, %"]
    caption = f"One seed. The default solver has {DEFAULT_ITERATIONS} iterations."
    return {"zhang_long": table(header, rows, caption)}
