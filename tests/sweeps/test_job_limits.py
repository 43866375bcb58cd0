"""A process finds the memory and the GPU that its job has given it."""

import pytest

from rmfs_gpu._utils import memory
from rmfs_gpu.backends.cluster import Cluster

V1 = ("cgroup cgroup rw,memory", "5:cpu:/other\n4:memory:{}\n0::/\n", "memory.limit_in_bytes")
V2 = ("cgroup2 cgroup2 rw", "0::{}\n", "memory.max")


@pytest.mark.parametrize(("file_system", "membership", "name"), [V1, V2], ids=["v1", "v2"])
@pytest.mark.parametrize(
    ("own", "mounted", "limits"),
    [
        ("/slurm/job/task", "/", {"": 9000, "slurm/job": 700, "slurm/job/task": "max", "b": 1}),
        ("/slurm/job/task", "/", {"slurm/job": 9000, "slurm/job/task": 700}),
        ("/docker/a/job", "/docker/a", {"": 9000, "job": 700}),
        ("/", "/", {"": 700}),
        ("/elsewhere", "/docker/a", {"": 700}),
    ],
)
def test_the_memory_limit_is_the_least_of_this_cgroup_and_its_ancestors(
    tmp_path, monkeypatch, file_system, membership, name, own, mounted, limits
):
    mount = tmp_path / "mount"
    for cgroup, limit in limits.items():
        (mount / cgroup).mkdir(parents=True, exist_ok=True)
        (mount / cgroup / name).write_text(f"{limit}\n")
    (tmp_path / "cgroup").write_text(membership.format(own))
    (tmp_path / "mountinfo").write_text(
        f"1 0 8:1 / / rw - ext4 /dev/sda rw\n"
        f"2 1 0:3 {mounted} {mount} rw shared:4 - {file_system}\n"
    )
    monkeypatch.setattr(memory, "_PROCESS", tmp_path)
    assert memory.memory_limit() == 700


def test_without_cgroups_the_limit_is_the_memory_of_the_machine(tmp_path, monkeypatch):
    monkeypatch.setattr(memory, "_PROCESS", tmp_path)
    assert 2**28 < memory.memory_limit() < float("inf")


@pytest.mark.parametrize(
    ("variables", "given", "expected"),
    [
        ({"CUDA_VISIBLE_DEVICES": "3"}, None, [0]),
        ({"SLURM_GPUS_PER_TASK": "a100:1"}, None, [0]),
        ({"CUDA_VISIBLE_DEVICES": "4,5,6,7"}, None, [3]),
        ({"CUDA_VISIBLE_DEVICES": "0,1"}, None, [1]),
        ({"CUDA_VISIBLE_DEVICES": "0,1"}, [0, 1], [0, 1]),
        ({"CUDA_VISIBLE_DEVICES": "0,1", "JAX_LOCAL_DEVICE_IDS": "0"}, None, None),
        ({}, None, None),
    ],
)
def test_jax_is_given_a_gpu_that_the_task_can_see(monkeypatch, variables, given, expected):
    environment = {"SLURM_STEP_NODELIST": "node", "SLURM_LOCALID": "3"} | variables
    calls = []
    monkeypatch.setattr("os.environ", environment)
    monkeypatch.setattr("jax.config.update", lambda *_: None)
    monkeypatch.setattr("jax.distributed.initialize", lambda *_, **named: calls.append(named))
    Cluster(slurm=True, gpus=given).join(60)
    assert [call["local_device_ids"] for call in calls] == [expected]
