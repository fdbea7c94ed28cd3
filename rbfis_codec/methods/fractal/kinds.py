"""What follows from a section's kind. Each property is an array that the kind indexes."""

from typing import NamedTuple

import numpy as np

from rbfis_codec.methods.fractal.layout import (
    EDGE,
    FIRST_EDGE_PREDICTOR,
    FIRST_EDGE_VARIANT,
    GUIDED,
    GUIDED_PREDICTOR,
    KINDS,
    NEARBY,
    PLAIN,
    REPEAT,
)


class _Kind(NamedTuple):
    is_unscaled: bool  # its domain has the section's own size
    has_border: bool  # its domain has a border of its own, to match with the section's
    in_mode_info: int  # the kind that its cells note, in two bits
    context_class: int  # from 0 to 2: no domain, any but an edge's, an edge's
    first_stage: int  # of its stage contexts, counted from `contexts.DOMAIN_STAGES`
    first_predictor: int  # of `tables.patch_weights`
    first_variant: int  # of `tables.term_patches`


_KINDS = {
    PLAIN: _Kind(
        is_unscaled=False,
        has_border=False,
        in_mode_info=PLAIN,
        context_class=0,
        first_stage=1,
        first_predictor=0,
        first_variant=0,
    ),
    NEARBY: _Kind(
        is_unscaled=False,
        has_border=True,
        in_mode_info=NEARBY,
        context_class=1,
        first_stage=2,
        first_predictor=1,
        first_variant=1,
    ),
    EDGE: _Kind(
        is_unscaled=False,
        has_border=False,
        in_mode_info=EDGE,
        context_class=2,
        first_stage=8,
        first_predictor=FIRST_EDGE_PREDICTOR,
        first_variant=FIRST_EDGE_VARIANT,
    ),
    GUIDED: _Kind(
        is_unscaled=True,
        has_border=True,
        in_mode_info=GUIDED,
        context_class=1,
        first_stage=4,
        first_predictor=GUIDED_PREDICTOR,
        first_variant=0,
    ),
    REPEAT: _Kind(
        is_unscaled=True,
        has_border=False,
        in_mode_info=GUIDED,
        context_class=1,
        first_stage=3,
        first_predictor=0,  # unused: its q is not predicted
        first_variant=0,
    ),
}


def _by_kind(name: str) -> np.ndarray:
    return np.array([getattr(_KINDS[kind], name) for kind in range(KINDS)], np.uint8)


IS_UNSCALED = _by_kind("is_unscaled")
HAS_BORDER = _by_kind("has_border")
IN_MODE_INFO = _by_kind("in_mode_info")
CONTEXT_CLASS = _by_kind("context_class")
FIRST_STAGE = _by_kind("first_stage")
FIRST_PREDICTOR = _by_kind("first_predictor")
FIRST_VARIANT = _by_kind("first_variant")
