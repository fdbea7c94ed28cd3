"""A Pillow image may have been edited, whatever the metadata that it has inherited says."""

import base64
import copy
import io
import pickle
import struct

import numpy as np
import pytest
from PIL import Image, ImageOps, PngImagePlugin
from PIL.ExifTags import Base

import rbfis_codec as rc
import rbfis_codec.pillow_plugin
from rbfis_codec import RbfisWarning
from rbfis_codec.pictures import Picture, from_pil, picture_bytes
from tests.pictures.files import (
    THUMBNAIL,
    THUMBNAIL_SCAN,
    assert_same,
    camera_exif,
    exif_block,
    jpeg_with,
    noise,
    pillow_file,
    ramp,
    tags_of,
    xmp_packet,
)

SMALL_PNG = pillow_file(noise(), "PNG")
IN_BASE64 = base64.b64encode(THUMBNAIL)
EXACT = {"max_error": 0, "effort": 1}


def opened(format="PNG", exif=None, **options):
    if exif:
        options["exif"] = b"Exif\0\0" + exif
    return Image.open(io.BytesIO(pillow_file(ramp(), format, **options)))


def pickled(image):
    return pickle.loads(pickle.dumps(image))


@pytest.fixture(params=["encode", "save"])
def stored(request):
    """The picture that an image comes back as, by either way."""

    def through(image, **options):
        options |= EXACT
        is_saved = request.param == "save"
        data = pillow_file(image, "RFI", **options) if is_saved else rc.encode(image, **options)
        return rc.api.decode_picture(data)

    return through


@pytest.mark.parametrize("format", ["JPEG", "PNG", "WEBP"])
def test_what_is_blacked_out_in_place_is_in_no_thumbnail(stored, format):
    image = opened(format, camera_exif())
    image.paste(0, (5, 5, 20, 20))
    assert THUMBNAIL_SCAN in image.info["exif"]
    exif = stored(image, strict=True).metadata.exif
    assert THUMBNAIL_SCAN not in exif
    assert len(exif) == len(camera_exif()) - len(THUMBNAIL)
    assert tags_of(exif).keys() & {"Make", "JpegIFOffset"} == {"Make"}


@pytest.mark.parametrize(
    "preview",
    [
        THUMBNAIL,
        b"\2" + THUMBNAIL[1:],
        jpeg_with((0xE1, b"Exif\0\0" + camera_exif())),
        pillow_file(ramp(), "JPEG", progressive=True),
        SMALL_PNG,
        b'<a b="' + IN_BASE64 + b'"/>',
    ],
    ids=["plain", "spoiled start", "with a thumbnail", "progressive", "PNG", "Base64"],
)
def test_previews_in_a_makers_note_are_erased(preview):
    exif = from_pil(opened(exif=camera_exif(MakerNote=b"note" + preview + b"rest"))).metadata.exif
    note = tags_of(exif)["MakerNote"]
    assert (note[:4], note[-4:]) == (b"note", b"rest")
    assert note[-34:-14] == bytes(20)


def test_plain_thumbnails_are_erased_from_every_further_directory():
    def directory(start, following):
        return struct.pack("<H" + "HHII" * 2 + "I", 2, 273, 4, 1, start, 279, 4, 1, 6, following)

    first = struct.pack("<HHHII", 1, Base.Orientation, 3, 1, 1) + struct.pack("<I", 26)
    exif = b"II*\0\x08\0\0\0" + first + directory(86, 56) + directory(92, 0) + b"secret" * 2
    assert b"secret" not in from_pil(opened(exif=exif)).metadata.exif


def test_photoshops_layers_and_thumbnail_do_not_come_along_with_a_tiff_files_tags():
    image = opened("TIFF", tiffinfo={34377: b"8BIM\4\x0c" + THUMBNAIL, 37724: b"Adobe layers: secret"})
    for info in ({}, {"exif": image.getexif()}):
        exif = from_pil(image, info=info).metadata.exif or b""
        assert THUMBNAIL_SCAN not in exif and b"secret" not in exif


