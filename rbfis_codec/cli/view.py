"""`rbfis view`."""

from pathlib import Path

import click

from rbfis_codec.cli import options, terminal
from rbfis_codec.cli.files import PIPE, InputFile, OutputFile, Writer
from rbfis_codec.errors import RbfisError

_PAGES, _MODULES = (".html", ".htm", ""), (".js", ".mjs")


@click.command("view", short_help="Write a page that shows an .rfi file in any browser.")
@click.argument("file", type=options.PATH, required=False)
@click.option("-o", "--output", type=options.PATH, metavar="PAGE", help="An .html page, or a .js module.")
@options.together(options.force, options.quiet)
def command(file: str | None, output: str | None, force: bool, quiet: bool) -> None:
    """Write one page that holds FILE and a viewer, and needs no network: photo.rfi gives photo.html.

    Without FILE it is an empty viewer, viewer.html. -o rbfis.js gives the decoder as an ES module.
    """
    from rbfis_codec import browser

    sources = [] if file is None else [InputFile(file)]
    if output is not None or file == PIPE:
        target = OutputFile(PIPE if output is None else output)
    else:
        target = OutputFile(
            str(Path(file or ".").parent / f"{Path(file or 'viewer').stem}.html"), chosen=False
        )
    writer, suffix = Writer(sources, force), Path(target.path).suffix.lower()
    writer.check(target)
    if suffix not in _PAGES + _MODULES:
        raise RbfisError(f"{target.name}: a page is an .html file, and the decoder alone a .js file")
    if suffix in _MODULES and sources:
        raise RbfisError(f"{target.name}: the module holds no picture, so leave out {sources[0].name}")

    if sources:
        with terminal.concerning(sources[0].name):
            text = browser.page_text(sources[0].read_bytes(), Path(sources[0].name).name)
    else:
        text = browser.module_text() if suffix in _MODULES else browser.page_text()
    data, to_stdout = text.encode(), target.is_stdout
    writer.write(target, data)
    if not quiet:
        terminal.show(f"{target.name}: {len(data):,} bytes", err=to_stdout)
