"""`explain`: a file on one sheet."""

import os
from pathlib import Path
from typing import Any

import numpy as np
from matplotlib import colormaps
from matplotlib.axes import Axes
from matplotlib.cm import ScalarMappable
from matplotlib.collections import PolyCollection
from matplotlib.colors import Normalize, PowerNorm
from matplotlib.figure import Figure, SubFigure
from matplotlib.patches import Rectangle

from rbfis_codec.analysis import arrows, drawing, guides
from rbfis_codec.analysis.explanation import Explanation, take_apart
from rbfis_codec.analysis.inputs import Input
from rbfis_codec.analysis.measures import psnr
from rbfis_codec.metadata import MAX_PIXELS
from rbfis_codec.options.checks import naming_the_nearest
from rbfis_codec.workers import Progress

_WIDTH = 16  # inches
_SHAPES = (0.3, 1.5)  # the least and the most height of a panel, over its width
_FRAMES = 7
_PURPOSE_COLOURS = {
    "quadtree": drawing.ORANGE,
    "domains": drawing.BLUE,
    "factors": drawing.RED,
    "patches": drawing.GREEN,
    "residual": drawing.PURPLE,
    "alpha": "#8c6d31",
    "holes": "#17becf",
    "outliers": "#e377c2",
    "background": "#bcbd22",
    "metadata": "#444444",
}


@naming_the_nearest
def explain(
    data: bytes | str | os.PathLike[str],
    *,
    at: tuple[int, int] | None = None,
    max_pixels: int = MAX_PIXELS,
    progress: Progress | None = None,
) -> Figure:
    """A Matplotlib figure of the maps of an `.rfi` file, its iteration, and where its bits went.

    `data` is the file's bytes or its path. `at` is the x and y of a pixel, around which the maps are shown.

    Returns
    -------
    matplotlib.figure.Figure
        A notebook shows it. pyplot does not know of it, so it needs no closing.

    Examples
    --------
    >>> import rbfis_codec as rc
    >>> from skimage.data import camera
    >>> data = rc.encode(camera()[64:128, 192:256])
    >>> rc.explain(data).savefig("maps.png")
    """
    given = Input.of(data)
    with given.naming():
        explanation = take_apart(given.first_page(), at, max_pixels=max_pixels, progress=progress)
    return sheet(explanation, given.name and Path(given.name).name)


def sheet(explanation: Explanation, name: str | None) -> Figure:
    """The figure for the file called `name`."""
    height, width = explanation.picture.shape[:2]
    aspect = float(np.clip(height / width, *_SHAPES))
    columns = 4 if len(explanation.guided) else 3
    heights = (_WIDTH / (columns + 0.1) * aspect + 1.2, _WIDTH / _FRAMES * aspect + 0.6, 1.1)
    figure = drawing.new_figure((_WIDTH, sum(heights) + 0.5), name, _facts(explanation))
    panels, strip, bar = figure.subfigures(3, height_ratios=heights, squeeze=False).flat

    quadtree, factors, sample, *chroma = panels.subplots(1, columns)
    if chroma:
        guides.draw(chroma[0], explanation)
    _draw_quadtree(quadtree, explanation)
    _draw_factors(factors, explanation)
    rows, across = arrows.draw(sample, explanation)
    size = across.stop - across.start, rows.stop - rows.start
    if size == (width, height):
        sample.set_title("Some of the maps")
    else:
        sample.set_title("Some of the maps, in the framed part")
        frame = Rectangle((across.start, rows.start), *size, fill=False, ec="white", lw=1.6)
        factors.add_patch(frame).set_path_effects(drawing.OUTLINE)
    _draw_iteration(strip, explanation)
    if not _SHAPES[0] / 2 < height / width < _SHAPES[1] * 2:  # a sliver is stretched until it can be seen
        for axes in panels.axes + strip.axes:
            axes.set(aspect="auto", box_aspect=aspect)
    _draw_bits(bar.subplots(), explanation.bits)
    return figure


def _facts(explanation: Explanation) -> str:
    facts, (height, width) = explanation.facts, explanation.picture.shape[:2]
    text = "{width} x {height}, method {method}, {bytes:,} bytes, {bpp:.3g} bits per pixel".format(**facts)
    if facts["tiles"] > 1:
        text += "; shown: the {} x {} tile at ({}, {})".format(width, height, *explanation.corner)
    return text


def _of_which_plane(facts: dict[str, Any]) -> str:
    if facts["rgb"]:
        return " of luma"
    bands = facts["channels"] - 1 if facts["alpha"] else facts["channels"]
    return " of the first band" if bands > 1 else ""


