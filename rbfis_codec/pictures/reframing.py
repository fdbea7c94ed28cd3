"""The metadata of a picture that is cropped or scaled, or that may have been edited in any way."""

from dataclasses import replace

from rbfis_codec.metadata import Metadata
from rbfis_codec.notices import notice
from rbfis_codec.pictures import xmp_packet
from rbfis_codec.pictures.exif_block import ExifBlock
from rbfis_codec.pictures.ledger import left_out

_RESOLUTION = b"(?:FocalPlane)?[XY]Resolution"  # XMP's copies of what EXIF says
_IN_PIXELS = rb"SubjectArea|SubjectLocation|CroppedArea\w{1,40}|FullPano\w{1,40}"
_ALL_REGIONS = b"Regions|RegionInfo|ImageRegion"  # the Metadata Working Group's, Microsoft's and IPTC's
_EMBEDDED = b"Data"  # Google's second picture or depth map


def reframed(
    metadata: Metadata, region: tuple[float, float, float, float], size: tuple[int, int], is_cropped: bool
) -> Metadata:
    """`Metadata.moved`, with EXIF and XMP that fit the new picture. A crop keeps no picture of the whole."""
    metadata = metadata.moved(region, size)
    across, down = size[0] / region[2], size[1] / region[3]
    block, xmp = ExifBlock(metadata.exif or b""), metadata.xmp or b""
    block.scale_resolution(across, down)
    if (across, down) != (1, 1):
        xmp = xmp_packet.without(xmp, _RESOLUTION)
    metadata = _with_size(_with_blocks(metadata, block, xmp), size)

    metadata, lost = _without_places(metadata, keep_regions=not is_cropped)
    if is_cropped:
        metadata, embedded = _without_pictures(metadata)
        lost += embedded
    if lost:
        notice(f"left out of the {'cropped' if is_cropped else 'scaled'} picture: {', '.join(lost)}")
    return metadata


def after_editing(metadata: Metadata, size: tuple[int, int]) -> Metadata:
    """For samples of `size` that may no longer be those that the metadata was written for."""
    metadata, lost = _without_pictures(metadata)
    marked_in = xmp_packet.sizes_of_places(metadata.xmp or b"")
    if any(stated != size for stated in [*stated_sizes(metadata), *marked_in]):
        metadata, places = _without_places(metadata, keep_regions=False)
        lost += [f"{what}, since the picture's size has changed" for what in places]
    for what in lost:
        left_out(what)
    return _with_size(metadata, size)


def stated_sizes(metadata: Metadata) -> list[tuple[float, float]]:
    """Each width and height that EXIF and XMP give for the picture."""
    return [*ExifBlock(metadata.exif or b"").sizes, *xmp_packet.sizes(metadata.xmp or b"")]


def _with_size(metadata: Metadata, size: tuple[int, int]) -> Metadata:
    block = ExifBlock(metadata.exif or b"")
    block.set_size(*size)
    return _with_blocks(metadata, block, xmp_packet.set_size(metadata.xmp or b"", *size))


def _without_places(metadata: Metadata, *, keep_regions: bool) -> tuple[Metadata, list[str]]:
    """And the words for what is lost. Regions are fractions of the picture, so they survive scaling."""
    block, xmp = ExifBlock(metadata.exif or b""), metadata.xmp or b""
    lost = ["EXIF's subject area"] if block.remove_subject_area() else []
    kept = xmp_packet.without(xmp, _IN_PIXELS)
    if keep_regions:
        kept = xmp_packet.without_size_of_regions(kept)
    else:
        kept = xmp_packet.without(kept, _ALL_REGIONS)
    if kept != xmp:
        lost.append("what XMP says of places in the picture")
    return _with_blocks(metadata, block, kept), lost


def _without_pictures(metadata: Metadata) -> tuple[Metadata, list[str]]:
    """And the words for what is lost. A thumbnail or a preview needs none."""
    block, xmp = ExifBlock(metadata.exif or b""), metadata.xmp or b""
    block.erase_thumbnail()
    block.erase_previews()
    block.cut_erased_end()
    kept = xmp_packet.without(xmp, _EMBEDDED)
    lost = [] if kept == xmp else ["the picture or depth map in XMP"]
    texts = []
    for text in metadata.text:
        if xmp_packet.BASE64_PICTURE.search(text.value.encode(errors="replace")):
            lost.append(f"a picture in the text {text.name[:79]!r}")
        else:
            texts.append(text)
    return _with_blocks(replace(metadata, text=tuple(texts)), block, xmp_packet.without_previews(kept)), lost


def _with_blocks(metadata: Metadata, exif: ExifBlock, xmp: bytes) -> Metadata:
    return replace(metadata, exif=bytes(exif) or None, xmp=xmp or None)
