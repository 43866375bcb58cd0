"""Reads damaged files, each of which must end in a result or an `InputError`.

    python scripts/fuzz_readers.py --seconds 600
    python scripts/fuzz_readers.py --seed 0 --first 4711 --cases 1    # that case again

A case is a valid file with a few changes, and depends only on the seed and its number. Its file is
in `--out` while it is read, and stays there if it fails. Any other exception is a failure, and so
is a NumPy warning. An abort or a hang ends the run, with a traceback. Linux only.
"""

import argparse
import bz2
import dataclasses
import faulthandler
import functools
import gzip
import io
import itertools
import json
import lzma
import random
import re
import resource
import shutil
import sys
import tempfile
import time
import traceback
import warnings
import zipfile
from collections import Counter
from collections.abc import Callable
from pathlib import Path
from typing import Any

import numpy as np
import polars as pl
import scipy.sparse

import rmfs_gpu
from rmfs_gpu._utils import memory
from rmfs_gpu._utils.errors import InputError
from rmfs_gpu.io.orders.log import read_order_export
from rmfs_gpu.io.orders.options import FORMATS, OrderOptions
from rmfs_gpu.io.results.archive import archive_bytes, read_archive
from rmfs_gpu.io.results.checkpoints import state_digest
from rmfs_gpu.io.results.instances import load_solution, solution_bytes
from rmfs_gpu.io.stock.floors import read_floor, read_placement, read_robots
from rmfs_gpu.io.stock.skus import SkuTable, read_receipts
from rmfs_gpu.io.stock.slots import read_stock_export
from rmfs_gpu.io.tables.source import Source
from rmfs_gpu.shifts.stored import load_timetable, timetable_bytes

MEMORY = 2**31  # bytes of address space, beyond what the valid files took
HANG_SECONDS = 60  # for one case, which takes milliseconds
CELLS = [
    *("", " ", "0", "-0", "-1", "1.5", "1,250", "1.250", "1 234,5", "(5)", "5-", "007", "7.0"),
    *("1e308", "-1e308", "1e999", "1e-320", "NaN", "inf", "4.0E+12", "2147483648", "9" * 40),
    *("²", "٣", "½", "é", "İ", "\u00a0", "\u2028", "\x1c", "\ufeff", "😀", "x" * 300, "9" * 5000),
    *('"', '""', '"a,b"', '"a\nb"', '="7"', "'=1", "[", "[]", "[a, b]", "a|b", "2 x a", "a: "),
    *("Total", "NULL", "true", "x", "sku", "order_id", "quantity", "time", "pod", "slot", "row"),
    *("Item1", "Slot 1", "Status", "cancelled", "storage", "pick", "map", "height", "^a$", "*"),
    *("2024-02-30", "0000-00-00", "9999-12-31 23:59:60", "1/2/3", "13/13/13", "25:61", "45000.5"),
    *("2024-01-01T00:00+99:99", "1 Mai 2024", "20240131", "A-", "-", "A-1-", "<<empty>>"),
]
BYTES = [*(bytes([one]) for one in b"\0\n\r\t ,;|\"':-.09@SE\x1a\x80\xff"), b"\xff" * 4, bytes(4)]
ENCODINGS = ["utf-8-sig", "utf-16", "utf-16-be", "utf-32", "cp1252", "shift_jis"]
NUMBERS = [0, -1, -2, 1, 2, 7, 0.5, 10**5, 2**31 - 1, 2**31, 2**62, 1e308, 1e-320, np.nan, np.inf]
DTYPES = "? i1 u1 u8 >i4 f2 f4 >f8 g c16 U3 S3 M8[s] m8[s] V8 i4,i4 O".split()  # noqa: SIM905
SHAPES = ["()", "(0,)", "(-1,)", "(3, 0)", f"({2**33},)", f"({2**40}, 0)", f"({2**70},)", "(1.5,"]
JSON_VALUES = [None, True, "a", [], {}, [[]], [[1]], [["a", None]], 10**400, -(10**9), *NUMBERS]


@dataclasses.dataclass(frozen=True)
class Sample:
    """A valid file. `read` takes its path, and a generator from which to draw options."""

    name: str
    content: bytes
    read: Callable[[Path, random.Random], object]


def source_of(path: Path, option: str, rng: random.Random) -> Source:
    decimal = rng.choice([None] * 8 + ["point", "comma"])
    return Source(path, None, option, rng.choice([None] * 9 + ENCODINGS[-2:]), None, decimal)


