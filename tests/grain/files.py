"""Pictures with a known texture, and files with a grain of the test's own."""

import dataclasses

import numpy as np
from scipy import ndimage

import rbfis_codec as rc
from rbfis_codec import container
from rbfis_codec.container.grain import Grain, grid_shape
from rbfis_codec.grain.grid import MAX_AMPLITUDE, MAX_ROUGHNESS, grid_payload
from tests.format.test_reference_decoder import maps, tiny_file
from tests.reference import forge


def noise(shape, deviation=2.5, blur=0.0):
    field = ndimage.gaussian_filter(np.random.default_rng(1).normal(size=shape), blur)
    return field * deviation / field.std()


def scene(shape=(128, 192)):
    """Smooth, and with enough in it that the maps take some hundreds of bytes."""
    rows, columns = np.indices(shape)
    return 128 + 45 * np.sin(columns / 9 + 2 * np.sin(rows / 17)) + 30 * np.cos(rows / 7)


def as_bytes(picture):
    return picture.round().clip(0, 255).astype(np.uint8)


def grain_of(data, **options):
    """What the grain adds to each sample."""
    return rc.decode(data, **options).astype(int) - rc.decode(data, grain=False, **options)


def with_grid(data, points, spacing_bits=4, gain=256):
    """`points` is an amplitude and a roughness for all of them, or None for random ones."""
    contents = container.read(data, None)
    shape = grid_shape(contents.header, spacing_bits)
    if points is None:
        rng = np.random.default_rng(shape)
        points = rng.integers(0, (MAX_AMPLITUDE + 1, MAX_ROUGHNESS + 1), (*shape, 2))
        points[rng.random(shape) < 0.25] = 0
    grid = np.broadcast_to(points, (*shape, 2)).astype(np.uint8, order="C")
    grain = Grain(spacing_bits, 7, gain, grid_payload(grid))
    return container.write(dataclasses.replace(contents, grain=grain))


def blank_file(height, width, extra=b""):
    """Mid-grey all over, without the time that encoding takes."""
    tiles = -(-height // 1024) * -(-width // 1024)
    header = b"\x00" + forge.varint(width) + forge.varint(height) + b"\x00"
    return tiny_file(b"\x02", header, maps(strength=0, payload=b"\xff" * 400) * tiles, extra)


def grain_chunk(spacing=4, gain=256, payload=b"\x12\x34"):
    return forge.chunk("j", bytes([spacing, 7]) + forge.varint(gain) + payload)


def _file(header=b"\x00\x02\x02\x00", planes=1, version=b"\x02", extra=None):
    return tiny_file(version, header, maps() * planes, grain_chunk() if extra is None else extra)


VALID = {
    "no payload": _file(extra=grain_chunk(payload=b"")),
    "numbers past their limits": blank_file(40, 40, grain_chunk(payload=bytes([0, 0, 0, 0, 1] * 40))),
    "the widest spacing and the highest gain": _file(extra=grain_chunk(10, 65535)),
    "the lowest gain": _file(extra=grain_chunk(gain=1)),
    "colour": _file(b"\x08\x02\x02\x00", planes=3),
    "version 1 skips it": _file(b"\x00\x02\x02", version=b"\x01", extra=grain_chunk(3) * 2),
}
INVALID = {
    "twice": _file(extra=grain_chunk() * 2),
    "empty": _file(extra=forge.chunk("j", b"")),
    "without a gain": _file(extra=forge.chunk("j", b"\x04\x00")),
    "too narrow a spacing": _file(extra=grain_chunk(3)),
    "too wide a spacing": _file(extra=grain_chunk(11)),
    "a gain of 0": _file(extra=grain_chunk(gain=0)),
    "too high a gain": _file(extra=grain_chunk(gain=65536)),
    "too many points": blank_file(16 * 1023 + 1, 16 * 1023, grain_chunk()),
    "int16": _file(b"\x22\x02\x02\x00\x00\x00\x00\x09\x01"),
    "a no-data value": _file(b"\x00\x02\x02\x10\x09"),
}
