"""The memory of one process over many solves of mixed problems and sizes."""

import os
from pathlib import Path

import numpy as np

import rmfs_gpu

SOLVES = 2000
PARTS = 4
INSTANCES = (
    lambda size: rmfs_gpu.Replenishment.generate(skus=size, pods=size // 2, slots_per_pod=5),
    lambda size: rmfs_gpu.Grouping.generate(skus=size, group_size=5),
    lambda size: rmfs_gpu.PodLocation.generate(pods=size // 2),
    lambda size: rmfs_gpu.Joint.generate(skus=size, pods=size, slots_per_pod=4, orders=size),
    lambda size: rmfs_gpu.Scheduling.generate(orders=size // 4, skus=size // 4, robots=size // 4),
    lambda size: rmfs_gpu.Sequencing.generate(orders=size // 2),
)


def measured(solves, seed):
    """After each solve, the resident megabytes and the memory mappings."""
    found = []
    for number, size in enumerate(np.random.default_rng(seed).integers(40, 200, solves).tolist()):
        rmfs_gpu.solve(INSTANCES[number % len(INSTANCES)](size), "annealing", iterations=1)
        pages = int(Path("/proc/self/statm").read_text().split()[1])
        mappings = Path("/proc/self/maps").read_bytes().count(b"\n")
        found.append((pages * os.sysconf("SC_PAGE_SIZE") / 1e6, mappings))
    return found


def long_lived(bench):
    solves = max(round(SOLVES * bench.scale), PARTS)
    (found,) = bench.results({"": (measured, solves)}, fresh=True, seeds=[1])[""]
    yield "Solves", "Most MB", "Most memory mappings"
    for part in np.array_split(np.arange(solves), PARTS):
        megabytes, mappings = np.array(found)[part].max(0)
        yield f"{part[0] + 1:,} to {part[-1] + 1:,}", f"{megabytes:,.0f}", f"{mappings:,.0f}"
