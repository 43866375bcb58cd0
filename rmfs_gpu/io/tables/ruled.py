"""Lists that were printed with ruled lines, as by SAP, a database's shell or Markdown."""

import dataclasses
import itertools
import re
from collections import Counter

from rmfs_gpu.io.tables.source import Part

_RULE = r"[-=_+|:,; \t]*"
_HAS_RULE = re.compile(rb"(?m)^(?=[^\n]*[-=_]{3}[^\n]*[-=_]{2})" + _RULE.encode() + b"$")
_FOOTER = re.compile(r"\(\d+ (rows?|Zeilen?|lignes?)[^)]*\)|\d+ rows? (in set|selected)\b.*")
_SUBTOTAL = re.compile(r"\s*\|\s*\*+[\s|]")  # as SAP marks it
_SAMPLE_BYTES = 2**12  # a rule lies beside the header


def without_rules(part: Part, notices: list[str]) -> Part:
    """As delimited text. What is no row becomes a blank line, so that rows keep their numbers."""
    assert isinstance(part.content, bytes)
    sample = part.content[:_SAMPLE_BYTES].rpartition(b"\n")[0]
    if not _HAS_RULE.search(sample):
        return part
    lines = part.content.decode().replace("\f", "").split("\n")
    is_rule = [bool(re.fullmatch(_RULE, line) and re.search("[-=_]{3}", line)) for line in lines]
    rule = lines[is_rule.index(True)]
    lines = [
        "" if ruled or _FOOTER.fullmatch(line.strip()) else line
        for line, ruled in zip(lines, is_rule, strict=True)
    ]
    bars = Counter(line.count("|") for line in lines if line.strip()).most_common(1)
    separator = None
    if bars and bars[0][0] and not part.separator:
        lines, separator = _between_bars(part, lines, bars[0][0], notices), "|"
    elif re.fullmatch(r" *[-=]+( +[-=]+)+ *", rule):
        starts = [0, *(gap.end() for gap in re.finditer(r"(?<=[-=]) +(?=[-=])", rule)), None]
        columns = [slice(*ends) for ends in itertools.pairwise(starts)]
        lines = [line.strip() and "\t".join(line[at].strip() for at in columns) for line in lines]
        separator = "\t"
    notices.append(f"{part.name} was read as a printed list, without its ruled lines")
    content = "\n".join(lines).rstrip("\n").encode() + b"\n"
    return dataclasses.replace(part, content=content, separator=separator or part.separator)


def _between_bars(part: Part, lines: list[str], usual: int, notices: list[str]) -> list[str]:
    is_row = [line.count("|") >= usual and not _SUBTOTAL.match(line) for line in lines]
    first = is_row.index(True) if any(is_row) else 0
    if others := [at for at in range(first, len(lines)) if lines[at].strip() and not is_row[at]]:
        notices.append(
            f"{part.name}: dropped titles, subtotals and other lines that are no rows: "
            f"{len(others):,}, the first at row {others[0] + part.first_row}"
        )
    rows = [line.strip() if kept else "" for line, kept in zip(lines, is_row, strict=True)]
    if all(row[0] == row[-1] == "|" for row in rows if row):
        return [row[1:-1] for row in rows]
    return rows
