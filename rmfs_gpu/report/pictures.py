"""Figures as files."""

import io
import warnings

from matplotlib.figure import Figure


def png_bytes(figure: Figure) -> bytes:
    picture = io.BytesIO()
    with warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Glyph .* missing")  # a name in another script
        figure.savefig(picture, format="png")
    return picture.getvalue()