@pytest.mark.parametrize(
    "body",
    [
        b"<xmp:Thumbnails><rdf:Alt><rdf:li xmpGImg:image='%s'/></rdf:Alt></xmp:Thumbnails>",
        b"<xmp:PageInfo><rdf:Seq><rdf:li><xmpGImg:image>%s</xmpGImg:image></rdf:li></rdf:Seq></xmp:PageInfo>",
        b'<xmpMM:Pantry><rdf:Description a:preview="data:image/jpeg;base64,%s"/></xmpMM:Pantry>',
    ],
)
def test_previews_in_xmp_are_erased(stored, body):
    in_lines = base64.encodebytes(THUMBNAIL).replace(b"\n", b"&#xA;")
    xmp = stored(opened("JPEG", xmp=xmp_packet(b'dc:format="Kept"', body % in_lines))).metadata.xmp
    assert b"Kept" in xmp
    assert IN_BASE64[:40] not in xmp and IN_BASE64[760:790] not in xmp


def test_other_embedded_pictures_are_left_out_with_a_notice():
    texts = PngImagePlugin.PngInfo()
    texts.add_itxt("XML:com.adobe.xmp", xmp_packet(b'GImage:Data="%s"' % IN_BASE64).decode())
    texts.add_text("Original", IN_BASE64.decode())
    texts.add_text("Title", "Kept")
    with pytest.warns(RbfisWarning, match="picture or depth map in XMP, a picture in the text 'Original'"):
        metadata = from_pil(opened(pnginfo=texts)).metadata
    assert IN_BASE64 not in metadata.xmp
    assert [text.name for text in metadata.text] == ["Title"]


def test_the_sizes_are_those_of_the_image(stored):
    xmp = xmp_packet(b'exif:PixelXDimension="48" exif:PixelYDimension="32"')
    metadata = stored(opened("JPEG", camera_exif(), xmp=xmp).crop((1, 2, 21, 12))).metadata
    assert [tags_of(metadata.exif)[name] for name in ("ExifImageWidth", "ExifImageHeight")] == [20, 10]
    assert metadata.xmp == xmp.replace(b"48", b"20").replace(b"32", b"10")


def test_places_stay_only_while_the_size_does():
    xmp = xmp_packet(b"", b'<r:Regions><r:AppliedToDimensions d:w="48" d:h="32"/></r:Regions>')
    image = opened("JPEG", camera_exif(SubjectLocation=(3, 4)), xmp=xmp)
    whole = from_pil(image.copy()).metadata
    assert whole.xmp == xmp and "SubjectLocation" in tags_of(whole.exif)
    with pytest.warns(RbfisWarning, match="subject area, since the picture's size has changed"):
        assert "SubjectLocation" not in tags_of(from_pil(image.resize((9, 9))).metadata.exif)
    with pytest.warns(RbfisWarning, match="what XMP says of places"):
        assert b"Regions" not in from_pil(opened("JPEG", xmp=xmp).crop((0, 0, 9, 9))).metadata.xmp


@pytest.mark.parametrize("orientation", [5, 6, 7, 8])
def test_an_image_whose_size_shows_that_it_was_turned_is_left_alone(stored, orientation):
    image = opened(exif=camera_exif(orientation)).rotate(-90, expand=True)
    picture = stored(image, strict=True)
    assert_same(picture.samples, np.asarray(image))
    tags = tags_of(picture.metadata.exif)
    assert [tags[name] for name in ("Orientation", "ExifImageWidth", "ExifImageHeight")] == [1, 32, 48]


@pytest.mark.parametrize(
    ("exif", "derive"),
    [
        (camera_exif(6), lambda image: image.convert("L")),
        (camera_exif(3), lambda image: image.rotate(180)),
        (camera_exif(8), lambda image: image.crop((0, 0, 9, 20))),
        (exif_block(6), lambda image: image.rotate(-90, expand=True)),
    ],
    ids=["same size", "half a turn", "cropped", "no size"],
)
def test_any_other_derived_image_is_turned_with_a_notice(stored, exif, derive):
    image = derive(opened(exif=exif))
    with pytest.warns(RbfisWarning, match="orientation tag.*exif_transpose"):
        assert_same(stored(image).samples, np.asarray(ImageOps.exif_transpose(image)))


@pytest.mark.parametrize("prepare", [lambda image: image, pickled, ImageOps.exif_transpose])
@pytest.mark.parametrize("format", ["PNG", "TIFF"])
def test_an_opened_file_is_turned_once_and_without_a_notice(stored, format, prepare):
    assert_same(stored(prepare(opened(format, camera_exif(6)))).samples, np.rot90(ramp(), -1))


