"""A Pillow image, after a chain of the usual operations, comes back with the pixels that it had."""

import copy
import io
import pickle
import random
import re
import warnings

import numpy as np
from PIL import Image, ImageOps
from PIL.ExifTags import IFD, Base

import rbfis_codec as rc
import rbfis_codec.pillow_plugin
from tests.differential.case import Unwritable
from tests.differential.judge import difference_of
from tests.pictures.files import THUMBNAIL_SCAN, camera_exif, pillow_file

SIZE = (48, 32)  # as `camera_exif` states it
MODES = [
    "1",
    "L",
    "LA",
    "La",
    "P",
    "PA",
    "RGB",
    "RGBA",
    "RGBa",
    "RGBX",
    "CMYK",
    "YCbCr",
    "HSV",
    "LAB",
    "I",
    "I;16",
    "I;16L",
    "I;16B",
    "I;16N",
    "F",
]
SOURCES = {  # the modes of each format
    None: MODES,
    "PNG": ["1", "L", "LA", "P", "RGB", "RGBA", "I;16"],
    "JPEG": ["L", "RGB", "CMYK"],
    "MPO": ["RGB"],
    "TIFF": ["1", "L", "LA", "P", "PA", "RGB", "RGBA", "CMYK", "YCbCr", "I", "I;16", "I;16B", "F"],
    "WEBP": ["RGB", "RGBA"],
    "AVIF": ["L", "RGB", "RGBA"],
    "GIF": ["L", "P"],
    "BMP": ["1", "L", "P", "RGB", "RGBA"],
    "PPM": ["1", "L", "RGB", "I;16", "F"],
    "TGA": ["L", "LA", "P", "RGB", "RGBA"],
    "JPEG2000": ["L", "LA", "RGB", "RGBA", "I;16"],
    "QOI": ["RGB", "RGBA"],
    "PCX": ["1", "L", "P", "RGB"],
    "ICO": ["RGBA"],
    "RFI": ["L", "LA", "P", "RGB", "RGBA", "I", "I;16", "F"],
}
WITH_EXIF = ("PNG", "JPEG", "MPO", "TIFF", "WEBP", "AVIF")
WITH_FRAMES = ("PNG", "MPO", "TIFF", "WEBP", "GIF")
CONVERTED = {"La": "LA", "RGBa": "RGBA", "CMYK": "RGB", "YCbCr": "RGB", "HSV": "RGB"}  # with a notice
TRUE_REFUSALS = "Lab colour space|would lose their detail|fit neither 16 bits nor float32"


def noise_image(rng, mode):
    numbers = np.random.default_rng(rng.getrandbits(32))
    if mode == "F":
        return Image.fromarray(numbers.normal(100, 90, SIZE[::-1]).astype(np.float32))
    if mode == "I":
        low, high = rng.choice([(0, 256), (0, 65536), (-500, 500), (-70000, 70000)])
        return Image.fromarray(numbers.integers(low, high, SIZE[::-1], np.int32))
    image = Image.frombytes(mode, SIZE, numbers.bytes(4 * SIZE[0] * SIZE[1]))
    if mode in ("P", "PA"):
        entries = rng.choice(["RGB", "RGBA"]) if mode == "P" else "RGB"
        image.putpalette(numbers.bytes(rng.choice([16, 256]) * len(entries)), entries)
    return image


def source(rng):
    """A new image or an opened file, and the words for it."""
    name = rng.choice([None, *WITH_EXIF, *SOURCES])
    mode = rng.choice(SOURCES[name])
    image = noise_image(rng, mode)
    if name is None:
        return image, f"new {mode}"
    options = {}
    if name in WITH_EXIF and rng.random() < 0.6:
        options["exif"] = b"Exif\0\0" + camera_exif(rng.randint(1, 8))
    if name in ("PNG", "GIF") and mode in ("1", "L", "P", "RGB", "I;16") and rng.random() < 0.5:
        options["transparency"] = image.getpixel((20, 20))
    if name in WITH_FRAMES and rng.random() < 0.3:
        options |= {"save_all": True, "append_images": [noise_image(rng, mode)]}
    if name == "RFI" and mode != "P":
        options |= {
            "max_error": 0,
            "effort": 1,
            "nodata": rng.choice([None, np.asarray(image).flat[0].item()]),
        }
    file = io.BytesIO(pillow_file(image, name, **options))
    opened, words = Image.open(file), " ".join([name, mode, *options])
    if "save_all" in options:
        opened.seek(rng.randrange(2))
    if rng.random() < 0.2:
        opened.load()
        file.close()
        words += ", closed"
    return opened, words


def box_in(rng, image):
    left, top = rng.randrange(image.width), rng.randrange(image.height)
    return left, top, rng.randint(left + 1, image.width + 2), rng.randint(top + 1, image.height + 2)


def paste(rng, image):
    image.paste(image.crop(box_in(rng, image)), (3, 2))
    return image


def thumbnail(rng, image):
    image.thumbnail((rng.randint(5, 40),) * 2)
    return image


