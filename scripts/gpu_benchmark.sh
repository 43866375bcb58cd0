#!/usr/bin/env bash
# For a GPU owner: checks the kernels on the hardware, then prints the whole benchmark table.
# Usage: scripts/gpu_benchmark.sh [cuda13|cuda12] [seconds for each run]
set -euo pipefail
cd "$(dirname "$0")/.."
bash scripts/setup.sh "[test,${1:-cuda13}]"
.venv/bin/rmfs doctor
.venv/bin/python -m pytest -q -m gpu
.venv/bin/python scripts/compare_solvers.py --seconds "${2:-10}" --on jax:cpu jax:gpu cupy:gpu
