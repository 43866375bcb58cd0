"""What one call of each local search would ask of an A100. It needs no GPU, and prints a CSV.

    python scripts/gpu_budget.py [--orders FILE] [--stages polish ...] [--backend jax]

It needs JAX's CUDA plugin. gpu_budget.sh installs that, and takes the same options.

XLA compiles the call for the default population. Each fusion, custom call, sort and copy counts
as a launch, times the trips of the loops around it. A conditional is a wait, and so is the host's
read of the result. A loop whose count XLA does not know would wait on every trip: an error.
These are counts, not timings. With the kernels, the script exits 1 if a stage is over budget.
"""

import argparse
import csv
import os
import re
import sys
from importlib.util import find_spec
from pathlib import Path
from typing import NamedTuple

os.environ["JAX_PLATFORMS"] = "cpu"

import jax
import numpy as np
from jax.experimental import topologies
from stages import problems

from rmfs_gpu import Relaxation
from rmfs_gpu.api.self_check import searched_space
from rmfs_gpu.backends.gpu import GpuLimits
from rmfs_gpu.backends.hardware import CupyBackend, JaxBackend
from rmfs_gpu.backends.launcher import Launcher
from rmfs_gpu.search.runtime.islands import TracedEngine

MOST_LAUNCHES = 200
MOST_RELAXATION_LAUNCHES = 400  # it is array code
MOST_WAITS = 5
MOST_POLISH_MB = 2000
_MEMORY = 85_000_000_000
_A100 = {
    "threads_per_block_limit": 1024,
    "threads_per_warp": 32,
    "threads_per_core_limit": 2048,
    "shared_memory_per_block": 49152,
    "shared_memory_per_block_optin": 166912,
    "shared_memory_per_core": 167936,
    "core_count": 108,
    "fpus_per_core": 64,
    "clock_rate_ghz": 1.41,
    "block_dim_limit_x": 2**31 - 1,
    "block_dim_limit_y": 65535,
    "block_dim_limit_z": 65535,
    "memory_bandwidth": 2_039_000_000_000,
    "l2_cache_size": 40 * 2**20,
    "device_memory_size": _MEMORY,
    "registers_per_core_limit": 65536,
    "registers_per_block_limit": 65536,
    "cuda_compute_capability": "{ major: 8 }",
}
_WITHOUT_TRIALS = {  # each would run something on the device
    "xla_gpu_autotune_level": 0,
    "xla_gpu_enable_triton_gemm": False,
    "xla_gpu_enable_cub_radix_sort": False,
}
# Everything else does work on the device.
_FREE = ("parameter", "constant", "tuple", "get-tuple-element", "bitcast", "opt-barrier")


class AbsentA100(GpuLimits):
    """Sizes grids and populations as the real one would, and runs nothing."""

    name = "absent A100"
    platform = "gpu"
    device_kind = "A100"

    def memory_stats(self):
        return {"bytes_limit": _MEMORY}

    def free_memory(self):
        return _MEMORY

    def load(self, name, source):
        return None


class Count(NamedTuple):
    launches: int
    waits: int


def count(program: str) -> Count:
    """From the text of a compiled program."""
    bodies = dict(re.findall(r"^(?:ENTRY )?%([\w.-]+) [^\n]*\{\n(.*?)^\}", program, re.M | re.S))

    def within(computation: str) -> Count:
        launches = waits = 0
        for line in bodies[computation].splitlines():
            operation = re.search(r" = .*?[\])}] ([a-z-]+)\(", line)[1]
            if operation in ("while", "call"):
                trips = re.search(r'"known_trip_count":\{"n":"(\d+)"', line)
                if operation == "while" and not trips:
                    raise ValueError(f"a loop waits for the device on every trip: {line[:200]}")
                inner = within(re.search(r"(?:body|to_apply)=%([\w.-]+)", line)[1])
                launches += inner.launches * (int(trips[1]) if trips else 1)
                waits += inner.waits * (int(trips[1]) if trips else 1)
            elif operation == "conditional":
                names = re.findall(r"%([\w.-]+)", line.partition("_computation")[2])
                branches = [within(name) for name in names if name in bodies]
                launches += max(branch.launches for branch in branches)
                waits += 1 + max(branch.waits for branch in branches)
            elif operation not in _FREE and not operation.endswith("-done"):
                launches += 1
        return Count(launches, waits)

    return within(re.search(r"^ENTRY %([\w.-]+)", program, re.M)[1])


