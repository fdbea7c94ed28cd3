"""Kernels: Numba functions that are compiled when the package is built, and run without Numba.

    @entry(STATE, Array(np.int16, "height", "width"), int)
    def paint(state, picture, value): ...      # Python calls this; it may call any @kernel

A kernel neither allocates nor raises. Its state is a NumPy record with fixed-size arrays as fields, which
is passed as one pointer and indexed with constant strides. docs/kernels.md has the rules.
"""

from rbfis_codec.kernels.arguments import Array
from rbfis_codec.kernels.calls import entry
from rbfis_codec.kernels.declarations import kernel, loose_kernel, sized_kernel
from rbfis_codec.kernels.records import Record, new_record, or_no_rows

__all__ = ["Array", "Record", "entry", "kernel", "loose_kernel", "new_record", "or_no_rows", "sized_kernel"]
