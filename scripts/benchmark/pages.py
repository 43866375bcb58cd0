"""Markdown tables, and their places in the manual."""

import re
from pathlib import Path


def markdown(rows):
    header, *body = rows
    lines = header, ["---"] * len(header), *body
    return "".join(f"| {' | '.join(map(str, line))} |\n" for line in lines)


def write_table(folder: Path, name: str, text: str) -> Path:
    """Puts `text` between the markers of that name, and returns the page that has them."""
    block = re.compile(rf"(<!-- table: {re.escape(name)} -->\n).*?(<!-- end -->)", re.DOTALL)
    for page in sorted(folder.glob("*.md")):
        old = page.read_text(encoding="utf-8")
        new, found = block.subn(lambda marks: f"{marks[1]}\n{text}\n{marks[2]}", old)
        if found:
            page.write_text(new, encoding="utf-8")
            return page
    raise LookupError(f"no page in {folder} has the marker <!-- table: {name} -->")
