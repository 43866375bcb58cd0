#!/usr/bin/env bash
# Makes .venv and installs the package in it, with the extras named in $1 (such as "[test]").
set -euo pipefail
root="$(cd "$(dirname "$0")/.." && pwd)"
[ -x "$root/.venv/bin/python" ] || "${PYTHON:-python3}" -m venv "$root/.venv"
"$root/.venv/bin/python" -m pip install --quiet --disable-pip-version-check --editable "$root${1:-}"