def orders(path: Path, rng: random.Random, **options: Any) -> object:
    other_options = [
        {"orders_format": rng.choice(FORMATS)},
        {"time_format": rng.choice(["excel", "%d/%m/%Y"])},
        {"since": "2024-01-03"},
        {"drop_rows": "Status:cancelled"},
        {"exclude": "S1,S2"},
    ]
    if rng.random() < 0.3:
        options |= rng.choice(other_options)
    source = source_of(path, "orders", rng)
    return read_order_export(source, OrderOptions(**options), [], rng.choice([None, "lowest"]))


def with_headers(path: Path, rng: random.Random) -> object:
    order_lines = Source(frame=pl.DataFrame({"order": [1, 1, 2, 3], "sku": list("abca")}))
    options = OrderOptions(order_headers=source_of(path, "order_headers", rng))
    return read_order_export(order_lines, options, [], None)


def stock(path: Path, rng: random.Random) -> object:
    return read_stock_export(source_of(path, "stock", rng), {}, [], rng.random() < 0.7)


def skus(path: Path, rng: random.Random) -> object:
    table = SkuTable(source_of(path, "skus", rng), [])
    amounts = [table.amounts(role) for role in ("units_per_slot", "unit_weight")]
    return table.slots(), table.sizes(), table.labels("group"), amounts


def lines(header: str, row: Callable[[int], str], count: int = 24) -> bytes:
    return (header + "".join(f"{row(k)}\n" for k in range(count))).encode()


def basket(k: int, separator: str) -> str:
    return separator.join(f"S{(k + 2 * item) % 9}" for item in range(1 + k % 4))


def order_samples() -> list[Sample]:
    files = {
        "lines.csv": lines(
            "order_id,sku,quantity,time,priority,Status\n",
            lambda k: f"{k // 2},S{k % 7},{1 + k % 3},2024-01-{1 + k:02} 10:00,{k // 9},open",
        ),
        "german.csv": lines(
            "sep=;\nExport\nAuftrag;Artikel;Menge;Datum;Uhrzeit\n",
            lambda k: f'{k // 2};"S {k % 7}";{k},5;{1 + k}.01.2024;8:{k:02}',
        ),
        "guessed.tsv": lines(
            "order\tsku\tn\twhen\n",
            lambda k: f"{'' if k % 2 else k}\tS{k % 7}\t{k % 5 - 1}\t{1 + k} Jan 2024 1:05 PM",
        ),
        "seconds.txt": lines("order sku time\n", lambda k: f"{k // 2} {k % 7} {60 * k}"),
        "lists.csv": lines("order,sku,qty\n", lambda k: f"{k},{basket(k, '|')},1"),
        "wide.csv": lines("order,a,b,c,d\n", lambda k: f"{k},{k % 2},0,{k % 3},1"),
        "baskets.csv": lines("", lambda k: basket(k, ",")),
        "few_baskets.dat": lines("", lambda k: f"T{k} {basket(k, ' ')}", 6),
        "named_baskets.txt": lines("", lambda k: f"T{k}: {basket(k, ', ')}"),
        "quoted_baskets.csv": lines(",0\n", lambda k: f'{k},"[{basket(k, ", ")}]"'),
        "counted.dat": lines("", lambda k: f"{1 + k % 4} {basket(k, ' 2 ')} 1"),
        "pairs.csv": lines("", lambda k: f"{basket(k, ',2,')},1"),
        "spmf.txt": lines("@ITEM=1=a\n", lambda k: f"{basket(k, ' ').replace('S', '')}:9:4 5"),
        "listed_units.csv": lines("order,items\n", lambda k: f"{k},{basket(k, '*2;')}*1"),
        "numbered.csv": lines(
            "order,SKU 1,Qty 1,SKU 2,Qty 2\n", lambda k: f"{k},S{k % 5},1,S7,{k}"
        ),
        "ruled.txt": lines("|order|sku|\n|-----|---|\n", lambda k: f"|{k // 2} |S{k % 7} |"),
        "widths.txt": lines("order sku\n----- ---\n", lambda k: f"{k // 2:<5} S{k % 7}"),
        "quotes.tsv": lines("order\ttitle\tsku\n", lambda k: f'{k // 2}\t"A" {k}"\tS{k % 7}'),
        "nested.jsonl": lines(
            "",
            lambda k: json.dumps(
                {"id": k, "items": [{"sku": k % 5, "qty": 2}, {"sku": "a", "qty": 1}]}
            ),
        ),
        "by_id.json": json.dumps({f"T{k}": basket(k, ",").split(",") for k in range(9)}).encode(),
        "baskets.arff": lines(
            "@relation r\n@attribute a {0,1}\n@attribute 'b c' real\n@attribute d real\n@data\n",
            lambda k: f"1,0,{k % 2}" if k % 3 else "{1 2, 2 1}",
        ),
        "padded_baskets.csv": lines(
            "Item1,Item2,Item3,Item4\n", lambda k: basket(k, ",") + "," * (3 - k % 4)
        ),
    }
    columns = {"order_id": 1, "sku": 2, "quantity": 3}
    by_position = functools.partial(orders, orders_format="headerless", columns=columns)
    headerless = Sample("headerless.csv", lines("", lambda k: f"{k // 2},S{k % 7},2"), by_position)
    headers = lines("id,date,Status\n", lambda k: f"{k},2024-01-{1 + k:02},open")
    return [
        headerless,
        Sample("headers.csv", headers, with_headers),
        *(Sample(name, content, orders) for name, content in files.items()),
    ]


