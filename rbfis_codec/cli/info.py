"""`rbfis info`."""

import itertools
from collections.abc import Callable, Iterable, Iterator
from typing import Any

import click

from rbfis_codec.cli import options, terminal
from rbfis_codec.cli.files import InputFile
from rbfis_codec.errors import RbfisError
from rbfis_codec.metadata import Channels

_LONGEST_TEXT = 80  # letters of a text that are shown; --json has it all


@click.command("info", short_help="Describe .rfi files.")
@click.argument("files", metavar="FILE...", nargs=-1, required=True, type=options.PATH)
@options.page
@options.as_json
def command(files: tuple[str, ...], page: int | None, as_json: bool) -> None:
    """Check .rfi files and describe them, without decoding.

    With --json, each file is one object on a line of its own.
    """
    from rbfis_codec import api

    failed = False
    for source in map(InputFile, files):
        try:
            with terminal.concerning(source.name):
                facts = api.info(source.path_or_bytes, page=page)
        except RbfisError as error:
            terminal.say(str(error))
            failed = True
            continue
        if as_json:
            terminal.show_json({"file": source.path, **facts}, indent=None)
        else:
            terminal.show(source.name)
            for label, value in _array(facts) if "array" in facts else _described(facts):
                terminal.show(f"  {label:<10}{value}")
    if failed:
        raise SystemExit(1)


def _described(facts: dict[str, Any]) -> Iterator[tuple[str, str]]:
    if facts["pages"] > 1:
        yield from _pages(facts["each_page"])
    yield "picture", _layout(facts)
    yield "samples", "{} from {:.7g} to {:.7g}".format(facts["dtype"], *facts["range"])
    yield "method", f"{facts['method']}, format version {facts['version']}"
    yield "size", f"{facts['bytes']:,} bytes, {facts['bpp']:.3f} bpp"
    if error := _error(facts):
        yield "error", error
    if facts["tiles"] > 1:
        yield "tiles", str(facts["tiles"])
    for key, (label, words) in _OPTIONAL.items():
        if facts[key] or (key.startswith("nodata") and facts[key] is not None):
            yield label, words(facts[key])
    if facts["geo"]:
        yield from _place(facts["geo"])
    for band in facts["bands"]:
        known = (f"{key} {value}" for key, value in band.items() if key != "band")
        yield f"band {band['band']}", ", ".join(known)
    for name, value in facts["text"]:
        ellipsis = "..." if len(value) > _LONGEST_TEXT else ""
        yield "text", f"{name}: {value[:_LONGEST_TEXT]}{ellipsis}"


def _array(facts: dict[str, Any]) -> Iterator[tuple[str, str]]:
    order = ", in Fortran order" if facts["order"] == "F" else ""
    yield "array", f"{facts['dtype']} of shape {tuple(facts['shape'])}{order}"
    yield "coding", facts["coding"]
    yield "size", f"{facts['bytes']:,} bytes"
    yield "error", _error(facts) or "not stated"


def _error(facts: dict[str, Any]) -> str | None:
    if facts["rel_error"]:
        return f"at most {100 * facts['rel_error']:.6g} % of each sample"
    if facts["max_error"]:
        return f"at most {facts['max_error']:g}"
    if facts["max_error"] is None:
        return None
    return "none (lossless)" if facts["lossless"] else "only in alpha, or where it cannot be seen"


def _layout(facts: dict[str, Any]) -> str:
    channels = Channels.of(facts["channels"], facts["rgb"], facts["alpha"])
    return f"{facts['width']} x {facts['height']}, {channels.name}"


def _pages(each_page: list[dict[str, Any]]) -> Iterator[tuple[str, str]]:
    """A line for each run of pages that are alike."""
    yield "pages", f"{len(each_page):,}; all below but the size and the error is of the first"
    first = 0
    for words, run in itertools.groupby(f"{_layout(page)}, {page['dtype']}" for page in each_page):
        last = first + len(list(run)) - 1
        yield "", f"{first}: {words}" if first == last else f"{first} to {last}: {words}"
        first = last + 1


def _place(geo: dict[str, Any]) -> Iterator[tuple[str, str]]:
    yield "crs", geo["crs"] or "not stated"
    if geo["transform"]:
        remark = " (pixels are points)" if geo["pixel_is_point"] else ""
        yield "transform", _numbers(geo["transform"]) + remark
    if geo["control_points"]:
        yield "tied by", f"{geo['control_points']} control points"
    if geo["rpc"]:
        yield "tied by", "rational polynomial coefficients"


def _colour_space(space: dict[str, Any]) -> str:
    if space["srgb"]:
        return "sRGB"
    stated = {
        "cICP": space["cicp"],
        "gamma": space["gamma"] and [space["gamma"]],
        "chromaticities": space["chromaticities"],
    }
    words = [f"{name} {_numbers(values)}" for name, values in stated.items() if values]
    if space["hdr_levels"]:
        words.append("HDR levels")
    return "; ".join(words)


def _numbers(values: Iterable[float]) -> str:
    return ", ".join(f"{value + 0:.12g}" for value in values)


# The label of each key, and the words for its value.
_OPTIONAL: dict[str, tuple[str, Callable[[Any], str]]] = {
    "grain": ("grain", lambda _: "made-up fine texture, which --no-grain leaves out"),
    "preview": ("preview", lambda it: "{width} x {height}, {bytes:,} bytes".format(**it)),
    "nodata": ("no-data", str),
    "nodata_index": ("no-data", "index {}".format),
    "mask": ("mask", lambda _: "says which pixels are valid"),
    "palette": ("palette", "{} entries".format),
    "icc_profile_bytes": ("ICC", "{:,} bytes".format),
    "exif_bytes": ("EXIF", "{:,} bytes".format),
    "xmp_bytes": ("XMP", "{:,} bytes".format),
    "iptc_bytes": ("IPTC", "{:,} bytes".format),
    "dpi": ("dpi", "{0[0]:g} x {0[1]:g}".format),
    "pixel_size": ("pixel", lambda size: "{width:g} x {height:g} {unit}".format(**size).rstrip()),
    "maxval": ("maxval", str),
    "significant_bits": ("bits", _numbers),
    "colour_space": ("colour", _colour_space),
    "background": ("backdrop", _numbers),
    "modified": ("modified", str),
}
