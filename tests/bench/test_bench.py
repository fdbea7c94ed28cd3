"""The benchmark command, on one small picture."""

import re
import subprocess
import sys
from pathlib import Path
from types import SimpleNamespace

import numpy as np
import pytest
from PIL import Image

from bench import conversion, crops, raster_data, rasters
from bench.leaders import _VTM_BPP, _VTM_PSNR, versus_vtm

ROOT = Path(__file__).parents[2]


def test_every_raster_coder_keeps_its_bounds():
    heights = raster_data.terrain()[:48, :64] * np.uint16(9)
    holed = np.where(heights > 5400, np.float32(np.nan), heights / np.float32(7))
    both = [raster_data.Raster("stack", np.stack([heights, heights + 9])), raster_data.Raster("holed", holed)]
    _, _, _, sizes, _, _ = rasters.tables(both, repeats=1)
    rows = [[cell.strip() for cell in line.split("|")[1:-2]] for line in sizes.replace(",", "").splitlines()]
    by_case = {(name, bound): cells for name, bound, *cells in rows[2:]}
    for name in ("stack", "holed"):
        bounded = [int(cell) for cell in by_case[name, "0.01"]]
        assert len(bounded) == 9 and 0 < bounded[0] < int(by_case[name, "lossless"][0])
    assert not rasters.keeps(heights, heights + 3, 2) and not rasters.keeps(holed, np.nan_to_num(holed), 2)


def tables_in(text):
    return [
        [[cell.strip() for cell in re.split(r"(?<!\\)\|", line)[1:-1]] for line in block.splitlines()]
        for block in text.split("\n\n")
        if block.startswith("|")
    ]


def test_the_conversion_of_a_geotiff_is_measured():
    *_, table = conversion.geotiff_to_zarr(SimpleNamespace(megasamples=0.25, jobs=1))
    ((head, _, row),) = tables_in(table)
    assert 50 < int(row[head.index("peak memory")].removesuffix(" MB")) < 1000


def test_the_benchmarks_of_photographs_print_sound_tables(tmp_path):
    Image.open(ROOT / "test_images" / "coffee.png").reduce(4).save(path := tmp_path / "coffee.png")
    options = [
        "-p",
        "everyday",
        "-p",
        "camera",
        "--photograph",
        path,
        "--colour",
        "-m",
        "fractal",
        "--repeats",
        "1",
    ]
    command = [sys.executable, "-m", "bench", tmp_path, *options]
    text = subprocess.run(command, cwd=ROOT, capture_output=True, text=True, check=True).stdout
    beside_jpeg, _, encoding, _, thumbnails, _, sizes = tables_in(text)
    assert thumbnails[2][::2] == ["the whole picture", "1.00 x"]
    assert [row[0] for row in beside_jpeg[2:]] == ["fractal, 50", "fractal, 75", "fractal, 90"]
    assert encoding[2][::3] == ["AVIF", "1.00 x"] and len(sizes) == 5


def test_the_benchmarks_print_sound_tables_and_a_plot(tmp_path):
    Image.open(ROOT / "test_images" / "camera.png").reduce(4).save(tmp_path / "a|b.png")
    plot = tmp_path / "out" / "curves.png"
    parts = [f"--part={part}" for part in ("compression", "lossless", "scale", "speed", "efforts", "memory")]
    parts += ["--part=startup", "--part=builds", "--part=earnings", "--against", ROOT]
    small = ["-m", "fractal", "-e", "1", "--repeats", "1", "--megapixels", "0.04", "--each", "--plot", plot]
    command = [sys.executable, "-m", "bench", tmp_path, *parts, *small]
    text = subprocess.run(command, cwd=ROOT, capture_output=True, text=True, check=True).stdout

    tables = tables_in(text)
    assert len(tables) == 12 and all(len({len(row) for row in table}) == 1 for table in tables)
    by_psnr = {row[0]: dict(zip(tables[0][0], row, strict=True)) for row in tables[0][2:]}
    assert list(by_psnr) == ["fractal", "fractal, maps=False", "JPEG", "JPEG 2000", "WebP", "AVIF", "JPEG XL"]
    assert by_psnr["fractal"]["vs JPEG"].startswith("-") and by_psnr["JPEG"]["vs WebP"].startswith("+")
    assert tables[3][2][:2] == [r"a\|b.png", by_psnr["fractal"]["vs JPEG"]]
    assert Image.open(plot).format == "PNG"


def test_a_curve_with_a_tenth_more_bytes_than_vtm_says_so():
    assert versus_vtm(
        [(1.1 * bpp, psnr) for bpp, psnr in zip(_VTM_BPP, _VTM_PSNR, strict=True)]
    ) == pytest.approx(10)


def test_the_benchmark_of_grain_and_its_comparison(tmp_path):
    Image.open(ROOT / "test_images" / "astronaut.png").crop((200, 10, 400, 210)).save(tmp_path / "face.png")
    command = [sys.executable, "-m", "bench", tmp_path, "-p", "grain", "--colour", "--repeats", "1"]
    text = subprocess.run(command, cwd=ROOT, capture_output=True, text=True, check=True).stdout
    _, _, without, with_grain, added, loss, _ = tables_in(text)[0][2]
    assert float(without) < float(with_grain) and added.startswith("+") and loss.startswith("-")

    command = [sys.executable, "-m", "bench.grain", tmp_path / "face.png", "0", "0", tmp_path / "sheet.png"]
    subprocess.run(command, cwd=ROOT, check=True)
    sheet = np.asarray(Image.open(tmp_path / "sheet.png"))
    assert np.array_equal(sheet[:200, :200], Image.open(tmp_path / "face.png"))


def test_the_picture_of_the_readme_gives_jpeg_no_fewer_bytes():
    samples = np.asarray(Image.open(ROOT / "test_images" / "chelsea.png").reduce(3))
    panels = crops.beside_jpeg(samples)
    jpeg, ours = (int(re.sub(r"\D", "", caption.split(", ")[1])) for caption in list(panels)[1:])
    assert 0.9 * jpeg < ours <= jpeg

    sheet = np.asarray(crops.side_by_side(panels, (10, 20), 30, zoom=2))
    assert np.array_equal(sheet[:60:2, :60:2], samples[20:50, 10:40])
    assert np.array_equal(sheet[:60:2, -60::2], list(panels.values())[-1][20:50, 10:40])
