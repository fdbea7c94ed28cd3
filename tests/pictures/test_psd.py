import struct

import imagecodecs
import numpy as np
import pytest

from rbfis_codec import RbfisError, RbfisWarning
from rbfis_codec.pictures import read_picture
from tests.pictures.files import SRGB, assert_reads, noise

BITMAP, GREY, INDEXED, RGB, CMYK, LAB = 0, 1, 2, 3, 4, 9


def block(key, body=b"", signature=b"8BIM", length_bytes=4):
    return signature + key + len(body).to_bytes(length_bytes) + body + bytes(-len(body) % 4)


TRANSPARENT = block(b"Mtrn")


def psd_file(
    samples, mode, *, layers=0, blocks=b"", resources=(), table=b"", packed=False, version=1, bits=None
):
    """The layers are only counted, which is all that the composite depends on."""
    planes = np.moveaxis(np.atleast_3d(samples), 2, 0)
    channels, height, width = planes.shape
    depth = bits or 8 * samples.itemsize
    stored = np.packbits(planes, axis=2) if depth == 1 else planes.astype(samples.dtype.newbyteorder(">"))
    rows = [row.tobytes() for plane in stored for row in plane]
    if packed:
        rows = [bytes(imagecodecs.packbits_encode(row)) for row in rows]
        rows.insert(0, b"".join(len(row).to_bytes(2 * version) for row in rows))

    def section(body, length_bytes=4):
        return len(body).to_bytes(length_bytes) + body

    listed = b"".join(
        b"8BIM" + kind.to_bytes(2) + bytes(2) + section(body) + bytes(len(body) % 2)
        for kind, body in resources
    )
    count = layers.to_bytes(2, signed=True) if layers else b""
    if layers and depth > 8:
        count, blocks = b"", block(b"Lr16", count, length_bytes=4 * version) + blocks
    layer_info = section(count, 4 * version) + section(b"") + blocks if count or blocks else b""
    header = struct.pack(">4sH6xHIIHH", b"8BPS", version, channels, height, width, depth, mode)
    sections = section(table) + section(listed) + section(layer_info, 4 * version)
    return header + sections + packed.to_bytes(2) + b"".join(rows)


@pytest.mark.parametrize("dtype", ["uint8", "uint16", "float32"])
@pytest.mark.parametrize(("channels", "mode"), [(1, GREY), (3, RGB)])
@pytest.mark.parametrize("packed", [False, True])
@pytest.mark.parametrize("version", [1, 2])
def test_every_layout(dtype, channels, mode, packed, version):
    want = noise(dtype, channels)
    assert_reads(psd_file(want, mode, packed=packed, version=version), want)


def test_a_set_bit_is_black():
    bits = noise(top=1)
    assert assert_reads(psd_file(bits, BITMAP, bits=1), 255 - 255 * bits).maxval == 1


def test_a_palette_with_a_transparent_index():
    colours, indices = noise(channels=3, size=(1, 256))[0], noise(top=9)
    data = psd_file(indices, INDEXED, table=colours.T.tobytes(), resources=[(1047, b"\0\3")])
    assert_reads(data, np.dstack([colours[indices], (indices != 3) * np.uint8(255)]))


def test_inks_are_stored_as_the_light_that_they_leave():
    with pytest.warns(RbfisWarning, match="CMYK"):
        assert_reads(psd_file(np.uint8([[[0, 255, 51, 255]]]), CMYK), np.uint8([[[0, 255, 51]]]))


@pytest.mark.parametrize("layers", [0, 1])
def test_a_saved_selection_is_not_transparency(layers):
    samples = noise(channels=4)
    with pytest.warns(RbfisWarning, match="further channels"):
        assert_reads(psd_file(samples, RGB, layers=layers), samples[..., :3])


@pytest.mark.parametrize("dtype", ["uint8", "uint16"])
@pytest.mark.parametrize(("colours", "mode"), [(1, GREY), (3, RGB)])
def test_soft_edges_lose_the_white_that_they_were_blended_with(dtype, colours, mode):
    white = np.iinfo(dtype).max
    colour = np.atleast_3d(noise(dtype, colours))
    alpha = noise(dtype)[..., None] // 2 + white // 2
    blended = np.rint(white + (colour - float(white)) * alpha / white).astype(dtype)
    with pytest.warns(RbfisWarning, match="blended"):
        assert_reads(
            psd_file(np.dstack([blended, alpha]), mode, blocks=TRANSPARENT), np.dstack([colour, alpha]), 1
        )


