"""What each effort lets the search do. None of it changes the format."""

import math
from typing import NamedTuple

from rbfis_codec.methods.fractal.layout import KINDS

ALL_KINDS = (1 << KINDS) - 1


class Effort(NamedTuple):
    kinds: int = ALL_KINDS  # a bit for each kind of domain that may be used
    refinements: int = 4  # strides that an edge's direction may move from the best of the first guesses
    spread_directions: int = 0  # evenly spread directions among those guesses
    ranks: int = 6  # domains of the pool to try
    repeat_matches: int = 200  # squares to compare with, in a plane that has repeats

    # Early termination. A node that costs no more than so many bits above its floor (see `floors`):
    no_domain_bits: float = 4  # gets no domain
    no_factor_bits: float = 6  # keeps the predicted factor of a guide
    no_split_bits: float = 12  # is not split
    no_pool_bits: float = 8  # does not search the pool
    no_index_bits: float = 12  # does not search the index of repeats
    no_retry_bits: float = 10  # gets no retries

    floor_split_bits: float = 3  # what the floor counts for a split, which really takes about 25
    no_pool_ratio: float = 1.6  # the pool is not searched for a node that costs this times its quarters
    estimate_margin: float = 0.25  # a map's terms are not quantised if its estimated cost is this far behind

    # The decoder's time, counted as bits:
    section_bits: float = 0.5  # for any section
    pool_bits: float = 1  # for ranking the pool

    # See `retries`:
    retries: int = 0
    retry_log_size: int = 3
    retry_split_margin: float = 0.3  # within this, a retry tries both the whole node and its quarters
    retry_kind_margin: float = 0.45  # and within this, it tries a kind of map


_DEFAULT = Effort(
    ranks=4,
    repeat_matches=48,
    no_factor_bits=12,
    no_split_bits=14,
    no_pool_bits=12,
    no_index_bits=20,
    no_retry_bits=30,
    no_pool_ratio=1.4,
    estimate_margin=0.15,
    retries=2,
)
_QUICK = _DEFAULT._replace(
    refinements=2, ranks=0, no_domain_bits=6, floor_split_bits=6, estimate_margin=0.04, retries=0
)
EFFORTS = {
    1: _QUICK._replace(
        refinements=0,
        no_domain_bits=10,
        no_factor_bits=math.inf,
        no_split_bits=24,
        floor_split_bits=12,
        estimate_margin=0,
    ),
    2: _QUICK,
    3: _DEFAULT._replace(no_pool_bits=24, retries=0),
    4: _DEFAULT,
    5: Effort(retries=4),
    6: Effort(retries=8, retry_log_size=4),
    7: Effort(retries=16, retry_log_size=4),
    8: Effort(retries=32, retry_log_size=4, spread_directions=8),
    9: Effort(retries=63, retry_log_size=4, spread_directions=16, ranks=10, retry_kind_margin=0.6),
}
_FIRST_THOROUGH = 5  # below this effort, chroma has neither the pool nor retries: they earn it under 0.3 %
_HYBRID_RETRIES = {5: 1, 6: 2, 7: 3, 8: 4, 9: 6}  # they take much longer
_HYBRID_MARGIN = 1.3  # times `fractal`'s, as its estimates are rougher


def effort_of(method: str, number: int, is_chroma: bool) -> Effort:
    effort = EFFORTS[number]
    if is_chroma and number < _FIRST_THOROUGH:
        effort = effort._replace(ranks=0, retries=0)
    if method == "hybrid":
        effort = effort._replace(
            retries=_HYBRID_RETRIES.get(number, 0),
            estimate_margin=effort.estimate_margin * _HYBRID_MARGIN,
            section_bits=0,  # it decodes in the time of its filter, whatever its sections
            pool_bits=0,
        )
    return effort
