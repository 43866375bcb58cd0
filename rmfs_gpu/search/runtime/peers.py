"""Migration between the processes of `jax.distributed`."""

import queue
import threading
import zlib
from typing import Any

import jax
import numpy as np
from jax.experimental import multihost_utils

from rmfs_gpu._utils import checks
from rmfs_gpu.search.protocol import LocalSearch
from rmfs_gpu.search.state import Migrant


class Peers:
    """Every process makes the same series of meetings, and the first that wants to stop ends it."""

    def __init__(self, timeout: float) -> None:
        started = jax.distributed.is_initialized()
        checks.require(started, "across_processes needs jax.distributed.initialize() first")
        self._timeout = timeout
        self.index = jax.process_index()
        self.count = jax.process_count()
        self.stop_reason: str | None = None

    def agree_on(self, operators: LocalSearch) -> None:
        digest = 0
        for leaf in jax.tree.leaves(operators):  # floats may differ in the last bit between nodes
            exact = np.asarray(leaf).dtype.kind != "f"
            digest = zlib.crc32(repr(np.shape(leaf)).encode(), digest)
            digest = zlib.crc32(np.ascontiguousarray(leaf).tobytes() if exact else b"", digest)
        if (digests := self._gather(np.uint32(digest))) is not None:
            checks.require(
                (digests == digest).all(), "the processes were given different instances"
            )

    def meet(self, mine: Migrant, stopping: bool) -> Migrant | None:
        """The leader of the process before this one, with the best individual of all."""
        if self.stop_reason or (everyone := self._gather((mine, np.int32(stopping)))) is None:
            return None
        migrants, stops = everyone
        self.stop_reason = "peer_stopped" if stops.any() else None
        neighbour, champion = (
            jax.tree.map(lambda leaf, process=process: leaf[process], migrants)
            for process in (self.index - 1, migrants.best_cost.argmin())
        )
        return Migrant(neighbour.leader, neighbour.cost, champion.best, champion.best_cost)

    def _gather(self, mine: Any) -> Any:
        """A collective with a dead peer may never return, so it waits in a thread of its own."""
        answer: queue.SimpleQueue[Any] = queue.SimpleQueue()

        def gather() -> None:
            try:
                answer.put(multihost_utils.process_allgather(mine))
            except (
                RuntimeError,
                ValueError,
            ):  # the transport reports a closed connection as either
                answer.put(None)

        threading.Thread(target=gather, daemon=True).start()
        try:
            gathered = answer.get(timeout=self._timeout)
        except queue.Empty:
            gathered = None
        if gathered is None:
            self.stop_reason = "peer_lost"
        return gathered
