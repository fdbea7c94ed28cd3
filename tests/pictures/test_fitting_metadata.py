"""Metadata stays true of a picture that is turned, cropped, scaled, stripped or converted."""

import io
import re
import struct

import imagecodecs
import numpy as np
import pytest
from PIL import Image, ImageCms

import rbfis_codec as rc
from rbfis_codec import RbfisWarning, api
from rbfis_codec.metadata import Metadata
from rbfis_codec.pictures import Picture, from_pil, picture_bytes, read_picture
from rbfis_codec.pictures.exif_block import ExifBlock
from tests.pictures.files import (
    SRGB,
    THUMBNAIL,
    THUMBNAIL_SCAN,
    assert_same,
    camera_exif,
    noise,
    pillow_file,
    ramp,
    tags_of,
    tiff_file,
)


def decoded(metadata, **options):
    return api.decode_picture(
        api.encode_picture(Picture(ramp(), metadata), max_error=0).data, **options
    ).metadata


def regions(x, y, w, h, as_elements=False):
    values = {"x": x, "y": y, "w": w, "h": h}
    if as_elements:
        area = (
            "<mwg-rs:Area>"
            + "".join(f"<stArea:{k}>{v}</stArea:{k}>" for k, v in values.items())
            + "</mwg-rs:Area>"
        )
    else:
        area = "<mwg-rs:Area " + " ".join(f'stArea:{k}="{v}"' for k, v in values.items()) + "/>"
    return f'<mwg-rs:Regions><mwg-rs:AppliedToDimensions stDim:w="48" stDim:h="32"/>{area}</mwg-rs:Regions>'


def packet(body=""):
    content = f"<dc:title>Kept</dc:title>{body}"
    return f'<rdf:Description exif:PixelXDimension="48">{content}</rdf:Description>'.encode()


@pytest.mark.parametrize("endian", "<>")
def test_a_crop_holds_no_picture_of_the_whole_scene(endian):
    exif = camera_exif(endian=endian, MakerNote=b"note" + THUMBNAIL + b"rest")
    xmp = packet("<xmp:Thumbnails><xmpGImg:image>c2NlbmU=</xmpGImg:image></xmp:Thumbnails>")
    assert exif.count(THUMBNAIL_SCAN) == 2 and "JpegIFOffset" in tags_of(exif)
    metadata = decoded(Metadata(exif=exif, xmp=xmp), region=(4, 4, 20, 10))
    tags = tags_of(metadata.exif)
    assert THUMBNAIL_SCAN not in metadata.exif and "JpegIFOffset" not in tags
    assert (tags["ExifImageWidth"], tags["ExifImageHeight"], tags["XResolution"]) == (20, 10, 300)
    assert tags["MakerNote"] == b"note" + bytes(len(THUMBNAIL)) + b"rest"
    assert metadata.xmp == packet().replace(b'"48"', b'"20"')


def test_a_scaled_picture_keeps_its_size_on_paper_and_its_thumbnail():
    exif = decoded(Metadata(exif=camera_exif()), scale=0.5).exif
    tags = tags_of(exif)
    assert [tags[name] for name in ("ExifImageWidth", "XResolution", "YResolution")] == [24, 150, 100]
    assert THUMBNAIL in exif


def test_the_whole_picture_keeps_its_metadata_byte_for_byte():
    metadata = Metadata(exif=camera_exif(SubjectLocation=(3, 4)), xmp=packet(regions(0.5, 0.5, 0.1, 0.1)))
    assert decoded(metadata) == decoded(metadata, region=(0, 0, 48, 32)) == metadata


def test_places_in_the_picture_are_left_out_of_a_crop():
    metadata = Metadata(exif=camera_exif(SubjectLocation=(3, 4)), xmp=packet(regions(0.5, 0.5, 0.1, 0.1)))
    with pytest.warns(RbfisWarning, match="cropped picture: EXIF's subject area, what XMP says of places"):
        cropped = decoded(metadata, region=(0, 0, 48, 9))
    assert cropped.xmp == packet()
    assert tags_of(cropped.exif).keys() & {"SubjectLocation", "ExifImageHeight"} == {"ExifImageHeight"}


@pytest.mark.parametrize("orientation", range(2, 9))
@pytest.mark.parametrize("as_elements", [False, True])
def test_a_region_and_the_size_turn_with_the_picture(orientation, as_elements):
    samples = np.zeros((32, 48), np.uint8)
    samples[4:12, 6:12] = 255
    xmp = packet(regions(9 / 48, 8 / 32, 6 / 48, 8 / 32, as_elements))
    picture = read_picture(
        picture_bytes(Picture(samples, Metadata(exif=camera_exif(orientation), xmp=xmp)), ".png")
    )
    height, width = picture.samples.shape
    rows, columns = np.nonzero(picture.samples)
    stated = dict(re.findall(r'(\w+:\w+)(?:="|>)([\d.]+)', picture.metadata.xmp.decode()))
    assert {name: float(value) for name, value in stated.items()} == pytest.approx(
        {
            "stArea:x": (columns.mean() + 0.5) / width,
            "stArea:y": (rows.mean() + 0.5) / height,
            "stArea:w": (np.ptp(columns) + 1) / width,
            "stArea:h": (np.ptp(rows) + 1) / height,
            "stDim:w": width,
            "stDim:h": height,
            "exif:PixelXDimension": width,
        }
    )
    tags = tags_of(picture.metadata.exif)
    assert (tags["ExifImageWidth"], tags["ExifImageHeight"]) == (width, height)
    assert tags["XResolution"] == (300 if width == 48 else 200)
    assert THUMBNAIL_SCAN not in picture.metadata.exif


