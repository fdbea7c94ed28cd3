"""What a script relies on: the status, running again, permissions, and pages."""

import json
import os
import re
import stat
from pathlib import Path

import numpy as np
import pytest
import tifffile
from PIL import Image

import rbfis_codec as rc
from tests.pictures.files import noise, png_chunk, png_file, ramp, tiff_file, tiff_of_pages


def mode_of(name):
    return stat.S_IMODE(Path(name).stat().st_mode)


def test_strict_fails_only_the_file_that_would_lose_something(rbfis):
    Path("odd.png").write_bytes(png_file(ramp(), after=png_chunk(b"prVt", b"")))
    outcome = rbfis("encode", "odd.png", "photo.png", "--strict", "--max-error", "0")
    assert outcome.status == 1
    assert "rbfis: odd.png: left out: the chunk prVt (refused as strict)" in outcome.err.splitlines()
    assert [path.name for path in Path().glob("*.rfi")] == ["photo.rfi"]


def test_running_a_folder_again(rbfis):
    Path("notes.txt").write_text("no picture")
    assert "passing over notes.txt" in rbfis("encode", ".", "-o", "out/").err
    before = Path("out/photo.rfi").stat()
    Path("new.png").write_bytes(png_file(ramp()))
    outcome = rbfis("encode", ".", "-o", "out/", "--skip-existing")
    assert outcome.status == 0 and f"photo.png: skipped, since {Path('out/photo.rfi')} exists" in outcome.out
    assert Path("out/new.rfi").exists() and Path("out/photo.rfi").stat().st_ino == before.st_ino
    assert rbfis("encode", ".", "-o", "out/", "--skip-existing", "--quiet") == (0, "", "")
    assert rbfis("encode", ".", "--skip-existing", "--force").status == 2


def coded_files():
    return {path.name: path.read_bytes() for path in Path().glob("*.rfi")}


@pytest.mark.parametrize(("first", "added"), [("a.png", "a.bmp"), ("a.bmp", "a.png")])
def test_running_again_beside_a_new_namesake(rbfis, photo, first, added):
    Path("photo.png").unlink()
    Image.fromarray(photo).save(first)
    rbfis("encode", ".")
    Image.fromarray(255 - photo).save(added)
    rc.encode_file(added, "reference")
    wanted = coded_files() | {f"{added}.rfi": Path("reference").read_bytes()}
    for _ in range(2):
        outcome = rbfis("encode", ".", "--skip-existing")
        assert outcome.status == 0 and f"{first}: skipped, since a.rfi exists" in outcome.out
        assert coded_files() == wanted


def test_running_again_after_a_namesake_has_gone(rbfis, photo):
    Image.fromarray(255 - photo).save("photo.bmp")
    rbfis("encode", ".")
    before = coded_files()
    Path("photo.bmp").unlink()
    assert "skipped, since photo.png.rfi exists" in rbfis("encode", ".", "--skip-existing").out
    assert coded_files() == before


def test_strict_skips_only_an_output_that_this_input_gives(rbfis, photo):
    line = "encode", "photo.png", "--strict", "--skip-existing", "--max-error", "0"
    rbfis(*line)
    right = Path("photo.rfi").read_bytes()
    outcome = rbfis(*line)
    assert (outcome.status, outcome.err) == (0, "") and "skipped, since photo.rfi exists" in outcome.out
    for wrong in (rc.encode(photo), rc.encode(255 - photo, max_error=0), right[:-1], right + b"?"):
        Path("photo.rfi").write_bytes(wrong)
        assert "photo.rfi exists, but is not what this input gives" in rbfis(*line).refusal()
        assert Path("photo.rfi").read_bytes() == wrong


@pytest.mark.parametrize("entry", ["raw.cr2", ".hidden.png", "old.rfi", "deep/a.png"])
def test_under_strict_whatever_a_folder_keeps_back_is_a_failure(rbfis, entry):
    Path("in", entry).parent.mkdir(parents=True)
    Path("in", entry).write_bytes(b"precious")
    Path("photo.png").rename("in/photo.png")
    assert rbfis("encode", "in", "-o", "loose").status == 0
    outcome = rbfis("encode", "in", "-o", "out", "--strict", "--quiet")
    assert outcome.status == 1 and f"passing over {Path(entry).parts[0]}" in outcome.refusal()
    assert Path("out/photo.rfi").exists()


@pytest.mark.parametrize("flags", ["", "-o out/", "-o out/ -r"])
def test_its_own_outputs_do_not_fail_a_strict_folder(rbfis, flags):
    for _ in range(2):
        outcome = rbfis("encode", ".", "--strict", "--skip-existing", *flags.split())
        assert (outcome.status, outcome.err) == (0, "")


def test_skip_larger_writes_only_what_saves_bytes(rbfis, photo):
    Image.fromarray(photo).save("small.jpg", quality=5)
    line = "encode", "photo.png", "small.jpg", "--skip-larger", "-q", "90"
    outcome = rbfis(*line)
    assert (outcome.status, outcome.err, list(coded_files())) == (0, "", ["photo.rfi"])
    assert "small.jpg: skipped, since it would take " in outcome.out and "1 written, 1 skipped" in outcome.out

    outcome = rbfis(*line, "--strict", "--quiet", "--force")
    assert outcome.status == 1 and "small.jpg: skipped" in outcome.err and "small.rfi" not in coded_files()
    outcome = rbfis("encode", "small.jpg", "--skip-larger", "-q", "90", "-o", "-")
    assert (outcome.status, outcome.out) == (0, "") and "skipped" in outcome.err


