"""Importing this module teaches Pillow, and through it imageio and skimage.io, to open and save `.rfi` files.

import rbfis_codec.pillow_plugin
Image.open("photo.jpg").save("photo.rfi", quality=80)
"""

import contextlib
import difflib
import io
import itertools
import math
from collections.abc import Iterator
from typing import IO, Any

import numpy as np
from PIL import Image, ImageFile

from rbfis_codec import api, container
from rbfis_codec.api.encoding import encode_with
from rbfis_codec.api.pages.encoding import encode_pages
from rbfis_codec.api.views import output_shape
from rbfis_codec.container.chunks import ENVELOPE_SIGNATURE
from rbfis_codec.errors import RbfisError
from rbfis_codec.metadata import MAX_PIXELS
from rbfis_codec.notices import gathered_notices, notice
from rbfis_codec.options.decoding import DecodeOptions
from rbfis_codec.options.encoding import EncodeOptions
from rbfis_codec.pictures import Picture, from_pil
from rbfis_codec.pictures.conversions import rescale, white_of
from rbfis_codec.pictures.exif_block import EXIF_PREFIX
from rbfis_codec.pictures.read_pil_pages import pages_of

__all__: list[str] = []

_FORMAT = "RFI"
_SIGNATURES = container.SIGNATURE, ENVELOPE_SIGNATURE  # an array is refused with the way to read it
_BYTE_MODES = {1: "L", 2: "LA", 3: "RGB", 4: "RGBA"}  # by the number of channels
_GREY_MODES = {"uint16": "I;16", "int16": "I", "float32": "F"}
_PILLOW_TYPES = {"I;16": "<u2", "I": "int32", "F": "float32"}
_INFO_KEYS = ("icc_profile", "exif", "dpi", "xmp")
_PILLOWS_OPTIONS = ("append", "append_images")  # these ask for nothing when they are false or empty


class _UnreadableError(RbfisError, OSError):
    """Pillow's callers expect an OSError from a bad file, and ours an RbfisError."""


@contextlib.contextmanager
def _reading() -> Iterator[None]:
    try:
        yield
    except RbfisError as error:
        raise _UnreadableError(str(error)) from None


