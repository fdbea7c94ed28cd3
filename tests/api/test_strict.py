import re

import numpy as np
import pytest
from PIL import Image

import rbfis_codec as rc
from tests.pictures.files import noise, pillow_file, png_chunk, png_file, ramp, tiff_file, tiff_of_pages

FRAMES = [Image.fromarray(ramp()), Image.fromarray(ramp()[::-1])]
LOSSES = {
    "the chunk prVt": png_file(ramp(), after=png_chunk(b"prVt", b"")),
    "CMYK": pillow_file(Image.new("CMYK", (9, 9)), "TIFF"),
    "first of 2 frames": pillow_file(FRAMES[0], "GIF", save_all=True, append_images=FRAMES[1:]),
    "float64": tiff_file(noise("float64")),
    "scan data": pillow_file(ramp(), "JPEG", quality=100)[:-200] + b"\xff\xd9",
    "int8": tiff_of_pages(noise(), noise(), noise("int8")),
}


@pytest.mark.parametrize("cause", LOSSES)
def test_a_notice_becomes_a_refusal_that_writes_nothing(tmp_path, recwarn, cause):
    source, target = tmp_path / "in", tmp_path / "out.rfi"
    source.write_bytes(LOSSES[cause])
    with pytest.raises(rc.RbfisError, match=f"^{re.escape(str(source))}: .*{cause}.*strict"):
        rc.encode_file(source, target, max_error=0, strict=True)
    assert list(tmp_path.iterdir()) == [source] and not recwarn
    with pytest.warns(rc.RbfisWarning, match=cause):
        rc.encode_file(source, target, max_error=0)


def test_it_refuses_before_the_work():
    seen = []
    with pytest.raises(rc.RbfisError, match="int64"):
        rc.encode(noise().astype(np.int64), strict=True, progress=seen.append)
    assert seen == []


def test_it_covers_what_the_coding_itself_leaves_out():
    nans = (np.arange(400, dtype=np.uint32) + 0x7FC00000).view(np.float32).reshape(20, 20)
    with pytest.raises(rc.RbfisError, match="kinds of NaN"):
        rc.encode(nans, max_error=0, strict=True)


def test_it_changes_nothing_else():
    assert rc.encode(ramp(), strict=True) == rc.encode(ramp())
    with pytest.raises(rc.RbfisError, match="strict must be True or False"):
        rc.encode(ramp(), strict="yes")


def test_decoding_can_be_strict_too(tmp_path):
    (source := tmp_path / "a.rfi").write_bytes(rc.encode(ramp(1), nodata=0))
    with pytest.raises(rc.RbfisError, match=r"no-data value.*strict"):
        rc.decode_file(source, tmp_path / "a.png", strict=True)
    rc.decode_file(source, tmp_path / "a.tif", strict=True)
    assert {path.suffix for path in tmp_path.iterdir()} == {".rfi", ".tif"}


def test_a_notice_names_the_callers_line():
    wide = noise().astype(np.int64)
    with pytest.warns(rc.RbfisWarning) as told:
        rc.encode(wide)
        rc.measure(wide, wide)
    assert len(told) > 1 and {notice.filename for notice in told} == {__file__}
