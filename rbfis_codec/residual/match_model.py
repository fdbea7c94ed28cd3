"""The match model, for text, drawings, masks and indices: a level is most likely one that was seen before.

Three hash tables recall the level that followed the same surroundings: ten neighbours, four, or none, each
with the earlier channels at this pixel. Those levels and the neighbours' are the candidates, and each in turn
is accepted or rejected by one flag.
"""

import numpy as np

from rbfis_codec.coder.adaptive import code_flag, reset_slots
from rbfis_codec.kernels import Record, kernel
from rbfis_codec.residual.model import NEIGHBOURS, NORTH, NORTH_WEST, WEST, neighbour

NO_MATCH = -1
_INDEX_BITS = 8
INDICES = 1 << _INDEX_BITS  # levels that `code_index` can tell apart

_ORDERS = (len(NEIGHBOURS), 4, 0)  # the neighbours that each table's hash takes in
_TABLES = len(_ORDERS)
_CANDIDATES = _TABLES + len(NEIGHBOURS)

# A hash is the number of an entry, and under it a check that tells most collisions.
_ENTRY_BITS = 16
_CHECK_BITS = 15
_CHECK_MASK = (1 << _CHECK_BITS) - 1
_HASH_MASK = (1 << (_ENTRY_BITS + _CHECK_BITS)) - 1
_HASH_MULTIPLIER = 0x2F0B4C47  # odd, with bits all over, and small enough that no product overflows

_MAX_CONFIDENCE = 7  # of an entry. At 0 it is empty.
_ENTRY = np.dtype([("level", np.uint32), ("check", np.uint16), ("confidence", np.uint16)])

# The contexts of a candidate's flag:
_REJECTION_CONTEXTS = 3  # none so far, one, or more
_CONFIDENCE_CONTEXT = np.array([0, 0, 1, 2, 2, 2, 2, 3])  # by confidence
_CONFIDENCE_CONTEXTS = 4
_EDGE_CONTEXTS = 4  # whether the north-west neighbour equals the west one, and the north one
_LEADING = _TABLES + 2  # which of these first candidates have the same level
_MOST_OTHERS = 3  # and how many of the others do

_FLAG_CONTEXTS = _REJECTION_CONTEXTS, _CONFIDENCE_CONTEXTS, _EDGE_CONTEXTS, 1 << _LEADING, _MOST_OTHERS + 1

MATCH_MODEL = np.dtype(
    [
        ("candidates", np.int64, _CANDIDATES),
        ("confidence_contexts", np.int64, _CANDIDATES),  # those of the neighbours stay 0
        ("hashes", np.int64, _TABLES),
        ("slots", np.int32, (*_FLAG_CONTEXTS, 2)),
        ("index_slots", np.int32, (INDICES, 2)),
        ("tables", _ENTRY, (_TABLES, 1 << _ENTRY_BITS)),
    ],
    align=True,
)


@kernel
def reset_match_slots(matches: Record) -> None:
    reset_slots(matches.slots)
    reset_slots(matches.index_slots)


@kernel
def clear_tables(matches: Record) -> None:
    for table in range(_TABLES):
        for number in range(1 << _ENTRY_BITS):
            entry = matches.tables[table, number]
            entry.level = entry.check = entry.confidence = 0


@kernel
def code_match(coder: Record, matches: Record, levels: np.ndarray, x: int, key: int, level: int) -> int:
    """Say which candidate `level` is, if any. `key` stands for the earlier channels at this pixel."""
    _gather_candidates(matches, levels, x, key)
    corner = neighbour(levels, x, NORTH_WEST)
    edges = 2 * (corner == neighbour(levels, x, WEST)) + (corner == neighbour(levels, x, NORTH))
    rejections = 0
    for number in range(_CANDIDATES):
        candidate = matches.candidates[number]
        if candidate == NO_MATCH:
            continue
        leading, others = _take_equal_candidates(matches, number)
        confidence = matches.confidence_contexts[number]
        slots = matches.slots[rejections, np.uintp(confidence), np.uintp(edges), leading]
        if code_flag(coder, slots, others, 1 if level == candidate else 0):
            return candidate
        rejections = min(rejections + 1, _REJECTION_CONTEXTS - 1)
    return NO_MATCH


@kernel
def code_index(coder: Record, matches: Record, top: int, level: int) -> int:
    """Code a level bit by bit down a binary tree, for a palette whose order says nothing of its colours."""
    node = 1
    for place in range(_INDEX_BITS - 1, -1, -1):
        bit = 0
        if top >> place:
            bit = code_flag(coder, matches.index_slots, node, (level >> place) & 1)
        node = 2 * node + bit
    return min(node - INDICES, top)


@kernel
def update_tables(matches: Record, level: int) -> None:
    """Tell the tables what followed. An entry gives way only when its confidence is used up."""
    for table in range(_TABLES):
        hashed = matches.hashes[table]
        entry = matches.tables[table, np.uintp(hashed >> _CHECK_BITS)]
        check = hashed & _CHECK_MASK
        confidence = np.int64(entry.confidence) if entry.check == check else 0
        if confidence and entry.level == level:
            entry.confidence = min(confidence + 1, _MAX_CONFIDENCE)
        elif confidence > 1:
            entry.confidence = confidence >> 1
        else:
            entry.level = level
            entry.check = check
            entry.confidence = 1


@kernel
def _gather_candidates(matches: Record, levels: np.ndarray, x: int, key: int) -> None:
    hashed = extend_hash(0, key)
    order = 0
    for table in range(_TABLES - 1, -1, -1):  # each hash goes on from that of the order below
        for n in range(order, _ORDERS[table]):
            hashed = extend_hash(hashed, neighbour(levels, x, n))
        order = _ORDERS[table]
        matches.hashes[table] = hashed
        entry = matches.tables[table, np.uintp(hashed >> _CHECK_BITS)]
        is_hit = entry.confidence > 0 and entry.check == (hashed & _CHECK_MASK)
        matches.candidates[table] = np.int64(entry.level) if is_hit else NO_MATCH
        matches.confidence_contexts[table] = _CONFIDENCE_CONTEXT[entry.confidence]
    for n in range(len(NEIGHBOURS)):
        matches.candidates[_TABLES + n] = neighbour(levels, x, n)


@kernel
def _take_equal_candidates(matches: Record, first: int) -> tuple[int, int]:
    """Strike out all that have the level of `first`. Returns a bit for each leading one, and a count."""
    level = matches.candidates[first]
    equal_bits = 0
    others = 0
    for number in range(first, _CANDIDATES):
        if matches.candidates[number] == level:
            matches.candidates[number] = NO_MATCH
            equal_bits |= 1 << number
            others += number >= _LEADING
    leading_mask = (1 << _LEADING) - 1
    return equal_bits & leading_mask, min(others, _MOST_OTHERS)


@kernel
def extend_hash(hashed: int, value: int) -> int:
    """Take a number under 2^33 into a hash."""
    product = (hashed + value + 1) * _HASH_MULTIPLIER
    return (product ^ (product >> 29)) & _HASH_MASK
