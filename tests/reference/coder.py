"""docs/format/coder.md: bits, flags and integers from a stream."""

from dataclasses import dataclass

from .common import clamp, require


@dataclass
class Slot:
    p: int = 2**22
    seen: int = 0


def number_slots():
    return [Slot() for _ in range(68)]


class Coder:
    def __init__(self, stream):
        require(len(stream) <= 2**23, "a stream is too long")
        self.bytes = iter(stream)
        self.range = 2**32
        self.value = int.from_bytes(bytes(next(self.bytes, 0) for _ in range(4)), "big")

    def bit(self, probability):
        ones = (self.range >> 15) * probability
        if self.value < ones:
            bit = 1
            self.range = ones
        else:
            bit = 0
            self.range -= ones
            self.value -= ones
        while self.range < 2**24:
            self.range <<= 8
            self.value = (self.value << 8) + next(self.bytes, 0)
        return bit

    def raw(self, n):
        number = 0
        for _ in range(n):
            number = 2 * number + self.bit(16384)
        return number

    def flag(self, slot):
        bit = self.bit(clamp(slot.p >> 8, 16, 32752))
        if bit:
            slot.p += (2**23 - slot.p) // (slot.seen + 2)
        else:
            slot.p -= slot.p // (slot.seen + 2)
        slot.seen = min(slot.seen + 1, 126)
        return bit

    def unsigned(self, slots):
        width = 0
        while width < 33 and self.flag(slots[width]):
            width += 1
        if width == 0:
            return 0
        first = self.flag(slots[32 + width])
        return ((2 + first) << (width - 1)) + self.raw(width - 1) - 1

    def signed(self, slots):
        size = self.unsigned(slots)
        return -size if size != 0 and self.flag(slots[67]) else size

    def signed_within(self, slots, low, high):
        """A signed integer that makes the payload invalid unless it is from low to high."""
        number = self.signed(slots)
        require(low <= number <= high, "a number in a payload is out of range")
        return number
