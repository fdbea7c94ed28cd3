"""A preview is shown while the server holds back the rest of its file, and the picture then replaces it."""

import base64
import json

import numpy as np
import pytest
from playwright.sync_api import expect

import rbfis_codec as rc
from rbfis_codec import api, browser, container
from rbfis_codec.browser import bundle
from rbfis_codec.browser.scripts import joined_script
from rbfis_codec.metadata import Metadata, Text
from rbfis_codec.pictures import Picture
from tests import fuzz
from tests.browser import kinds
from tests.browser.pages import PATIENCE_SECONDS, box_of, screenshot, wait_until_none
from tests.browser.test_decode import start_node
from tests.browser.test_images import MODULE
from tests.browser.test_viewer import drop
from tests.container.test_preview import INVALID_PREVIEWS, VALID_PREVIEWS, with_preview
from tests.format.test_golden import GOLDEN, PREVIEWS, fingerprint
from tests.samples import colour

PICTURE = colour(123, 160)
WHITE = 255
GREEN, RED = (0, WHITE, 0), (WHITE, 0, 0)
# In these, NAME stands for a file of their own.
WAYS = {
    "plain": '<img src="NAME" alt="text">',
    "narrowed": '<img src="NAME" style="width: 100px">',
    "limited": '<img src="NAME" style="max-width: 90px">',
    "sized": '<img src="NAME" width="100" height="40">',
    "density": '<img srcset="NAME 2x">',
    "widths": '<img srcset="NAME 160w, never.rfi 4000w" sizes="120px">',
    "picture": '<picture><source srcset="NAME 2x"><img src="never.png"></picture>',
    "lazy": '<img loading="lazy" src="NAME">',
}


def file_with_a_plain_preview(pixel=GREEN, metadata=Metadata(text=(Text("Title", "late"),))):  # noqa: B008
    """The preview is so unlike the picture that a screenshot tells which is shown."""
    alpha = [np.full(PICTURE.shape[:2], WHITE, np.uint8)] if len(pixel) == 4 else []
    data = api.encode_picture(Picture(np.dstack([PICTURE, *alpha]), metadata), quality=90).data
    preview = Picture(np.full((25, 32, len(pixel)), pixel, np.uint8), metadata)
    return container.with_preview(data, api.encode_picture(preview, max_error=0).data)


def add_held_back(site, name, data):
    site.add(name, data)
    site.hold_back(name, container.preview_end(data))


def wait_for_colours(page, colours):
    """Of elements, by their selectors. A pixel is one that fills it, and None stands for the picture."""

    def faults():
        shown = screenshot(page)
        for selector, pixel in colours.items():
            inside = shown[box_of(page, selector)][2:-2, 2:-2]
            if not inside.size:
                yield selector, "is empty"
            elif pixel is None and np.abs(inside.mean(axis=(0, 1)) - PICTURE.mean(axis=(0, 1))).max() > 8:
                yield selector, "is not the picture"
            elif pixel is not None and np.abs(inside - pixel).max() > 3:
                yield selector, "is not its preview"

    wait_until_none(lambda: list(faults()))


def places(page, selectors):
    return np.array([list(page.locator(selector).bounding_box().values()) for selector in selectors])


def test_an_image_shows_its_preview_in_the_room_of_the_picture(page, site):
    html = "<!doctype html><script>loads = 0; document.addEventListener('load', (event) =>"
    html += "(loads += event.target.localName === 'img'), true)</script>" + MODULE
    # One file serves them all, since a browser opens only six connections to a server.
    add_held_back(site, "a.rfi", file_with_a_plain_preview())
    html += "".join(f'<span id="{name}">{way.replace("NAME", "a.rfi")}</span>' for name, way in WAYS.items())
    page.goto(site.add("held.html", html), wait_until="domcontentloaded")
    images = [f"#{name} img" for name in WAYS]
    wait_for_colours(page, dict.fromkeys(images, GREEN))
    before = places(page, images)
    assert page.evaluate("loads") == 0

    site.release()
    wait_for_colours(page, dict.fromkeys(images))
    assert np.abs(places(page, images) - before).max() < 0.6
    assert page.evaluate("[loads, plain.firstChild.getAttribute('style')]") == [len(WAYS), None]


def test_an_images_preview_has_its_profile_and_alpha(page, site):
    profiled = file_with_a_plain_preview(metadata=Metadata(icc_profile=kinds.swapped_profile()))
    add_held_back(site, "profile.rfi", profiled)
    add_held_back(site, "alpha.rfi", file_with_a_plain_preview((*GREEN, 51)))
    page.goto(site.address())
    html = "<img id=profile src=profile.rfi><img id=alpha src=alpha.rfi>"
    page.evaluate("(html) => import('./rbfis.js').then(() => (document.body.innerHTML = html))", html)
    wait_for_colours(page, {"#profile": RED, "#alpha": (204, WHITE, 204)})


