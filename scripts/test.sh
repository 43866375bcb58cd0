#!/usr/bin/env bash
# Sets up, and runs the tests. Any options go to pytest.
set -euo pipefail
cd "$(dirname "$0")/.."
bash scripts/setup.sh "[test]"
exec .venv/bin/python -m pytest -n 2 --dist loadgroup "$@"
