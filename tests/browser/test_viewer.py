"""The page that `rbfis view` writes, opened from disk and used as a person would."""

import base64
import io
import math

import imagecodecs
import numpy as np
import pytest
from playwright.sync_api import expect

import rbfis_codec as rc
from rbfis_codec import api, browser, container
from rbfis_codec.metadata import Metadata, Text
from rbfis_codec.pictures import Picture, read_picture
from tests.browser import kinds
from tests.browser.pages import box_of, screenshot, wait_until_none
from tests.metadata.examples import UTM
from tests.samples import METHODS, colour, grey, hills

PIXELS = (
    "(canvas) => [...canvas.getContext('2d').getImageData(0, 0, canvas.width, canvas.height).data].join()"
)
DROP = """([text, name]) => {
  const dataTransfer = new DataTransfer();
  dataTransfer.items.add(new File([Uint8Array.from(atob(text), (letter) => letter.charCodeAt(0))], name));
  document.body.dispatchEvent(new DragEvent("drop", { dataTransfer, bubbles: true, cancelable: true }));
}"""
MARKUP = "</script><img src=x onerror=document.title='run'><!--"
# Three threads, which are given only the first of the jobs that finish a tile until `release` is called.
HOLD_BACK_TILES = """Object.defineProperty(navigator, "hardwareConcurrency", { value: 3 });
const send = Worker.prototype.postMessage;
const held = [];
Worker.prototype.postMessage = function (message) {
  if (message.job === "finishTile" && message.values[1].area.x > 0) held.push(() => send.call(this, message));
  else send.call(this, message);
};
window.release = () => {
  Worker.prototype.postMessage = send;
  held.forEach((job) => job());
};"""


@pytest.fixture
def view(page, tmp_path):
    """Opens a page, and fails the test if that asks for anything else."""
    requests = []
    page.on("request", lambda request: requests.append(request.url))

    def view(data=None, name="photo.rfi"):
        (tmp_path / "page.html").write_text(browser.page_text(data, name), "utf-8")
        page.goto((tmp_path / "page.html").as_uri())
        if data:
            expect(page.locator("#save")).to_be_enabled()

    yield view
    own_addresses = ("blob:", "data:", (tmp_path / "page.html").as_uri())
    assert [url for url in requests if not url.startswith(own_addresses)] == []


def pixels(page, number=0):
    canvas = page.locator("canvas").nth(number)
    values = np.array(canvas.evaluate(PIXELS).split(","), np.uint8)
    return values.reshape(int(canvas.get_attribute("height")), -1, 4)


def point(page, x, y):
    canvas = page.locator("#picture")
    box = canvas.bounding_box()
    zoom = box["width"] / int(canvas.get_attribute("width"))
    # Firefox takes only whole pixels of the screen.
    page.mouse.move(math.ceil(box["x"] + x * zoom), math.ceil(box["y"] + y * zoom))


def drop(page, data, name):
    page.evaluate(DROP, [base64.b64encode(data).decode(), name])


def open_dropped(page, data, name):
    drop(page, data, name)
    expect(page.locator("#save")).to_be_enabled()


@pytest.fixture
def save(page, engine, firefox_downloads):
    """Presses Save PNG, and gives the name and the bytes of the download."""

    def in_chromium():
        with page.expect_download() as download:
            page.click("#save")
        return download.value.suggested_filename, download.value.path().read_bytes()

    def in_firefox():
        """Playwright is not told of its downloads, so this watches their folder."""

        def whole_files():
            return [path for path in firefox_downloads.glob("*.png") if b"IEND" in path.read_bytes()[-8:]]

        page.click("#save")
        wait_until_none(lambda: [] if whole_files() else ["nothing was saved"])
        (path,) = whole_files()
        png = path.read_bytes()
        path.unlink()
        return path.name, png

    return in_chromium if engine == "chromium" else in_firefox


def joined_pages(*pages):
    file = io.BytesIO()
    container.write_pages(pages, file)
    return file.getvalue()


