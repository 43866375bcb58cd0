"""The instances. A case is (problem, size), or ("qap", file) or ("mdg", file)."""

import functools
import gzip
from pathlib import Path

import numpy as np

import rmfs_gpu
from rmfs_gpu.problems.catalogue import PROBLEMS

_LI = {"correlations": "mean_of_two"}
SIZES = {
    "replenishment": {
        "small": {"skus": 20, "pods": 10, "slots_per_pod": 5, **_LI},
        "modest": {"skus": 150, "pods": 150, "slots_per_pod": 5, "empty_share": 0.4, **_LI},
        "medium": {"skus": 500, "pods": 500, "slots_per_pod": 5, **_LI},
        "large": {"skus": 2000, "pods": 2000, "slots_per_pod": 9, **_LI},
        "empty": {"skus": 1200, "pods": 350, "slots_per_pod": 9, "empty_share": 1, **_LI},
    },
    "grouping": {
        "small": {"skus": 30, "group_size": 5},
        "modest": {"skus": 240, "group_size": 8},
        "medium": {"skus": 100, "group_size": 5},
        "large": {"skus": 500, "group_size": 5},
        "wide": {"skus": 500, "group_size": 20},
    },
    "pod_location": {
        "small": {"pods": 6, "locations": 8},
        "modest": {"pods": 150},
        "medium": {"pods": 40, "locations": 52, "orders": 201},
        "large": {"pods": 416, "locations": 503, "orders": 9537},
    },
    "joint": {
        "small": {"skus": 8, "pods": 4, "slots_per_pod": 3, "orders": 16, "batch": 2},
        "modest": {"skus": 80, "pods": 40, "slots_per_pod": 5, "orders": 300},
        "medium": {"skus": 250, "pods": 200, "locations": 240, "aisles": 7},
        "large": {"skus": 500, "pods": 400, "locations": 448, "aisles": 9, "orders": 1500},
    },
    "scheduling": {
        "small": {"group": "ISG1"},
        "modest": {"orders": 90, "stations": 5, "skus": 70, "robots": 40},
        "medium": {"group": "ISG3"},
        "large": {"group": "ISG5"},
    },
    "sequencing": {"modest": {"orders": 60}, "medium": {"orders": 200}},
}
PAPER_METHODS = {
    "replenishment": "li_alns",
    "grouping": "kim",
    "pod_location": "zhai_memetic",
    "joint": "iga",
    "scheduling": "revolving",
}
# The best of 20 runs in Yang et al. (2022), EJOR 302.
MDG_BEST_KNOWN = {
    "RanInt_n120_ss_01": 47909,
    "RanReal_n240_ss_01": 155246.47,
    "RanInt_n480_ss_01": 379953,
}


@functools.lru_cache(maxsize=32)
def instance(case, draw=1):
    kind, which = case
    if kind == "qap":
        return rmfs_gpu.load_instance(which)
    if kind == "mdg":
        return _diverse_grouping(which)
    return PROBLEMS[kind].generate(**SIZES[kind][which], seed=draw)


def title(case):
    kind, which = case
    if kind in ("qap", "mdg"):
        return Path(which).name.partition(".")[0]
    return repr(instance(case)).strip("<>")


def best_known_cost(case):
    """A `.qap` file begins with its size, a lower bound and the best known cost."""
    if case[0] == "mdg":
        return -MDG_BEST_KNOWN[title(case)]
    return float(Path(case[1]).read_text().split()[2])


def _diverse_grouping(file):
    """With equal groups, it is replenishment of an empty warehouse with one slot a SKU."""
    with (gzip.open if file.endswith(".gz") else open)(file, "rt") as lines:
        items, groups = map(int, next(lines).split()[:2])
        one, other, value = np.loadtxt(lines, unpack=True)
    pairs = np.zeros((items, items))
    pairs[one.astype(int), other.astype(int)] = value
    stock = np.full((groups, items // groups), -1)
    return rmfs_gpu.Replenishment(pairs + pairs.T, stock, np.ones(items, int))
