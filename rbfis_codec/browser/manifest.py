"""All that the JavaScript is told of the kernels and the format, so that it repeats no number of theirs."""

import zlib
from collections.abc import Iterator
from typing import Any

import numpy as np

from rbfis_codec import constants
from rbfis_codec.coder.range_coder import CAPACITY, CODER
from rbfis_codec.container import SIGNATURE, header
from rbfis_codec.container.layers import MAX_BIN, SAMPLE_FIELDS
from rbfis_codec.container.palette import MAX_COLOURS, MAX_PALETTE_CHANNELS
from rbfis_codec.kernels import sources
from rbfis_codec.kernels.arguments import Array, Kind, cleared_spans
from rbfis_codec.kernels.declarations import entries_of
from rbfis_codec.metadata import MAX_CHANNELS, MAX_ENTRIES, MAX_METADATA_BYTES
from rbfis_codec.methods.fractal.layout import SECTION, STATE
from rbfis_codec.methods.fractal.state import UNCLEARED
from rbfis_codec.methods.fractal.tables import state_tables
from rbfis_codec.methods.paper import geometry, rifs, syntax
from rbfis_codec.methods.plane import MAP
from rbfis_codec.planes import colour_transform, pure
from rbfis_codec.planes.overlays import PURE_CELL
from rbfis_codec.post_filter import network, weights
from rbfis_codec.residual.channel import HISTORY, SERIES

_PAIRED = "embeddings", "outputs"  # tables whose words hold two numbers each
_TRIAL_LEVEL = 4
_RECORDS = {
    "CODER": CODER,
    "STATE": STATE,
    "SECTION": SECTION,
    "CELL": rifs.CELL,
    "SCRATCH": syntax.SCRATCH,
    "SERIES": SERIES,
    "MAP": MAP,
}
_FORMAT = {name: value for name, value in vars(constants).items() if name.isupper()} | {
    "SIGNATURE": list(SIGNATURE),
    "SAMPLE_TYPES": list(SAMPLE_FIELDS),
    "FEATURES": {feature.name: feature.value for feature in header.Feature},
    "BESIDE_A_PALETTE": header.BESIDE_A_PALETTE.value,
    "MAX_SIDE": header.MAX_SIDE,
    "MAX_MARKERS": header.MAX_MARKERS,
    "MAX_STRENGTH": header.MAX_STRENGTH,
    "MAX_BIN": MAX_BIN,
    "MAX_CHANNELS": MAX_CHANNELS,
    "MAX_COLOURS": MAX_COLOURS,
    "MAX_PALETTE_CHANNELS": MAX_PALETTE_CHANNELS,
    "MAX_METADATA_BYTES": MAX_METADATA_BYTES,
    "MAX_ENTRIES": MAX_ENTRIES,
    "CAPACITY": CAPACITY,
    "MIXES": [colour_transform.ORTHOGONAL.back, colour_transform.YCBCR.back],
    "PURE_CELL": PURE_CELL,
    "PURE_KINDS": pure.KINDS,
    "HISTORY": HISTORY,
    "FILTER": {name: getattr(network, name) for name in ("HALO", "RING", "STRIDE", "LANES")},
    "PAPER": {
        "HEADER_BYTES": geometry.HEADER_BYTES,
        "MAX_DELTA": geometry.MAX_DELTA,
        "MAX_RATIO": geometry.MAX_RATIO,
        "MAX_PASSES": rifs.MAX_PASSES,
        "FAULTS": syntax.FAULTS,
    },
    "MAP_FIELDS": {name: field[1] for name, field in (MAP.fields or {}).items()},
}


def manifest(numbers: dict[bytes, int]) -> dict[str, Any]:
    """Tables are named by their numbers. `numbers` gets each distinct one, as `_packed` gives it."""

    def number(table: np.ndarray, unit: type) -> list[Any]:
        return [numbers.setdefault(_packed(table, unit), len(numbers)), table.shape, np.dtype(unit).name]

    modules, versions = sources.modules_with_entries(decoding=True), range(1, constants.VERSION + 1)
    entries = [entry for module in modules for entry in entries_of(module) if entry.decodes]
    return {
        "format": _FORMAT,
        "bytes": {name: layout.itemsize for name, layout in _RECORDS.items()},
        "cleared": {name: cleared_spans(layout, UNCLEARED) for name, layout in _RECORDS.items()},
        "entries": {entry.function.__name__: [entry.symbol, [*_words(entry.kinds)]] for entry in entries},
        "states": {
            f"{method} {version}": [
                [_offset(*place), number(table, np.int16 if place[1] in _PAIRED else table.dtype.type)]
                for place, table in state_tables(method, version).items()
            ]
            for method in ("fractal", "hybrid")
            for version in versions
        },
        "filters": {
            f"{name} {version}": list(
                map(number, weights.packed(name, version), (np.int16, np.int32, np.int64))
            )
            for name in ("fractal", "hybrid", "chroma")
            for version in versions
        },
    }


def _words(kind: Kind) -> Iterator[Any]:
    """For each argument, with tuples taken apart: "int", "float", or the axes that an array has to state."""
    if isinstance(kind, tuple):
        yield from (word for part in kind for word in _words(part))
    elif isinstance(kind, Array):
        yield [axis for axis, side in enumerate(kind.sides) if isinstance(side, str)]
    else:
        yield [] if isinstance(kind, np.dtype) else kind.__name__


def _offset(outer: str, name: str) -> int:
    return int(STATE.fields[outer][1] + STATE[outer].fields[name][1])  # type: ignore[index]


def _packed(table: np.ndarray, unit: type) -> bytes:
    """The form that deflates best. `machine.js` undoes it."""
    values = np.ascontiguousarray(table).view(unit).astype(np.int64)
    common = int(np.gcd.reduce(values, axis=None)) or 1
    gaps = {0, *(stride // values.itemsize for stride in values.strides[1:])}
    forms = (_in_planes(values.ravel() // common, common, gap) for gap in sorted(gaps))
    return min(forms, key=lambda form: len(zlib.compress(form, _TRIAL_LEVEL)))


def _in_planes(values: np.ndarray, common: int, gap: int) -> bytes:
    """`common` and `gap`, then each value less the one `gap` before it, with its sign in the lowest bit.

    All the lowest bytes come first, then all the second bytes, and so on.
    """
    changes = np.concatenate([[common, gap], values[:gap], values[gap:] - (values[:-gap] if gap else 0)])
    folded = (changes << 1 ^ changes >> 63).astype("<u4")
    return folded.view(np.uint8).reshape(-1, 4).T.tobytes()
