"""`report.html`."""

import html
from collections.abc import Mapping, Sequence
from typing import Any

from rmfs_gpu.planning.outcome import Outcome
from rmfs_gpu.search.monitor import Improvement


def report_html(
    outcome: Outcome, summary: Mapping[str, Any], histories: Sequence[Sequence[Improvement]]
) -> str:
    """`histories` has one entry for each of `summary["searches"]`."""
    return f"<!doctype html><h1>{html.escape(outcome.headline)}</h1>"