def test_hard_edges_are_exact():
    samples = np.uint8([[[255, 255, 255, 0], [1, 2, 3, 255]]])
    data = psd_file(samples, RGB, blocks=TRANSPARENT)
    assert_reads(data, samples)
    assert read_picture(data).changes == ()


def test_the_resources():
    resolution = struct.pack(">IHHIHH", 300 << 16, 1, 1, 150 << 16, 1, 1)
    resources = [(1005, resolution), (1039, SRGB), (1060, b"<xmp/>"), (1057, b"\0\0\0\1\1")]
    metadata = assert_reads(psd_file(noise(channels=3), RGB, resources=resources), noise(channels=3))
    assert (metadata.dpi, metadata.icc_profile, metadata.xmp) == ((300, 150), SRGB, b"<xmp/>")


@pytest.mark.parametrize(
    ("data", "cause"),
    [
        (psd_file(noise(), GREY, layers=1, resources=[(1057, b"\0\0\0\1\0")]), "maximise compatibility"),
        (psd_file(noise(channels=3), LAB), "Lab"),
        (psd_file(noise(), RGB), "header is damaged"),
        (psd_file(noise(), GREY)[:-1], "cut short"),
        (psd_file(noise(), GREY, packed=True)[:-15] + bytes(15), "damaged"),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_refusals(data, cause):
    with pytest.raises(RbfisError, match=cause):
        read_picture(data)


def test_a_composite_that_was_never_blended_is_left_as_it_is():
    samples = np.uint8([[[10, 20, 30, 100], [250, 250, 250, 100]]])
    assert_reads(psd_file(samples, RGB, blocks=TRANSPARENT), samples)


def test_zeros_in_place_of_the_composite_are_no_black_picture():
    data = psd_file(noise(), GREY, packed=True)
    with pytest.warns(RbfisWarning, match="damaged"):
        read_picture(data[:38].ljust(len(data), b"\0"))


def cut_out(dtype="uint8"):
    white = 1 if dtype == "float32" else np.iinfo(dtype).max
    return np.array([[[white, white, white, 0], [0, white, 0, white]]], dtype)


@pytest.mark.parametrize(("dtype", "key"), [("uint8", b"Mtrn"), ("uint16", b"Mt16"), ("float32", b"Mt32")])
@pytest.mark.parametrize(("version", "signature"), [(1, b"8BIM"), (2, b"8BIM"), (2, b"8B64")])
def test_a_block_says_that_the_composite_has_transparency(dtype, key, version, signature):
    blocks = block(b"Patt", b"odd") + block(key, b"", signature, 4 * version)
    with pytest.warns(RbfisWarning, match=r"^left out: the layer \(the composite is read\)$"):
        assert_reads(psd_file(cut_out(dtype), RGB, layers=1, blocks=blocks, version=version), cut_out(dtype))


@pytest.mark.parametrize("dtype", ["uint8", "uint16"])
def test_so_does_a_negative_count_of_layers(dtype):
    with pytest.warns(RbfisWarning, match="the 2 layers"):
        assert_reads(psd_file(cut_out(dtype), RGB, layers=-2), cut_out(dtype))


def test_the_blocks_of_an_embedded_file_say_nothing():
    data = psd_file(cut_out(), RGB, blocks=block(b"lnk2", TRANSPARENT + block(b"Lr16", b"\0\5")))
    with pytest.warns(RbfisWarning, match="^left out: the further channels"):
        assert_reads(data, cut_out()[..., :3])


@pytest.mark.parametrize(
    "options",
    [
        {"layers": 1},
        {"layers": -1, "version": 2},
        {"blocks": block(b"Layr", b"\0\1")},
        {"blocks": block(b"Lr16", b"\0\3")},
        {"blocks": block(b"Lr32", b"\0\3", b"8B64", 8), "version": 2},
    ],
)
def test_a_file_with_any_layer_is_not_read_exactly(options):
    with pytest.warns(RbfisWarning, match="left out: the .*layer"):
        assert read_picture(psd_file(noise(), GREY, **options)).changes
