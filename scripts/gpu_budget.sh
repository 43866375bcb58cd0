#!/usr/bin/env bash
# Runs gpu_budget.py with JAX's CUDA plugin, which needs no GPU. Any options go to that script.
# The plugin stays out of .venv's own packages, where JAX would look for a GPU at every start.
set -euo pipefail
root="$(cd "$(dirname "$0")/.." && pwd)"
python="$root/.venv/bin/python"
[ -x "$python" ] || bash "$root/scripts/setup.sh"
version="$("$python" -c 'from importlib.metadata import version; print(version("jaxlib"))')"
plugin="$root/.venv/cuda-plugin-$version"
compiler=()
command -v ptxas > /dev/null || compiler=("nvidia-cuda-nvcc>=13,<14")
[ -d "$plugin" ] || "$python" -m pip install --quiet --disable-pip-version-check --target "$plugin" \
  "jax-cuda13-plugin==$version" "jax-cuda13-pjrt==$version" "${compiler[@]}" >&2
PYTHONPATH="$plugin" exec "$python" "$root/scripts/gpu_budget.py" "$@"