def test_an_image_outlives_a_bad_preview_and_a_preview_does_not_outlive_a_bad_file(page, site):
    good = file_with_a_plain_preview()
    site.add("a.rfi", container.with_preview(good, b"no file"))
    add_held_back(site, "b.rfi", good[:-1] + bytes([good[-1] ^ 1]))
    html = f"<!doctype html>{MODULE}<img id=a src=a.rfi><img id=b src=b.rfi>"
    page.goto(site.add("bad.html", html), wait_until="domcontentloaded")
    wait_for_colours(page, {"#a": None, "#b": GREEN})
    site.release()
    page.wait_for_function("b.dataset.rfiError?.includes('checksum')")
    assert page.evaluate("b.getAttribute('style')") is None


def test_the_viewer_shows_the_preview_before_the_rest_of_its_page(page, site):
    text = browser.page_text(file_with_a_plain_preview(), "photo.rfi").encode()
    site.add("photo.html", text)
    site.hold_back("photo.html", text.index(b'<script id="rest"') + 100)
    page.goto(site.address("photo.html"), wait_until="commit")
    # The status would cover the picture.
    page.wait_for_function("window.frame?.hidden === false")
    page.evaluate("document.getElementById('status').style.visibility = 'hidden'")
    wait_for_colours(page, {"#frame": GREEN})
    before = places(page, ["#frame"])
    assert before[0, 2:].tolist() == [160, 123] and page.is_disabled("#save")

    site.release()
    expect(page.locator("#save")).to_be_enabled()
    wait_for_colours(page, {"#frame": None})
    assert np.array_equal(places(page, ["#frame"]), before) and page.is_visible("summary")

    drop(page, container.with_preview(rc.encode(PICTURE[:50]), b"no file"), "bad preview.rfi")
    expect(page.locator("#facts")).to_contain_text("160 x 50")


def test_the_viewer_refuses_a_page_that_is_cut_short(open_page, site):
    text = browser.page_text(file_with_a_plain_preview(), "photo.rfi")
    page = open_page("chromium")
    page.goto(site.add("cut.html", text[: text.index('<script id="rest"') + 100]))
    expect(page.locator("#status.error")).to_have_text("photo.rfi: the page is cut short")


@pytest.fixture
def previews_in_node(site):
    """For each file, the samples of its preview, None, or the refusal. The files arrive in small parts."""
    site.add("preview.js", bundle._embedded() + joined_script("module/preview.js"))
    script = """import { readFileSync } from "node:fs";
      import { decodePreview } from "./preview.js";
      for (const text of JSON.parse(readFileSync("files.json"))) {
        const bytes = Buffer.from(text, "base64");
        const stream = new ReadableStream({ start(controller) {
          for (let at = 0; at < bytes.length; at += 7) controller.enqueue(bytes.subarray(at, at + 7));
          controller.close();
        } });
        const samples = (found) => found && { ...found.preview, samples: Buffer.from(found.preview.samples.buffer).toString("hex") };
        console.log(JSON.stringify(await decodePreview(stream).then(samples, (error) => error.message)));
      }"""  # noqa: E501

    def outcome(line):
        found = json.loads(line)
        if not isinstance(found, dict):
            return found
        shape = found["height"], found["width"], found["channels"]
        return np.frombuffer(bytes.fromhex(found["samples"]), found["type"]).reshape(shape)

    def previews_in_node(files):
        site.add("files.json", json.dumps([base64.b64encode(data).decode() for data in files]))
        with start_node("node", site, script) as node:
            return list(map(outcome, node.communicate(timeout=PATIENCE_SECONDS)[0].splitlines()))

    return previews_in_node


def test_previews_are_judged_and_decoded_as_in_python(previews_in_node):
    golden = [(GOLDEN / "previews" / name).read_bytes() for name in PREVIEWS]
    invalid = [with_preview(preview) for preview, _ in INVALID_PREVIEWS.values()]
    files = [*golden, *map(with_preview, VALID_PREVIEWS.values()), *invalid]
    files += [fuzz.mangled_preview(golden[case % 3], np.random.default_rng(case)) for case in range(90)]
    refused = 0
    for data, theirs in zip(files, previews_in_node(files), strict=True):
        try:
            ours = rc.decode(container.write(container.read_preview(container.read(data, None))))
        except rc.RbfisError:
            assert theirs.startswith("damaged file: ")
            refused += 1
        else:
            assert fingerprint(theirs) == fingerprint(np.atleast_3d(ours))
    assert len(invalid) + 10 < refused < len(files) - 20

    cut = golden[0][: container.preview_end(golden[0]) - 1]
    assert previews_in_node([rc.encode(PICTURE), cut, b"", b"\x89PNG"]) == [None] * 4
