"""Draw the README's picture from the folder that `rmfs plan` wrote.

python scripts/draw_readme_picture.py plan docs/plan.png
"""

import json
import sys
from pathlib import Path

import polars as pl
from matplotlib.figure import Figure

from rmfs_gpu.planning.evidence import LABELS


def main(folder: Path, picture: Path) -> None:
    ways = json.loads((folder / "summary.json").read_text())["comparison"]["traffic"]
    names = sorted(ways, key=lambda name: -ways[name]["pod_visits"])
    figure = Figure(figsize=(10, 2.3), layout="constrained")
    visits, metres, floor = figure.subplots(1, 3, width_ratios=(1, 1, 1.15))
    colours = ["#0072b2" if name == "plan" else "#b8b8b8" for name in names]
    for panel, title, key, style in (
        (visits, "Pod visits per order", "pod_visits_per_order", "{:.1f}"),
        (metres, "Robot metres per order", "robot_metres_per_order", "{:,.0f}"),
    ):
        values = [(ways[name] | ways[name]["travel"])[key] for name in names]
        bars = panel.barh([LABELS[name] for name in names], values, color=colours)
        panel.bar_label(bars, fmt=style, padding=3)
        panel.set(xticks=[], xlim=(0, 1.2 * max(values)))
        panel.set_title(title, loc="left", size=11)
        panel.spines[:].set_visible(False)
        panel.tick_params(length=0)
    metres.set_yticks([])
    pods = pl.read_csv(folder / "pods.csv")
    dots = floor.scatter(pods["x"], pods["y"], 22, pods["visits"], marker="s", cmap="YlOrRd", lw=0)
    floor.set_title("The floor, with stations below it", loc="left", size=11)
    floor.set_axis_off()
    figure.colorbar(dots, label="visits to a pod").outline.set_visible(False)
    figure.savefig(picture, dpi=100)


if __name__ == "__main__":
    main(*map(Path, sys.argv[1:]))
