#!/usr/bin/env bash
# Starts a Slurm of one node in a scratch folder, runs the tests that need it, and stops it.
# It needs Debian's slurm-wlm and munge, and .venv with the test extra. Any options go to pytest:
# -m "not slow" leaves out the long sweeps, and the tests that wait for a requeue.
set -euo pipefail
cd "$(dirname "$0")/.."
PATH="$PATH:/usr/sbin"
for program in munged slurmctld slurmd sbatch; do
  if ! command -v "$program" > /dev/null; then
    echo "Skipped: $program is not installed (apt-get install slurm-wlm munge)" >&2
    exit 0
  fi
done

# srun listens on every address, whatever the config says. So, where that is allowed, all of this
# runs in namespaces that have only the loopback interface. Slurm's call of getaddrinfo finds
# nothing there without an address besides 127.0.0.1.
loopback='hostname localhost && ip link set lo up && ip address add 127.0.0.2/8 dev lo'
if [ -z "${RMFS_OWN_NETWORK:-}" ] && unshare --net --uts sh -c "$loopback" 2> /dev/null; then
  RMFS_OWN_NETWORK=1 exec unshare --net --uts \
    sh -c "$loopback"' && exec bash scripts/test_slurm.sh "$@"' - "$@"
fi
# The daemons listen on the address of the host's name, or else on every address.
if ! getent ahostsv4 "$(hostname)" | grep '^127\.0\.0\.1 ' > /dev/null; then
  echo "Skipped: Slurm would listen beyond the loopback address; run this as root" >&2
  exit 0
fi

# Nothing of a site's own Slurm may reach these commands.
unset "${!SLURM@}" "${!SBATCH_@}" "${!SRUN_@}" "${!SQUEUE_@}" "${!SCANCEL_@}"
scratch="$(mktemp -d /tmp/rmfs-slurm.XXXXXX)"  # short, since it holds sockets
export SLURM_CONF="$scratch/slurm.conf" RMFS_TEST_SLURM="$scratch"
daemons=()
tests=

stop() {
  local status=$?
  trap '' INT TERM
  set +e
  [ -z "$tests" ] || { kill "$tests" && wait "$tests"; } 2> /dev/null
  if [ "${#daemons[@]}" = 3 ] && timeout 20 scancel --user="$(id -un)"; then
    for _ in $(seq 80); do
      [ -z "$(squeue --noheader)" ] && break
      sleep 0.5
    done
  fi
  [ "$status" = 0 ] || tail -n 10 "$scratch"/*.log >&2
  for daemon in "${daemons[@]}"; do
    kill "$daemon" && wait "$daemon"
  done 2> /dev/null
  rm -rf "$scratch"
  exit "$status"
}
trap stop EXIT
trap 'exit 130' INT
trap 'exit 143' TERM

start() {  # in a session of its own, so that Ctrl-C leaves it up until its jobs are cancelled
  setsid "$@" > "$scratch/$1.log" 2>&1 &
  daemons=("$!" "${daemons[@]}")
}

wait_until() {
  for _ in $(seq 40); do
    "$@" && return
    sleep 0.5
  done
  echo "Slurm did not start" >&2
  return 1
}

node_is_idle() {
  [ "$(timeout 2 sinfo --noheader --partition=main --format=%T 2> /dev/null)" = idle ]
}

read -r controller_port node_port < <(.venv/bin/python -c '
import socket
probes = [socket.create_server(("127.0.0.1", 0)) for _ in range(2)]
print(*(probe.getsockname()[1] for probe in probes))')

chmod 755 "$scratch"  # munged insists that its socket can be reached
mkdir "$scratch/state" "$scratch/spool"
(umask 077 && head -c 128 /dev/urandom > "$scratch/munge.key")
touch "$scratch/plugstack.conf"
# Slurm hands out these devices as GPUs, and sets CUDA_VISIBLE_DEVICES for them.
stand_ins=(null zero full urandom)
for gpu in 0 1 2 3; do
  ln -s "/dev/${stand_ins[gpu]}" "$scratch/gpu$gpu"
done
echo "Name=gpu File=$scratch/gpu[0-3]" > "$scratch/gres.conf"
cat > "$SLURM_CONF" << END
ClusterName=rmfs-test
SlurmctldHost=$(hostname -s)(127.0.0.1)
SlurmctldPort=$controller_port
SlurmdPort=$node_port
CommunicationParameters=NoCtldInAddrAny,NoInAddrAny
SlurmUser=$(id -un)
SlurmdUser=$(id -un)
AuthType=auth/munge
# A requeued job waits until its credential has expired.
AuthInfo=socket=$scratch/munge.socket,cred_expire=10
StateSaveLocation=$scratch/state
SlurmdSpoolDir=$scratch/spool
SlurmctldPidFile=$scratch/slurmctld.pid
SlurmdPidFile=$scratch/slurmd.pid
PlugStackConfig=$scratch/plugstack.conf
MailProg=/bin/true
MpiDefault=none
# No accounting, and no cgroups, which would change the machine.
ProctrackType=proctrack/linuxproc
TaskPlugin=task/affinity
SelectType=select/cons_tres
SelectTypeParameters=CR_Core_Memory
DefMemPerCPU=1000
SchedulerParameters=batch_sched_delay=0,sched_interval=1,sched_min_interval=0
PreemptType=preempt/partition_prio
PreemptMode=REQUEUE
GresTypes=gpu
SlurmdParameters=config_overrides
NodeName=localhost NodeAddr=127.0.0.1 Sockets=1 CoresPerSocket=8 RealMemory=64000 Gres=gpu:4
PartitionName=main Nodes=localhost Default=YES
PartitionName=grace Nodes=localhost GraceTime=300
PartitionName=urgent Nodes=localhost PriorityTier=2
END

start munged --foreground --key-file="$scratch/munge.key" --socket="$scratch/munge.socket" \
  --pid-file="$scratch/munged.pid" --seed-file="$scratch/munged.seed"
wait_until test -S "$scratch/munge.socket"
start slurmctld -D
start slurmd -D -N localhost
wait_until node_is_idle

# In the background, since a trap waits for a command in the foreground.
.venv/bin/python -m pytest tests/sweeps/test_slurm.py -m "" "$@" &
tests=$!
wait "$tests"
