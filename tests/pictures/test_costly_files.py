"""Small files that would cost far more time or memory than their size."""

import struct
import tracemalloc

import pytest
import tifffile

from rbfis_codec import RbfisError, RbfisWarning
from rbfis_codec.metadata import MAX_METADATA_BYTES
from rbfis_codec.pictures import read_picture
from rbfis_codec.pictures.read_pages import open_pages

SHARED = 16  # where the bytes start that all pages point to
PIXEL = {256: 1, 257: 1, 258: 8, 259: 1, 262: 1, 273: 8, 277: 1, 278: 1, 279: 1}
MEGABYTE = 1 << 20
BYTE, ASCII, LONG = 1, 2, 4


def directory(*more, following=0):
    """Of one pixel. Each further entry is a tag, a field type, a count and a value."""
    entries = sorted([*((tag, LONG, 1, value) for tag, value in PIXEL.items()), *more])
    table = b"".join(struct.pack("<HHII", *entry) for entry in entries)
    return struct.pack("<H", len(entries)) + table + struct.pack("<I", following)


def pages_sharing(shared, count, *entries):
    start, size = SHARED + len(shared), len(directory(*entries))
    links = [*range(start + size, start + size * count, size), 0]
    chain = b"".join(directory(*entries, following=link) for link in links)
    return struct.pack("<4sI8x", b"II*\0", start) + shared + chain


def read_all(data, **options):
    with open_pages(data, **options) as pages:
        return [pages.read(number).metadata for number in range(len(pages.layouts))]


@pytest.fixture
def directories_read(monkeypatch):
    made, make = [], tifffile.TiffPage.__init__

    def counted(page, *arguments, **options):
        made.append(None)
        make(page, *arguments, **options)

    monkeypatch.setattr(tifffile.TiffPage, "__init__", counted)
    return made


@pytest.mark.parametrize("is_one_directory", [True, False])
def test_sub_images_that_are_listed_again_and_again(directories_read, is_one_directory):
    first, step = SHARED + 4 * 50, 0 if is_one_directory else len(directory())
    offsets = struct.pack("<50I", *(first + step * number for number in range(50)))
    with pytest.raises(RbfisError, match="same sub-images"):
        read_picture(pages_sharing(offsets + directory() * 50, 100, (330, LONG, 50, SHARED)))
    assert len(directories_read) < 60


def test_pages_may_share_one_sub_image():
    assert len(read_all(pages_sharing(directory(), 3, (330, LONG, 1, SHARED)))) == 6


def test_directories_that_overlap(directories_read):
    """The last two bytes of each filler are the count of a directory that starts there."""
    fillers = b"".join(struct.pack("<HHIHH", 60000, 3, 1, 0, 509 - number) for number in range(500))
    first = SHARED + 4 * 400 + 10
    offsets = struct.pack("<400I", *range(first, first + 12 * 400, 12))
    with pytest.raises(RbfisError, match="same bytes"):
        read_picture(pages_sharing(offsets + fillers + directory()[2:], 1, (330, LONG, 400, SHARED)))
    assert len(directories_read) < 10


def test_a_description_that_many_pages_share(directories_read):
    with pytest.raises(RbfisError, match="same bytes"):
        read_picture(pages_sharing(b"a" * 8 * MEGABYTE, 1000, (270, ASCII, 8 * MEGABYTE, SHARED)))
    assert len(directories_read) < 20


@pytest.mark.parametrize(("tag", "name"), [(700, "XMP"), (33723, "IPTC"), (34675, "ICC"), (315, "EXIF")])
def test_the_limit_on_metadata_holds_for_all_pages_together(tag, name):
    data = pages_sharing(b"a" * 3 * MEGABYTE, 8, (tag, BYTE, 3 * MEGABYTE, SHARED))
    with open_pages(data) as pages, pytest.warns(RbfisWarning, match=f"{name}.* past the metadata limit"):
        sizes = [pages.read(number % 8).metadata.size for number in range(16)]
    assert MAX_METADATA_BYTES - 3 * MEGABYTE < sum(sizes[:8]) <= MAX_METADATA_BYTES
    assert sizes[8:] == sizes[:8]
    assert read_all(data, page=7)[0].size == sizes[0]


def test_metadata_far_past_the_limit_is_not_read_to_the_end():
    data = pages_sharing(bytes(15 * MEGABYTE), 1000, (33723, BYTE, 15 * MEGABYTE, SHARED))
    with pytest.raises(RbfisError, match="far past the limit"), pytest.warns(RbfisWarning):
        read_all(data)


@pytest.mark.parametrize("width", [8, 200_000])
def test_a_photoshop_row_is_not_unpacked_past_its_length(width):
    row = b"\x81\7" * 200_000
    header = struct.pack(">4sH6xHIIHH16xHI", b"8BPS", 2, 1, 1, width, 8, 1, 1, len(row))
    with pytest.raises(RbfisError):  # which loads the libraries
        read_picture(header + row)
    tracemalloc.start()
    try:
        with pytest.raises(RbfisError, match="a row has the wrong length"):
            read_picture(header + row)
        assert tracemalloc.get_traced_memory()[1] < 5 * len(row)
    finally:
        tracemalloc.stop()
