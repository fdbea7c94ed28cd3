"""Kernels as their source declares them. This is all that the compiler knows of them."""

import functools
import importlib
import zlib
from collections.abc import Callable
from typing import Any

from rbfis_codec.kernels.arguments import Kind, spelled

Function = Callable[..., Any]

INLINED = "_inlined"  # ends the name of a function that the back end copies into every caller


class Kernel:
    """A function for other kernels to call. Python can call one that works on plain numbers, uncompiled."""

    def __init__(self, function: Function, loose: bool = False) -> None:
        self.function, self.loose = function, loose
        functools.update_wrapper(self, function)

    def __call__(self, *arguments: Any) -> Any:
        return self.function(*arguments)


class Entry(Kernel):
    """A kernel with one signature, which a library exports under `symbol`."""

    def __init__(self, function: Function, kinds: tuple[Kind, ...], loose: bool, decodes: bool) -> None:
        super().__init__(function, loose)
        self.kinds, self.result, self.decodes = kinds, function.__annotations__["return"], decodes
        if len(kinds) != function.__code__.co_argcount or self.result not in (None, int, bool, float):
            raise TypeError(f"{function.__name__} needs a kind for each argument, and a number or no result")

    @functools.cached_property
    def symbol(self) -> str:
        """Its name in a library, which changes with the layout of any argument."""
        layout = repr(spelled((*self.kinds, self.result or int)))
        return f"{self.function.__name__}_{zlib.crc32(layout.encode()):08x}"


def kernel(function: Function) -> Function:
    """Mark a function that other kernels call. Its arithmetic is exact, and it takes integers as int64."""
    return Kernel(function)


def loose_kernel(function: Function) -> Function:
    """Like `kernel`, but float sums may be reordered. Not for anything a decoder must reproduce."""
    return Kernel(function, loose=True)


def sized_kernel(function: Function) -> Function:
    """Like `kernel`, where the last argument is a level that sets how long the loops are.

    Most calls are for levels 1 and 2, which get copies of their own, with no loop left to mispredict.
    """
    body = Kernel(function)

    def by_level(*arguments: Any) -> Any:
        if arguments[-1] == 1:
            return body(*arguments[:-1], 1)
        if arguments[-1] == 2:
            return body(*arguments[:-1], 2)
        return body(*arguments)

    by_level.__qualname__ = f"{function.__qualname__}_by_level"  # for profilers
    function.__qualname__ += INLINED
    return Kernel(by_level)


def entries_of(module: str) -> list[Entry]:
    found = vars(importlib.import_module(module)).values()
    return [one for one in found if isinstance(one, Entry) and one.function.__module__ == module]
