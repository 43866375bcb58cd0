"""Markdown tables, and their places in the manual."""

import re
from pathlib import Path


def markdown(rows):
    header, *body = rows
    first, *rest = (f"| {' | '.join(map(str, line))} |\n" for line in (header, *body))
    return "".join([first, "|---" * len(header) + "|\n", *rest])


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


def read_table(folder: Path, name: str) -> list[dict[str, str]]:
    """The rows that `write_table` left, by header. A cell loses its ± part."""
    pages = "".join(page.read_text(encoding="utf-8") for page in sorted(folder.glob("*.md")))
    block = pages.split(f"<!-- table: {name} -->")[1].split("<!-- end -->")[0]
    lines = [re.sub(r" ±[\d.,]+", "", line) for line in block.splitlines()]
    header, _, *body = (line[2:-2].split(" | ") for line in lines if line.startswith("|"))
    return [dict(zip(header, row, strict=True)) for row in body]
