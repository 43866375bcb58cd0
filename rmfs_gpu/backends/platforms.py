"""Starting JAX, and keeping the cause if CUDA fails.

JAX starts all its platforms at once, and once for a process. It logs a plugin's error with a
traceback, and raises a client's error only to the first caller.
"""

import logging
import re
import traceback
from typing import Any, NamedTuple

import jax
import numpy as np

from rmfs_gpu._utils.command_line import is_command
from rmfs_gpu._utils.forks import note_threads_of
from rmfs_gpu._utils.once import made_once
from rmfs_gpu.backends.cache import enable_disk_cache
from rmfs_gpu.backends.cards import has_driver
from rmfs_gpu.backends.gpu import share_gpu_memory

CPU_DEVICES = ("cpu", "emulated")  # values of the option `device`
_LOGGER = "jax._src.xla_bridge"
_NO_PLUGIN = "CUDA-enabled jaxlib is not installed"  # JAX also logs this after a plugin's error
_JAX_ADVICE = re.compile(r" \((you may need to uninstall|set JAX_PLATFORMS).*", re.DOTALL)
_MOST_QUOTED = 300  # characters of an error, which may hold a compiler's whole log


class Cuda(NamedTuple):
    gpus: list[Any]  # as JAX devices
    failure: str | None  # why there are none, if CUDA was tried and failed


def start_jax(device: str) -> None:
    """Must come before any other use of JAX, but after joining a cluster.

    Only a command keeps JAX off the GPUs, since another program may want them later.
    """
    if device in CPU_DEVICES and is_command():
        jax.config.update("jax_platforms", "cpu")
    _start()


@made_once
def open_cuda() -> Cuda:
    """This process's GPUs, if each runs a program. A card that is too old may fail only then."""
    failure = _start()
    gpus = local_devices("gpu")
    try:
        for gpu in gpus:
            jax.jit(jax.numpy.negative)(jax.device_put(np.float32(1), gpu)).block_until_ready()
    except RuntimeError as error:
        # Or whatever is not placed on a device would go to the GPU that has just failed.
        jax.config.update("jax_default_device", next(iter(local_devices("cpu")), None))
        return Cuda([], quoted(error))
    return Cuda(gpus, None if gpus else failure)


def local_devices(platform: str) -> list[Any]:
    """Empty if JAX has no such platform."""
    try:
        return list(jax.local_devices(backend=platform))
    except (RuntimeError, AssertionError):  # the latter if JAX_PLATFORMS leaves it no platform
        return []


def quoted(error: BaseException) -> str:
    """The error's text, on one short line."""
    text = " ".join(_JAX_ADVICE.sub("", str(error)).split())
    return text[:_MOST_QUOTED] or type(error).__name__


@made_once
def _start() -> str | None:
    """Returns why CUDA failed, if it did."""
    note_threads_of("JAX")
    share_gpu_memory()
    enable_disk_cache()
    log = _CudaLog()
    logger = logging.getLogger(_LOGGER)
    logger.addFilter(log)
    try:
        jax.local_devices()
    except (RuntimeError, AssertionError) as error:
        if "'cuda'" in str(error):
            log.errors.append(error)
    finally:
        logger.removeFilter(log)
    if not log.errors:
        return "JAX's CUDA plugin is not installed" if log.lacks_plugin else None
    # With no driver, the plugin blames whichever of its libraries it asks first.
    return quoted(log.errors[0]) if has_driver() else "no NVIDIA driver is installed"


class _CudaLog(logging.Filter):
    """Takes what JAX logs about CUDA's start, and lets all else through."""

    def __init__(self) -> None:
        super().__init__()
        self.errors: list[BaseException] = []
        self.lacks_plugin = False

    def filter(self, record: logging.LogRecord) -> bool:
        error = record.exc_info[1] if record.exc_info else None
        if error is not None and "cuda" in "".join(traceback.format_exception(error)).lower():
            self.errors.append(error)
            return False
        if _NO_PLUGIN in record.getMessage():
            self.lacks_plugin = True
            return False
        return True
