#!/usr/bin/env bash
# Builds a wheel from the source archive, and plans with it from another folder.
set -euo pipefail
root="$(cd "$(dirname "$0")/.." && pwd)"
python="$root/.venv/bin/python"
scratch="$(mktemp -d)"
trap 'rm -rf "$scratch"' EXIT
"$python" -m build --outdir "$scratch" "$root" > "$scratch/build.log" 2>&1 || { cat "$scratch/build.log"; exit 1; }
"$python" -m pip install --quiet --no-deps --target "$scratch/site" "$scratch"/*.whl
cd "$scratch"
export PYTHONPATH="$scratch/site"
"$python" -c 'import sys; from rmfs_gpu.cli.manual import CONF; sys.exit("site" not in CONF.parts)'
"$python" site/bin/rmfs plan iterations=0 progress=false
printf 'order_id,sku\n1,%s\n' "$(sed -n 2p plan/slots.csv | cut -d, -f3)" > orders.csv
"$python" site/bin/rmfs simulate orders=orders.csv stock=plan robots=1
test -s simulation/trips.csv -a -f site/rmfs_gpu/py.typed -a -f site/rmfs_gpu/warehouse/wall.cpp
