"""Keeping metadata within its limit, which holds for all the pages of a file together."""

from rbfis_codec.errors import RbfisError
from rbfis_codec.metadata import MAX_ENTRIES, MAX_METADATA_BYTES, Metadata
from rbfis_codec.picture import Picture
from rbfis_codec.pictures.ledger import left_out

# In the order in which they go.
_BULKY = {"xmp": "XMP", "text": "text", "items": "GDAL's items", "iptc": "IPTC"}
_OF_LATER_PAGES = {"exif": "EXIF", "icc_profile": "the ICC profile"}
_MOST_READ = 16 * MAX_METADATA_BYTES  # pages may all point to the same bytes, and reading them takes time
_NUMBER_BYTES = 8


class MetadataAllowance:
    """Gives each page the room that those before it have left. Too much description costs no picture."""

    def __init__(self, file_size: int = 0) -> None:
        self._rooms: dict[int, int] = {}  # by page, so that one that is read again comes out the same
        self._room = MAX_METADATA_BYTES  # for the next page
        self._readable = file_size + _MOST_READ  # bytes of metadata that may still be read

    def fitted(self, picture: Picture, page: int = 0) -> Picture:
        if page in self._rooms:
            return _within(picture, self._rooms[page])
        self._readable -= _size(picture.metadata)
        if self._rooms and self._readable < 0:
            raise RbfisError(f"the pages' metadata is far past the limit of {MAX_METADATA_BYTES:,} bytes")
        self._rooms[page] = self._room
        picture = _within(picture, self._room)
        self._room = max(self._room - _size(picture.metadata), 0)
        return picture


def _size(metadata: Metadata) -> int:
    """With the lists of numbers, which matter only where many pages repeat them."""
    geo = metadata.geo
    numbers = len(geo.tie_points) + len(geo.keys) + len(geo.key_numbers) if geo else 0
    return metadata.size + _NUMBER_BYTES * numbers


def _within(picture: Picture, room: int) -> Picture:
    optional = _BULKY if room == MAX_METADATA_BYTES else _BULKY | _OF_LATER_PAGES
    for field, name in optional.items():
        value = getattr(picture.metadata, field)
        smaller = picture.described(**{field: getattr(Metadata, field)})
        is_bulk = picture.metadata.size > max(room, smaller.metadata.size)
        if is_bulk or (isinstance(value, tuple) and len(value) > MAX_ENTRIES):
            left_out(f"{name} past the metadata limit")
            picture = smaller
    return picture