def site_samples(folder: Path) -> list[Sample]:
    grid = b"type octile\nheight 4\nwidth 6\nmap\n.SS.S@\n......\n.SS.S.\nE....E\n"
    (folder / "floor.map").write_bytes(grid)
    floor = read_floor(folder / "floor.map", [])
    pods = np.array(["P0", "P1", "P2"], object)

    def layout(path: Path, rng: random.Random) -> object:
        return read_floor(source_of(path, "layout", rng), [])

    kinds = ["pick", "replenish", *["storage"] * 22]
    return [
        Sample(
            "stock.csv",
            lines(
                "pod,slot,sku,quantity,size,pinned\n",
                lambda k: f"P{k // 4},{k % 4},S{k % 9},{k},small,{k % 2}",
            ),
            stock,
        ),
        Sample("bins.csv", lines("location;sku\n", lambda k: f"A-{k // 4}-{k % 4};S{k}"), stock),
        Sample("shared.csv", lines("pod,bin,sku\n", lambda k: f"P{k // 6},{k % 3},S{k}"), stock),
        Sample("pods.csv", lines("pod,Slot 1,Slot 2\n", lambda k: f"P{k},S{k},S{k % 3}"), stock),
        Sample(
            "lots.csv",
            lines("aisle,pod,sku,qty\n", lambda k: f"{k // 12},P{k // 4},S{k // 2},1.5"),
            stock,
        ),
        Sample(
            "skus.csv",
            lines(
                "sku,slots,size,group,units_per_slot,unit_weight\n",
                lambda k: f"S{k},{1 + k % 2},{1 + k % 3},g{k % 2},20,0.5",
            ),
            skus,
        ),
        Sample(
            "receipts.csv",
            lines("sku,quantity\n", lambda k: f"S{k % 5},{k}", 8),
            lambda path, rng: read_receipts(source_of(path, "receipts", rng), []),
        ),
        Sample(
            "robots.csv",
            lines("id,x,y\n", lambda k: f"R{k},{k},1", 4),
            lambda path, rng: read_robots(source_of(path, "robots", rng), floor, []),
        ),
        Sample(
            "placement.csv",
            b"pod,location,x,y\nP0,x1y0,1,0\nP1,x2y0,2,0\nP2,x1y2,1,2\n",
            lambda path, rng: read_placement(source_of(path, "placement", rng), pods, floor, []),
        ),
        Sample(
            "layout.csv",
            lines("id,kind,x,y,aisle\n", lambda k: f"L{k},{kinds[k]},{k % 4},{k // 4},{k % 4}"),
            layout,
        ),
        Sample("points.csv", lines("id,kind,x,y\n", lambda k: f"{k},{kinds[k]},{k},0", 5), layout),
        Sample("floor.map", grid, layout),
        Sample("bare.map", grid.partition(b"map\n")[2], layout),
        Sample(
            "qaplib.dat",
            lines("3 24\n\n", lambda k: f"{k % 3} {k % 2} {k}", 6),
            lambda path, _: rmfs_gpu.load_instance(path),
        ),
    ]


