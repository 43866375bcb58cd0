"""Operators, batched with `vmap` and compiled by XLA."""

import dataclasses
import functools
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from typing import Any, cast

import jax
import numpy as np
from jax import Array

from rmfs_gpu._utils.once import made_once
from rmfs_gpu.search.arrays import join_rows
from rmfs_gpu.search.programs import jit
from rmfs_gpu.search.protocol import EvaluatesPopulations, Individual, LocalSearch, Population

_WIDE = 96  # numbers in a row; on a CPU such rows are quicker in turn, each within the cache


@dataclasses.dataclass
class JaxEngine:
    """XLA keeps such small operations on one CPU core, so each core gets a share of the rows."""

    operators: Any
    threads: int = 1
    on_cpu: bool = False
    kernels: bool = False  # `evaluate` and `improve` launch some, which take all rows at once

    def each(self, function: Callable[..., Any], *rows: Any, shared: tuple[Any, ...] = ()) -> Any:
        width = sum(leaf.size // len(leaf) for leaf in jax.tree.leaves(rows))
        in_turn = self.on_cpu and width >= _WIDE
        return self._in_shares(_batched(function, in_turn), rows, shared)

    def evaluate(self, population: Population) -> Array:
        if self.kernels:
            return cast(Array, self._at_once(_evaluate, population))
        if isinstance(self.operators, EvaluatesPopulations):
            return cast(Array, self._in_shares(_evaluate_together, population, ()))
        return cast(Array, self.each(_evaluate, population))

    def improve(self, keys: Array, population: Population, temperature: Array) -> Population:
        batched = self._at_once if self.kernels else self.each
        return batched(_improve, keys, population, temperature)

    def compile_improve(self, keys: Array, population: Population, temperature: Array) -> None:
        if self.kernels:  # array code takes so long that doing it on the side gains little
            program: Any = _whole_program(_batched(_improve, False))
            program.lower(self.operators, (keys, population, temperature), ()).compile()

    def _at_once(self, function: Callable[..., Any], *rows: Any) -> Any:
        return _whole_program(_batched(function, False))(self.operators, rows, ())

    def _in_shares(self, function: Callable[..., Any], rows: Any, shared: tuple[Any, ...]) -> Any:
        """Splits the rows among as many threads as divide them evenly: one program serves all."""
        size = len(jax.tree.leaves(rows)[0])
        shares = max(count for count in range(1, self.threads + 1) if size % count == 0)
        if shares == 1:
            return _whole_program(function)(self.operators, rows, shared)
        program = _share_program(function, shares)

        def run(share: int) -> Any:
            return jax.block_until_ready(program(self.operators, rows, shared, np.int32(share)))

        others = [_workers(2 * self.threads).submit(run, share) for share in range(1, shares)]
        return _join(run(0), *(other.result() for other in others))


_join = jit(join_rows)


def _evaluate(operators: LocalSearch, individual: Individual) -> Array:
    return operators.evaluate(individual)


def _evaluate_together(operators: EvaluatesPopulations, population: Population) -> Array:
    return operators.evaluate_together(population)


def _improve(
    operators: LocalSearch, key: Array, individual: Individual, temperature: Array
) -> Individual:
    return operators.improve(key, individual, temperature)


@made_once
def _workers(count: int) -> ThreadPoolExecutor:
    return ThreadPoolExecutor(count, thread_name_prefix="rmfs")


@made_once
def _batched(function: Callable[..., Any], in_turn: bool) -> Callable[..., Any]:
    @functools.wraps(function)
    def on_rows(operators: LocalSearch, rows: Any, *shared: Any) -> Any:
        def on_row(row: Any) -> Any:
            return function(operators, *row, *shared)

        return jax.lax.map(on_row, rows) if in_turn else jax.vmap(on_row)(rows)

    return on_rows


@made_once
def _whole_program(function: Callable[..., Any]) -> Callable[..., Any]:
    def on_all(operators: LocalSearch, rows: Any, shared: tuple[Any, ...]) -> Any:
        return function(operators, rows, *shared)

    on_all.__name__ = function.__name__.strip("_")
    return jit(on_all)


@made_once
def _share_program(function: Callable[..., Any], shares: int) -> Callable[..., Any]:
    def on_share(operators: LocalSearch, rows: Any, shared: tuple[Any, ...], share: Array) -> Any:
        part = jax.tree.map(lambda leaf: leaf.reshape(shares, -1, *leaf.shape[1:])[share], rows)
        return function(operators, part, *shared)

    on_share.__name__ = function.__name__.strip("_")
    # Every core has its own share already, so splitting a loop further only adds waiting.
    options = {"xla_disable_hlo_passes": "cpu-parallel-task-assigner"}
    return jit(on_share, compiler_options=options)
