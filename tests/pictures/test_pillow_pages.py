"""`save_all` and `append_images` write pages."""

import io
import struct

import imageio.v2
import imageio.v3
import numpy as np
import pytest
from PIL import Image, ImageSequence

import rbfis_codec as rc
import rbfis_codec.pillow_plugin
from rbfis_codec import RbfisError, RbfisWarning
from rbfis_codec.container import CodedPages
from tests.pictures.files import SRGB, assert_same, noise, pillow_file, ramp, tiff_of_pages

EXACT = {"max_error": 0, "effort": 1}
PRIMARY, LARGE_THUMBNAIL = 0x030000, 0x010001  # kinds of picture in an MPO file
STACK = [ramp(), 255 - ramp(), ramp()[::-1].copy()]


def saved(pages, format="RFI", **options):
    first, *others = (it if isinstance(it, Image.Image) else Image.fromarray(it) for it in pages)
    return pillow_file(first, format, append_images=others, **options)


def animation(format, **options):
    return Image.open(io.BytesIO(saved(STACK, format, save_all=True, **options)))


def assert_pages(data, wanted):
    pages = list(CodedPages.of(data))
    for page, want in zip(pages, wanted, strict=True):
        assert_same(rc.decode(page), want)


@pytest.mark.parametrize("save_all", [True, None])
def test_pages_may_differ_in_size_and_mode(save_all):
    pages = [ramp(), noise("uint16"), noise("float32"), noise(channels=4)]
    assert_pages(saved(pages, save_all=save_all, **EXACT), pages)


@pytest.mark.parametrize("options", [{"save_all": True}, {"append_images": []}])
def test_one_page_is_what_encode_gives(options):
    assert pillow_file(ramp(), "RFI", **options) == rc.encode(ramp())


@pytest.mark.parametrize("options", [{"quality": 40}, {"size": 900}, {"bpp": 1}, {"psnr": 40, "grey": True}])
def test_the_file_is_that_of_a_tiff_with_the_same_pages(tmp_path, options):
    pages = [ramp(), noise(channels=3), ramp(1)]
    (tmp_path / "a.tif").write_bytes(saved(pages, "TIFF", dpi=(72, 72)))
    rc.encode_file(tmp_path / "a.tif", tmp_path / "a.rfi", effort=1, strip=True, **options)
    assert saved(pages, effort=1, strip=True, **options) == (tmp_path / "a.rfi").read_bytes()


@pytest.mark.parametrize("format", ["TIFF", "PNG", "GIF", "WEBP", "MPO", "RFI"])
@pytest.mark.parametrize("position", [0, 1])
def test_every_frame_of_an_opened_file_is_a_page_and_an_edit_stays(format, position):
    frames = [np.array(frame.convert("RGB")) for frame in ImageSequence.Iterator(animation(format))]
    image = animation(format)
    image.seek(position)
    image.paste(0, (5, 5, 20, 20))
    frames[position] = np.asarray(image.convert("RGB"))
    assert_pages(pillow_file(image, "RFI", save_all=True, **EXACT), frames)
    assert image.tell() == position
    assert_same(np.asarray(image.convert("RGB")), frames[position])


def test_appended_images_may_have_frames_and_come_from_a_generator():
    appended = (image for image in (animation("TIFF"), Image.fromarray(noise())))
    data = pillow_file(noise(), "RFI", append_images=appended, **EXACT)
    assert_pages(data, [noise(), *STACK, noise()])


def test_a_file_can_be_saved_over_itself(tmp_path):
    (path := tmp_path / "a.rfi").write_bytes(saved(STACK, **EXACT))
    with Image.open(path) as image:
        image.save(path, append_images=[Image.fromarray(noise())], **EXACT)
    assert_pages(path.read_bytes(), [*STACK, noise()])


def test_each_page_has_its_own_metadata_unless_an_option_overrules_it():
    images = [Image.fromarray(page) for page in STACK[:2]]
    images[1].info["icc_profile"] = SRGB
    facts = [rc.info(page) for page in CodedPages.of(saved(images, dpi=(9, 9), **EXACT))]
    assert [(it["icc_profile_bytes"], it["dpi"]) for it in facts] == [(0, [9, 9]), (len(SRGB), [9, 9])]