def test_the_first_canvas_holds_the_picture_at_any_zoom(page, view):
    view(data := rc.encode(colour()))
    for button, zoom in (("#closer", 2), ("#closer", 4), ("#further", 2)):
        page.click(button)
        assert page.locator("#picture").bounding_box()["width"] == 96 * zoom
    decoded = rc.decode(data)
    assert np.array_equal(pixels(page)[..., :3], decoded)
    point(page, 30, 17)
    expect(page.locator("#value")).to_have_text("x 30, y 17: {}, {}, {}".format(*decoded[17, 30]))
    page.mouse.wheel(0, -300)
    expect(page.locator("#zoom")).to_have_text("400 %")
    page.click("#fit")
    assert page.locator("#picture").bounding_box()["height"] == pytest.approx(
        page.locator("#stage").bounding_box()["height"], abs=1
    )


def test_an_empty_viewer_takes_dropped_and_chosen_files_after_a_bad_one(page, view, tmp_path):
    view()
    data = rc.encode(grey())
    for bad, cause in ((data[:-9], "cut short"), (data[:4] + b"\3" + data[5:], "format version 3")):
        drop(page, bad, "bad.rfi")
        expect(page.locator("#status.error")).to_contain_text(cause)
        assert page.inner_text("#status").startswith("bad.rfi: ") and page.is_disabled("#save")
    drop(page, data, "good.rfi")
    expect(page.locator("#facts")).to_contain_text("128 x 96")
    assert np.array_equal(pixels(page)[..., 1], rc.decode(data)) and not page.inner_text("#status")
    (tmp_path / "other.rfi").write_bytes(rc.encode(colour()))
    with page.expect_file_chooser() as chooser:
        page.click("#open")
    chooser.value.set_files(tmp_path / "other.rfi")
    expect(page.locator("#facts")).to_contain_text("96 x 80")


