"""Figures as files."""

import base64
import io
import warnings
from typing import Any

from matplotlib.figure import Figure

_BITMAP_DPI = 200  # of the parts of an SVG that are too many to be shapes


def png_bytes(figure: Figure) -> bytes:
    """The contents of a PNG file, at the figure's own resolution."""
    return _saved(figure, format="png")


def svg_address(figure: Figure) -> str:
    """For an `img`, in which an SVG can run no script and shares no ids with the page."""
    no_metadata = dict.fromkeys(("Creator", "Date", "Format", "Type"))
    svg = _saved(figure, format="svg", dpi=_BITMAP_DPI, metadata=no_metadata)
    return "data:image/svg+xml;base64," + base64.b64encode(svg[svg.index(b"<svg") :]).decode()


def _saved(figure: Figure, **options: Any) -> bytes:
    picture = io.BytesIO()
    with warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Glyph .* missing")  # a name in another script
        figure.savefig(picture, **options)
    return picture.getvalue()
