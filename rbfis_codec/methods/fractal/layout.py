"""The state that the kernels share, and the units it is kept in.

A section has side 2^log_size. One whose domain lies to its left is worked on transposed, so the code speaks
only of domains above. A sample of a section is at column i and row j, after any transposing.

In hot loops an index goes through `np.uintp`: Numba then skips its test for negative indices, and the loop
can be vectorised. `np.int32` around a sum that is known to fit keeps those vectors eight wide.
"""

import numpy as np

from rbfis_codec.coder.context_model import MODEL
from rbfis_codec.constants import MAX_TILE, ROOT, ROOT_LOG_SIZE, STEP_OFFSET_BITS
from rbfis_codec.kernels.lanes import LANES

LOG_SIZES = ROOT_LOG_SIZE + 1  # the length of a table by log size, whose first entry is unused
CELLS = (ROOT // 2) ** 2  # of a root. A cell is 2 x 2 samples, the smallest section.
MAX_DOMAIN_LOG_SIZE = 5  # of a section with a domain in its own plane
MAX_DOMAIN_SIDE = 1 << MAX_DOMAIN_LOG_SIZE

PATCH_TERMS = 4  # `fractal` has as many terms as q has coefficients. Every cell has room for that many.
MAX_FREQUENCIES = 32  # of `hybrid`'s terms, along one axis
MAX_TERMS = MAX_FREQUENCIES**2

# The kinds of section, by where the domain lies. `kinds` has their properties.
PLAIN = 0  # it has none
NEARBY = 1  # in the pool: see `pool`
EDGE = 2  # overlapping the section: see `edges`
GUIDED = 3  # in an earlier plane: see `guides`
REPEAT = 4  # anywhere before the section: see `repeats`
KINDS = 5

FACTOR_BITS = 8  # fractional bits of s
PATCH_BITS = 12  # and of q's coefficients

ABOVE, LEFT = range(2)  # the two sides of a border
CORNER = 2  # a border line starts this many samples before its section
SEGMENTS = 5  # of a line: four along the section, and one past it
FEATURES = 4 * SEGMENTS + 1  # and the corner
FEATURE_SLOTS = FEATURES + -FEATURES % LANES  # the rest have no weight
XX, XY, YY = range(3)  # the parts of a structure tensor: sums of gx gx, gx gy and gy gy
ALONG, ACROSS = range(2)  # a gradient's parts, seen from a border line

DIRECTIONS = 64
NO_DIRECTION = DIRECTIONS  # for a section that is not of kind EDGE
SLOPES = DIRECTIONS // 2 + 1  # the directions whose domain lies above
TAPS = 5  # samples of the row above that an edge map reads for one sample

# The predictors of q: for PLAIN, for NEARBY, for each group of slopes, and for GUIDED.
FIRST_EDGE_PREDICTOR = 2
GUIDED_PREDICTOR = FIRST_EDGE_PREDICTOR + SLOPES // 4 + 1
PREDICTORS = GUIDED_PREDICTOR + 1

# The variants of the four terms: for PLAIN, for NEARBY, and for each slope.
FIRST_EDGE_VARIANT = 2
VARIANTS = FIRST_EDGE_VARIANT + SLOPES

# A term's context template: from its frequencies to those of terms that are coded before it.
TEMPLATE_ACROSS = (1, 0), (2, 0)
TEMPLATE_DOWN = (0, 1), (0, 2)
TEMPLATE_DIAGONAL = (1, 1), (-1, 1)
TEMPLATE_FAR = (2, 1), (1, 2), (3, 0), (0, 3), (2, -1), (-1, 2), (2, 2)
TEMPLATE = TEMPLATE_ACROSS + TEMPLATE_DOWN + TEMPLATE_DIAGONAL + TEMPLATE_FAR

RANKS = 31  # of the pool's domains, that a section can name
GUIDES = 2
CANDIDATE_BITS, DY_BITS, DX_WIDTH_BITS = 3, 11, 4  # of the parts of a repeat's offset

PURPOSES = ("quadtree", "domains", "patches")  # of `state.bits`. Factors are derived, and cost none.
QUADTREE_BITS, DOMAIN_BITS, TERM_BITS = range(len(PURPOSES))

SECTION = np.dtype(
    [
        ("x", np.int16),
        ("y", np.int16),
        ("log_size", np.int16),
        # What is stored:
        ("kind", np.int16),
        ("rank", np.int16),  # NEARBY: of the domain in the pool
        ("direction", np.int16),  # EDGE
        ("guide", np.int16),  # GUIDED
        ("factor_offset", np.int16),  # GUIDED: from the predicted s, in steps of s
        ("dx", np.int16),  # REPEAT: from the section to its domain
        ("dy", np.int16),
        ("uses_dst", np.int16),  # `hybrid`: whether the terms weigh sines, and not cosines
        ("term_count", np.int16),  # up to the last term that is not zero
        # What is derived:
        ("transposed", np.int16),
        ("position", np.int16),  # NEARBY: where the domain's border starts in the pool's window
        ("slope", np.int16),  # EDGE: the direction, after any transposing
        ("s", np.int16),
        ("step", np.int32),
        ("q", np.int32, 4),  # of 1, u, v and uv, where u and v run from -1 to 1 across the section
    ],
    align=True,
)

BORDER = np.dtype(
    [
        ("lines", np.int32, (2, 2, 2 * ROOT + LANES)),  # [ABOVE or LEFT, distance - 1, CORNER + i]
        ("reach", np.int32, 2),  # how far along those lines the samples are decoded
        ("mean", np.int32),
        ("mu", np.int32),  # the mean absolute deviation
        ("features", np.int32, (2, FEATURE_SLOTS)),  # [transposed]: means of segments, less the mean
        ("tensor", np.int64, 3),
        ("gradient_energies", np.int64, (2, 2)),  # [ABOVE or LEFT, ALONG or ACROSS]: sums of squares
    ],
    align=True,
)

_WINDOW = 16384  # samples: the largest window is 197 x 72
_POSITIONS = 4 * MAX_DOMAIN_SIDE + LANES  # of domains in one of its rows

POOL = np.dtype(
    [
        ("source", np.int16, (48, 136)),  # the surroundings: at most 44 x 115, and some lanes more
        ("resampled_across", np.int16, _WINDOW),
        ("windows", np.int16, (2, _WINDOW)),  # [transposed]: the surroundings at 16/9 samples a pixel
        ("pairs", np.int32, _WINDOW),  # of one window: see `ranking._pack_window`
        ("own_pairs", np.int32, 2 * MAX_DOMAIN_SIDE),  # of the section's border
        ("pair_offsets", np.int32, 2 * MAX_DOMAIN_SIDE),  # from a position to the pairs that match those
        # Of the borders of one row of domains:
        ("sums", np.int32, _POSITIONS),
        ("squares", np.int32, _POSITIONS),
        ("products", np.int32, _POSITIONS),  # with the section's border
        ("keys", np.int64, _POSITIONS),  # see `ranking._key`
        ("ranked", np.int64, RANKS),  # the least keys of all rows
    ],
    align=True,
)

TABLES = np.dtype(
    [
        ("patch_weights", np.int32, (LOG_SIZES, PREDICTORS, 4, FEATURE_SLOTS)),  # from features to q
        ("term_patches", np.int64, (LOG_SIZES, VARIANTS, PATCH_TERMS, 4)),  # from terms to q
        ("edge_taps", np.int32, (LOG_SIZES, SLOPES, TAPS, MAX_DOMAIN_SIDE)),
        ("direction_forms", np.int64, (DIRECTIONS, 3)),
        ("bases", np.int32, (2, LOG_SIZES, MAX_FREQUENCIES, ROOT)),  # [uses_dst, log size, frequency, sample]
        ("scan", np.int16, (LOG_SIZES, MAX_TERMS, 2)),  # a term's frequencies across and down
        ("template", np.int16, (LOG_SIZES, MAX_TERMS, len(TEMPLATE))),  # the numbers of those terms
        ("zones", np.int16, (LOG_SIZES, MAX_TERMS)),  # groups of frequencies that share a context
    ],
    align=True,
)

SLOTS = np.dtype(  # of `context_model.code_tree`
    [
        ("candidate", np.int32, (1 << CANDIDATE_BITS, 1 << CANDIDATE_BITS, 2)),  # by the number of candidates
        ("dy", np.int32, (1 << DY_BITS, 2)),
        ("dx_width", np.int32, (2, 1 << DX_WIDTH_BITS, 2)),  # by whether dy >= 0
        ("dx_sign", np.int32, (2, 2, 2)),  # likewise
        ("step_offset", np.int32, (1 << STEP_OFFSET_BITS, 2)),
    ],
    align=True,
)

_PLANE = MAX_TILE, MAX_TILE + 32  # the slack keeps columns out of one cache set
_PLANE_CELLS = MAX_TILE // 2, MAX_TILE // 2

STATE = np.dtype(
    [
        ("model", MODEL),
        # The plane:
        ("width", np.int64),
        ("height", np.int64),
        ("plane_step", np.int64),
        ("version", np.int64),
        ("is_hybrid", np.int64),
        ("is_chroma", np.int64),
        ("guide_count", np.int64),
        ("has_repeats", np.int64),
        ("has_step_offsets", np.int64),
        ("has_dependent_quantisation", np.int64),
        ("slots", SLOTS),
        ("bits", np.float64, len(PURPOSES)),
        ("listed_sections", np.int64),  # by `roots.read_row`
        ("listed_terms", np.int64),
        # The current root:
        ("step_offset", np.int64),
        ("step", np.int64),
        ("energy_gain", np.int64),  # turns a sum of squares into units of the step
        ("plan", SECTION, CELLS),  # its sections, each at its first cell in Z order
        ("plan_terms", np.int32, PATCH_TERMS * CELLS),  # and their terms, from PATCH_TERMS times that cell
        # The current section:
        ("section", SECTION),
        ("border", BORDER),
        ("domain_border", BORDER),
        ("candidate_count", np.int64),
        ("candidate_offsets", np.int32, (1 << CANDIDATE_BITS, 2)),  # see `repeats`
        ("mismatch", np.int32, FEATURE_SLOTS),  # the border's features less s times the domain's
        ("terms", np.int32, MAX_TERMS),  # in scan order
        ("block", np.int32, ROOT * ROOT),  # its samples, row after row
        ("detail", np.int32, ROOT * ROOT),  # what `hybrid`'s terms add to them
        ("transformed_across", np.int64, (MAX_FREQUENCIES, ROOT)),  # the first half of working that out
        ("edge_rows", np.int32, (MAX_DOMAIN_SIDE + 2, MAX_DOMAIN_SIDE + 8)),  # see `edges`
        ("blended_row", np.int32, MAX_DOMAIN_SIDE + 8),  # between two of those
        ("pool", POOL),
        ("tables", TABLES),
        # By cell:
        ("mode_info", np.uint8, _PLANE_CELLS),
        ("directions", np.uint8, _PLANE_CELLS),
        ("guide_mode_info", np.uint8, (GUIDES, *_PLANE_CELLS)),
        ("offsets", np.int16, (*_PLANE_CELLS, 2)),  # see `repeats`
        # By sample:
        ("picture", np.int16, _PLANE),
        ("guides", np.int16, (GUIDES, *_PLANE)),
    ],
    align=True,
)