def stored_samples(folder: Path) -> list[Sample]:
    correlation = scipy.sparse.csr_array(1 - np.eye(3))
    problems = [
        rmfs_gpu.Replenishment(correlation, [[0, -1], [-1, -1]], [1, 1, 1], np.ones((3, 2), bool)),
        rmfs_gpu.Replenishment.generate(skus=6, pods=4, slots_per_pod=3),
        rmfs_gpu.Grouping.generate(skus=7, group_size=3),
        rmfs_gpu.PodLocation.generate(pods=5, locations=6),
        rmfs_gpu.Joint.generate(skus=6, pods=4, slots_per_pod=3, orders=5),
        rmfs_gpu.Scheduling.generate(orders=3, stations=2, skus=4, pods=4, robots=2, lines=2),
        rmfs_gpu.Sequencing.generate(orders=5, skus=6, pods=4, open_orders=2, stations=2),
    ]
    samples = []
    for problem in problems:
        rmfs_gpu.save_instance(problem, folder / "instance.npz")
        space = problem.search_space()
        solution = space.decode(space.starts(np.random.default_rng(0), 1)[0].individual)
        samples += [
            Sample(
                f"{problem.name}_instance.npz",
                rezipped(members_of((folder / "instance.npz").read_bytes())),
                lambda path, _: rmfs_gpu.load_instance(path),
            ),
            Sample(
                f"{problem.name}_solution.npz",
                rezipped(members_of(solution_bytes(problem, solution))),
                lambda path, _, problem=problem: problem.objective(load_solution(problem, path)),
            ),
        ]
    return samples


def timetable_sample() -> Sample:
    shift = rmfs_gpu.Shift.generate(orders=3, stations=2, skus=4, pods=4, robots=2, lines=2)
    stored = timetable_bytes(shift.schedule("nearest", iterations=0), shift.site)

    def rescore(path: Path, rng: random.Random) -> object:
        missing = rng.choice([[], [0]])
        return shift.rescore(load_timetable(path, shift.site), missing_robots=missing)

    return Sample("timetable.npz", rezipped(members_of(stored)), rescore)


def checkpoint_samples(folder: Path) -> list[Sample]:
    """They are resumed, since a search reads most of a checkpoint only then.

    That is done in JAX: only its digest keeps a state's wrong indices from the native kernels,
    and the second sample has none, like a file of release 0.1.0.
    """
    problem = rmfs_gpu.PodLocation.generate(pods=9)
    options = {"iterations": 4, "device": "cpu", "backend": "jax"}
    solve = functools.partial(rmfs_gpu.solve, problem, "ga", **options)
    saved = folder / "checkpoint.npz"
    solve(checkpoint=saved, callback=lambda progress: progress.iteration >= 2)
    arrays = read_archive(saved, "checkpoint")[1]
    # With no measured times, the file is the same in every run.
    arrays["clock"] = re.sub(r'(seconds": |ready": |\[)\d[\d.e-]*', r"\g<1>0.5", arrays["clock"])
    del arrays["digest"]
    unsigned = archive_bytes("checkpoint", problem.name, arrays)
    signed = archive_bytes("checkpoint", problem.name, arrays | {"digest": state_digest(arrays)})

    def resume(path: Path, rng: random.Random) -> object:
        if rng.random() < 0.2:
            return load_solution(problem, path)
        return solve(checkpoint=shutil.copy(path, saved))

    return [
        Sample("checkpoint.npz", rezipped(members_of(signed)), resume),
        *[Sample("old_checkpoint.npz", rezipped(members_of(unsigned)), resume)] * 2,
    ]


def changed_bytes(raw: bytes, rng: random.Random) -> bytes:
    # Both ends of a file hold its headers.
    ends = rng.randint(0, 60), len(raw) - rng.randint(0, 90)
    at = max(rng.choice([*ends, rng.randint(0, len(raw)), rng.randint(0, len(raw))]), 0)
    new = rng.choice([rng.choice(BYTES), rng.randbytes(1)])
    span = rng.randint(1, 40)
    return rng.choice(
        [
            raw[:at] + new + raw[at + len(new) :],
            raw[:at] + new + raw[at + len(new) :],
            raw[:at] + new + raw[at:],
            raw[:at] + raw[at + span :],
            raw[:at] + raw[at : at + span] * rng.choice([2, 50]) + raw[at:],
            raw[:at],
        ]
    )


