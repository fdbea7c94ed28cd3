"""The numbering of the context model's contexts, and those that a node's surroundings select."""

import numpy as np

from rbfis_codec.coder.arithmetic import bit_length, quotient
from rbfis_codec.coder.context_model import CONTEXTS, DECISIONS, SHARED_CONTEXTS, share_contexts
from rbfis_codec.constants import LOWEST, STEP_BITS
from rbfis_codec.kernels import Record, kernel
from rbfis_codec.methods.fractal import kinds
from rbfis_codec.methods.fractal.adaptive_quantisation import ENERGY_GAIN_BITS
from rbfis_codec.methods.fractal.border import gather_border, measure_gradients, summarise
from rbfis_codec.methods.fractal.layout import ABOVE, DIRECTIONS, GUIDES, XX, XY, YY
from rbfis_codec.methods.fractal.neighbours import (
    cell_above,
    cell_in_the_middle,
    cell_to_the_left,
    energy_of,
    kind_of,
    log_size_of,
)
from rbfis_codec.methods.fractal.repeats import gather_candidates

ZONES = 20

# Where each group of contexts starts. A group is a table by the things that its comment names.
# A node selects one context from each of these seven:
_ROUGHNESS = 0  # log size, the border's gradients
_NEIGHBOUR_SIZES = _ROUGHNESS + 6 * 12  # of the sections above and to the left
_NEIGHBOUR_KINDS = _NEIGHBOUR_SIZES + 5 * 5
_NEIGHBOUR_ENERGY = _NEIGHBOUR_KINDS + 3 * 3  # log size, their energies
_COHERENCE = _NEIGHBOUR_ENERGY + 6 * 8  # the border's contrast, how much it runs one way
_LUMA = _COHERENCE + 6 * 8  # one for luma itself, then luma's size and energy
_QUADRANT = _LUMA + 1 + 6 * 4  # log size, which quarter of its parent the node is
# And `syntax` selects three of these for each decision:
MAP_CONTEXTS = _QUADRANT + 6 * 4  # class of map, log size
ZONE_CONTEXTS = MAP_CONTEXTS + 4 * 6  # class of map, a term's zone
TEMPLATE_CONTEXTS = ZONE_CONTEXTS + 4 * ZONES  # transform, the sizes of the terms in the template
COUNT_CONTEXTS = TEMPLATE_CONTEXTS + 2 * 16  # log size, number of terms
DOMAIN_CONTEXTS = COUNT_CONTEXTS + 6 * 12  # rank, or the predicted direction
SPARE_CONTEXTS = DOMAIN_CONTEXTS + 33  # for decisions with fewer than three contexts of their own
GUIDE_CONTEXTS = SPARE_CONTEXTS + 3
REPEAT_CONTEXT = GUIDE_CONTEXTS + GUIDES
FACTOR_OFFSET_CONTEXT = REPEAT_CONTEXT + 1
ODD_TEMPLATE_CONTEXTS = FACTOR_OFFSET_CONTEXT + 1  # TEMPLATE_CONTEXTS again, for each odd quantiser's state
USED_CONTEXTS = ODD_TEMPLATE_CONTEXTS + 2 * 2 * 16

# The hidden contexts. A node selects eleven from these:
_PLANE = CONTEXTS + DECISIONS  # whether there are repeats, the number of guides, the step
_GRADIENTS = _PLANE + 2 * 3 * 8  # four: above and to the left, along and across
_MODES = _GRADIENTS + 4 * 12  # four: the sections above, to the left, above right, and in the second guide
_MODE_CLASSES = 1 + 5 * 8  # one for no section, then relative size, energy
_ALL_KINDS = _MODES + 4 * _MODE_CLASSES  # of the sections above and to the left
_TILT = _ALL_KINDS + 4 * 4  # the border's brightness, which diagonal it favours
# And `syntax` selects the model's stage context and symbol context from these:
DOMAIN_STAGES = _TILT + 4 * 9
DIRECTION_STAGES = DOMAIN_STAGES + 8 + 3 * DIRECTIONS // 4  # the directions above and to the left
TERM_SYMBOLS = DIRECTION_STAGES + 10 * 10  # the sizes of the template's terms: far, across, down
USED_EMBEDDINGS = TERM_SYMBOLS + 8 * 4 * 4


@kernel
def enter_node(state: Record, x: int, y: int, log_size: int) -> None:
    """Make a node of the quadtree the current one: read its border, and select its shared contexts."""
    section = state.section
    section.x, section.y = x, y
    section.log_size = log_size
    section.step = state.step
    gather_border(state, state.picture, state.border, log_size)
    summarise(state.border, log_size)
    measure_gradients(state.border, log_size)

    # Off the plane, a neighbour counts as a plain section of this size with no terms.
    above = cell_above(state.mode_info, section, log_size)
    left = cell_to_the_left(state.mode_info, section, log_size)
    _select_contexts(state, above, left)
    if state.model.has_hidden_layer:
        _select_hidden_contexts(state, above, left)
    if state.has_repeats:
        gather_candidates(state)
    share_contexts(state.model)