def test_a_notice_is_told_once_and_refused_if_strict():
    images = [Image.fromarray(ramp()), *[Image.fromarray(ramp()).convert("CMYK")] * 2]
    with pytest.warns(RbfisWarning, match="CMYK") as notices:
        saved(images, **EXACT)
    assert len(notices) == 1
    with pytest.raises(RbfisError, match=r"CMYK.*strict"):
        saved(images, strict=True)


def test_what_pages_cannot_hold_gets_a_notice():
    with pytest.warns(RbfisWarning, match="timing of the animation"):
        pillow_file(animation("GIF", duration=50), "RFI", save_all=True, **EXACT)
    with pytest.warns(RbfisWarning, match="ignored: duration"):
        saved(STACK, duration=50, **EXACT)
    with pytest.raises(RbfisError, match=r"ignored: append_images.*strict"):
        saved(STACK, save_all=False, strict=True)


def test_a_preview_is_no_page():
    tiff = tiff_of_pages(ramp(), (ramp(size=(8, 12)), {"subfiletype": 1}), STACK[1])
    mpo = saved(STACK[:2], "MPO")
    entry = mpo.index(struct.pack("<II", PRIMARY, mpo.rindex(b"\xff\xd8\xff"))) + 16  # of the second picture
    mpo = mpo[:entry] + struct.pack("<I", LARGE_THUMBNAIL) + mpo[entry + 4 :]
    for data, count in ((tiff, 2), (mpo, 1)):
        with pytest.warns(RbfisWarning, match="previews"):
            pages = pillow_file(Image.open(io.BytesIO(data)), "RFI", save_all=True, **EXACT)
        assert len(CodedPages.of(pages)) == count


def test_the_limit_on_pixels_ends_an_endless_generator():
    endless = iter(lambda: Image.fromarray(ramp()), None)
    with pytest.raises(RbfisError, match="past the limit of 9,000 pixels"):
        pillow_file(ramp(), "RFI", append_images=endless, max_pixels=9000)


def test_refusals_name_the_cause_and_leave_no_file(tmp_path):
    for others, cause in (([ramp()], "not ndarray"), ([Image.new("LAB", (3, 3))], "page 1: the Lab")):
        with pytest.raises(RbfisError, match=cause):
            Image.fromarray(ramp()).save(tmp_path / "a.rfi", append_images=others)
    assert not list(tmp_path.iterdir())


def test_appending_to_a_file_is_refused_and_keeps_it(tmp_path):
    (path := tmp_path / "a.rfi").write_bytes(data := saved(STACK, **EXACT))
    with pytest.raises(RbfisError, match="cannot be appended"):
        Image.fromarray(noise()).save(path, append=True)
    assert path.read_bytes() == data


@pytest.mark.parametrize("stack", [np.stack(STACK), np.stack([noise("uint16"), noise("uint16")[::-1]])])
def test_imageio_writes_and_reads_a_stack(tmp_path, stack):
    path = tmp_path / "a.rfi"
    imageio.v3.imwrite(path, stack, **EXACT)
    assert_same(imageio.v3.imread(path, index=...), stack)
    assert imageio.v3.imwrite("<bytes>", list(stack), extension=".rfi", **EXACT) == path.read_bytes()
    imageio.v2.mimwrite(path, stack[::-1], **EXACT)
    assert_same(np.stack(imageio.v2.mimread(path)), stack[::-1])
    with imageio.v2.get_writer(path, **EXACT) as writer:
        for page in stack:
            writer.append_data(page)
    assert_pages(path.read_bytes(), stack)


def test_signed_pages_keep_one_type():
    stack = np.stack([ramp(1).astype(np.int16), noise("int16", size=(32, 48))])
    with pytest.warns(RbfisWarning, match="stored as int16"):
        assert_pages(imageio.v3.imwrite("<bytes>", stack, extension=".rfi", **EXACT), stack)