class RfiImageFile(ImageFile.ImageFile):
    format = _FORMAT
    format_description = "Recurrent fractal interpolation"

    n_frames = 1
    _page_number = 0
    _preview_width: int | None = None  # during a `thumbnail` for which the preview is large enough
    _has_holes = False

    def _open(self) -> None:
        assert self.fp is not None
        with _reading():
            self._pages = container.CodedPages.of(self.fp.read())
        self.n_frames = len(self._pages)
        self._show(0, MAX_PIXELS)

    def __getstate__(self) -> list[Any]:
        """As with Pillow's own formats, a copy has only the current frame, decoded."""
        return [*super().__getstate__(), self._has_holes]

    def __setstate__(self, state: list[Any]) -> None:
        super().__setstate__(state)
        self._has_holes = state[-1] is True

    @property
    def is_animated(self) -> bool:
        """Pillow's word for having several frames."""
        return self.n_frames > 1

    def tell(self) -> int:
        return self._page_number

    def seek(self, frame: int) -> None:
        if not 0 <= frame < self.n_frames:
            raise EOFError(f"there is no page {frame}")
        if frame != self._page_number:
            # Pillow checks only the first frame against its own limit, and refuses at twice that.
            self._show(frame, min(MAX_PIXELS, 2 * (Image.MAX_IMAGE_PIXELS or MAX_PIXELS)))
            self.im = Image.new(self.mode, self.size).im
            self.fp = self.fp or io.BytesIO()  # loading wants a file, though the tile holds the page

    def _show(self, number: int, max_pixels: int) -> None:
        with _reading():
            data = self._pages.page(number)
            contents = container.read(data, max_pixels)
            self._mode = _mode_of(contents.header)
        self._page_number = number
        self._page = data
        self._header = contents.header
        self._has_holes = bool(contents.header.markers)
        self._decode_at(self._header.width)
        metadata = contents.metadata
        exif = metadata.exif and EXIF_PREFIX + metadata.exif
        values = (metadata.icc_profile, exif, metadata.dpi, metadata.xmp)
        self.info = {key: value for key, value in zip(_INFO_KEYS, values, strict=True) if value}
        self._exif = None  # `getexif` would remember the last page's
        if self._header.nodata is not None:
            self.info["nodata"] = self._header.nodata

    def thumbnail(
        self,
        size: tuple[float, float],
        resample: Image.Resampling = Image.Resampling.BICUBIC,
        reducing_gap: float | None = 2.0,
    ) -> None:
        """Pillow's filters would mix holes into their neighbours, so filtering is then left to `draft`."""
        if self._has_holes:
            resample, reducing_gap = Image.Resampling.NEAREST, 1.0
        if self.tile and reducing_gap is not None:
            self._preview_width = self._width_of_preview_for(size)
        try:
            super().thumbnail(size, resample, reducing_gap)
        finally:
            self._preview_width = None

    def reduce(
        self, factor: int | tuple[int, int], box: tuple[int, int, int, int] | None = None
    ) -> Image.Image:
        """`thumbnail` calls this, and Pillow's own refuses 16-bit grey."""
        if self.mode != "I;16":
            return super().reduce(factor, box)
        return self.convert("I").reduce(factor, box).convert("I;16")

    def _width_of_preview_for(self, box: tuple[float, float]) -> int | None:
        """The most at which the picture is made from its preview, unless a thumbnail in `box` needs more."""
        width, height = self._header.width, self._header.height
        scale = min(box[0] / width, box[1] / height)
        if scale >= 1:
            return None
        with _reading():
            preview = container.read_preview(container.read(self._page, None))
        if preview is None or width * scale > preview.header.width + 0.5:
            return None
        if height * scale > preview.header.height + 0.5:
            return None
        widest_for_its_height = math.ceil((preview.header.height + 0.5) * width / height) - 1
        return max(min(preview.header.width, widest_for_its_height), 1)

    def draft(
        self, mode: str | None, size: tuple[int, int] | None
    ) -> tuple[str, tuple[int, int, float, float]] | None:
        """Decode on a coarser grid, of at least `size`. Like JPEG's, it works once, before loading."""
        if not (size and self.tile and self.width == self._header.width):
            return None
        scale = min(max(size[0] / self.width, size[1] / self.height), 1)
        width = max(math.ceil(self.width * scale), 1)
        if self._preview_width:  # `thumbnail` asks for more than it needs, and its own filter is the quicker
            width = min(width, self._preview_width) if self._has_holes else self._preview_width
        self._decode_at(width)
        return self.mode, (0, 0, *self.size)

    def load_seek(self, position: int) -> None:
        """That this exists tells `ImageFile.Parser` that the file cannot be decoded piece by piece."""
        assert self.fp is not None
        self.fp.seek(position)

    def _decode_at(self, width: int) -> None:
        self._size = output_shape(self._header, DecodeOptions(width=width))[::-1]
        # Pillow's own class for a tile is private, and it takes a single tile as a plain tuple.
        tile: Any = (_FORMAT, (0, 0, *self.size), 0, (self._page, width))
        self.tile = [tile]


def _mode_of(header: container.Header) -> str:
    dtype, channels = header.colour.dtype, header.meaning
    if channels.total == 1 and dtype in _GREY_MODES:
        return _GREY_MODES[dtype]
    if dtype not in ("uint8", "uint16") or channels.total - channels.alpha not in (1, 3):
        raise RbfisError(f"Pillow has no mode for {dtype} {channels.name} samples; use rbfis_codec.decode")
    return _BYTE_MODES[channels.total]


class _Decoder(ImageFile.PyDecoder):
    _pulls_fd = True

    def decode(self, buffer: object) -> tuple[int, int]:
        data, width = self.args
        with _reading():
            picture = api.decode_picture(data, width=width)
        raster: Any = _in_mode(picture, self.mode).data
        self.set_as_raw(raster)
        return -1, 0


