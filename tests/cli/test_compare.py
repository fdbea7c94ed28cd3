"""`rbfis compare`."""

import json
from pathlib import Path

import numpy as np
import pytest
from PIL import Image

import rbfis_codec as rc
from rbfis_codec.analysis.measures import psnr


def strict(text):
    return json.loads(text, parse_constant=lambda word: pytest.fail(f"{word} is not JSON"))


def test_every_codec_is_measured_at_the_same_sizes(rbfis, photo):
    found = strict(rbfis("compare", "photo.png", "--bpp", "1,0.5", "--json").out)
    assert [rate["bytes"] for rate in found["rates"]] == [768, 1536]
    for rate in found["rates"]:
        assert list(rate["codecs"]) == ["rbfis", "jpeg", "jpeg2000", "webp", "avif"]
        for file in rate["codecs"].values():
            assert file["reached"] and file["bytes"] == pytest.approx(rate["bytes"], rel=0.1)
            assert 20 < file["psnr"] < 50 and 0.5 < file["ssim"] < 1
    data, own = rc.encode(photo, size=768), found["rates"][0]["codecs"]["rbfis"]
    assert (own["bytes"], own["psnr"]) == (len(data), psnr(photo, rc.decode(data)))
    assert found["bd_rate"]["jpeg"]["psnr"] < -10


def test_the_table_and_the_plot_show_what_cannot_be_reached(rbfis, colour):
    Image.fromarray(colour).convert("RGBA").save(r"$\bad{ 写真$.png")
    ended = rbfis("compare", r"$\bad{ 写真$.png", "--bpp", "0.3,2", "--plot", "plot.png", "--force")
    assert ended.err.endswith("$.png: alpha is left out of the comparison\n") and ended.err.count("\n") == 1
    low, high = (line for line in ended.out.splitlines() if line.startswith("       AVIF"))
    assert "cannot reach 153 bytes (nearest: " in low and "cannot" not in high
    plot = np.asarray(Image.open("plot.png").convert("RGB"), int)
    assert np.mean(np.ptp(plot, axis=2) > 30) > 0.05  # the crops are there, in colour


def test_deep_samples_meet_jpeg_2000_alone(rbfis, photo):
    np.save("land.npy", photo.astype(np.int16) * 3 - 200)
    found = strict(rbfis("compare", "land.npy", "--bpp", "0.5,1", "--json").out)
    assert (found["peak"], list(found["absent"])) == (3 * int(np.ptp(photo)), ["jpeg", "webp", "avif"])
    files = found["rates"][1]["codecs"]
    assert files["jpeg2000"]["reached"] and abs(files["jpeg2000"]["psnr"] - files["rbfis"]["psnr"]) < 6


def test_one_pixel_has_no_figures_but_gets_an_answer(rbfis):
    Image.new("L", (1, 1), 9).save("dot.png")
    found = strict(rbfis("compare", "dot.png", "--json", "--plot", "plot.svg").out)
    assert not any(file["reached"] for rate in found["rates"] for file in rate["codecs"].values())
    assert found["bd_rate"]["jpeg"] == {"psnr": None, "ssim": None}
    assert "<svg" in Path("plot.svg").read_text()


def test_two_pictures(rbfis, photo, colour, coded):
    Image.fromarray(photo ^ 1).save("near.png")
    assert rbfis("compare", "photo.png", "near.png").out.startswith("PSNR 48.13 dB, SSIM 0.9")
    same = strict(rbfis("compare", "photo.png", "photo.png", "--json").out)
    assert same == {"psnr": None, "ssim": 1, "max_error": 0, "peak": 255, "identical": True}
    Path("a.rfi").write_bytes(coded)
    assert strict(rbfis("compare", "photo.png", "a.rfi", "--json").out)["psnr"] == psnr(
        photo, rc.decode(coded)
    )
    Image.fromarray(colour).save("c.png")
    assert "c.png is 64 x 64 uint8 RGB" in rbfis("compare", "photo.png", "c.png").refusal()
