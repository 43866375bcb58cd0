"""Selection, crossover and mutation, for the GA and the memetic algorithm."""

import jax.numpy as jnp
from jax import Array

from rmfs_gpu.search import prng
from rmfs_gpu.search.arrays import rows, where_rows
from rmfs_gpu.search.programs import jit_with_static
from rmfs_gpu.search.protocol import Engine, Individual, Operators, Population


def offspring(
    engine: Engine, key: Array, parents: Population, cost: Array, tournament: int, rates: Array
) -> Population:
    """As many children as parents.

    Args:
        engine: Runs the problem's `cross` and `mutate`.
        key: Draws the parents and the changes.
        parents: The population to select from.
        cost: [individuals], of the parents.
        tournament: Entrants for each parent, of which the best is selected.
        rates: [2], the chances of crossover and of mutation.
    """
    keys, mothers, fathers = _select(key, parents, cost, tournament)
    return engine.each(_child, keys, mothers, fathers, shared=(rates,))


@jit_with_static(3)
def _select(
    key: Array, parents: Population, cost: Array, tournament: int
) -> tuple[Array, Population, Population]:
    keys = prng.split(key, 3)
    size = len(cost)

    def winners(entrants: Array) -> Array:
        return jnp.take_along_axis(entrants, cost[entrants].argmin(0)[None], 0)[0]

    mothers = winners(prng.below(keys[0], size, (tournament, size)))
    # Counted on from the first parent, so that no individual is crossed with itself.
    others = (mothers + 1 + prng.below(keys[1], size - 1, (tournament, size))) % size
    fathers = winners(others)
    return prng.split(keys[2], size), rows(parents, mothers), rows(parents, fathers)


def _child(
    operators: Operators, key: Array, mother: Individual, father: Individual, rates: Array
) -> Individual:
    keys = prng.split(key, 3)
    crossed, mutated = prng.uniform(keys[0], (2,)) < rates
    child = where_rows(crossed, operators.cross(keys[1], mother, father), mother)
    return where_rows(mutated, operators.mutate(keys[2], child), child)
