"""The context model of the maps: logistic regression that goes on learning, plus a fixed hidden layer.

A *decision* is a kind of bit, such as "is this node split?". A *context* is a fact about what has been
decoded, and numbers a row of the weight table. The log-odds of a bit are the sum of its decision's weights
in SHARED_CONTEXTS rows that hold for a run of decisions, and in three rows of its own.

The hidden layer is a small neural network that mixes the contexts: their embeddings are summed and
rectified, and each decision weighs the result. It also sees *hidden contexts*, which have no weights.

The model can estimate bits instead of coding them, so a search is charged by the very syntax that will write
its choice.
"""

import numpy as np

from rbfis_codec.coder.adaptive import code_flag, slot_probability
from rbfis_codec.coder.range_coder import CERTAIN, CODER, code_bit, code_raw_bits, read_bit
from rbfis_codec.kernels import Record, kernel
from rbfis_codec.kernels.lanes import (
    LANES,
    load,
    pair_products,
    pair_sums,
    rectified_pairs,
    spread,
    store,
    total,
)

DECISIONS = 64
CONTEXTS = 576
SHARED_CONTEXTS = 7
SHARED_HIDDEN_CONTEXTS = 11
HIDDEN_UNITS = 32
EMBEDDINGS = 1280  # one for each context, then for each decision, then for each hidden context
EMBEDDING_BITS = 8  # fractional bits of an embedding and of an output's weight
WEIGHT_BITS = 16  # fractional bits of a weight, which is a base-2 logarithm

_HALF_THE_DECISIONS = DECISIONS // 2
_HIDDEN_PAIRS = HIDDEN_UNITS // 2  # the hidden layer's numbers are int16, two to a word
_ODDS_BITS = 5  # fractional bits of the log-odds that index the tables below
_ODDS_LIMIT = 11 << _ODDS_BITS
_LEARNING_SHIFT = 6

_log_odds = np.arange(-_ODDS_LIMIT, _ODDS_LIMIT + 1) / (1 << _ODDS_BITS)
PROBABILITIES = np.rint(CERTAIN / (1 + np.exp2(-_log_odds))).astype(np.int16)
_BITS_BY_ODDS = -np.log2(PROBABILITIES / CERTAIN)

_SLOT_SHIFT = 4  # low bits of a slot's probability that the estimate ignores
_slot_probabilities = np.arange(CERTAIN >> _SLOT_SHIFT).clip(1) / (CERTAIN >> _SLOT_SHIFT)
_BITS_BY_PROBABILITY = (
    np.rint(-128 * np.log2(_slot_probabilities)) / 128
)  # rounded, to load quickly in a browser

MODEL = np.dtype(
    [
        ("weights", np.int32, (CONTEXTS, DECISIONS)),  # first, so that rows start on cache lines
        ("shared_odds", np.int32, DECISIONS),
        ("embeddings", np.int32, (EMBEDDINGS, _HIDDEN_PAIRS)),
        ("outputs", np.int32, (DECISIONS, _HIDDEN_PAIRS)),
        ("shared_embedding", np.int32, _HIDDEN_PAIRS),
        ("shared_contexts", np.int64, SHARED_CONTEXTS + SHARED_HIDDEN_CONTEXTS),
        ("summed_decisions", np.int64),  # how many of `shared_odds` are up to date
        ("stage_context", np.int64),  # a hidden context that may change within a run
        ("symbol_context", np.int64),  # one more for the bits of a single number, or 0 for none
        ("has_hidden_layer", np.int64),
        ("estimating", np.int64),  # if set, nothing is coded and nothing is learnt
        ("bits", np.float64),  # coded or estimated, since the caller last cleared this
        ("coder", CODER),
    ],
    align=True,
)

Contexts = tuple[int, int, int]


@kernel
def share_contexts(model: Record) -> None:
    """Sum what `model.shared_contexts` contribute, for all decisions until the next call."""
    contexts = model.shared_contexts
    _sum_shared_odds(model, 0)
    if model.has_hidden_layer:
        for pair in range(0, _HIDDEN_PAIRS, LANES):
            sums = spread(0)
            for number in range(SHARED_CONTEXTS + SHARED_HIDDEN_CONTEXTS):
                sums = pair_sums(sums, load(model.embeddings[np.uintp(contexts[number])], pair))
            store(model.shared_embedding, pair, sums)


