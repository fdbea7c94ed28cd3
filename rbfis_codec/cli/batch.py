"""What `encode` and `decode` share: many inputs at once, where one failure does not stop the rest.

Under --strict, status 0 means that every input is whole in an output, so that a script may remove it.
Whatever else would be passed over is therefore a failure.
"""

import contextlib
import functools
import time
from collections.abc import Callable, Iterable, Iterator, Sequence
from concurrent.futures import Future
from dataclasses import MISSING, dataclass, field, fields
from pathlib import Path
from typing import Any, NamedTuple

import click

from rbfis_codec import folders
from rbfis_codec.cli import background, naming, terminal
from rbfis_codec.cli.files import PIPE, InputFile, OutputFile, Writer
from rbfis_codec.cli.tally import Tally
from rbfis_codec.errors import RbfisError
from rbfis_codec.workers import Progress, Workers


class Made(NamedTuple):
    """An output, and the words that sum it up."""

    blocks: Iterable[bytes]
    size: int
    summary: str


@dataclass(frozen=True)
class Conversion:
    """What tells one of the two commands from the other."""

    title: str  # of the progress bar
    takes: str  # what its inputs are called
    is_input: Callable[[str], bool]  # given a suffix in lower case, like the next two
    is_output: Callable[[str], bool]
    is_other_format: Callable[[str], bool]  # so that it would mislead as an output's suffix
    suffix: Callable[[InputFile], str]  # of the default output name
    make: Callable[[InputFile, OutputFile, int, Progress], Made]  # on that many threads


class _Job(NamedTuple):
    source: InputFile
    target: OutputFile
    earlier: OutputFile | None = None  # a file that may be this very output, from an earlier run


