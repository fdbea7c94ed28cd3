"""Whether a chunk's values are so few and so scattered that a table of them is worth a trial."""

import numpy as np

from rbfis_codec.planes import float_grid
from rbfis_codec.zarr_plugin.widening import MAX_TABLE, to_ranks

_FIRST_LOOK = 1 << 14  # samples
_LEAST_SAVING = 0.25  # bits a sample
_BITS_PER_ENTRY = 12  # about, when deflated


def table_may_pay(values: np.ndarray, step: float) -> bool:
    """For flat `values` without holes. `step` is that of `stable_rounding`, if they have been through it."""
    if not values.size:
        return False
    # Among some of the samples the gaps can only be wider.
    if values.size > _FIRST_LOOK:
        bits_saved, _ = _saving(values[:: values.size // _FIRST_LOOK + 1], step)
        if bits_saved < _LEAST_SAVING:
            return False
    bits_saved, entries = _saving(values, step)
    return entries <= MAX_TABLE and bits_saved - _BITS_PER_ENTRY * entries / values.size >= _LEAST_SAVING


def _saving(values: np.ndarray, step: float) -> tuple[float, int]:
    """The bits a sample that the unused levels between the values cost, and the number of distinct values."""
    _, firsts, counts = np.unique(to_ranks(values), return_index=True, return_counts=True)
    if not 1 < len(firsts) <= MAX_TABLE:
        return 0, len(firsts)
    gaps = np.maximum(_gaps_in_levels(values[firsts], step), 1)
    room = (np.append(gaps[0], gaps) + np.append(gaps, gaps[-1])) / 2
    return float(np.log2(room) @ counts) / values.size, len(firsts)


def _gaps_in_levels(rising: np.ndarray, step: float) -> np.ndarray:
    """Between distinct values, in the levels that they would have without a table."""
    if rising.dtype.kind == "f":
        with np.errstate(over="ignore"):
            single = rising.astype(np.float32)
            if not step and np.array_equal(single, rising) and (layer := float_grid.find_layer(single)):
                step = (layer.high - layer.low) / layer.grid
            if step:
                return np.diff(rising.astype(np.float64)) / step
    gaps = np.diff(to_ranks(rising).astype(np.uint64))
    return gaps / (step or np.gcd.reduce(gaps))
