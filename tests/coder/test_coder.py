import numpy as np
import pytest

from rbfis_codec.coder import adaptive, range_coder
from rbfis_codec.coder.range_coder import CERTAIN, finish_writing, start_reading, start_writing
from rbfis_codec.kernels.compiler.front_end import compiled
from tests.coder.slots import new_slots

code_bit, code_signed = compiled(range_coder.code_bit), compiled(adaptive.code_signed)


@pytest.mark.parametrize("seed", range(40))
def test_bits_come_back_and_cost_their_information(seed):
    rng = np.random.default_rng(seed)
    chances = rng.choice([1, 2, 300, CERTAIN // 2, CERTAIN - 300, CERTAIN - 1], rng.integers(0, 1500))
    bits = (rng.random(len(chances)) < (0.5 if seed % 2 else chances / CERTAIN)).astype(int)
    writer = start_writing()
    for chance, bit in zip(chances, bits, strict=True):
        code_bit(writer, chance, bit)
    payload = finish_writing(writer)

    reader = start_reading(payload)
    assert [code_bit(reader, chance, 0) for chance in chances] == list(bits)
    information = -np.log2(np.where(bits, chances, CERTAIN - chances) / CERTAIN).sum()
    assert len(payload) <= information / 8 * 1.001 + 2


def test_integers_of_every_width_come_back():
    values = [
        sign * ((1 << width) + nudge) for width in range(33) for nudge in (-1, 0, 1) for sign in (1, -1)
    ]
    writer, slots = start_writing(), new_slots(adaptive.NUMBER_SLOTS)
    for value in values:
        code_signed(writer, slots, value)
    reader, slots = start_reading(finish_writing(writer)), new_slots(adaptive.NUMBER_SLOTS)
    assert [code_signed(reader, slots, 0) for _ in values] == values