def test_imagemagicks_exif_in_a_png_text_is_read():
    texts = PngImagePlugin.PngInfo()
    texts.add_text("Raw profile type exif", f"\nexif\n 99\n{camera_exif(6).hex()}\n")
    picture = from_pil(opened(pnginfo=texts))
    assert_same(picture.samples, np.rot90(ramp(), -1))
    assert tags_of(picture.metadata.exif)["Make"] == "Maker"


@pytest.mark.parametrize("duplicate", [pickled, copy.deepcopy, copy.copy])
@pytest.mark.parametrize("format", ["RFI", "PNG", "GIF", "TIFF", "WEBP", "MPO"])
def test_a_duplicate_of_an_opened_file_works_as_any_image(stored, format, duplicate):
    image = duplicate(opened(format))
    assert_same(stored(image).samples, np.asarray(opened(format).convert("RGB")))
    image.thumbnail((12, 12))
    assert (image.size, image.draft(None, (1, 1))) == ((12, 8), None)


def test_a_pickled_png_keeps_its_texts():
    texts = PngImagePlugin.PngInfo()
    texts.add_text("Title", "Kept")
    image = opened(pnginfo=texts)
    assert from_pil(pickled(image)).metadata.text == from_pil(image).metadata.text != ()


def test_a_pickled_image_still_keeps_its_holes_out_of_a_thumbnail():
    land = np.where(np.arange(48) % 7, ramp(1), np.float32(-9999))
    image = pickled(Image.open(io.BytesIO(rc.encode(land, nodata=-9999, **EXACT))))
    image.thumbnail((20, 20))
    assert np.isin(np.asarray(image), land).all()


def test_the_no_data_value_is_inherited_where_it_fits(stored):
    heights = ramp(1).astype(np.int16)
    image = Image.open(io.BytesIO(rc.encode(heights, nodata=-9999, **EXACT)))
    with pytest.warns(RbfisWarning, match="stored as int16"):
        assert stored(image).metadata.nodata == -9999
    assert stored(image, nodata=7).metadata.nodata == 7
    with pytest.warns(RbfisWarning, match="left out: the no-data value -9999"):
        assert stored(image.convert("L")).metadata.nodata is None


@pytest.mark.parametrize("mode", ["La", "RGBa"])
def test_opaque_premultiplied_colour_needs_no_notice(mode):
    straight = Image.fromarray(ramp()).convert(mode.upper())
    picture = from_pil(straight.convert(mode))
    assert_same(picture.samples, np.asarray(straight))
    assert picture.changes == ()


@pytest.mark.parametrize("format", ["GIF", "TIFF", "PNG", "WEBP"])
def test_an_edit_to_one_of_several_frames_outlasts_encoding(stored, format):
    image = opened(format, save_all=True, append_images=[Image.fromarray(255 - ramp())])
    image.paste(0, (5, 5, 20, 20))
    edited = np.asarray(image.convert("RGB"))
    for _ in range(2):
        with pytest.warns(RbfisWarning, match="only the first of (2|several) frames"):
            assert_same(stored(image).samples, edited)


@pytest.mark.parametrize("format", ["GIF", "TIFF", "PNG", "JPEG"])
def test_a_loaded_image_outlasts_its_file(stored, tmp_path, format):
    Image.fromarray(ramp()).save(tmp_path / "picture", format)
    with Image.open(tmp_path / "picture") as image:
        image.load()
    assert_same(stored(image).samples, np.asarray(image.convert("RGB")))


@pytest.mark.parametrize("mode", ["P", "I;16", "CMYK", "F"])
def test_a_transparent_colour_of_a_former_mode_is_left_out(stored, mode):
    image = Image.fromarray(ramp(1)).convert(mode)
    image.info["transparency"] = (1, 2, 3)
    with pytest.warns(RbfisWarning, match="left out: the transparent colour|CMYK is converted") as notices:
        assert not stored(image).channels.alpha
    assert "transparent colour" in str(notices[-1].message)
    assert "transparency" in image.info


@pytest.mark.parametrize("suffix", [".png", ".tif", ".ppm"])
def test_pillows_cut_to_8_bits_is_reported_by_either_way(stored, tmp_path, suffix):
    (path := tmp_path / f"deep{suffix}").write_bytes(picture_bytes(Picture(noise("uint16", 3)), suffix))
    with Image.open(path) as image, pytest.raises(rc.RbfisError, match="cuts these 16-bit samples"):
        stored(image, strict=True)
    path.write_bytes(picture_bytes(Picture(ramp()), suffix))
    with Image.open(path) as image:
        assert_same(stored(image, strict=True).samples, ramp())
