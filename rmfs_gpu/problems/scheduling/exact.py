"""Model M_Batch as an integer program.

Orders go straight to stations, which the paper's clusters only relabel. Queues are ordered pair by
pair, and routes by their legs, so travel times need not obey the triangle inequality.
"""

import numpy as np

from rmfs_gpu._utils.checks import Floats, Ints
from rmfs_gpu.problems.common.milp import Formulation, Model, require_size
from rmfs_gpu.problems.scheduling import bounds
from rmfs_gpu.problems.scheduling.batch import LARGE, MEDIUM, SMALL, Batch
from rmfs_gpu.problems.scheduling.construction import construct
from rmfs_gpu.problems.scheduling.reference import Schedule, assemble, makespan


def formulation(batch: Batch, cover: Ints) -> Formulation[Schedule]:
    """The model of `batch`. The pods of `cover` give a first schedule, which bounds all times."""
    pods = batch.pods
    stations = batch.stations
    held = np.minimum(batch.stock, batch.wanted)
    source, sku = np.nonzero(held)
    pairs = pods * stations * (pods / 2 + stations)
    # Estimates, from the pairs of visits that share a station or a pod, and the possible picks.
    possible_picks = len(sku) * stations
    variables = pairs + 3 * possible_picks + pods * batch.robots
    coefficients = 14 * pairs + 16 * possible_picks
    require_size(variables, coefficients)
    horizon = _horizon(batch, cover)
    model = Model(maximise=False)
    end = model.variables((), cost=1, upper=horizon, integer=False)
    model.add(model.rows((), least=bounds.lower_bound(batch)), end)
    placed = model.variables((len(batch.demand), stations))
    model.add(model.rows((len(placed), 1), 1, 1), placed)
    model.add(model.rows(stations, *batch.quota), placed)
    visit = model.variables((pods, stations))
    model.add(model.rows((pods, 1), most=batch.stop_limit), visit)
    start, work = model.variables((2, pods, stations), upper=horizon, integer=False)
    taken = _add_picks(model, batch, placed, visit, work)
    carries = _add_routes(model, batch, visit, start, work, horizon)
    _add_queues(model, batch, visit, start, work, end, horizon)

    def encode(schedule: Schedule) -> tuple[Ints, Floats]:
        units = np.zeros((pods, batch.stock.shape[1], stations))
        pod, station, item, amount = schedule.picks.T
        units[pod, item, station] = amount
        values = (
            schedule.station[:, None] == np.arange(stations),
            np.arange(batch.robots)[:, None] == schedule.robot,
            units[source, sku],
        )
        numbers = np.concatenate([part.ravel() for part in (placed, carries, taken)])
        return numbers, np.concatenate([part.ravel() for part in values])

    def decode(values: Floats) -> Schedule:
        units = np.round(values[taken]).astype(np.int64)
        entry, station = np.nonzero(units)
        picks = np.stack([source[entry], station, sku[entry], units[entry, station]], axis=1)
        visits = np.unique(picks[:, :2], axis=0)
        visits = visits[np.argsort(values[start][tuple(visits.T)], kind="stable")]
        return assemble(batch, values[placed].argmax(1), values[carries].argmax(0), visits, picks)

    return Formulation(model, encode, decode)


def _horizon(batch: Batch, cover: Ints) -> float:
    """No later than this does the best schedule end."""
    schedule = construct(batch, cover, np.random.default_rng(0))[0]
    if np.bincount(schedule.visits[:, 0]).max() <= batch.stop_limit:
        return makespan(batch, schedule) + 1
    setting_out = max(
        batch.robot_to_pod.max() + batch.pod_to_station.max(), batch.station_ready.max()
    )
    touring = batch.station_to_station.max() * batch.pods * batch.stations
    return float(setting_out + touring + batch.wanted.sum() * (batch.handling_time + 2))


