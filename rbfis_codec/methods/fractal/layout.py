"""The state that the kernels share, and the units it is kept in.

A section has side 2^level. Its frame is 0 if its domain lies above it and 1 if to the left. In frame 1
everything is worked on transposed, so the code speaks only of domains above.

In hot loops an index goes through `np.uintp`: Numba then skips its test for negative indices, and the loop
can be vectorised. `np.int32` around a sum that is known to fit keeps those vectors eight wide.
"""

import numpy as np

from rbfis_codec.coder.logistic import MODEL
from rbfis_codec.constants import MAX_TILE, ROOT, ROOT_LOG_SIZE, STEP_OFFSET_BITS
from rbfis_codec.kernels.lanes import LANES

LEVELS = ROOT_LOG_SIZE + 1
CELLS = (ROOT // 2) ** 2  # a cell is 2 x 2 samples, the smallest section
LAST_DOMAIN_LEVEL = 5
WIDEST = 1 << LAST_DOMAIN_LEVEL  # the largest section with a domain, and the most terms along one axis
MAX_TERMS = WIDEST * WIDEST

# Kinds of section: no domain; a domain from the pool nearby; a domain that overlaps it along an edge.
# From version 2 also: the same square of another plane; a square of its size anywhere before it.
PLAIN, NEARBY, EDGE, GUIDED, REPEAT = range(5)

FACTOR_BITS = 8  # fractional bits of s
PATCH_BITS = 12  # and of q's coefficients

CORNER = 2  # a border line starts this many samples before its section
SEGMENTS = 5  # of a line: four along the section, and one past it
FEATURES = 4 * SEGMENTS + 1  # and the corner
FEATURE_SLOTS = FEATURES + -FEATURES % LANES  # the rest are zeros

DIRECTIONS = 64
NO_COURSE = DIRECTIONS  # in place of a direction, where a section is of another kind
SLOPES = DIRECTIONS // 2 + 1  # the directions of one frame
PREDICTORS = EDGE + SLOPES // 4 + 2  # of q: for PLAIN, for NEARBY, for each group of slopes, and for GUIDED
VARIANTS = EDGE + SLOPES  # of the four terms: for PLAIN, for NEARBY, and for each slope
TAPS = 5  # samples of the row above that an edge map reads for one sample
# From a term's frequencies to those of terms that are coded before it. The first NEAR_TERMS are the nearest.
BEYOND = (
    (1, 0),
    (2, 0),
    (0, 1),
    (0, 2),
    (1, 1),
    (-1, 1),
    (2, 1),
    (1, 2),
    (3, 0),
    (0, 3),
    (2, -1),
    (-1, 2),
    (2, 2),
)
NEAR_TERMS = 6
RANKS = 31
GUIDES = 2
PLACE_BITS, RISE_BITS, WIDTH_BITS = 3, 11, 4  # of the parts of a repeat's offset

SECTION = np.dtype(
    [
        ("x", np.int32),
        ("y", np.int32),
        ("level", np.int32),
        # Stored:
        ("kind", np.int32),
        ("choice", np.int32),  # NEARBY: the domain's rank. EDGE: the direction. GUIDED: the guide
        ("dx", np.int32),  # REPEAT: from the section to its domain. GUIDED: the nudges of s
        ("dy", np.int32),
        ("sines", np.int32),  # selects hybrid's second basis
        ("count", np.int32),  # terms up to the last that is not zero
        # Derived:
        ("step", np.int32),
        ("frame", np.int32),
        ("place", np.int32),  # NEARBY: where the domain starts in the frame's window. EDGE: the slope's index
        ("s", np.int32),
        ("q", np.int32, 4),  # of 1, u, v and uv, where u and v run from -1 to 1 across the section
    ],
    align=True,
)

BORDER = np.dtype(
    [
        ("lines", np.int32, (2, 2, CORNER + 2 * ROOT + 6)),  # [above or left, distance - 1, CORNER + i]
        ("reach", np.int32, 2),  # how far along those lines the samples are decoded
        ("mean", np.int32),
        ("spread", np.int32),  # mean absolute deviation: the paper's mu
        ("features", np.int32, (2, FEATURE_SLOTS)),  # in each frame: means of segments, less the mean
        ("tensor", np.int64, 3),  # sums of gx gx, gx gy and gy gy
        ("energies", np.int64, (2, 2)),  # [above or left, along or across]: the parts of those squares
    ],
    align=True,
)

_WINDOW = 16384  # samples: the largest window is 197 x 72

POOL = np.dtype(
    [
        ("source", np.int16, 128),  # one row of the surroundings
        ("narrowed", np.int16, _WINDOW),  # all rows, resampled across only
        ("windows", np.int16, (2, _WINDOW)),  # the surroundings at 16/9 samples a pixel, in both frames
        ("sums", np.int32, (3, _WINDOW // 8)),  # by place: see `pool._correlate`
        ("ranked", np.int64, RANKS),  # cost, frame and place in one number
        ("border", BORDER),
    ],
    align=True,
)

TABLES = np.dtype(
    [
        ("patch_weights", np.int32, (LEVELS, PREDICTORS, 4, FEATURE_SLOTS)),  # from features to q
        ("term_patches", np.int64, (LEVELS, VARIANTS, 4, 4)),  # from terms to q
        ("edge_taps", np.int32, (LEVELS, SLOPES, TAPS, WIDEST)),
        ("direction_forms", np.int64, (DIRECTIONS, 3)),
        ("waves", np.int32, (2, LEVELS, WIDEST, ROOT)),  # [sines, level, frequency, sample]
        ("scan", np.int16, (LEVELS, MAX_TERMS, 2)),  # a term's frequencies across and down
        ("beyond", np.int16, (LEVELS, MAX_TERMS, len(BEYOND))),  # the numbers of those terms
        ("zones", np.int16, (LEVELS, MAX_TERMS)),
    ],
    align=True,
)

SLOTS = np.dtype(  # of `logistic.code_tree`
    [
        ("places", np.int32, (1 << PLACE_BITS, 1 << PLACE_BITS, 2)),  # by the number of known offsets
        ("rises", np.int32, (1 << RISE_BITS, 2)),
        ("widths", np.int32, (2, 1 << WIDTH_BITS, 2)),  # for a domain that starts above the section, or not
        ("signs", np.int32, (2, 2, 2)),
        ("step_offsets", np.int32, (1 << STEP_OFFSET_BITS, 2)),
    ],
    align=True,
)

_PLANE = MAX_TILE, MAX_TILE + 32  # the slack keeps columns out of one cache set
_MARKS = MAX_TILE // 2, MAX_TILE // 2

STATE = np.dtype(
    [
        ("model", MODEL),
        ("width", np.int64),
        ("height", np.int64),
        ("plane_step", np.int64),
        ("varies", np.int64),  # whether each root has a step of its own: see `steps`
        ("step_offset", np.int64),
        ("step", np.int64),  # of the root in hand
        ("energy_gain", np.int64),  # and what turns a sum of squares into its units
        ("hybrid", np.int64),
        ("version", np.int64),
        ("dependent", np.int64),  # whether terms take two quantisers by turns: see `quantisers`
        ("chroma", np.int64),
        ("guide_count", np.int64),
        ("repeats", np.int64),  # whether the plane may have any
        ("known_count", np.int64),
        ("known", np.int32, (1 << PLACE_BITS, 2)),  # the offsets around the section in hand: see `repeats`
        ("slots", SLOTS),
        ("section", SECTION),  # the one in hand
        ("border", BORDER),  # and its border
        ("terms", np.int32, MAX_TERMS),  # and its terms, in scan order
        ("block", np.int32, ROOT * ROOT),  # and its samples, row after row in its frame
        ("detail", np.int32, ROOT * ROOT),  # and what hybrid's terms add to them
        ("half_waves", np.int64, (WIDEST, ROOT)),  # those terms, summed across only
        ("sweep", np.int32, (WIDEST + 2, WIDEST + 8)),  # see `edges`
        ("blend", np.int32, WIDEST + 8),  # a row between two of those
        ("mismatch", np.int32, FEATURE_SLOTS),
        ("bits", np.float64, 3),  # by `roots.PURPOSES`
        ("listed", np.int64, 2),  # the sections and the terms that `roots.read_row` has listed
        ("plan", SECTION, CELLS),  # the sections of one root, each at its first cell in Z order
        ("plan_terms", np.int32, ROOT * ROOT),  # and their terms, from four times that cell
        ("pool", POOL),
        ("tables", TABLES),
        ("mode_info", np.uint8, _MARKS),  # per cell: see `contexts.mark`
        ("courses", np.uint8, _MARKS),  # per cell: an edge map's direction, or NO_COURSE
        ("guide_mode_info", np.uint8, (GUIDES, *_MARKS)),
        ("offsets", np.int16, (*_MARKS, 2)),
        ("picture", np.int16, _PLANE),
        ("guides", np.int16, (GUIDES, *_PLANE)),
    ],
    align=True,
)
