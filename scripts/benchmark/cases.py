"""The instances. A run's seed draws its instance too, and all contenders get the same one."""

from pathlib import Path

import rmfs_gpu
from rmfs_gpu.problems.catalogue import PROBLEMS

SIZES = {
    "replenishment": {
        "small": {"skus": 20, "pods": 10, "slots_per_pod": 5},
        "medium": {"skus": 500, "pods": 500, "slots_per_pod": 5},
        "large": {"skus": 2000, "pods": 2000, "slots_per_pod": 9},
    },
    "grouping": {
        "small": {"skus": 30, "group_size": 5},
        "medium": {"skus": 100, "group_size": 5},
        "large": {"skus": 500, "group_size": 5},
    },
    "pod_location": {
        "small": {"pods": 6, "locations": 8},
        "medium": {"pods": 40, "locations": 52, "orders": 201},
        "large": {"pods": 416, "locations": 503, "orders": 9537},
    },
    "joint": {
        "small": {"skus": 8, "pods": 4, "slots_per_pod": 3, "orders": 16, "batch": 2},
        "medium": {"skus": 250, "pods": 200, "locations": 240, "aisles": 7},
        "large": {"skus": 500, "pods": 400, "locations": 448, "aisles": 9, "orders": 1500},
    },
    "scheduling": {
        "small": {"group": "ISG1"},
        "medium": {"group": "ISG3"},
        "large": {"group": "ISG5"},
    },
}
PAPER_METHODS = {
    "replenishment": "li_alns",
    "grouping": "kim",
    "pod_location": "zhai_memetic",
    "joint": "iga",
    "scheduling": "revolving",
}


def instance(name: str, size: str, seed: int):
    """For QAPLIB, `size` is the file."""
    if name == "qaplib":
        return rmfs_gpu.load_instance(size)
    return PROBLEMS[name].generate(**SIZES[name][size], seed=seed)


def best_known(file: Path) -> float:
    """A `.qap` file begins with its size, a lower bound and the best known cost."""
    return float(file.read_text().split()[2])
