"""The header of a JPEG XL codestream (ISO/IEC 18181-1), of which imagecodecs tells nothing."""

from typing import NamedTuple

from rbfis_codec.errors import RbfisError
from rbfis_codec.metadata import ColourSpace
from rbfis_codec.metadata.colour import PRIMARIES, SRGB_GAMMA, UNIT

ALPHA, SPOT_COLOUR, BLACK, COLOUR_FILTER = 0, 2, 4, 5  # kinds of extra channel

# A number is two bits that choose one of four forms. Each form is a count of further bits, and their offset.
Forms = tuple[tuple[int, int], ...]
_SIDE = (9, 1), (13, 1), (18, 1), (30, 1)
_PREVIEW_SIDE, _PREVIEW_EIGHTHS = (
    ((6, 1), (8, 65), (10, 321), (12, 1345)),
    ((0, 16), (0, 32), (5, 1), (9, 33)),
)
_TIMING = (
    ((0, 100), (0, 1000), (10, 1), (30, 1)),
    ((0, 1), (0, 1001), (8, 1), (10, 1)),
    ((0, 0), (3, 0), (16, 0), (32, 0)),
)
_INTEGER_BITS, _FLOAT_BITS = ((0, 8), (0, 10), (0, 12), (6, 1)), ((0, 32), (0, 16), (0, 24), (6, 1))
_EXTRA_COUNT = (0, 0), (0, 1), (4, 2), (12, 1)
_ENUM = (0, 0), (0, 1), (4, 2), (6, 18)
_SHIFT = (0, 0), (0, 3), (0, 4), (3, 1)
_NAME_BYTES = (0, 0), (4, 0), (5, 16), (10, 48)
_FILTER_CHANNEL = (0, 1), (2, 0), (4, 3), (8, 19)
_COORDINATE = (19, 0), (19, 1 << 19), (20, 1 << 20), (21, 1 << 21)

_RATIOS = (1, 1), (12, 10), (4, 3), (3, 2), (16, 9), (5, 4), (2, 1)  # of width to height
_GREY, _XYB = 1, 2  # colour spaces
_D65, _CUSTOM = 1, 2  # white points, and primaries, go by the numbers of H.273
_WHITES = {_D65: (31270, 32900), 10: (33333, 33333), 11: (31400, 35100)}
_GAMMAS = {8: UNIT, 13: SRGB_GAMMA, 17: round(UNIT / 2.6)}  # the transfers that PNG's gamma stands for


class Extra(NamedTuple):
    kind: int = ALPHA
    is_premultiplied: bool = False


class Header(NamedTuple):
    width: int
    height: int
    orientation: int = 1
    is_animated: bool = False
    bits: int = 8
    extras: tuple[Extra, ...] = ()
    is_grey: bool = False
    has_profile: bool = False
    colour_space: ColourSpace | None = None
    has_unusual_colours: bool = False  # `colour_space` cannot say what they are


class _Bits:
    """Fields from the least significant bit of each byte up."""

    def __init__(self, data: bytes) -> None:
        self._data, self._at = data, 0

    def take(self, count: int) -> int:
        start, self._at = self._at, self._at + count
        if self._at > 8 * len(self._data):
            raise RbfisError("the file is cut short")
        word = int.from_bytes(self._data[start // 8 : self._at // 8 + 1], "little")
        return (word >> (start % 8)) & ((1 << count) - 1)

    def number(self, forms: Forms) -> int:
        count, offset = forms[self.take(2)]
        return self.take(count) + offset


def read_header(codestream: bytes) -> Header:
    bits = _Bits(codestream)
    bits.take(16)  # the signature
    header = Header(*_size(bits))
    if bits.take(1):  # all the rest is the default
        return header
    if bits.take(1):
        header = header._replace(orientation=bits.take(3) + 1, is_animated=_skip_presentation(bits))
    depth = _depth(bits)
    bits.take(1)  # whether 16 bits suffice for decoding
    header = header._replace(bits=depth, extras=tuple(_extra(bits) for _ in range(bits.number(_EXTRA_COUNT))))
    bits.take(1)  # whether the samples are coded as XYB
    if bits.take(1):  # sRGB
        return header
    has_profile, model = bits.take(1), bits.number(_ENUM)
    header = header._replace(is_grey=model == _GREY, has_profile=bool(has_profile))
    if has_profile or model == _XYB:
        return header
    space = _colour_space(bits, model)
    return header._replace(colour_space=space and space.or_none(), has_unusual_colours=space is None)


def _size(bits: _Bits) -> tuple[int, int]:
    is_small = bits.take(1)

    def side() -> int:
        return 8 * (bits.take(5) + 1) if is_small else bits.number(_SIDE)

    height, ratio = side(), bits.take(3)
    return height * _RATIOS[ratio - 1][0] // _RATIOS[ratio - 1][1] if ratio else side(), height


def _skip_presentation(bits: _Bits) -> bool:
    """Pass the size to show it at, the preview's size and the timing. Say whether it is an animation."""
    if bits.take(1):
        _size(bits)
    if bits.take(1):
        side = _PREVIEW_EIGHTHS if bits.take(1) else _PREVIEW_SIDE
        bits.number(side)
        if not bits.take(3):
            bits.number(side)
    if not bits.take(1):
        return False
    for forms in _TIMING:
        bits.number(forms)
    bits.take(1)
    return True


def _depth(bits: _Bits) -> int:
    is_float = bits.take(1)
    depth = bits.number(_FLOAT_BITS if is_float else _INTEGER_BITS)
    if is_float:
        bits.take(4)  # the exponent's share
    return depth


def _extra(bits: _Bits) -> Extra:
    if bits.take(1):
        return Extra()
    kind = bits.number(_ENUM)
    _depth(bits)
    bits.number(_SHIFT)
    bits.take(8 * bits.number(_NAME_BYTES))
    if kind == SPOT_COLOUR:
        bits.take(4 * 16)
    if kind == COLOUR_FILTER:
        bits.number(_FILTER_CHANNEL)
    return Extra(kind, kind == ALPHA and bool(bits.take(1)))


def _colour_space(bits: _Bits, model: int) -> ColourSpace | None:
    """None if PNG's chunks cannot state it."""

    def coordinates(count: int) -> tuple[int, ...]:
        """They are in millionths, with the sign in the lowest bit."""
        codes = [bits.number(_COORDINATE) for _ in range(count)]
        return tuple(round(-code / 20 if code & 1 else code / 20) for code in codes)

    white = bits.number(_ENUM)
    corners = coordinates(2) if white == _CUSTOM else _WHITES[white]
    primaries = 1 if model == _GREY else bits.number(_ENUM)
    corners += coordinates(6) if primaries == _CUSTOM else PRIMARIES[primaries][2:]
    gamma, transfer = (round(bits.take(24) / 100), None) if bits.take(1) else (None, bits.number(_ENUM))
    code = next((code for code, known in PRIMARIES.items() if known == corners), None)
    if code and transfer:
        return ColourSpace.of_codes(code, transfer)
    gamma = gamma or _GAMMAS.get(transfer or 0)
    return ColourSpace(gamma=gamma, chromaticities=corners) if gamma and min(corners) >= 0 else None
