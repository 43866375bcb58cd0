"""What the report's charts share: their look, and how they get into the page."""

import contextlib
import dataclasses
from collections.abc import Iterator

import matplotlib.style
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import FuncFormatter, MaxNLocator

from rmfs_gpu.report.pictures import svg_address
from rmfs_gpu.report.text import amount

BEFORE = "#8a94a0"
AFTER = "#1764ab"
INK = "#1d2733"
FAINT = "#e3e7ec"
WIDTH = 4.5  # inches: legible across a phone, and two fit across a laptop
LEGEND_HEIGHT = 0.35  # inches: the top margin that `legend_above` needs
_STYLE = {
    "svg.fonttype": "none",  # the browser sets the text, so it can be in any script
    "svg.hashsalt": "rmfs",  # or else the ids are random
    "text.parse_math": False,
    "font.size": 10.5,
    "font.sans-serif": ["DejaVu Sans", "Verdana", "Arial"],
    "axes.spines.top": False,
    "axes.spines.right": False,
    "axes.edgecolor": BEFORE,
    "axes.axisbelow": True,
    "axes.unicode_minus": False,
    "grid.color": FAINT,
    "legend.frameon": False,
    **dict.fromkeys(("text.color", "axes.labelcolor", "xtick.color", "ytick.color"), INK),
}


@dataclasses.dataclass(frozen=True)
class Chart:
    """A picture in the page: its caption, its alternative text and its `data:` address."""

    title: str
    alt: str
    address: str

    @classmethod
    def of(cls, axes: Axes, title: str, alt: str) -> "Chart":
        """From the whole figure that `axes` is in."""
        assert isinstance(axes.figure, Figure)
        return cls(title, alt, svg_address(axes.figure))


@contextlib.contextmanager
def report_style() -> Iterator[None]:
    """The report's look, whatever style the calling program has set."""
    with matplotlib.style.context(["default", _STYLE]):
        yield


def new_axes(
    height: float, left: float = 0.75, bottom: float = 0.55, top: float = 0.12, right: float = 0.25
) -> Axes:
    """Axes in a new figure of that `height`, within those margins, all in inches.

    The margins are set, since a layout engine would draw everything twice.
    """
    figure = Figure((WIDTH, height))
    axes_width = WIDTH - left - right
    axes_height = height - bottom - top
    return figure.add_axes(
        (left / WIDTH, bottom / height, axes_width / WIDTH, axes_height / height)
    )


def legend_above(axes: Axes) -> None:
    """Puts the legend in the figure's top margin, where it hides no data."""
    axes.figure.legend(loc="upper center", ncols=2, borderaxespad=0.1, handlelength=1.4)


def count_ticks() -> MaxNLocator:
    """A few ticks, at round whole numbers."""
    return MaxNLocator(5, integer=True, steps=[1, 2, 5, 10], min_n_ticks=1)


def count_labels() -> FuncFormatter:
    """Tick labels such as 500, 1.5k and 2M."""

    def label(value: float, _: int) -> str:
        if value >= 1e6:
            return f"{amount(value / 1e6)}M"
        return f"{amount(value / 1e3)}k" if value >= 1e3 else amount(value)

    return FuncFormatter(label)


def percent_labels() -> FuncFormatter:
    """Tick labels that show a share of 0.05 as 5%."""
    return FuncFormatter(lambda share, _: f"{round(100 * share, 6):zg}%")
