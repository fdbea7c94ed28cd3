"""Making picture files, where possible without the library that will read them."""

import io
import struct
import zlib

import numpy as np
import tifffile
from PIL import Image, ImageCms
from PIL.ExifTags import IFD, Base

from rbfis_codec.pictures import read_picture

SRGB = ImageCms.ImageCmsProfile(ImageCms.createProfile("sRGB")).tobytes()
PNG_TYPES = {1: 0, 2: 4, 3: 2, 4: 6}  # by the number of channels


def noise(dtype="uint8", channels=1, size=(10, 14), top=None):
    shape = size if channels == 1 else (*size, channels)
    random = np.random.default_rng(channels)
    if np.dtype(dtype).kind == "f":
        return random.random(shape).astype(dtype)
    limits = np.iinfo(dtype)
    return random.integers(limits.min, top or limits.max, shape, dtype, endpoint=True)


def ramp(channels=3, size=(32, 48)):
    """Smooth enough for lossy formats, and unlike itself under every turn and flip."""
    y, x = np.indices(size) / np.array(size)[:, None, None]
    planes = np.dstack([150 * x + 80 * y, 200 - 120 * y, 60 + 90 * x, 255 - 100 * x]).astype(np.uint8)
    return planes[..., 0].copy() if channels == 1 else planes[..., :channels].copy()


def assert_same(got, want, slack=0):
    assert (got.shape, got.dtype) == (want.shape, want.dtype)
    assert np.abs(got.astype(float) - want).max() <= slack


def assert_reads(data, want, slack=0):
    picture = read_picture(data)
    assert picture.samples.flags.c_contiguous
    assert_same(picture.samples, want, slack)
    return picture.metadata


def exif_block(orientation=1, endian=">"):
    exif = Image.Exif()
    exif.endian = endian
    exif.update(
        {271: "Camera maker", 274: orientation, 34665: {36867: "2001:02:03 04:05:06"}, 34853: {1: "N"}}
    )
    return exif.tobytes().removeprefix(b"Exif\0\0")


def pillow_file(picture, format, **options):
    file = io.BytesIO()
    (picture if isinstance(picture, Image.Image) else Image.fromarray(picture)).save(file, format, **options)
    return file.getvalue()


def tiff_file(samples, **options):
    file = io.BytesIO()
    tifffile.imwrite(file, samples, **options)
    return file.getvalue()


def tiff_of_pages(*pages):
    """Each is its samples, or those and tifffile's options."""
    file = io.BytesIO()
    with tifffile.TiffWriter(file) as writer:
        for page in pages:
            samples, options = page if isinstance(page, tuple) else (page, {})
            writer.write(samples, metadata=None, **options)
    return file.getvalue()


def retagged(tiff, **values):
    file = io.BytesIO(tiff)
    with tifffile.TiffFile(file) as opened:
        for name, value in values.items():
            opened.pages.first.tags[name].overwrite(value)
    return file.getvalue()


def npy_file(array):
    file = io.BytesIO()
    np.save(file, array)
    return file.getvalue()


def png_chunk(kind, body):
    return struct.pack(">I", len(body)) + kind + body + struct.pack(">I", zlib.crc32(kind + body))


def png_file(samples, depth=8, colour_type=None, before=b"", after=b"", size=None):
    channels = 1 if samples.ndim == 2 else samples.shape[2]
    bits = (samples.reshape(len(samples), -1, 1) >> np.arange(depth)[::-1]) & 1
    rows = np.packbits(bits.reshape(len(samples), -1), axis=1)
    colour_type = PNG_TYPES[channels] if colour_type is None else colour_type
    header = struct.pack(">IIBB3x", *(size or samples.shape[1::-1]), depth, colour_type)
    data = png_chunk(b"IDAT", zlib.compress(np.pad(rows, ((0, 0), (1, 0))).tobytes()))
    return b"\x89PNG\r\n\x1a\n" + png_chunk(b"IHDR", header) + before + data + after + png_chunk(b"IEND", b"")


def jpeg_with(*segments, after=b"", samples=None):
    """Each segment is its marker and its body."""
    data = pillow_file(ramp() if samples is None else samples, "JPEG", quality=95)
    extra = b"".join(struct.pack(">BBH", 255, marker, len(body) + 2) + body for marker, body in segments)
    return data[:20] + extra + data[20:] + after


def box(kind, body=b""):
    return struct.pack(">I4s", len(body) + 8, kind) + body


def xmp_packet(attributes=b"", body=b""):
    end = b">%s</rdf:Description>" % body if body else b"/>"
    description = b"<rdf:Description " + attributes + end
    return b'<x:xmpmeta xmlns:x="adobe:ns:meta/"><rdf:RDF>%s</rdf:RDF></x:xmpmeta>' % description


THUMBNAIL = pillow_file(ramp(size=(8, 12)), "JPEG")
THUMBNAIL_SCAN = THUMBNAIL[-20:-2]


def camera_exif(orientation=1, endian="<", **more):
    """Of a picture of 48 x 32, with a thumbnail."""
    exif = Image.Exif()
    exif.endian = endian
    exif.update(
        {Base.Make: "Maker", Base.Orientation: orientation, Base.XResolution: 300, Base.YResolution: 200}
    )
    exif[IFD.Exif] = {Base.ExifImageWidth: 48, Base.ExifImageHeight: 32} | {
        Base[k]: v for k, v in more.items()
    }
    block = bytearray(exif.tobytes().removeprefix(b"Exif\0\0"))
    (count,) = struct.unpack_from(endian + "H", block, 8)
    struct.pack_into(endian + "I", block, 10 + 12 * count, len(block))
    entries = (513, 4, 1, len(block) + 30, 514, 4, 1, len(THUMBNAIL))
    return bytes(block) + struct.pack(endian + "H" + "HHII" * 2 + "I", 2, *entries, 0) + THUMBNAIL


def tags_of(block):
    exif = Image.Exif()
    exif.load(block)
    tags = dict(exif) | exif.get_ifd(IFD.Exif) | exif.get_ifd(IFD.IFD1)
    return {Base(tag).name: value for tag, value in tags.items()}
