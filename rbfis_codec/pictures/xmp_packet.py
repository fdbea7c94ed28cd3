"""Changes to an XMP packet. It is edited as text, so that all the rest stays byte for byte.

A property is an attribute or an element, and is known here by its name under any prefix.
"""

import re

_PREFIX = rb"[\w.-]{1,40}:"
_ORIENTATION = re.compile(rb"""(tiff:Orientation\s{0,9}(?:=\s{0,9}["']|>\s{0,99}))([2-8])\b""")
_REGIONS = b"Regions"  # the Metadata Working Group's, such as faces
_COORDINATE = re.compile(rb"(?<=[<\s/])(%s)([xywh])\b(?=\s{0,9}[=>])" % _PREFIX)
_TRANSPOSED = {b"x": b"y", b"y": b"x", b"w": b"h", b"h": b"w"}


def orientation(xmp: bytes) -> int | None:
    """2 to 8, or None if it asks for no turn."""
    return int(found[2]) if (found := _ORIENTATION.search(xmp)) else None


def set_upright(xmp: bytes) -> bytes:
    return _ORIENTATION.sub(rb"\g<1>1", xmp)


def set_size(xmp: bytes, width: int, height: int) -> bytes:
    xmp = _number(b"ImageWidth|PixelXDimension").sub(rb"\g<1>%d" % width, xmp)
    return _number(b"ImageLength|PixelYDimension").sub(rb"\g<1>%d" % height, xmp)


def without(xmp: bytes, names: bytes) -> bytes:
    """Without the properties whose names match a pattern."""
    attribute = rb"""\s%s(?:%s)\s{0,9}=\s{0,9}(?:"[^"<]*"|'[^'<]*')""" % (_PREFIX, names)
    return re.sub(attribute, b"", _element(names).sub(b"", xmp))


def with_turned_regions(xmp: bytes, transposes: bool, mirrors_x: bool, mirrors_y: bool) -> bytes:
    """A region is given by its centre and its sides, as fractions of the picture's."""

    def turn(element: re.Match[bytes]) -> bytes:
        regions = element[0]
        if transposes:
            regions = _COORDINATE.sub(lambda name: name[1] + _TRANSPOSED[name[2]], regions)
        for axis, mirrors in ((b"x", mirrors_x), (b"y", mirrors_y)):
            if mirrors:
                regions = _number(axis).sub(lambda found: found[1] + b"%.9g" % (1 - float(found[2])), regions)
        return regions

    return _element(_REGIONS).sub(turn, xmp)


def _number(names: bytes) -> re.Pattern[bytes]:
    """Matches a property up to its value, and then the value."""
    start = rb"""[<\s]%s(?:%s)\s{0,9}(?:=\s{0,9}["']|>\s{0,99})""" % (_PREFIX, names)
    return re.compile(rb"(%s)(-?\d{1,20}(?:\.\d{0,40})?(?:[eE][-+]?\d{1,2})?)" % start)


def _element(names: bytes) -> re.Pattern[bytes]:
    """One that is never closed runs to the end, so that no search is ever repeated."""
    start = rb"<(%s(?:%s))(?=[\s/>])[^<>]*?" % (_PREFIX, names)
    return re.compile(start + rb"(?:/>|>.*?(?:</\1\s{0,9}>|\Z))", re.DOTALL)
