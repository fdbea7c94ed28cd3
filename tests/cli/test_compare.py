"""`rbfis compare`."""

import csv
import json
import sys
from pathlib import Path

import numpy as np
import pytest
from PIL import Image

import rbfis_codec as rc
from rbfis_codec.analysis.measures import psnr, ssim, ssimulacra2


def strict(text):
    return json.loads(text, parse_constant=lambda word: pytest.fail(f"{word} is not JSON"))


def test_every_codec_is_measured_at_the_same_sizes(rbfis, photo):
    found = strict(rbfis("compare", "photo.png", "--bpp", "1,0.5", "--json").out)
    assert [rate["bytes"] for rate in found["rates"]] == [768, 1536]
    for rate in found["rates"]:
        assert list(rate["codecs"]) == ["rbfis", "jpeg", "jpeg2000", "webp", "avif", "jpegxl"]
        for file in rate["codecs"].values():
            assert file["reached"] and file["bytes"] == pytest.approx(rate["bytes"], rel=0.1)
            assert 20 < file["psnr"] < 50 and 0.5 < file["ssim"] < 1
    data, own = rc.encode(photo, size=768), found["rates"][0]["codecs"]["rbfis"]
    assert (own["bytes"], own["psnr"]) == (len(data), psnr(photo, rc.decode(data)))
    assert (
        own["ssimulacra2"]
        == ssimulacra2(photo, rc.decode(data))
        < found["rates"][1]["codecs"]["rbfis"]["ssimulacra2"]
    )
    assert found["bd_rate"]["jpeg"]["psnr"] < -10
    assert found["bd_rate"]["jpeg2000"]["ssimulacra2"] is not None


def test_the_table_and_the_plot_show_what_cannot_be_reached(rbfis, colour):
    Image.fromarray(colour).convert("RGBA").save("$bad{ 写真$.png")
    ended = rbfis("compare", "$bad{ 写真$.png", "--bpp", "0.3,2", "--plot", "plot.png", "--force")
    assert ended.err.endswith("$.png: alpha is left out of the comparison\n") and ended.err.count("\n") == 1
    low, high = (line for line in ended.out.splitlines() if line.startswith("       AVIF"))
    assert "cannot reach 153 bytes (nearest: " in low and "cannot" not in high
    plot = np.asarray(Image.open("plot.png").convert("RGB"), int)
    assert np.mean(np.ptp(plot, axis=2) > 30) > 0.05  # the crops are there, in colour


def test_deep_samples_meet_jpeg_2000_alone(rbfis, photo):
    np.save("land.npy", photo.astype(np.int16) * 3 - 200)
    found = strict(rbfis("compare", "land.npy", "--bpp", "0.5,1", "--json").out)
    assert (found["peak"], list(found["absent"])) == (
        3 * int(np.ptp(photo)),
        ["jpeg", "webp", "avif", "jpegxl"],
    )
    files = found["rates"][1]["codecs"]
    assert files["jpeg2000"]["reached"] and abs(files["jpeg2000"]["psnr"] - files["rbfis"]["psnr"]) < 6


def test_one_pixel_has_no_figures_but_gets_an_answer(rbfis):
    Image.new("L", (1, 1), 9).save("dot.png")
    found = strict(rbfis("compare", "dot.png", "--json", "--plot", "plot.svg").out)
    assert not any(file["reached"] for rate in found["rates"] for file in rate["codecs"].values())
    assert found["bd_rate"]["jpeg"] == {"psnr": None, "ssim": None, "ssimulacra2": None}
    assert "<svg" in Path("plot.svg").read_text()


def test_two_pictures(rbfis, photo, colour, coded):
    Image.fromarray(photo ^ 1).save("near.png")
    assert rbfis("compare", "photo.png", "near.png").out.startswith("PSNR 48.13 dB, SSIM 0.9")
    same = strict(rbfis("compare", "photo.png", "photo.png", "--json").out)
    assert same == {
        "psnr": None,
        "ssim": 1,
        "max_error": 0,
        "peak": 255,
        "identical": True,
        "ssimulacra2": 100,
    }
    Path("a.rfi").write_bytes(coded)
    assert strict(rbfis("compare", "photo.png", "a.rfi", "--json").out)["psnr"] == psnr(
        photo, rc.decode(coded)
    )
    Image.fromarray(colour).save("c.png")
    assert "c.png is 64 x 64 uint8 RGB" in rbfis("compare", "photo.png", "c.png").refusal()


def test_ssimulacra2_is_left_out_on_request_or_where_it_cannot_be_had(rbfis, photo, monkeypatch):
    assert "SSIMULACRA2" not in rbfis("compare", "photo.png", "photo.png", "--no-ssimulacra2").out
    np.save("deep.npy", photo.astype("uint16"))
    assert "8-bit" in rbfis("compare", "deep.npy", "deep.npy", "--ssimulacra2").refusal()
    monkeypatch.setitem(sys.modules, "ssimulacra2", None)
    assert "SSIMULACRA2" not in rbfis("compare", "photo.png", "photo.png").out
    assert 'pip install ".[perceptual]"' in rbfis("compare", "photo.png", "--ssimulacra2").refusal()