def _add_picks(model: Model, batch: Batch, placed: Ints, visit: Ints, work: Ints) -> Ints:
    """Stock, demand and each visit's work. Returns the units taken [pod-SKU pairs, stations]."""
    held = np.minimum(batch.stock, batch.wanted)
    source, sku = np.nonzero(held)
    shape = (len(sku), batch.stations)
    most = held[source, sku, None]
    size = batch.sku_size[sku, None]
    taken = model.variables(shape, upper=most)
    handled = model.variables(shape)
    motions = model.variables(shape, upper=most * (size == MEDIUM))  # of two units each
    model.at_most(taken, handled, most)
    model.at_most(handled, taken)
    model.at_most(handled, visit[source])
    medium = size[:, 0] == MEDIUM
    model.at_most(taken[medium], motions[medium], 2)
    model.add(model.rows(most.shape, most=most), taken)
    met = model.rows((len(batch.sku_size), batch.stations), 0, 0)
    order, item = np.nonzero(batch.demand)
    model.add(met[sku], taken)
    model.add(met[item], placed[order], -batch.demand[order, item, None])
    served = model.rows((len(order), batch.stations), least=0)  # implied, but tightens the root
    line, entry = np.nonzero(item[:, None] == sku)
    model.add(served[line], handled[entry])
    model.add(served, placed[order], -1)
    needed = model.rows(visit.shape, most=0)
    total = model.rows(visit.shape, 0, 0)
    model.add(needed, visit)
    model.add(needed[source], handled, -1)
    model.add(total, work, -1)
    model.add(total[source], handled, batch.handling_time + (size == SMALL))
    model.add(total[source], motions)
    model.add(total[source], taken, 2 * (size == LARGE))
    return taken


def _add_routes(
    model: Model, batch: Batch, visit: Ints, start: Ints, work: Ints, horizon: float
) -> Ints:
    """Robots, and each pod's path through its visits. Returns who carries what [robots, pods]."""
    pods, stations = visit.shape
    carries = model.variables((batch.robots, pods))
    first = model.variables(visit.shape)
    leg = model.variables((pods, stations, stations), upper=1 - np.eye(stations))
    model.add(model.rows((batch.robots, 1), most=1), carries)
    model.add(model.rows(pods, most=1), carries)
    fetched = model.rows(pods, 0, 0)  # a pod has a first stop just if it has a robot
    entered = model.rows(visit.shape, 0, 0)  # a visit is the first stop, or the end of one leg
    left = model.rows(visit.shape, -1, 0)  # and at most one leg leaves it
    model.add(fetched, carries)
    model.add(fetched[:, None], first, -1)
    model.add(entered, first)
    model.add(entered[:, None], leg)
    model.add(entered, visit, -1)
    model.add(left[:, :, None], leg)
    model.add(left, visit, -1)
    big_m = batch.robot_to_pod.max(0)[:, None]
    arrives = model.rows(visit.shape, least=-big_m)
    model.add(arrives, start)
    model.add(arrives, carries[:, :, None], -batch.robot_to_pod[:, :, None])
    model.add(arrives, first, -big_m - batch.pod_to_station)
    follows = model.rows(leg.shape, least=-horizon)
    model.add(follows, start[:, None])
    model.add(follows, start[:, :, None], -1)
    model.add(follows, work[:, :, None], -1)
    model.add(follows, leg, -horizon - batch.station_to_station)
    return carries


def _add_queues(
    model: Model, batch: Batch, visit: Ints, start: Ints, work: Ints, end: Ints, horizon: float
) -> None:
    """A station serves one pod at a time, and the makespan `end` follows every visit."""
    earliest = bounds.earliest_starts(batch)
    reached = model.rows(visit.shape, least=0)
    model.add(reached, start)
    model.add(reached, visit, -earliest)
    done = model.rows(visit.shape, least=0)
    model.add(done, end)
    model.add(done, np.stack([start, work]), -1)
    opens = earliest[batch.useful].min(0) * (batch.quota[0] > 0)
    loaded = model.rows(batch.stations, least=opens)
    model.add(loaded, end)
    model.add(loaded, work, -1)
    one, other = np.triu_indices(batch.pods, 1)
    ahead = model.variables((len(one), batch.stations))
    # A visit that is not made takes no time, and can stand at time 0.
    for before, after, sign, least in ((one, other, -1, -horizon), (other, one, 1, 0)):
        waits = model.rows(ahead.shape, least=least)
        model.add(waits, start[after])
        model.add(waits, np.stack([start[before], work[before]]), -1)
        model.add(waits, ahead, sign * horizon)
