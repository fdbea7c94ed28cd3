"""Sets of known dimension, drawn as flags. None of them need line up with a grid of boxes."""

import math

import numpy as np
from PIL import Image, ImageDraw


def _drawn(side, draw):
    image = Image.new("1", (side, side))
    draw(ImageDraw.Draw(image))
    return np.asarray(image)


def triangle(side):
    """Sierpinski's, equilateral. Its smallest triangles are one or two pixels wide."""
    depth = int(math.log2(side))
    corners = (side - 1) * np.array([0, 1, np.exp(1j * np.pi / 3)])
    starts = np.zeros(1)
    for level in range(1, depth + 1):
        starts = (starts[:, None] + corners / 2**level).ravel()
    pieces = starts[:, None] + corners / 2**depth
    return _drawn(side, lambda pen: [pen.polygon(piece.view(float).tolist(), 1) for piece in pieces])


def carpet(side):
    """Sierpinski's."""
    places, flags = (np.arange(side) + 0.5) / side, np.ones((side, side), bool)
    for level in range(1, round(math.log(side, 3)) + 1):
        middle = (places * 3**level).astype(int) % 3 == 1
        flags &= ~np.outer(middle, middle)
    return flags


def koch(side, width=1):
    steps = np.array([side - 1.0 + 0j])
    while abs(steps[0]) > 2:
        steps = (steps[:, None] / 3 * np.exp(1j * np.pi / 3 * np.array([0, 1, -1, 0]))).ravel()
    points = np.append(0, steps.cumsum()) + 1j * width
    return _drawn(side, lambda pen: pen.line(points.view(float).tolist(), 1, width))


def line(side, width=1):
    return _drawn(side, lambda pen: pen.line([0, 0, side - 1, 0.6 * side], 1, width))


def circle(side, width=1):
    return _drawn(side, lambda pen: pen.ellipse([0, 0, side - 1, side - 1], outline=1, width=width))


def disc(side):
    return _drawn(side, lambda pen: pen.ellipse([0, 0, side - 1, side - 1], 1))


KNOWN = {
    triangle: math.log(3, 2),
    carpet: math.log(8, 3),
    koch: math.log(4, 3),
    line: 1,
    circle: 1,
    disc: 2,
}
