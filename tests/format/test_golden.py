"""Versions 1 and 2 are frozen. If one of these fails, mend the code: the files and checksums never change."""

import dataclasses
import functools
import hashlib
import json
from collections import Counter
from pathlib import Path

import pytest

import rbfis_codec as rc
from rbfis_codec import api, container
from rbfis_codec.api.arrays import decode_chunk
from rbfis_codec.container.header import Feature
from tests import reference
from tests.metadata.examples import CARRIED
from tests.samples import array_of

GOLDEN = Path(__file__).parents[1] / "golden"
FOLDERS = {1: "", 2: "v2/"}  # by version
CHECKSUMS = {
    version: json.loads((GOLDEN / it / "checksums.json").read_text()) for version, it in FOLDERS.items()
}
RELEASED = {
    it + name: line for version, it in FOLDERS.items() for name, line in CHECKSUMS[version]["samples"].items()
}
PAGES = json.loads((GOLDEN / "pages/checksums.json").read_text())  # a line for each page, by file
RELEASED |= {f"pages/{name}": lines[0] for name, lines in PAGES.items()}
PREVIEWS = json.loads((GOLDEN / "previews/checksums.json").read_text())  # each page's line and its preview's
RELEASED |= {f"previews/{name}": pages[0][0] for name, pages in PREVIEWS.items()}
GRAIN = json.loads((GOLDEN / "grain/checksums.json").read_text())  # the lines with and without it, by file
RELEASED |= {f"grain/{name}": lines["with"] for name, lines in GRAIN.items()}
BOUNDS = json.loads((GOLDEN / "bounds/checksums.json").read_text())
RELEASED |= {f"bounds/{name}": line for name, line in BOUNDS["samples"].items()}

_OF_MAPS = [
    ("guided", 1),
    ("guided", 4),
    ("repeat", 2),
    ("repeat", 4),
    ("offset", "known"),
    ("offset", 255),
    ("step_offset",),
]
NEW_IN_VERSION_2 = [  # as the reference decoder counts them
    *((method, *key) for method in ("fractal", "hybrid") for key in [*_OF_MAPS, ("edge", 3), ("nearby", 2)]),
    *(("filtered", name) for name in ("fractal", "hybrid", "chroma")),
    *(("quantiser state", state) for state in range(4)),
    *(("stream", tag) for tag in "VIXORAP"),
    *(("residual gains", count) for count in (1, 2, 3)),
    *(("residual copy", mode) for mode in (1, 2, 3)),
    *(("residual", "match", 0), ("residual", "error shift"), ("residual", "index")),
    *(("stepped", False), ("stepped", True), "invisible", "predicted"),
]


@functools.cache
def by_the_reference(name):
    return reference.decode((GOLDEN / name).read_bytes())


def fingerprint(samples):
    little = samples.astype(samples.dtype.newbyteorder("<")).tobytes()
    return f"{samples.dtype.name} {'x'.join(map(str, samples.shape))} {hashlib.sha256(little).hexdigest()}"


@pytest.mark.parametrize("name", RELEASED)
def test_a_released_file_gives_the_same_samples_in_both_decoders(name):
    assert fingerprint(rc.decode((GOLDEN / name).read_bytes())) == RELEASED[name]
    assert fingerprint(array_of(by_the_reference(name))) == RELEASED[name]


@pytest.mark.parametrize("name", PAGES)
def test_every_page_gives_the_same_samples_in_both_decoders(name):
    data = (GOLDEN / "pages" / name).read_bytes()
    assert [fingerprint(rc.decode(page)) for page in container.CodedPages.of(data)] == PAGES[name]
    for number, line in enumerate(PAGES[name]):
        assert fingerprint(array_of(reference.decode(data, number))) == line


@pytest.mark.parametrize("name", PREVIEWS)
def test_every_preview_gives_the_same_samples_in_both_decoders(name):
    data = (GOLDEN / "previews" / name).read_bytes()
    pages = zip(container.CodedPages.of(data), PREVIEWS[name], strict=True)
    for number, (page, (line, preview_line)) in enumerate(pages):
        assert fingerprint(rc.decode(page)) == line
        assert fingerprint(array_of(reference.decode(data, number, preview=True))) == preview_line
        preview = container.read_preview(container.read(page, None))
        assert fingerprint(rc.decode(container.write(preview))) == preview_line


