"""Storage by Mt-KaHyPar. SKUs are nodes, orders are nets and pods are blocks.

A net's connectivity is its order's pod visits, so the objective km1 is visits less orders.
"""

import itertools
import multiprocessing
import os
import time

import numpy as np

PRESETS = ("DEFAULT", "QUALITY", "HIGHEST_QUALITY")
FRESH_SHARE = 2 / 3  # of the CPU time is for runs from nothing, and the rest for V-cycles


def visits(lines, pod):
    """[orders], for `lines` [orders, skus] and each SKU's `pod`."""
    order, sku = lines.nonzero()
    pods = pod.max() + 1
    return np.bincount(np.unique(order * np.int64(pods) + pod[sku]) // pods, None, lines.shape[0])


def within_width(lines, weights, pod, pods, width):
    """An over-full pod gives up SKUs, each by the move to a free slot that adds fewest visits."""
    pod = pod.copy()
    by_sku = lines.tocsc()
    while (load := np.bincount(pod, minlength=pods)).max() > width:
        full, moves = load.argmax(), []
        for sku in np.flatnonzero(pod == full):
            orders = by_sku.indices[by_sku.indptr[sku] : by_sku.indptr[sku + 1]]
            row, other = lines[orders].nonzero()
            row, other = row[other != sku], other[other != sku]
            row, visited = np.unique([row, pod[other]], axis=1)
            shared = np.bincount(visited, weights[orders[row]], pods)
            target = np.where(load < width, shared, -1).argmax()
            moves.append((shared[full] - shared[target], sku, target))
        _, sku, target = min(moves)
        pod[sku] = target
    return pod


class Partitioner:
    """It keeps the best feasible partition, and reports it after every step."""

    def __init__(self, lines, weights, width, seed, report):
        import mtkahypar

        self.began = time.process_time()
        self.library = mtkahypar
        self.session = mtkahypar.initialize(len(os.sched_getaffinity(0)), False)
        self.lines, self.weights, self.width, self.report = lines, weights, width, report
        self.pods = -(-lines.shape[1] // width)
        self.seeds = itertools.count(1000 * seed)
        self.graphs = {}
        self.best, self.cost, self.repaired, self.steps = None, np.inf, False, 0

    @property
    def spent(self):
        return time.process_time() - self.began

    def run(self, preset):
        context, graph = self._prepared(preset)
        self.offer(graph.partition(context).get_partition())

    def v_cycle(self, preset):
        context, graph = self._prepared(preset)
        partition = graph.create_partitioned_hypergraph(context, self.pods, self.best.tolist())
        partition.improve_partition(context, 1)
        self.offer(partition.get_partition())

    def offer(self, blocks):
        pod = within_width(self.lines, self.weights, np.array(blocks), self.pods, self.width)
        cost = self.weights @ visits(self.lines, pod)
        if cost < self.cost:
            self.best, self.cost = pod, cost
            self.repaired |= bool((pod != blocks).any())
        self.steps += 1
        facts = {"cpu": self.spent, "steps": self.steps, "repaired": self.repaired}
        self.report((self.best, facts))

    def _prepared(self, preset):
        self.library.set_seed(next(self.seeds))
        context = self.session.context_from_preset(getattr(self.library.PresetType, preset))
        context.set_partitioning_parameters(self.pods, 0.0, self.library.Objective.KM1)
        context.set_individual_target_block_weights([self.width] * self.pods)
        context.logging = False
        if preset not in self.graphs:  # presets differ in their data structures
            several = np.diff(self.lines.indptr) > 1
            lines, skus = self.lines[several], self.lines.shape[1]
            nets = [net.tolist() for net in np.split(lines.indices, lines.indptr[1:-1])]
            self.graphs[preset] = self.session.create_hypergraph(
                context, skus, len(nets), nets, [1] * skus, self.weights[several].tolist()
            )
        return context, self.graphs[preset]


def _search(pipe, lines, weights, width, start, cpu_seconds, seed):
    search = Partitioner(lines, weights, width, seed, pipe.send)
    presets = PRESETS
    if start is None:
        search.run("LARGE_K")  # the quickest, so that there is a result even on a long log
        for runs, preset in enumerate(itertools.cycle(PRESETS), 1):
            before = search.spent
            search.run(preset)
            presets = PRESETS[:runs]
            if 2 * search.spent - before > FRESH_SHARE * cpu_seconds:  # another would not fit
                break
    else:
        search.best, search.cost = start, weights @ visits(lines, start)
    for preset in itertools.cycle(presets):
        if search.steps and search.spent >= cpu_seconds:
            break
        search.v_cycle(preset)


def partitioned(lines, weights, width, cpu_seconds, most_seconds, seed, start=None):
    """Each SKU's pod and the facts of the search, or None if no step ended in `most_seconds`.

    It runs in a process of its own, since the library has no time limit. From a `start`, it
    only refines.
    """
    spawn = multiprocessing.get_context("spawn")
    pipe, far_end = spawn.Pipe(duplex=False)
    task = far_end, lines, weights, width, start, cpu_seconds, seed
    process = spawn.Process(target=_search, args=task)
    process.start()
    far_end.close()
    end, found = time.monotonic() + most_seconds, None
    try:
        while (left := end - time.monotonic()) > 0 and pipe.poll(left):
            found = pipe.recv()
    except EOFError:
        process.join()
        if process.exitcode:
            raise RuntimeError(f"Mt-KaHyPar ended with status {process.exitcode}") from None
    finally:
        process.kill()
        process.join()
    return found
