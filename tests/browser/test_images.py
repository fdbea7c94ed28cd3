"""On a web page, an .rfi image looks and behaves like its PNG. Most tests compare screenshots of the two."""

import base64
import re
import zlib

import imagecodecs
import numpy as np
import pytest

import rbfis_codec as rc
from rbfis_codec import api
from rbfis_codec.metadata import Item, Metadata
from rbfis_codec.pictures import Picture
from tests.browser import kinds
from tests.browser.pages import box_of, screenshot, wait_until_none
from tests.metadata.examples import UTM
from tests.samples import ROOT, colour, grey, hills

MODULE = '<script type="module" src="rbfis.js"></script>'
CELLS = """<style>
  body { margin: 0; background: #8ac }
  .cell { float: left; width: 110px; height: 90px; overflow: hidden; font-size: 0 }
  .cell > div { height: 100% }
</style>"""

# In these, EXT stands for the suffix, TYPE for the media type, and BASE64 for the file a.EXT.
WAYS = {
    "src": '<img src="a.EXT?v=1">',
    "sized": '<img src="a.EXT" width="100" height="40" alt="text">',
    "marked": '<img src="download-EXT#.EXT">',
    "density": '<img srcset="a.EXT 2x">',
    "src_and_srcset": '<img src="a.EXT" srcset="b.EXT 1x,never.EXT 2x">',
    "widths": '<img srcset="b.EXT 80w, never.EXT 4000w" sizes="40px">',
    "picture": '<picture><source srcset="b.EXT"><img src="never.png"></picture>',
    "media": '<picture><source media="(max-width: 800px)" srcset="c.EXT"><img src="a.EXT"></picture>',
    "type": '<picture><source type="TYPE" srcset="b.EXT"><img src="a.png"></picture>',
    "data": '<img src="data:TYPE;base64,BASE64">',
    "data_in_srcset": '<img srcset="data:application/octet-stream;base64,BASE64 2x, never.EXT 9x">',
    "lazy": '<img loading="lazy" src="a.EXT?lazy" width="80" height="64" alt="text">',
    "input": '<input type="image" src="a.EXT">',
    "poster": '<video poster="a.EXT" width="80" height="64"></video>',
    "svg": '<svg width="80" height="64"><image href="a.EXT" width="80" height="64"/></svg>',
    "inline_style": '<div style="background: url(a.EXT) 5px 5px"></div>',
    "data_in_style": '<div style="background: url(data:TYPE;base64,BASE64)"></div>',
    "style_element": "<style>#s { background: url('a.EXT?s') !important }</style><div id=s></div>",
    "unused_rule": "<style>.unused { background: url(never.EXT) }</style><img src=a.EXT>",
    "variable": "<style>#v { --at: 9px; background: url(a.EXT?v) var(--at) }</style><div id=v></div>",
    "custom_property": '<div style="--image: url(b.EXT?c); background-image: var(--image)"></div>',
    "layers": '<div style="background: url(a.EXT) no-repeat, url(b.EXT)"></div>',
    "image_set": '<div style="background: image-set(url(b.EXT?set) 2x)"></div>',
    "content": "<style>#c::before { content: url(b.EXT?before) }</style><div id=c></div>",
    "media_rule": "<div id=m></div><style>#m { background: url(a.EXT) }"
    "@media (max-width: 800px) { #m { background: url(c.EXT?m) } }</style>",
    "nested_rule": "<style>#n { & > p { height: 70%; background: url(b.EXT?n) } }</style><div id=n><p></div>",
    "linked_sheet": '<link rel="stylesheet" href="css/EXT.css"><div id="linked"></div>',
    "imported_sheet": '<div id="imported"></div>',
}
# What scripts do to a cell of the page, once the module has loaded.
CHANGES = {
    "added": "cell.innerHTML = '<p style=margin:0><img src=a.EXT?added></p>'",
    "changed": "const image = cell.appendChild(new Image()); image.src = 'a.EXT';"
    "image.addEventListener('load', () => (image.src = 'b.EXT'), { once: true })",
    "overtaken": "const image = cell.appendChild(new Image()); image.src = 'a.EXT?1'; image.src = 'b.png'",
    "preloaded": "const image = new Image(); image.onload = image.onerror = () => cell.append(image);"
    "image.src = 'a.EXT?preloaded'",
    "blob": "cell.appendChild(new Image()).src = "
    "URL.createObjectURL(await (await fetch('a.EXT')).blob()) + '#.EXT'",
    "cloned": "cell.innerHTML = '<img loading=lazy src=b.EXT?cloned>'; await null;"
    "cell.replaceChildren(cell.firstChild.cloneNode())",
    "styled": "cell.style.backgroundImage = 'url(b.EXT?styled)'",
    "new_sheet": "cell.innerHTML = '<style>#new_sheet { background: url(a.EXT?new) }</style>'",
    "new_rule": "document.styleSheets[0].insertRule('.later:not(p) { background: url(b.EXT?rule) }');"
    "cell.classList.add('later')",
    "new_class": "cell.innerHTML = '<style>.on::after { content: url(a.EXT?on) }</style>';"
    "cell.firstChild.onload = () => cell.classList.add('on')",
    "shadow": "const root = cell.attachShadow({ mode: 'open' }); showImages(root);"
    "root.innerHTML = '<style>:host { background: url(b.EXT?host) }</style><img src=a.EXT>'",
}


