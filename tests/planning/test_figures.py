"""The figures that a plan reports, on cases small enough for arithmetic."""

import numpy as np
import pytest

from rmfs_gpu.planning.evidence import Saving
from rmfs_gpu.planning.moves.labour import Labour


def test_days_that_differ_widen_the_interval_of_a_saving():
    """Of 20 days with 20 orders each, the first ten save 40% and the others 20%."""
    saving = Saving.of_costs(np.full(400, 10), np.repeat([6, 8], 200))
    margin = 2.093 * 0.1 / 19**0.5  # Student's t for 19 degrees of freedom, from a table
    assert saving.share == pytest.approx(0.3)
    assert (saving.low, saving.high) == pytest.approx((0.3 - margin, 0.3 + margin), abs=1e-5)


@pytest.mark.parametrize(
    ("seconds_saved", "orders", "days"), [(9, 800, 8), (0, None, None), (-9, None, None)]
)
def test_moves_pay_back_only_if_they_save_time(seconds_saved, orders, days):
    labour = Labour(trips=5, hours=2).paid_back(seconds_saved, orders_a_day=100)
    assert (labour.payback_orders, labour.payback_days) == (orders, days)
