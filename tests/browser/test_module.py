"""The ES module gives Python's samples, and refuses what Python refuses."""

import base64
import functools
import gzip
import http.server
import io
import json
import random
import threading
from collections import Counter

import numpy as np
import pytest
from PIL import Image, ImageCms

import rbfis_codec as rc
from rbfis_codec import api, browser
from rbfis_codec.metadata import Metadata
from rbfis_codec.pictures import Picture
from tests import fuzz
from tests.format.test_golden import GOLDEN, RELEASED, fingerprint
from tests.format.test_reference_decoder import INVALID, VALID, maps, tiny_file
from tests.reference import forge
from tests.samples import METHODS, colour, grey

DECODE = """async ([text, options]) => {
  const { decode } = await import("./rbfis.js");
  const told = (array) => array && [...new Uint8Array(array.buffer)];
  try {
    const picture = await decode(Uint8Array.from(atob(text), (letter) => letter.charCodeAt(0)), options);
    return JSON.stringify({ ...picture, samples: told(picture.samples), mask: told(picture.mask) });
  } catch (error) {
    return JSON.stringify({ error: error.message });
  }
}"""
# The module does not read the metadata in which these have their faults.
METADATA_ONLY = {
    "a known chunk twice",
    "half a resolution",
    "no dots per inch",
}


class QuietHandler(http.server.SimpleHTTPRequestHandler):
    def log_message(self, *arguments):
        pass


@pytest.fixture(scope="module")
def site(tmp_path_factory):
    """A folder with the module, and its address."""
    folder = tmp_path_factory.mktemp("site")
    (folder / "rbfis.js").write_text(browser.module_text())
    (folder / "index.html").write_text("<!doctype html>")
    handler = functools.partial(QuietHandler, directory=folder)
    with http.server.ThreadingHTTPServer(("127.0.0.1", 0), handler) as server:
        threading.Thread(target=server.serve_forever).start()
        yield folder, f"http://127.0.0.1:{server.server_port}/"
        server.shutdown()


@pytest.fixture
def decode(page, site):
    page.goto(site[1])

    def decode(data, **options):
        found = json.loads(page.evaluate(DECODE, [base64.b64encode(data).decode(), options]))
        if "error" in found:
            raise rc.RbfisError(found["error"])
        shape = found["height"], found["width"], found["channels"]
        return found | {"samples": np.frombuffer(bytes(found["samples"]), found["type"]).reshape(shape)}

    return decode


def agree(decode, data):
    ours, theirs = api.decode_picture(data), decode(data)
    assert fingerprint(theirs["samples"]) == fingerprint(np.atleast_3d(ours.samples))
    assert theirs["mask"] == (None if ours.mask is None else ours.mask.ravel().astype(int).tolist())
    assert (theirs["rgb"], theirs["alpha"]) == ours.channels[1:]


def test_the_module_is_small():
    assert len(gzip.compress(browser.module_text().encode())) <= 250_000


def test_every_golden_file_gives_its_samples(decode):
    for name, expected in RELEASED.items():
        kind, _, checksum = fingerprint(decode((GOLDEN / name).read_bytes())["samples"]).split()
        assert [kind, checksum] == expected.split()[::2], name
        agree(decode, (GOLDEN / name).read_bytes())


@pytest.mark.parametrize("version", [1, 2])
def test_made_up_files_give_the_same_samples(decode, version):
    rng = random.Random(version)
    for _ in range(150):
        size = rng.choice([(rng.randint(1, 40), rng.randint(1, 40))] * 15 + [(1030, 3), (66, 65)])
        options = {"version": version, "colours": rng.choice([1, 3])}
        agree(decode, forge.made_up_file(rng, rng.choice(METHODS), *size, **options))


def test_the_post_filter_looks_across_the_corner_of_four_tiles(decode):
    agree(decode, rc.encode(np.tile(grey(), (11, 9))[:1030, :1030], quality=5, effort=1))


def test_files_at_and_past_the_limits(decode):
    for data in VALID.values():
        agree(decode, data)
    for name in INVALID.keys() - METADATA_ONLY:
        with pytest.raises(rc.RbfisError, match=r"^damaged file: |format version 3.*only up to 2"):
            decode(INVALID[name])