@dataclass
class Batch:
    """One run of a command. The fields without a default are the arguments that both commands have."""

    inputs: Sequence[str]
    output: str | None
    force: bool
    skip_existing: bool
    recursive: bool
    jobs: int | None
    quiet: bool
    keep_times: bool
    strict: bool = False
    skip_larger: bool = False
    _tally: Tally = field(init=False, default_factory=Tally)

    @classmethod
    def out_of(cls, arguments: dict[str, Any]) -> "Batch":
        """Take this class's fields out of a command's arguments. `strict` stays for the library."""
        names = [it.name for it in fields(cls) if it.init and it.default is MISSING]
        shared = {name: arguments.pop(name) for name in names}
        return cls(**shared, strict=arguments["strict"], skip_larger=arguments.pop("skip_larger", False))

    def run(self, conversion: Conversion, also_read: Sequence[InputFile] = ()) -> None:
        """Convert every input, and end with status 1 if any failed."""
        if self.force and self.skip_existing:
            raise click.UsageError("give either --force or --skip-existing, not both")
        namer = naming.Namer(self.inputs, self.output, conversion.is_output)
        sources = self._gather(conversion, namer)
        writer = Writer([*sources, *also_read], self.force)
        if plan := self._plan(sources, conversion, namer, writer):
            self._convert(plan, conversion, writer)
        if len(sources) > 1 and self._tally.failed:
            terminal.say(self._tally.line())
        elif len(sources) > 1 and not self.quiet:
            terminal.show(self._tally.line())
        if self._tally.failed:
            raise SystemExit(1)

    @contextlib.contextmanager
    def _attempt(self, name: str) -> Iterator[None]:
        """Report a failure and go on."""
        try:
            with terminal.concerning(name):
                yield
        except RbfisError as error:
            terminal.say(str(error))
            self._tally.failed += 1

    def _gather(self, conversion: Conversion, namer: naming.Namer) -> list[InputFile]:
        sources = []
        for name in self.inputs:
            with self._attempt(name):
                if name != PIPE and Path(name).is_dir():
                    sources += self._in_folder(name, conversion, namer)
                elif name == PIPE or Path(name).exists():
                    sources.append(InputFile(name))
                elif name == self.inputs[-1] and len(self.inputs) == 2 and not self.output:
                    raise RbfisError("no such file; an output is named with -o")
                else:
                    raise RbfisError("no such file")
        return naming.distinct(sources)

    def _in_folder(self, folder: str, conversion: Conversion, namer: naming.Namer) -> list[InputFile]:
        taken, passed_over, hidden = folders.contents(folder, conversion.is_input, self.recursive)
        has_subfolders = any(Path(folder, entry).is_dir() for entry in passed_over)
        hint = "; -r looks into subfolders" if has_subfolders and not self.recursive else ""
        if not taken:
            raise RbfisError(f"no {conversion.takes} in this folder{hint}")
        if self.strict:
            left = [entry for entry in passed_over + hidden if not namer.is_among_outputs(folder, entry)]
            if left:
                terminal.say(f"{folder}: passing over {folders.listed(left)}{hint} (a failure, as strict)")
                self._tally.failed += len(left)
        elif passed_over and not self.quiet:
            share = f"taking the {conversion.takes}, {len(taken)} of {len(taken) + len(passed_over)}"
            terminal.say(f"{folder}: {share}; passing over {folders.listed(passed_over)}{hint}")
        return [InputFile(str(Path(folder, entry)), entry.parent) for entry in taken]

    def _plan(
        self, sources: list[InputFile], conversion: Conversion, namer: naming.Namer, writer: Writer
    ) -> list[_Job]:
        suffixes = {}
        for source in sources:
            with self._attempt(source.name):
                suffixes[source] = conversion.suffix(source)
        plan = []
        for source, target in namer.targets(suffixes).items():
            with self._attempt(source.name):
                namer.claim(source, target)
                exists = self.skip_existing and writer.has(target)
                if not exists:
                    writer.check(target)
                if target.chosen and not self.force:
                    naming.check_suffix(target, conversion.is_other_format)
                if exists and self.strict:
                    plan.append(_Job(source, target, earlier=target))
                elif exists:
                    self._skip(source, target, f"{target.name} exists")
                elif self.skip_existing and writer.has(other := namer.other_target(source, target)):
                    plan.append(_Job(source, target, earlier=other))
                else:
                    plan.append(_Job(source, target))
        return plan

    def _convert(self, plan: list[_Job], conversion: Conversion, writer: Writer) -> None:
        threads = Workers(self.jobs).threads
        at_once = min(threads, len(plan))

        def make(job: _Job, progress: Progress) -> Made:
            started = time.perf_counter()
            with terminal.concerning(job.source.name):
                made = conversion.make(job.source, job.target, threads // at_once, progress)
            return made._replace(summary=f"{made.summary}, {time.perf_counter() - started:.2f} s")

        def collect(number: int, outcome: "Future[Made]") -> None:
            with self._attempt(plan[number].source.name):
                self._deliver(plan[number], outcome.result(), writer)

        subject = f"{len(plan)} files" if len(plan) > 1 else plan[0].source.name
        bar = terminal.Bar(f"{conversion.title} {subject}", hidden=self.quiet)
        background.run_all(bar, [functools.partial(make, job) for job in plan], collect, at_once)

    def _deliver(self, job: _Job, made: Made, writer: Writer) -> None:
        """Write an output, unless it is there already or is too large."""
        source, target, earlier = job
        blocks = made.blocks
        input_size = source.size
        if earlier == target:
            if not target.holds(blocks):
                raise RbfisError(
                    f"{target.name} exists, but is not what this input gives (refused as strict)"
                )
            return self._skip(source, target, f"{target.name} exists")
        if earlier:
            blocks = list(blocks)  # they may be needed a second time
            if earlier.holds(blocks):
                return self._skip(source, target, f"{earlier.name} exists")
        if self.skip_larger and made.size >= input_size:
            cause = f"it would take {made.size:,} bytes, and the input has {input_size:,}"
            if self.strict:
                raise RbfisError(f"skipped, since {cause} (refused as strict)")
            return self._skip(source, target, cause)
        to_stdout = target.is_stdout
        writer.write(target, blocks, source, self.keep_times)
        self._tally.add_written(input_size, made.size)
        if not self.quiet:
            terminal.show(f"{target.name}: {made.summary}", err=to_stdout)

    def _skip(self, source: InputFile, target: OutputFile, cause: str) -> None:
        self._tally.skipped += 1
        if not self.quiet:
            terminal.show(f"{source.name}: skipped, since {cause}", err=target.is_stdout)
