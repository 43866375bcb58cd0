"""How soon we reach what a paper's method, pymoo or `alns` ends with. Each has one core."""

import os
import tempfile

from cases import PAPER_METHODS, instance
from figures import best, in_turn, leads, median_spread, seconds_to, spread, times_sooner
from ours import costs, warm_ups

import rmfs_gpu

SECONDS = 6
# Cooling is fitted to the limit, so a short run is not the beginning of a long one. These shares
# of the time are run one after another, on one clock.
LADDER = (1 / 64, 3 / 64, 12 / 64, 48 / 64)


def ladder(name, seconds, seed):
    """In a new process. The cold history begins with the solves that compile."""
    with tempfile.TemporaryDirectory() as cache:
        os.environ["XDG_CACHE_HOME"] = cache
        problem = instance((name, "large"), seed)
        limits = [share * seconds for share in LADDER]
        first = [one for limit in limits[::-1] for one in warm_ups(problem, time_limit=limit)]
        rungs = [rmfs_gpu.solve(problem, time_limit=limit, seed=seed) for limit in limits]
    return {
        clock: in_turn((result.seconds, costs(problem, result.history)) for result in results)
        for clock, results in (("warm", rungs), ("cold", first + rungs))
    }


def _paper(problem, seconds, seed):
    """A method that ends early starts again with another seed."""
    method = PAPER_METHODS[problem.name]
    rmfs_gpu.solve(problem, method, time_limit=0.05)  # its imports are not its time
    results = []
    while (spent := sum(result.seconds for result in results)) < seconds:
        fresh = 1000 * seed + len(results)
        results.append(rmfs_gpu.solve(problem, method, time_limit=seconds - spent, seed=fresh))
        if [result.objective for result in results[-3:]] == [results[-1].objective] * 3:
            break  # it draws no random numbers
    return in_turn((result.seconds, result.history) for result in results)


def peer(who, name, seconds, seed):
    from metaheuristics import alns_package, pymoo_ga

    problem = instance((name, "large"), seed)
    search = {"paper": _paper, "pymoo": pymoo_ga, "alns": alns_package}[who]
    return costs(problem, search(problem, seconds, seed))


def race(bench):
    seconds = SECONDS * bench.scale
    peers = [(who, name) for name in PAPER_METHODS for who in ("paper", "pymoo", "alns")]
    found = bench.results({key: (peer, *key, seconds) for key in peers}, one_core=True)
    ladders = {name: (ladder, name, seconds) for name in PAPER_METHODS}
    ours = bench.results(ladders, one_core=True, fresh=True)
    yield (
        *("Problem", "Peer", "Peer at its best, s", "Times sooner"),
        *("With compiling", "Our lead at the end", "Seeds lost"),
    )
    for (who, name), theirs in found.items():
        warm, cold = ([run[clock] for run in ours[name]] for clock in ("warm", "cold"))
        targets = list(map(best, theirs))
        yield (
            name,
            f"`{PAPER_METHODS[name]}`" if who == "paper" else who,
            median_spread(map(seconds_to, theirs, targets), ".2f"),
            median_spread(map(times_sooner, theirs, warm), ",.1f"),
            median_spread(map(times_sooner, theirs, cold), ",.2f"),
            spread(leads(map(best, warm), targets), "+.2%"),
            list(map(times_sooner, theirs, warm)).count(0),
        )
