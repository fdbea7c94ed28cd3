"""Changes to an XMP packet. It is edited as text, so that all the rest stays byte for byte.

A property is an attribute or an element, and is known here by its name under any prefix. Only those of the
top level describe this picture: one that is nested may belong to another, such as a placed photograph.
"""

import re
from collections.abc import Callable, Iterator

_PREFIX = rb"[\w.-]{1,40}:"
_TAG = re.compile(
    rb"<!--.*?(?:-->|\Z)|<!\[CDATA\[.*?(?:\]\]>|\Z)"
    rb"""|<(?P<closes>/?)(?P<name>[^\s<>/!?]++)(?:[^<>"']++|"[^"<]*+"|'[^'<]*+')*+>""",
    re.DOTALL,
)
_ATTRIBUTE = re.compile(rb"""\s(?P<name>[^\s=]++)\s{0,99}=\s{0,99}(?:"[^"]*+"|'[^']*+')""")
_ORIENTATION = re.compile(rb"""(tiff:Orientation\s{0,9}(?:=\s{0,9}["']|>\s{0,99}))([2-8])\b""")
_SIZES = ((b"ImageWidth", b"ImageLength|ImageHeight"), (b"PixelXDimension", b"PixelYDimension"))
_PANORAMA_SIZE = (b"CroppedAreaImageWidthPixels", b"CroppedAreaImageHeightPixels")
_REGIONS = b"Regions"  # the Metadata Working Group's, such as faces
_SIZE_OF_REGIONS = b"AppliedToDimensions"
_COORDINATE = re.compile(rb"(?<=[<\s/])(%s)([xywh])\b(?=\s{0,9}[=>])" % _PREFIX)
_TRANSPOSED = {b"x": b"y", b"y": b"x", b"w": b"h", b"h": b"w"}
# A value that starts as a JPEG, PNG or GIF file does in Base64. Its lines may end in character references.
BASE64_PICTURE = re.compile(rb"(?<![\w+/])(?:/9j/|iVBORw0KGgo|R0lGOD)[\w+/=\s&#;]{40,}+")


def orientation(xmp: bytes) -> int | None:
    """2 to 8, or None if it asks for no turn."""
    found = _ORIENTATION.search(_text_of(xmp, b"Orientation"))
    return int(found[2]) if found else None


def set_upright(xmp: bytes) -> bytes:
    return _edited(xmp, b"Orientation", lambda text: _ORIENTATION.sub(rb"\g<1>1", text))


def sizes(xmp: bytes) -> list[tuple[float, float]]:
    """Each width and height that it states for the picture."""
    return [size for names in _SIZES for size in _stated_size(_text_of(xmp, b"|".join(names)), *names)]


def sizes_of_places(xmp: bytes) -> list[tuple[float, float]]:
    """Those of the picture in which its regions were marked, and of its part of a panorama."""
    of_regions = _element(_SIZE_OF_REGIONS).search(_text_of(xmp, _REGIONS))
    of_panorama = _text_of(xmp, b"|".join(_PANORAMA_SIZE))
    return [
        *_stated_size(of_regions[0] if of_regions else b"", b"w", b"h"),
        *_stated_size(of_panorama, *_PANORAMA_SIZE),
    ]


def set_size(xmp: bytes, width: int, height: int) -> bytes:
    widths, heights = (b"|".join(names) for names in zip(*_SIZES, strict=True))

    def resized(text: bytes) -> bytes:
        text = _number(widths).sub(rb"\g<1>%d" % width, text)
        return _number(heights).sub(rb"\g<1>%d" % height, text)

    return _edited(xmp, widths + b"|" + heights, resized)


def without(xmp: bytes, names: bytes) -> bytes:
    """Without the properties whose names match a pattern."""
    return _edited(xmp, names, lambda _: b"")


def without_size_of_regions(xmp: bytes) -> bytes:
    return _edited(xmp, _REGIONS, lambda regions: _element(_SIZE_OF_REGIONS).sub(b"", regions))


