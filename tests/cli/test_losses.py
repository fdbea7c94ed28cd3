"""The commands say what is lost, and lose nothing else."""

import os
import subprocess
import sys
from pathlib import Path
from xml.etree import ElementTree

import numpy as np
import pytest
import tifffile
from PIL import Image

import rbfis_codec as rc
from rbfis_codec import workers
from rbfis_codec.cli import background
from rbfis_codec.pictures import Picture, picture_bytes
from rbfis_codec.workers import MOST_THREADS
from tests.pictures.files import noise, pillow_file, png_chunk, png_file, ramp, tiff_file
from tests.systems import needs_any_name

RBFIS = [sys.executable, "-m", "rbfis_codec"]
SPRITE = np.dstack([ramp(), np.where(ramp(1) > 99, ramp(1), 0)])


@pytest.mark.parametrize(
    ("data", "flags", "words"),
    [
        (png_file(SPRITE), "", "exact"),
        (png_file(ramp(), after=png_chunk(b"prVt", b"")), "", "exact"),
        (tiff_file(ramp(1).astype("float64")), "", "exact"),
        (png_file(ramp(1)), "--grey", "exact"),
        (png_file(ramp()), "--grey", "lossless apart from the conversion to grey"),
        (png_file(SPRITE), "--alpha-error 9", "lossless apart from alpha"),
        (tiff_file(np.stack([ramp()] * 2)), "", "exact"),
        (pillow_file(Image.new("CMYK", (9, 9)), "TIFF"), "", "lossless apart from the conversion from CMYK"),
        (
            tiff_file(np.array([[0, 1 + 2**-30]])),
            "",
            "lossless apart from the rounding to float32, by up to 9.3e-10",
        ),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_exact_means_that_the_files_samples_come_back(rbfis, data, flags, words):
    Path("in").write_bytes(data)
    summary = rbfis("encode", "in", "--max-error", "0", *flags.split()).out
    assert f", {words}," in summary and ("exact" in summary) == (words == "exact")


def test_changed_invisible_colour_is_not_exact(rbfis):
    hidden = np.dstack([noise(channels=3, size=(32, 48)), np.zeros((32, 48), "uint8")])
    Image.fromarray(hidden).save("hidden.png")
    summary = rbfis("encode", "hidden.png").out
    assert ("exact" in summary) == np.array_equal(rc.decode(Path("hidden.rfi").read_bytes()), hidden)


def test_a_mask_that_is_kept_is_not_said_to_be_left_out(rbfis):
    picture = Picture(SPRITE, mask=ramp(1) > 9)
    Path("masked.tif").write_bytes(picture_bytes(picture, ".tif"))
    outcome = rbfis("encode", "masked.tif", "--max-error", "0", "--alpha-error", "9")
    assert "lossless apart from alpha" in outcome.out and not outcome.err
    assert rc.info("masked.rfi")["mask"]


def test_the_summary_says_when_a_quality_gave_the_lossless_file(rbfis):
    Image.fromarray(noise(top=1, size=(64, 64)) > 0).save("dither.png")
    assert "exact (this quality gave the lossless file)" in rbfis("encode", "dither.png").out
    assert "lossless" not in rbfis("encode", "photo.png").out


def test_the_summary_says_when_the_palette_is_gone(rbfis, colour):
    Image.fromarray(colour).quantize(200).save("many.png")
    assert "without the palette" in rbfis("encode", "many.png", "-q", "20").out


def test_the_summary_says_when_the_file_has_grown(rbfis, photo):
    Image.fromarray(photo).save("small.jpg", quality=5)
    size = Path("small.jpg").stat().st_size
    assert f"larger than the input's {size:,} bytes" in rbfis("encode", "small.jpg", "-q", "100").out
    assert "larger" not in rbfis("encode", "photo.png").out


def test_a_jpeg_is_a_better_archive_than_its_lossless_file(rbfis, photo):
    Image.fromarray(photo).save("a.jpg", quality=30)
    assert "the original is the better archive" in rbfis("encode", "a.jpg", "--max-error", "0").out
    assert "archive" not in rbfis("encode", "a.jpg", "-q", "95", "--force").out
    assert "archive" not in rbfis("encode", "photo.png", "--max-error", "0").out


def test_declared_holes_and_bands_reach_the_output(rbfis):
    samples = np.where(noise(size=(32, 48, 1), top=5), ramp(4).astype("uint16"), 65535)
    np.save("a.npy", samples)
    assert rbfis("encode", "a.npy", "--nodata", "65535", "--no-alpha").status == 0
    described = rbfis("info", "a.rfi").out
    assert "RGB+1 band" in described and "no-data   65535" in described
    assert rbfis("decode", "a.rfi").err == ""
    with tifffile.TiffFile("a.tif") as tiff:
        page = tiff.pages.first
        assert (page.nodata, page.extrasamples) == (65535, (0,))
        assert np.array_equal(page.asarray() == 65535, samples == 65535)
    assert "cannot have the no-data value -1" in rbfis("encode", "photo.png", "--nodata", "-1").refusal()


def test_info_shows_the_place_and_keeps_text_plain(rbfis):
    keys = (1, 1, 0, 1, 3072, 0, 1, 32611)
    items = '<G><Item name="a">b\nc</Item><Item name="SCALE" sample="0" role="scale">0.5</Item></G>'
    tags = [
        (33550, "d", 3, (30, 30, 0)),
        (33922, "d", 6, (0, 0, 0, 5, 7, 0)),
        (34735, "H", 8, keys),
        (42112, "s", 0, items),
    ]
    Path("a.tif").write_bytes(tiff_file(ramp(1), extratags=tags))
    rbfis("encode", "a.tif")
    lines = [line.split(None, 1) for line in rbfis("info", "a.rfi").out.splitlines()]
    for line in (
        ["crs", "EPSG:32611"],
        ["transform", "30, 0, 5, 0, -30, 7"],
        ["band", "1    scale 0.5"],
        ["text", r"a: b\nc"],
    ):
        assert line in lines


def test_times_are_kept_on_request(rbfis):
    os.utime("photo.png", ns=(10**18, 10**18))
    rbfis("encode", "photo.png", "--keep-times")
    rbfis("decode", "photo.rfi", "-o", "kept.png", "--keep-times")
    rbfis("decode", "photo.rfi", "-o", "new.png")
    rc.encode_file("photo.png", "api.rfi", keep_times=True)
    rc.decode_file("api.rfi", "api.png", keep_times=True)
    kept = {path.name for path in Path().iterdir() if path.stat().st_mtime_ns == 10**18}
    assert kept == {"photo.png", "photo.rfi", "kept.png", "api.rfi", "api.png"}


def test_a_file_system_without_inode_numbers(rbfis, monkeypatch):
    def stat(*arguments, real=os.stat, **options):
        status = real(*arguments, **options)
        return os.stat_result((status.st_mode, 0, *status[2:]))

    Path("old.rfi").touch()
    monkeypatch.setattr(os, "stat", stat)
    assert rbfis("encode", "photo.png", "-o", "old.rfi").status == 0
    rc.encode_file("photo.png", "old.rfi")
    assert "is an input" in rbfis("encode", "photo.png", "-o", "./photo.png").refusal()
    with pytest.raises(rc.RbfisError, match="overwrite the input"):
        rc.encode_file("photo.png", "./photo.png")


def test_many_cores_do_not_lift_the_cap_on_threads(rbfis, monkeypatch, photo):
    at_once = []
    monkeypatch.setattr(workers, "cores", lambda: 64)
    monkeypatch.setattr(background, "run_all", lambda *arguments: at_once.append(arguments[-1]))
    for number in range(20):
        Path(f"{number}.png").touch()
    rbfis("encode", ".")
    rbfis("encode", ".", "-j", "16")
    assert at_once == [MOST_THREADS, 16]


@needs_any_name
def test_a_name_stays_text_in_the_api_and_in_an_svg(rbfis, coded):
    Path(name := "a\n\x1b\uffff.rfi").write_bytes(b"junk")
    for call in (rc.decode_file, rc.encode_file):
        for target in ("b.png", name):
            with pytest.raises(rc.RbfisError, match=r"^a\\n\\x1b\\uffff.rfi: [^\\]*$"):
                call(name, target)
    Path(name).write_bytes(coded)
    rbfis("explain", name, "-o", "sheet.svg")
    assert ElementTree.parse("sheet.svg").getroot().tag.endswith("svg")


def test_a_notebooks_matplotlib_backend_plays_no_part(coded):
    Path("a.rfi").write_bytes(coded)
    notebook = os.environ | {"MPLBACKEND": "module://matplotlib_inline.backend_inline"}
    subprocess.run([*RBFIS, "explain", "a.rfi"], env=notebook, check=True, capture_output=True)
    assert Image.open("a-maps.png").format == "PNG"


@pytest.mark.skipif(os.name != "posix", reason="closes a descriptor before the program starts")
def test_standard_error_may_be_closed(coded):
    line = [*RBFIS, "encode", "photo.png", "-q", "50", "-o", "-"]
    assert subprocess.check_output(line, preexec_fn=lambda: os.close(2)) == coded
