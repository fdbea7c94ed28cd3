"""The limits on a picture and on its metadata."""

from rbfis_codec.errors import RbfisError

MAX_PIXELS = 2**28  # the default limit on width times height
MAX_CHANNELS = 256
MAX_METADATA_BYTES = 2**24  # of `Metadata.size`
MAX_ENTRIES = 2**16  # in any one list of the metadata
_CHANNELS_A_PIXEL = 4


class TooManyPixels(RbfisError):
    """A refusal by the limit on pixels."""


def counted_pixels(width: int, height: int, channels: int) -> int:
    """The limit is there to bound memory, so beyond four channels every four samples count as a pixel."""
    samples = width * height * max(channels, _CHANNELS_A_PIXEL)
    return -(-samples // _CHANNELS_A_PIXEL)


def check_size(width: int, height: int, max_pixels: int, channels: int = 1) -> None:
    """Refuse an empty picture or one past the limit. Call it before allocating."""
    if width < 1 or height < 1:
        raise RbfisError(f"the picture is empty: {width} x {height} pixels")
    if width * height > max_pixels:
        raise TooManyPixels(f"{width} x {height} is past the limit of {max_pixels:,} pixels")
    if counted_pixels(width, height, channels) > max_pixels:
        raise TooManyPixels(
            f"{width} x {height} with {channels} channels is past the limit of {max_pixels:,} pixels, "
            f"of {_CHANNELS_A_PIXEL} channels each"
        )


def check_page_number(number: int, count: int) -> None:
    if not 0 <= number < count:
        pages = "only page 0" if count == 1 else f"pages 0 to {count - 1}"
        raise RbfisError(f"there is no page {number}: the file has {pages}")
