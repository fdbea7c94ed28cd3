"""A whole file, taken apart and put together."""

import enum
import struct
import zlib
from collections.abc import Iterable, Iterator, Mapping
from dataclasses import dataclass, field, replace

from bitstring import pack

from rbfis_codec import installing
from rbfis_codec.constants import MAX_STEP, MIN_STEP, SOURCES, VERSION
from rbfis_codec.container import bound
from rbfis_codec.container.fields import Cursor, damaged, varint
from rbfis_codec.container.grain import GRAIN, Grain, grain_bytes, read_grain
from rbfis_codec.container.header import Header, check_work, header_bytes, read_header
from rbfis_codec.container.metadata_chunks import TAGS, VERSION_1_TAGS, metadata_chunks, read_metadata
from rbfis_codec.container.spans import Span
from rbfis_codec.errors import RbfisError
from rbfis_codec.metadata import Metadata

SIGNATURE = b"\x89RFI"
ENVELOPE_SIGNATURE = b"\x89RFC"  # of an array, which `arrays.envelope` reads
NOT_A_PICTURE = "this is an array, not a picture; `rbfis decode` or rbfis_codec.decode_array gives it back"
PREVIEW = b"v"

_MAPS, _LONE_AXIS = b"M", b"x"
_MAPS_FIELDS = "u24, u8"  # step, strength: of fixed length, so the coarsest step gives the smallest file
CRC_BYTES = 4

_Chunks = Iterator[tuple[bytes, memoryview | Span]]  # tags and bodies


class Stream(bytes, enum.Enum):
    """The tags of a tile's chunks after its maps, in their order."""

    MASK = b"V"
    INDICES = b"I"
    CLASSES = b"X"
    OUTLIERS = b"O"
    RESIDUAL = b"R"
    ALPHA = b"A"
    SIDES = b"S"
    PURE = b"P"


Coded = bytes | Span
"""A file or a part of one. `bytes` reads it, if it is still on disk."""

Key = tuple[Stream, int]
"""A stream and its channel, which is 0 for one that concerns whole pixels."""


@dataclass(frozen=True)
class Maps:
    """The maps of one plane of one tile."""

    step: int
    strength: int  # of the post-filter
    payload: Coded
    prediction: tuple[int, ...] = ()  # of a band: an offset, then a gain for each plane before, latest first


@dataclass(frozen=True)
class Tile:
    maps: tuple[Maps, ...]  # one for each plane, or none
    streams: Mapping[Key, Coded] = field(default_factory=dict)


@dataclass(frozen=True)
class Contents:
    header: Header
    metadata: Metadata  # its no-data value and palette are not stored from here: the header has them
    tiles: list[Tile]
    preview: bytes | None = None  # a file of its own, which only `read_preview` checks
    array_bound: bound.Bound | None = None  # of the array whose envelope starts with this file
    grain: Grain | None = None


def stream_keys(header: Header) -> list[Key]:
    """The streams that each tile has, in their order."""
    every, nodata = range(header.channels), header.nodata
    channels: dict[Stream, Iterable[int]] = {Stream.MASK: range(header.masked), Stream.INDICES: range(1)}
    if header.palette is None:
        sided = [] if nodata is None else [it.low < nodata < it.high and it.bin for it in header.layers]
        channels |= {
            Stream.INDICES: range(0),
            Stream.CLASSES: every if header.classes else range(0),
            Stream.OUTLIERS: every if header.outliers else range(0),
            Stream.RESIDUAL: range(header.planes if header.colour.bin else 0),
            Stream.ALPHA: every[header.planes :],
            Stream.SIDES: [channel for channel, has_sides in enumerate(sided) if has_sides],
            Stream.PURE: range(header.pure),
        }
    return [(stream, channel) for stream, of_stream in channels.items() for channel in of_stream]


def prediction_length(header: Header, plane: int) -> int:
    return 1 + min(plane, SOURCES) if plane >= header.colours else 0


def write(contents: Contents) -> bytes:
    chunks = metadata_chunks(contents.metadata)
    keys = stream_keys(contents.header)
    if contents.preview is not None:
        chunks.insert(0, (PREVIEW, contents.preview))
    if contents.header.lone_axis:
        chunks.append((_LONE_AXIS, b""))
    if contents.header.bound:
        chunks.append((bound.TAG, bound.bound_bytes(contents.header.bound)))
    if contents.array_bound:
        chunks.append((bound.ARRAY_TAG, bound.bound_bytes(contents.array_bound)))
    if contents.grain:
        chunks.append((GRAIN, grain_bytes(contents.grain)))
    for tile in contents.tiles:
        chunks += [(_MAPS, _maps_bytes(maps)) for maps in tile.maps]
        chunks += [(key[0].value, bytes(tile.streams[key])) for key in keys]
    start = SIGNATURE + header_bytes(contents.header)
    data = b"".join([start, *(tag + varint(len(body)) + body for tag, body in chunks)])
    return data + zlib.crc32(data).to_bytes(CRC_BYTES)


