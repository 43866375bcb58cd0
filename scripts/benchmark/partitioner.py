"""Plans beside those of a hypergraph partitioner, at equal CPU time."""

import os

import numpy as np
import polars as pl
from figures import leads, median_spread, spread
from hypergraphs import partitioned
from logs import WIDTH, all_logs, as_table, past_and_future

import rmfs_gpu

SECONDS = 20
MOST_SECONDS = 60  # on the clock for one search of the rival, whatever the scale
HALF_LIVES = {"Equal": np.inf, "By recency": 0.25}  # of the log's length
NEWEST_WEIGHT = 100  # the rival takes whole numbers
PARTS = ("unseen", "planning")


def cpu_seconds():
    """Of all threads, and of any compiler that this process has run."""
    return sum(os.times()[:4])


def order_weights(count, half_life):
    weights = np.rint(NEWEST_WEIGHT * 0.5 ** (np.linspace(1, 0, count) / half_life)).astype(int)
    return weights // np.gcd.reduce(weights)


def compared(file, seconds, seed):
    past, future = past_and_future(file)
    tables = {"unseen": as_table(future), "planning": as_table(past)}
    codes = past.skus.tolist()

    def scored(pod, facts):
        stock = pl.DataFrame({"pod": pod, "slot": np.arange(len(pod)), "sku": codes})
        return facts | {part: rmfs_gpu.evaluate(tables[part], stock).pod_visits for part in PARTS}

    # Left to itself, a plan gives the last pod's spare slots to second copies.
    skus = pl.DataFrame({"sku": codes, "slots": 1})
    began = cpu_seconds()
    made = rmfs_gpu.plan(
        tables["planning"], skus=skus, slots_per_pod=WIDTH, holdout=0, time_limit=seconds, seed=seed
    )
    cpu = cpu_seconds() - began
    filled = made.slots.drop_nulls("sku")
    assert len(filled) == len(codes), "the plan has copies, which the rival cannot have"
    pod_of = dict(zip(filled["sku"], filled["pod"], strict=True))
    ours = np.unique([pod_of[code] for code in codes], return_inverse=True)[1]
    found = {"ours": scored(ours, {"cpu": cpu})}
    for name, half_life in HALF_LIVES.items():
        task = past.lines, order_weights(len(past), half_life), WIDTH, cpu, MOST_SECONDS, seed
        searches = {"fresh": partitioned(*task), "refined": partitioned(*task, start=ours)}
        found[name] = {way: one and scored(*one) for way, one in searches.items()}
    return found


def _cpu(runs):
    if not all(runs):
        return f"no result in {MOST_SECONDS} s"
    repaired = ", repaired" if any(run.get("repaired") for run in runs) else ""
    return median_spread((run["cpu"] for run in runs), ".0f") + repaired


def _leads(runs, others):
    """By how much `runs` have fewer visits than `others`, on each part of the log."""
    if not all([*runs, *others]):
        return [""] * len(PARTS)
    costs = (([run[part] for run in runs], [run[part] for run in others]) for part in PARTS)
    return [spread(leads(*pair), "+.2%") for pair in costs]


def partitioner(bench):
    calls = {log: (compared, file, SECONDS * bench.scale) for log, file in all_logs(bench).items()}
    yield (
        *("Log", "Its weights", "CPU seconds: ours; its; refining", "Our pod visits, unseen"),
        *("Our lead, unseen", "Our lead, planning"),
        *("Refining saves, unseen", "Refining saves, planning"),
    )
    for log, runs in bench.results(calls, fresh=True).items():
        ours = [run["ours"] for run in runs]
        for name in HALF_LIVES:
            fresh, refined = ([run[name][way] for run in runs] for way in ("fresh", "refined"))
            yield (
                *(log, name, "; ".join(map(_cpu, (ours, fresh, refined)))),
                spread((run["unseen"] for run in ours), ",.0f"),
                *_leads(ours, fresh),
                *_leads(refined, ours),
            )
