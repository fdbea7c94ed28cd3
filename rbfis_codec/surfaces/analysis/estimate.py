"""Estimates of the box-counting dimension from evenly spaced samples.

Windows a, a^2, a^3, ... steps wide tile the samples. Each width w gives a total V(w), and the estimate
follows from the slope of log V against -log w. For a shape, V(w) is the number of boxes that it occupies.
"""

import math
import warnings
from dataclasses import dataclass, replace
from itertools import dropwhile
from typing import NamedTuple, get_args

import numpy as np
from numpy.typing import ArrayLike

from rbfis_codec.errors import RbfisError, RbfisWarning
from rbfis_codec.surfaces import checks
from rbfis_codec.surfaces.analysis import shapes
from rbfis_codec.surfaces.analysis.rounding import Rounding, infer_rounding
from rbfis_codec.surfaces.analysis.shapes import Shape
from rbfis_codec.surfaces.analysis.windows import Method, count_windows, covered, details

MAX_RATIO = 1024
MAX_SCALES = 24
USUAL_SCALES = 3
ENOUGH_WINDOWS = 64  # A width with fewer says too little for a local slope, unless the fit needs it.
FEWEST_WINDOWS = 16
MAX_DRIFT = 0.15  # Local dimensions that differ by more, beyond their errors, are not one dimension.
PLAINLY_SMOOTH = 0.5  # Local dimensions this far below a smooth graph's all count as the same.
ERRORS = 2.5  # Standard errors by which a local dimension may be off.
GRID_ERROR = 0.01  # The share by which a count of many boxes depends on where the grid lies.
NEARLY_SOLID = 0.05  # A shape this close to the greatest dimension may be the background.


@dataclass(frozen=True)
class Estimate:
    """An estimated `dimension`, and the fit behind it: log(total) = intercept - slope * log(window).

    `totals` are as measured at the fitted `windows`. The fit takes them less the share of rounding to `step`.
    It gives `unclamped`, and `clamped` says that no graph can have that dimension. Its quality is
    `r_squared`, and `misfit`, the greatest share by which a total misses the line. The fit's numbers are
    None if too little detail lies above the rounding, as for a plane.

    The survey goes on past the fitted widths, with totals less rounding. `local_slopes` join its neighbouring
    points, and `local_dimensions` are what each would give, unclamped. `curved` says that they disagree, so
    that the samples have no single dimension.

    `shape` is the colour whose boxes were counted, or None for the graph of the samples.

    Examples
    --------
    >>> import numpy as np
    >>> from rbfis_codec import surfaces
    >>> walk = np.random.default_rng(0).normal(size=20_001).cumsum()
    >>> estimate = surfaces.estimate_dimension(walk)
    >>> estimate.clamped, estimate.curved
    (False, False)
    """

    dimension: float
    method: Method
    windows: tuple[int, ...]
    totals: tuple[float, ...]
    slope: float | None
    intercept: float | None
    step: float = 0.0
    unclamped: float | None = None
    clamped: bool = False
    r_squared: float | None = None
    misfit: float | None = None
    survey_windows: tuple[int, ...] = ()
    survey_totals: tuple[float, ...] = ()
    local_slopes: tuple[float, ...] = ()
    local_dimensions: tuple[float, ...] = ()
    curved: bool = False
    shape: Shape | None = None


class Scale(NamedTuple):
    """One width's `total`, the same `net` of rounding (0 if that is all), and its relative standard error."""

    window: int
    total: float
    net: float
    error: float


def estimate_dimension(
    samples: ArrayLike,
    *,
    shape: Shape | None = None,
    method: Method = "detrended",
    ratio: int = 2,
    scales: int | None = None,
    step: float | None = None,
) -> Estimate:
    """Estimate the dimension of the graph of a curve (1-D `samples`) or a surface (2-D), or of a shape.

    It warns if the log-log plot is curved, since the samples then have no single dimension. The masked
    samples of a masked array are voids, and the windows that have any are skipped.

    Parameters
    ----------
    shape
        "white" or "black": count the boxes that the samples of this colour occupy, in place of reading the
        samples as heights. White is what lies above the middle of their range. Voids have neither colour.
    method
        What a window adds to the total. "box": the mesh cubes between its least and greatest sample.
        "oscillation": the difference between those. "strided": the same, but from ratio + 1 samples per
        axis at every width, so that no width sees more of the extremes than another. "detrended": the
        greatest distance of those samples from the (bi)linear patch through the window's corners.
    ratio
        The least width of a window, and the factor from one width to the next. For a constructed graph,
        take the width of its domains in cells.
    scales
        The number of widths to fit, by default 3. Samples past the last whole window of the greatest are
        left out. For a shape, the default is all the widths that fit 16 times along it.
    step
        What the samples were rounded to, or 0 if they are exact. The default is inferred from the values.
        "detrended" starts at the first width with detail above it. Rounding does not bias the others.
        For a shape it is the least width of a box, which should be well above that of its strokes.

    Returns
    -------
    Estimate
        Its `dimension`, and the fit behind it.

    Examples
    --------
    >>> import numpy as np
    >>> from rbfis_codec import surfaces
    >>> walk = np.random.default_rng(0).normal(size=20_001).cumsum()
    >>> round(surfaces.estimate_dimension(walk).dimension, 1)
    1.5
    """
    values = _as_samples(samples)
    if shape is not None:
        estimate, doubts = _estimate_shape(values, shape, method, ratio, scales, step)
    else:
        estimate, doubts = _estimate_graph(values, method, ratio, scales, step)
    for doubt in filter(None, doubts):
        warnings.warn(doubt, RbfisWarning, stacklevel=2)
    return estimate


