"""The choice between annealing and the memetic algorithm, by the population that suits a device."""

import dataclasses
from typing import Any

from rmfs_gpu.search.annealing import Annealing
from rmfs_gpu.search.memetic import Memetic
from rmfs_gpu.search.population import PopulationSolver
from rmfs_gpu.search.runtime.loop import run_population
from rmfs_gpu.search.solver import Job, SearchOutcome


@dataclasses.dataclass(frozen=True, kw_only=True)
class ByWidth(Annealing):
    """One chain anneals. Several are a memetic population, which shares what they find."""

    def run(self, job: Job[Any]) -> SearchOutcome[Any]:
        space = job.problem.search_space()
        job = self.on_best_device(job, space)
        backend = job.backend.for_search(space.operators)
        size = self.population or backend.population(space.per_core, space.footprint)
        solver: PopulationSolver = Annealing(population=self.population)
        if size >= Memetic.least_population:
            solver = Memetic(population=self.population)
        return dataclasses.replace(run_population(solver, job, space), solver=solver.name)