def test_regions_that_are_not_turned_are_left_out():
    xmp = packet("<MP:RegionInfo><MPReg:Rectangle>0.1, 0.1, 0.2, 0.2</MPReg:Rectangle></MP:RegionInfo>")
    data = pillow_file(ramp(), "JPEG", exif=b"Exif\0\0" + camera_exif(3, SubjectLocation=(3, 4)), xmp=xmp)
    with pytest.warns(RbfisWarning, match="subject area.*regions in XMP"):
        assert read_picture(data).metadata.xmp == packet()


def test_no_damage_to_exif_stops_a_change():
    sound, rng = camera_exif(6, SubjectLocation=(3, 4)), np.random.default_rng(0)
    for _ in range(500):
        damaged = bytearray(sound[: rng.choice([rng.integers(1, 200), len(sound)])])
        for at in rng.integers(0, min(len(damaged), 170), 3):
            damaged[at] = rng.choice([0, 1, 3, 255, rng.integers(256)])
        block = ExifBlock(bytes(damaged))
        block.set_upright()
        block.set_size(70000, 2)
        block.scale_resolution(0.3, 7)
        block.transpose_resolution()
        block.remove_subject_area()
        block.erase_thumbnail()
        assert len(bytes(block)) == len(damaged)


def test_a_makers_note_is_moved_only_if_it_counts_from_its_own_start():
    movable = b"Nikon\0\2\x10\0\0II*\0"
    tiff = picture_bytes(Picture(ramp(), Metadata(exif=camera_exif(MakerNote=movable))), ".tif")
    assert tags_of(read_picture(tiff).metadata.exif)["MakerNote"] == movable
    with pytest.warns(RbfisWarning, match="left out of the TIFF file: the maker's note"):
        assert b"Canon's" not in picture_bytes(
            Picture(ramp(), Metadata(exif=camera_exif(MakerNote=b"Canon's"))), ".tif"
        )
    fixed = tiff.replace(b"Nikon", b"Canon")
    for read in (lambda: read_picture(fixed), lambda: from_pil(Image.open(io.BytesIO(fixed)))):
        with pytest.warns(RbfisWarning, match="left out: the maker's note"):
            assert "MakerNote" not in tags_of(read().metadata.exif)


WIDE = imagecodecs.cms_profile(
    "rgb", whitepoint=[0.3457, 0.3585, 1], primaries=[0.73, 0.27, 0.16, 0.84, 0.04, 0.01], gamma=1.8
)


@pytest.mark.parametrize(
    ("profile", "channels", "stays"),
    [
        (SRGB, 3, False),
        (b"unreadable", 3, False),
        (WIDE, 3, True),
        (imagecodecs.cms_profile("gray", gamma=1.0), 1, True),
    ],
    ids=["sRGB", "unreadable", "wide", "linear grey"],
)
def test_stripping_keeps_a_profile_that_is_not_srgb(profile, channels, stays):
    picture = Picture(ramp(channels), Metadata(icc_profile=bytes(profile), exif=camera_exif()))
    facts = rc.info(api.encode_picture(picture, strip=True, max_error=0).data)
    assert (facts["icc_profile_bytes"], facts["exif_bytes"]) == (len(profile) * stays, 0)


def press_profile():
    """An output profile whose table gives Lab at the 16 corners of the four inks."""
    cyan, magenta, yellow, black = np.indices((2, 2, 2, 2)).reshape(4, -1)
    lightness = 255 * (1 - 0.4 * cyan) * (1 - 0.45 * magenta) * (1 - 0.1 * yellow) * (1 - 0.9 * black)
    # Black is neutral, since releases of Little CMS differ in how they compensate for a coloured one.
    hues = np.array([40 * magenta - 25 * cyan, 50 * yellow - 30 * cyan]) * (1 - black)
    lab = np.column_stack([lightness, *(128 + hues)])
    identity = (np.eye(3) * 65536).astype(">i4").tobytes()
    straight = bytes(range(256))
    table = (
        b"mft1"
        + bytes(4)
        + bytes([4, 3, 2, 0])
        + identity
        + straight * 4
        + lab.astype("u1").tobytes()
        + straight * 3
    )
    header = struct.pack(">I4xI4s4s4s12x4s", 144 + len(table), 0x02100000, b"prtr", b"CMYK", b"Lab ", b"acsp")
    return header.ljust(128, b"\0") + struct.pack(">I4sII", 1, b"A2B0", 144, len(table)) + table


@pytest.mark.parametrize("dtype", ["uint8", "uint16"])
def test_cmyk_is_converted_through_its_profile(dtype):
    inks, profile = noise(channels=4), press_profile()
    image = Image.frombytes("CMYK", inks.shape[1::-1], inks.tobytes())
    shown = ImageCms.profileToProfile(image, io.BytesIO(profile), io.BytesIO(SRGB), outputMode="RGB")
    gain = np.iinfo(dtype).max // 255
    data = tiff_file(inks.astype(dtype) * gain, photometric="separated", iccprofile=profile)
    with pytest.warns(RbfisWarning, match="through its ICC profile"):
        picture = read_picture(data)
    assert_same(picture.samples, np.asarray(shown).astype(dtype) * gain, 2 * gain)
    assert np.abs(np.asarray(shown, int) - np.asarray(image.convert("RGB"))).max() > 30
    assert picture.metadata.icc_profile is None
