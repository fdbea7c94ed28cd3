"""What travels with a picture's samples, and the limits on both."""

from dataclasses import dataclass

from rbfis_codec.errors import RbfisError

MAX_PIXELS = 2**28  # the default limit on width times height
MAX_METADATA_BYTES = 2**24  # the ICC profile and the EXIF block together


@dataclass(frozen=True)
class Metadata:
    """Facts about a picture that the codec carries without acting on them."""

    icc_profile: bytes | None = None
    exif: bytes | None = None  # a TIFF structure, without JPEG's "Exif\0\0"; its orientation is upright
    dpi: tuple[float, float] | None = None  # horizontal, vertical; positive and finite
    # White in the source file, where that is not 255 or 65535. uint16 samples keep their stored values
    # (0..1023); uint8 samples were stretched to 0..255, and only a Netpbm file takes them back (0..15).
    maxval: int | None = None

    @property
    def size(self) -> int:
        """The bytes that count towards MAX_METADATA_BYTES."""
        return len(self.icc_profile or b"") + len(self.exif or b"")


def check_size(width: int, height: int, max_pixels: int) -> None:
    """Refuse an empty picture or one past the limit. Call it before allocating."""
    if width < 1 or height < 1:
        raise RbfisError(f"the picture is empty: {width} x {height} pixels")
    if width * height > max_pixels:
        raise RbfisError(f"{width} x {height} is past the limit of {max_pixels:,} pixels")
