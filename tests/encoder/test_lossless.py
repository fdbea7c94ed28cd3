import io

import numpy as np
import pytest
from PIL import Image, ImageDraw, ImageFont

import rbfis_codec as rc
from rbfis_codec import api
from rbfis_codec.encoder.trials import Trials
from rbfis_codec.metadata import Metadata
from rbfis_codec.pictures import Picture
from tests.samples import hills, photo


def text(mode, paper, inks):
    rng, image = np.random.default_rng(0), Image.new(mode, (400, 300), paper)
    for line in range(18):
        words = "".join(rng.choice(list("etaoinshrdlucmfwyp    "), 70))
        ImageDraw.Draw(image).text((3, 16 * line), words, inks[line % len(inks)], ImageFont.load_default(13))
    return image


def screenshot():
    """Text in more colours than a palette holds, a gradient and a small photograph."""
    image = text("RGB", (250, 245, 230), ["black", "navy", "darkred", "green"])
    image.paste(Image.linear_gradient("L").resize((400, 30)), (0, 0))
    image.paste(face().resize((64, 64)), (300, 200))
    return image


def face():
    return Image.fromarray(photo("astronaut", "RGB")[:256, 100:356])


GRAPHICS = {
    "page": lambda: text("L", 255, [0]),
    "screenshot": screenshot,
    "scan": lambda: text("L", 255, [0]).convert("1", dither=Image.Dither.NONE),
    "dither": lambda: face().convert("1"),
    "16 colours": lambda: face().quantize(16),
    "16 colours as RGB": lambda: face().quantize(16).convert("RGB"),
    "256 colours, dithered": lambda: face().convert("P"),
    "pixel art": lambda: face().resize((32, 32)).quantize(12).resize((256, 256), Image.Resampling.NEAREST),
    "tiles": lambda: Image.fromarray(np.tile(np.asarray(face())[100:124, 100:124], (12, 12, 1))),
    "icon": lambda: Image.merge(
        "RGBA", [*face().quantize(9).convert("RGB").split(), text("L", 0, [255]).crop((0, 0, 256, 256))]
    ),
}


@pytest.mark.parametrize("name", GRAPHICS)
def test_lossless_graphics_are_no_larger_than_png(name):
    image, png = GRAPHICS[name](), io.BytesIO()
    image.save(png, "PNG", optimize=True)
    data = rc.encode(image, max_error=0)
    assert np.array_equal(rc.decode(data), image.convert({"1": "L", "P": "RGB"}.get(image.mode, image.mode)))
    assert len(data) <= png.tell() and rc.info(data)["lossless"]


@pytest.mark.parametrize("name", GRAPHICS)
@pytest.mark.parametrize("target", [{"quality": 30}, {}, {"quality": 95}, {"max_error": 2}], ids=str)
def test_no_target_gives_more_bytes_than_the_lossless_file(name, target):
    image = GRAPHICS[name]()
    assert len(rc.encode(image, effort=1, **target)) <= len(rc.encode(image, max_error=0))


def test_a_size_that_the_lossless_file_fits_gives_it():
    exact = rc.encode(GRAPHICS["page"](), max_error=0)
    assert rc.encode(GRAPHICS["page"](), size=len(exact)) == exact


@pytest.mark.parametrize("target", [{}, {"quality": 90}, {"max_error": 2}], ids=str)
def test_photographs_and_terrain_are_not_coded_twice(target, monkeypatch):
    monkeypatch.delattr(Trials, "_lossless_file")
    for samples in (photo()[100:356], np.asarray(face()), hills()):
        assert not rc.info(rc.encode(samples, effort=1, **target))["lossless"]


@pytest.mark.parametrize(("count", "dtype"), [(7, np.uint8), (3000, np.uint16)])
def test_a_palette_and_its_indices_come_back_when_the_samples_do(count, dtype):
    colours = np.random.default_rng(0).integers(0, 256, (count, 3)).astype(dtype)
    colours[3] = colours[2]  # only the indices tell these apart
    indices, palette = ((hills() - 200) / 801 * count).astype(dtype), tuple(map(tuple, colours.tolist()))
    picture = Picture(colours[indices], Metadata(palette=palette), indices=indices)
    data = api.encode_picture(picture, max_error=0).data
    back = api.decode_picture(data)
    assert back.metadata.palette == palette and rc.info(data)["palette"] == count
    assert back.indices.dtype == dtype and np.array_equal(back.indices, indices)
    assert np.array_equal(back.samples, picture.samples)
    assert np.array_equal(api.decode_picture(data, region=(5, 6, 7, 8)).indices, indices[6:14, 5:12])
    for other in (
        api.decode_picture(data, scale=2),
        api.decode_picture(api.encode_picture(picture, size=99).data),
    ):
        assert other.indices is None and other.metadata.palette is None


def test_a_palette_that_the_encoder_made_up_stays_inside_the_file():
    back = api.decode_picture(rc.encode(GRAPHICS["16 colours as RGB"](), max_error=0))
    assert back.indices is None and back.metadata.palette is None


@pytest.mark.parametrize("name", ["page", "pixel art"])
def test_a_file_without_maps_still_iterates_and_lists_them(name):
    data = rc.encode(GRAPHICS[name](), max_error=0)
    before, after = api.iterates(data, np.zeros(rc.decode(data).shape))
    assert np.ptp(before) < 99 and np.array_equal(after, rc.decode(data))
    assert set(rc.read_maps(data)[["size", "s"]].tolist()) == {(64, 0)}
