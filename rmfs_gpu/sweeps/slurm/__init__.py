"""Sweeps on Slurm. Submitit submits the jobs, and `squeue` tells what becomes of them."""
