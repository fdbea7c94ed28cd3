"""What a Unix shell does to a command line before we see it, and no shell of Windows does.

click's own expansion is not used, since it takes every argument for a pattern: `scan[1].png` would stand for
`scan1.png`, even as the name of an output.
"""

import glob
import os
from collections.abc import Iterator, Sequence
from pathlib import Path

import click

_END_OF_OPTIONS = "--"


def expanded(command: click.Command, arguments: Sequence[str]) -> Iterator[str]:
    """The arguments of `command`, with each pattern among its inputs replaced by the files that match."""
    flags_with_a_value = _flags_with_a_value(command)
    has_options = True
    is_value = False
    for argument in map(_from_home, arguments):
        if is_value:
            is_value = False
            yield argument
        elif has_options and argument.startswith("-"):
            has_options = argument != _END_OF_OPTIONS
            is_value = _awaits_a_value(argument, flags_with_a_value)
            yield argument
        else:
            yield from _matches(argument) or [argument]


def _flags_with_a_value(command: click.Command) -> set[str]:
    options = [param for param in command.params if isinstance(param, click.Option)]
    return {flag for option in options if not option.is_flag and not option.count for flag in option.opts}


def _awaits_a_value(option: str, flags_with_a_value: set[str]) -> bool:
    """As `--output`, `-o` and `-fo` do, but not `--output=a` or `-oa`."""
    if option.startswith("--"):
        return option in flags_with_a_value
    for length, letter in enumerate(option[1:], start=2):
        if f"-{letter}" in flags_with_a_value:
            return length == len(option)
    return False


def _matches(name: str) -> list[str]:
    """Only * and ? make a pattern, as no file on Windows has them in its name. Brackets are ordinary."""
    if not ("*" in name or "?" in name) or os.path.lexists(name):
        return []
    found = sorted(glob.glob(name.replace("[", "[[]"), recursive=True))  # noqa: PTH207  (it may be absolute)
    return [f"{os.curdir}{os.sep}{path}" if path.startswith("-") else path for path in found]


def _from_home(argument: str) -> str:
    """A name such as `~scan.png` is a file's, and no other user's folder."""
    if Path(argument).parts[:1] == ("~",) and not os.path.lexists("~"):
        return os.path.expanduser(argument)  # noqa: PTH111  (a Path would lose a closing slash)
    return argument
