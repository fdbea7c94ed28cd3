"""The constant tables of the format, worked out or loaded once in a process."""

import functools

import numpy as np

from rbfis_codec.coder.context_model import (
    CONTEXTS,
    DECISIONS,
    EMBEDDING_BITS,
    EMBEDDINGS,
    HIDDEN_UNITS,
    WEIGHT_BITS,
)
from rbfis_codec.constants import VERSION
from rbfis_codec.kernels import Record, new_record
from rbfis_codec.methods.fractal.cubic import CUBIC, CUBIC_TAPS, PHASE_BITS, PHASE_MASK
from rbfis_codec.methods.fractal.edges import GROWTH, SHIFTS
from rbfis_codec.methods.fractal.layout import (
    DIRECTIONS,
    FEATURES,
    LOG_SIZES,
    MAX_DOMAIN_LOG_SIZE,
    MAX_FREQUENCIES,
    MAX_TERMS,
    SLOPES,
    TABLES,
    TAPS,
    TEMPLATE,
)
from rbfis_codec.methods.fractal.transforms import BASIS_BITS
from rbfis_codec.methods.fractal.versions import has_hidden_layer
from rbfis_codec.tables import table_path

STORED_WEIGHT_BITS = 5  # fractional bits of a weight in its table
STORED_EMBEDDING_BITS = 4  # finer ones gain nothing, and a browser would have to load them

_FORM_BITS = 16  # fractional bits of `direction_forms`
_TEMPLATE_REACH = 3


@functools.cache
def state_tables(method: str, version: int) -> dict[tuple[str, str], np.ndarray]:
    """All that a plane's state starts with, by the names of a field and of a field within that."""
    tables = format_tables(method == "hybrid", version)
    fields = {("tables", name): tables[name] for name in tables.dtype.names}
    fields["model", "weights"] = prior_weights(method, version)
    if has_hidden_layer(version):
        embeddings, outputs = hidden_layer(method, version)
        fields["model", "embeddings"] = embeddings.view(np.int32)
        fields["model", "outputs"] = outputs.view(np.int32)
    return fields


@functools.cache
def format_tables(is_hybrid: bool, version: int = VERSION) -> Record:
    tables = new_record(TABLES)
    tables["direction_forms"] = _direction_forms()
    weights = _load("patch_weights", version).reshape(LOG_SIZES - 1, -1, 4, FEATURES)
    tables["patch_weights"][1:, : weights.shape[1], :, :FEATURES] = weights
    tables["term_patches"][1:] = _load("term_patches", version).reshape(tables["term_patches"][1:].shape)
    for log_size in range(1, LOG_SIZES):
        side = 1 << log_size
        if log_size <= MAX_DOMAIN_LOG_SIZE:
            tables["edge_taps"][log_size, ..., :side] = _edge_taps(log_size)
        if is_hybrid:
            tables["bases"][:, log_size, :side, :side] = np.rint(bases(side) * (1 << BASIS_BITS))
        _fill_scan(tables, log_size, min(side, MAX_FREQUENCIES) if is_hybrid else 2)
    return tables


def prior_weights(method: str, version: int) -> np.ndarray:
    """int32[CONTEXTS, DECISIONS]: where the context model starts."""
    stored = _load(f"{method}_weights", version)
    weights = np.zeros((CONTEXTS, DECISIONS), np.int32)
    weights[: len(stored), : stored.shape[1]] = stored << (WEIGHT_BITS - STORED_WEIGHT_BITS)
    return weights


def hidden_layer(method: str, version: int) -> tuple[np.ndarray, np.ndarray]:
    """The model's embeddings and outputs. The table has a line for each output, then for each embedding."""
    outputs, stored = np.split(_load(f"{method}_hidden", version), [DECISIONS])
    embeddings = np.zeros((EMBEDDINGS, HIDDEN_UNITS), np.int16)
    embeddings[: len(stored)] = stored << (EMBEDDING_BITS - STORED_EMBEDDING_BITS)
    return embeddings, outputs.astype(np.int16)


def bases(side: int) -> np.ndarray:
    """float[2, frequency, sample]: the first rows of the orthonormal DCT-II and DST-VII."""
    k, i = np.ogrid[: min(side, MAX_FREQUENCIES), :side]
    cosines = np.sqrt(np.where(k, 2, 1) / side) * np.cos(np.pi * k * (2 * i + 1) / (2 * side))
    sines = np.sqrt(4 / (2 * side + 1)) * np.sin(np.pi * (2 * k + 1) * (i + 1) / (2 * side + 1))
    return np.stack([cosines, sines])


def _edge_taps(log_size: int) -> np.ndarray:
    """int[slope, TAPS, column]: weights of the samples from two to the left to two to the right."""
    side = 1 << log_size
    columns = np.arange(side)
    slopes = np.arange(SLOPES)[:, None]
    stretch = (GROWTH * (2 * columns - side + 1)) >> (log_size + 1)
    offsets = SHIFTS[slopes] + stretch
    taps = np.zeros((SLOPES, TAPS, side), np.int32)
    for tap in range(CUBIC_TAPS):
        reached = np.clip((offsets >> PHASE_BITS) + tap + 1, 0, TAPS - 1)
        taps[slopes, reached, columns] += CUBIC[offsets & PHASE_MASK, tap]
    return taps


def _direction_forms() -> np.ndarray:
    """int[direction, 3]: times a structure tensor, the squared change along each direction."""
    is_upright = np.arange(DIRECTIONS) < SLOPES
    shifts = np.concatenate([SHIFTS, SHIFTS[-2:0:-1]]).astype(np.int64)
    one_pixel = 1 << PHASE_BITS
    dx = np.where(is_upright, shifts, -one_pixel)
    dy = np.where(is_upright, -one_pixel, shifts)
    products = np.stack([dx * dx, 2 * dx * dy, dy * dy], axis=1)
    squared_lengths = dx * dx + dy * dy
    return (products << _FORM_BITS) // squared_lengths[:, None]


def _fill_scan(tables: Record, log_size: int, frequencies: int) -> None:
    """Terms go by diagonals, each from its u end to its v end."""
    count = frequencies**2
    v, u = np.divmod(np.arange(count), frequencies)
    order = np.lexsort((v, u + v))
    u, v = u[order], v[order]
    tables["scan"][log_size, :count] = np.stack([u, v], axis=1)
    tables["zones"][log_size, :count] = _zones(u, v)

    # Off the grid, on either side, the number is one that no term has.
    numbers = np.full((frequencies + _TEMPLATE_REACH,) * 2, MAX_TERMS)
    numbers[u, v] = np.arange(count)
    template = [numbers[u + du, v + dv] for du, dv in TEMPLATE]
    tables["template"][log_size, :count] = np.stack(template, axis=1)


def _zones(u: np.ndarray, v: np.ndarray) -> np.ndarray:
    """Each of the lowest 4 x 4 frequencies is a zone, and four more hold all the others."""
    is_lowest = np.maximum(u, v) < 4
    return np.select([is_lowest, u + v > 15, v < 2, u < 2], [4 * v + u, 19, 16, 17], 18)


def _load(name: str, version: int) -> np.ndarray:
    return np.loadtxt(table_path(f"fractal/{name}", version), dtype=np.int32, ndmin=2)
