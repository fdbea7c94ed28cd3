"""Arithmetic on windows: rectangles given as the slices of their rows and columns."""

from collections.abc import Iterable

from rbfis_codec.container import Window


def whole(height: int, width: int) -> Window:
    return slice(0, height), slice(0, width)


def shape_of(window: Window) -> tuple[int, int]:
    rows, columns = window
    return rows.stop - rows.start, columns.stop - columns.start


def grown(window: Window, margin: int) -> Window:
    """`window` with a margin all round, which may stick out of the picture."""
    rows, columns = (slice(pixels.start - margin, pixels.stop + margin) for pixels in window)
    return rows, columns


def overlap(one: Window, other: Window) -> Window:
    def along(axis: int) -> slice:
        return slice(max(one[axis].start, other[axis].start), min(one[axis].stop, other[axis].stop))

    return along(0), along(1)


def touches(one: Window, other: Window) -> bool:
    """Whether they have a pixel in common."""
    return min(shape_of(overlap(one, other))) > 0


def hull(windows: Iterable[Window]) -> Window:
    """The smallest window that holds them all."""

    def around(slices: tuple[slice, ...]) -> slice:
        return slice(min(pixels.start for pixels in slices), max(pixels.stop for pixels in slices))

    rows, columns = zip(*windows, strict=True)
    return around(rows), around(columns)


def within(window: Window, outer: Window) -> Window:
    """`window`, counted from the corner of `outer`."""

    def along(axis: int) -> slice:
        return slice(window[axis].start - outer[axis].start, window[axis].stop - outer[axis].start)

    return along(0), along(1)
