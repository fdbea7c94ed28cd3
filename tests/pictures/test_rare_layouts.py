"""Layouts that Pillow misreads or refuses, and that only some programs write."""

import struct

import numpy as np
import pytest
from PIL import Image

from rbfis_codec import RbfisError, RbfisWarning
from rbfis_codec.pictures import read_picture
from tests.pictures.files import assert_reads, noise, pillow_file, ramp, retagged, tiff_file


def bmp_file(pixels, masks):
    """From the top down, with a header of version 4."""
    height, width = pixels.shape
    rows = b"".join(row.tobytes().ljust(-(-row.nbytes // 4) * 4, b"\0") for row in pixels)
    header = struct.pack("<IiiHHI20x4I4s48x", 108, width, -height, 1, 8 * pixels.itemsize, 3, *masks, b"BGRs")
    return b"BM" + struct.pack("<I4xI", 122 + len(rows), 122) + header + rows


@pytest.mark.parametrize("widths", [(4, 4, 4, 4), (5, 5, 5, 1), (2, 3, 1, 0), (10, 10, 10, 2), (8, 8, 8, 0)])
def test_any_bit_fields_of_a_bmp(widths):
    rng = np.random.default_rng(0)
    shifts = np.cumsum((0, *widths[:3])).tolist()
    tops = [2**width - 1 for width in widths]
    fields = [rng.integers(0, top + 1, (5, 3)) for top in tops]
    pixels = sum(field << shift for field, shift in zip(fields, shifts, strict=True))
    masks = [top << shift for top, shift in zip(tops, shifts, strict=True)]
    data = bmp_file(pixels.astype("<u2" if sum(widths) <= 16 else "<u4"), masks)
    dtype = np.uint8 if max(widths) <= 8 else np.uint16
    want = [
        np.rint(field * np.iinfo(dtype).max / top) for field, top in zip(fields, tops, strict=True) if top
    ]
    assert_reads(data, np.dstack(want).astype(dtype))
    with pytest.raises(RbfisError, match="cut short"):
        read_picture(data[:-3])


def test_a_broken_up_bit_field_is_named():
    with pytest.raises(RbfisError, match="bit fields"):
        read_picture(bmp_file(np.zeros((2, 2), "<u2"), (0b101, 0b10, 0b1000, 0)))


@pytest.mark.parametrize(
    ("alpha_bits", "top_bits", "alpha"), [(1, (1, 0), (255, 0)), (1, (1, 1), None), (0, (1, 0), None)]
)
def test_the_top_bit_of_a_16_bit_tga(alpha_bits, top_bits, alpha):
    red = 31 << 10
    header = struct.pack("<2xB9xHHBB", 2, 2, 1, 16, alpha_bits)
    data = header + struct.pack("<2H", *(red | bit << 15 for bit in top_bits))
    want = np.uint8([[[255, 0, 0]] * 2])
    assert_reads(data + bytes(26), want if alpha is None else np.dstack([want, np.uint8([alpha])]))


def test_a_32_bit_sun_raster_starts_each_pixel_with_the_spare_byte():
    data = struct.pack(">8I", 0x59A66A95, 1, 1, 32, 4, 1, 0, 0) + bytes([9, 30, 20, 10])
    with pytest.warns(RbfisWarning, match="spare byte"):
        assert_reads(data, np.uint8([[[10, 20, 30]]]))


def test_a_pcx_that_has_lost_its_palette():
    data = pillow_file(Image.fromarray(ramp()).quantize(99), "PCX")
    with pytest.warns(RbfisWarning, match="palette at the file's end is missing"):
        read_picture(data[:-100])


def test_a_strip_that_has_lost_its_place():
    data = tiff_file(noise(), compression="zlib", rowsperstrip=5)
    with pytest.warns(RbfisWarning, match="no place or no length"):
        read_picture(retagged(data, StripOffsets=(0, 0)))


def test_old_style_jpeg_in_tiff():
    stream = pillow_file(ramp(), "JPEG", quality=95)
    scan = stream.index(b"\xff\xda") + 14
    tags = {256: 48, 257: 32, 258: 8, 259: 6, 262: 6, 273: 8 + scan, 277: 3, 278: 32, 279: len(stream) - scan}
    tags |= {512: 1, 513: 8, 514: scan}
    stream += bytes(len(stream) % 2)
    entries = b"".join(struct.pack("<HHII", tag, 4, 1, value) for tag, value in tags.items())
    directory = struct.pack("<H", len(tags)) + entries + bytes(4)
    assert_reads(b"II*\0" + struct.pack("<I", 8 + len(stream)) + stream + directory, ramp(), 8)


def test_xbm_says_how_its_bits_are_read_and_names_its_hotspot():
    bits = ramp(1) > 99
    with pytest.warns(RbfisWarning, match=r"a set bit is read as white|left out: the hotspot") as said:
        assert_reads(pillow_file(bits, "XBM", hotspot=(1, 2)), bits * np.uint8(255))
    assert len(said) == 2
