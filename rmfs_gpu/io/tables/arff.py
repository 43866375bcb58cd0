"""Weka's ARFF files, with dense or sparse rows."""

import re
from pathlib import Path

import polars as pl

from rmfs_gpu._utils import checks
from rmfs_gpu._utils.memory import require_memory

START = re.compile(rb"(?i)(\s*%[^\n]*\n)*+\s*@relation\s")
_QUOTED = r"""'(?:[^'\\]|\\.)*'|"(?:[^"\\]|\\.)*\""""
_ATTRIBUTE = re.compile(
    rf"(?im)^[ \t]*@attribute\s+({_QUOTED}|[^\s{{]+)\s*(?:\{{\s*({_QUOTED}|[^,}}]*))?"
)
_VALUE = re.compile(rf"(?:^|,)\s*((?:\d+\s+)?(?:{_QUOTED})|[^,]*)")
_BYTES_A_CELL = 32


def arff_cells(path: Path, text: bytes) -> pl.DataFrame:
    """As `frame_cells` gives them. scipy.io.arff reads neither sparse rows nor text."""
    head, *body = re.split(r"(?im)^[ \t]*@data\b", text.decode(), maxsplit=1)
    attributes = _ATTRIBUTE.findall(head)
    checks.require(attributes and body, f"{path}: this ARFF file has no @attribute, or no @data")
    lines = body[0].split("\n")
    require_memory(_BYTES_A_CELL * len(lines) * len(attributes), str(path))
    # A sparse row leaves out each 0, and the first of a list of values.
    left_out = [_unquoted(first) if first else "0" for _, first in attributes]
    rows = [[_unquoted(name) for name, _ in attributes]]
    for number, line in enumerate(map(str.strip, lines), head.count("\n") + 1):
        if not line or line.startswith("%"):
            continue
        wrong = f"{path}, row {number}: it does not fit the {len(attributes):,} ARFF attributes"
        if not line.startswith("{"):
            rows.append([_unquoted(value) for value in _VALUE.findall(line)])
            checks.require(len(rows[-1]) == len(attributes), wrong)
            continue
        rows.append(left_out.copy())
        for entry in filter(None, _VALUE.findall(line[1:].partition("}")[0])):
            found = re.fullmatch(r"([0-9]{1,9})\s+(.+)", entry)
            checks.require(found and int(found[1]) < len(attributes), wrong)
            assert found is not None
            rows[-1][int(found[1])] = _unquoted(found[2])
    return pl.DataFrame(
        rows, dict.fromkeys(map(str, range(len(attributes))), pl.String), orient="row"
    )


def _unquoted(value: str) -> str | None:
    value = value.strip()
    if len(value) > 1 and value[0] == value[-1] and value[0] in "'\"":
        return re.sub(r"\\(.)", r"\1", value[1:-1])
    return None if value == "?" else value
