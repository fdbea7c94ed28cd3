"""`compare`, and what it returns."""

import abc
from collections.abc import Iterator, Sequence
from typing import TYPE_CHECKING, Any

from rbfis_codec.analysis import records, reports, tables
from rbfis_codec.analysis.choices import Choices, methods_of, peers_of, rates_of
from rbfis_codec.analysis.function_peer import BrokenCodec
from rbfis_codec.analysis.inputs import Input, gather, is_several
from rbfis_codec.analysis.matching import match_sizes
from rbfis_codec.analysis.measures import check_ssimulacra2
from rbfis_codec.analysis.results import Result
from rbfis_codec.errors import RbfisError
from rbfis_codec.metadata import MAX_PIXELS
from rbfis_codec.notices import FAILURES, cause_of, notice
from rbfis_codec.options.checks import naming_the_nearest
from rbfis_codec.options.encoding import EncodeOptions
from rbfis_codec.workers import Progress, Workers

if TYPE_CHECKING:
    from matplotlib.figure import Figure


class Comparison(abc.ABC):
    """What `compare` found. It prints as a table, and a notebook shows it as one.

    `failed` has the reason for each of several pictures that could not be compared, by its name.
    """

    def __init__(self, results: Sequence[Result], failed: dict[str, str]) -> None:
        self.results, self.failed = results, failed

    @abc.abstractmethod
    def to_dict(self) -> dict[str, Any]:
        """What `rbfis compare --json` prints."""

    def to_csv(self) -> str:
        """What `rbfis compare --csv` writes: a row for each picture, rate and codec."""
        return records.csv_of(self.results)

    @abc.abstractmethod
    def plot(self) -> "Figure":
        """The curves and crops of one picture, or the mean curves of several."""

    @abc.abstractmethod
    def _report(self) -> Iterator[tables.Block]: ...

    def __repr__(self) -> str:
        return tables.as_text(self._report())

    def _repr_html_(self) -> str:
        return tables.as_html(self._report())


class _OfPicture(Comparison):
    def to_dict(self) -> dict[str, Any]:
        return records.of_picture(self.results[0])

    def plot(self) -> "Figure":
        from rbfis_codec.analysis import comparison_plot

        return comparison_plot.of_picture(self.results[0])

    def _report(self) -> Iterator[tables.Block]:
        return reports.of_picture(self.results[0])


class _OfSet(Comparison):
    def to_dict(self) -> dict[str, Any]:
        return records.of_set(self.results, self.failed)

    def plot(self) -> "Figure":
        from rbfis_codec.analysis import comparison_plot

        return comparison_plot.of_set(self.results)

    def _report(self) -> Iterator[tables.Block]:
        return reports.of_set(self.results, len(self.failed))


@naming_the_nearest
def compare(
    pictures: Any,
    *,
    bpp: float | Sequence[float] | None = None,
    peers: Any = None,
    method: str | Sequence[str] = "fractal",
    effort: int | None = None,
    tune: str = "psnr",
    span: Sequence[float] | None = None,
    grey: bool = False,
    nodata: float | None = None,
    ssimulacra2: bool | None = None,
    recursive: bool = False,
    threads: int | None = None,
    max_pixels: int = MAX_PIXELS,
    progress: Progress | None = None,
) -> Comparison:
    """Encode and decode pictures with rbfis and other codecs, at the same file sizes.

    Parameters
    ----------
    pictures
        An array, a PIL image, or the path or the bytes of a file. Or several: a folder, a list of any of
        these, or a dict of them by name. One of several that cannot be compared gets a notice.
    bpp
        The rates to compare at, in bits a pixel. The default suits each picture.
    peers
        A list of names and functions. The names are "jpeg", "jpeg2000", "webp", "avif" and "jpegxl", which
        are the default, and "no-domains" for rbfis with `maps=False`. A function is a codec of your own:
        `codec(samples, quality)` returns `(data, decoded)`, the bytes of a file and the picture that they
        decode to. Its files must grow with `quality`, a whole number from 1 to 100. In the place of a
        function, `{"name": codec}` gives it another name.
    method
        One of `encode`'s, or a list of them.
    span
        Two rates. BD-rates then cover only the PSNRs and SSIMs that JPEG 2000 has between them.
    ssimulacra2
        Whether to add this slow perceptual measure. By default it is added for a single picture of up to a
        megapixel, if it is installed.
    recursive
        Also take the subfolders of a folder.
    effort, tune, grey, nodata, threads, max_pixels, progress
        As in `encode`.

    Returns
    -------
    Comparison
        It prints as a table, and has `to_dict()`, `to_csv()` and `plot()`.

    Raises
    ------
    RbfisError
        If an option is refused, a codec of your own misbehaves, or no picture can be compared.

    Examples
    --------
    >>> import rbfis_codec as rc
    >>> from skimage.data import camera
    >>> result = rc.compare(camera()[64:192, 160:288], bpp=[0.5, 1], peers=["jpeg"], ssimulacra2=False)
    >>> result.to_dict()["bd_rate"]["jpeg"]["psnr"] < 0  # fewer bytes than JPEG
    True
    """
    shared = {"effort": effort, "tune": tune or "psnr", "grey": grey, "nodata": nodata}
    options = EncodeOptions.checked(
        shared | {"threads": threads, "max_pixels": max_pixels, "progress": progress}
    )
    if ssimulacra2:
        check_ssimulacra2()
    several = is_several(pictures)
    choices = Choices(
        rates=rates_of(bpp, "bpp"),
        span=rates_of(span, "span"),
        methods=methods_of(method),
        peers=peers_of(peers),
        ssimulacra2=bool(ssimulacra2) if several else ssimulacra2,
        options=options,
    )
    if several:
        return _compare_several(gather(pictures, recursive), choices)
    workers = Workers(options.threads, progress)
    result = match_sizes(Input.of(pictures), choices, workers, with_crops=True)
    workers.finish()
    return _OfPicture([result], {})


def _compare_several(inputs: list[Input], choices: Choices) -> Comparison:
    """Pictures run side by side. One that fails gets a notice, and the others go on."""
    if not inputs:
        raise RbfisError("there are no pictures to compare")
    workers = Workers(choices.options.threads, choices.options.progress)
    workers.expect(len(inputs))
    threads_each = max(1, workers.threads // len(inputs))

    def attempt(given: Input) -> Result | str:
        progress = workers.progress_of_part(1)
        outcome = _result_or_refusal(given, choices, Workers(threads_each, progress))
        progress(1.0)
        return outcome

    outcomes = workers.map(attempt, inputs)
    workers.finish()
    results = [outcome for outcome in outcomes if isinstance(outcome, Result)]
    if not results:
        raise RbfisError("no picture could be compared")
    failed = {str(given.file): it for given, it in zip(inputs, outcomes, strict=True) if isinstance(it, str)}
    return _OfSet(results, failed)


def _result_or_refusal(given: Input, choices: Choices, workers: Workers) -> Result | str:
    try:
        return match_sizes(given, choices, workers, with_crops=False)
    except BrokenCodec:
        raise
    except FAILURES as error:
        refusal = given.named(cause_of(error))
        notice(refusal)
        return refusal.removeprefix(given.named(""))
