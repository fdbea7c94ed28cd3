"""From kernels to LLVM IR, through Numba. Whatever we use of Numba beyond its public interface is here.

That is the two options in `_dispatcher`, and the method that `_for_kernels` wraps. Only compiling needs
them, and it pins Numba's version.
"""

import functools
import itertools
import re
from collections.abc import Iterator
from typing import Any

import numba
import numpy as np
from numba.extending import typeof_impl

from rbfis_codec.kernels.arguments import Array, Kind
from rbfis_codec.kernels.compiler import lane_code
from rbfis_codec.kernels.declarations import Entry, Function, Kernel

_LOOSE = {"reassoc", "contract", "nsz"}

lane_code.teach_numba()


@functools.cache
def compiled(kernel: Kernel) -> Function:
    """Any kernel as a function that Numba compiles in this process, for tests and training."""
    return _dispatcher(kernel, from_python=True)


def entry_ir(entry: Entry) -> tuple[str, str]:
    """A module with the entry and all that it calls, and the name there of the function to export."""
    function, types = _unpacker(entry)
    unpacker = _dispatcher(Kernel(function), from_python=False)
    unpacker.compile(types)
    ir = unpacker.inspect_llvm(types)
    (name,) = re.findall(r'^define [^@]*@"?(\w+unpack\w+)"?\(', ir, re.MULTILINE)
    return ir, name


def _dispatcher(kernel: Kernel, from_python: bool) -> Any:
    # Wrappers that nothing calls are slow to compile.
    private: dict[str, Any] = {"no_cfunc_wrapper": True, "no_cpython_wrapper": not from_python}
    fastmath: Any = kernel.loose and _LOOSE
    return numba.njit(nogil=True, error_model="numpy", fastmath=fastmath, **private)(kernel.function)


@functools.cache
def _for_kernels(kernel: Kernel) -> Any:
    """Takes all integers as int64, or Numba would compile it anew for every constant and every width."""
    callee = _dispatcher(kernel, from_python=False)
    resolve = callee.get_call_template
    callee.get_call_template = lambda types, keywords: resolve(tuple(map(_widened, types)), keywords)
    return callee


def _widened(kind: Any) -> Any:
    return numba.int64 if isinstance(kind, numba.types.Integer) else numba.types.unliteral(kind)


@typeof_impl.register(Kernel)
def _type_of(kernel: Kernel, context: object) -> Any:
    return numba.typeof(_for_kernels(kernel))


def _unpacker(entry: Entry) -> tuple[Function, tuple[Any, ...]]:
    """A function that calls `entry` given the words that `checks` makes, and their types."""
    types: list[Any] = []
    scope: dict[str, Any] = {"entry": entry, "carray": numba.carray, "__name__": __name__}
    numbers: Iterator[int] = itertools.count()

    def word(numba_type: Any) -> str:
        types.append(numba_type)
        return f"word{len(types) - 1}"

    def rebuilt(kind: Kind) -> str:
        if isinstance(kind, tuple):
            maker = f"Named{next(numbers)}" if hasattr(kind, "_fields") else ""
            scope[maker] = type(kind)
            return f"{maker}({', '.join(map(rebuilt, kind))},)"
        if isinstance(kind, Array):
            address = word(numba.types.CPointer(numba.from_dtype(kind.dtype)))
            sides = (word(numba.int64) if isinstance(side, str) else str(side) for side in kind.sides)
            return f"carray({address}, ({', '.join(sides)},))"
        return word(numba.from_dtype(np.dtype(kind)))  # type: ignore[arg-type]

    call = "entry" + rebuilt(entry.kinds)
    result = {None: "{}; return 0", float: "return 1.0 * {}"}.get(entry.result, "return 0 + int({})")
    words = ", ".join(f"word{number}" for number in range(len(types)))
    exec(f"def unpack({words}): {result.format(call)}", scope)
    return scope["unpack"], tuple(types)
