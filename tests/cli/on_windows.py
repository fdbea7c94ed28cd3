"""The installed command on Windows, mostly as cmd.exe runs it. tests/wheels/windows.py runs this there."""

import json
import os
import shutil
import subprocess
import sysconfig
from pathlib import Path

import numpy as np
import pytest
from PIL import Image

import rbfis_codec as rc


@pytest.fixture(autouse=True)
def on_the_path(monkeypatch):
    monkeypatch.setenv("PATH", sysconfig.get_path("scripts"), prepend=os.pathsep)


def cmd(line, status=0):
    ended = subprocess.run(line, shell=True, input=b"", capture_output=True)
    assert ended.returncode == status, ended.stderr
    return ended


def names(pattern):
    return sorted(path.name for path in Path().glob(pattern))


def test_brackets_are_part_of_a_name(photo):
    Path("photo.png").rename("scan[1].png")
    Image.fromarray(255 - photo).save("scan1.png")
    Path("out1.png").write_bytes(b"precious")
    cmd('rbfis encode "scan[1].png" --max-error 0')
    assert names("*.rfi") == ["scan[1].rfi"]
    cmd('rbfis decode "scan[1].rfi" -o "out[1].png"')
    assert np.array_equal(Image.open("out[1].png"), photo) and Path("out1.png").read_bytes() == b"precious"
    Path("scan[1].png").unlink()
    assert b"no such file" in cmd('rbfis encode "scan[1].png"', status=1).stderr


def test_patterns_stand_for_inputs():
    shutil.copy("photo.png", "other[1].png")
    cmd("rbfis encode *.png")
    described = cmd("rbfis info --json ?????.rfi other[1].r*").stdout.splitlines()
    assert [json.loads(line)["file"] for line in described] == ["photo.rfi", "other[1].rfi"]
    assert json.loads(cmd("rbfis compare --json *.png").stdout)["identical"]
    assert cmd("rbfis encode *.gif", status=1).stderr.splitlines() == [b"rbfis: *.gif: no such file"]
    assert b"no such file" in cmd("rbfis info *.gif", status=1).stderr.lower()


def test_a_pattern_is_never_an_output(coded):
    Path("a.rfi").write_bytes(coded)
    before = Path("photo.png").read_bytes()
    assert len(cmd("rbfis decode a.rfi -o ph*.png", status=1).stderr.splitlines()) == 1
    assert Path("photo.png").read_bytes() == before and names("*") == ["a.rfi", "photo.png"]


def test_any_name_goes_there_and_back(photo):
    def output(*arguments):  # without cmd.exe, which has its own use for % signs
        ended = subprocess.run([shutil.which("rbfis"), *arguments], input=b"", capture_output=True)
        assert (ended.returncode, ended.stderr) == (0, b"")
        return ended.stdout

    stems = ["été", "写真 Ω 😀", "~scan", "$OS", "%OS%"]
    pictures = [shutil.copy("photo.png", f"{stem}.png") for stem in stems]
    coded = [rf"保存\{stem}.rfi" for stem in stems]
    output("encode", *pictures, "--max-error", "0", "--strict", "-o", "保存")
    output("decode", *coded)
    assert [json.loads(line)["file"] for line in output("info", "--json", *coded).splitlines()] == coded
    assert all(np.array_equal(Image.open(Path("保存", name)), photo) for name in pictures)


def test_pipes_and_redirections_carry_every_byte(photo):
    cmd("rbfis encode - --max-error 0 < photo.png | rbfis decode - --format pgm > copy.pgm")
    assert np.array_equal(Image.open("copy.pgm"), photo)


@pytest.mark.parametrize("output", ["-o - > NUL", "-o NUL"])
def test_nul_takes_an_output(output):
    ended = cmd(f"rbfis encode photo.png {output}")
    assert b" bpp, " in ended.stdout + ended.stderr and names("*") == ["photo.png"]


def test_nul_is_an_empty_input_and_no_terminal():
    assert b"terminal" not in cmd("rbfis encode - < NUL", status=1).stderr


def test_names_that_differ_in_case_and_suffix_get_two_outputs(rbfis, photo):
    Path("photo.png").rename("IMG.png")
    Image.fromarray(255 - photo).save("img.bmp")
    assert rbfis("encode", ".").status == 0
    assert names("*.rfi") == ["IMG.png.rfi", "img.bmp.rfi"]
    assert Path("IMG.png.rfi").read_bytes() == rc.encode(photo)


def test_a_file_is_the_same_in_any_case(rbfis):
    assert "is an input" in rbfis("encode", "photo.png", "-o", "PHOTO.PNG", "--force").refusal()
    assert rbfis("encode", "photo.png", "PHOTO.PNG").status == 0
    assert names("*.rfi") == ["photo.rfi"]


def test_an_output_that_another_program_holds_open_stays_whole(rbfis):
    Path("photo.rfi").write_bytes(b"old")
    with Path("photo.rfi").open("rb"):
        assert "photo.rfi: " in rbfis("encode", "photo.png", "--force").refusal()
    assert Path("photo.rfi").read_bytes() == b"old" and names("*") == ["photo.png", "photo.rfi"]
