"""`rbfis compare`."""

import dataclasses
import math
import warnings
from collections.abc import Iterable, Iterator
from pathlib import Path
from typing import TYPE_CHECKING, Any

import click

from rbfis_codec.cli import background, options, terminal
from rbfis_codec.cli.files import PIPE, InputFile, OutputFile, Writer
from rbfis_codec.errors import RbfisError, RbfisWarning
from rbfis_codec.workers import Progress

if TYPE_CHECKING:
    import numpy as np

    from rbfis_codec.analysis.comparison import Comparison, Match
    from rbfis_codec.analysis.measures import Valid
    from rbfis_codec.pictures import Picture

_ONE_PICTURE_ONLY = ("rates", "plot", "method", "effort", "tune")
_JUDGED_PIXELS = 2**20  # SSIMULACRA2 takes 3 s and 500 MB for each file of this many
_MOST_BPP = 128  # four float32 samples


def _rates(context: click.Context, parameter: click.Parameter, text: str | None) -> list[float] | None:
    try:
        rates = None if text is None else sorted({float(word) for word in text.split(",")})
        if all(0 < rate <= _MOST_BPP for rate in rates or ()):
            return rates
    except ValueError:
        pass
    raise click.BadParameter(f"{text!r} is not a list such as 0.25,0.5,1 of rates up to {_MOST_BPP}.")


@click.command("compare", short_help="Set rbfis beside other codecs, or measure two pictures.")
@click.argument("image", type=options.PATH)
@click.argument("other", type=options.PATH, required=False)
@click.option("--bpp", "rates", callback=_rates, metavar="X,Y,...", help="The rates to compare at.")
@options.as_json
@click.option(
    "--ssimulacra2/--no-ssimulacra2",
    "by_eye",
    default=None,
    help="Add this slow perceptual measure.  [default: if it is installed, up to a megapixel]",
)
@click.option("--plot", type=options.PATH, metavar="FILE", help="Draw the curves and side-by-side crops.")
@options.together(
    options.method,
    options.effort,
    options.tune("psnr", "psnr"),
    options.grey,
    options.nodata,
    options.jobs,
    options.force,
    options.max_pixels,
)
@click.pass_context
def command(context: click.Context, image: str, other: str | None, **given: Any) -> None:
    """Set rbfis beside JPEG, JPEG 2000, WebP, AVIF and JPEG XL on IMAGE, at matched file sizes.

    With two pictures, measure how far OTHER is from IMAGE. Either may be an .rfi file.
    """
    if other is None:
        return _against_peers(InputFile(image), **given)
    for option in context.command.params:
        name = str(option.name)
        if (
            name in _ONE_PICTURE_ONLY
            and context.get_parameter_source(name) != click.core.ParameterSource.DEFAULT
        ):
            raise click.UsageError(f"{option.opts[-1]} is for one picture, not for two")
    if image == other == PIPE:
        raise click.UsageError("only one of the two pictures can come from standard input")
    _two_pictures([InputFile(image), InputFile(other)], **given)


def _picture(source: InputFile, grey: bool, nodata: float | None, max_pixels: int) -> "Picture":
    from rbfis_codec import api, container, pictures

    with terminal.concerning(source.name):
        if source.starts_with(container.SIGNATURE):
            picture = api.decode_picture(source.read_first_page(), max_pixels=max_pixels)
            picture = pictures.declare(picture, nodata=nodata)
        else:
            picture = source.read_picture(max_pixels, nodata=nodata)
        picture = pictures.to_grey(picture) if grey else picture
    samples = picture.samples
    return dataclasses.replace(picture, samples=samples[..., 0]) if samples.shape[2:] == (1,) else picture


def _is_judged(wanted: bool | None, samples: "np.ndarray", valid: "Valid") -> bool:
    """Whether to measure SSIMULACRA2."""
    from rbfis_codec.analysis.measures import has_ssimulacra2

    fits = samples.dtype.name == "uint8" and samples.shape[2:] in ((), (3,)) and valid is None
    if wanted is None:
        return fits and samples.shape[0] * samples.shape[1] <= _JUDGED_PIXELS and has_ssimulacra2()
    if wanted and not has_ssimulacra2():
        raise RbfisError('SSIMULACRA2 needs an extra: pip install "rbfis-codec[perceptual]"')
    if wanted and not fits:
        raise RbfisError("SSIMULACRA2 is for 8-bit grey or RGB pictures without holes")
    return wanted


