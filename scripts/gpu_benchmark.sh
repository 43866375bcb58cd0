#!/usr/bin/env bash
# For a GPU owner: checks the kernels on the hardware, then compares the back ends.
# Usage: scripts/gpu_benchmark.sh [cuda13|cuda12] [a factor on the 10 s of each run]
set -euo pipefail
cd "$(dirname "$0")/.."
bash scripts/setup.sh "[test,${1:-cuda13}]"
.venv/bin/rmfs doctor
.venv/bin/python -m pytest -q -m gpu
.venv/bin/python scripts/benchmark --suites gpu --seeds 1 --scale "${2:-1}"
