"""The comparisons. Each yields the rows of one table, header first."""

import itertools
import math
from statistics import mean, median

from cases import PAPER_METHODS, SIZES, best_known
from plots import plot_race
from runs import Run, results

_CP_SAT_SUITS = ("grouping", "joint", "scheduling")  # their costs are whole numbers, or nearly


def best(found):
    objectives = [objective for _, objective in found["history"]]
    return (max if found["maximise"] else min)(objectives, default=None)


def reaches(found, objective, target):
    return (objective - target) * (1 if found["maximise"] else -1) >= -1e-6 * abs(target)


def seconds_to(found, target):
    times = (at for at, objective in found["history"] if reaches(found, objective, target))
    return min(times, default=math.inf)


def _by_seed(options, cases, contenders, cores_each):
    """{(problem, size): {contender: [a result for each seed]}} from {contender: seconds}."""
    runs = [
        Run(*case, name, seconds * options.scale, seed)
        for case, (name, seconds) in itertools.product(cases, contenders.items())
        for seed in range(1, options.seeds + 1)
        if name != "CP-SAT" or case[0] in _CP_SAT_SUITS
    ]
    table = {case: {} for case in cases}
    for run, found in results(runs, options.out, cores_each).items():
        table[run[:2]].setdefault(run.contender, []).append(found)
    return table


def _cases(options, *sizes):
    return [(name, size) for name in options.problems or SIZES for size in sizes]


def _mean_best(runs):
    scores = [best(found) for found in runs]
    return "too large" if None in scores else f"{mean(scores):,.1f}"


def race(options):
    """The peers are single-threaded, so every contender gets one core."""
    peers = dict.fromkeys(("paper", "pymoo", "alns"), 60)
    table = _by_seed(options, _cases(options, "large"), peers | {"ladder": 9}, 1)
    plot_race({name: runs for (name, _), runs in table.items()}, options.out / "race.png")
    header = "Problem", "Peer", "Its best", "SearchOutcome at, s", "Ours there, s", "Times sooner"
    yield *header, "Worst seed", "Our best", "Compiling, s"
    for (name, _), runs in table.items():
        ours = runs["ladder"]
        for peer in peers:
            theirs = [seconds_to(found, best(found)) for found in runs[peer]]
            times = [seconds_to(o, best(found)) for o, found in zip(ours, runs[peer], strict=True)]
            ratios = (60 * options.scale / pick(times) for pick in (median, max))
            sooner = [f"{ratio:,.0f}" if ratio else "not reached" for ratio in ratios]
            label = f"`{PAPER_METHODS[name]}`" if peer == "paper" else peer
            figures = f"{median(theirs):.2f}", f"{median(times):.2f}", *sooner
            compiling = f"{max(found['compiling'] for found in ours):.1f}"
            yield name, label, _mean_best(runs[peer]), *figures, _mean_best(ours), compiling


def qaplib(options):
    files = sorted(options.qaplib.glob("*.qap")) if options.qaplib else []
    cases = [("qaplib", str(file)) for file in files]
    table = _by_seed(options, cases, {"SciPy": 10, "rmfs-gpu": 10}, None)
    yield "Instance", "SciPy's gap", "Our gap", "Seeds on which we are worse"
    every = []
    for file, runs in zip(files, table.values(), strict=True):
        theirs, ours = ([best(found) / best_known(file) - 1 for found in r] for r in runs.values())
        every.append((mean(theirs), mean(ours)))
        worse = sum(one > other + 1e-9 for one, other in zip(ours, theirs, strict=True))
        yield file.stem, *(f"{gap:.3%}" for gap in every[-1]), worse
    if every:
        yield "Mean", *(f"{mean(gaps):.3%}" for gaps in zip(*every, strict=True)), ""


def exact(options):
    contenders = dict.fromkeys(("HiGHS", "CP-SAT", "rmfs-gpu"), 5)
    table = _by_seed(options, _cases(options, "small", "medium", "large"), contenders, 1)
    yield "Problem", "Size", *contenders, "Seeds on which we are worse", "Optima proven"
    for case, runs in table.items():
        *rivals, ours = runs.values()
        seeds = list(zip(ours, zip(*rivals, strict=True), strict=True))
        worse = sum(
            any(one["history"] and not reaches(mine, best(mine), best(one)) for one in theirs)
            for mine, theirs in seeds
        )
        proven = sum(any(one.get("proven") for one in theirs) for _, theirs in seeds)
        yield *case, *(_mean_best(runs[c]) if c in runs else "" for c in contenders), worse, proven