def _two_pictures(
    sources: list[InputFile],
    as_json: bool,
    by_eye: bool | None,
    grey: bool,
    nodata: float | None,
    max_pixels: int,
    **unused: Any,
) -> None:
    import numpy as np

    from rbfis_codec.analysis import holes, measures

    def measure(progress: Progress) -> dict[str, Any]:
        first, second = (_picture(source, grey, nodata, max_pixels) for source in sources)
        a, b = first.samples, second.samples
        if a.shape != b.shape or a.dtype != b.dtype:
            hint = "; --grey compares their luma" * (
                a.shape[:2] == b.shape[:2] and {a.ndim, b.ndim} == {2, 3}
            )
            raise RbfisError(
                f"{sources[0].name} is {_kind(first)}, but {sources[1].name} is {_kind(second)}{hint}"
            )
        first, second = holes.in_terms_of(first, second), holes.in_terms_of(second, first)
        a, b, (valid, unshared) = first.samples, second.samples, holes.valid_in_both(first, second)
        return {
            "psnr": measures.psnr(a, b, valid),
            "ssim": measures.ssim(a, b, valid),
            "max_error": measures.largest_error(a, b, valid),
            "peak": measures.peak(a, valid),
            "identical": not unshared and np.array_equal(a, b, equal_nan=True),
            **({} if valid is None else {"valid_samples": int(valid.sum()), "unshared_holes": unshared}),
            **({"ssimulacra2": measures.ssimulacra2(a, b)} if _is_judged(by_eye, a, valid) else {}),
        }

    found = background.run_one(terminal.Bar("measuring", hidden=True), measure)
    if as_json:
        return terminal.show_json(found)
    closeness = "identical" if found["identical"] else f"PSNR {found['psnr']:.2f} dB"
    judged = f", SSIMULACRA2 {_score(found['ssimulacra2'])}" if "ssimulacra2" in found else ""
    counted = f", over {found['valid_samples']:,} valid samples" if "valid_samples" in found else ""
    if found.get("unshared_holes"):
        counted += f"; {found['unshared_holes']:,} are holes in only one"
    terminal.show(
        f"{closeness}, SSIM {_ssim(found['ssim'])}, largest error {found['max_error']:g}{counted}{judged}"
    )


def _against_peers(
    source: InputFile,
    rates: list[float] | None,
    as_json: bool,
    by_eye: bool | None,
    plot: str | None,
    grey: bool,
    nodata: float | None,
    jobs: int | None,
    force: bool,
    **settings: Any,
) -> None:
    from rbfis_codec.analysis import comparison
    from rbfis_codec.pictures import Picture

    writer, target = Writer([source], force), None if plot is None else OutputFile(plot)
    if target:
        from rbfis_codec.analysis import comparison_plot, drawing

        writer.check(target)
        with terminal.concerning(target.path):
            drawing.check_suffix(Path(target.path).suffix)

    def work(progress: Progress) -> "Comparison":
        picture = _picture(source, grey, nodata, settings["max_pixels"])
        with terminal.concerning(source.name):
            samples, valid = _for_every_codec(picture)
            chosen = rates or comparison.usual_rates(samples)
            return comparison.compare(
                samples,
                chosen,
                valid=valid,
                by_eye=_is_judged(by_eye, samples, valid),
                threads=jobs,
                progress=progress,
                **settings,
            )

    result = background.run_one(terminal.Bar(f"comparing {source.name}"), work)
    if target:  # first, because the reader of the table may leave early
        figure = comparison_plot.plot(result, Path(source.name).name)
        writer.write(target, drawing.figure_bytes(figure, Path(target.path).suffix))
    if as_json:
        terminal.show_json({"file": source.path, "method": settings["method"], **_facts(result)})
    else:
        terminal.show(f"{source.name}: {_kind(Picture(result.original))}, method {settings['method']}")
        for line in (*_table(result), *_verdict(result, settings["tune"])):
            terminal.show(line.rstrip())


