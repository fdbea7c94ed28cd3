"""From the pages of a picture file to an `.rfi` file."""

import contextlib
import dataclasses
import functools
import math
import os
from collections.abc import Callable, Iterator

from rbfis_codec import container
from rbfis_codec.api.encoding import convert_and_encode, encode_with
from rbfis_codec.api.fitting import fitted_size
from rbfis_codec.api.pages.output import Output
from rbfis_codec.api.pages.runner import PageRunner
from rbfis_codec.encoder.rate_control.budget import Budget
from rbfis_codec.encoder.reasons import log_reason, tell_nobody
from rbfis_codec.encoder.tiles import Encoded
from rbfis_codec.encoder.trials import TooLarge
from rbfis_codec.notices import dropped_notices, gathered_notices
from rbfis_codec.options.encoding import LOWEST_EFFORT, EncodeOptions, Target
from rbfis_codec.picture import Picture
from rbfis_codec.pictures.pages import Pages
from rbfis_codec.pictures.read_pages import open_pages
from rbfis_codec.workers import Progress

OnPage = Callable[[Picture, Encoded], None]

_MEASURING_SHARE = 0.12  # of the progress that is left, for each pass that only measures sizes


def encode_source(
    source: str | os.PathLike[str] | bytes,
    options: EncodeOptions,
    page: int | None = None,
    on_page: OnPage | None = None,
) -> Output:
    """Encode all the pages of a picture file, or the one `page`."""
    with contextlib.ExitStack() as stack:
        stack.enter_context(gathered_notices())
        with gathered_notices(options.strict):
            opened = open_pages(
                source, page=page, max_pixels=options.max_pixels, nodata=options.nodata, alpha=options.alpha
            )
            pages = stack.enter_context(opened)
        return encode_pages(pages, options, on_page)


def encode_pages(pages: Pages, options: EncodeOptions, on_page: OnPage | None = None) -> Output:
    """`on_page` is shown each page and its own file, in the calling thread."""

    def files() -> Iterator[bytes]:
        for picture, encoded in _PageEncoder(pages, options).run():
            if on_page:
                on_page(picture, encoded)
            yield encoded.data

    if len(pages.layouts) == 1:
        return Output.of(b"".join(files()))
    return Output.written_by(functools.partial(container.write_pages, files()))


class _PageEncoder:
    def __init__(self, pages: Pages, options: EncodeOptions) -> None:
        self._pages = pages
        self._options = options
        self._runner = PageRunner(pages.layouts, options.threads, options.progress)

    def run(self) -> Iterator[tuple[Picture, Encoded]]:
        target = self._options.target
        sizes = (fitted_size(layout.width, layout.height, self._options) for layout in self._pages.layouts)
        limit = target.size_limit(sum(map(math.prod, sizes)))
        if limit is None or len(self._pages.layouts) == 1:
            yield from self._runner.run(self._read, functools.partial(self._encode, target))
        else:
            budget = Budget(limit, self._measure)
            yield from self._runner.run(self._read, functools.partial(self._spend, budget), in_order=True)
        self._runner.finish()

    def _read(self, number: int) -> Picture:
        with gathered_notices(self._options.strict):
            return self._pages.read(number)

    def _encode(
        self, target: Target, number: int, picture: Picture, threads: int, progress: Progress
    ) -> tuple[Picture, Encoded]:
        def tell(reason: str) -> None:
            log_reason(f"page {number}: {reason}" if len(self._pages.layouts) > 1 else reason)

        return convert_and_encode(picture, self._options_of(target, threads, progress), tell)

    def _options_of(self, target: Target, threads: int, progress: Progress) -> EncodeOptions:
        options = dataclasses.replace(self._options, threads=threads, progress=progress).with_target(target)
        if target.is_a_quality and target != self._options.target:  # a budget only needs a rough size
            return dataclasses.replace(options, effort=LOWEST_EFFORT, preview=options.preview or False)
        return options

    def _measure(self, target: Target) -> list[int]:
        def size(number: int, picture: Picture, threads: int, progress: Progress) -> int:
            options = dataclasses.replace(self._options_of(target, threads, progress), strict=False)
            try:
                with dropped_notices():
                    return len(encode_with(picture, options, tell=tell_nobody).data)
            except TooLarge as refusal:
                return refusal.smallest

        return list(self._runner.run(self._read, size, share=_MEASURING_SHARE))

    def _spend(
        self, budget: Budget, number: int, picture: Picture, threads: int, progress: Progress
    ) -> tuple[Picture, Encoded]:
        try:
            converted, encoded = self._encode(budget.target(number), number, picture, threads, progress)
        except TooLarge:
            converted, encoded = self._encode(budget.safe_target(number), number, picture, threads, progress)
        budget.spend(number, len(encoded.data))
        return converted, encoded