def test_the_saved_png_has_the_samples_even_under_faint_alpha(view, save):
    view(data := rc.encode(np.dstack([colour(), grey(80, 96) // 16])), "cut out.rfi")
    name, png = save()
    assert name == "cut out.png"
    assert np.array_equal(imagecodecs.png_decode(png), rc.decode(data))


def test_the_saved_png_keeps_sixteen_bits_and_the_colour_space(page, view, save, tmp_path):
    kinds.write_pairs(tmp_path)
    view()
    for name in ("night16", "grey16", "gamma16", "profile_alpha", "primaries", "srgb", "pq_levels"):
        open_dropped(page, (tmp_path / f"{name}.rfi").read_bytes(), name)
        (tmp_path / "saved.png").write_bytes(save()[1])
        saved, original = read_picture(tmp_path / "saved.png"), read_picture(tmp_path / f"{name}.png")
        assert saved.samples.dtype == original.samples.dtype
        assert np.array_equal(saved.samples, original.samples)
        assert saved.metadata == original.metadata


def test_each_kind_of_picture_looks_like_its_png(page, view, tmp_path):
    view()
    # The original is laid below the picture, on the same chequered ground.
    page.evaluate("""() => {
      const original = Object.assign(new Image(), { id: "original" });
      const ground = getComputedStyle(frame).background;
      original.style.cssText = `position: fixed; left: 100px; top: 100px; background: ${ground}`;
      document.body.append(original);
    }""")
    # A corner on a whole pixel keeps the browser from blending neighbours.
    page.add_style_tag(content="#frame { position: fixed !important; left: 300px; top: 100px }")
    for name in kinds.write_pairs(tmp_path):
        original = base64.b64encode(kinds.originals()[name]).decode()
        page.evaluate(
            "(src) => Object.assign(original, { src }).decode()", f"data:image/png;base64,{original}"
        )
        open_dropped(page, (tmp_path / f"{name}.rfi").read_bytes(), name)

        def faults(name=name):
            shown = screenshot(page)
            error = np.abs(shown[box_of(page, "#original")] - shown[box_of(page, "#picture")]).max()
            # A canvas has 8 bits, so it may round another way, and does so again under alpha.
            return [(name, error)] if error > 2 else []

        wait_until_none(faults)


def test_the_first_canvas_holds_the_samples_under_an_srgb_profile_too(page, view):
    picture = Picture(colour(), Metadata(icc_profile=kinds.srgb_profile()))
    view(api.encode_picture(picture, max_error=0).data)
    assert np.array_equal(pixels(page)[..., :3], colour())
    point(page, 30, 17)
    expect(page.locator("#value")).to_have_text("x 30, y 17: {}, {}, {}".format(*colour()[17, 30]))


def test_the_stretch_of_sixteen_bits_can_be_turned_on_and_off(page, view, save):
    heights = hills().astype(np.uint16)
    view(rc.encode(heights, max_error=0))
    assert pixels(page)[..., 0].max() == 4
    page.check("#stretch")
    assert pixels(page)[..., 0].max() == 255

    open_dropped(page, api.encode_picture(Picture(heights, Metadata(geo=UTM)), max_error=0).data, "dem.rfi")
    assert page.is_checked("#stretch")
    stretched = imagecodecs.png_decode(save()[1])
    assert stretched.max() == 65535 and len(np.unique(stretched)) > 256
    page.uncheck("#stretch")
    assert np.array_equal(imagecodecs.png_decode(save()[1]), heights)


def test_tiles_show_as_they_arrive(page, view):
    data = rc.encode(np.tile(colour(40, 96), (1, 22, 1)), effort=1)
    decoded = rc.decode(data)
    view()
    page.evaluate(f"() => {{ {HOLD_BACK_TILES} }}")
    drop(page, data, "wide.rfi")
    page.wait_for_function("picture.getContext('2d').getImageData(0, 0, 1, 1).data[3] > 0")
    partial, first_tile = pixels(page), np.s_[:, :704]
    assert np.array_equal(partial[first_tile][..., :3], decoded[first_tile]) and not partial[:, 704:].any()
    assert page.is_visible("#picture") and page.is_disabled("#save")
    assert page.inner_text("#status").startswith("Decoding wide.rfi: ")
    page.evaluate("release()")
    expect(page.locator("#save")).to_be_enabled()
    assert np.array_equal(pixels(page)[..., :3], decoded)


def test_a_large_picture_fits_beside_the_controls_that_it_brings(page, view):
    tall = Picture(np.tile(colour(80, 8), (12, 1, 1)), Metadata(text=(Text("Title", "tall"),)))
    view(api.encode_picture(tall, effort=1).data)
    heights = [page.locator(name).bounding_box()["height"] for name in ("#picture", "#stage")]
    assert heights[0] == pytest.approx(heights[1], abs=1)


def test_a_file_that_is_still_being_decoded_gives_way_to_the_next(page, view):
    view()
    page.evaluate(f"() => {{ {HOLD_BACK_TILES} }}")
    drop(page, rc.encode(np.tile(grey(8, 128), (1, 50)), effort=1), "wide.rfi")
    page.wait_for_function("picture.width > 6000")
    open_dropped(page, data := rc.encode(colour()), "next.rfi")
    assert np.array_equal(pixels(page)[..., :3], rc.decode(data)) and not page.inner_text("#status")


def test_every_page_can_be_shown_and_saved(page, view, save):
    files = [rc.encode(grey()), rc.encode(~grey()), b"no page", rc.encode(colour())]
    view(joined_pages(*files), "scan.rfi")
    expect(page.locator("#paging")).to_contain_text("of 4")

    def turn_page():
        page.press("#page", "ArrowUp")

    def assert_shows(number):
        expect(page.locator("#facts")).to_contain_text(f"{len(files[number]):,} bytes")
        expect(page.locator("#save")).to_be_enabled()
        assert np.array_equal(pixels(page)[..., 0], np.atleast_3d(rc.decode(files[number]))[..., 0])

    page.click("#closer")
    turn_page()
    assert_shows(1)
    assert page.inner_text("#zoom") == "200 %"
    turn_page()
    expect(page.locator("#status.error")).to_contain_text("the signature is missing")
    assert page.is_hidden("#picture")
    turn_page()
    assert_shows(3)
    name, png = save()
    assert name == "scan-4.png" and np.array_equal(imagecodecs.png_decode(png), rc.decode(files[3]))

    open_dropped(page, files[0], "single.rfi")
    assert page.is_hidden("#paging")


def test_deep_samples_are_stretched_and_holes_are_transparent(page, view):
    bands = np.dstack([hills(), -hills(seed=1)])
    bands[:9, :, 0], bands[20:29, :, 0], bands[50, 50, 0] = np.nan, -9999, 1e9
    view(data := rc.encode(bands, alpha=False, nodata=-9999, max_error=1))
    shown, holes = pixels(page), ~(bands[..., 0] > 0)
    assert np.array_equal(shown[..., 3] == 0, holes)
    assert shown[~holes, 0].min() == 0 and shown[~holes, 0].max() == 255 and shown[~holes, 0].std() > 30
    point(page, 5, 22)
    expect(page.locator("#value")).to_contain_text("-9999 (no data), ")
    assert float(page.inner_text("#value").split()[-1]) == pytest.approx(rc.decode(data)[22, 5, 1], rel=1e-6)
    page.select_option("#band", "1")
    assert np.corrcoef(pixels(page)[..., 0].ravel(), bands[..., 1].ravel())[0, 1] > 0.999


@pytest.mark.parametrize(
    ("engine", "method"), [*(("chromium", it) for it in METHODS), ("firefox", "fractal")]
)
def test_the_slider_shows_the_passes_of_the_textbook_decoder(page, view, method):
    view(data := rc.encode(colour(), method=method, quality=40))
    for place, count in ((0, 0), (3, 3), (7, 8), (1, 1), (20, 1024)):
        page.fill("#passes", str(place))
        expect(page.locator("#pass")).to_contain_text(f"pass {count}")
        assert np.array_equal(pixels(page)[..., :3], rc.decode(data, iterations=count))
    assert page.inner_text("#pass").endswith("the attractor")
    page.fill("#passes", "21")
    expect(page.locator("#pass")).to_have_text("finished")
    assert np.array_equal(pixels(page)[..., :3], rc.decode(data))


@pytest.mark.parametrize(
    ("engine", "method", "plane"),
    [
        ("chromium", "fractal", 0),
        ("chromium", "hybrid", 2),
        ("chromium", "paper", 1),
        ("firefox", "hybrid", 1),
    ],
)
def test_the_overlay_has_the_quadtree_and_a_sections_domain(page, view, method, plane):
    view(data := rc.encode(colour(), method=method, quality=40))
    maps = rc.read_maps(data, domain_plane=True)
    one = max(
        maps[(maps["plane"] == plane) & (maps["s"] != 0)],
        key=lambda it: (it["domain_plane"] != plane, it["size"]),
    )
    page.click("#closer")
    page.click("#closer")
    assert not pixels(page, 1).any()
    page.select_option("#plane", str(plane))
    page.check("#quadtree")
    expect(page.locator("#status")).to_be_empty()
    picture, stage = (page.locator(it).bounding_box() for it in ("#picture", "#overlay"))
    left, top = (int(picture[axis] - stage[axis] + 0.5) for axis in "xy")
    drawn = pixels(page, 1)[top:, left:, 3] > 0
    assert drawn[4 * one["y"], 4 * one["x"] + 2] and not drawn[4 * one["y"] + 2, 4 * one["x"] + 2]

    page.uncheck("#quadtree")
    page.check("#domain")
    point(page, one["x"], one["y"])
    expect(page.locator("#map")).to_contain_text(
        f"section of side {one['size']} at {one['x']}, {one['y']}; domain"
    )
    told = page.inner_text("#map")
    assert float(told.split()[-1]) == pytest.approx(one["s"], abs=6e-4)
    assert (f"in plane {one['domain_plane']}" in told) == (one["domain_plane"] != plane)
    assert float(told.split(" at ")[2].split(",")[0]) == pytest.approx(one["domain_x"], abs=0.006)
    assert pixels(page, 1).any()


def test_names_and_metadata_stay_text(page, view):
    data = api.encode_picture(
        Picture(grey(), Metadata(text=(Text("Title", MARKUP, "en"), Text("é", "/*FILE*/"))))
    ).data
    view(data, MARKUP)
    page.click("summary")
    assert page.inner_text("#name") == page.title() == MARKUP
    assert page.inner_text("#metadata").splitlines()[-2:] == [f"Title: {MARKUP}", "é: /*FILE*/"]
    drop(page, b"", MARKUP)
    expect(page.locator("#status")).to_have_text(f"{MARKUP}: not an .rfi file: it is empty")
    assert page.locator("img").count() == 0


def test_the_picture_has_its_grain(page, view):
    data = rc.encode(colour(), quality=40, grain=True)
    view(data)
    assert np.array_equal(pixels(page)[..., :3], rc.decode(data))
    assert not np.array_equal(rc.decode(data), rc.decode(data, grain=False))
