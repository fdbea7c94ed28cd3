"""What the figures share: colours, samples made fit for a screen, and saving."""

import io
import warnings
from collections.abc import Iterable
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.layout_engine import ConstrainedLayoutEngine
from matplotlib.patheffects import AbstractPathEffect, withStroke
from matplotlib.ticker import FuncFormatter, LogLocator, MaxNLocator, NullFormatter

from rbfis_codec.errors import RbfisError
from rbfis_codec.text import plain

FIGURE_SUFFIXES = (".png", ".svg", ".pdf", ".jpg", ".jpeg", ".webp")
DPI = 100
RED, ORANGE, BLUE, GREEN, PURPLE, GREY = "#d1283c", "#f08c1e", "#1f6fb4", "#1a9e77", "#8856a7", "#777777"
OUTLINE: list[AbstractPathEffect] = [withStroke(linewidth=2.8, foreground="#000000a0")]  # for any background
LEGEND_BELOW: dict[str, Any] = {
    "loc": "upper center",
    "bbox_to_anchor": (0.5, 0),
    "borderaxespad": 0.2,
    "frameon": False,
    "handlelength": 1.1,
}
AS_TEXT: dict[str, Any] = {"parse_math": False, "usetex": False}

_LONGEST_NAME = 60


def check_suffix(suffix: str, known: Iterable[str] = FIGURE_SUFFIXES) -> None:
    """Refuse a kind of file that a figure cannot be saved as."""
    if suffix.lower() not in known:
        raise RbfisError(f"the name must end in one of {' '.join(known)}")


def to_screen(samples: np.ndarray, black: float, white: float) -> np.ndarray:
    """uint8 RGB in which `black` is 0 and `white` is 255. Alpha is left out, and NaN is black."""
    colour = np.atleast_3d(samples)
    colour = colour[..., :3] if colour.shape[2] >= 3 else colour[..., :1].repeat(3, axis=2)
    light = np.nan_to_num((colour.astype(np.float64) - black) / (white - black or 1))
    return np.rint(light.clip(0, 1) * 255).astype(np.uint8)


def show(axes: Axes, picture: np.ndarray, window: tuple[slice, slice] | None = None) -> None:
    """Draw RGB samples without ticks. Pixel (x, y) of the whole picture covers [x, x + 1) x [y, y + 1)."""
    rows, columns = window or (slice(0, picture.shape[0]), slice(0, picture.shape[1]))
    axes.imshow(picture, extent=(columns.start, columns.stop, rows.stop, rows.start))
    axes.set(xticks=[], yticks=[], xlim=(columns.start, columns.stop), ylim=(rows.stop, rows.start))
    axes.spines[:].set_color("#cccccc")


class NotebookFigure(Figure):
    """A notebook shows a plain figure only once pyplot has chosen a backend. This one shows itself."""

    def _repr_png_(self) -> bytes:
        return figure_bytes(self, ".png")


def new_figure(inches: tuple[float, float], name: str | None, facts: str) -> Figure:
    """A figure headed by a file's name, if it has one. pyplot does not know of it."""
    figure = NotebookFigure(figsize=inches, layout=ConstrainedLayoutEngine(w_pad=0.07, h_pad=0.07))
    figure.suptitle(f"{label(name)}: {facts}" if name else facts, fontsize=14, **AS_TEXT)
    return figure


def label(name: str) -> str:
    """A name that fits, for a text that is drawn with AS_TEXT."""
    name = plain(name)
    return name if len(name) <= _LONGEST_NAME else "…" + name[-_LONGEST_NAME:]


def style_rate_axes(axes: Axes, quality: str, low: float, high: float) -> None:
    """Axes for quality against a logarithmic rate, from `low` to `high`."""
    axes.set_xscale("log", base=2)
    axes.xaxis.set_major_locator(LogLocator(base=2) if high > 6 * low else MaxNLocator(6))
    axes.xaxis.set_major_formatter(FuncFormatter(lambda rate, _: f"{rate:g}"))
    axes.xaxis.set_minor_formatter(NullFormatter())
    axes.set(xlabel="bits per pixel", ylabel=quality, xlim=(low, high))
    axes.grid(color="#e8e8e8")
    axes.spines[["top", "right"]].set_visible(False)


def figure_bytes(figure: Figure, suffix: str) -> bytes:
    """The figure as a file of the kind that `suffix` names."""
    file = io.BytesIO()
    with warnings.catch_warnings():
        warnings.filterwarnings("ignore", r"Glyph \d+ .* missing from font")  # a box stands in for the letter
        figure.savefig(file, format=suffix.lower().removeprefix("."), dpi=DPI)
    return file.getvalue()
