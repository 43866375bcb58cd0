"""Reoptimisation after the similarities change (Kim et al. 2020, section V)."""

import dataclasses
from typing import TYPE_CHECKING, Any, ClassVar, TypeAlias, cast

import numpy as np

from rmfs_gpu._utils.checks import Floats, Ints
from rmfs_gpu._utils.errors import InputError
from rmfs_gpu.problems.grouping import reference
from rmfs_gpu.problems.grouping.published.kim import rotations
from rmfs_gpu.search.sequential import Iterations, Sequential
from rmfs_gpu.search.solver import Job

if TYPE_CHECKING:
    from rmfs_gpu.problems.grouping.model import Grouping

Group: TypeAlias = list[int]  # the centroid first
Option: TypeAlias = dict[int, Group]  # new contents for some pods
_EXCHANGES = 5  # k of case 3c: how many of the least similar members are tried in a swap


@dataclasses.dataclass(frozen=True, kw_only=True)
class KimReoptimise(Sequential):
    """Starts from `initial`, or else from the heuristic's solution for the previous similarity."""

    name: ClassVar[str] = "kim_reoptimise"

    def search(self, job: Job[Any], rng: np.random.Generator) -> Iterations:
        problem = cast("Grouping", job.problem)
        start = job.initial
        monitor = job.monitor
        before = problem.previous_similarity
        if before is None:
            raise InputError(
                "kim_reoptimise needs previous_similarity; with the generator, problem.changed=true"
            )
        if start is None:
            best = -np.inf
            for earned, built in rotations(problem, before, "demand"):
                if earned > best:
                    best = earned
                    start = built
                if monitor.interrupted.is_set() or monitor.seconds > monitor.seconds_left:
                    break
        assert start is not None
        groups = _Groups(problem.similarity, start, problem.capacities)
        change = problem.similarity - before
        rules = groups.case_1, groups.case_2, groups.case_3, groups.case_4, groups.case_5
        signs = (-1, 1, 1, 1, 1)  # case 1 is for a similarity that fell, the others for a rise
        yield groups.recentred()
        for rule, sign in zip(rules, signs, strict=True):
            for sku, row in enumerate(change):
                for other in np.flatnonzero(sign * row > 0).tolist():
                    groups.take_best(rule(sku, other))
                yield groups.solution()
            yield groups.recentred()


