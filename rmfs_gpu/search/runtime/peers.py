"""Migration between the processes of `jax.distributed`."""

import queue
import threading
import zlib
from typing import Any

import jax
import numpy as np
from jax.experimental import multihost_utils

from rmfs_gpu._utils import checks
from rmfs_gpu.search.arrays import rows
from rmfs_gpu.search.protocol import LocalSearch
from rmfs_gpu.search.state import Migrant


class Peers:
    """Every process makes the same series of exchanges, and the first that wants to stop ends it.

    A process that is silent for `timeout` seconds counts as dead.
    """

    def __init__(self, timeout: float) -> None:
        started = jax.distributed.is_initialized()
        checks.require(started, "across_processes needs jax.distributed.initialize() first")
        self._timeout = timeout
        self.index = jax.process_index()
        self.count = jax.process_count()
        self.stop_reason: str | None = None

    def agree_on(self, operators: LocalSearch) -> None:
        """Raises `InputError` unless every process has the same instance."""
        digest = 0
        for leaf in jax.tree.leaves(operators):
            digest = zlib.crc32(repr(np.shape(leaf)).encode(), digest)
            if np.asarray(leaf).dtype.kind != "f":  # floats may differ in the last bit by node
                digest = zlib.crc32(np.ascontiguousarray(leaf).tobytes(), digest)
        digests = self._gather(np.uint32(digest))
        if digests is not None:
            checks.require(
                (digests == digest).all(), "the processes were given different instances"
            )

    def exchange(self, emigrant: Migrant, stopping: bool) -> Migrant | None:
        """The leader of the process before this one, with the best individual of all.

        `stopping` tells the others to stop too. Returns None once the exchanges have ended.
        """
        if self.stop_reason:
            return None
        gathered = self._gather((emigrant, np.int32(stopping)))
        if gathered is None:
            return None
        migrants, stops = gathered
        self.stop_reason = "peer_stopped" if stops.any() else None
        neighbour = rows(migrants, self.index - 1)
        overall = rows(migrants, migrants.best_cost.argmin())
        return Migrant(neighbour.leader, neighbour.cost, overall.best, overall.best_cost)

    def _gather(self, local: Any) -> Any:
        """A collective with a dead peer may never return, so it waits in a thread of its own."""
        answer: queue.SimpleQueue[Any] = queue.SimpleQueue()

        def gather() -> None:
            try:
                answer.put(multihost_utils.process_allgather(local))
            except (RuntimeError, ValueError):  # a closed connection is reported as either
                answer.put(None)

        threading.Thread(target=gather, daemon=True).start()
        try:
            gathered = answer.get(timeout=self._timeout)
        except queue.Empty:
            gathered = None
        if gathered is None:
            self.stop_reason = "peer_lost"
        return gathered