def cells(contents):
    return CELLS + "".join(f'<div class="cell" id="{name}">{html}</div>' for name, html in contents.items())


def add_pictures(site):
    """a, b and c, each as a PNG and as a lossless .rfi file."""
    for name, samples in {"a": colour(64, 80), "b": grey(64, 80), "c": ~colour(64, 80)}.items():
        site.add(f"{name}.png", kinds.png(samples))
        site.add(f"{name}.rfi", rc.encode(samples, max_error=0))


def spelled_out(template, suffix, site):
    words = {"EXT": suffix, "TYPE": "image/png" if suffix == "png" else "image/x-rfi"}
    if "BASE64" in template:
        words["BASE64"] = base64.b64encode((site.folder / f"a.{suffix}").read_bytes()).decode()
    return re.sub("|".join(words), lambda word: words[word[0]], template)


@pytest.fixture
def twins(open_page, engine, site):
    """Opens one page twice: with PNG files, and with .rfi files and the module."""

    def twins(template):
        pages = {}
        for suffix in ("png", "rfi"):
            html = "<!doctype html>" + MODULE * (suffix == "rfi") + spelled_out(template, suffix, site)
            pages[suffix] = open_page(engine)
            pages[suffix].goto(site.add(f"{suffix}.html", html))
        return pages

    return twins


def assert_alike(pages, names):
    """Each named cell has to show a picture, and the same pixels on both pages."""
    boxes = {name: box_of(pages["png"], f"#{name}") for name in names}

    def faults():
        original, ours = screenshot(pages["png"]), screenshot(pages["rfi"])
        blank = [
            f"{name} is blank" for name, box in boxes.items() if original[box].std(axis=(0, 1)).max() < 9
        ]
        return blank + [name for name, box in boxes.items() if not np.array_equal(original[box], ours[box])]

    wait_until_none(faults)


