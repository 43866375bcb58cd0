"""Markdown tables of means and spreads, and their places in a page."""

import re
import sys
from pathlib import Path

import numpy as np


def spread(values: np.ndarray, digits: int = 1) -> str:
    """The mean of one value for each seed and, if there are several, their standard deviation."""
    mean = f"{np.mean(values):z,.{digits}f}"
    return f"{mean} ± {np.std(values, ddof=1):,.{digits}f}" if len(values) > 1 else mean


def percent_over(values: np.ndarray, base: np.ndarray | float, digits: int = 1) -> str:
    """How far `values` are above `base`, seed by seed."""
    return spread(100 * (values / base - 1), digits)


def table(header: list[str], rows: list[list[object]], caption: str) -> str:
    lines = ["| " + " | ".join(map(str, cells)) + " |" for cells in (header, *rows)]
    lines.insert(1, "|---" * len(header) + "|")
    return "\n".join([*lines, "", caption])


def write_table(page: Path, name: str, text: str) -> None:
    """Puts `text` between the table's two marker comments in `page`."""
    start, end = f"<!-- table: {name} -->", "<!-- end -->"
    before = page.read_text(encoding="utf-8")
    block = f"{start}\n\n{text}\n\n{end}"
    after, found = re.subn(f"{start}.*?{end}", lambda _: block, before, flags=re.DOTALL)
    if not found:
        sys.exit(f"{page} has no {start} with an {end} after it")
    page.write_text(after, encoding="utf-8")
