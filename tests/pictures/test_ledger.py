"""Whatever a reader finds is kept or named."""

import io
import struct

import imagecodecs
import numpy as np
import pytest
import tifffile
from PIL import Image

from rbfis_codec import RbfisWarning
from rbfis_codec.metadata import MAX_METADATA_BYTES
from rbfis_codec.pictures import read_picture, to_grey
from tests.pictures.files import (
    box,
    jpeg_with,
    npy_file,
    pillow_file,
    png_chunk,
    png_file,
    ramp,
    tiff_file,
    xmp_packet,
)

XMP = b"http://ns.adobe.com/xap/1.0/\0"
GAIN = xmp_packet(b'xmlns:hdrgm="http://ns.adobe.com/hdr-gain-map/1.0/"')
GAIN_MAP = jpeg_with((0xE1, XMP + GAIN), samples=ramp(1, (8, 8)))
FRAMES = [Image.fromarray(ramp()), Image.fromarray(ramp()[::-1])]
STACK = np.stack([ramp(1)] * 5)


def webp_with(chunk):
    data = pillow_file(ramp(), "WEBP", lossless=True, xmp=xmp_packet()) + chunk
    return b"RIFF" + struct.pack("<I", len(data) - 8) + data[8:]


def with_sub_image():
    file = io.BytesIO()
    with tifffile.TiffWriter(file) as tiff:
        tiff.write(ramp(), subifds=1)
        tiff.write(ramp(1))
    return file.getvalue()


def resource(number):
    return b"8BIM" + struct.pack(">HHI", number, 0, 2) + b"ab"


def psd(channels):
    header = b"8BPS" + struct.pack(">H6xHIIHH", 1, channels, 32, 48, 8, 3)
    return header + bytes(14) + ramp(1).tobytes() * channels


HOLD_NO_SAMPLES = {
    "the chunk prVt": png_file(ramp(), after=png_chunk(b"prVt", b"x")),
    "the histogram": png_file(ramp(), before=png_chunk(b"hIST", b"xx")),
    "a repeat of the chunk gAMA": png_file(
        ramp(), before=png_chunk(b"gAMA", b"\0\0\1\0") + png_chunk(b"gAMA", b"\0\0\2\0")
    ),
    "a damaged cICP chunk": png_file(ramp(), before=png_chunk(b"cICP", b"x")),
    "the chunk ab\\\\x1bc": png_file(ramp(), after=b"")[:-12]
    + png_chunk(b"ab\x1bc", b"")
    + png_chunk(b"IEND", b""),
    "the segment APP4 Debug": jpeg_with((0xE4, b"Debug\0\1\2")),
    "extended XMP": jpeg_with((0xE1, b"http://ns.adobe.com/xmp/extension/\0abc")),
    "Photoshop's paths, Photoshop's settings": jpeg_with(
        (0xED, b"Photoshop 3.0\0" + resource(2000) + resource(1011))
    ),
    "the tag 65000": tiff_file(ramp(), extratags=[(65000, "s", 0, "private")]),
    r"the tag 286 \(XPosition\)": tiff_file(ramp(), extratags=[(286, "2I", 1, (3, 1))]),
    "the OME-XML": tiff_file(ramp(), ome=True),
    "the chunk ABCD": webp_with(b"ABCD\2\0\0\0xy"),
    "the extension MINE1234567": pillow_file(ramp(), "GIF")[:-1] + b"!\xff\x0bMINE1234567\1x\0;",
    "the box mine": pillow_file(ramp(), "AVIF") + box(b"mine", b"x"),
    "the box xml": pillow_file(ramp(), "JPEG2000") + box(b"xml ", b"<a/>"),
    "the box uuid 0000": pillow_file(ramp(), "JPEG2000") + box(b"uuid", bytes(20)),
    "the JUMBF box": bytes(imagecodecs.jpegxl_encode(ramp(), usecontainer=True)) + box(b"jumb", b"x"),
    "the scale factor 2.5": b"Pf\n1 1\n-2.5\n" + bytes(4),
}
HOLD_SAMPLES = [
    ("the gain map", jpeg_with((0xE1, XMP + GAIN), after=GAIN_MAP)),
    (
        "the gain map",
        pillow_file(FRAMES[0], "MPO", save_all=True, append_images=FRAMES[1:], xmp=GAIN)[:-2] + GAIN_MAP,
    ),
    ("video", jpeg_with(after=box(b"ftyp", b"mp42"))),
    ("first of several pictures", jpeg_with(after=jpeg_with())),
    (
        "first of 2 frames",
        pillow_file(FRAMES[0], "PNG", save_all=True, append_images=FRAMES[1:], default_image=True),
    ),
    ("first of 5 pages", tiff_file(STACK, imagej=True, truncate=True)),
    ("first of 5 pages", tiff_file(STACK, truncate=True)),
    ("first of 2 pages", with_sub_image()),
    ("first of several arrays", npy_file(ramp()) * 2),
    ("first of several pictures", pillow_file(ramp(1) > 99, "PPM") * 2),
    ("largest of 2 icons", pillow_file(ramp(size=(32, 32)), "ICO", sizes=[(16, 16), (32, 32)])),
    ("further channels", psd(5)),
    ("CMYK", pillow_file(FRAMES[0].convert("CMYK"), "JPEG")),
    ("premultiplied", tiff_file(ramp(4), photometric="rgb", extrasamples=[1])),
]
ORDINARY = {
    name: pillow_file(ramp(), name)
    for name in ["PNG", "JPEG", "WEBP", "GIF", "BMP", "PPM", "AVIF", "JPEG2000", "QOI"]
}
ORDINARY |= {"NPY": npy_file(ramp()), "J2K": pillow_file(ramp(), "JPEG2000", no_jp2=True)}


