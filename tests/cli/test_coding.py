"""encode, decode and info on one file."""

import json
import re
from pathlib import Path

import numpy as np
import pytest
from PIL import Image

import rbfis_codec as rc
from rbfis_codec.analysis.measures import psnr
from rbfis_codec.pictures import read_picture
from tests.systems import needs_any_name


def test_encode_names_its_output_and_sums_it_up_truly(rbfis, photo):
    ended = rbfis("encode", "photo.png")
    data = Path("photo.rfi").read_bytes()
    assert (ended.status, ended.err, data) == (0, "", rc.encode(photo))
    input_size = Path("photo.png").stat().st_size
    share = f"{100 * len(data) / input_size:.1f} % of the input's {input_size:,} bytes"
    line = rf"photo.rfi: ([\d,]+) bytes, (\S+) bpp, ratio (\S+):1, PSNR (\S+) dB, {share}, \d+\.\d\d s\n"
    size, bpp, ratio, decibels = (float(n.replace(",", "")) for n in re.fullmatch(line, ended.out).groups())
    assert size == len(data)
    assert bpp == pytest.approx(8 * size / photo.size, abs=0.001)
    assert ratio == pytest.approx(photo.size / size, abs=0.06)
    assert decibels == pytest.approx(psnr(photo, rc.decode(data)), abs=0.01)


@pytest.mark.parametrize(
    ("flags", "options"),
    [
        ("-q 30 -e 1", {"quality": 30, "effort": 1}),
        ("--bpp 0.5 --no-maps", {"bpp": 0.5, "maps": False}),
        ("--size 1.5k", {"size": 1500}),
        ("--size 1KiB", {"size": 1024}),
        ("--psnr 33 --method hybrid", {"psnr": 33, "method": "hybrid"}),
        ("--max-error 0", {"max_error": 0}),
        ("--max-error 2 --stable", {"max_error": 2, "stable": True}),
        ("--rel-error 0.05", {"rel_error": 0.05}),
        (
            "--method paper --delta 8 --psi 16 --smallest 4 --tolerance 6 --epsilon 20",
            {"method": "paper", "delta": 8, "psi": 16, "smallest": 4, "tolerance": 6, "epsilon": 20},
        ),
    ],
)
def test_encode_flags_mean_what_the_keywords_mean(rbfis, photo, flags, options):
    assert rbfis("encode", "photo.png", "--quiet", *flags.split()) == (0, "", "")
    assert Path("photo.rfi").read_bytes() == rc.encode(photo, **options)


@pytest.mark.parametrize(
    ("flags", "options"),
    [
        ("", {}),
        ("--no-smooth", {"smooth": False}),
        ("--scale 2", {"scale": 2}),
        ("--width 50", {"width": 50}),
        ("--region 9,5,40,30 --scale 2", {"region": (9, 5, 40, 30), "scale": 2}),
        ("--iterations 2", {"iterations": 2}),
    ],
)
def test_decode_flags_mean_what_the_keywords_mean(rbfis, coded, flags, options):
    Path("a.rfi").write_bytes(coded)
    assert rbfis("decode", "a.rfi", *flags.split()).status == 0
    assert np.array_equal(Image.open("a.png"), rc.decode(coded, **options))


def test_the_start_is_used_and_counts_as_an_input(rbfis, coded, photo):
    Path("a.rfi").write_bytes(coded)
    flags = "decode", "a.rfi", "--iterations", "1", "--start", "photo.png"
    assert rbfis(*flags).status == 0
    assert np.array_equal(Image.open("a.png"), rc.decode(coded, iterations=1, start=photo))
    assert "photo.png is an input" in rbfis(*flags, "-o", "photo.png").refusal()


def test_the_output_format_suits_the_samples(rbfis, photo):
    heights = photo.astype(np.float32) / 7
    np.save("land.npy", heights)
    assert rbfis("encode", "land.npy").status == rbfis("decode", "land.rfi").status == 0
    assert read_picture("land.tif").samples.dtype == np.float32
    assert "use .tif" in rbfis("decode", "land.rfi", "-o", "land.png").refusal()
    assert rbfis("decode", "land.rfi", "--format", "NPY", "-o", "out/").status == 0
    assert np.array_equal(np.load("out/land.npy"), read_picture("land.tif").samples)
    assert not Path("land.png").exists()


