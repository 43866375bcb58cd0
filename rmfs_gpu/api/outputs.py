"""A problem's outputs, as the contents of files."""

from rmfs_gpu.io.stock.floors import pods_csv
from rmfs_gpu.io.stock.slots import slots_csv
from rmfs_gpu.io.tables.table import csv_bytes
from rmfs_gpu.problems.common.tables import Gantt, Outputs, PodPlaces
from rmfs_gpu.warehouse.stock import Stock


def output_files(outputs: Outputs) -> dict[str, bytes]:
    """By file name."""
    files = {}
    for name, output in outputs.items():
        if isinstance(output, Stock):
            files[name] = slots_csv(output)
        elif isinstance(output, PodPlaces):
            files[name] = pods_csv(*output)
        elif isinstance(output, Gantt):
            from rmfs_gpu.report.gantt import gantt_png  # Matplotlib is slow to import

            files[name] = gantt_png(*output)
        else:
            files[name] = csv_bytes(output)
    return files