def test_an_equal_size_is_no_smaller(rbfis):
    Path("a.pgm").write_bytes(b"P5 1 1 255\n\0")
    rbfis("encode", "a.pgm", "-o", "measured.rfi")
    padding = Path("measured.rfi").stat().st_size - Path("a.pgm").stat().st_size
    for name, spaces in (("equal.pgm", padding), ("longer.pgm", padding + 1)):
        Path(name).write_bytes(b"P5" + b" " * spaces + b" 1 1 255\n\0")
        rbfis("encode", name, "--skip-larger")
    assert sorted(coded_files()) == ["longer.rfi", "measured.rfi"]


def test_a_batch_ends_with_the_bytes_in_and_out(rbfis):
    Path("other.png").write_bytes(png_file(ramp()))
    last = rbfis("encode", ".").out.splitlines()[-1]
    figures = re.fullmatch(r"2 written; (\S+) bytes in, (\S+) bytes out \((\S+) %\)", last).groups()
    read, written = (sum(path.stat().st_size for path in Path().glob(kind)) for kind in ("*.png", "*.rfi"))
    assert figures == (f"{read:,}", f"{written:,}", f"{100 * written / read:.1f}")


def test_what_cannot_be_a_finished_output_is_not_skipped(rbfis):
    assert "is an input" in rbfis("encode", "photo.png", "-o", "photo.png", "--skip-existing").refusal()
    Path("photo.rfi").touch()
    assert "exists already" in rbfis("encode", "photo.png", "--skip-existing").refusal()


@pytest.mark.skipif(os.name != "posix", reason="needs POSIX permissions")
@pytest.mark.parametrize(("given", "gets"), [(0o600, 0o600), (0o400, 0o600), (0o640, 0o640), (0o444, 0o644)])
def test_an_output_is_no_more_readable_than_its_input(rbfis, given, gets):
    umask = os.umask(0o022)
    try:
        Path("photo.png").chmod(given)
        Path("old.png").write_bytes(b"old")
        rbfis("encode", "photo.png")
        rbfis("decode", "photo.rfi", "-o", "old.png")
        rc.encode_file("photo.png", "api.rfi")
        rc.decode_file("api.rfi", "api.png")
    finally:
        os.umask(umask)
    assert {mode_of(name) for name in ("photo.rfi", "old.png", "api.rfi", "api.png")} == {gets}


def test_a_deep_photograph_goes_to_jpeg_with_depth(rbfis):
    Path("deep.png").write_bytes(png_file(ramp().astype(np.uint16) * 257, 16))
    Path("ten.pgm").write_bytes(b"P5 2 1 1023\n\x03\xff\x01\x00")
    Path("float.tif").write_bytes(tiff_file(noise("float32")))
    rbfis("encode", "deep.png", "ten.pgm", "float.tif", "--max-error", "0")
    assert "--depth 8" in rbfis("decode", "deep.rfi", "-o", "a.jpg").refusal()
    assert rbfis("decode", "deep.rfi", "-o", "a.jpg", "--depth", "8", "--strict").status == 0
    assert np.abs(np.asarray(Image.open("a.jpg"), int) - ramp()).max() <= 4
    assert rc.decode(Path("ten.rfi").read_bytes(), depth=8).tolist() == [[255, 64]]
    assert "no white" in rbfis("decode", "float.rfi", "-o", "b.png", "--depth", "8").refusal()
    assert rbfis("decode", "deep.rfi", "--depth", "7").status == 2


def test_pages(rbfis):
    pages = [ramp(1), ramp(1)[::-1], noise("uint16", 3)]
    Path("scan.tiff").write_bytes(tiff_of_pages(*pages))
    summary = rbfis("encode", "scan.tiff", "--max-error", "0", "--strict").out
    assert summary.startswith("scan.rfi: 3 pages, ") and ", exact," in summary
    described = rbfis("info", "scan.rfi").out
    assert "0 to 1: 48 x 32, grey, uint8" in described and "2: 14 x 10, RGB, uint16" in described
    assert json.loads(rbfis("info", "scan.rfi", "--json", "--page", "2").out)["width"] == 14
    assert rbfis("decode", "scan.rfi").out.startswith("scan.tif: 3 pages, ")
    with tifffile.TiffFile("scan.tif") as tiff:
        assert [page.asarray().tolist() for page in tiff.pages] == [page.tolist() for page in pages]
    assert rbfis("decode", "scan.rfi", "--page", "1").err == ""
    assert np.array_equal(Image.open("scan.png"), pages[1])
    assert "scan.rfi: there is no page 3" in rbfis("decode", "scan.rfi", "--page", "3").refusal()
    assert "only the first of 3 pages" in rbfis("dimension", "scan.rfi").err
