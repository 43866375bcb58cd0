"""What a plan saves on unseen orders, by the slots of a pod. Each run has one core."""

import time

import numpy as np
from figures import median_spread, spread
from logs import online_retail

import rmfs_gpu

WIDTHS = (4, 8, 25, 100)
SINCE = {"Whole": None, "From September": "2011-09-01"}
SECONDS = 45  # what `--scale` multiplies; at 1, a plan chooses its own time


def planned(file, since, width, scale, seed):
    limit = None if scale == 1 else scale * SECONDS
    began = time.perf_counter()
    summary = rmfs_gpu.plan(
        file, since=since, slots_per_pod=width, time_limit=limit, seed=seed
    ).summary
    seconds = time.perf_counter() - began
    comparison = summary["comparison"]
    visits = {way: traffic["pod_visits"] for way, traffic in comparison["traffic"].items()}
    plan = visits.pop("plan")
    return {
        "saving": 1 - plan / min(visits.values()),
        "interval": [comparison["saving"][end] for end in ("low", "high")],
        "seconds": seconds,
        "polished": any(
            one["stage"] == "polish" and one["iterations"] for one in summary["searches"]
        ),
    }


def widths(bench):
    file = online_retail(bench)
    calls = {
        (part, width): (planned, file, since, width, bench.scale)
        for part, since in SINCE.items()
        for width in WIDTHS
    }
    yield "Online Retail", "Slots a pod", "Fewer pod visits", "95% interval", "Seconds", "Polished"
    for key, runs in bench.results(calls, one_core=True).items():
        polished = sum(run["polished"] for run in runs)
        yield (
            *key,
            spread((run["saving"] for run in runs), ".1%"),
            "{:.1%} to {:.1%}".format(*np.mean([run["interval"] for run in runs], axis=0)),
            median_spread((run["seconds"] for run in runs), ".0f"),
            {0: "no", len(runs): "yes"}.get(polished, f"{polished} of {len(runs)} seeds"),
        )
