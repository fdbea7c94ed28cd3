"""Plots of curves, surfaces and log-log fits."""

import numpy as np
from matplotlib import colormaps
from matplotlib.axes import Axes
from matplotlib.colors import LightSource
from matplotlib.figure import Figure
from matplotlib.ticker import NullLocator
from mpl_toolkits.mplot3d import Axes3D
from mpl_toolkits.mplot3d.art3d import Poly3DCollection

from rbfis_codec.surfaces.analysis.estimate import Estimate
from rbfis_codec.surfaces.checks import Floats, noise
from rbfis_codec.surfaces.drawing.rendering import Rendering

MAX_FACETS = 256  # Along each axis. More would be smaller than the figure's pixels.
MAX_LINE_POINTS = 2**15 + 1
RELIEF = 0.45  # The height of the box, for a longer side of 1.
LINE, MARK, FAINT = "#1f6fb4", "#d1283c", "#777777"


def _thinned(count: int, most: int) -> np.ndarray:
    """At most `most` + 1 indices, the first and the last among them."""
    return np.append(np.arange(0, count - 1, -(-(count - 1) // most)), count - 1)


def draw_curve(figure: Figure, rendering: Rendering, nodes: Floats, data: Floats) -> None:
    """A line plot, with the nodes marked if they are few."""
    axes = figure.add_subplot(xlabel="x", ylabel="y")
    kept = _thinned(len(rendering.heights), MAX_LINE_POINTS)
    axes.plot(rendering.coordinates[0][kept], rendering.heights[kept], color=LINE, linewidth=0.6)
    if len(nodes) <= 100:
        axes.plot(nodes, data, "o", color=MARK, markersize=5)
    axes.spines[["top", "right"]].set_visible(False)


def draw_surface(figure: Figure, rendering: Rendering, north_up: bool, variable: str) -> None:
    """A shaded 3-D plot, coloured by height."""
    i, j = (_thinned(count, MAX_FACETS) for count in rendering.heights.shape)
    x, y, z = rendering.coordinates[0][i], rendering.coordinates[1][j], rendering.heights[np.ix_(i, j)].T
    low, high = z.min(), z.max()
    if high - low <= noise(z):
        low, high = low - max(abs(low), 1) / 2, high + max(abs(high), 1) / 2
    sides = np.maximum(np.array([np.ptp(x), np.ptp(y)]) / max(np.ptp(x), np.ptp(y)), 0.3)
    level = (z - low) / (high - low)

    slope_y, slope_x = np.gradient(RELIEF * level, sides[1] / len(y), sides[0] / len(x))
    normals = np.stack([-slope_x, slope_y if north_up else -slope_y, np.ones_like(z)], axis=-1)
    normals /= np.linalg.norm(normals, axis=-1, keepdims=True)
    light = np.clip(normals @ LightSource(azdeg=215, altdeg=45).direction, 0, 1)
    colours = colormaps["YlGnBu_r"](0.12 + 0.83 * level)[..., :3] * (0.4 + 0.6 * light[..., None])

    figure.set_layout_engine("none")
    axes = Axes3D(figure, (0, 0.02, 0.97, 0.98), xlabel="x", ylabel="y", zlabel=variable)
    figure.add_axes(axes)
    points = np.stack([*np.meshgrid(x, y), z], axis=-1)
    facets = np.stack([points[:-1, :-1], points[:-1, 1:], points[1:, 1:], points[1:, :-1]], axis=2)
    colours = (colours[:-1, :-1] + colours[1:, 1:]).reshape(-1, 3) / 2
    style = {"linewidth": 0, "antialiased": False, "rasterized": True}
    axes.add_collection3d(Poly3DCollection(facets.reshape(-1, 4, 3), facecolors=colours, **style))
    axes.set(xlim=x[[0, -1]], ylim=y[[-1, 0] if north_up else [0, -1]], zlim=(low, high))
    axes.set_box_aspect((*sides, RELIEF), zoom=1.08)
    axes.view_init(elev=32, azim=-58)
    axes.locator_params(nbins=5)


def draw_fit(figure: Figure, estimate: Estimate, sample_axes: int) -> None:
    """The totals against the window widths with the fitted line, and the dimension at each local slope.

    `sample_axes` is 1 for a series and 2 for a picture.
    """
    if estimate.slope is None or estimate.intercept is None:
        axes = _against_widths(figure.add_subplot(), estimate.windows, f"total V(w), {estimate.method}")
        axes.plot(
            estimate.windows, estimate.totals, "o", color=MARK, label="measured: too little detail to fit"
        )
        axes.set_ylim(bottom=0)
        axes.legend()
        return
    left, right = figure.subplots(1, 2)
    windows, totals, fitted = (
        np.array(estimate.survey_windows, float),
        estimate.survey_totals,
        len(estimate.windows),
    )
    counted = f"boxes with any {estimate.shape}" if estimate.shape else f"total V(w), {estimate.method}"
    _against_widths(left, estimate.survey_windows, counted).set_yscale("log")
    left.plot(windows[:fitted], totals[:fitted], "o", color=MARK, label="fitted", zorder=3)
    if len(windows) > fitted:
        left.plot(windows[fitted:], totals[fitted:], "o", color=MARK, fillstyle="none", label="not fitted")
    if not np.allclose(estimate.totals, totals[:fitted], rtol=0.01, atol=0):
        left.plot(estimate.windows, estimate.totals, "x", color=FAINT, label="with rounding")
    line = np.exp(estimate.intercept - estimate.slope * np.log(windows))
    left.plot(windows, line, color=LINE, label=f"slope {-estimate.slope:.3f}, R² {estimate.r_squared:.4f}")
    low, high = left.get_ylim()
    room = max(10 * low / high, 1) ** 0.5  # At least a decade, or level totals would look scattered.
    left.set_ylim(low / room, high * room)
    left.legend(fontsize="small")

    _against_widths(right, estimate.survey_windows, "dimension")
    possible = (0, sample_axes) if estimate.shape else (sample_axes, sample_axes + 1)
    right.axhspan(*possible, color="#f1f1f1", zorder=0, label="possible")
    right.stairs(
        estimate.local_dimensions, windows, baseline=None, color=MARK, linewidth=2, label="local slopes"
    )
    right.hlines(estimate.dimension, windows[0], windows[fitted - 1], color=LINE, label="estimate")
    if estimate.clamped and estimate.unclamped is not None:
        right.hlines(
            estimate.unclamped, windows[0], windows[fitted - 1], LINE, "dashed", label="before the clamp"
        )
    right.set_title("curved: no single dimension" if estimate.curved else "", fontsize="medium", color=MARK)
    right.legend(fontsize="small")


def _against_widths(axes: Axes, windows: tuple[int, ...], label: str) -> Axes:
    axes.set(xlabel="window width w (steps)", ylabel=label, xscale="log")
    shown = windows[:: len(windows) // 8 + 1]
    axes.set_xticks(shown, labels=map(str, shown))
    axes.xaxis.set_minor_locator(NullLocator())
    axes.grid(color="#e8e8e8", which="both")
    axes.set_axisbelow(True)
    return axes
