"""A comparison as one figure: a picture's curves with crops side by side, or the mean curves of several."""

import itertools
import math
from collections import defaultdict
from collections.abc import Sequence
from pathlib import Path
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure, SubFigure

from rbfis_codec.analysis import drawing
from rbfis_codec.analysis.curves import TITLES, Measure, as_measured, quality_at, rising
from rbfis_codec.analysis.reports import count_pictures
from rbfis_codec.analysis.results import Crop, Match, Result

_PANEL_WIDTH, _PANEL_HEIGHT = 5.5, 4.6  # inches
_CROP_WIDTH, _CROP_HEIGHT = 2.7, 3.4  # a crop then gets about two screen pixels for each of its own
_CROP_ROWS = 2
_MARGIN = 1.25  # the curves run past the compared rates by this factor
_MEAN_RATES = 96  # at which the curves of several pictures are averaged
_METHOD_COLOURS = {"fractal": drawing.RED, "hybrid": drawing.ORANGE, "paper": "#222222"}
_PEER_COLOURS = {
    "jpeg": drawing.GREY,
    "jpeg2000": drawing.BLUE,
    "webp": drawing.GREEN,
    "avif": drawing.PURPLE,
    "jpegxl": "#8c6d31",
}
_CALLERS_COLOURS = ("#17becf", "#e377c2", "#bcbd22", "#0b3c5d")


def of_picture(result: Result) -> Figure:
    assert result.crop is not None
    shown = _sizes_to_show(result)
    width = max(_PANEL_WIDTH * len(result.measures), _CROP_WIDTH * (1 + len(result.present)))
    heights = _PANEL_HEIGHT, _CROP_HEIGHT * len(shown)
    facts = f"{result.shape[1]} x {result.shape[0]}, at matched file sizes"
    figure = drawing.new_figure((width, sum(heights)), result.name and Path(result.name).name, facts)
    above, below = figure.subfigures(2, height_ratios=heights, squeeze=False).flat
    for axes, measure in zip(above.subplots(1, len(result.measures)), result.measures, strict=True):
        _draw_curves(axes, result, measure)
    _draw_crops(below, result, result.crop, shown)
    return figure


def of_set(results: Sequence[Result]) -> Figure:
    averaged = _to_average(results)
    facts = f"The mean over {count_pictures(len(averaged))}"
    if len(averaged) < len(results):
        facts += f" of {len(results):,}, which have curves of the same codecs and rates"
    measures = results[0].measures
    figure = drawing.new_figure((_PANEL_WIDTH * len(measures), _PANEL_HEIGHT + 0.4), None, facts)
    for axes, measure in zip(figure.subplots(1, len(measures)), measures, strict=True):
        _draw_means(axes, averaged, measure)
    return figure


def _styles(result: Result) -> dict[str, dict[str, Any]]:
    """How each codec's line is drawn."""
    variants, spare = result.choices.variants(), itertools.cycle(_CALLERS_COLOURS)
    styles: dict[str, dict[str, Any]] = {}
    for key in result.entries:
        if key in variants:
            line = {"lw": 2.4, "ms": 4.8} if variants[key].maps else {"lw": 1.2, "ms": 2.4, "ls": ":"}
            styles[key] = {"color": _METHOD_COLOURS[variants[key].method], **line}
        elif key in _PEER_COLOURS:
            styles[key] = {"color": _PEER_COLOURS[key], "lw": 1.2, "ms": 2.4}
        else:  # it may have only one point
            styles[key] = {"color": next(spare), "lw": 1.2, "ms": 7, "ls": "--"}
    return styles


def _axis_title(measure: Measure) -> str:
    return "PSNR (dB)" if measure == "psnr" else TITLES[measure]


def _draw_curves(axes: Axes, result: Result, measure: Measure) -> None:
    low, high = result.rates[0] / _MARGIN, result.rates[-1] * _MARGIN
    variants, styles = result.choices.variants(), _styles(result)
    points = {}
    for key, entry in result.present.items():
        measured = {(point.bpp, getattr(point, measure)) for point in entry.curve + entry.matched}
        finite = sorted((bpp, value) for bpp, value in measured if value is not None and math.isfinite(value))
        if finite:
            points[key] = np.array(finite)
            axes.plot(*points[key].T, marker="o", label=entry.title, **styles[key])
    # A caller's codec may miss the compared rates altogether. Its nearest point is shown all the same.
    for key in points.keys() - variants.keys() - _PEER_COLOURS.keys():
        low, high = min(low, points[key][-1, 0] / _MARGIN), max(high, points[key][0, 0] * _MARGIN)
    visible = [value for curve in points.values() for bpp, value in curve if low <= bpp <= high]
    _finish(axes, _axis_title(measure), (low, high), visible)


