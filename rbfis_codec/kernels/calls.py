"""Calling an entry from Python."""

import ctypes
import functools
from collections.abc import Callable
from typing import Any

from rbfis_codec.kernels import builds, checks, loading, processor
from rbfis_codec.kernels.arguments import Kind
from rbfis_codec.kernels.declarations import Entry, Function


def entry(*kinds: Kind, loose: bool = False, decodes: bool = False) -> Callable[[Function], Function]:
    """Mark a kernel that Python calls, with what each argument must be.

    One that `decodes` is built as WebAssembly too, where the browser's decoder calls it by its name.
    """
    return lambda function: CallableEntry(function, kinds, loose, decodes)


class CallableEntry(Entry):
    """A call checks the arguments, and then runs machine code without the GIL."""

    def __call__(self, *arguments: Any) -> Any:
        words: checks.Words = []
        try:
            self._check(arguments, words, {})
        except TypeError as error:
            raise TypeError(f"{self.function.__name__}: {error}") from None
        if processor.chosen_build() is builds.IN_PROCESS:
            return loading.compiled_in_process(self)(*arguments)

        # Numba's convention: places for the result and an exception come first, and a status is returned.
        result = ctypes.c_double() if self.result is float else ctypes.c_int64()
        exception = ctypes.c_void_p()
        if self.machine_code(ctypes.addressof(result), ctypes.addressof(exception), *words):
            raise IndexError(f"{self.function.__name__}: an index or a length is out of bounds")
        return None if self.result is None else self.result(result.value)

    @functools.cached_property
    def machine_code(self) -> Function:
        word_types = checks.word_types(self.kinds)
        prototype = ctypes.CFUNCTYPE(ctypes.c_int32, ctypes.c_void_p, ctypes.c_void_p, *word_types)
        return prototype(loading.address_of(self.function.__module__, self.symbol))

    @functools.cached_property
    def _check(self) -> checks.Check:
        return checks.prepared(self.kinds)