def read(data: Coded, max_pixels: int | None) -> Contents:
    """Check a file and take it apart. The memory used follows its length, whatever its header claims.

    The maps and the streams of a `Span` stay spans.
    """
    cursor = Cursor(verified(data))
    header = read_header(cursor)
    if max_pixels is not None:
        check_work(header.width, header.height, max_pixels, header.channels)

    optional: dict[bytes, bytes] = {}
    known = (*TAGS, GRAIN) if header.version > 1 else VERSION_1_TAGS
    required = _required_chunks(cursor, known, optional)
    keys = stream_keys(header)
    tiles = [_read_tile(header, keys, required) for _ in range(header.tile_count)]
    if next(required, None):
        raise damaged("there are more chunks than the picture has use for")
    preview = optional.pop(PREVIEW, None)
    grain = read_grain(optional.pop(GRAIN), header) if GRAIN in optional else None
    palette = header.palette.entries if header.palette and header.palette.is_given else None
    metadata = replace(read_metadata(optional), nodata=header.nodata, palette=palette)
    stated_bound = bound.read_bound(optional.get(bound.TAG, b""))
    header = replace(header, lone_axis=_LONE_AXIS in optional, bound=stated_bound)
    array_bound = bound.read_bound(optional.get(bound.ARRAY_TAG, b""), may_be_zero=True)
    return Contents(header, metadata, tiles, preview if header.version > 1 else None, array_bound, grain)


def checked_bytes(data: bytes) -> bytes:
    if not isinstance(data, bytes | bytearray | memoryview):
        raise RbfisError(f"expected the bytes of an .rfi file, not {type(data).__name__}")
    return bytes(data)


def check_checksum(computed: int, stored: bytes) -> None:
    if computed != int.from_bytes(stored):
        raise damaged("it is cut short or altered (the checksum does not match)")


def verified(data: Coded) -> memoryview | Span:
    """What lies between the signature and the checksum."""
    file = data if isinstance(data, Span) else memoryview(checked_bytes(data))
    start = bytes(file[: len(SIGNATURE) + 1])
    if not start:
        raise RbfisError("not an .rfi file: it is empty")
    if start.startswith(ENVELOPE_SIGNATURE):
        raise RbfisError(NOT_A_PICTURE)
    if not SIGNATURE.startswith(start[: len(SIGNATURE)]):
        raise RbfisError("not an .rfi file: the signature is missing")
    if len(start) <= len(SIGNATURE):
        raise damaged("it is cut short")
    version = start[len(SIGNATURE)]
    if version > VERSION:
        raise RbfisError(
            f"the file has format version {version}, but this release reads only up to {VERSION}; "
            f"{installing.UPGRADE}"
        )
    covered = file[:-CRC_BYTES]
    computed = covered.crc32() if isinstance(covered, Span) else zlib.crc32(covered)
    check_checksum(computed, bytes(file[-CRC_BYTES:]))
    if version == 0:
        raise damaged(f"there is no format version {version}")
    return covered[len(SIGNATURE) :]


def _required_chunks(cursor: Cursor, known: tuple[bytes, ...], optional: dict[bytes, bytes]) -> _Chunks:
    """Yield the chunks that a decoder must understand, and put the known others into `optional`."""
    while cursor.rest:
        tag, body = cursor.chunk()
        if not tag.islower():
            yield tag, body
        elif tag in (bound.TAG, bound.ARRAY_TAG):
            optional[tag] = bytes(body)
        elif tag == PREVIEW:
            optional.setdefault(tag, bytes(body))
        elif tag in optional:
            raise damaged("a metadata chunk is repeated")
        elif tag in (*known, _LONE_AXIS):
            optional[tag] = bytes(body)


def _read_tile(header: Header, keys: list[Key], required: _Chunks) -> Tile:
    def expect(wanted: bytes) -> memoryview | Span:
        tag, body = next(required, (None, memoryview(b"")))
        if tag != wanted:
            raise damaged("a chunk is missing or out of place")
        return body

    planes = range(0 if header.unmapped else header.planes)
    maps = tuple(_read_maps(header, plane, Cursor(expect(_MAPS))) for plane in planes)
    return Tile(maps, {key: _kept(expect(key[0])) for key in keys})


def _maps_bytes(maps: Maps) -> bytes:
    prediction = struct.pack(f">{len(maps.prediction)}h", *maps.prediction)
    return pack(_MAPS_FIELDS, maps.step, maps.strength).to_bytes() + prediction + bytes(maps.payload)


def _read_maps(header: Header, plane: int, cursor: Cursor) -> Maps:
    step, strength = cursor.unpack(_MAPS_FIELDS, 4)
    if not MIN_STEP <= step <= MAX_STEP or strength > header.max_strength:
        raise damaged("a step or a post-filter strength is out of range")
    count = prediction_length(header, plane)
    prediction = struct.unpack(f">{count}h", cursor.take(2 * count))
    return Maps(step, strength, _kept(cursor.rest), prediction)


def _kept(body: memoryview | Span) -> Coded:
    return body if isinstance(body, Span) else bytes(body)