def _in_mode(picture: Picture, mode: str) -> np.ndarray:
    samples = picture.samples
    if picture.mask is not None:
        notice("Pillow has no place for the validity mask; rbfis_codec.decode_file writes it to a .tif")
    if samples.dtype == np.uint16 and mode not in _PILLOW_TYPES:
        notice(f"Pillow's mode {mode} has 8 bits; rbfis_codec.decode gives all 16")
        samples = rescale(samples, white_of(picture), 255)
    return np.ascontiguousarray(samples, _PILLOW_TYPES.get(mode, "uint8"))


def _save(image: Image.Image, file: IO[bytes], filename: str | bytes) -> None:
    options, info = _options_of(image.encoderinfo)
    with gathered_notices(options.strict):
        picture = from_pil(
            image, max_pixels=options.max_pixels, info=info, nodata=options.nodata, alpha=options.alpha
        )
    file.write(encode_with(picture, options).data)


def _save_all(image: Image.Image, file: IO[bytes], filename: str | bytes) -> None:
    given = dict(image.encoderinfo)
    images = itertools.chain([image], given.pop("append_images", None) or ())
    options, info = _options_of(given)
    with gathered_notices():
        with gathered_notices(options.strict):
            pages = pages_of(
                images, max_pixels=options.max_pixels, info=info, nodata=options.nodata, alpha=options.alpha
            )
        output = encode_pages(pages, options)
    for block in output.blocks:
        file.write(block)


def _options_of(encoderinfo: dict[str, Any]) -> tuple[EncodeOptions, dict[str, Any]]:
    """Those of `encode`, and those that overrule the image's `info`."""
    if encoderinfo.get("append"):  # Pillow has then kept the file, and we would write over its start
        raise RbfisError("pages cannot be appended to an .rfi file; save them all, with append_images")
    given = {name: value for name, value in encoderinfo.items() if value or name not in _PILLOWS_OPTIONS}
    info = {key: given[key] for key in (*_INFO_KEYS, "nodata") if key in given}
    ours = {name: given[name] for name in EncodeOptions.names() if name in given}

    # These get only a notice: Pillow has emptied the file by now, and callers pass other formats' options.
    ignored = [_with_hint(name) for name in given if name not in ours and name not in info]
    if isinstance(ours.get("method"), int):  # WebP's effort
        ignored.append(f"method={ours.pop('method')}")
    quality = ours.pop("quality", None) if ours.get("lossless") else None  # WebP takes both
    options = EncodeOptions.checked(ours)
    with gathered_notices(options.strict):
        if ignored:
            notice(f"options that .rfi does not have are ignored: {', '.join(ignored)}")
    if quality is not None:  # nothing is lost, so this is no matter for `strict`
        notice("quality is ignored, since the file is lossless")
    return options, info


def _with_hint(unknown: str) -> str:
    # A high cutoff, since most unknown names are no typos but other formats' options.
    nearest = difflib.get_close_matches(unknown, [*EncodeOptions.names(), *_INFO_KEYS], n=1, cutoff=0.8)
    return f"{unknown} (did you mean {nearest[0]!r}?)" if nearest else unknown


def _register_with_imageio() -> None:
    """imageio finds Pillow by itself for a file's name, but for `extension=` it needs an entry."""
    with contextlib.suppress(ImportError):
        from imageio.config import FileExtension, known_extensions

        entry = FileExtension(extension=".rfi", priority=["pillow"], name=RfiImageFile.format_description)
        known_extensions.setdefault(".rfi", [entry])


Image.register_open(_FORMAT, RfiImageFile, lambda prefix: prefix.startswith(_SIGNATURES))
Image.register_decoder(_FORMAT, _Decoder)
Image.register_save(_FORMAT, _save)
Image.register_save_all(_FORMAT, _save_all)
Image.register_extension(_FORMAT, ".rfi")
Image.register_mime(_FORMAT, "image/x-rfi")
_register_with_imageio()