def without_previews(xmp: bytes) -> bytes:
    """Without thumbnails and other embedded pictures. Nested ones go too, since they may show the same."""
    return BASE64_PICTURE.sub(b"", _element(b"Thumbnails").sub(b"", xmp))


def with_turned_regions(xmp: bytes, transposes: bool, mirrors_x: bool, mirrors_y: bool) -> bytes:
    """A region is given by its centre and its sides, as fractions of the picture's."""

    def turn(regions: bytes) -> bytes:
        if transposes:
            regions = _COORDINATE.sub(lambda name: name[1] + _TRANSPOSED[name[2]], regions)
        for axis, mirrors in ((b"x", mirrors_x), (b"y", mirrors_y)):
            if mirrors:
                regions = _number(axis).sub(lambda found: found[1] + b"%.9g" % (1 - float(found[2])), regions)
        return regions

    return _edited(xmp, _REGIONS, turn)


def _stated_size(text: bytes, widths: bytes, heights: bytes) -> list[tuple[float, float]]:
    width, height = _number(widths).search(text), _number(heights).search(text)
    return [(float(width[2]), float(height[2]))] if width and height else []


def _text_of(xmp: bytes, names: bytes) -> bytes:
    return b"".join(xmp[place] for place in _places(xmp, names))


def _edited(xmp: bytes, names: bytes, edit: Callable[[bytes], bytes]) -> bytes:
    """`edit` is given the whole text of each property whose name matches a pattern."""
    parts, done = [], 0
    for place in _places(xmp, names):
        parts += [xmp[done : place.start], edit(xmp[place])]
        done = place.stop
    return b"".join([*parts, xmp[done:]])


def _places(xmp: bytes, names: bytes) -> list[slice]:
    if not re.search(b":(?:%s)" % names, xmp):  # far quicker than going through the tags
        return []
    wanted = re.compile(b"%s(?:%s)" % (_PREFIX, names))
    return [place for name, place in _properties(xmp) if wanted.fullmatch(name)]


def _properties(xmp: bytes) -> Iterator[tuple[bytes, slice]]:
    """The name and the place of each: the attributes and the children of the outermost descriptions."""
    depth = 0  # the elements that are open, from such a description on
    name, start = b"", 0  # of the child that is open
    for tag in _TAG.finditer(xmp):
        if tag["name"] is None:  # a comment, or text
            continue
        if not tag["closes"]:
            if depth == 0 and tag["name"].rpartition(b":")[2] != b"Description":
                continue
            if depth == 0:
                for attribute in _ATTRIBUTE.finditer(xmp, *tag.span()):
                    yield attribute["name"], slice(*attribute.span())
            if depth == 1:
                name, start = tag["name"], tag.start()
            depth += 1
        if depth > 0 and (tag["closes"] or tag[0].endswith(b"/>")):
            depth -= 1
            if depth == 1:
                yield name, slice(start, tag.end())
    if depth > 1:  # the packet is cut short
        yield name, slice(start, len(xmp))


def _number(names: bytes) -> re.Pattern[bytes]:
    """Matches a property up to its value, and then the value."""
    start = rb"""[<\s]%s(?:%s)\s{0,9}(?:=\s{0,9}["']|>\s{0,99})""" % (_PREFIX, names)
    return re.compile(rb"(%s)(-?\d{1,20}(?:\.\d{0,40})?(?:[eE][-+]?\d{1,2})?)" % start)


def _element(names: bytes) -> re.Pattern[bytes]:
    """At any depth. One that is never closed runs to the end, so that no search is ever repeated."""
    start = rb"<(%s(?:%s))(?=[\s/>])[^<>]*?" % (_PREFIX, names)
    return re.compile(start + rb"(?:/>|>.*?(?:</\1\s{0,9}>|\Z))", re.DOTALL)
