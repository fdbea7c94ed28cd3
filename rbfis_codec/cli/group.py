"""The list of commands, and how a failure of any of them reaches the user."""

import importlib
import os

import click

from rbfis_codec import __version__
from rbfis_codec.cli import patterns, terminal
from rbfis_codec.constants import VERSION
from rbfis_codec.notices import FAILURES

COMMANDS = ("encode", "decode", "zarr", "info", "compare", "explain", "view", "surface", "dimension", "fit")


class _Commands(click.Group):
    """Finds each command in the module of its name, and imports only the one that is run."""

    def list_commands(self, ctx: click.Context) -> list[str]:
        return list(COMMANDS)

    def get_command(self, ctx: click.Context, cmd_name: str) -> click.Command | None:
        if cmd_name not in COMMANDS:
            return None
        return importlib.import_module(f"rbfis_codec.cli.{cmd_name}").command

    def resolve_command(
        self, ctx: click.Context, args: list[str]
    ) -> tuple[str | None, click.Command | None, list[str]]:
        name, command, arguments = super().resolve_command(ctx, args)
        if command and os.name == "nt":
            arguments = list(patterns.expanded(command, arguments))
        return name, command, arguments


def _show_version(context: click.Context, option: click.Parameter, is_asked: bool) -> None:
    if not is_asked or context.resilient_parsing:
        return
    from rbfis_codec.kernels import loading

    earlier = ", ".join(str(version) for version in range(1, VERSION))
    click.echo(f"{context.info_name} {__version__}")
    click.echo(f"format: reads versions {earlier} and {VERSION}, writes version {VERSION}")
    click.echo(f"kernels: {loading.description()}")
    context.exit()


@click.group(
    cls=_Commands, context_settings={"help_option_names": ["-h", "--help"], "max_content_width": 100}
)
@click.option(
    "--version",
    is_flag=True,
    is_eager=True,
    expose_value=False,
    callback=_show_version,
    help="Show the version, the format versions that it reads, and the build of the kernels.",
)
def rbfis() -> None:
    """A fractal image codec, and the fractal interpolation surfaces behind it."""


def run(command: click.Command = rbfis, name: str = "rbfis") -> int:
    """Run `command` on the process's arguments and give its exit status."""
    terminal.take_over_messages()
    os.environ.pop("MPLBACKEND", None)  # figures only go to files, and a notebook's may not be installed here
    try:
        return command.main(prog_name=name, standalone_mode=False, windows_expand_args=False) or 0
    except click.exceptions.NoArgsIsHelpError as error:
        error.show()
        return error.exit_code
    except click.ClickException as error:
        terminal.say(error.format_message())
        return error.exit_code
    except click.Abort:
        raise KeyboardInterrupt from None
    except FAILURES as error:
        terminal.say(terminal.cause(error))
        return 1
