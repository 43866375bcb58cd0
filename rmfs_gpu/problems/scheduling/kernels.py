"""The scheduling problem's arrays, handed to its CUDA kernel."""

from jax import Array

from rmfs_gpu.backends.cupy_engine import CupyEngine
from rmfs_gpu.problems.scheduling.objective import Plan, Tables


def shared_words(tables: Tables) -> int:
    return 4 * len(tables.sku) + 3 * tables.pods + tables.stations


def evaluate(engine: CupyEngine, plans: Plan) -> Array:
    tables = engine.operators.tables
    wanted = ("sku", "size", "legs", "lead", "ready", "handling", "most_stops", "breach")
    individuals, picks = plans.pod.shape
    return engine.launch(
        "makespan",
        jobs=individuals,
        shared_words=shared_words(tables),
        **plans._asdict(),
        **{name: getattr(tables, name) for name in wanted},
        individuals=individuals,
        orders=plans.station.shape[1],
        carriers=plans.robot.shape[1],
        picks=picks,
        pods=tables.pods,
        stations=tables.stations,
        robots=len(tables.lead) - 1,
        cost=(individuals,),
    )[0]
