"""The numbers of the context model's decisions. An Exp-Golomb number takes two for each bit of its width."""

RANK_WIDTH = 4
DELTA_WIDTH = 5  # of an edge's direction less the predicted one
COUNT_WIDTH = 10
EXCESS_WIDTH = 6
UNARY_SIZES = 3  # a term's size is unary up to this, and the excess is a number

SPLIT = 0
HAS_DOMAIN = 1
IS_EDGE = 2
DELTA_SIGN = 3
USES_DST = 4
HAS_TERMS = 5
EXCEEDS = 6  # and on: the size of a term is over 0, over 1, over 2
RANK = EXCEEDS + UNARY_SIZES  # large factor offsets use these too
DELTA = RANK + 2 * RANK_WIDTH
COUNT = DELTA + 2 * DELTA_WIDTH
EXCESS = COUNT + 2 * COUNT_WIDTH
IS_REPEAT = EXCESS + 2 * EXCESS_WIDTH
IS_GUIDED = IS_REPEAT + 1
SECOND_GUIDE = IS_GUIDED + 1
FACTOR_OFFSET = SECOND_GUIDE + 1  # and the next: its size is over 0, over 1
