"""The container's elementary fields, and a cursor that never reads past the end."""

from typing import Any

from bitstring import Bits

from rbfis_codec.container.spans import Span
from rbfis_codec.errors import RbfisError

_LONGEST_VARINT = 8  # bytes
_VARINT_LIMIT = 1 << (7 * _LONGEST_VARINT)


def damaged(cause: str) -> RbfisError:
    return RbfisError(f"damaged file: {cause}")


def varint(value: int) -> bytes:
    """Seven bits to a byte, lowest first; the top bit says that another byte follows."""
    coded = bytearray()
    while value > 127:
        coded.append((value & 127) | 128)
        value >>= 7
    return bytes([*coded, value])


def chunk_size(length: int) -> int:
    """Of a chunk with a body of this length: its tag, that length and the body."""
    return 1 + len(varint(length)) + length


class Cursor:
    """Reads fields from the front of some bytes."""

    def __init__(self, data: bytes | memoryview | Span) -> None:
        self.rest: Any = data if isinstance(data, Span) else memoryview(data)

    def take(self, count: int) -> bytes:
        return bytes(self.skip(count))

    def skip(self, count: int) -> memoryview | Span:
        """Like `take`, but it neither reads nor copies."""
        if count > len(self.rest):
            raise damaged("a field runs past the end")
        skipped: memoryview | Span = self.rest[:count]
        self.rest = self.rest[count:]
        return skipped

    def chunk(self) -> tuple[bytes, memoryview | Span]:
        """Its tag and its body."""
        tag = self.take(1)
        return tag, self.skip(self.varint("a chunk's length"))

    def unpack(self, layout: str, count: int) -> list[Any]:
        """The values of a bitstring `layout` that fills `count` bytes."""
        return Bits.from_bytes(self.take(count)).unpack(layout)

    def varint(self, name: str, least: int = 0, most: int = _VARINT_LIMIT) -> int:
        value = 0
        for place in range(_LONGEST_VARINT):
            (byte,) = self.take(1)
            value |= (byte & 127) << (7 * place)
            if byte < 128:
                if least <= value <= most:
                    return value
                break
        raise damaged(f"{name} is out of range")
