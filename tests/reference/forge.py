"""Made-up files: valid containers around payloads that no encoder would write."""

import struct
import zlib
from collections import Counter

from . import container, fractal, paper, samples
from .coder import Coder
from .container import FEATURES, FIELD_OF_TYPE, METHODS, SIGNATURE
from .copies import Trees
from .model import Model

FLOATS = [-3.4028234e38, -1e20, -255.5, -1.0, -1e-44, -0.0, 0.0, 1e-44, 1e-3, 1.0, 1.0000002, 3.4028234e38]
INTEGERS = {"uint8": range(256), "uint16": range(65536), "int16": range(-32768, 32768)}
STEPS = (32, 33, 101, 511, 777, 1500, 4097, 20001, 300007, 2**22 - 1)
STRENGTHS = (0, 0, 0, 1, 9, 16, 31)


class Inventor(Coder):
    """A coder that makes up the bits it is asked for, and keeps the stream that says them.

    Random bytes say what the model expects. This also has spells of unlikely bits, which reach the escapes.
    """

    def __init__(self, rng):
        self.rng, self.restlessness = rng, rng.choice([0.003, 0.03, 0.2])
        self.low, self.range, self.length = 0, 2**32, 4
        self.bias, self.script = None, []

    def bit(self, probability):
        if self.rng.random() < self.restlessness:
            self.bias = self.rng.choice([None, None, None, 0.2, 0.5, 0.5, 0.97])
        bit = (
            self.script.pop(0) if self.script else int(self.rng.random() < (self.bias or probability / 32768))
        )
        ones = (self.range >> 15) * probability
        self.low, self.range = (self.low, ones) if bit else (self.low + ones, self.range - ones)
        while self.range < 2**24:
            self.low, self.range, self.length = self.low << 8, self.range << 8, self.length + 1
        return bit

    def near_offset(self):
        """Have the next bits say an offset that is likely to serve."""
        self.script = [int(bit) for bit in f"{64 + self.rng.randrange(40):011b}{self.rng.randrange(6):04b}"]

    def signed_within(self, slots, low, high):
        number = self.rng.choice([min(max(0, low), high), low, high, self.rng.randint(low, high)])
        digits = [int(digit) for digit in f"{abs(number) + 1:b}"[1:]]
        self.script = [1] * len(digits) + [0] + digits + ([int(number < 0)] if number else [])
        return super().signed_within(slots, low, high)

    def stream(self):
        return self.low.to_bytes(self.length, "big").rstrip(b"\0")


class FairTrees(Trees):
    def read(self, name, width):
        if name == "dy" and self.coder.rng.random() < 0.7:
            self.coder.near_offset()
        return super().read(name, width)


class FairModel(Model):
    """Gives every size and kind of section its turn, whatever the trained tables think of it."""

    def decide(self, decision, *rows):
        if decision <= 5 or decision >= 59:
            self.coder.script = [self.coder.rng.getrandbits(1)]
        return super().decide(decision, *rows)

    def number(self, first, max_width, *rows):
        if self.coder.rng.random() < 0.02:
            self.coder.script = [1] * (2 * max_width)  # the greatest number there is
        return super().number(first, max_width, *rows)


def varint(number):
    return bytes([number]) if number < 128 else bytes([128 + number % 128]) + varint(number >> 7)


def chunk(tag, body):
    return tag.encode() + varint(len(body)) + body


def sealed(body):
    return body + zlib.crc32(body).to_bytes(4, "big")


def any_size(rng, low, high):
    """One of the limits, or a number between them that is as likely to be short as long."""
    if rng.random() < 0.2:
        return rng.choice([low, high])
    return min(low + rng.getrandbits(rng.randint(1, high.bit_length())), high)


def noise(rng):
    """Random bytes. Zeros, which also follow the end, read as ones and so as the longest numbers."""
    runs = (rng.choice([rng.randbytes(60), rng.randbytes(600), bytes(4), b"\xff" * 4]) for _ in range(20))
    return b"".join(runs)[: rng.choice([0, 9, 300, 9000, 9000, 9000])]


def layer(rng, dtype, ranged, residual):
    fields = b""
    if dtype == "float32":
        low, high = sorted(rng.choices(FLOATS, k=2), key=container.rank)
        fields = struct.pack(">ff", low, high) + varint(rng.choice([0, any_size(rng, 1, 2**30)]))
    elif ranged:
        values = INTEGERS[dtype]
        stride = rng.choice([1, 1, 1, 3, 255])
        most = (len(values) - 1) // stride
        span = stride * rng.choice([0, 1, rng.randint(1, most), rng.randint(1, most), most, most])
        low = rng.randint(values[0], values[-1] - span)
        fields = b"".join(struct.pack(FIELD_OF_TYPE[dtype], end) for end in (low, low + span))
        fields += varint(stride)
    if residual:
        fields += varint(rng.choice([256, 256, rng.randint(257, 2000), any_size(rng, 256, 2**40)]))
    return fields


