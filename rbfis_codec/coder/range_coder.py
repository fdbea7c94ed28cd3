"""A binary range coder that writes and reads through one function.

`code_bit` takes the bit to write and returns the bit written or read, so a syntax is spelled once
and serves the encoder and the decoder.
"""

import numpy as np

from rbfis_codec.errors import RbfisError
from rbfis_codec.kernels import Array, Record, entry, kernel, new_record

PROBABILITY_BITS = 15
CERTAIN = 1 << PROBABILITY_BITS
EVEN = CERTAIN // 2
CAPACITY = 8 << 20  # bytes in one stream: 64 bits a sample of the largest tile

_FULL_RANGE = 1 << 32
_LEAST_RANGE = 1 << 24

CODER = np.dtype(
    [
        ("reading", np.int64),
        ("low", np.int64),  # writing: the interval's start; reading: the stream's distance from it
        ("range", np.int64),  # stays in [2^24, 2^32]
        ("position", np.int64),
        ("end", np.int64),  # of the payload when reading, else of the stream
        ("stream", np.uint8, CAPACITY),
    ],
    align=True,
)
PAYLOAD = Array(np.uint8, "bytes", read_only=True)


def start_writing(coder: Record | None = None) -> Record:
    """Make a fresh `CODER` record, or a new one, ready to write."""
    coder = new_record(CODER, uncleared=("stream",)) if coder is None else coder
    coder["range"] = _FULL_RANGE
    coder["end"] = CAPACITY
    return coder


def start_reading(payload: bytes) -> Record:
    """A new `CODER` record, ready to read."""
    coder = new_record(CODER, uncleared=("stream",))
    load_payload(coder, checked_payload(payload))
    return coder


def checked_payload(payload: bytes) -> np.ndarray:
    if len(payload) > CAPACITY:
        raise RbfisError("damaged file: a stream is longer than the format allows")
    return np.frombuffer(payload, np.uint8)


def finish_writing(coder: Record) -> bytes:
    """The shortest payload that reads back as the bits written."""
    _flush(coder)
    if coder["position"] > CAPACITY:
        raise RbfisError("a tile needs more bytes than the format allows")
    return bytes(coder["stream"][: coder["position"]].tobytes().rstrip(b"\0"))


@entry(CODER, PAYLOAD, decodes=True)
def load_payload(coder: Record, payload: np.ndarray) -> None:
    """Start to read a payload of at most CAPACITY bytes. Zeros follow it for ever."""
    for at in range(len(payload)):
        coder.stream[at] = payload[at]
    coder.reading = 1
    coder.end = len(payload)
    coder.position = 0
    coder.low = 0
    coder.range = 1
    while coder.range < _FULL_RANGE:
        _read_byte(coder)


@kernel
def code_bit(coder: Record, probability: int, bit: int) -> int:
    """Code one bit that is 1 with `probability` / CERTAIN, which lies strictly between 0 and 1."""
    if coder.reading:
        return read_bit(coder, probability)
    ones = _range_of_ones(coder, probability)
    if bit:
        coder.range = ones
    else:
        coder.range -= ones
        coder.low += ones
    while coder.range < _LEAST_RANGE:
        _write_byte(coder)
    return bit


@kernel
def read_bit(coder: Record, probability: int) -> int:
    """The reading half of `code_bit`, which is small enough to be copied into its callers."""
    ones = _range_of_ones(coder, probability)
    is_one = coder.low < ones
    coder.low -= 0 if is_one else ones
    coder.range = ones if is_one else coder.range - ones
    while coder.range < _LEAST_RANGE:
        _read_byte(coder)
    return 1 if is_one else 0


@kernel
def code_raw_bits(coder: Record, width: int, value: int) -> int:
    """Code the low `width` bits of `value` without a model, highest first."""
    coded = 0
    for position in range(width - 1, -1, -1):
        coded |= code_bit(coder, EVEN, (value >> position) & 1) << position
    return coded


@kernel
def _range_of_ones(coder: Record, probability: int) -> int:
    return (coder.range >> PROBABILITY_BITS) * probability


@kernel
def _read_byte(coder: Record) -> None:
    byte = coder.stream[np.uintp(coder.position)] if coder.position < coder.end else 0
    coder.low = (coder.low << 8) | byte
    coder.range <<= 8
    coder.position += 1


@kernel
def _write_byte(coder: Record) -> None:
    if coder.position < coder.end:
        coder.stream[coder.position] = (coder.low >> 24) & 255
        if coder.low >= _FULL_RANGE:
            _carry(coder)
    coder.low = (coder.low & (_LEAST_RANGE - 1)) << 8
    coder.range <<= 8
    coder.position += 1


@kernel
def _carry(coder: Record) -> None:
    """Add 1 to the bytes written before. It ends inside them, because the interval never leaves [0, 1)."""
    at = coder.position - 1
    while coder.stream[at] == 255:
        coder.stream[at] = 0
        at -= 1
    coder.stream[at] += 1


@entry(CODER)
def _flush(coder: Record) -> None:
    # The interval is at least 2^24 wide, so it holds a number whose low three bytes are zero.
    coder.low = (coder.low + _LEAST_RANGE - 1) & -_LEAST_RANGE
    _write_byte(coder)
