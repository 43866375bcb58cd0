"""An order log's column of due times."""

from rmfs_gpu.io.orders.times import SECONDS_PER_DAY, Times, read_times
from rmfs_gpu.io.tables.table import Table


def read_due_times(
    table: Table, time_format: str | None, ordered: Times | None, local: bool, needs_clock: bool
) -> Times | None:
    """For each row, its due time, on the clock of the times at which it was `ordered`, or null.

    A day with no time of day is due at its end. None, with a notice, if the two cannot be compared.
    Unless it `needs_clock`, dates are kept in a log with no times, since they can be ranked.
    """
    due = read_times(table, time_format, local, "due")
    name = table.source.name
    if due.are_dates != bool(ordered and ordered.are_dates) and (ordered or needs_clock):
        kinds = "dates, and the orders have none" if due.are_dates else "numbers, and not dates"
        table.notices.append(f"{name}: the due times are not used, since they are {kinds}")
        return None
    if due.are_dates and (due.seconds.drop_nulls() % SECONDS_PER_DAY == 0).all():
        table.notices.append(f"{name}: due dates have no time of day, so each is its day's end")
        return Times(due.seconds + SECONDS_PER_DAY, are_dates=True)
    return due
