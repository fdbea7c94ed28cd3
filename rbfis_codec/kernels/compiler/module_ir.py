"""The IR of a module's entries. This sets Numba's global options, so it needs a process of its own.

The IR serves every platform. They are all little-endian and align numbers alike, the layout of a record
comes from its dtype, and nothing is optimised before the back end knows the target.
"""

import gc
import os
from typing import NamedTuple

from rbfis_codec.kernels.declarations import entries_of

_YOUNG_OBJECTS = 200_000  # between collections, of which the compiler's many objects would set off thousands


class EntryIR(NamedTuple):
    symbol: str
    text: str  # a module with the entry and all that it calls
    name: str  # of the entry in that module
    decodes: bool


def module_ir(module: str, *, checked: bool) -> list[EntryIR]:
    """`checked` asks for bounds checks."""
    for name in [name for name in os.environ if name.startswith("NUMBA_")]:
        del os.environ[name]
    os.environ.update(NUMBA_OPT="0", NUMBA_CPU_NAME="generic", NUMBA_BOUNDSCHECK=str(int(checked)))
    gc.set_threshold(_YOUNG_OBJECTS)
    from rbfis_codec.kernels.compiler.front_end import entry_ir

    return [EntryIR(entry.symbol, *entry_ir(entry), entry.decodes) for entry in entries_of(module)]
