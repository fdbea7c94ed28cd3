"""Whether an array's values are so few and so scattered that a table of them is worth a trial."""

import numpy as np

from rbfis_codec.arrays import float_grid
from rbfis_codec.arrays.ranks import from_ranks, to_ranks
from rbfis_codec.arrays.widening import MAX_TABLE

_FIRST_LOOK = 1 << 14  # samples
_LEAST_SAVING = 0.25  # bits a sample
_BITS_PER_ENTRY = 12  # about, when deflated


def table_may_pay(values: np.ndarray, step: float) -> bool:
    """For flat `values` without holes. `step` is that of `stable_rounding`, if they have been through it."""
    # Among some of the samples the gaps can only be wider.
    if (
        values.size > _FIRST_LOOK
        and _saving(values[:: values.size // _FIRST_LOOK + 1], step, 0) < _LEAST_SAVING
    ):
        return False
    return _saving(values, step, _BITS_PER_ENTRY) >= _LEAST_SAVING


def _saving(values: np.ndarray, step: float, bits_per_entry: float) -> float:
    """What the unused levels between the values cost, less the table, in bits a sample.

    The commonest value does not count, since it is often a background that costs nothing either way.
    """
    ranks, counts = np.unique(to_ranks(values), return_counts=True)
    if not 2 < len(ranks) <= MAX_TABLE:
        return 0
    gaps = _gaps_in_levels(from_ranks(ranks, values.dtype), step).clip(1, 2.0 ** (8 * values.itemsize))
    room = (np.append(gaps[0], gaps) + np.append(gaps, gaps[-1])) / 2
    counts[counts.argmax()] = 0
    return float(np.log2(room) @ counts - bits_per_entry * len(ranks)) / counts.sum()


def _gaps_in_levels(rising: np.ndarray, step: float) -> np.ndarray:
    """Between distinct values, in the levels that they would have without a table."""
    if rising.dtype.kind == "f":
        with np.errstate(over="ignore"):
            single = rising.astype(np.float32)
            if not step and np.array_equal(single, rising):
                layer = float_grid.find_layer(single, single[0].item(), single[-1].item())
                step = (layer.high - layer.low) / layer.grid if layer else 0
            if step:
                return np.diff(rising.astype(np.float64)) / step
    gaps = np.diff(to_ranks(rising).astype(np.uint64))
    return gaps / (step or np.gcd.reduce(gaps))
