"""The visits of several ways to store, for put walls of several sizes."""

import dataclasses
from collections.abc import Mapping

from rmfs_gpu._utils.checks import Ints, Sparse
from rmfs_gpu.warehouse.replay import newest, orders_with_lines, replay, replay_seconds
from rmfs_gpu.warehouse.wall import is_compiled

USUAL_OPEN_ORDERS = 8
_SIZES = (1, 4, USUAL_OPEN_ORDERS, 16)
_MOST_LINES_IN_PYTHON = 20_000  # without a compiler, each line takes some twenty times as long


@dataclasses.dataclass(frozen=True)
class WallSizes:
    """Replays of the same orders, which are the newest of a long log."""

    orders: int
    lines: int
    open_orders: list[int]
    pod_visits: dict[str, list[int]]  # of each way to store, for each of `open_orders`

    @classmethod
    def replayed(cls, lines: Sparse, ways: Mapping[str, Ints], planned: int | None) -> "WallSizes":
        """For the usual sizes and the `planned` one.

        `ways` names slots [pods, slots], each of which holds every SKU of `lines` [orders, skus].
        """
        lines = _sample(lines)
        sizes = sorted({*_SIZES, int(planned or 1)})
        visits = {
            name: [int(replay(lines, slots, size).nnz) for size in sizes]
            for name, slots in ways.items()
        }
        return cls(orders_with_lines(lines), int(lines.nnz), sizes, visits)

    @staticmethod
    def seconds(lines: Sparse, copies: Ints) -> float:
        """The likely time for one way to store, with `copies` [skus] slots a SKU."""
        return len(_SIZES) * replay_seconds(_sample(lines), copies, USUAL_OPEN_ORDERS)

    def at(self, open_orders: int) -> dict[str, int]:
        """Each way's visits."""
        column = self.open_orders.index(open_orders)
        return {name: visits[column] for name, visits in self.pod_visits.items()}


def _sample(lines: Sparse) -> Sparse:
    return newest(lines) if is_compiled() else newest(lines, _MOST_LINES_IN_PYTHON)
