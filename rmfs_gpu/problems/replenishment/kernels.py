"""Replenishment's arrays, handed to its CUDA kernels."""

from typing import Any

import jax.numpy as jnp
from jax import Array

from rmfs_gpu.backends.cupy_engine import CupyEngine
from rmfs_gpu.backends.launcher import THREADS, WARP
from rmfs_gpu.problems.pair_tables import DenseTable, PairTable
from rmfs_gpu.problems.replenishment.objective import Tables

_ROUNDS = 32


def shared_words(tables: Tables) -> int:
    return 8 * int(tables.room.max()) * THREADS // WARP


def evaluate(engine: CupyEngine, slots: Array) -> Array:
    individuals, pods, width = slots.shape
    tile = max(engine.launch.threads // width, 1)
    tiles = -(-pods // tile)
    (earned,) = engine.launch(
        "correlation",
        jobs=individuals * tiles,
        shared_words=2 * tile * width,
        slots=slots,
        tile=tile,
        earned=(individuals, tiles),
        **_instance(engine.operators.tables, slots),
    )
    return -earned.sum(1)


def improve(engine: CupyEngine, keys: Array, slots: Array, temperature: Array) -> Array:
    operators, launch = engine.operators, engine.launch
    if operators.cycle_steps is not None:  # the auction has no kernel, and is worth more
        slots = engine.each(type(operators).cycles, keys, slots, temperature)
    (individuals, pods, width), tables = slots.shape, operators.tables
    return launch(
        "slot_swaps",
        jobs=individuals,
        shared_words=8 * width * launch.threads // WARP,
        start=slots,
        keys=keys,
        temperature=temperature,
        room=tables.room,
        partners=tables.partners,
        homes=tables.homes,
        choices=tables.partners.shape[1],
        rounds=_ROUNDS,
        improved=slots.shape,
        scratch=(launch.blocks(individuals), tables.blank + 1 + 2 * pods),
        **_instance(tables, slots),
    )[0]


def _instance(tables: Tables, slots: Array) -> dict[str, Any]:
    alone = tables.alone
    if alone is None:
        alone = jnp.zeros(tables.blank + 1, jnp.float32, device=slots.device)
    sizes = dict(zip(("individuals", "pods", "width"), slots.shape, strict=True))
    pair_tables = _table("pairs", tables.pairs) | _table("beside", tables.beside)
    return {"alone": alone, "blank": tables.blank, **sizes, **pair_tables}


def _table(name: str, table: PairTable | None) -> dict[str, Any]:
    """The fields of `PairTable` in pair_table.cuh."""
    fields: tuple[Any, ...] = (None, None, 0, 0, 0)
    if isinstance(table, DenseTable):
        fields = (table.values, None, 1, table.values.shape[1], 0)
    elif table is not None:
        fields = (
            table.values,
            table.owners,
            2 + table.symmetric,
            len(table.owners) // 2,
            table.salt,
        )
    names = (f"{name}_{field}" for field in ("values", "owners", "kind", "size", "salt"))
    return dict(zip(names, fields, strict=True))
