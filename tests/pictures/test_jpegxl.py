import ctypes
import struct
from types import SimpleNamespace

import imagecodecs
import numpy as np
import pytest

from rbfis_codec import RbfisError, RbfisWarning
from rbfis_codec.metadata import ColourSpace
from rbfis_codec.pictures import read_picture
from rbfis_codec.pictures.formats import boxes, jpegxl
from tests.pictures.files import SRGB, assert_reads, box, exif_block, noise, pillow_file, ramp, xmp_packet

LINEAR = ColourSpace((1, 8, 0, 1))  # what imagecodecs declares for deep samples


def jxl_file(samples, **options):
    return bytes(imagecodecs.jpegxl_encode(samples, lossless=True, effort=1, **options))


def from_libjxl(samples, orientation=1, profile=None, colour=None):
    """imagecodecs cannot state these, so its library is called. `colour` is a JxlColorEncoding."""
    libjxl = ctypes.CDLL(imagecodecs._jpegxl.__file__)
    if not hasattr(libjxl, "JxlEncoderCreate"):
        pytest.skip("this build of imagecodecs hides libjxl")
    libjxl.JxlEncoderCreate.restype = libjxl.JxlEncoderFrameSettingsCreate.restype = ctypes.c_void_p
    encoder, info = ctypes.c_void_p(libjxl.JxlEncoderCreate(None)), (ctypes.c_uint32 * 64)()
    libjxl.JxlEncoderInitBasicInfo(info)
    info[1], info[2], info[9], info[12] = samples.shape[1], samples.shape[0], True, orientation
    assert libjxl.JxlEncoderSetBasicInfo(encoder, info) == 0
    if profile:
        assert libjxl.JxlEncoderSetICCProfile(encoder, profile, ctypes.c_size_t(len(profile))) == 0
    if colour:
        assert libjxl.JxlEncoderSetColorEncoding(encoder, struct.pack("ii2di6didi4x", *colour)) == 0
    frame = ctypes.c_void_p(libjxl.JxlEncoderFrameSettingsCreate(encoder, None))
    libjxl.JxlEncoderSetFrameLossless(frame, True)
    libjxl.JxlEncoderAddImageFrame(
        frame, struct.pack("IiiN", 3, 2, 0, 0), samples.tobytes(), ctypes.c_size_t(samples.size)
    )
    libjxl.JxlEncoderCloseInput(encoder)
    out, room = ctypes.create_string_buffer(99999), ctypes.c_size_t(99999)
    assert (
        libjxl.JxlEncoderProcessOutput(
            encoder, ctypes.byref(ctypes.cast(out, ctypes.c_void_p)), ctypes.byref(room)
        )
        == 0
    )
    libjxl.JxlEncoderDestroy(encoder)
    return out.raw[: -room.value]


@pytest.mark.parametrize("dtype", ["uint8", "uint16", "float32"])
@pytest.mark.parametrize("channels", [1, 2, 3, 4])
def test_every_layout(dtype, channels):
    want = noise(dtype, channels)
    assert assert_reads(jxl_file(want), want).colour_space == (None if dtype == "uint8" else LINEAR)


@pytest.mark.parametrize("size", [(8, 8), (24, 32), (16, 40), (600, 7), (9, 16)])
@pytest.mark.parametrize("usecontainer", [False, True])
def test_the_limit_is_exact_for_every_way_to_state_a_size(size, usecontainer):
    data = jxl_file(noise(size=size), usecontainer=usecontainer)
    assert read_picture(data, max_pixels=size[0] * size[1]).samples.shape == size
    with pytest.raises(RbfisError, match=f"{size[1]} x {size[0]} is past the limit"):
        read_picture(data, max_pixels=size[0] * size[1] - 1)


def test_other_depths():
    assert assert_reads(jxl_file(want := noise("uint16", 3, top=4095), bitspersample=12), want).maxval == 4095
    assert_reads(jxl_file(noise(top=15), bitspersample=4), noise(top=15) * 17)