@pytest.mark.parametrize("lost", HOLD_NO_SAMPLES)
def test_a_part_that_is_not_kept_is_named(lost):
    with pytest.warns(RbfisWarning, match=f"left out: {lost}") as said:
        assert read_picture(HOLD_NO_SAMPLES[lost]).changes == ()
    assert len(said) == 1


@pytest.mark.parametrize(("lost", "data"), HOLD_SAMPLES, ids=[lost for lost, _ in HOLD_SAMPLES])
def test_a_picture_that_lacks_samples_of_its_file_says_so(lost, data):
    with pytest.warns(RbfisWarning, match=lost):
        assert len(read_picture(data).changes) == 1


@pytest.mark.parametrize("name", ORDINARY)
def test_bytes_after_the_end_are_named_unless_they_are_padding(name):
    assert read_picture(ORDINARY[name] + bytes(5)).changes == ()
    with pytest.warns(RbfisWarning, match="left out: 9 bytes after the picture's end"):
        read_picture(ORDINARY[name] + b"\1\2\3\4\5\6\7\10\11")


def test_the_usual_extras_of_a_photograph_need_no_notice():
    thumbnail, adobe = (0xE0, b"JFXX\0\x10" + GAIN_MAP), (0xEE, b"Adobe\0\x64\0\0\0\0\1")
    data = jpeg_with(
        thumbnail, adobe, (0xED, b"Photoshop 3.0\0" + resource(0x404) + resource(0x425)), (0xE5, bytes(99))
    )
    assert read_picture(data).metadata.iptc == b"ab"
    assert read_picture(pillow_file(ramp(), "JPEG", progressive=True, restart_marker_blocks=1)).changes == ()
    assert read_picture(jpeg_with((0xEC, b"Ducky\0\1\0\4\0\0\0\x3c\0\0"))).changes == ()
    assert (
        read_picture(png_file(ramp(), before=png_chunk(b"vpAg", struct.pack(">IIB", 48, 32, 0)))).changes
        == ()
    )
    assert read_picture(psd(3)).changes == ()


def test_many_parts_make_one_short_notice():
    chunks = b"".join(png_chunk(b"prV" + bytes([letter]), b"") for letter in range(97, 123))
    with pytest.warns(RbfisWarning, match="prVl and 14 more$"):
        read_picture(png_file(ramp(), after=chunks))


def test_too_much_description_does_not_cost_the_picture():
    data = tiff_file(ramp(), extratags=[(700, "B", MAX_METADATA_BYTES + 1, bytes(MAX_METADATA_BYTES + 1))])
    with pytest.warns(RbfisWarning, match="XMP past the metadata limit"):
        assert read_picture(data).metadata.xmp is None


def test_grey_is_a_change_only_of_colour():
    assert to_grey(read_picture(png_file(ramp()))).changes == ("the conversion to grey",)
    assert to_grey(read_picture(png_file(ramp(1)))).changes == ()
