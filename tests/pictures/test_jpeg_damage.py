"""libjpeg fills in what it cannot read, so a damaged JPEG file still gives a picture."""

import imagecodecs
import numpy as np
import pytest
from PIL import Image

from rbfis_codec import RbfisWarning
from rbfis_codec.pictures import read_picture
from tests.pictures.files import assert_reads, pillow_file, tiff_file
from tests.samples import colour

END, SCAN = b"\xff\xd9", b"\xff\xda"
FILES = {
    "baseline": pillow_file(colour(), "JPEG", quality=90),
    "grey": pillow_file(colour()[..., 0], "JPEG", quality=95),
    "progressive": pillow_file(colour(), "JPEG", quality=90, progressive=True),
    "restarts": pillow_file(colour(), "JPEG", quality=90, restart_marker_rows=1),
}


def middle(data):
    return (data.rindex(SCAN) + len(data)) // 2


def with_stray_bytes(data):
    tables = data.index(b"\xff\xdb")
    return data[:tables] + b"\1\2\3" + data[tables:]


DAMAGES = {
    "cut, then ended": lambda data: data[: middle(data)] + END,
    "zeros, then ended": lambda data: data[: middle(data)].ljust(len(data) + 2000, b"\0") + END,
    "a lost stretch": lambda data: data[: middle(data) - 150] + data[middle(data) + 150 :],
    "a zeroed stretch": lambda data: data[: middle(data) - 150] + bytes(300) + data[middle(data) + 150 :],
}
HARMLESS = {
    "stray bytes between segments": with_stray_bytes,
    "padding after the scan": lambda data: data[:-2] + bytes(300) + END,
    "a few bytes after the scan": lambda data: data[:-2] + b"\1\2" + END,
    "an unknown version of JFIF": lambda data: data.replace(b"JFIF\0\1", b"JFIF\0\3"),
}


@pytest.mark.parametrize("name", FILES)
@pytest.mark.parametrize("damage", DAMAGES)
def test_damaged_scan_data_gets_a_notice_even_after_a_harmless_fault(name, damage):
    damaged = DAMAGES[damage](FILES[name])
    for data in (damaged, with_stray_bytes(damaged)):
        with pytest.warns(RbfisWarning, match="scan data is damaged"):
            assert read_picture(data).changes == ("the damage to the input",)


@pytest.mark.parametrize("name", FILES)
@pytest.mark.parametrize("fault", HARMLESS)
def test_a_harmless_fault_gets_none(name, fault):
    assert_reads(HARMLESS[fault](FILES[name]), read_picture(FILES[name]).samples)


def test_a_flat_picture_whose_scan_is_all_zeros_is_sound():
    flat = np.full((256, 256), 128, np.uint8)
    data = pillow_file(flat, "JPEG", optimize=True)
    assert bytes(200) in data
    assert_reads(data, flat)


def test_a_progressive_file_that_ends_between_two_scans():
    data = FILES["progressive"]
    with pytest.warns(RbfisWarning, match="scans are missing"):
        read_picture(data[: data.rindex(SCAN)] + END)


def test_cmyk_and_the_jpeg_inside_other_formats():
    zeroed = DAMAGES["a zeroed stretch"]
    files = [
        zeroed(pillow_file(Image.fromarray(colour()).convert("CMYK"), "JPEG", quality=90)),
        zeroed(pillow_file(colour(), "TIFF", compression="jpeg")),
        zeroed(tiff_file(colour(), compression="jpeg")),
    ]
    for data in files:
        with pytest.warns(RbfisWarning) as notices:
            read_picture(data)
        assert any("scan data is damaged" in str(it.message) for it in notices)
    assert read_picture(bytes(imagecodecs.jpegxl_encode_jpeg(FILES["baseline"]))).changes == ()


def test_a_kind_that_simplejpeg_does_not_take_is_checked_too():
    data = pillow_file(Image.fromarray(colour()).convert("CMYK"), "JPEG", quality=90, subsampling=1)
    with pytest.warns(RbfisWarning, match="CMYK|damaged"):
        assert "the damage to the input" not in read_picture(HARMLESS["padding after the scan"](data)).changes
        for damage in DAMAGES.values():
            assert "the damage to the input" in read_picture(damage(data)).changes
