"""All that the JavaScript is told of the kernels and the format, so that it repeats no number of theirs."""

from collections.abc import Iterator
from typing import Any

import numpy as np

from rbfis_codec import constants
from rbfis_codec.browser.tables import PackedTables
from rbfis_codec.coder.range_coder import CAPACITY, CODER
from rbfis_codec.container import SIGNATURE, Stream, grain, header
from rbfis_codec.container.chunks import ENVELOPE_SIGNATURE
from rbfis_codec.container.layers import MAX_BIN, SAMPLE_FIELDS
from rbfis_codec.container.palette import MAX_COLOURS, MAX_PALETTE_CHANNELS
from rbfis_codec.grain.grid import GRID_SLOTS
from rbfis_codec.grain.surface import PIXEL_OCTAVE, SURFACE_SCRATCH
from rbfis_codec.kernels import libraries
from rbfis_codec.kernels.arguments import Array, Kind
from rbfis_codec.kernels.declarations import entries_of
from rbfis_codec.kernels.records import cleared_spans
from rbfis_codec.metadata import MAX_CHANNELS, MAX_ENTRIES, MAX_METADATA_BYTES
from rbfis_codec.methods.fractal.layout import SECTION, STATE
from rbfis_codec.methods.fractal.state import UNCLEARED
from rbfis_codec.methods.fractal.tables import state_tables
from rbfis_codec.methods.paper import geometry, rifs, syntax
from rbfis_codec.methods.plane import MAP
from rbfis_codec.planes import colour_transform
from rbfis_codec.planes.overlays import PURE_BLOCK, TOP_PURE_LABEL
from rbfis_codec.post_filter import network, weights
from rbfis_codec.residual.channel import HISTORY, SERIES

_VERSIONS = range(1, constants.VERSION + 1)
_TABLES_OF_PAIRS = ("embeddings", "outputs")  # each of their words holds two int16
_POST_FILTER_TYPES = (np.int16, np.int32, np.int64)  # of the numbers in a network's three tables
_RECORDS = {
    "CODER": CODER,
    "STATE": STATE,
    "SECTION": SECTION,
    "NODE": rifs.NODE,
    "SCRATCH": syntax.SCRATCH,
    "SERIES": SERIES,
    "MAP": MAP,
    "GRID_SLOTS": GRID_SLOTS,
    "SURFACE_SCRATCH": SURFACE_SCRATCH,
}
_FORMAT = {name: value for name, value in vars(constants).items() if name.isupper()} | {
    "SIGNATURE": list(SIGNATURE),
    "ENVELOPE_SIGNATURE": list(ENVELOPE_SIGNATURE),
    "SAMPLE_TYPES": list(SAMPLE_FIELDS),
    "STREAM_TAGS": {stream.name: stream.value.decode() for stream in Stream},
    "FEATURES": {feature.name: feature.value for feature in header.Feature},
    "BESIDE_A_PALETTE": header.BESIDE_A_PALETTE.value,
    "MAX_SIDE": header.MAX_SIDE,
    "MAX_MARKERS": header.MAX_MARKERS,
    "MAX_STRENGTH": header.MAX_STRENGTH,
    "EXACT_BIN": 1 << constants.BIN_BITS,
    "MAX_BIN": MAX_BIN,
    "MAX_CHANNELS": MAX_CHANNELS,
    "MAX_COLOURS": MAX_COLOURS,
    "MAX_PALETTE_CHANNELS": MAX_PALETTE_CHANNELS,
    "MAX_METADATA_BYTES": MAX_METADATA_BYTES,
    "MAX_ENTRIES": MAX_ENTRIES,
    "CAPACITY": CAPACITY,
    "CHROMA_WEIGHTS": {
        "ORTHOGONAL": colour_transform.ORTHOGONAL.inverse,
        "YCBCR": colour_transform.YCBCR.inverse,
    },
    "PURE_BLOCK": PURE_BLOCK,
    "TOP_PURE_LABEL": TOP_PURE_LABEL,
    "HISTORY": HISTORY,
    "POST_FILTER": {name: getattr(network, name) for name in ("HALO", "RING", "STRIDE", "LANES")},
    "GRAIN": {
        "TAG": grain.GRAIN.decode(),
        "MIN_SPACING_BITS": grain.MIN_SPACING_BITS,
        "MAX_SPACING_BITS": grain.MAX_SPACING_BITS,
        "MAX_GAIN": grain.MAX_GAIN,
        "MAX_POINTS": grain.MAX_POINTS,
        "PIXEL_OCTAVE": PIXEL_OCTAVE,
    },
    "PAPER": {
        "HEADER_BYTES": geometry.HEADER_BYTES,
        "MAX_DELTA": geometry.MAX_DELTA,
        "MAX_RATIO": geometry.MAX_RATIO,
        "MAX_PASSES": rifs.MAX_PASSES,
        "FAULTS": syntax.FAULTS,
    },
}


def manifest(tables: PackedTables) -> dict[str, Any]:
    """What js/worker/manifest.js hands out. The tables that it names are added to `tables`."""
    return {
        "format": _FORMAT,
        "mapOffsets": {field: _offset(MAP, field) for field in MAP.names or ()},
        "records": {
            name: {"size": layout.itemsize, "clearedSpans": cleared_spans(layout, UNCLEARED)}
            for name, layout in _RECORDS.items()
        },
        "entries": _decoding_entries(),
        "stateTables": {
            method: {version: _state_tables(method, version, tables) for version in _VERSIONS}
            for method in ("fractal", "hybrid")
        },
        "postFilterTables": {
            name: {version: _post_filter_tables(name, version, tables) for version in _VERSIONS}
            for name in ("fractal", "hybrid", "chroma")
        },
    }


def _decoding_entries() -> dict[str, Any]:
    """The symbol and the parameters of each kernel that a decoder calls, by its Python name."""
    return {
        entry.function.__name__: {"symbol": entry.symbol, "parameters": list(_parameters(entry.kinds))}
        for module in libraries.modules(decoding=True)
        for entry in entries_of(module)
        if entry.decodes
    }


def _parameters(kind: Kind) -> Iterator[str | list[int]]:
    """With tuples taken apart: "int", "float", or for an array the axes whose sides a call has to give."""
    if isinstance(kind, tuple):
        for part in kind:
            yield from _parameters(part)
    elif isinstance(kind, Array):
        yield [axis for axis, side in enumerate(kind.sides) if isinstance(side, str)]
    elif isinstance(kind, np.dtype):
        yield []  # a record, which is passed like an array of fixed size
    else:
        yield kind.__name__


def _state_tables(method: str, version: int, tables: PackedTables) -> list[dict[str, Any]]:
    """The tables that a STATE record starts with, each with its offset in the record."""
    entries = []
    for (part, field), table in state_tables(method, version).items():
        number_type = np.int16 if field in _TABLES_OF_PAIRS else table.dtype.type
        offset = _offset(STATE, part) + _offset(STATE[part], field)
        entries.append(tables.add(table, number_type) | {"offset": offset})
    return entries


def _post_filter_tables(name: str, version: int, tables: PackedTables) -> list[dict[str, Any]]:
    typed_tables = zip(weights.packed(name, version), _POST_FILTER_TYPES, strict=True)
    return [tables.add(table, number_type) for table, number_type in typed_tables]


def _offset(record: np.dtype, field: str) -> int:
    assert record.fields is not None
    return int(record.fields[field][1])
