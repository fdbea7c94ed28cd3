"""GIF. Pillow reads the first frame; the extensions are listed here."""

from collections.abc import Iterator
from typing import BinaryIO

from rbfis_codec.picture import Picture
from rbfis_codec.pictures.formats import pillow
from rbfis_codec.pictures.ledger import Parts, account_for_zeros, spelled, trailer
from rbfis_codec.pictures.texts import from_comments

_SCREEN_BYTES, _FRAME_BYTES = 13, 10  # each with the flags that say whether a palette follows
_EXTENSION, _FRAME, _END = b"!", b",", b";"
_APPLICATION, _COMMENT, _TIMING, _PLAIN_TEXT = b"\xff", b"\xfe", b"\xf9", b"\x01"
_APPLICATION_NAME_BYTES = 11
_XMP, _XMP_PADDING = b"XMP DataXMP", 258  # lets a reader of sub-blocks get over the raw text


def read(file: BinaryIO, max_pixels: int) -> Picture:
    with pillow.opened(file, max_pixels) as image:
        picture = pillow.from_animation(image, max_pixels)
    file.seek(0)
    extensions = Parts(_extensions(file.read()), _name)
    extensions.pass_over(_TIMING, b"NETSCAPE2.0", b"ANIMEXTS1.0")  # the last two count an animation's loops
    return picture.described(
        icc_profile=extensions.take(b"ICCRGBG1012") or None,
        xmp=extensions.take(_XMP) or None,
        text=from_comments(extensions.take_all(_COMMENT)),
    )


def _name(kind: bytes) -> str:
    return "the plain text" if kind == _PLAIN_TEXT else f"the extension {spelled(kind)}"


def _extensions(data: bytes) -> Iterator[tuple[bytes, bytes]]:
    """The label of each, or the name of its application, and its content."""
    start = _SCREEN_BYTES + _palette_bytes(data[_SCREEN_BYTES - 3])
    strays = bytearray()
    while start + 2 < len(data) and (introducer := data[start : start + 1]) != _END:
        if introducer == _FRAME and start + _FRAME_BYTES < len(data):
            _, start = _sub_blocks(data, start + _FRAME_BYTES + _palette_bytes(data[start + 9]) + 1)
        elif introducer == _EXTENSION:
            label, first = data[start + 1 : start + 2], start + 2
            content, start = _sub_blocks(data, first)
            if label == _APPLICATION:
                label, content = content[:_APPLICATION_NAME_BYTES], content[_APPLICATION_NAME_BYTES:]
            yield label, data[first + 1 + len(_XMP) : start - _XMP_PADDING] if label == _XMP else content
        else:
            strays += introducer
            start += 1
    account_for_zeros(bytes(strays))  # zeros end a frame's samples, and are then no part of any block
    trailer(data[start + 1 :])


def _palette_bytes(flags: int) -> int:
    has_palette = flags & 0x80
    index_bits = (flags & 7) + 1
    return 3 * 2**index_bits if has_palette else 0


def _sub_blocks(data: bytes, start: int) -> tuple[bytes, int]:
    """Their content, and where they end."""
    blocks = []
    while start < len(data) and (length := data[start]):
        blocks.append(data[start + 1 : start + 1 + length])
        start += 1 + length
    return b"".join(blocks), start + 1
