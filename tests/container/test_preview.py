import pytest

import rbfis_codec as rc
from rbfis_codec import container
from tests import reference
from tests.reference import forge
from tests.samples import sealed

HEADER = bytes.fromhex("89524649 02 00020200")
MAPS = bytes.fromhex("4d04 0003e800")


def small_file(header, chunks=MAPS):
    return sealed(bytes.fromhex("89524649" + header) + chunks)


def with_preview(preview):
    return sealed(HEADER + forge.chunk("v", preview) + MAPS)


ONE_PIXEL = small_file("02 00010100")
VALID_PREVIEWS = {
    "one pixel": ONE_PIXEL,
    "as large as the picture": sealed(HEADER + MAPS),
    "version 1": small_file("01 000201"),
    "a skipped chunk": small_file("02 00010100", MAPS + forge.chunk("z", b"?")),
}
INVALID_PREVIEWS = {  # each with the cause that is given
    "empty": (b"", "unreadable"),
    "no file": (b"not a file at all", "unreadable"),
    "a wrong checksum": (ONE_PIXEL[:-1] + b"?", "unreadable"),
    "a byte after the checksum": (ONE_PIXEL + b"\0", "unreadable"),
    "version 3": (small_file("03 00010100"), "unreadable"),
    "no maps": (small_file("02 00010100", b""), "unreadable"),
    "wider": (small_file("02 00030100"), "larger than its picture"),
    "higher": (small_file("02 00010300"), "larger than its picture"),
    "a preview": (with_preview(ONE_PIXEL), "of its own"),
    "pages": (small_file("02 00010100", MAPS + forge.chunk("f", ONE_PIXEL)), "of its own"),
    "colour": (small_file("02 08010100", MAPS * 3), "other channels"),
    "16 bits": (small_file("02 12010100 0000ffff01"), "another sample type"),
}


def preview_of(data):
    return container.read_preview(container.read(data, None))


def test_the_bytes_are_as_specified():
    data = container.with_preview(sealed(HEADER + MAPS), ONE_PIXEL)
    assert data == sealed(HEADER + b"\x76\x13" + ONE_PIXEL + MAPS)
    assert container.preview_cost(ONE_PIXEL) == 21
    assert container.preview_end(data) == len(HEADER) + 21
    assert container.preview_end(ONE_PIXEL) == 0


def test_it_stands_before_the_metadata():
    data = container.with_preview(sealed(HEADER + forge.chunk("e", b"exif") + MAPS), ONE_PIXEL)
    assert data == sealed(HEADER + forge.chunk("v", ONE_PIXEL) + forge.chunk("e", b"exif") + MAPS)


@pytest.mark.parametrize("name", VALID_PREVIEWS)
def test_both_decoders_take_a_valid_preview(name):
    data = with_preview(VALID_PREVIEWS[name])
    header = preview_of(data).header
    assert reference.decode(data, preview=True).shape == (header.height, header.width)


@pytest.mark.parametrize("name", INVALID_PREVIEWS)
def test_both_decoders_refuse_an_invalid_preview_and_not_its_picture(name):
    preview, cause = INVALID_PREVIEWS[name]
    data = with_preview(preview)
    with pytest.raises(reference.Invalid):
        reference.decode(data, preview=True)
    with pytest.raises(rc.RbfisError, match=f"^damaged file: its preview .*{cause}"):
        preview_of(data)
    assert rc.decode(data).shape == reference.decode(data).shape == (2, 2)


def test_the_first_of_several_counts_wherever_it_stands():
    data = sealed(HEADER + MAPS + forge.chunk("v", ONE_PIXEL) + forge.chunk("v", b"?"))
    assert preview_of(data).header.width == 1
    assert reference.decode(data, preview=True).shape == (1, 1)
    assert container.preview_end(data) == 0


def test_version_1_has_no_preview():
    data = small_file("01 000202", forge.chunk("v", ONE_PIXEL) + MAPS)
    assert preview_of(data) is None and container.preview_end(data) == 0
    with pytest.raises(reference.Invalid, match="no preview"):
        reference.decode(data, preview=True)
