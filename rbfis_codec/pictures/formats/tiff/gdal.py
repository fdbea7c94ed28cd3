"""GeoTIFF's tags, and GDAL's own two."""

import html
from collections.abc import Callable, Iterator
from typing import Any
from xml.etree import ElementTree

import numpy as np

from rbfis_codec.metadata import MAX_CHANNELS, Geo, Item, Text
from rbfis_codec.pictures.formats.directory import Value
from rbfis_codec.pictures.ledger import left_out
from rbfis_codec.pictures.texts import decoded

METADATA, NODATA = 42112, 42113
_NUMBER_TAGS = {
    "pixel_scale": 33550,
    "tie_points": 33922,
    "matrix": 34264,
    "key_numbers": 34736,
    "rpc": 50844,
}
_KEYS, _KEY_TEXT = 34735, 34737
_OF_THE_OLD_FILE = ("IMAGE_STRUCTURE", "TILING_SCHEME")  # domains
_FORBIDDEN = dict.fromkeys({*range(32), 0xFFFE, 0xFFFF} - {9, 10, 13}, "\ufffd")  # in XML


def read_geo(take: Callable[[int], Value | None]) -> Geo | None:
    def numbers(tag: int, kind: type) -> tuple[Any, ...]:
        return tuple(map(kind, value.numbers.tolist())) if (value := take(tag)) else ()

    fields: dict[str, Any] = {field: numbers(tag, float) for field, tag in _NUMBER_TAGS.items()}
    text = take(_KEY_TEXT)
    geo = Geo(keys=numbers(_KEYS, int), key_text=text.text if text else b"", **fields)
    if not geo.is_well_formed:
        left_out("the damaged georeferencing")
    return geo if geo.is_well_formed and any(geo) else None


def geo_tags(geo: Geo) -> Iterator[tuple[int, str, int, Any]]:
    """As tifffile takes them."""
    for field, tag in _NUMBER_TAGS.items():
        if values := getattr(geo, field):
            yield tag, "d", len(values), values
    if geo.keys:
        yield _KEYS, "H", len(geo.keys), geo.keys
    if geo.key_text:
        yield _KEY_TEXT, "s", 0, geo.key_text


def read_items(xml: bytes) -> tuple[tuple[Text, ...], tuple[Item, ...]]:
    """The plain items about the whole raster, and the others."""
    try:
        if b"<!DOCTYPE" in xml:  # GDAL writes none, and its entities could expand without end
            raise ValueError
        found = [_item(element) for element in ElementTree.fromstring(decoded(xml).translate(_FORBIDDEN))]
    except (ValueError, ElementTree.ParseError):
        left_out("GDAL's damaged metadata")
        return (), ()
    texts = tuple(Text(item.name, item.value) for item in found if item == Item(item.name, item.value))
    others = (item for item in found if item != Item(item.name, item.value))
    return texts, tuple(item for item in others if item.domain not in _OF_THE_OLD_FILE)


def _item(element: ElementTree.Element) -> Item:
    band = int(element.attrib["sample"]) if "sample" in element.attrib else None
    if not 0 <= (band or 0) < MAX_CHANNELS:
        raise ValueError
    name, role, domain = (element.get(key, "") for key in ("name", "role", "domain"))
    return Item(name, html.unescape(element.text or ""), band, role, domain)  # GDAL escapes a value twice


def mask_of_nodata_values(samples: np.ndarray, texts: tuple[Text, ...]) -> np.ndarray | None:
    """The item NODATA_VALUES has a value for each band, and a pixel that has them all is invalid."""
    words = next((text.value.split() for text in texts if text.name == "NODATA_VALUES"), [])
    try:
        values = [float(word) for word in words]
    except ValueError:
        return None
    if len(values) != samples.shape[2]:
        return None
    valid = np.zeros(samples.shape[:2], bool)
    for band, value in enumerate(values):
        valid |= samples[..., band] != value
    return valid


def items_xml(texts: tuple[Text, ...], items: tuple[Item, ...]) -> bytes:
    root = ElementTree.Element("GDALMetadata")
    for item in (*(Item(text.name, text.value) for text in texts), *items):
        sample = "" if item.band is None else str(item.band)
        given = {"name": item.name, "sample": sample, "role": item.role, "domain": item.domain}
        element = ElementTree.SubElement(root, "Item", {key: it for key, it in given.items() if it})
        element.text = html.escape(item.value, quote=False)
    return ElementTree.tostring(root, "unicode").translate(_FORBIDDEN).encode()