def test_damaged_files_get_the_same_samples_or_a_refusal(decode):
    files, outcomes = [(GOLDEN / name).read_bytes() for name in RELEASED if "metadata" not in name], Counter()
    for case in range(300):
        rng = np.random.default_rng(case)
        data = (fuzz.mangled_payloads, fuzz.random_header)[case % 2](files[rng.integers(len(files))], rng)
        try:
            rc.decode(data)
        except rc.RbfisError:
            with pytest.raises(rc.RbfisError, match=r"^damaged file: "):
                decode(data)
            outcomes["refused"] += 1
        else:
            agree(decode, data)
            outcomes["decoded"] += 1
    assert min(outcomes.values()) > 10 and len(outcomes) == 2


@pytest.mark.parametrize(
    ("data", "message"),
    [
        (b"", "it is empty"),
        (b"\x89PNG\r\n", "the signature is missing"),
        (b"\x89RF", "cut short"),
        (tiny_file()[:-6], "cut short"),
        (tiny_file(header=b"\0" + forge.varint(2**31 - 1) * 2), "past the limit of 67,108,864 pixels"),
        (tiny_file(header=b"\0\1" + forge.varint(2**25), chunks=maps() * 2**15), "past the limit"),
    ],
    ids=["empty", "a PNG", "half a signature", "cut", "huge", "thin"],
)
def test_a_refusal_says_why_and_the_next_file_decodes(decode, data, message):
    with pytest.raises(rc.RbfisError, match=message):
        decode(data)
    agree(decode, tiny_file())


def test_the_limit_is_the_callers(decode):
    assert decode(tiny_file(), maxPixels=4)["width"] == 2
    with pytest.raises(rc.RbfisError, match="2 x 2 is past the limit of 3 pixels"):
        decode(tiny_file(), maxPixels=3)


def test_the_page_runs_while_a_picture_decodes(page, site):
    (site[0] / "large.rfi").write_bytes(tiny_file(header=b"\0" + forge.varint(2048) * 2, chunks=maps() * 4))
    page.goto(site[1])
    script = """async () => {
      const { decode } = await import("./rbfis.js");
      let turns = 0;
      const seen = [];
      setInterval(() => turns++);
      await decode(await (await fetch("large.rfi")).blob(), { progress: () => seen.push(turns) });
      return seen;
    }"""
    turns = page.evaluate(script)
    assert len(turns) == 8 and turns[-1] > turns[0]


def test_images_show_whether_they_were_there_or_come_later(page, site):
    (folder, address), rgba = site, np.dstack([colour(), grey(80, 96)])
    profile = ImageCms.ImageCmsProfile(ImageCms.createProfile("sRGB")).tobytes()
    files = {
        "a": rc.encode(grey()),
        "b": api.encode_picture(Picture(rgba, Metadata(profile))).data,
        "bad": b"?",
    }
    for name, data in files.items():
        (folder / f"{name}.rfi").write_bytes(data)
    (folder / "images.html").write_text(
        '<img id=a src="a.rfi?v=1"><img id=bad src=bad.rfi><img id=gone src=gone.rfi alt=kept>'
        "<script type=module src=rbfis.js></script>"
    )

    def shown(name, width):
        page.wait_for_function(f"{name}.naturalWidth === {width}")
        script = f"async () => [...new Uint8Array(await (await fetch({name}.src)).arrayBuffer())]"
        return Image.open(io.BytesIO(bytes(page.evaluate(script))))

    page.goto(address + "images.html")
    assert np.array_equal(shown("a", 128), rc.decode(files["a"]))
    page.evaluate("document.body.insertAdjacentHTML('beforeend', '<p><img id=b src=b.rfi></p>')")
    image = shown("b", 96)
    assert np.array_equal(image, rc.decode(files["b"])) and image.info["icc_profile"] == profile
    page.evaluate("a.src = 'b.rfi'")
    assert shown("a", 96).mode == "RGBA"
    page.wait_for_function("bad.dataset.rfiError && gone.dataset.rfiError")
    assert page.evaluate("[bad.alt, gone.alt, gone.dataset.rfiError]") == [
        "not an .rfi file: the signature is missing",
        "kept",
        "the server answered 404",
    ]