def _estimate_graph(
    values: np.ndarray, method: Method, ratio: int, scales: int | None, step: float | None
) -> tuple[Estimate, list[str | None]]:
    """The estimate, and what to warn of."""
    scales = USUAL_SCALES if scales is None else scales
    estimate, doubt = estimate_quietly(values, method, ratio, scales, step)
    doubts = [doubt]
    if values.ndim == 2 and shapes.looks_like_a_shape(values):
        doubts.append(
            "the picture is black and white, and is read as a relief; to measure its shape, "
            "give --shape white or black (shape= in Python)"
        )
    return estimate, doubts


def _estimate_shape(
    values: np.ndarray, shape: Shape, method: Method, ratio: int, scales: int | None, step: float | None
) -> tuple[Estimate, list[str | None]]:
    """The estimate, and what to warn of."""
    if not isinstance(shape, str) or shape not in get_args(Shape):
        raise RbfisError(f"shape: expected white or black, not {shape!r:.40}")
    if method not in ("detrended", "box"):  # The first is the default.
        raise RbfisError(f"method: a shape is measured by counting boxes, not by {method!r:.40}")
    ratio = checks.whole(ratio, "ratio", 2, MAX_RATIO)
    scales = None if scales is None else checks.whole(scales, "scales", 2, MAX_SCALES)
    least_width = None if step is None else checks.number(step, "step", 0)
    if not np.ma.count(values):
        raise RbfisError(f"no sample is {shape}")
    if not _is_finite(values):
        raise RbfisError("the samples include NaN or infinity")

    flags = shapes.occupied(values, shape)
    widths, fitted = shapes.box_widths(max(flags.shape), ratio, least_width, scales)
    counts = [float(shapes.count_boxes(flags, width)) for width in widths]
    survey = [Scale(width, n, n, GRID_ERROR + 1 / n) for width, n in zip(widths, counts, strict=True)]
    estimate, doubt = _fit(survey, fitted, "box", (0, values.ndim), 0.0)
    doubts = [doubt]
    greys, _ = shapes.count_greys(values)
    if greys:
        doubts.append(
            f"there are more than two values: those above {shapes.threshold(values):g} count as white"
        )
    stroke = shapes.stroke_width(flags)
    if estimate.dimension > values.ndim - NEARLY_SOLID:
        if shapes.fills_its_border(flags):
            doubts.append(f"{shape} looks like the background; the shape may be the other colour")
    elif max(widths[0], shapes.CLEAR_OF_PIXELS) <= stroke <= widths[fitted - 1]:
        doubts.append(
            f"the strokes are about {stroke:.0f} samples wide, so the dimension reads too high; "
            "draw them thinner, or start at far wider boxes with --step (step= in Python)"
        )
    return replace(estimate, shape=shape), doubts


def estimate_quietly(
    samples: ArrayLike,
    method: Method = "detrended",
    ratio: int = 2,
    scales: int = USUAL_SCALES,
    step: float | None = None,
) -> tuple[Estimate, str | None]:
    """`estimate_dimension` of a graph, with its warning as a second result."""
    if method not in get_args(Method):
        raise RbfisError(f"method: expected one of {', '.join(get_args(Method))}, not {method!r:.40}")
    ratio, scales = checks.whole(ratio, "ratio", 2, MAX_RATIO), checks.whole(scales, "scales", 2, MAX_SCALES)
    values = _checked(_as_samples(samples), ratio**scales)
    rounding = (
        infer_rounding(values, ratio) if step is None else Rounding(checks.number(step, "step", 0), step)
    )
    widths = [ratio**power for power in range(1, 64) if ratio**power < min(values.shape)]

    fitted = widths[:scales]
    if method == "detrended" and rounding.step and not rounding.is_below(values, ratio, ratio):
        # Near the size of the graph's features the plot bends, so a fit that moves up stops short of them.
        usable = [w for w in widths[1:] if count_windows(values, w) >= FEWEST_WINDOWS]
        above = list(dropwhile(lambda w: not rounding.is_below(values, w, ratio), usable))
        if len(above) < 2:
            values = covered(values, fitted[-1])
            totals = tuple(float(details(values, w, method, ratio).sum()) for w in fitted)
            smooth = Estimate(float(values.ndim), method, tuple(fitted), totals, None, None, rounding.step)
            return smooth, None
        fitted = above[:2] + [w for w in above[2:scales] if count_windows(values, w) >= ENOUGH_WINDOWS]
    values = covered(values, fitted[-1])
    wider = [w for w in widths if w > fitted[-1] and count_windows(values, w) >= ENOUGH_WINDOWS]
    survey = [_scale(values, width, method, ratio, rounding) for width in fitted + wider]
    return _fit(survey, len(fitted), method, (values.ndim, values.ndim + 1), rounding.step)