def _for_every_codec(picture: "Picture") -> tuple["np.ndarray", "Valid"]:
    """The grey or colour samples with their holes filled, and which of them count."""
    from rbfis_codec.analysis import holes

    colours = picture.channels.total - picture.channels.alpha
    if colours not in (1, 3):
        raise RbfisError(f"the other codecs take grey or colour, not {picture.channels.name}")
    if picture.channels.alpha:
        warnings.warn("alpha is left out of the comparison", RbfisWarning, stacklevel=1)
        picture = dataclasses.replace(picture, samples=picture.samples[..., slice(3) if colours == 3 else 0])
    if (valid := holes.valid_samples(picture)) is None:
        return picture.samples, None
    warnings.warn(
        "holes are filled for every codec, and only valid samples count", RbfisWarning, stacklevel=1
    )
    return holes.filled(picture.samples, valid), valid


def _facts(result: "Comparison") -> dict[str, Any]:
    from rbfis_codec.analysis.measures import peak

    def described(match: "Match") -> dict[str, Any]:
        empty = dict.fromkeys(("bytes", "bpp", "psnr", "ssim", "ssimulacra2"))
        return {"reached": match.reached, **(dataclasses.asdict(match.nearest) if match.nearest else empty)}

    samples = result.original
    present = {codec: entry for codec, entry in result.entries.items() if not entry.absent}
    return {
        "width": samples.shape[1],
        "height": samples.shape[0],
        "channels": samples[0, 0].size,
        "dtype": samples.dtype.name,
        "peak": peak(samples),
        "rates": [
            {
                "bpp": rate,
                "bytes": size,
                "codecs": {codec: described(entry.matches[number]) for codec, entry in present.items()},
            }
            for number, (rate, size) in enumerate(zip(result.rates, result.sizes, strict=True))
        ],
        "bd_rate": {
            peer: {measure: result.bd_rate(peer, measure) for measure in result.measures}
            for peer in list(present)[1:]
        },
        "absent": {codec: entry.absent for codec, entry in result.entries.items() if entry.absent},
    }


def _table(result: "Comparison") -> Iterator[str]:
    yield ""
    yield f"{'bpp':<7}{'codec':<10}{'bytes':>11}{'PSNR':>8}{'SSIM':>8}" + f"{'SSIMULACRA2':>13}" * (
        "ssimulacra2" in result.measures
    )
    for number, rate in enumerate(result.rates):
        label = f"{rate:g}"
        for entry in result.entries.values():
            if not entry.absent:
                yield f"{label:<6} {entry.title:<10}{_cells(entry.matches[number], result.sizes[number])}"
                label = ""
        yield ""


def _cells(match: "Match", size: int) -> str:
    point = match.nearest
    if point is None:
        return f"  cannot reach {size:,} bytes"
    psnr = f"{point.psnr:.2f}" if math.isfinite(point.psnr) else "exact"
    if not match.reached and psnr == "exact" and point.bytes < size:
        return f"  exact already in {point.bytes:,} bytes"
    if not match.reached:
        return f"  cannot reach {size:,} bytes (nearest: {point.bytes:,}, PSNR {psnr})"
    judged = "" if point.ssimulacra2 is None else _score(point.ssimulacra2)
    return f"{point.bytes:>11,}{psnr:>8}{_ssim(point.ssim):>8}{judged:>13}"


def _verdict(result: "Comparison", tune: str) -> Iterator[str]:
    from rbfis_codec.analysis.curves import TITLES

    def row(label: str, cells: Iterable[str]) -> str:
        return f"{label:<17}" + "".join(map(str.rjust, cells, (11, 11, 16)))

    yield "BD-rate: bytes of rbfis at equal quality, where negative means fewer"
    yield row("against", (f"by {TITLES[measure]}" for measure in result.measures))
    for peer, entry in list(result.entries.items())[1:]:
        if entry.absent:
            yield row(entry.title, ()) + f"left out: {entry.absent}"
        else:
            rates = (result.bd_rate(peer, measure) for measure in result.measures)
            yield row(entry.title, ("n/a" if rate is None else f"{rate:+.1f} %" for rate in rates))
    if tune == "visual":
        yield "rbfis, AVIF and JPEG XL are tuned for the eye, which PSNR does not reward"
    elif not result.entries["jpegxl"].absent:
        yield "JPEG XL is tuned for the eye, which PSNR does not reward; AVIF is tuned for PSNR"


def _score(value: float | None) -> str:
    return "n/a" if value is None else f"{value:.1f}"


def _ssim(value: float | None) -> str:
    return "n/a" if value is None else f"{value:.4f}"


def _kind(picture: "Picture") -> str:
    height, width = picture.samples.shape[:2]
    return f"{width} x {height} {picture.samples.dtype} {picture.channels.name}"
