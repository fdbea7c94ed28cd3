"""The items of a HEIF file, such as AVIF or HEIC. The libraries give one picture and pass by the rest."""

import io
import struct
from collections.abc import Iterator
from dataclasses import dataclass, field

from rbfis_codec.metadata import ColourSpace, PixelSize
from rbfis_codec.picture import valid_pixel_size
from rbfis_codec.pictures.formats import boxes
from rbfis_codec.pictures.formats.boxes import Box, Boxes
from rbfis_codec.pictures.ledger import account_for_zeros, left_out, only_first, spelled

_ALPHA = (b"auxiliary:alpha", b"hevc:2015:auxid:1")
_AUXILIARY = {
    b"gainmap": "the gain map",
    b"depth": "the depth map",
    b"auxid:2": "the depth map",
    b"matte": "the mattes",
}
_PICTURES = (b"av01", b"hvc1", b"avc1", b"vvc1", b"jpeg", b"grid", b"iden", b"iovl", b"unci")
_COMPRESSED = (b"av01", b"hvc1")
_CODING = (b"ispe", b"pixi", b"hvcC", b"irot", b"imir", b"a1op", b"a1lx", b"lsel")


@dataclass
class _Item:
    kind: bytes = b""
    content_type: bytes = b""
    properties: list[Box] = field(default_factory=list)
    sources: list[int] = field(default_factory=list)  # the items that it is put together from
    serves: dict[bytes, list[int]] = field(default_factory=dict)  # by the kind of reference

    @property
    def auxiliary_type(self) -> bytes:
        return b"".join(
            bytes(body[4:]).partition(b"\0")[0] for kind, body in self.properties if kind == b"auxC"
        )


def survey(data: bytes) -> Boxes:
    """Account for a file's boxes and items, and give the properties of its primary picture."""
    top = boxes.listed(boxes.split(data, is_file=True))
    top.pass_over(b"mdat", b"moov")  # the samples, and the frames of an animation, which the caller counts
    meta = boxes.listed(boxes.split((top.take(b"meta") or b"")[4:]))
    meta.pass_over(b"hdlr", b"dinf", b"idat", b"grpl")
    items, primary = _items(meta), int.from_bytes((meta.take(b"pitm") or b"")[4:8])
    _account_for_items(items, primary)
    for number, start, length in _extents(meta.take(b"iloc") or memoryview(bytes(8))):
        if items.get(number, _Item()).kind in _COMPRESSED and account_for_zeros(data[start : start + length]):
            break
    own = items.get(primary, _Item())
    tiles = [items[number] for number in own.sources[:1] if number in items]
    inherited = (box for tile in tiles for box in tile.properties if box[0] in (b"colr", b"av1C"))
    properties = boxes.listed([*own.properties, *inherited])
    properties.pass_over(*_CODING)
    return properties


def colour_space(properties: Boxes) -> ColourSpace | None:
    """The libraries hand over an ICC profile, which overrules the codes."""
    colours = [bytes(body[:8]) for body in properties.take_all(b"colr")]
    space = ColourSpace()
    if colours and all(colour.startswith(b"nclx") for colour in colours):
        space = ColourSpace.of_codes(*struct.unpack(">4xHH", colours[0]))
    if (display := properties.take(b"mdcv")) and len(display) == 24:  # its primaries go G, B, R
        space = space._replace(mastering_display=b"".join([display[8:12], display[:8], display[12:]]))
    if (levels := properties.take(b"clli")) and len(levels) == 4:  # PNG counts in 1/10000 of a nit
        space = space._replace(
            light_levels=struct.pack(">2I", *(n * 10000 for n in struct.unpack(">2H", levels)))
        )
    return space.or_none()


def pixel_shape(properties: Boxes) -> PixelSize | None:
    aspect = properties.take(b"pasp")
    return valid_pixel_size(int.from_bytes(aspect[:4]), int.from_bytes(aspect[4:8]), "") if aspect else None


