"""What may be overwritten, and what outputs are called when there are many."""

import os
import shutil
from pathlib import Path

import numpy as np
import pytest
from PIL import Image

import rbfis_codec as rc
from rbfis_codec.cli import spellings
from tests.systems import needs_symlinks


def files_in(folder):
    return sorted(path.relative_to(folder).as_posix() for path in Path(folder).rglob("*") if path.is_file())


def copy_photo(*names):
    for name in names:
        Path(name).parent.mkdir(parents=True, exist_ok=True)
        shutil.copy("photo.png", name)


@pytest.mark.parametrize("permission", [["--force"], ["-o", "photo.rfi"]])
def test_a_default_name_replaces_nothing_unasked(rbfis, photo, permission):
    Path("photo.rfi").write_bytes(b"precious")
    assert "--force" in rbfis("encode", "photo.png").refusal()
    assert "--force" in rbfis("encode", "photo.png", "-o", ".").refusal()
    assert Path("photo.rfi").read_bytes() == b"precious"
    assert rbfis("encode", "photo.png", *permission).status == 0
    assert Path("photo.rfi").read_bytes() == rc.encode(photo)


def test_decoding_keeps_the_original_beside_it(rbfis, photo):
    rbfis("encode", "photo.png")
    assert "photo.png exists" in rbfis("decode", "photo.rfi").refusal()
    assert np.array_equal(Image.open("photo.png"), photo)


@pytest.mark.parametrize("link", [os.link, pytest.param(os.symlink, marks=needs_symlinks)])
def test_an_input_is_never_overwritten(rbfis, photo, link):
    link("photo.png", "photo.rfi")
    for output in ([], ["-o", "photo.rfi"], ["-o", "./photo.png"]):
        assert "is an input" in rbfis("encode", "photo.png", "--force", *output).refusal()
    assert np.array_equal(Image.open("photo.png"), photo)


@needs_symlinks
def test_nor_is_another_input_of_the_same_run(rbfis, photo):
    copy_photo("b.png")
    Path("b.rfi").symlink_to("photo.png")
    assert "b.rfi is an input" in rbfis("encode", "photo.png", "b.png", "--force").err
    assert "photo.rfi is an input" in rbfis("encode", "photo.png", "photo.rfi", "--force").err
    assert np.array_equal(Image.open("photo.png"), photo)


def test_a_bad_file_is_reported_and_the_rest_go_on(rbfis, photo):
    copy_photo("in/a.png", "in/C.PNG", "in/.hidden.png", "in/deep/d.png")
    Path("in/b.png").write_bytes(Path("photo.png").read_bytes()[:200])
    Path("in/notes.txt").write_text("passed over")
    ended = rbfis("encode", "in", "-o", "out", "-j", "3")
    assert ended.status == 1
    assert files_in("out") == ["C.rfi", "a.rfi"]
    assert Path("out/a.rfi").read_bytes() == Path("out/C.rfi").read_bytes() == rc.encode(photo)
    skipped, failure, total = ended.err.splitlines()
    assert (
        "-r" in skipped
        and failure.startswith(f"rbfis: {Path('in/b.png')}: ")
        and "2 written, 1 failed" in total
    )


@needs_symlinks
def test_a_tree_goes_there_and_back(rbfis):
    copy_photo("in/a.png", "in/deep/a.png", "in/deep/v1.2.png")
    Path("in/deep/loop").symlink_to("..")
    assert rbfis("encode", "in", "-r", "-o", "coded").status == 0
    assert rbfis("decode", "coded", "-r", "-o", "back", "-j", "2").status == 0
    assert files_in("back") == ["a.png", "deep/a.png", "deep/v1.2.png"]


def test_inputs_that_differ_in_suffix_keep_it(rbfis, photo):
    Image.fromarray(255 - photo).save("photo.bmp")
    assert rbfis("encode", "photo.png", "photo.bmp", "./photo.png", "-o", "out").status == 0
    assert files_in("out") == ["photo.bmp.rfi", "photo.png.rfi"]
    assert Path("out/photo.png.rfi").read_bytes() == rc.encode(photo)


@pytest.mark.parametrize(("one", "other"), [("IMG", "img"), ("\u00e9", "e\u0301")])
def test_so_do_those_that_the_disk_cannot_tell_apart(rbfis, monkeypatch, photo, one, other):
    copy_photo(f"{one}.png")
    Image.fromarray(255 - photo).save(f"{other}.bmp")
    is_one_place = Path(f"{other}.png").exists()
    assert rbfis("encode", f"{one}.png", f"{other}.bmp", "-o", "here").status == 0
    suffixes = {name.partition(".")[2] for name in files_in("here")}
    assert suffixes == ({"png.rfi", "bmp.rfi"} if is_one_place else {"rfi"}) and not list(Path().glob(".*"))

    monkeypatch.setattr(spellings, "are_one_place", lambda one, other: True)
    assert rbfis("encode", f"{one}.png", f"{other}.bmp", "-o", "out").status == 0
    assert set(files_in("out")) == {f"{one}.png.rfi", f"{other}.bmp.rfi"}


@pytest.mark.parametrize(
    "line",
    [
        "encode photo.png -o other.jpg",
        "encode photo.png -o other.TIF",
        "encode photo.png -o other.dng",
        "decode a.rfi --format png -o other.rfi",
        "surface --example bilinear --print-spec -o other.png",
    ],
)
def test_another_formats_suffix_takes_force(rbfis, coded, line):
    Path("a.rfi").write_bytes(coded)
    other = Path(line.split()[-1])
    assert "--force" in rbfis(*line.split()).refusal() and not other.exists()
    other.write_bytes(b"precious")
    assert "--force" in rbfis(*line.split()).refusal() and other.read_bytes() == b"precious"
    assert rbfis(*line.split(), "--force").status == 0 and other.read_bytes() != b"precious"


def test_two_inputs_never_share_an_output(rbfis, photo):
    Path("other").mkdir()
    Image.fromarray(255 - photo).save("other/photo.png")
    ended = rbfis("encode", "photo.png", "other/photo.png", "-o", "out", "--force")
    assert ended.status == 1
    assert f"other/photo.png: {Path('out/photo.rfi')} is the output of photo.png" in ended.err
    assert [path.read_bytes() for path in Path("out").iterdir()] == [rc.encode(photo)]


def test_several_inputs_need_a_folder(rbfis):
    copy_photo("b.png")
    for output in ("both.rfi", "-"):
        assert "must be a folder" in rbfis("encode", "photo.png", "b.png", "-o", output).refusal()
    Path("empty").mkdir()
    assert rbfis("decode", "empty").refusal() == "empty: no .rfi files in this folder"
