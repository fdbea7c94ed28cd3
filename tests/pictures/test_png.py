import zlib

import numpy as np
import pytest

from rbfis_codec import RbfisError, RbfisWarning
from rbfis_codec.metadata import MAX_METADATA_BYTES
from rbfis_codec.pictures import read_picture
from tests.pictures.files import assert_reads, exif_block, noise, png_chunk, png_file


def levels(depth, channels=1):
    """Stored samples, and what they read as."""
    stored = noise("uint16" if depth == 16 else "uint8", channels, top=2**depth - 1)
    return stored, stored * (255 // (2**depth - 1)) if depth < 8 else stored


@pytest.mark.parametrize(
    ("depth", "channels"), [(1, 1), (2, 1), (4, 1), *((d, c) for d in (8, 16) for c in (1, 2, 3, 4))]
)
def test_every_depth_keeps_its_samples_whatever_the_gamma(depth, channels):
    stored, want = levels(depth, channels)
    assert_reads(png_file(stored, depth, before=png_chunk(b"gAMA", (25000).to_bytes(4))), want)


@pytest.mark.parametrize(("depth", "channels"), [(1, 1), (2, 1), (4, 1), (8, 1), (16, 1), (8, 3), (16, 3)])
def test_a_key_becomes_alpha(depth, channels):
    stored, want = levels(depth, channels)
    key = np.atleast_1d(stored[3, 4])
    opaque = (np.atleast_3d(stored) != key).any(axis=2)
    data = png_file(stored, depth, before=png_chunk(b"tRNS", key.astype(">u2").tobytes()))
    assert_reads(data, np.dstack([want, opaque.astype(want.dtype) * np.iinfo(want.dtype).max]))


@pytest.mark.parametrize("depth", [1, 2, 4, 8])
def test_a_palette_is_expanded(depth):
    indices, _ = levels(depth)
    palette = noise(channels=4, size=(1, 2**depth))[0]
    palette[-1, 3] = 255  # tRNS may be shorter than the palette
    colours = png_chunk(b"PLTE", palette[:, :3].tobytes())
    assert_reads(png_file(indices, depth, 3, colours), palette[indices][..., :3])
    alphas = png_chunk(b"tRNS", palette[:-1, 3].tobytes())
    assert_reads(png_file(indices, depth, 3, colours + alphas), palette[indices])


@pytest.mark.parametrize("cut", [1, 12], ids=["in IEND", "before IEND"])
@pytest.mark.parametrize("colour_type", [0, 3])
def test_a_file_that_is_cut_after_its_samples_is_read(colour_type, cut):
    greys = png_chunk(b"PLTE", bytes(np.arange(256, dtype=np.uint8).repeat(3))) if colour_type == 3 else b""
    samples = read_picture(png_file(noise(), 8, colour_type, greys)[:-cut]).samples
    assert np.array_equal(np.atleast_3d(samples)[..., 0], noise())


def test_exif_is_found_after_the_samples_and_in_text():
    block = b"Exif\0\0" + exif_block(3)
    text = b"\nexif\n%8d\n%s\n" % (len(block), block.hex("\n", 36).encode())
    for chunk in (
        png_chunk(b"eXIf", exif_block(3)),
        png_chunk(b"tEXt", b"Raw profile type exif\0" + text),
        png_chunk(b"zTXt", b"Raw profile type exif\0\0" + zlib.compress(text)),
    ):
        assert assert_reads(png_file(noise(), after=chunk), noise()[::-1, ::-1]).exif == exif_block(1)


def test_large_profiles_and_texts_are_ordinary():
    big = bytes(3 << 20)
    chunks = png_chunk(b"iCCP", b"p\0\0" + zlib.compress(big)) + png_chunk(
        b"zTXt", b"k\0\0" + zlib.compress(big)
    )
    assert assert_reads(png_file(noise(), before=chunks), noise()).icc_profile == big


def test_a_profile_is_not_inflated_past_the_limit():
    chunk = png_chunk(b"iCCP", b"p\0\0" + zlib.compress(bytes(MAX_METADATA_BYTES + 1), 1))
    with pytest.raises(RbfisError, match="metadata limit"):
        read_picture(png_file(noise(), before=chunk))


@pytest.mark.parametrize(
    "chunk", [png_chunk(b"iCCP", b"p\0\0junk"), png_chunk(b"iCCP", b"p\0\0")[:-4] + bytes(4)]
)
def test_a_damaged_profile_does_not_cost_the_picture(chunk):
    with pytest.warns(RbfisWarning, match="damaged"):
        assert assert_reads(png_file(noise(), before=chunk), noise()).icc_profile is None
