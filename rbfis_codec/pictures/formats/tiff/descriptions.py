"""What ImageJ, OME and tifffile keep in a TIFF file's description."""

import contextlib
import html
import json
import math
import re
from typing import NamedTuple

from rbfis_codec.metadata import Item, Metadata, PixelSize, Text
from rbfis_codec.notices import notice
from rbfis_codec.picture import valid_pixel_size
from rbfis_codec.pictures.ledger import left_out
from rbfis_codec.pictures.texts import decoded

IMAGEJ, AXES = "ImageJ", "tifffile"  # the names of the texts for ImageJ's settings, and for a stack's axes
_IMAGEJ_STACK = {"images", "channels", "slices", "frames", "hyperstack", "mode", "loop"}
_IMAGEJ_OWN = {IMAGEJ, "unit"}
_MOST_AXES = 32
_STRAIGHT_LINE = "0"  # ImageJ's calibration function: c0 + c1 times the sample
_ESCAPED = re.compile(r"\\u([0-9A-Ca-c][0-9A-Fa-f]{3})")  # short of the surrogates


class Description(NamedTuple):
    pixel_size: PixelSize | None = None
    text: tuple[Text, ...] = ()
    items: tuple[Item, ...] = ()


def read(description: bytes, page_samples: int, density: tuple[float, float] | None) -> Description:
    """`density` is the pixels in a unit, across and down, as the tags have it."""
    text = decoded(description)
    try:
        if text.startswith(IMAGEJ):
            return _imagej(text, density)
        if text.startswith("{"):
            return _shaped(json.loads(text), page_samples)
        return Description() if text.startswith("shape=") else _ome(text)
    except (ValueError, KeyError, TypeError, OverflowError):
        left_out("the damaged description")
        return Description()


def imagej_pages(description: str) -> int:
    """How many pictures ImageJ says that the file has."""
    found = re.search(r"^images=(\d{1,9})$", description, re.MULTILINE)
    return int(found[1]) if found and description.startswith(IMAGEJ) else 1


def truncated_samples(description: str | None) -> int:
    """The samples of a stack that tifffile has written with only one directory; 0 for any other."""
    try:
        facts = json.loads(description or "{}")
        return math.prod(map(int, facts["shape"][:_MOST_AXES])) if facts.get("truncated") else 0
    except (ValueError, KeyError, TypeError, OverflowError):
        return 0


def _imagej(text: str, density: tuple[float, float] | None) -> Description:
    settings = dict(line.partition("=")[::2] for line in text.splitlines() if "=" in line)
    unit = _ESCAPED.sub(lambda code: chr(int(code[1], 16)), settings.get("unit", ""))
    dropped = _IMAGEJ_OWN if imagej_pages(text) > 1 else _IMAGEJ_OWN | _IMAGEJ_STACK
    others = "\n".join(f"{key}={value}" for key, value in settings.items() if key not in dropped)
    is_linear = settings.get("cf") == _STRAIGHT_LINE
    calibration = [("c1", "scale"), ("c0", "offset"), ("vunit", "unittype")] if is_linear else []
    across, down = density or (1, 1)
    return Description(
        valid_pixel_size(1 / across, 1 / down, unit),
        (Text(IMAGEJ, others),) if others else (),
        tuple(Item(role.upper(), settings[key], 0, role) for key, role in calibration if key in settings),
    )


def _shaped(facts: dict[str, object], page_samples: int) -> Description:
    shape = facts.pop("shape")
    if not isinstance(shape, list):
        raise TypeError
    others = ((name, value) for name, value in facts.items() if name not in ("axes", "truncated"))
    texts = [(name, value if isinstance(value, str) else json.dumps(value)) for name, value in others]

    leading: list[int] = []  # the axes that run through the pages
    rest = [int(length) for length in shape[:_MOST_AXES]]
    while rest and math.prod(rest) > page_samples:
        leading.append(rest.pop(0))
    axes = str(facts.get("axes", ""))[: len(leading)]
    if len(leading) > 1 or axes:
        texts.append((AXES, json.dumps({"shape": leading, "axes": axes})))
    return Description(
        text=tuple(Text(*(word.encode(errors="replace").decode() for word in it)) for it in texts)
    )


def _ome(xml: str) -> Description:
    def stated(name: str) -> str | None:
        return found[1] if (found := re.search(rf'\b{name}="([^"]*)"', xml)) else None

    width, height = (float(stated(f"PhysicalSize{axis}") or 0) for axis in "XY")
    pixel = valid_pixel_size(width, height, html.unescape(stated("PhysicalSizeXUnit") or "µm"))
    left_out("the OME-XML but for its pixel size" if pixel else "the OME-XML")
    return Description(pixel_size=pixel)


def write(metadata: Metadata, shape: tuple[int, ...], stack: int) -> bytes | None:
    """For a page whose samples have this shape. `stack` counts the like pages that it is the first of."""
    unit = metadata.pixel_size.unit if metadata.pixel_size else ""
    settings = [line for text in metadata.text if text.name == IMAGEJ for line in text.value.splitlines()]
    if unit or settings:
        return _imagej_description(unit, settings, stack)
    axes = next((text.value for text in metadata.text if text.name == AXES), None)
    return _shaped_description(axes, shape, stack) if axes and stack > 1 else None


def _imagej_description(unit: str, settings: list[str], stack: int) -> bytes:
    is_whole = f"images={stack}" in settings
    dropped = _IMAGEJ_OWN if is_whole else _IMAGEJ_OWN | _IMAGEJ_STACK
    lines = ["ImageJ=1.11a"]
    if stack > 1 and not is_whole:
        lines.append(f"images={stack}")
    if unit:
        lines.append("unit=" + "".join(it if " " <= it <= "~" else f"\\u{ord(it):04X}" for it in unit))
    lines += [line for line in settings if line.partition("=")[0] not in dropped]
    return "\n".join([*lines, ""]).encode()


def _shaped_description(axes: str, shape: tuple[int, ...], stack: int) -> bytes | None:
    with contextlib.suppress(ValueError, KeyError, TypeError, OverflowError):
        leading = json.loads(axes)
        lengths = [int(length) for length in leading["shape"][:_MOST_AXES]]
        if math.prod(lengths) == stack:
            facts: dict[str, object] = {"shape": [*lengths, *shape]}
            if leading["axes"]:
                facts["axes"] = leading["axes"] + "YXS"[: len(shape)]
            return json.dumps(facts).encode()
    notice("left out of the TIFF file: the axes of the stack, which do not fit its pages")
    return None
