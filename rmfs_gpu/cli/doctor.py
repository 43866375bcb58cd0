"""`rmfs doctor`."""

import os
import platform
from importlib import metadata

from rmfs_gpu._utils.cores import cpu_threads
from rmfs_gpu._utils.errors import InputError
from rmfs_gpu._utils.memory import memory_limit
from rmfs_gpu.api.devices import choose_backend
from rmfs_gpu.api.options.call import Call
from rmfs_gpu.api.self_check import check_backend, evaluations_a_second, unchecked
from rmfs_gpu.backends.cards import has_driver, install_advice, list_cards
from rmfs_gpu.backends.cpu_choice import CpuChoice
from rmfs_gpu.backends.devices import find_gpus, gpu_remedy, why_no_gpu
from rmfs_gpu.backends.platforms import open_cuda
from rmfs_gpu.io.results.summary import versions
from rmfs_gpu.problems.catalogue import PROBLEMS

_CUDA_PACKAGES = ("cupy", "jax-cuda", "nvidia-cuda-nvrtc", "nvidia-cuda-runtime")
_ENVIRONMENT_VARIABLES = (
    "CUDA_VISIBLE_DEVICES",
    "JAX_PLATFORMS",
    "XLA_PYTHON_CLIENT_PREALLOCATE",
    "XLA_FLAGS",
)


def run(call: Call) -> int:
    """Exits 1 if a back end is wrong, or if one that is installed for a GPU here cannot run."""
    installed = {
        package.name.replace("_", "-"): package.version for package in metadata.distributions()
    }
    cuda = {name: version for name, version in installed.items() if name.startswith(_CUDA_PACKAGES)}
    print("Versions")
    for name, version in (versions() | cuda).items():
        print(f"  {name} {version}")
    print(f"Devices\n  {platform.system()} {platform.release()} on {platform.machine()}")
    print(f"  cpu: {cpu_threads()} threads, {memory_limit() / 2**30:.0f} GB")
    for name in _ENVIRONMENT_VARIABLES:
        if name in os.environ:
            print(f"  {name}={os.environ[name]}")
    cards = list_cards()
    for card in dict.fromkeys(cards):
        print(f"  nvidia-smi lists {cards.count(card)} x {card}")
    gpus = find_gpus()
    print(f"  {install_advice(cards)}" if gpus else f"  {why_no_gpu()}. {gpu_remedy()}")
    for gpu in gpus:
        memory = (gpu.memory_stats() or {}).get("bytes_limit", 0) / 2**30
        print(f"  gpu {gpu.id}: {gpu.device_kind}, {memory:.0f} GB open to JAX")
    try:
        automatic = choose_backend("auto", "auto")
    except InputError as error:
        print(f"  auto cannot run: {error}\nNot healthy: see above.")
        return 1
    print(f"  auto chooses {automatic.name} on {automatic.device_name}: {automatic.reason}")
    if isinstance(automatic, CpuChoice):
        print("  searches that are quicker with a kernel run it emulated, and report cupy on cpu")

    # A login node often has the extra and no driver, which is no fault.
    has_plugin = any(package.startswith("jax-cuda") for package in cuda)
    healthy = not (open_cuda().failure and has_plugin and has_driver())
    for name, device in ("jax", "cpu"), ("jax", "gpu"), ("cupy", "gpu"), ("cupy", "emulated"):
        print(f"backend={name} device={device}")
        try:
            backend = unchecked(choose_backend(name, device, most_devices=1))
        except InputError as error:
            print(f"  not usable: {error if gpus or device != 'gpu' else 'no GPU'}")
            installed_for_gpu = gpus and any(package.startswith("cupy") for package in cuda)
            if device == "gpu" and installed_for_gpu:
                healthy = False
            continue
        for case, fault in check_backend(backend).items():
            line = f"WRONG: it {fault}" if fault else "agrees with the reference"
            if case in PROBLEMS and not fault:
                rate = evaluations_a_second(backend, PROBLEMS[case].generate())
                line += f"; {rate:,.0f} evaluations a second at the default size"
            print(f"  {case}: {line}", flush=True)
            if fault:
                healthy = False
    print("Healthy." if healthy else "Not healthy: see above.")
    return 0 if healthy else 1
