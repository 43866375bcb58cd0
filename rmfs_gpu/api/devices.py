"""The back end for a call, which checks a GPU's kernels on the problems' small cases."""

from rmfs_gpu.api.self_check import kernel_faults
from rmfs_gpu.backends.devices import select_backend
from rmfs_gpu.search.protocol import Backend


def choose_backend(backend: str, device: str, most_devices: int | None = None) -> Backend:
    """From the options of those names. `most_devices` limits how many it uses."""
    return select_backend(backend, device, most_devices, kernel_faults)
