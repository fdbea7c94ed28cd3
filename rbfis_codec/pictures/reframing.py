"""The metadata of a picture that is cropped or scaled."""

from dataclasses import replace

from rbfis_codec.metadata import Metadata
from rbfis_codec.notices import notice
from rbfis_codec.pictures import xmp_packet
from rbfis_codec.pictures.exif_block import ExifBlock

_RESOLUTION = b"(?:FocalPlane)?[XY]Resolution"  # XMP's copies of what EXIF says
_IN_PIXELS = rb"AppliedToDimensions|SubjectArea|SubjectLocation|CroppedArea\w{1,40}|FullPano\w{1,40}"
_OF_THE_WHOLE = b"Regions|RegionInfo|ImageRegion|Data"  # the last is Google's embedded picture or depth map


def reframed(
    metadata: Metadata, region: tuple[float, float, float, float], size: tuple[int, int], is_cropped: bool
) -> Metadata:
    """`Metadata.moved`, with EXIF and XMP that fit the new picture. A crop keeps no picture of the whole."""
    metadata = metadata.moved(region, size)
    across, down = size[0] / region[2], size[1] / region[3]
    lost = []

    block = ExifBlock(metadata.exif or b"")
    block.set_size(*size)
    block.scale_resolution(across, down)
    if block.remove_subject_area():
        lost.append("EXIF's subject area")

    xmp = xmp_packet.set_size(metadata.xmp or b"", *size)
    if (across, down) != (1, 1):
        xmp = xmp_packet.without(xmp, _RESOLUTION)
    if is_cropped:
        block.erase_thumbnail()
        block.erase_previews()
        xmp = xmp_packet.without(xmp, b"Thumbnails")
    kept = xmp_packet.without(xmp, _IN_PIXELS + b"|" + _OF_THE_WHOLE if is_cropped else _IN_PIXELS)
    if kept != xmp:
        lost.append("what XMP says of places in the picture")

    if lost:
        notice(f"left out of the {'cropped' if is_cropped else 'scaled'} picture: {', '.join(lost)}")
    return replace(metadata, exif=bytes(block) or None, xmp=kept or None)
