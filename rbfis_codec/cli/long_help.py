"""The help of a command that has too many options for one list."""

from typing import Any

import click


class HeadedCommand(click.Command):
    """Lists its options under `headings`, and ends with `examples`.

    A heading has its long flags, separated by spaces. An example is a command line and what it does.
    """

    def __init__(
        self, *arguments: Any, headings: dict[str, str], examples: dict[str, str], **settings: Any
    ) -> None:
        super().__init__(*arguments, **settings)
        self._headings = headings
        self._examples = examples

    def format_options(self, ctx: click.Context, formatter: click.HelpFormatter) -> None:
        by_flag = {flag: option for option in self.get_params(ctx) for flag in option.opts}
        for heading, flags in self._headings.items():
            rows = [by_flag[flag].get_help_record(ctx) for flag in flags.split()]
            with formatter.section(heading):
                formatter.write_dl([row for row in rows if row])

    def format_epilog(self, ctx: click.Context, formatter: click.HelpFormatter) -> None:
        with formatter.section("Examples"):
            for line, meaning in self._examples.items():
                formatter.write_text(line)
                with formatter.indentation(), formatter.indentation():
                    formatter.write_text(meaning)
