# One GPU for each run. Set the partition and account that your cluster needs.
defaults:
  - submitit_slurm

gpus_per_node: 1
cpus_per_task: 4
mem_gb: 16
timeout_min: 60
array_parallelism: 64
signal_delay_s: 120  # a run saves and is requeued this long before its time is up
max_num_timeout: 20  # requeues after a time-out; those after pre-emption are not counted
