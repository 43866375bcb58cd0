import importlib
from pathlib import Path

import pytest

FOLDER = Path(__file__).resolve().parents[2] / "scripts" / "benchmark"


@pytest.fixture
def script(monkeypatch):
    """Imports a module of the benchmark, which is no package."""
    monkeypatch.syspath_prepend(FOLDER)
    return importlib.import_module