def described_a100():
    info = " ".join(f"{key}: {value}" for key, value in _A100.items())
    config = (
        f'gpu_device_info {{ {info} }} platform_name: "CUDA" dnn_version_info {{ major: 9 }} '
        'device_description_str: "A100"'
    )
    topology = topologies.get_topology_desc(platform="cuda", target_config=config, topology="1x1x1")
    return jax.sharding.SingleDeviceSharding(topology.devices[0])


def local_search(operators, keys, population, temperature):
    engine = TracedEngine(operators)
    improved = engine.improve(keys, population, temperature)
    return improved, engine.evaluate(improved)


def budget(space_on, kernels: bool, on_device) -> dict:
    gpu = AbsentA100(
        *(_A100[k] for k in ("core_count", "shared_memory_per_core", "shared_memory_per_block"))
    )
    backend = CupyBackend([gpu], "", Launcher(gpu)) if kernels else JaxBackend([gpu], "")
    space = space_on(backend)
    backend = backend.for_search(space.operators)
    size = max(backend.population(space.per_core, space.footprint), 1)

    def shaped(tree, *rows):
        return jax.tree.map(
            lambda x: jax.ShapeDtypeStruct((*rows, *x.shape), x.dtype, sharding=on_device), tree
        )

    individual = space.starts(np.random.default_rng(0), 1)[0].individual
    rows = shaped((np.uint32(0), individual, np.float32(0)), size)
    lowered = jax.jit(local_search).lower(shaped(backend.prepared(space.operators)), *rows)
    compiled = lowered.compile(_WITHOUT_TRIALS)
    launches, waits = count(compiled.as_text())
    return {
        "launches": launches,
        "waits": waits + 1,
        "temporary_mb": round(compiled.memory_analysis().temp_size_in_bytes / 1e6, 1),
        "population": size,
        "kernel": backend.kernel,
    }


def spaces(orders: Path | None) -> dict:
    """For each stage, what gives its search space on a back end."""
    builds = problems(orders, searched=False)
    found = {
        name: lambda on, build=build: searched_space(build(), on) for name, build in builds.items()
    }
    return found | {"relaxation": lambda _: Relaxation().search_space(builds["pod_location"]())}


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("--orders", type=Path, help="by default a log of Online Retail's size")
    parser.add_argument("--stages", nargs="+", choices=spaces(None), metavar="STAGE")
    parser.add_argument("--backend", choices=("cupy", "jax"), default="cupy")
    options = parser.parse_args()
    if not find_spec("jax_plugins"):
        parser.error("JAX's CUDA plugin is needed, though no GPU is; gpu_budget.sh installs it")
    on_device = described_a100()
    kernels = options.backend == "cupy"
    over = []
    columns = "stage", "launches", "waits", "temporary_mb", "population", "kernel"
    table = csv.DictWriter(sys.stdout, columns, lineterminator="\n")
    table.writeheader()
    for name, build in spaces(options.orders).items():
        if name in (options.stages or [name]):
            row = budget(build, kernels, on_device)
            table.writerow({"stage": name, **row})
            sys.stdout.flush()
            too_large = "polish" in name and row["temporary_mb"] > MOST_POLISH_MB
            most = MOST_RELAXATION_LAUNCHES if name == "relaxation" else MOST_LAUNCHES
            if too_large or row["launches"] > most or row["waits"] > MOST_WAITS:
                over.append(name)
    if over and kernels:
        sys.exit(f"over budget: {', '.join(over)}")


if __name__ == "__main__":
    main()
