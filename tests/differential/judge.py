"""Whether we read a file as its writer does, and notice when it is damaged."""

import io
import re
import warnings
import zlib
from typing import NamedTuple

import numpy as np
import tifffile

from rbfis_codec import RbfisError, RbfisWarning
from rbfis_codec.pictures.read_pages import open_pages
from tests.differential.case import Unwritable

MAX_PIXELS = 1 << 22
SECTOR = 512  # bytes


class Reading(NamedTuple):
    pictures: list
    words: str  # the notices, or the refusal


def faults_of(case, folder, seed):
    """What we get wrong, in words. Raises Unwritable if there is no such file."""
    path = folder / "picture"
    with warnings.catch_warnings(action="ignore"):
        try:
            case.write(path, np.random.default_rng([seed, zlib.crc32(case.name.encode())]))
            wanted = case.read(path)
        except Exception as error:
            raise Unwritable(str(error)) from error
        finally:
            for other in set(folder.iterdir()) - {path}:
                other.unlink()
    data = path.read_bytes()
    sound = reading_of(data)
    if fault := fault_in_sound(case, sound, wanted):
        return [fault]
    if not sound.pictures:
        return []
    copies = damaged_copies(data, with_zeros=not case.is_raw)
    return [f"{how} passes in silence" for how, copy in copies if passes_in_silence(reading_of(copy), sound)]


def reading_of(data):
    with warnings.catch_warnings(record=True) as notices:
        warnings.simplefilter("always", RbfisWarning)
        try:
            with open_pages(data, max_pixels=MAX_PIXELS) as pages:
                pictures = [pages.read(number) for number in range(len(pages.layouts))]
        except RbfisError as refusal:
            return Reading([], str(refusal))
    return Reading(pictures, "; ".join(dict.fromkeys(str(notice.message) for notice in notices)))


def fault_in_sound(case, reading, wanted):
    if re.search("damaged|cut short", reading.words):
        return f"a sound file is called damaged: {reading.words}"
    is_excused = case.cause is not None and re.search(case.cause, reading.words)
    if not reading.pictures:
        return None if is_excused else f"refused: {reading.words}"
    difference = difference_of([case.view(picture) for picture in reading.pictures], wanted, case.slack)
    if difference and not is_excused:
        return f"{difference} ({reading.words or 'no notice'})"
    return None


def difference_of(pages, wanted, slack):
    if len(pages) != len(wanted):
        return f"{len(pages)} pages for {len(wanted)}"
    for got, want in zip(pages, wanted, strict=True):
        with np.errstate(invalid="ignore"):  # signalling NaNs
            got, want = np.atleast_3d(got).astype(float), np.atleast_3d(want).astype(float)
        if got.shape != want.shape:
            return f"the shape {got.shape} for {want.shape}"
        if not np.allclose(got, want, rtol=2**-23, atol=slack, equal_nan=True):
            return f"off by {np.nanmax(np.abs(got - want)):g}"
    return None


def damaged_copies(data, with_zeros):
    start, end = coded_part(data)
    for share in (0.1, 0.5, 0.9):
        yield f"a copy cut at {share:.0%}", data[: int(share * len(data))]
        at = start + int(share * (end - start))
        if with_zeros and at + SECTOR <= end:
            yield f"a copy zeroed from {share:.0%}", data[:at].ljust(len(data), b"\0")
            yield (
                f"a copy with a zeroed sector at {share:.0%}",
                data[:at] + bytes(SECTOR) + data[at + SECTOR :],
            )


def coded_part(data):
    """Where the samples are. A palette may lie before or after them, and zeros there are only black."""
    if data.startswith(b"GIF"):
        return 800, len(data)
    if not data.startswith((b"II", b"MM")):
        return 0, len(data)
    with tifffile.TiffFile(io.BytesIO(data)) as tiff:
        page = tiff.pages.first
        segments = [
            (start, start + length)
            for start, length in zip(page.dataoffsets, page.databytecounts, strict=True)
            if length
        ]
    return min(segments)[0], max(segments)[1]


def passes_in_silence(damaged, sound):
    """Damage to bytes that no sample depends on needs no word."""
    if damaged.words != sound.words:
        return False
    samples, wanted = ([picture.samples for picture in it.pictures] for it in (damaged, sound))
    return difference_of(samples, wanted, 0) is not None