@pytest.mark.parametrize("name", GRAIN)
def test_a_file_gives_the_same_samples_without_its_grain_in_both_decoders(name):
    data = (GOLDEN / "grain" / name).read_bytes()
    assert fingerprint(rc.decode(data, grain=False)) == GRAIN[name]["without"] != GRAIN[name]["with"]
    assert fingerprint(array_of(reference.decode(data, grain=False))) == GRAIN[name]["without"]


def test_the_files_cover_every_method_and_sample_type():
    assert {path.relative_to(GOLDEN).as_posix() for path in GOLDEN.rglob("*.rfi")} == set(RELEASED)
    facts = [rc.info((GOLDEN / name).read_bytes()) for name in RELEASED]
    assert len({(one["version"], one["method"], one["dtype"]) for one in facts}) == 2 * 3 * 4


def test_the_files_of_version_2_cover_all_that_it_adds():
    names = [name for name in RELEASED if name.startswith(FOLDERS[2])]
    counts = sum((by_the_reference(name).counts for name in names), Counter())
    assert [key for key in NEW_IN_VERSION_2 if not counts[key]] == []
    written = [name for name in names if "made-up" not in name]
    headers = [container.read((GOLDEN / name).read_bytes(), None).header for name in written]
    assert [
        it.name for it in Feature if not any(getattr(header, it.name.lower()) for header in headers)
    ] == []


def test_the_masks_zarr_chunks_and_metadata_of_version_2_still_read():
    folder, checksums = GOLDEN / FOLDERS[2], CHECKSUMS[2]
    masks = {
        name: fingerprint(api.decode_picture((folder / name).read_bytes()).mask)
        for name in checksums["masks"]
    }
    chunks = {path.name: fingerprint(decode_chunk(path.read_bytes())) for path in folder.glob("*.chunk")}
    assert masks and chunks and (masks, chunks) == (checksums["masks"], checksums["chunks"])
    metadata = api.decode_picture((folder / "metadata.rfi").read_bytes()).metadata
    assert metadata == dataclasses.replace(CARRIED, nodata_index=None)
    metadata = api.decode_picture((folder / "given-palette.rfi").read_bytes()).metadata
    assert (len(metadata.palette), metadata.nodata_index) == (13, 7)


def test_stated_bounds_and_the_later_codings_of_zarr_chunks_still_read():
    folder = GOLDEN / "bounds"
    chunks = {path.name: fingerprint(decode_chunk(path.read_bytes())) for path in folder.glob("*.chunk")}
    assert chunks == BOUNDS["chunks"]
    stable, relative = (rc.info((folder / name).read_bytes()) for name in ("stable.rfi", "relative.rfi"))
    assert (stable["max_error"], stable["rel_error"], stable["lossless"]) == (0.3, None, False)
    assert relative["rel_error"] == 0.01


def test_arrays_and_their_stated_bounds_still_read():
    folder = GOLDEN / "arrays"
    found = {}
    for path in folder.glob("*.chunk"):
        data = path.read_bytes()
        facts = rc.info(data)
        found[path.name] = [fingerprint(rc.decode_array(data)), facts["max_error"], facts["rel_error"]]
    assert found == json.loads((folder / "checksums.json").read_text())


def test_released_metadata_still_reads():
    facts = rc.info((GOLDEN / "fractal-metadata.rfi").read_bytes())
    assert [facts[key] for key in ("icc_profile_bytes", "exif_bytes", "dpi", "maxval")] == [
        7,
        14,
        [300, 150],
        1023,
    ]


@pytest.mark.parametrize("version", FOLDERS)
def test_the_trained_tables_are_the_released_ones(version):
    folder = Path(rc.__file__).parent / "tables" / f"v{version}"
    numbers = {
        path.relative_to(folder).as_posix(): " ".join(path.read_text().split())
        for path in folder.rglob("*.txt")
    }
    assert {name: hashlib.sha256(it.encode()).hexdigest() for name, it in numbers.items()} == CHECKSUMS[
        version
    ]["tables"]
