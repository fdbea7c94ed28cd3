"""The numbers of the `.rfi` format that the container and the coders must agree on."""

VERSION = 2  # that is written; every earlier one is read too
METHODS = ("fractal", "hybrid", "paper")  # in the order of their numbers in a header
MAX_TILE = 1024  # pixels a side
ROOT_LOG_SIZE = 6
ROOT = 1 << ROOT_LOG_SIZE  # the side of the largest section, of which tiles hold a whole number

LOWEST, HIGHEST = -8192, 8191  # working samples, which is what planes hold; one 8-bit level is 64 of them
SPAN = 255 * 64  # working samples from a layer's lowest sample to its highest

SOURCES = 3  # earlier channels that one is predicted from

STEP_BITS = 4  # fractional bits of a step
MIN_STEP, MAX_STEP = 2 << STEP_BITS, (1 << 22) - 1

# Adaptive quantisation: a root's step is its plane's times 2^(offset / STEP_OFFSETS_PER_OCTAVE).
STEP_OFFSETS_PER_OCTAVE = 3
STEP_OFFSET_BITS = 4
STEP_OFFSETS = 1 << STEP_OFFSET_BITS  # they run from -STEP_OFFSETS / 2 up to STEP_OFFSETS / 2

STRENGTH_BITS = 4  # fractional bits of the post-filter's strength

BIN_BITS = 8  # fractional bits of a residual's bin
MAX_GRID = 1 << 30  # levels of a float32 layer
