"""Only the properties of the top level describe the picture."""

import numpy as np
import pytest

from rbfis_codec.metadata import Metadata
from rbfis_codec.pictures import Picture, picture_bytes, xmp_packet
from rbfis_codec.pictures.reframing import reframed
from tests.pictures import files
from tests.pictures.files import assert_reads, ramp

PLACED = b'tiff:Orientation="6" tiff:ImageWidth="4032" tiff:XResolution="72" exif:SubjectArea="1"'
NOT_OURS = [
    b"<xmpMM:Pantry><rdf:Bag><rdf:li><rdf:Description %s/></rdf:li></rdf:Bag></xmpMM:Pantry>" % PLACED,
    b"<xmpMM:DerivedFrom %s/>" % PLACED,
    b"<a:b><tiff:Orientation>6</tiff:Orientation><tiff:ImageWidth>9</tiff:ImageWidth></a:b>",
    b'<a:b><rdf:Description><r:Regions><r:Area s:x="0.1" s:y="0.2"/></r:Regions></rdf:Description></a:b>',
    b"<!-- <a:b> <tiff:Orientation>6</tiff:Orientation> -->",
    b"<dc:source><![CDATA[</dc:source><tiff:Orientation>6</tiff:Orientation>]]></dc:source>",
    b"<dc:source>It had %s</dc:source>" % PLACED,
    b"</rdf:Description><rdf:Description dc:source='a > b, %s'>" % PLACED,
]


def png_with(xmp):
    return picture_bytes(Picture(ramp(), Metadata(xmp=xmp)), ".png")


@pytest.mark.parametrize("other", NOT_OURS)
def test_what_is_nested_or_quoted_is_not_read(other):
    xmp = files.xmp_packet(b"", other)
    assert assert_reads(png_with(xmp), ramp()).xmp == xmp


@pytest.mark.parametrize("other", NOT_OURS)
def test_it_stays_as_it_is_when_the_picture_is_turned_or_cropped(other):
    def packet(orientation, width):
        own = b"<tiff:Orientation>%d</tiff:Orientation>" % orientation
        return files.xmp_packet(b"tiff:ImageWidth='%d'" % width, other + own)

    assert assert_reads(png_with(packet(8, 48)), np.rot90(ramp())).xmp == packet(1, 32)
    assert reframed(Metadata(xmp=packet(1, 48)), (0, 0, 10, 10), (20, 20), True).xmp == packet(1, 20)


def test_no_damage_stops_a_change_or_touches_a_packet_without_the_property():
    sound = files.xmp_packet(b'tiff:Orientation="3"', b"".join(NOT_OURS))
    rng = np.random.default_rng(0)
    for _ in range(300):
        damaged = bytearray(sound[: rng.integers(1, len(sound))])
        for at in rng.integers(0, len(damaged), 4):
            damaged[at] = rng.choice(list(b"<>/\"' "))
        upright = xmp_packet.set_upright(bytes(damaged))
        assert (len(upright), xmp_packet.orientation(upright)) == (len(damaged), None)
        assert xmp_packet.without(upright, b"Absent") == upright