def _as_samples(samples: ArrayLike) -> np.ndarray:
    """The samples in their own type, since a large picture is not to be copied."""
    array = samples if type(samples) is np.ndarray else checks.as_array(samples, "samples", "biuf")
    values = np.squeeze(array)
    if values.dtype.kind not in "biuf" or values.ndim > 2:
        raise RbfisError(
            f"expected real numbers along one or two axes, not {checks.by(values.shape)} of {values.dtype}"
        )
    return np.atleast_1d(values)


def _checked(values: np.ndarray, window: int) -> np.ndarray:
    """The samples, made fit for windows of up to this width."""
    if min(values.shape) <= window:
        raise RbfisError(
            f"{checks.by(values.shape)} samples are too few: windows of {window} steps need "
            f"{window + 1} along each axis"
        )
    if np.ma.isMaskedArray(values):
        if not count_windows(values, window):
            raise RbfisError(f"every window of {window} steps has a masked sample; fewer scales may do")
        # What lies under the mask must neither stretch the range nor upset the arithmetic.
        lowest = np.fmin.reduce(np.ma.compressed(values))
        values = np.ma.array(np.ma.filled(values, lowest), mask=np.ma.getmaskarray(values))
    if not _is_finite(values):  # A margin that the windows leave out may hold anything.
        values = covered(values, window)
        if not _is_finite(values):
            raise RbfisError("the samples include NaN or infinity")
    return values


def _is_finite(values: np.ndarray) -> bool:
    return -1e300 <= float(values.min()) <= float(values.max()) <= 1e300


def _precision(values: np.ndarray) -> float:
    """What floating-point arithmetic can add to a window."""
    if values.dtype.kind != "f":
        return 0.0
    return max(float(np.finfo(values.dtype).eps), 1e-14) * float(max(-values.min(), values.max()))


def _scale(values: np.ndarray, window: int, method: Method, ratio: int, rounding: Rounding) -> Scale:
    found = details(values, window, method, ratio)
    total = float(found.sum())
    if method != "box" and found.max() <= _precision(values):
        return Scale(window, total, 0.0, 0.0)
    net = rounding.net_total(total, values, window, ratio) if method == "detrended" else total
    # Windows wider than the fit's leave a margin out, and voids leave gaps. Both are made up for.
    share = found.size * window**values.ndim / math.prod(count - 1 for count in values.shape)
    return Scale(window, total, net / share, float(np.std(found / found.mean())) / math.sqrt(found.size))


def _fit(
    survey: list[Scale], fitted: int, method: Method, possible: tuple[int, int], step: float
) -> tuple[Estimate, str | None]:
    """Fit a line to the first `fitted` scales, and see whether the others follow it.

    `possible` is the least and the greatest dimension that the samples can have.
    """
    least, greatest = map(float, possible)
    windows, totals, nets, errors = zip(*survey, strict=True)
    smooth = Estimate(least, method, windows[:fitted], totals[:fitted], None, None, step)
    count = [*nets, 0].index(0)
    if count < fitted:
        doubt = (
            f"windows of {windows[count]} steps hold no detail beyond rounding, so the samples count as "
            "smooth; another ratio may see more"
        )
        return smooth, doubt if any(nets[:fitted]) else None

    x, y = -np.log(np.array(windows[:count], dtype=float)), np.log(nets[:count])
    slope, intercept = map(float, np.polyfit(x[:fitted], y[:fitted], 1))
    residuals = (y - slope * x - intercept)[:fitted]
    offset = 0 if method == "box" else 1
    dimension = min(max(slope + offset, least), greatest)

    slopes = np.diff(y) / np.diff(x)
    margins = ERRORS * np.hypot(errors[: count - 1], errors[1:count]) / -np.diff(x)
    low, high = np.clip(slopes + offset + [-margins, margins], least - PLAINLY_SMOOTH, greatest)
    curved = bool(low.max() - high.min() > MAX_DRIFT)
    doubt = (
        f"there is no single dimension: the log-log plot is curved, and its local slopes give "
        f"{', '.join(f'{each:.2f}' for each in slopes + offset)} from windows of {windows[0]} to "
        f"{windows[count - 1]} steps"
    )
    estimate = replace(
        smooth,
        dimension=dimension,
        slope=slope,
        intercept=intercept,
        unclamped=slope + offset,
        clamped=abs(slope + offset - dimension) > checks.RELATIVE_TOLERANCE,
        r_squared=float(1 - np.var(residuals) / (np.var(y[:fitted]) or 1)),
        misfit=float(np.abs(np.expm1(residuals)).max()),
        survey_windows=windows[:count],
        survey_totals=nets[:count],
        local_slopes=tuple(slopes.tolist()),
        local_dimensions=tuple((slopes + offset).tolist()),
        curved=curved,
    )
    return estimate, doubt if curved else None