def paper_payload(rng, width, height, step):
    smallest = rng.choice([1, 1, 2, 3, 5])
    delta = rng.choice([smallest << k for k in range(8) if 2 <= smallest << k <= 128])
    a = rng.choice([2, 2, 3, 4, rng.randint(2, 16)])
    coder = Inventor(rng)
    paper.Reader(coder, width, height, step, a).read_depths(delta, smallest)
    return bytes([delta, a, smallest]) + coder.stream()


def maps_chunks(rng, method, version, colours, bands, width, height, steps, strengths):
    chunks, earlier = b"", []
    for index in range(colours + bands):
        step = rng.choice(steps)
        if method == "paper":
            strength, payload = 0, paper_payload(rng, width, height, step)
        else:
            strength, coder = rng.choice(strengths), Inventor(rng)
            reader = fractal.Reader(coder, method, version, width, height, step, Counter())
            if rng.random() < 0.8:
                reader.model, reader.trees = FairModel(coder, method, version), FairTrees(coder)
            earlier.append(reader.decode(earlier[:] if index < colours else []))
            payload = coder.stream() if rng.random() < 0.9 else noise(rng)
        factors = [rng.choice([0, -32768, 32767, *rng.sample(range(-300, 300), 5)]) for _ in range(4)]
        prediction = struct.pack(">4h", *factors)[: 2 + 2 * index] if index >= colours else b""
        chunks += chunk("M", step.to_bytes(3, "big") + bytes([strength]) + prediction + payload)
    return chunks


def any_features(rng, dtype, residual, channels):
    """A legal set of them."""
    features = {name for name in FEATURES if rng.random() < 0.45} - {"pure" if residual else "unmapped"}
    if "palette" in features and residual and dtype != "float32" and rng.random() < 0.6:
        return features & {"masked", "rgb", *["bands"] * (channels == 1)} | {"palette", "unmapped"}
    return features - {"palette"}


def feature_fields(rng, features, dtype, residual, channels, colour):
    """`colour` is the colour layer, which is where the no-data value matters."""
    fields, field = b"", FIELD_OF_TYPE[dtype]
    size = struct.calcsize(field)
    if "bands" in features:
        count = rng.randint(1, 3 if "palette" in features else 4)
        fields += varint(count) + b"".join(layer(rng, dtype, True, residual) for _ in range(count))
        channels += count
    if "markers" in features:
        count = rng.choice([1, 2, 3, 254])
        fields += varint(count) + rng.randbytes(count * size)
    if "nodata" in features:
        levels = (0, colour.top, min(1, colour.top), colour.top // 2)
        fields += struct.pack(field, samples.sample_at(colour, rng.choice(levels)))
    if "outliers" in features:
        fields += layer(rng, dtype, True, True)
    if "palette" in features:
        count = rng.choice([1, 2, 7, 256, 257])
        table = zlib.compress(bytes(rng.choices([0, 1, 255], k=count * channels * size)), wbits=-15)
        fields += varint(count) + varint(rng.randrange(4)) + varint(len(table)) + table
    return fields


def made_up_file(
    rng, method, width, height, *, version=1, colours=1, bare=False, steps=STEPS, strengths=STRENGTHS
):
    """A valid file. If it is `bare`, nothing hides the planes: 16 bits, no residual and no alpha."""
    dtype = "uint16" if bare else rng.choice(list(FIELD_OF_TYPE))
    alpha, residual = (not bare and rng.random() < 0.6 for _ in range(2))
    ranged = dtype != "uint8" or rng.random() < 0.5
    first = METHODS.index(method) << 6 | list(FIELD_OF_TYPE).index(dtype) << 4
    first |= (colours == 3) << 3 | alpha << 2 | ranged << 1 | residual
    body = SIGNATURE + bytes([version, first]) + varint(width) + varint(height)
    features = any_features(rng, dtype, residual, colours + alpha) if version > 1 and not bare else set()
    body += varint(sum(1 << FEATURES[name] for name in features)) if version > 1 else b""
    colour = b"\x00\x00\xff\xff\x01" if bare else layer(rng, dtype, ranged, residual)
    body += colour + (layer(rng, dtype, True, True) if alpha else b"")
    colour = container.read_layer(container.Fields(colour), dtype, ranged, residual)
    body += feature_fields(rng, features, dtype, residual, colours + alpha, colour)
    header = container.read_header(container.Fields(body[len(SIGNATURE) :]))
    optional = [("x", b""), ("w", b"\xff\x01?"), ("d", struct.pack(">dd", 72, 96)), ("z", b"unknown")]
    body += b"".join(chunk(*each) for each in optional if rng.random() < 0.2)
    for *_, tile_width, tile_height in container.tiles(width, height):
        if "unmapped" not in features:
            body += maps_chunks(
                rng, method, version, colours, len(header.bands), tile_width, tile_height, steps, strengths
            )
        body += b"".join(chunk(tag, noise(rng)) for tag, _ in container.chunks_of_tile(header) if tag != "M")
    return sealed(body)
