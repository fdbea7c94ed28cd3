"""AVIF and HEIC."""

import io
import struct
import sys

import imagecodecs
import numpy as np
import pillow_heif
import pytest

from rbfis_codec import RbfisError, RbfisWarning
from rbfis_codec.metadata import ColourSpace, Metadata, PixelSize
from rbfis_codec.pictures import Picture, read_picture
from rbfis_codec.pictures.formats import heif
from rbfis_codec.pictures.ledger import accounted
from tests.pictures.files import SRGB, assert_reads, box, exif_block, noise, ramp, xmp_packet

SIZE = (64, 70)


def heic_file(*pictures, mode="RGB", **options):
    container, file = pillow_heif.HeifFile(), io.BytesIO()
    for samples in pictures:
        container.add_frombytes(mode, samples.shape[1::-1], samples.tobytes())
    container.save(file, quality=-1, chroma=444, **options)
    return file.getvalue()


def surveyed(items, references=(), properties=()):
    """What is made of a file whose item 1 is primary. `properties` pairs an item with a box."""
    entries = (
        box(b"infe", struct.pack(">B3xHH", 2, number, 0) + kind) for number, kind in enumerate(items, 1)
    )
    links = (box(kind, struct.pack(">3H", one, 1, other)) for kind, one, other in references)
    owners = (struct.pack(">HBB", item, 1, index) for index, (item, _) in enumerate(properties, 1))
    shared = box(b"ipco", b"".join(it for _, it in properties)) + box(b"ipma", bytes(8) + b"".join(owners))
    lists = box(b"iinf", bytes(6) + b"".join(entries)) + box(b"iref", bytes(4) + b"".join(links))
    data = box(b"meta", bytes(4) + box(b"pitm", bytes(5) + b"\1") + lists + box(b"iprp", shared))

    def read():
        found = heif.survey(data)
        return Picture(
            ramp(), Metadata(colour_space=heif.colour_space(found), pixel_size=heif.pixel_shape(found))
        )

    return accounted(read)


def auxiliary(urn):
    return [b"hvc1"] * 2, [(b"auxl", 2, 1)], [(2, box(b"auxC", bytes(4) + urn + b"\0"))]


@pytest.mark.parametrize("mode", ["L", "RGB", "RGBA"])
def test_heic(mode):
    assert assert_reads(heic_file(ramp(len(mode), SIZE), mode=mode), ramp(len(mode), SIZE), 2) == Metadata()


def test_deep_heic_keeps_its_values():
    stored = ramp(size=SIZE).astype("uint16") * 4
    data = heic_file(stored << 6, mode="RGB;16", color_primaries=9, transfer_characteristics=16)
    assert assert_reads(data, stored, 2) == Metadata(maxval=1023, colour_space=ColourSpace((9, 16, 0, 1)))


def test_a_phones_picture_is_turned_once_and_keeps_its_metadata():
    data = heic_file(
        ramp(size=SIZE), exif=b"Exif\0\0" + exif_block(6), xmp=xmp_packet(), icc_profile=SRGB, thumbnails=[32]
    )
    metadata = assert_reads(data, np.rot90(ramp(size=SIZE), -1), 2)
    assert (metadata.icc_profile, metadata.xmp, metadata.exif) == (SRGB, xmp_packet(), exif_block(1))


def test_further_pictures_and_the_limit():
    data = heic_file(ramp(size=SIZE), noise(channels=3, size=SIZE))
    with pytest.warns(RbfisWarning, match="first of 2 pictures"):
        assert_reads(data, ramp(size=SIZE), 2)
    with pytest.raises(RbfisError, match="70 x 64 is past the limit"):
        read_picture(data, max_pixels=70 * 64 - 1)


def test_the_refusal_names_the_extra(monkeypatch):
    data = heic_file(ramp(size=SIZE))
    monkeypatch.setitem(sys.modules, "pillow_heif", None)
    with pytest.raises(RbfisError, match=r'pip install "\.\[heic\]"'):
        read_picture(data)


@pytest.mark.parametrize(
    ("lost", "structure", "has_samples"),
    [
        ("the gain map", auxiliary(b"urn:com:apple:photo:2020:aux:hdrgainmap"), True),
        ("the depth map", auxiliary(b"urn:mpeg:hevc:2015:auxid:2"), True),
        ("the auxiliary picture urn:new", auxiliary(b"urn:new"), True),
        ("the gain map", ([b"av01", b"av01", b"tmap"], [(b"dimg", 3, 2)]), True),
        ("the item text/plain", ([b"av01", b"mimename\0text/plain\0"],), False),
        ("the box udes", ([b"av01"], [], [(1, box(b"udes"))]), False),
    ],
)
def test_other_items_are_named(lost, structure, has_samples):
    with pytest.warns(RbfisWarning, match=f"^left out: {lost}$"):
        assert bool(surveyed(*structure).changes) == has_samples


def test_hdr_levels_and_the_pixels_shape():
    green, blue, red, rest = b"gggg", b"bbbb", b"rrrr", bytes(range(12))
    boxes = (
        box(b"mdcv", green + blue + red + rest),
        box(b"clli", b"\0\1\0\2"),
        box(b"pasp", struct.pack(">2I", 4, 3)),
    )
    metadata = surveyed([b"grid", b"hvc1"], [(b"dimg", 1, 2)], [(1, it) for it in boxes]).metadata
    assert metadata.colour_space.mastering_display == red + green + blue + rest
    assert metadata.colour_space.light_levels == struct.pack(">2I", 10000, 20000)
    assert metadata.pixel_size == PixelSize(4, 3, "")


@pytest.mark.parametrize("channels", [1, 3])
def test_a_deep_animation_gives_its_first_frame(channels):
    frames = np.stack([noise("uint16", channels, top=1023 - number) for number in range(5)])
    data = bytes(imagecodecs.avif_encode(frames, 100, bitspersample=10, speed=10))
    with pytest.warns(RbfisWarning, match="first of 5 frames"):
        assert assert_reads(data, frames[0]).maxval == 1023
    with pytest.raises(RbfisError, match="5 frames of 14 x 10 are past the limit"):
        read_picture(data, max_pixels=5 * 140 - 1)