@pytest.mark.parametrize(("hole", "options"), [(np.nan, ()), (-9999, ("--nodata", "-9999"))])
def test_only_valid_samples_count(rbfis, photo, hole, options):
    land, near = photo.astype("float32"), photo + np.float32(0.5) * (photo % 2)
    holes = np.arange(128) >= 100
    np.save("land.npy", np.where(holes, hole, land).astype("float32"))
    np.save("near.npy", np.where(holes, hole, near).astype("float32"))
    found = strict(rbfis("compare", "land.npy", "near.npy", "--json", *options).out)
    assert found["psnr"] == pytest.approx(psnr(land[:, :100], near[:, :100]))
    assert found["ssim"] == pytest.approx(ssim(land[:, :100], near[:, :100]))
    assert (found["max_error"], found["valid_samples"], found["unshared_holes"]) == (0.5, 9600, 0)
    np.save("whole.npy", land)
    assert rbfis("compare", "land.npy", "whole.npy", *options).out.endswith("2,688 are holes in only one\n")

    ended = rbfis("compare", "land.npy", "--bpp", "1", "--json", "--plot", "plot.svg", *options)
    found = strict(ended.out)
    assert "only valid samples count" in ended.err and found["peak"] == np.ptp(land[:, :100])
    assert all(20 < file["psnr"] < 50 for file in found["rates"][0]["codecs"].values())


def test_a_stretched_png_is_measured_in_the_levels_of_its_source(rbfis, photo):
    Path("ten.pgm").write_bytes(b"P5 128 96 1023\n" + (photo.astype(">u2") * 4).astype(">u2").tobytes())
    rc.encode_file("ten.pgm", "ten.rfi", max_error=0)
    rc.decode_file("ten.rfi", "ten.png")
    assert rbfis("compare", "ten.pgm", "ten.png").out.startswith("identical")


def test_bands_are_measured_but_meet_no_peers(rbfis, photo):
    np.save("bands.npy", np.dstack([photo] * 6))
    assert rbfis("compare", "bands.npy", "bands.npy").out.startswith("identical, SSIM 1.0000")
    assert "not 6 bands" in rbfis("compare", "bands.npy").refusal()


QUICK = ("--bpp", "0.75,1.5", "--peers", "jpeg,webp", "-e", "1")


@pytest.fixture
def album(photo):
    Path("album/inner").mkdir(parents=True)
    for name, samples in (("=1+1.png", photo[:64, :80]), ("b.png", photo[32:, 48:]), ("inner/c.png", photo)):
        Image.fromarray(samples).save(f"album/{name}")
    Path("album/notes.txt").touch()


def test_python_gives_what_the_command_prints(rbfis, photo):
    found = rc.compare("photo.png", bpp=[0.75, 1.5], peers=["jpeg", "webp"], effort=1)
    assert rbfis("compare", "photo.png", *QUICK).out == f"{found}\n"
    assert strict(rbfis("compare", "photo.png", *QUICK, "--json").out) == found.to_dict()
    assert rbfis("compare", "photo.png", *QUICK, "--csv", "-").out == found.to_csv()
    assert strict(rbfis("compare", "photo.png", "photo.png", "--json").out) == rc.measure(photo, photo)


def test_a_folder_goes_on_past_a_bad_file(rbfis, album, monkeypatch):
    monkeypatch.chdir("album")
    Path("a.png").write_bytes(Path("b.png").read_bytes()[:200])
    ended = rbfis("compare", ".", *QUICK, "--json", "--csv", "../points.csv", "--plot", "../mean.svg")
    passed_over, refusal = ended.err.splitlines()
    assert passed_over.endswith("passing over inner, notes.txt") and refusal.startswith("rbfis: a.png: ")
    found = strict(ended.out)
    assert (ended.status, list(found["failed"])) == (1, ["a.png"])
    assert "The mean over 2 pictures" in Path("../mean.svg").read_text()

    rows = list(csv.DictReader(Path("../points.csv").read_text().splitlines()))
    assert [row["file"] for row in rows] == ["'=1+1.png"] * 6 + ["b.png"] * 6
    rates = [rate for picture in found["pictures"] for rate in picture["rates"]]
    assert [
        (float(row["target_bpp"]), row["codec"], int(row["bytes"]), float(row["psnr"])) for row in rows
    ] == [
        (rate["bpp"], codec, file["bytes"], file["psnr"])
        for rate in rates
        for codec, file in rate["codecs"].items()
    ]


def test_a_folders_table_has_each_picture_and_the_mean(rbfis, album):
    ended = rbfis("compare", "album", "-r", *QUICK, "-m", "fractal,hybrid", "--peers", "jpeg")
    heading, by_psnr, *_, means, _ = (block.splitlines() for block in ended.out.split("\n\n"))
    assert (ended.status, heading) == (0, ["3 pictures, methods fractal, hybrid"])
    *each, mean = (float(line.split()[1]) for line in by_psnr[2:])
    assert len(each) == 3 and mean == pytest.approx(np.mean(each), abs=0.1)
    assert means[2].split() == ["fractal", f"{mean:+.1f}", "%"]


@pytest.mark.parametrize(
    ("arguments", "status", "cause"),
    [
        (("album", "--csv", "album/b.png"), 1, "is an input"),
        (("album", "--csv", "a.png", "--plot", "a.png"), 2, "the same file"),
        (("album", "--csv", "photo.png"), 1, "would not be a .png file"),
        (("album", "--csv", "-", "--json"), 2, "standard output"),
        (("album", "--peers", "gif"), 2, "not 'gif'"),
        (("album", "-m", "fractal,gif"), 2, "not 'gif'"),
        (("album", "--span", "1"), 2, "not two rates"),
        (("photo.png", "photo.png", "--peers", "jpeg"), 2, "not for two"),
        (("empty",), 1, "empty: no pictures in this folder"),
        (("a.png", "b.png", "c.png", "--csv", "points.csv"), 1, "no picture could be compared"),
    ],
)
def test_refusals(rbfis, album, arguments, status, cause):
    Path("empty").mkdir()
    ended = rbfis("compare", *arguments)
    assert ended.status == status and cause in ended.err.splitlines()[-1]
    assert not ended.out and not Path("points.csv").exists()