def _items(meta: Boxes) -> dict[int, _Item]:
    items = {}
    listing = meta.take(b"iinf") or memoryview(bytes(6))
    for _, entry in boxes.split(listing[8 if listing[0] else 6 :]):
        end = 8 if entry[0] > 2 else 6  # of the item's number
        content_type = bytes(entry[end + 6 :]).partition(b"\0")[2].partition(b"\0")[0]
        items[int.from_bytes(entry[4:end])] = _Item(bytes(entry[end + 2 : end + 6]), content_type)
    for kind, number, others in _references(meta.take(b"iref") or memoryview(bytes(4))):
        item = items.get(number, _Item())
        if kind == b"dimg":
            item.sources += others
        else:
            item.serves[kind] = others
    for number, box in _properties(meta.take(b"iprp") or memoryview(b"")):
        items.get(number, _Item()).properties.append(box)
    return items


def _extents(body: memoryview) -> Iterator[tuple[int, int, int]]:
    """The number of an item, with the start and the length of each part of the file that it has."""
    fields = io.BytesIO(body[6:])

    def take(count: int) -> int:
        return int.from_bytes(fields.read(count))

    version = body[0]
    start_bytes, length_bytes = divmod(body[4], 16)
    base_bytes, index_bytes = divmod(body[5], 16)
    number_bytes = 4 if version > 1 else 2
    take(number_bytes)  # how many items there are
    while start_bytes + length_bytes and fields.tell() < len(body) - 6:
        number = take(number_bytes)
        is_in_file = take(2 if version else 0) == 0
        take(2)  # the file that it is in
        base = take(base_bytes)
        for _ in range(min(take(2), len(body))):
            take(index_bytes if version else 0)
            start, length = take(start_bytes), take(length_bytes)
            if is_in_file:
                yield number, base + start, length


def _references(body: memoryview) -> Iterator[tuple[bytes, int, list[int]]]:
    """The kind of each, the item that it is from, and those that it points to."""
    size = 4 if body[0] else 2
    for kind, entry in boxes.split(body[4:]):
        others = [int.from_bytes(entry[at : at + size]) for at in range(size + 2, len(entry), size)]
        yield kind, int.from_bytes(entry[:size]), others


def _properties(body: memoryview) -> Iterator[tuple[int, Box]]:
    """Each item's number with each of its properties."""
    parts = list(boxes.split(body))
    shared = [box for kind, content in parts if kind == b"ipco" for box in boxes.split(content)]
    for table in (content for kind, content in parts if kind == b"ipma"):
        number_bytes, index_bytes, at = 4 if table[0] else 2, 1 + (table[3] & 1), 8
        index_mask = (1 << (8 * index_bytes - 1)) - 1  # the top bit says whether a property is essential
        while at + number_bytes < len(table):
            number, count = int.from_bytes(table[at : at + number_bytes]), table[at + number_bytes]
            at += number_bytes + 1
            for _ in range(count):
                index = int.from_bytes(table[at : at + index_bytes]) & index_mask  # from 1
                at += index_bytes
                if 0 < index <= len(shared):
                    yield number, shared[index - 1]


def _account_for_items(items: dict[int, _Item], primary: int) -> None:
    parts = {source for item in items.values() for source in item.sources}  # these go with their whole
    pictures = 1
    for number, item in items.items():
        purpose = item.auxiliary_type
        if number == primary or number in parts or b"thmb" in item.serves or purpose.endswith(_ALPHA):
            continue
        if item.kind == b"tmap":
            left_out("the gain map", samples=True)
        elif b"auxl" in item.serves:
            known = (name for word, name in _AUXILIARY.items() if word in purpose)
            left_out(next(known, f"the auxiliary picture {spelled(purpose[:80])}"), samples=True)
        elif item.kind in _PICTURES:
            pictures += 1
        elif item.kind != b"Exif" and item.content_type != b"application/rdf+xml":
            left_out(f"the item {spelled(item.content_type[:80] or item.kind)}")
    only_first(pictures, "pictures")