def test_each_kind_of_picture_looks_like_its_png(twins, site, engine):
    names = kinds.write_pairs(site.folder)
    # White is a maxval in these two, which have no PNG of their own.
    for maxval, samples in {15: grey(64, 80) // 17, 1023: grey(64, 80).astype(">u2") * np.uint16(3)}.items():
        stored = samples.astype(">u2" if maxval > 255 else "u1")
        site.add("source.pgm", b"P5 80 64 %d\n" % maxval + stored.tobytes())
        rc.encode_file(site.folder / "source.pgm", site.folder / f"maxval{maxval}.rfi", max_error=0)
        rc.decode_file(site.folder / f"maxval{maxval}.rfi", site.folder / f"maxval{maxval}.png")
        names.append(f"maxval{maxval}")
    pages = twins(cells({name: f'<img src="{name}.EXT">' for name in names}))
    assert_alike(pages, names)

    # The comparison would prove little if the browser ignored the tags of the originals.
    shown = screenshot(pages["png"])
    for name in ("gamma", "primaries", "profile", "p3", "pq") if engine == "chromium" else ("profile",):
        difference = shown[box_of(pages["png"], f"#{name}")] - shown[box_of(pages["png"], "#rgb")]
        assert np.abs(difference).max() > 5, name


def test_a_sheet_and_one_that_it_imports_get_their_picture_at_the_same_moment(twins, site):
    add_pictures(site)
    for suffix in ("png", "rfi"):
        site.add(
            f"outer-{suffix}.css", f"@import 'inner-{suffix}.css'; .outer {{ background: url(a.{suffix}) }}"
        )
        site.add(f"inner-{suffix}.css", f".inner {{ background: url(a.{suffix}) }}")
    contents = {"outer": '<link rel="stylesheet" href="outer-EXT.css">', "inner": ""}
    pages = twins(cells(contents))
    for page in pages.values():
        page.evaluate(
            "async () => { outer.classList.add('outer'); await null; inner.classList.add('inner') }"
        )
    assert_alike(pages, contents)


def test_each_way_of_showing_it_looks_like_the_png(twins, site):
    add_pictures(site)
    for suffix in ("png", "rfi"):
        site.add(f"download-{suffix}", (site.folder / f"b.{suffix}").read_bytes())
        site.add(
            f"css/{suffix}.css",
            f"@import 'more-{suffix}.css'; #linked {{ background: url(../a.{suffix}?l) }}",
        )
        site.add(f"css/more-{suffix}.css", f"#imported {{ background: url(../b.{suffix}?i) }}")
    pages = twins(cells(WAYS))
    assert_alike(pages, WAYS)
    assert not [path for path in site.requests if path.startswith(("c.", "never."))]

    for page in pages.values():
        page.set_viewport_size({"width": 700, "height": 700})
    assert_alike(pages, WAYS)
    assert {"c.rfi", "c.rfi?m"} <= set(site.requests)


def test_what_scripts_add_or_change_looks_like_the_png(twins, site):
    add_pictures(site)
    pages = twins(cells(dict.fromkeys(CHANGES, "")))
    for suffix, page in pages.items():
        module = "await import('./rbfis.js')" if suffix == "rfi" else "{ showImages() {} }"
        for name, change in CHANGES.items():
            statements = f"const {{ showImages }} = {module}; {spelled_out(change, suffix, site)}"
            script = f"async (cell) => {{ {statements} }}"
            page.locator(f"#{name}").evaluate(script)
    assert_alike(pages, CHANGES)


@pytest.mark.parametrize("arrival", ["with the page", "by a script"])
def test_lazy_images_are_fetched_as_they_come_near(page, site, arrival):
    add_pictures(site)
    images = "".join(
        f'<p><img loading="lazy" src="a.rfi?{number}" width="800" height="640" alt="text">'
        for number in range(30)
    )
    if arrival == "with the page":
        page.goto(
            site.add("lazy.html", f"<!doctype html><style>img {{ display: block }}</style>{MODULE}{images}")
        )
    else:
        page.goto(site.address())
        page.evaluate("(html) => import('./rbfis.js').then(() => (document.body.innerHTML = html))", images)

    def wait_for_image(number):
        page.wait_for_function(f"document.images[{number}].naturalWidth === 80")
        return {int(path.removeprefix("a.rfi?")) for path in site.requests if path.startswith("a.rfi?")}

    # Browsers load what is within a few screens.
    assert max(wait_for_image(1)) < 14
    page.evaluate("scrollTo(0, document.body.scrollHeight)")
    assert not wait_for_image(29) & {14, 15}
    assert page.evaluate("document.images[29].getAttribute('style')") is None


def test_events_and_fallbacks_behave_as_for_a_png(page, site):
    """The page has the manual's guard. The module comes only after the browser has given up on the files."""
    guard = re.search(r"<script>\n.*?</script>", (ROOT / "docs/browser.md").read_text("utf-8"), re.DOTALL)[0]
    add_pictures(site)
    site.add("bad.rfi", b"?")
    handlers = """onload="log.push(`${id} load`)" onerror="log.push(`${id} error`); src = 'b.png'" """
    images = "".join(f'<img id="{name}" src="{name}.rfi" {handlers}>' for name in ("a", "bad", "gone"))
    page.goto(site.add("events.html", f"<!doctype html>{guard}<script>log = []</script>{images}"))
    page.wait_for_function("[...document.images].every((image) => image.complete)")
    page.evaluate("import('./rbfis.js').then(() => {})")
    page.wait_for_function("log.filter((entry) => entry.endsWith('load')).length === 3")
    assert sorted(page.evaluate("log")) == ["a load", "bad error", "bad load", "gone error", "gone load"]
    assert page.evaluate("a.dataset.rfi") == site.address("a.rfi")
    assert page.evaluate("[a.src.slice(0, 5), bad.src]") == ["blob:", site.address("b.png")]


def test_once_the_module_has_loaded_a_fallback_needs_no_guard(page, site):
    add_pictures(site)
    page.goto(site.address())
    html = (
        """<img id=a src=a.rfi onerror="src = 'b.png'"><img id=other src=gone.png onerror="src = 'b.png'">"""
    )
    page.evaluate("(html) => import('./rbfis.js').then(() => (document.body.innerHTML = html))", html)
    page.wait_for_function("a.naturalWidth && other.naturalWidth")
    assert page.evaluate("[a.src.slice(0, 5), other.src]") == ["blob:", site.address("b.png")]


def test_the_png_behind_an_image_is_sound_and_has_its_samples(page, site):
    samples = np.tile(colour(), (2, 3, 1)) * np.uint16(251)
    site.add("deep.rfi", rc.encode(samples, max_error=0, effort=1))
    page.goto(site.add("deep.html", f"<img id=deep src=deep.rfi>{MODULE}"))
    page.wait_for_function("deep.naturalWidth > 0")
    png = page.evaluate("async () => new Uint8Array(await (await fetch(deep.src)).arrayBuffer()).join()")
    png = bytes(map(int, png.split(",")))
    assert np.array_equal(imagecodecs.png_decode(png), samples)
    zlib.decompress(png[png.index(b"IDAT") + 4 :])  # which checks the stream's own checksum


def test_a_refused_image_says_why(page, site):
    site.add("bad.rfi", b"?")
    page.goto(site.add("bad.html", f"<img id=bad src=bad.rfi><img id=gone src=gone.rfi alt=kept>{MODULE}"))
    page.wait_for_function("bad.dataset.rfiError && gone.dataset.rfiError")
    assert page.evaluate("[bad.alt, gone.alt, gone.dataset.rfiError, gone.getAttribute('style')]") == [
        "not an .rfi file: the signature is missing",
        "kept",
        "the server answered 404",
        None,
    ]


def test_only_data_is_stretched_unless_the_caller_says_otherwise(page, site):
    heights = hills().astype(np.uint16)
    data = {
        "float": Picture(hills()),
        "signed": Picture(heights.astype(np.int16)),
        "georeferenced": Picture(heights, Metadata(geo=UTM)),
        "nodata": Picture(heights, Metadata(nodata=0)),
        "unit": Picture(heights, Metadata(items=(Item("UNITTYPE", "m", 0, "unittype"),))),
        "bands": Picture(np.dstack([heights] * 5)),
    }
    for name, picture in (data | {"plain": Picture(heights)}).items():
        site.add(f"{name}.rfi", api.encode_picture(picture, max_error=0).data)
    page.goto(site.address())

    def png_of(name, **options):
        script = """async ([name, options]) => {
          const { decode, toPng } = await import("./rbfis.js");
          const png = await toPng(await decode(await (await fetch(`${name}.rfi`)).blob()), options);
          return new Uint8Array(await png.arrayBuffer()).join();
        }"""
        return imagecodecs.png_decode(bytes(map(int, page.evaluate(script, [name, options]).split(","))))

    low, high = np.percentile(heights, [0.1, 99.9])
    stretched = np.clip((heights - low) / (high - low), 0, 1)
    for shown in (*map(png_of, data), png_of("plain", stretch=True)):
        assert np.abs(shown - 255 * stretched).max() < 2
    assert np.array_equal(png_of("plain"), heights)
    assert np.array_equal(png_of("georeferenced", stretch=False), heights)
    assert np.array_equal(png_of("plain", stretch=[0, 65535 / 3], depth=16), 3 * heights)
