"""Annealing by pod swaps, several at a step, scored from each pod's cost at every location."""

import jax.numpy as jnp
import numpy as np
from jax import Array

from rmfs_gpu.problems.pod_location.objective import Travel, product
from rmfs_gpu.search import prng
from rmfs_gpu.search.arrays import best_of, indices, take


def anneal(travel: Travel, key: Array, at: Array, temperature: Array, steps: int) -> Array:
    """`at` [pods] after so many steps of swaps at one temperature."""

    def step(key: Array, state: tuple[Array, ...]) -> tuple[Array, ...]:
        occupant, costs, present = state
        return with_present_costs(*_step(travel, key, occupant, costs, present, temperature))

    def with_present_costs(occupant: Array, costs: Array) -> tuple[Array, ...]:
        return occupant, costs, travel.read(costs, indices(len(occupant)), occupant)

    start = with_present_costs(travel.occupants(at), travel.cost_table(at))
    occupant = prng.repeat(steps, step, key, start)[0]
    return at.at[occupant].set(indices(len(occupant)), mode="drop")


def _step(
    travel: Travel, key: Array, occupant: Array, costs: Array, present: Array, temperature: Array
) -> tuple[Array, Array]:
    """Each of a few proposals is the pick of many tries, and passes the Metropolis test.

    `costs` is the table of `Travel.cost_table`, and `present` [locations] each occupant's entry.
    A swap's slack is its gain plus the loss that the temperature allows.
    """
    locations = len(occupant)
    keys = prng.split(key, 3)
    proposals, tries = travel.step_shape
    # A proposal keeps to a stretch of locations, so that its tries read neighbouring memory.
    spread = np.linspace(0, locations, proposals * tries, endpoint=False, dtype=np.int32)
    here = prng.below(keys[0], locations) + spread.reshape(proposals, tries)
    here = jnp.where(here < locations, here, here - locations)
    draw = prng.mix(keys[1] + indices(here.size).reshape(here.shape).astype(jnp.uint32))
    there = travel.neighbour(here, draw)
    mine = take(occupant, here)
    theirs = take(occupant, there)
    apart = take(travel.distance[0], here, there)
    between = take(travel.flow[0], mine, theirs) * apart
    after = travel.read(costs, there, mine) + travel.read(costs, here, theirs) + 2 * between
    slack = take(present, here) + take(present, there) - after
    slack += temperature * prng.exponential(keys[2], (proposals, 1))
    slack = jnp.where(mine == theirs, 0.0, slack)
    # Most passing swaps are slight. Taking a large one lets the layout settle many times sooner.
    size = apart * (take(travel.mass, mine) + take(travel.mass, theirs)) * (draw >> 16)
    chosen = best_of(jnp.where(slack > 0, size, -1.0), 1)[1]
    here, there, slack = (take(tried, indices(proposals), chosen) for tried in (here, there, slack))

    mine = take(occupant, here)
    theirs = take(occupant, there)
    flow = travel.flow_rows(mine) - travel.flow_rows(theirs)
    distance = travel.column_rows(there) - travel.column_rows(here)
    # A swap yields to an earlier one that shares a location, and pays for what that one changes.
    earlier = (indices(proposals)[:, None] < indices(proposals)) & (slack > 0)[:, None]
    ends = jnp.stack([here, there])
    clash = (ends[:, None, :, None] == ends[None, :, None]).any((0, 1))

    def read(to: Array) -> Array:
        return jnp.stack(
            [travel.read(term.T, to, indices(proposals)[:, None]) for term in distance]
        )

    coupling = (flow[..., mine] - flow[..., theirs]) * (read(there) - read(here))
    made = slack > jnp.where(earlier, jnp.where(clash, 1e30, coupling.sum(0)), 0.0).sum(0)
    made &= slack > 0
    moved = occupant.at[jnp.where(made, ends, locations)].set(
        jnp.stack([theirs, mine]), mode="drop"
    )
    return moved, costs + product(distance * made[:, None], flow)
