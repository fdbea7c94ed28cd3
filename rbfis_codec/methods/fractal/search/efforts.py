"""What each effort lets the search do. None of it changes the format."""

from typing import NamedTuple

from rbfis_codec.methods.fractal.layout import KINDS

ALL_KINDS = (1 << KINDS) - 1


class Effort(NamedTuple):
    kinds: int = ALL_KINDS  # a bit for each kind of domain that may be used
    refinements: int = 4  # strides that an edge's direction may move from the best of the first guesses
    spread_directions: int = 0  # evenly spread directions among those guesses
    ranks: int = 6  # domains of the pool to try
    repeat_matches: int = 200  # squares to compare with, in a plane that has repeats

    # Early termination:
    estimate_margin: float = 0.25  # a map's terms are not quantised if its estimated cost is this far behind
    no_domain_bits: float = 4  # a node that costs no more than this many bits gets no domain
    no_split_bits: float = 10  # and with no more than this many, it is not split
    no_pool_ratio: float = 1.6  # the pool is skipped for a node that costs this many times its quarters

    # The decoder's time, counted as bits:
    section_bits: float = 0.5  # for any section
    pool_bits: float = 1  # for ranking the pool

    # See `retries`:
    retries: int = 0
    retry_log_size: int = 3
    retry_split_margin: float = 0.3  # within this, a retry tries both the whole node and its quarters
    retry_kind_margin: float = 0.45  # and within this, it tries a kind of map


EFFORTS = {
    1: Effort(refinements=0, ranks=0, estimate_margin=0, no_domain_bits=9, no_split_bits=18, no_pool_ratio=1),
    2: Effort(
        refinements=3, ranks=0, estimate_margin=0.04, no_domain_bits=6, no_split_bits=14, no_pool_ratio=1
    ),
    3: Effort(ranks=3, estimate_margin=0.1, no_pool_ratio=1.1),
    4: Effort(retries=2),
    5: Effort(retries=4),
    6: Effort(retries=8, retry_log_size=4),
    7: Effort(retries=16, retry_log_size=4),
    8: Effort(retries=32, retry_log_size=4, spread_directions=8),
    9: Effort(retries=63, retry_log_size=4, spread_directions=16, ranks=10, retry_kind_margin=0.6),
}
_HYBRID_RETRIES = {5: 1, 6: 2, 7: 3, 8: 4, 9: 6}
_HYBRID_MARGIN = 1.3  # times `fractal`'s: its estimates are rougher


def effort_of(method: str, number: int) -> Effort:
    """`hybrid`'s retries take much longer. It decodes in the time of its filter, whatever its sections."""
    effort = EFFORTS[number]
    if method != "hybrid":
        return effort
    return effort._replace(
        retries=_HYBRID_RETRIES.get(number, 0),
        estimate_margin=effort.estimate_margin * _HYBRID_MARGIN,
        section_bits=0,
        pool_bits=0,
    )