def test_info_shows_what_grey_and_strip_did(rbfis, colour):
    Image.fromarray(colour).save("c.png", dpi=(254, 254))
    rbfis("encode", "c.png")
    rbfis("encode", "c.png", "-o", "bare.rfi", "--grey", "--strip")
    whole, bare = map(json.loads, rbfis("info", "c.rfi", "bare.rfi", "--json").out.splitlines())
    assert whole == {"file": "c.rfi", **rc.info(Path("c.rfi").read_bytes())}
    assert (whole["channels"], whole["dpi"], bare["channels"], bare["dpi"]) == (3, [254, 254], 1, None)
    text = rbfis("info", "c.rfi").out
    assert "64 x 64, RGB" in text and "254 x 254" in text


@pytest.mark.parametrize(
    ("line", "status", "words"),
    [
        ("encode absent.png", 1, "absent.png: no such file"),
        ("encode notes.txt", 1, "notes.txt: "),
        ("encode photo.png --size 5", 1, "photo.png: "),
        ("encode photo.png --max-pixels 10k", 1, "photo.png: 128 x 96 is past the limit"),
        ("encode photo.png -o nowhere/a.rfi", 1, "nowhere does not exist"),
        ("encode photo.png --stable", 2, "--stable needs --max-error"),
        ("encode photo.png -q 50 --max-error 1", 2, "--quality and --max-error"),
        ("encode photo.png -q nan", 2, "--quality must be"),
        ("encode photo.png --size big", 2, "--size"),
        ("encode photo.png --delta 8", 2, "--delta belongs to"),
        ("encode - photo.png", 2, "standard input"),
        ("decode cut.rfi", 1, "cut.rfi: "),
        ("decode photo.png", 1, "photo.png: "),
        ("decode good.rfi --scale 9", 2, "--scale must be"),
        ("decode good.rfi --region 1,2,3", 2, "--region must be four whole numbers"),
        ("decode good.rfi --region 1,2,3x4", 2, "--region"),
        ("decode good.rfi --region 100,0,29,5", 1, "good.rfi: the region 100,0,29,5 sticks out"),
        ("decode good.rfi -o a.doc", 1, ".doc"),
        ("info cut.rfi", 1, "cut.rfi: "),
        ("info .", 1, ".: Is a directory"),
        ("explain cut.rfi", 1, "cut.rfi: "),
        ("explain good.rfi -o a.txt", 1, "a.txt: the name must end in"),
        ("explain good.rfi --at 128,0", 1, "outside the picture"),
        ("compare notes.txt", 1, "notes.txt: "),
        ("compare photo.png --bpp 0,1", 2, "--bpp"),
        ("compare photo.png --plot photo.png", 1, "photo.png is an input"),
        ("compare photo.png good.rfi --plot a.png", 2, "--plot is for one picture"),
        ("enocde", 2, "enocde"),
    ],
)
def test_a_refusal_is_one_line_and_leaves_nothing(rbfis, folder, coded, line, status, words):
    Path("notes.txt").write_text("not a picture")
    Path("good.rfi").write_bytes(coded)
    Path("cut.rfi").write_bytes(coded[:-9])
    before = {path: path.read_bytes() for path in folder.iterdir()}
    ended = rbfis(*line.split())
    assert words in ended.refusal()
    assert (ended.status, ended.out) == (status, "")
    assert {path: path.read_bytes() for path in folder.iterdir()} == before


def test_a_notice_is_one_line_that_names_the_file(rbfis, colour):
    Image.fromarray(colour).convert("CMYK").save("ink.jpg")
    ended = rbfis("encode", "ink.jpg")
    assert (ended.status, ended.err) == (0, "rbfis: ink.jpg: CMYK is converted to RGB\n")


@needs_any_name
def test_file_names_stay_plain_text(rbfis):
    name = "[red]été\x1b[2J\n"
    Path("photo.png").rename(f"{name}.png")
    assert rbfis("encode", f"{name}.png").out.startswith(r"[red]été\x1b[2J\n.rfi: ")
    Path(f"{name}.png").write_text("no longer a picture")
    assert rbfis("encode", f"{name}.png", "-f").refusal().count(r"[red]été\x1b[2J\n.png") == 1


@pytest.mark.parametrize(
    ("flags", "words"), [("--max-error 2 --stable", "at most 2"), ("--rel-error 0.05", "at most 5 % of each")]
)
def test_samples_that_were_rounded_are_not_called_exact(rbfis, flags, words):
    assert "PSNR" in rbfis("encode", "photo.png", *flags.split()).out
    assert words in rbfis("info", "photo.rfi").out
