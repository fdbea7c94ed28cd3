import gzip
import io
import os
import struct
import subprocess
import sys
import threading
import warnings

import imagecodecs
import numpy as np
import pytest
from PIL import Image, ImageOps

from rbfis_codec import RbfisError, RbfisWarning
from rbfis_codec.pictures import from_pil, read_picture
from rbfis_codec.pictures.formats import pillow
from rbfis_codec.pictures.guard import guarded
from tests.pictures.files import (
    SRGB,
    assert_reads,
    assert_same,
    exif_block,
    noise,
    npy_file,
    pillow_file,
    png_file,
    ramp,
    retagged,
    tiff_file,
)

PILLOW_FORMATS = ["PNG", "TIFF", "JPEG", "WEBP", "AVIF", "GIF", "BMP", "PPM", "JPEG2000", "TGA", "QOI", "PCX"]
FILES = {format: pillow_file(ramp(), format) for format in PILLOW_FORMATS} | {
    "NPY": npy_file(ramp()),
    "LZW": pillow_file(ramp(), "TIFF", compression="tiff_lzw"),
    "TILED": tiff_file(ramp(), compression="zlib", tile=(16, 16)),
    "DEEP J2K": imagecodecs.jpeg2k_encode(ramp().astype(np.uint16) * 257, codecformat="j2k"),
    "PAM": b"P7\nWIDTH 48\nHEIGHT 32\nDEPTH 3\nMAXVAL 255\nENDHDR\n" + ramp().tobytes(),
}


def shown(samples, orientation):
    image = Image.fromarray(samples)
    image.getexif()[274] = orientation
    return np.asarray(ImageOps.exif_transpose(image))


@pytest.mark.parametrize("orientation", range(10))
@pytest.mark.parametrize("format", ["PNG", "JPEG", "WEBP", "AVIF", "TIFF"])
def test_orientation_is_applied_once(format, orientation):
    if format in ("AVIF", "TIFF") and orientation in (0, 9):
        orientation = 1  # their writers take no invalid value
    exif = b"Exif\0\0" + exif_block(orientation, "<>"[orientation % 2])
    data = (
        pillow_file(ramp(), format, exif=exif, quality=95)
        if format != "TIFF"
        else pillow_file(ramp(), format, exif=exif)
    )
    for picture in (read_picture(data), from_pil(Image.open(io.BytesIO(data)))):
        assert_same(picture.samples, shown(ramp(), orientation), 8)
        tags = Image.Exif()
        tags.load(picture.metadata.exif)
        assert tags.get(274, 1) not in range(2, 9)
        assert (tags[271], tags.get_ifd(34665)[36867]) == ("Camera maker", "2001:02:03 04:05:06")


@pytest.mark.parametrize("orientation", range(1, 9))
def test_orientation_of_ycbcr_tiff(orientation):
    data = pillow_file(Image.fromarray(ramp()).convert("YCbCr"), "TIFF", tiffinfo={274: orientation})
    assert_reads(data, shown(ramp(), orientation), 4)


def test_resolution_turns_with_the_picture():
    assert read_picture(pillow_file(ramp(), "PNG", dpi=(300, 150), exif=exif_block(6))).metadata.dpi == (
        150,
        300,
    )


def test_no_resolution_is_made_up():
    assert read_picture(pillow_file(ramp(), "JPEG", exif=b"Exif\0\0" + exif_block())).metadata.dpi is None
    assert from_pil(Image.open(io.BytesIO(FILES["TIFF"]))).metadata.dpi is None


@pytest.mark.parametrize("format", ["JPEG", "PNG", "WEBP"])
@pytest.mark.parametrize("exif", [b"junk", exif_block()[:20], b"II*\0\xff\xff\xff\x7f"])
def test_damaged_exif_does_not_cost_the_picture(format, exif):
    assert_reads(pillow_file(ramp(), format, exif=b"Exif\0\0" + exif, quality=95), ramp(), 8)