def changed_text(text: str, rng: random.Random) -> str:
    separator = max(",;\t ", key=text.count)
    rows = [line.split(separator) for line in text.split("\n")]
    row = rng.choice([rows[0], rng.choice(rows), rng.choice(rows)])
    column = rng.randrange(len(row))
    cell = rng.choice(CELLS)
    match rng.randrange(10):
        case 0 | 1 | 2:
            row[column] = rng.choice([cell, cell, row[column] + cell])
        case 3:
            for cells in rows[rng.choice([0, 1, 1, 3]) : -1]:
                cells[column : column + 1] = [cell]
        case 4:
            rows = [cells[:column] + cells[column + 1 :] for cells in rows]
        case 5:
            rows = [cells + cells[column : column + 1] for cells in rows]
        case 6:
            rows.insert(rng.randrange(len(rows)), rng.choice([row, [cell] * len(row), [cell]]))
        case 7:
            rows = rng.choice([rows[: rng.randint(1, 4)], rows[1:], rows[::-1], rows * 3])
        case 8:
            separator = rng.choice([",", ";", "\t", "|", " ", ", ", '","', "\n"])
        case 9:
            rows = [[*cells, ""] if rng.random() < 0.5 else ["", *cells] for cells in rows]
    return "\n".join(separator.join(cells) for cells in rows)


def packed(raw: bytes, rng: random.Random) -> bytes:
    method = rng.choice([zipfile.ZIP_STORED, zipfile.ZIP_DEFLATED, zipfile.ZIP_LZMA])
    packers = [
        functools.partial(gzip.compress, mtime=0),
        bz2.compress,
        functools.partial(lzma.compress, preset=0),
        lambda content: rezipped({"é.csv": content}, method),
    ]
    return rng.choice(packers)(raw)


def damaged_text(raw: bytes, rng: random.Random) -> bytes:
    text = raw.decode()
    for _ in range(rng.choice([0, 1, 1, 1, 2, 2, 4])):
        text = changed_text(text, rng)
    text = text.replace("\n", rng.choice(["\n"] * 8 + ["\r\n", "\r"]))
    raw = text.encode(rng.choice(["utf-8"] * 40 + ENCODINGS), errors="replace")
    while rng.random() < 0.25:
        raw = changed_bytes(raw, rng)
    while rng.random() < 0.15:
        raw = packed(raw, rng)
        while rng.random() < 0.5:
            raw = changed_bytes(raw, rng)
    return raw


def members_of(raw: bytes) -> dict[str, bytes]:
    with zipfile.ZipFile(io.BytesIO(raw)) as archive:
        return {name: archive.read(name) for name in archive.namelist()}


def rezipped(members: dict[str, bytes], method: int = zipfile.ZIP_STORED) -> bytes:
    with zipfile.ZipFile(raw := io.BytesIO(), "w") as archive:
        for name, content in members.items():
            archive.writestr(zipfile.ZipInfo(name), content, method)
    return raw.getvalue()


def npy(array: Any) -> bytes:
    np.save(raw := io.BytesIO(), array)
    return raw.getvalue()


def changed_json(value: Any, rng: random.Random) -> Any:
    if not isinstance(value, dict | list) or not value or rng.random() < 0.1:
        return rng.choice(JSON_VALUES)
    key = rng.choice(list(value) if isinstance(value, dict) else range(len(value)))
    if rng.random() < 0.15:
        del value[key]
    elif isinstance(value, dict) and rng.random() < 0.1:
        value["other"] = 1
    else:
        value[key] = changed_json(value[key], rng)
    return value


def changed_array(array: Any, rng: random.Random) -> Any:
    if array.dtype.kind == "U" and array.item().startswith("{") and rng.random() < 0.8:
        return np.array(json.dumps(changed_json(json.loads(array.item()), rng)))
    number = np.array(rng.choice(NUMBERS))
    change = rng.randrange(6)
    if change < 3 and array.size and array.dtype.kind in "biuf":
        array = array.astype(rng.choice([array.dtype, np.result_type(array, number)]))
        array.flat[rng.randrange(array.size) if change else slice(None)] = number.astype(
            array.dtype
        )
        return array
    if change == 3 and array.dtype.kind != "U":
        return array.astype(rng.choice(DTYPES))
    flat = array.ravel()
    shaped = [flat, flat[:0], array[None], array.T, np.array(rng.choice(CELLS)), number]
    if array.ndim:
        shaped += [array[1:], array[:0], array[..., 1:], array[..., :0], array[::-1]]
        shaped += [np.concatenate([array, array], axis) for axis in (0, -1)]
    return rng.choice(shaped)