@kernel
def _sum_shared_odds(model: Record, first: int) -> None:
    """For half of the decisions, from `first` on.

    Most runs have none in the second half, so that waits until one comes. No weight of it has learnt by then.
    """
    contexts = model.shared_contexts
    for decision in range(0, _HALF_THE_DECISIONS, LANES):
        odds = spread(0)
        for number in range(SHARED_CONTEXTS):
            odds += load(model.weights[np.uintp(contexts[number])], first + decision)
        store(model.shared_odds, first + decision, odds)
    model.summed_decisions = first + _HALF_THE_DECISIONS


@kernel
def code_decision(model: Record, decision: int, contexts: Contexts, bit: int) -> int:
    """Code or estimate one bit, and return it."""
    if decision >= model.summed_decisions:
        _sum_shared_odds(model, _HALF_THE_DECISIONS)
    column = np.uintp(decision)
    odds = model.shared_odds[column]
    for context in contexts:
        odds += model.weights[np.uintp(context), column]
    if model.has_hidden_layer:
        odds += _hidden_odds(model, decision, contexts)
    odds >>= WEIGHT_BITS - _ODDS_BITS
    odds = min(max(odds, -_ODDS_LIMIT), _ODDS_LIMIT)
    if not model.estimating:
        probability = PROBABILITIES[np.uintp(_ODDS_LIMIT + odds)]
        coder = model.coder
        bit = read_bit(coder, probability) if coder.reading else code_bit(coder, probability, bit)
        _learn(model, decision, contexts, bit * CERTAIN - probability)
    odds_of_bit = odds if bit else -odds
    model.bits += _BITS_BY_ODDS[np.uintp(_ODDS_LIMIT + odds_of_bit)]
    return bit


@kernel
def code_raw(model: Record, width: int, value: int) -> int:
    """Code or estimate the low `width` bits of `value` without a model, highest first."""
    model.bits += width
    if model.estimating:
        return value & ((1 << width) - 1)
    return code_raw_bits(model.coder, width, value)


@kernel
def code_number(model: Record, first: int, max_width: int, contexts: Contexts, value: int) -> int:
    """Exp-Golomb for 0 <= value < 2^(max_width + 1) - 1, on 2 * max_width decisions from `first` up.

    The width is unary, on decisions first + 0, 2, 4, ... The bit after the leading one is modelled on those
    between. The other bits are raw.
    """
    shifted = value + 1
    width = 0
    while width < max_width:
        is_wider = 1 if shifted >> (width + 1) else 0
        if not code_decision(model, first + 2 * width, contexts, is_wider):
            break
        width += 1
    if width == 0:
        return 0
    second_bit = code_decision(model, first + 2 * width - 1, contexts, (shifted >> (width - 1)) & 1)
    low_bits = code_raw(model, width - 1, shifted)
    return ((2 + second_bit) << (width - 1)) + low_bits - 1


@kernel
def code_tree(model: Record, slots: np.ndarray, width: int, value: int) -> int:
    """Code or estimate `width` bits, highest first. The bits so far pick one of `slots[2^width, 2]`."""
    node = 1
    for position in range(width - 1, -1, -1):
        bit = (value >> position) & 1
        probability = slot_probability(slots, node)
        if not model.estimating:
            bit = code_flag(model.coder, slots, node, bit)
        probability_of_bit = probability if bit else CERTAIN - probability
        model.bits += _BITS_BY_PROBABILITY[probability_of_bit >> _SLOT_SHIFT]
        node = 2 * node + bit
    return node - (1 << width)


@kernel
def _hidden_odds(model: Record, decision: int, contexts: Contexts) -> int:
    odds = spread(0)
    for pair in range(0, _HIDDEN_PAIRS, LANES):
        sums = load(model.shared_embedding, pair)
        for context in (contexts[0], contexts[1], contexts[2], model.stage_context, CONTEXTS + decision):
            sums = pair_sums(sums, load(model.embeddings[np.uintp(context)], pair))
        if model.symbol_context:
            sums = pair_sums(sums, load(model.embeddings[np.uintp(model.symbol_context)], pair))
        odds += pair_products(rectified_pairs(sums), load(model.outputs[np.uintp(decision)], pair))
    return total(odds)


@kernel
def _learn(model: Record, decision: int, contexts: Contexts, error: int) -> None:
    """One step of gradient descent on the weights that gave the bit its probability."""
    change = (error + (1 << (_LEARNING_SHIFT - 1))) >> _LEARNING_SHIFT
    for context in contexts:
        model.weights[np.uintp(context), np.uintp(decision)] += change
    for number in range(SHARED_CONTEXTS):
        model.weights[np.uintp(model.shared_contexts[number]), np.uintp(decision)] += change
