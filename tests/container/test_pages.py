import io

import pytest

import rbfis_codec as rc
from rbfis_codec import container
from rbfis_codec.container import CodedPages
from tests import reference
from tests.reference import forge
from tests.samples import sealed

FIRST = bytes.fromhex("89524649 02 00020200 4d04 0003e800")
SECOND = sealed(bytes.fromhex("89524649 02 00030100 4d04 0003e800"))
MAPS_START = 9  # in FIRST


def with_pages(*pages):
    return sealed(FIRST + b"".join(forge.chunk("f", page) for page in pages))


INVALID_PAGES = {
    "an empty page": b"",
    "no file": b"not a file at all",
    "a wrong checksum": SECOND[:-1] + b"?",
    "a byte after the checksum": SECOND + b"\0",
    "version 3": sealed(SECOND[:4] + b"\3" + SECOND[5:-4]),
    "a page with pages": with_pages(SECOND),
}


def joined(*pages):
    file = io.BytesIO()
    container.write_pages(pages, file)
    return file.getvalue()


def test_the_bytes_are_as_specified():
    assert joined(sealed(FIRST), SECOND) == sealed(FIRST + b"\x66\x13" + SECOND)
    assert joined(SECOND) == SECOND
    assert container.page_overhead(len(SECOND)) == 2


def test_pages_come_back_in_their_order_wherever_they_stand():
    early = forge.chunk("f", SECOND)
    late = forge.chunk("f", sealed(FIRST))
    data = sealed(FIRST[:MAPS_START] + early + FIRST[MAPS_START:] + late)
    assert list(CodedPages.of(data)) == [sealed(FIRST), SECOND, sealed(FIRST)]


@pytest.mark.parametrize("name", INVALID_PAGES)
def test_both_decoders_refuse_an_invalid_page_and_no_other(name):
    data = with_pages(INVALID_PAGES[name], SECOND)
    pages = CodedPages.of(data)
    with pytest.raises(reference.Invalid):
        reference.decode(data, 1)
    with pytest.raises(rc.RbfisError):
        rc.decode(pages.page(1))
    assert rc.decode(data).shape == reference.decode(data).shape == (2, 2)
    assert rc.decode(pages.page(2)).shape == reference.decode(data, 2).shape == (1, 3)


def test_version_1_has_no_pages():
    data = sealed(bytes.fromhex("89524649 01 000202 4d04 0003e800") + forge.chunk("f", SECOND))
    assert list(CodedPages.of(data)) == [data]
    with pytest.raises(reference.Invalid):
        reference.decode(data, 1)


def test_the_files_checksum_covers_every_page():
    data = with_pages(SECOND, SECOND)
    for at in range(5, len(data)):
        altered = data[:at] + bytes([data[at] ^ 1]) + data[at + 1 :]
        for damaged in (altered, data[:at]):
            with pytest.raises(rc.RbfisError, match="cut short"):
                container.read(CodedPages.of(damaged).page(0), None)


def test_a_missing_page_is_refused_with_those_that_there_are():
    with pytest.raises(rc.RbfisError, match="no page 2: the file has pages 0 to 1"):
        CodedPages.of(with_pages(SECOND)).page(2)