class _Groups:
    """Each case returns the paper's options for a changed pair, or none if it is not its case."""

    def __init__(self, similarity: Floats, centroid: Ints, capacities: Ints) -> None:
        self._similarity = similarity
        self._capacities = capacities
        self._to_centroid: list[list[float]] = similarity.T.tolist()
        largest_first = sorted(set(centroid.tolist()), key=lambda sku: -(centroid == sku).sum())
        self._groups: list[Group] = []
        for first in largest_first:
            skus = np.flatnonzero(centroid == first).tolist()
            self._groups.append([first, *(sku for sku in skus if sku != first)])
        self._pod = {sku: pod for pod, group in enumerate(self._groups) for sku in group}

    def solution(self) -> tuple[float, Ints]:
        centroid = np.array([self._centroid_of(sku) for sku in range(len(self._pod))])
        return reference.objective(centroid, self._similarity), centroid

    def recentred(self) -> tuple[float, Ints]:
        """Case 0: every group takes its best centroid."""
        for group in self._groups:
            self.take_best([self._make_centroid(sku) for sku in group])
        return self.solution()

    def take_best(self, options: list[Option]) -> None:
        """Apply the best of the `options`, if it gains."""

        def gain(option: Option) -> float:
            return sum(
                self._earned(new) - self._earned(self._groups[pod]) for pod, new in option.items()
            )

        if not options:
            return
        best = max(options, key=gain)
        if gain(best) > 0:
            for pod, group in best.items():
                self._groups[pod] = group
                self._pod.update(dict.fromkeys(group, pod))

    def case_1(self, member: int, centroid: int) -> list[Option]:
        """A member is less like its centroid."""
        if member == centroid or self._centroid_of(member) != centroid:
            return []
        centroids = self.solution()[1]
        similarity = self._similarity
        skus = np.arange(len(centroids))
        outside = (centroids != centroid) & (centroids != skus)  # the members of other groups
        there = similarity[member, centroids]  # [skus] the member's similarity in each one's place
        here = similarity[:, centroid]  # [skus] each one's similarity in the member's place
        options = []
        if outside.any():
            for merit in (there - similarity[skus, centroids], there + here, here):
                other = int(np.where(outside, merit, -np.inf).argmax())
                options.append(self._swap(member, other))
        not_full = [group[0] for group in self._groups if group and self._has_free_slot(group[0])]
        targets = [sku for sku in not_full if sku != centroid]
        if targets:
            target = max(targets, key=lambda sku: similarity[member, sku])
            options.append(self._move(member, target))
        return options

    def case_2(self, member: int, centroid: int) -> list[Option]:
        """A member is more like another group's centroid."""
        current = self._centroid_of(member)
        if current in (member, centroid) or self._centroid_of(centroid) != centroid:
            return []
        options = [self._swap(current, centroid)]
        if others := self._members(centroid):
            least_like_new = min(others, key=self._to_centroid[centroid].__getitem__)
            most_like_current = max(others, key=self._to_centroid[current].__getitem__)
            options.append(self._swap(member, least_like_new))
            options.append(self._swap(member, most_like_current))
        if self._has_free_slot(member):
            options.append(self._move(centroid, member, as_centroid=True))
        return options

    def case_3(self, first: int, second: int) -> list[Option]:
        """Two centroids are more alike."""
        both_centroids = self._centroid_of(first) == first and self._centroid_of(second) == second
        if first == second or not both_centroids:
            return []
        weakest = sorted(self._members(second), key=self._to_centroid[second].__getitem__)
        second_group = [second, *weakest]
        first_group = [first, *self._members(first)]
        new_centroid = max(first_group, key=lambda sku: self._earned([sku, *second_group]))
        options = [self._swap(sku, first) for sku in weakest[:_EXCHANGES]]
        options.append(self._swap(new_centroid, second))
        if self._has_free_slot(second):
            options.append(self._move(first, second))
        return options

    def case_4(self, first: int, second: int) -> list[Option]:
        """Members of two groups are more alike. The pair comes up again the other way round."""
        centroids = self._centroid_of(first), self._centroid_of(second)
        if centroids[0] == centroids[1] or first in centroids or second in centroids:
            return []
        return [self._swap(first, centroids[1])]

    def case_5(self, first: int, second: int) -> list[Option]:
        """Members of one group are more alike."""
        centroid = self._centroid_of(first)
        if centroid != self._centroid_of(second) or centroid in (first, second):
            return []
        return [self._make_centroid(first)]

    def _centroid_of(self, sku: int) -> int:
        return self._groups[self._pod[sku]][0]

    def _members(self, centroid: int) -> Group:
        return self._groups[self._pod[centroid]][1:]

    def _has_free_slot(self, sku: int) -> bool:
        return bool(len(self._groups[self._pod[sku]]) < self._capacities[self._pod[sku]])

    def _earned(self, group: Group) -> float:
        return sum(map(self._to_centroid[group[0]].__getitem__, group)) if group else 0.0

    def _swap(self, first: int, second: int) -> Option:
        """Each takes the other's place, as centroid or as member."""
        other = {first: second, second: first}
        pods = self._pod[first], self._pod[second]
        return {pod: [other.get(sku, sku) for sku in self._groups[pod]] for pod in pods}

    def _make_centroid(self, sku: int) -> Option:
        return self._swap(sku, self._centroid_of(sku))

    def _move(self, sku: int, beside: int, as_centroid: bool = False) -> Option:
        source = self._pod[sku]
        target = self._pod[beside]
        joined = [sku, *self._groups[target]] if as_centroid else [*self._groups[target], sku]
        return {source: [other for other in self._groups[source] if other != sku], target: joined}