def _draw_quadtree(axes: Axes, explanation: Explanation) -> None:
    maps = explanation.maps
    drawing.show(axes, drawing.to_screen(explanation.picture.mean(axis=2), 0, 255))
    square = np.array([(0, 0), (1, 0), (1, 1), (0, 1)])
    corners = np.stack([maps["x"], maps["y"]], axis=1)[:, None] + maps["size"][:, None, None] * square
    # Small sections get thin lines, so that the picture shows between them.
    widths = np.clip(30 * maps["size"] / max(explanation.picture.shape), 0.12, 0.55)
    outlines = PolyCollection(
        list(corners), fc="none", ec=drawing.ORANGE, lw=widths, snap=False, rasterized=True
    )
    axes.add_collection(outlines, autolim=False)
    axes.set_title("The quadtree" + _of_which_plane(explanation.facts))
    sides = " to ".join(map(str, sorted({maps["size"].min(), maps["size"].max()})))
    noun = "sections" if len(maps) > 1 else "section"
    axes.set_xlabel(f"{len(maps):,} {noun}, {sides} pixels a side")


def _draw_factors(axes: Axes, explanation: Explanation) -> None:
    maps = explanation.maps[explanation.maps["s"] != 0]
    factors = np.zeros(explanation.picture.shape[:2])
    for x, y, size, s in maps[["x", "y", "size", "s"]].tolist():
        factors[y : y + size, x : x + size] = s
    if (maps["s"] < 0).any():
        scale, ticks = ScalarMappable(Normalize(-1, 1), colormaps["Spectral_r"]), [-1, -0.5, 0, 0.5, 1]
    else:  # such factors crowd towards 1
        scale, ticks = ScalarMappable(PowerNorm(3, 0, 1), colormaps["plasma"]), [0, 0.6, 0.8, 0.9, 1]
    light = explanation.picture.mean(axis=2, keepdims=True) / 255
    tinted = scale.to_rgba(factors)[..., :3] * (0.8 + 0.2 * light)
    drawing.show(axes, np.where(factors[..., None] != 0, tinted, 0.1 + 0.4 * light))
    axes.set_title(f"The factors s: {np.mean(factors != 0):.0%} of the area has a domain")
    axes.set_xlabel("grey: s = 0, a plain patch", loc="left")
    key = axes.figure.colorbar(
        scale, cax=axes.inset_axes((0.55, -0.04, 0.42, 0.025)), orientation="horizontal"
    )
    key.set_ticks(ticks, labels=[f"{tick:g}" for tick in ticks])


def _draw_iteration(figure: SubFigure, explanation: Explanation) -> None:
    kept = list(explanation.frames)
    counts = kept[:2]
    while len(counts) < min(_FRAMES, len(kept)):  # the rest, geometrically up to the last
        left = min(_FRAMES, len(kept)) - len(counts)
        ideal = counts[-1] * (kept[-1] / counts[-1]) ** (1 / left)
        later = kept[kept.index(counts[-1]) + 1 : len(kept) - left + 1]
        counts.append(later[int(np.abs(np.subtract(later, ideal)).argmin())])
    figure.suptitle(
        "All maps, applied again and again to a blank picture (PSNR against the attractor)", fontsize="large"
    )
    for axes, count in zip(figure.subplots(1, len(counts), squeeze=False)[0], counts, strict=True):
        frame, label = explanation.frames[count], f"pass {count}" if count else "start"
        drawing.show(axes, frame)
        if count == kept[-1]:
            label += ": the attractor"
        elif count:
            label += f": {psnr(explanation.frames[kept[-1]], frame):.0f} dB"
        axes.set_xlabel(label)


def _draw_bits(axes: Axes, bits: dict[str, float]) -> None:
    total, start = sum(bits.values()), 0.0
    spent = {purpose: count for purpose, count in bits.items() if count > 0}
    for purpose, count in spent.items():
        label = f"{purpose} {count / total:.1%} ({count / 8:,.0f} bytes)"
        colour = _PURPOSE_COLOURS.get(purpose, "#aaaaaa")
        axes.barh(0, count, height=1, left=start, color=colour, ec="white", label=label)
        start += count
    axes.set(xlim=(0, total), ylim=(-0.5, 0.5), title="Where the bits went")
    axes.set_axis_off()
    axes.legend(ncols=len(spent) if len(spent) <= 6 else 4, **drawing.LEGEND_BELOW)
