#!/usr/bin/env bash
# Sets up, and plans the bundled example. Any options go to `rmfs plan`.
set -euo pipefail
scripts="$(dirname "$0")"
bash "$scripts/setup.sh"
exec "$scripts/../.venv/bin/rmfs" plan "$@"