@pytest.mark.parametrize("format", ["GIF", "PNG", "WEBP", "AVIF", "MPO", "TIFF"])
def test_further_frames_are_reported(format):
    frames = [Image.new("RGB", (8, 6), colour) for colour in ("red", "blue", "green")]
    with pytest.warns(RbfisWarning, match="first of 3"):
        assert_reads(
            pillow_file(frames[0], format, save_all=True, append_images=frames[1:]), np.asarray(frames[0]), 3
        )


def test_a_transparent_index_becomes_alpha():
    indices = noise(top=3)
    image = Image.fromarray(indices)
    image.putpalette([9, 8, 7, 1, 2, 3, 50, 60, 70, 0, 0, 0])
    want = np.uint8([[9, 8, 7, 255], [1, 2, 3, 255], [50, 60, 70, 0], [0, 0, 0, 255]])[indices]
    assert_reads(pillow_file(image, "GIF", transparency=2), want)


def test_cmyk_jpeg():
    data = pillow_file(Image.new("CMYK", (8, 8), (0, 255, 55, 51)), "JPEG", quality=100, icc_profile=SRGB)
    with pytest.warns(RbfisWarning, match="CMYK"):
        assert assert_reads(data, np.full((8, 8, 3), (204, 0, 160), np.uint8), 2).icc_profile is None


@pytest.mark.parametrize("container", ["jp2", "j2k"])
@pytest.mark.parametrize(
    ("dtype", "channels", "bits"), [("uint16", 1, 12), ("uint16", 3, 16), ("int16", 1, 16)]
)
def test_deep_jpeg_2000(container, dtype, channels, bits):
    want = noise(dtype, channels, top=2**bits - 1 if bits < 16 else None)
    data = imagecodecs.jpeg2k_encode(want, codecformat=container, bitspersample=bits, reversible=True)
    assert assert_reads(data, want).maxval == (4095 if bits == 12 else None)


def test_the_profile_of_a_jp2_is_carried_and_not_applied():
    data = bytes(imagecodecs.jpeg2k_encode(noise("uint16", 3), codecformat="jp2", reversible=True))
    header, colour = data.index(b"jp2h") - 4, data.index(b"colr") - 4
    box = struct.pack(">I4s3B", 11 + len(SRGB), b"colr", 2, 0, 0) + SRGB
    length = int.from_bytes(data[header : header + 4]) + len(box) - 15
    data = data[:header] + length.to_bytes(4) + data[header + 4 : colour] + box + data[colour + 15 :]
    assert assert_reads(data, noise("uint16", 3)).icc_profile == SRGB


@pytest.mark.parametrize("bits", [10, 12])
def test_deep_avif(bits):
    want = noise("uint16", 3, top=2**bits - 1)
    assert (
        assert_reads(imagecodecs.avif_encode(want, 100, bitspersample=bits, speed=10), want).maxval
        == 2**bits - 1
    )


def test_npy_in_any_byte_and_axis_order():
    want = noise("uint16", 3)
    assert_reads(npy_file(np.asfortranarray(want.astype(">u2"))), want)


