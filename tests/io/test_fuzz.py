"""A slice of `scripts/fuzz_readers.py`, in a process of its own, since that caps its memory."""

import re
import subprocess
import sys
from pathlib import Path

import pytest

SCRIPT = Path(__file__).resolve().parents[2] / "scripts" / "fuzz_readers.py"


@pytest.mark.skipif(sys.platform != "linux", reason="the cap on memory needs Linux")
def test_damaged_files_end_in_a_result_or_an_input_error(tmp_path):
    command = [sys.executable, SCRIPT, "--cases", "400", "--out", tmp_path]
    run = subprocess.run(command, capture_output=True, text=True, check=False)
    assert run.returncode == 0, run.stdout + run.stderr
    assert re.search(r"400 cases: [1-9]\d+ read, [1-9]\d+ refused, 0 failed", run.stdout)
    assert list(tmp_path.iterdir()) == []
