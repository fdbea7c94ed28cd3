"""What ImageJ, OME and tifffile keep in a TIFF file's description."""

import html
import json
import math
import re
from typing import NamedTuple

from rbfis_codec.metadata import Item, PixelSize, Text
from rbfis_codec.picture import valid_pixel_size
from rbfis_codec.pictures.ledger import left_out
from rbfis_codec.pictures.texts import decoded

IMAGEJ = "ImageJ"  # the name of the text that holds its other settings
_IMAGEJ_LAYOUT = {IMAGEJ, "images", "channels", "slices", "frames", "hyperstack", "mode", "loop", "unit"}
_STRAIGHT_LINE = "0"  # ImageJ's calibration function: c0 + c1 times the sample
_ESCAPED = re.compile(r"\\u([0-9A-Ca-c][0-9A-Fa-f]{3})")  # short of the surrogates


class Description(NamedTuple):
    samples: int = 0  # in the whole stack, which may have only one directory; 0 where it does not say
    pixel_size: PixelSize | None = None
    text: tuple[Text, ...] = ()
    items: tuple[Item, ...] = ()


def read(description: bytes, page_samples: int, density: tuple[float, float] | None) -> Description:
    """`density` is the pixels in a unit, across and down, as the tags have it."""
    text = decoded(description)
    try:
        if text.startswith(IMAGEJ):
            return _imagej(text, page_samples, density)
        if text.startswith("{"):
            return _shaped(json.loads(text))
        return Description() if text.startswith("shape=") else _ome(text)
    except (ValueError, KeyError, TypeError, OverflowError):
        left_out("the damaged description")
        return Description()


def _imagej(text: str, page_samples: int, density: tuple[float, float] | None) -> Description:
    settings = dict(line.partition("=")[::2] for line in text.splitlines() if "=" in line)
    unit = _ESCAPED.sub(lambda code: chr(int(code[1], 16)), settings.get("unit", ""))
    others = "\n".join(f"{key}={value}" for key, value in settings.items() if key not in _IMAGEJ_LAYOUT)
    calibration = (("c1", "scale"), ("c0", "offset"), ("vunit", "unittype")) * (
        settings.get("cf") == _STRAIGHT_LINE
    )
    across, down = density or (1, 1)
    return Description(
        int(settings.get("images", 1)) * page_samples,
        valid_pixel_size(1 / across, 1 / down, unit),
        (Text(IMAGEJ, others),) if others else (),
        tuple(Item(role.upper(), settings[key], 0, role) for key, role in calibration if key in settings),
    )


def _shaped(facts: dict[str, object]) -> Description:
    shape = facts.pop("shape")
    if not isinstance(shape, list):
        raise TypeError
    others = ((name, value) for name, value in facts.items() if name not in ("axes", "truncated"))
    texts = ((name, value if isinstance(value, str) else json.dumps(value)) for name, value in others)
    return Description(
        math.prod(map(int, shape[:32])) if facts.get("truncated") else 0,
        text=tuple(Text(*(word.encode(errors="replace").decode() for word in text)) for text in texts),
    )


def _ome(xml: str) -> Description:
    def stated(name: str) -> str | None:
        return found[1] if (found := re.search(rf'\b{name}="([^"]*)"', xml)) else None

    width, height = (float(stated(f"PhysicalSize{axis}") or 0) for axis in "XY")
    pixel = valid_pixel_size(width, height, html.unescape(stated("PhysicalSizeXUnit") or "µm"))
    left_out("the OME-XML" + " but for its pixel size" * bool(pixel))
    return Description(pixel_size=pixel)


def imagej_description(unit: str, settings: list[str]) -> bytes:
    lines = (line for text in settings for line in text.splitlines())
    others = [line for line in lines if line.partition("=")[0] not in _IMAGEJ_LAYOUT]
    unit = "".join(letter if " " <= letter <= "~" else f"\\u{ord(letter):04X}" for letter in unit)
    return "\n".join(["ImageJ=1.11a", *[f"unit={unit}"] * bool(unit), *others, ""]).encode()