@kernel
def _select_contexts(state: Record, above: int, left: int) -> None:
    """`above` and `left` are the neighbours' mode info."""
    section = state.section
    log_size = section.log_size
    energy = min(energy_of(above) + energy_of(left), 7)
    quadrant = 2 * ((section.y >> log_size) & 1) + ((section.x >> log_size) & 1)

    contexts = state.model.shared_contexts
    contexts[0] = _ROUGHNESS + 12 * (log_size - 1) + _roughness(state)
    contexts[1] = (
        _NEIGHBOUR_SIZES + 5 * _relative_size(above, log_size, 2) + _relative_size(left, log_size, 2)
    )
    contexts[2] = _NEIGHBOUR_KINDS + 3 * _kind_class(above) + _kind_class(left)
    contexts[3] = _NEIGHBOUR_ENERGY + 8 * (log_size - 1) + energy
    contexts[4] = _COHERENCE + 8 * _contrast(state) + _coherence(state.border.tensor)
    contexts[5] = _LUMA + _luma_class(state)
    contexts[6] = _QUADRANT + 4 * (log_size - 1) + quadrant


@kernel
def _roughness(state: Record) -> int:
    """From 0 to 11: the logarithm of the border's squared gradients, in steps."""
    tensor = state.border.tensor
    in_steps = quotient((tensor[XX] + tensor[YY]) << (2 * STEP_BITS + 4), state.step * state.step)
    return bit_length(in_steps >> 1)


@kernel
def _contrast(state: Record) -> int:
    """From 0 to 5: the logarithm of the border's mu times the side, in steps."""
    in_steps = quotient(state.border.mu << (STEP_BITS + 3 + state.section.log_size), state.step)
    return min(bit_length(in_steps >> 2), 5)


@kernel
def _coherence(tensor: np.ndarray) -> int:
    """From 0 to 7: the difference of the tensor's eigenvalues over their sum."""
    along_axes = abs(tensor[XX] - tensor[YY])
    along_diagonals = 2 * abs(tensor[XY])
    # Close to 16 times the hypotenuse of the two.
    difference = 16 * max(along_axes, along_diagonals) + 6 * min(along_axes, along_diagonals)
    return min(quotient(difference, tensor[XX] + tensor[YY] + 1) >> 1, 7)


@kernel
def _luma_class(state: Record) -> int:
    if not state.is_chroma:
        return 0
    luma = cell_in_the_middle(state.guide_mode_info[0], state.section)
    return 1 + 4 * _relative_size(luma, state.section.log_size, 3) + min(energy_of(luma), 3)


@kernel
def _select_hidden_contexts(state: Record, above: int, left: int) -> None:
    section, border = state.section, state.border
    contexts = state.model.shared_contexts[SHARED_CONTEXTS:]
    step_class = min(bit_length(state.step >> (STEP_BITS + 7)), 7)
    contexts[0] = _PLANE + 8 * (3 * state.has_repeats + state.guide_count) + step_class

    for part in range(4):
        energy = min(border.gradient_energies[part >> 1, part & 1], state.step * state.step)
        in_steps = (energy * state.energy_gain) >> ENERGY_GAIN_BITS
        contexts[1 + part] = _GRADIENTS + 12 * part + bit_length(in_steps)

    above_right = in_second_guide = 0
    side = 1 << section.log_size
    if section.y > 0 and border.reach[ABOVE] > side:
        above_right = state.mode_info[np.uintp((section.y >> 1) - 1), np.uintp((section.x + side) >> 1)]
    if state.guide_count == GUIDES:
        in_second_guide = cell_in_the_middle(state.guide_mode_info[1], section)
    for part, mode_info in enumerate((above, left, above_right, in_second_guide)):
        contexts[5 + part] = _MODES + _MODE_CLASSES * part + _mode_class(mode_info, section.log_size)

    contexts[9] = _ALL_KINDS + 4 * kind_of(above) + kind_of(left)

    trace = border.tensor[XX] + border.tensor[YY] + 1
    tilt = quotient(9 * (trace + 2 * border.tensor[XY]), 2 * trace)
    brightness = (border.mean - LOWEST) >> 12  # from 0 to 3
    contexts[10] = _TILT + 9 * brightness + tilt


@kernel
def _mode_class(mode_info: int, log_size: int) -> int:
    """A mode info of 0 stands for no section."""
    if mode_info == 0:
        return 0
    return 1 + 8 * _relative_size(mode_info, log_size, 2) + energy_of(mode_info)


@kernel
def _kind_class(mode_info: int) -> int:
    return kinds.CONTEXT_CLASS[np.uintp(kind_of(mode_info))]


@kernel
def _relative_size(mode_info: int, log_size: int, most_smaller: int) -> int:
    """A neighbour's log size less this one, held between -most_smaller and 2, and counted from 0."""
    difference = log_size_of(mode_info) - log_size
    return min(max(difference, -most_smaller), 2) + most_smaller
