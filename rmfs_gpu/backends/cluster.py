"""Starting `jax.distributed`."""

import dataclasses
import os

import jax

from rmfs_gpu._utils import checks
from rmfs_gpu.backends.gpu import share_gpu_memory

_START_SECONDS = 300  # for every process to join
# JAX aborts every process when it misses a heartbeat, so the search must notice a dead peer first.
_HEARTBEAT_PEER_TIMEOUTS = 2  # JAX waits for so many of the search's timeouts
_HEARTBEAT_MARGIN_SECONDS = 120  # and for this long besides


@dataclasses.dataclass(frozen=True)
class Cluster:
    """How this process finds the others of a search across processes.

    Args:
        slurm: Read all of that from Slurm, in a process that `srun` started.
        coordinator: HOST:PORT of process 0. Give it with `processes` and `process_id`.
        processes: How many there are.
        process_id: This one's number, from 0.
        gpus: The local GPUs that this process uses. None means all, or under Slurm one.
    """

    slurm: bool = False
    coordinator: str | None = None
    processes: int | None = None
    process_id: int | None = None
    gpus: list[int] | None = None

    def __post_init__(self) -> None:
        checks.flag("cluster.slurm", self.slurm)
        explicit = [
            value is not None for value in (self.coordinator, self.processes, self.process_id)
        ]
        names = "cluster.coordinator, cluster.processes and cluster.process_id"
        checks.require(all(explicit) or not any(explicit), f"give all of {names}, or none")
        if self.slurm:
            checks.require(not any(explicit), f"give either cluster.slurm=true or {names}")
            started = "SLURM_STEP_NODELIST" in os.environ
            checks.require(started, "cluster.slurm=true, but this was not started by srun")
        if self.processes is not None and self.process_id is not None:
            checks.whole_number("cluster.processes", self.processes, 1)
            checks.whole_number("cluster.process_id", self.process_id, 0)
            checks.require(self.process_id < self.processes, "cluster.process_id counts from 0")
            host, _, port = str(self.coordinator).rpartition(":")
            checks.require(host and port.isdigit(), "cluster.coordinator must be HOST:PORT")
        if self.gpus is not None:
            checks.integers("cluster.gpus", self.gpus, ("gpus",), least=0)

    @property
    def wanted(self) -> bool:
        return self.slurm or self.coordinator is not None

    def local_gpus(self) -> list[int] | None:
        """CUDA's numbers for this process's GPUs. None leaves the choice to JAX.

        JAX takes the task's number on its node, but with `--gpus-per-task` a task sees only its
        own GPUs, and CUDA numbers those from 0.
        """
        if self.gpus is not None or not self.slurm or os.environ.get("JAX_LOCAL_DEVICE_IDS"):
            return self.gpus
        visible = [name for name in os.environ.get("CUDA_VISIBLE_DEVICES", "").split(",") if name]
        per_task = os.environ.get("SLURM_GPUS_PER_TASK", "").rpartition(":")[2]  # [type:]count
        count = len(visible) or (int(per_task) if per_task.isdigit() else 0)
        return [int(os.environ.get("SLURM_LOCALID", "0")) % count] if count else None

    def join(self, peer_timeout: float) -> None:
        """Must come before any other use of JAX. A loopback coordinator listens there alone."""
        share_gpu_memory()
        loopback = str(self.coordinator).startswith(("localhost:", "127.", "[::1]:"))
        heartbeat_timeout = int(_HEARTBEAT_PEER_TIMEOUTS * peer_timeout) + _HEARTBEAT_MARGIN_SECONDS
        # JAX would take SIGTERM as notice of pre-emption, and the search would never hear of it.
        jax.config.update("jax_enable_preemption_service", False)
        jax.distributed.initialize(
            self.coordinator,
            self.processes,
            self.process_id,
            local_device_ids=self.local_gpus(),
            cluster_detection_method="slurm" if self.slurm else "deactivate",
            coordinator_bind_address=self.coordinator if loopback else None,
            initialization_timeout=_START_SECONDS,
            heartbeat_timeout_seconds=heartbeat_timeout,
        )
