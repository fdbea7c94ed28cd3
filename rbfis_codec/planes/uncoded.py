"""Uncoded samples: the special ones, and those of invisible pixels. Maps and residual leave them out.

A set of them is a bool array that is True where a sample is uncoded, or None if it is empty.
"""

import functools

import numpy as np

from rbfis_codec.container import Header


def union(*sets: np.ndarray | None) -> np.ndarray | None:
    given = [members for members in sets if members is not None]
    return functools.reduce(np.logical_or, given) if given else None


def none_if_empty(members: np.ndarray | None) -> np.ndarray | None:
    return members if members is not None and members.any() else None


def invisible_pixels(header: Header, last_channel: np.ndarray, mask: np.ndarray | None) -> np.ndarray | None:
    """The pixels that a file leaves out of the residual of every plane."""
    clear = last_channel == 0 if header.skips_clear and header.alpha else None
    masked = ~mask if header.skips_masked and mask is not None else None
    return union(clear, masked)