def _to_average(results: Sequence[Result]) -> list[Result]:
    """The largest group of pictures that have curves of the same codecs, at rates that overlap enough."""
    share_an_octave = 2 * max(it.rates[0] for it in results) <= min(it.rates[-1] for it in results)
    with_any_curve = list(filter(_codecs_with_curves, results))
    groups = defaultdict(list)
    for result in with_any_curve or results:
        rates = () if share_an_octave else tuple(result.rates)
        groups[_codecs_with_curves(result), rates].append(result)
    return max(groups.values(), key=len)


def _codecs_with_curves(result: Result) -> tuple[str, ...]:
    return tuple(key for key, entry in result.present.items() if len(rising(entry.curve)) > 1)


def _draw_means(axes: Axes, results: Sequence[Result], measure: Measure) -> None:
    """Each codec's curve runs over the rates that it reaches on all the pictures."""
    low, high = max(it.rates[0] for it in results), min(it.rates[-1] for it in results)
    limits = low / _MARGIN, high * _MARGIN
    visible: list[float] = []
    for key, style in _styles(results[0]).items():
        curves = [result.entries[key].curve_by(measure) for result in results]
        reaches = [rising(curve, measure)[:, 0] for curve in curves]
        if not all(map(len, reaches)):
            continue
        first, last = max(it[0] for it in reaches), min(it[-1] for it in reaches)
        if all(len(reach) == 1 for reach in reaches):  # a codec with one setting, or a single rate
            rates, marker = np.mean(reaches, axis=0), "o"
            decibels = np.array([rising(curve, measure)[:, 1] for curve in curves])
        elif first < last:
            rates, marker = np.geomspace(first, last, _MEAN_RATES), ""
            decibels = np.array([quality_at(curve, rates.tolist(), measure) for curve in curves])
        else:
            continue
        means = as_measured(decibels, measure).mean(axis=0)
        axes.plot(rates, means, marker=marker, label=results[0].entries[key].title, **style)
        visible += means[(limits[0] <= rates) & (rates <= limits[1])].tolist()
    _finish(axes, f"mean {_axis_title(measure)}", limits, visible)


def _finish(axes: Axes, quality: str, rates: tuple[float, float], visible: list[float]) -> None:
    """Frame the `visible` qualities, and name the lines."""
    drawing.style_rate_axes(axes, quality, *rates)
    if not visible:
        axes.text(0.5, 0.5, f"no {quality} to show at these rates", ha="center", transform=axes.transAxes)
        return
    if room := 0.06 * (max(visible) - min(visible)):
        axes.set_ylim(min(visible) - room, max(visible) + room)
    # The names are set afterwards, as a legend skips one that starts with an underscore.
    legend = axes.legend(axes.lines, ["name"] * len(axes.lines), edgecolor="#cccccc", fontsize="small")
    for text, line in zip(legend.get_texts(), axes.lines, strict=True):
        text.set(text=drawing.label(str(line.get_label())), **drawing.AS_TEXT)


def _sizes_to_show(result: Result) -> list[int]:
    """The lowest sizes, where differences show, among those that rbfis reaches."""
    numbers = range(len(result.sizes))
    reached = [number for number in numbers if result.own.matches[number].reached]
    return (reached or list(numbers))[:_CROP_ROWS]


def _draw_crops(figure: SubFigure, result: Result, crop: Crop, shown: list[int]) -> None:
    entries = result.present.values()
    grid = figure.subplots(len(shown), 1 + len(entries), squeeze=False)
    reference = drawing.to_screen(crop.samples, *crop.ends)
    rows, columns = crop.window
    for number, (first, *others) in zip(shown, grid, strict=True):
        drawing.show(first, reference)
        first.set_title(f"original, from ({columns.start}, {rows.start})", fontsize=11)
        first.set_xlabel(f"the others at {result.rates[number]:.3g} bpp")
        for axes, entry in zip(others, entries, strict=True):
            match = entry.matches[number]
            if match.reached and match.crop is not None:
                drawing.show(axes, drawing.to_screen(match.crop, *crop.ends))
            else:
                drawing.show(axes, np.full_like(reference, 244))
                axes.text(
                    0.5, 0.5, "cannot reach\nthis size", ha="center", va="center", transform=axes.transAxes
                )
            axes.set_title(drawing.label(entry.title), fontsize=11, **drawing.AS_TEXT)
            axes.set_xlabel(_caption(match))


def _caption(match: Match) -> str:
    point = match.nearest
    if point is None:
        return ""
    if not match.reached:
        return f"nearest: {point.bytes:,} bytes"
    return f"{point.bytes:,} bytes, " + (f"{point.psnr:.2f} dB" if math.isfinite(point.psnr) else "exact")