def test_bands_and_frames():
    bands = noise(channels=6)
    picture = read_picture(jxl_file(np.moveaxis(bands, 2, 0).copy(), planar=True, photometric="gray"))
    assert (picture.channels.name, picture.samples.tolist()) == ("6 bands", bands.tolist())
    with pytest.warns(RbfisWarning, match="first of several frames"):
        assert_reads(jxl_file(np.stack([ramp(), ramp()[::-1]])), ramp())


def test_a_packed_jpeg_is_read_as_that_file():
    jpeg = pillow_file(ramp(), "JPEG", icc_profile=SRGB, exif=b"Exif\0\0" + exif_block(6), xmp=xmp_packet())
    want = read_picture(jpeg)
    assert assert_reads(bytes(imagecodecs.jpegxl_encode_jpeg(jpeg)), want.samples) == want.metadata


def test_only_the_header_turns_the_picture():
    assert_reads(from_libjxl(ramp(), orientation=6), np.rot90(ramp(), -1))
    xmp = box(b"brob", b"xml " + imagecodecs.brotli_encode(xmp_packet()))
    metadata = assert_reads(
        jxl_file(ramp(), usecontainer=True) + box(b"Exif", bytes(4) + exif_block(6)) + xmp, ramp()
    )
    assert (metadata.exif, metadata.xmp) == (exif_block(1), xmp_packet())


def test_the_profile_is_kept_or_reported(monkeypatch):
    data = from_libjxl(ramp(), profile=SRGB)
    assert assert_reads(data, ramp()).icc_profile == SRGB
    monkeypatch.setattr(jpegxl, "imagecodecs", SimpleNamespace(jpegxl_decode=imagecodecs.jpegxl_decode))
    assert assert_reads(data, ramp()).icc_profile == SRGB
    monkeypatch.setattr(ctypes, "CDLL", lambda name: object())
    with pytest.warns(RbfisWarning, match="left out: the ICC profile"):
        assert_reads(data, ramp())


@pytest.mark.parametrize(
    ("colour", "space"),
    [
        ((0, 1, 0, 0, 11, *[0] * 6, 13, 0, 1), ColourSpace((12, 13, 0, 1))),
        ((0, 1, 0, 0, 9, *[0] * 6, 16, 0, 1), ColourSpace((9, 16, 0, 1))),
        (
            (0, 2, 0.3, 0.35, 2, 0.7, 0.3, 0.2, 0.7, 0.1, 0.05, 65535, 0.5, 1),
            ColourSpace(gamma=50000, chromaticities=(30000, 35000, 70000, 30000, 20000, 70000, 10000, 5000)),
        ),
    ],
)
def test_the_colour_space(colour, space):
    assert assert_reads(from_libjxl(ramp(), colour=colour), ramp()).colour_space == space


@pytest.mark.parametrize(
    ("primaries", "transfer"),
    [((0.7347, 0.2653, 0.1, 0.9, 0.0001, -0.077), 8), ((0.7, 0.3, 0.2, 0.7, 0.1, 0.05), 16)],
    ids=["a negative primary", "PQ with its own primaries"],
)
def test_a_colour_space_that_cannot_be_stated_is_named(primaries, transfer):
    with pytest.warns(RbfisWarning, match="left out: the unusual colour space"):
        data = from_libjxl(ramp(), colour=(0, 1, 0, 0, 2, *primaries, transfer, 0, 1))
        assert assert_reads(data, ramp()).colour_space is None


def test_a_packed_jpeg_has_the_metadata_that_its_boxes_now_hold():
    jpeg = pillow_file(ramp(), "JPEG", quality=95, exif=b"Exif\0\0" + exif_block())
    packed = bytes(imagecodecs.jpegxl_encode_jpeg(jpeg))
    want = read_picture(jpeg).samples
    assert assert_reads(packed + box(b"xml ", xmp_packet()), want).xmp == xmp_packet()
    others = [box(kind, bytes(body)) for kind, body in boxes.split(packed) if kind not in (b"Exif", b"brob")]
    longer = exif_block() + b"edited"
    for added, exif in ((b"", None), (box(b"Exif", bytes(4) + longer), longer)):
        with pytest.warns(RbfisWarning, match="the record of the packed JPEG file"):
            assert assert_reads(b"".join(others) + added, want, 4).exif == exif