@pytest.mark.parametrize(
    ("data", "cause"),
    [
        (b"", "empty"),
        (b"Dear reader,\n" * 9, "not a picture"),
        (b"%!PS-Adobe-3.0 EPSF-3.0\n%%BoundingBox: 0 0 9 9\n", "not a picture"),
        (b"PK\3\4" + bytes(40), "archive"),
        (b"\x89RFI\1" + bytes(40), "decode it first"),
        (b"\0\0\0\x18ftypheic\0\0\0\0mif1heic", "damaged"),
        (npy_file(np.array([[{}]])), "not object"),
        (npy_file(np.zeros(5)), "shape"),
        (b"\x93NUMPY\2\0\xff\xff\xff\x7f{", "damaged"),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_refusals_are_one_line_that_names_the_file(tmp_path, data, cause):
    path = tmp_path / "odd\u2028\x9bname.png"  # a line break and an escape that even Windows allows
    path.write_bytes(data)
    with pytest.raises(RbfisError, match=rf"odd\\u2028\\x9bname.png: .*{cause}") as refusal:
        read_picture(path)
    assert str(refusal.value).isprintable()


@pytest.mark.parametrize("kind", FILES)
def test_a_cut_file_is_refused_or_read_right(kind):
    data, whole = FILES[kind], read_picture(FILES[kind]).samples
    with pytest.raises(RbfisError):
        read_picture(data[: len(data) // 3])
    warnings.simplefilter("ignore", RbfisWarning)
    for length in {*range(1, len(data), len(data) // 40), *range(max(len(data) - 150, 1), len(data), 3)}:
        try:
            picture = read_picture(data[:length])
        except RbfisError:
            continue
        assert np.array_equal(picture.samples, whole), length


@pytest.mark.parametrize("kind", FILES)
def test_the_limit_is_exact(kind):
    assert read_picture(FILES[kind], max_pixels=48 * 32).samples.shape == (32, 48, 3)
    with pytest.raises(RbfisError, match="48 x 32 is past the limit of 1,535 pixels"):
        read_picture(FILES[kind], max_pixels=48 * 32 - 1)


def test_the_limit_needs_only_a_header():
    for data in (
        png_file(noise(), size=(60000, 60000)),
        retagged(tiff_file(noise()), ImageWidth=60000, ImageLength=60000),
        b"P5 60000 60000 255\n",
        npy_file(noise()).replace(b"(10, 14), }      ", b"(60000, 60000), }"),
        FILES["GIF"][:6] + struct.pack("<HH", 60000, 60000) + FILES["GIF"][10:],
        FILES["BMP"][:18] + struct.pack("<II", 60000, 60000) + FILES["BMP"][26:],
    ):
        with pytest.raises(RbfisError, match="60000 x 60000 is past the limit"):
            read_picture(data)


def test_pillows_guard_and_warnings_give_way_only_in_the_reading_thread(monkeypatch):
    monkeypatch.setattr(Image, "MAX_IMAGE_PIXELS", 10)
    assert read_picture(FILES["GIF"]).samples.shape == (32, 48, 3)
    raised = []

    def host():
        for work in (
            lambda: Image.open(io.BytesIO(FILES["GIF"])),
            lambda: warnings.warn("mine", stacklevel=1),
        ):
            try:
                work()
            except Exception as error:
                raised.append(type(error))

    with guarded("failed"), pillow.size_limit(10**6):
        thread = threading.Thread(target=host)
        thread.start()
        thread.join()
    assert raised == [Image.DecompressionBombError, UserWarning]


def test_pictures_are_read_and_limited_without_pillows_private_names(tmp_path):
    script = """
import sys
from PIL import Image, ImageFile
Image.init()
check, tile = Image._decompression_bomb_check, ImageFile._Tile
del Image._decompression_bomb_check, ImageFile._Tile
from rbfis_codec.pictures.formats import pillow
import rbfis_codec.pillow_plugin
Image._decompression_bomb_check, ImageFile._Tile = check, tile  # Pillow itself still needs them
from rbfis_codec.pictures import read_picture
print(read_picture(sys.argv[1]).samples.shape)
read_picture(sys.argv[1], max_pixels=1000)
"""
    (tmp_path / "a.gif").write_bytes(FILES["GIF"])
    ended = subprocess.run([sys.executable, "-c", script, tmp_path / "a.gif"], capture_output=True, text=True)
    assert ended.stdout == "(32, 48, 3)\n"
    assert "48 x 32 is past the limit" in ended.stderr


@pytest.mark.skipif(not hasattr(os, "mkfifo"), reason="needs named pipes")
def test_a_pipe_is_read_by_content(tmp_path):
    os.mkfifo(pipe := tmp_path / "pipe.jpg")
    threading.Thread(target=pipe.write_bytes, args=[FILES["TIFF"]], daemon=True).start()
    assert_reads(pipe, ramp())


@pytest.mark.parametrize(
    ("mode", "becomes"),
    {
        "1": "L",
        "P": "RGB",
        "RGBX": "RGB",
        "LA": "LA",
        "F": "F",
    }.items(),
)
def test_pillow_modes(mode, becomes):
    image = Image.fromarray(ramp(size=(700, 400))).convert(mode)
    assert_same(from_pil(image).samples, np.asarray(image.convert(becomes)))


@pytest.mark.parametrize("mode", ["YCbCr", "HSV"])
def test_other_colour_models_of_pillow_are_converted(mode):
    image = Image.fromarray(ramp()).convert(mode)
    with pytest.warns(RbfisWarning, match=f"{mode} is converted to RGB"):
        assert_same(from_pil(image).samples, np.asarray(image.convert("RGB")))


@pytest.mark.parametrize(
    ("name", "head"),
    [
        ("NetCDF", b"CDF\1"),
        ("HDF5", b"\x89HDF\r\n\x1a\n"),
        ("FITS", b"SIMPLE  =                    T"),
        ("DICOM", bytes(128) + b"DICM"),
        ("NIfTI", b"\x5c\1".ljust(344, b"\0") + b"n+1\0"),
        ("NIfTI", gzip.compress(b"\x5c\1".ljust(344, b"\0") + b"n+1\0", mtime=0)),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_a_format_of_arrays_is_named_with_the_way_through(name, head):
    with pytest.raises(RbfisError, match=rf"^{name} .*rbfis_codec.encode.*Zarr"):
        read_picture(head + bytes(999))


def test_a_raster_past_the_limit_is_shown_the_way_through():
    with pytest.raises(RbfisError, match=r"past the limit of 9 pixels; raise the limit, or .* Zarr"):
        read_picture(FILES["TIFF"], max_pixels=9)


@pytest.mark.parametrize("sidecar", ["map.tfwx", "map.TFW", "map.tifw", "map.prj", "map.tif.aux.xml"])
def test_a_file_beside_the_picture_is_named(tmp_path, sidecar):
    (tmp_path / "map.tif").write_bytes(FILES["TIFF"])
    (tmp_path / sidecar).touch()
    with pytest.warns(RbfisWarning, match=f"(?i)the file {sidecar} beside it"):
        read_picture(tmp_path / "map.tif")


def test_the_fourth_byte_of_a_bmp_is_named_unless_it_is_filler():
    samples = ramp(4)
    with pytest.warns(RbfisWarning, match="fourth byte"):
        assert read_picture(pillow_file(samples, "BMP")).changes
    for filler in (0, 255):
        samples[..., 3] = filler
        assert_reads(pillow_file(samples, "BMP"), ramp())


def test_deep_pillow_images():
    want = noise("uint16")
    for dtype in ("<u2", ">u2", "int32"):
        assert_same(from_pil(Image.fromarray(want.astype(dtype))).samples, want)
    with pytest.warns(RbfisWarning, match="cuts these 16-bit samples"):
        from_pil(Image.open(io.BytesIO(png_file(noise("uint16", 3), 16))))
    with pytest.raises(RbfisError, match="Lab"):
        from_pil(Image.new("LAB", (2, 2)))


def test_importing_loads_no_picture_library():
    code = "import sys, rbfis_codec.pictures; print(*sys.modules)"
    loaded = subprocess.check_output([sys.executable, "-c", code], text=True).split()
    assert not {"PIL", "tifffile", "imagecodecs", "numba"} & set(loaded)


def test_a_cmyk_profile_does_not_outlive_pillows_conversion():
    image = Image.new("CMYK", (2, 2))
    image.info["icc_profile"] = SRGB.replace(b"RGB ", b"CMYK")
    with pytest.warns(RbfisWarning, match="describes CMYK"):
        assert from_pil(image.convert("RGB")).metadata.icc_profile is None