def changed_header(member: bytes, rng: random.Random) -> bytes:
    """The header of an `.npy` file is a Python dictionary, after ten bytes that end in its size."""
    header, _, data = member[10:].partition(b"\n")
    pattern, new = rng.choice(
        [
            (r"\(.*\)", rng.choice(SHAPES)),
            (r"(?<='descr': )'.*?'", repr(rng.choice([*DTYPES, "U0", "U99999999", "", (), 7]))),
            ("False", rng.choice(["True", "None", "[" * 300])),
        ]
    )
    header = re.sub(pattern, new, header.decode()).encode() + b"\n"
    return member[:8] + len(header).to_bytes(2, "little") + header + data


def damaged_archive(raw: bytes, rng: random.Random) -> bytes:
    members = members_of(raw)
    names = list(members)
    chosen = rng.sample(names, rng.choice([1, 1, 1, 2, 3]))
    if "clock.npy" in names and rng.random() < 0.3:
        chosen = ["clock.npy"]
    if rng.random() < 0.15:
        methods = [zipfile.ZIP_STORED, zipfile.ZIP_DEFLATED, zipfile.ZIP_BZIP2, zipfile.ZIP_LZMA]
        return changed_bytes(rezipped(members, rng.choice(methods)), rng)
    for name in chosen:
        member = members.pop(name)
        match rng.randrange(12):
            case 0:
                members[name] = changed_header(member, rng)
            case 1:
                members[name] = changed_bytes(member, rng)
            case 2:
                members[rng.choice([*names, "other.npy", "other", "other.indptr.npy"])] = member
            case _:
                with warnings.catch_warnings(action="ignore"):  # of casts that lose values
                    members[name] = npy(changed_array(np.load(io.BytesIO(member)), rng))
    return rezipped(members)


def cap_memory() -> None:
    """The readers' own guards are told of the cap, as they would be of a job's limit."""
    used = int(Path("/proc/self/statm").read_text().split()[0]) * resource.getpagesize()
    resource.setrlimit(resource.RLIMIT_AS, (used + MEMORY, used + MEMORY))
    memory.memory_limit = lambda: MEMORY


def run_case(samples: list[Sample], seed: int, number: int, out: Path) -> str:
    """Returns "read", "refused" or "failed"."""
    rng = random.Random(f"{seed} {number}")
    sample = rng.choice(samples)
    damaged = damaged_archive if sample.name.endswith(".npz") else damaged_text
    path = out / f"seed{seed}_case{number}_{sample.name}"
    path.write_bytes(damaged(sample.content, rng))
    outcome = "read"
    faulthandler.dump_traceback_later(HANG_SECONDS, exit=True)
    try:
        with warnings.catch_warnings(action="error", category=RuntimeWarning):
            sample.read(path, rng)
    except InputError:
        outcome = "refused"
    except (Exception, pl.exceptions.PanicException):
        print(f"FAILED {path}\n{traceback.format_exc()}", flush=True)
        return "failed"
    finally:
        faulthandler.cancel_dump_traceback_later()
    path.unlink()
    return outcome


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("--seed", type=int, default=0)
    parser.add_argument("--first", type=int, default=0, help="the number of the first case")
    length = parser.add_mutually_exclusive_group(required=True)
    length.add_argument("--seconds", type=float)
    length.add_argument("--cases", type=int)
    parser.add_argument("--out", type=Path, default=Path(tempfile.gettempdir(), "rmfs-fuzz"))
    options = parser.parse_args()
    options.out.mkdir(parents=True, exist_ok=True)
    print(f"A case that fails, aborts or hangs leaves its file in {options.out}", flush=True)
    faulthandler.enable()
    outcomes: Counter[str] = Counter()
    with tempfile.TemporaryDirectory() as scratch:
        folder = Path(scratch)
        samples = [*order_samples(), *site_samples(folder), *stored_samples(folder)]
        samples += [timetable_sample(), *checkpoint_samples(folder)]
        for sample in samples:  # shows that each is valid, and starts the threads before the cap
            (valid := folder / f"valid_{sample.name}").write_bytes(sample.content)
            sample.read(valid, random.Random(0))
        cap_memory()
        began = time.monotonic()
        for number in itertools.islice(itertools.count(options.first), options.cases):
            if options.seconds is not None and time.monotonic() - began >= options.seconds:
                break
            outcomes[run_case(samples, options.seed, number, options.out)] += 1
    counts = ", ".join(f"{outcomes[kind]:,} {kind}" for kind in ("read", "refused", "failed"))
    print(f"{outcomes.total():,} cases: {counts}")
    return int(outcomes["failed"] > 0)


if __name__ == "__main__":
    sys.exit(main())