def load(rng, image):
    image.load()
    return image


def putalpha(rng, image):
    image.putalpha(rng.choice([0, 77, 255]))
    return image


OPERATIONS = {
    "crop": lambda rng, image: image.crop(box_in(rng, image)),
    "paste": paste,
    "resize": lambda rng, image: image.resize((rng.randint(1, 70), rng.randint(1, 70))),
    "thumbnail": thumbnail,
    "convert": lambda rng, image: image.convert(rng.choice(MODES)),
    "quantize": lambda rng, image: image.quantize(rng.choice([2, 40, 256])),
    "putalpha": putalpha,
    "transpose": lambda rng, image: image.transpose(rng.choice(list(Image.Transpose))),
    "exif_transpose": lambda rng, image: ImageOps.exif_transpose(image),
    "split": lambda rng, image: rng.choice(image.split()),
    "load": load,
    "copy": lambda rng, image: image.copy(),
    "deepcopy": lambda rng, image: copy.deepcopy(image),
    "pickle": lambda rng, image: pickle.loads(pickle.dumps(image)),
}


def edited(seed):
    """The same seed gives the same image again."""
    rng = random.Random(seed)
    with warnings.catch_warnings(action="ignore"):
        try:
            image, words = source(rng)
            for name in rng.choices(list(OPERATIONS), k=rng.randint(0, 4)):
                image = OPERATIONS[name](rng, image)
                words += f", {name}"
        except (OSError, ValueError, TypeError) as error:  # Pillow does not offer this for the mode
            if isinstance(error, rc.RbfisError):
                raise
            raise Unwritable(str(error)) from error
    return image, f"{words}, now {image.mode}"


def shown(image):
    """Its samples, as Pillow itself gives them."""
    mode = CONVERTED.get(image.mode) or {"1": "L", "P": "RGB", "PA": "RGBA", "RGBX": "RGB"}.get(image.mode)
    mode = mode or image.mode
    key = image.info.get("transparency")
    if mode.startswith("I") and key is not None and 0 <= np.min(image) <= np.max(image) <= 65535:
        return np.dstack([image, np.where(np.asarray(image) == key, 0, 65535)])
    if image.crop((0, 0, 1, 1)).has_transparency_data:
        mode = "RGBA" if (image.format, mode) == ("GIF", "L") else {"L": "LA", "RGB": "RGBA"}.get(mode, mode)
    return np.asarray(image if mode == image.mode else image.convert(mode))


def outcome(write):
    """The file or None, and the notices or the refusal."""
    with warnings.catch_warnings(record=True) as notices:
        warnings.simplefilter("always")
        try:
            data = write()
        except rc.RbfisError as refusal:
            return None, str(refusal)
    return data, "; ".join(str(notice.message) for notice in notices)


def faults_of(seed, encode=rc.encode):
    """What we get wrong, in words. Raises Unwritable if Pillow cannot make the image."""
    image, chain = edited(seed)
    data, words = outcome(lambda: encode(image, max_error=0, effort=1))
    if data is None:
        return [] if re.search(TRUE_REFUSALS, words) else [f"{chain}: refused: {words}"]
    untouched, saved = edited(seed)[0], edited(seed)[0]
    untouched.load()
    faults = [
        fault_in_pixels(untouched, rc.decode(data), words),
        fault_in_exif(data),
        image.tobytes() != untouched.tobytes() and "encoding has changed the image",
        outcome(lambda: pillow_file(saved, "RFI", max_error=0, effort=1)) != (data, words) and "save differs",
    ]
    return [f"{chain}: {fault} ({words or 'no notice'})" for fault in faults if fault]


def fault_in_pixels(image, samples, words):
    is_opened = image.format is not None
    # Without a turn there is no copy, since Pillow may call a GIF's later frame P, and its copy L.
    asks_for_a_turn = image.getexif().get(Base.Orientation, 1) != 1
    if asks_for_a_turn and (is_opened or "orientation tag" in words):
        turned = ImageOps.exif_transpose(image)
        turned.format = image.format
        image = turned
    if "left out: the transparent colour" in words:
        del image.info["transparency"]
    wanted = shown(image)
    is_converted = image.mode in CONVERTED and not np.array_equal(wanted, np.asarray(image))
    if is_converted and "is converted" not in words:
        return "converted in silence"
    return difference_of([samples], [wanted], slack=1 if image.mode == "CMYK" else 0)


def fault_in_exif(data):
    with warnings.catch_warnings(action="ignore"):
        picture = rc.api.decode_picture(data)
    block = picture.metadata.exif or b""
    exif = Image.Exif()
    exif.load(block)
    height, width = picture.samples.shape[:2]
    tags = exif.get_ifd(IFD.Exif)
    if (tags.get(Base.ExifImageWidth, width), tags.get(Base.ExifImageHeight, height)) != (width, height):
        return "EXIF has another size"
    if exif.get(Base.Orientation, 1) != 1:
        return "EXIF asks for a turn"
    return "EXIF has its thumbnail" if THUMBNAIL_SCAN in block else None
