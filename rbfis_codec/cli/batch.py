"""What `encode` and `decode` share: many inputs at once, where one failure does not stop the rest."""

import contextlib
import functools
import time
from collections.abc import Callable, Iterable, Iterator, Sequence
from concurrent.futures import Future
from dataclasses import MISSING, dataclass, fields
from pathlib import Path
from typing import Any, NamedTuple

import click

from rbfis_codec.cli import background, naming, options, terminal
from rbfis_codec.cli.files import PIPE, InputFile, OutputFile, Writer
from rbfis_codec.errors import RbfisError
from rbfis_codec.workers import MOST_THREADS, Progress

_FEW = 3


class Made(NamedTuple):
    """An output, and the words that sum it up."""

    blocks: Iterable[bytes]
    summary: str


@dataclass(frozen=True)
class Conversion:
    """What tells one of the two commands from the other."""

    title: str  # of the progress bar
    takes: str  # what its inputs are called
    is_input: Callable[[str], bool]  # given a suffix in lower case
    is_output: Callable[[str], bool]
    suffix: Callable[[InputFile], str]  # of the default output name
    make: Callable[[InputFile, OutputFile, int, Progress], Made]  # on that many threads


@dataclass
class Batch:
    """One run of a command. The fields are the arguments that both commands have."""

    inputs: Sequence[str]
    output: str | None
    force: bool
    skip_existing: bool
    recursive: bool
    jobs: int | None
    quiet: bool
    keep_times: bool
    failures: int = 0
    skipped: int = 0

    @classmethod
    def out_of(cls, arguments: dict[str, Any]) -> "Batch":
        """Take this class's fields out of a command's arguments."""
        return cls(*(arguments.pop(it.name) for it in fields(cls) if it.default is MISSING))

    def run(self, conversion: Conversion, also_read: Sequence[InputFile] = ()) -> None:
        """Convert every input, and end with status 1 if any failed."""
        if self.force and self.skip_existing:
            raise click.UsageError("give either --force or --skip-existing, not both")
        namer = naming.Namer(self.inputs, self.output, conversion.is_output)
        sources = self._gather(conversion)
        writer = Writer([*sources, *also_read], self.force)
        plan = self._plan(sources, conversion, namer, writer)
        written = self._convert(plan, conversion, writer) if plan else 0
        if self.failures:
            if namer.many and len(sources) > 1:
                skipped = f"{self.skipped} skipped, " if self.skipped else ""
                terminal.say(f"{written} written, {skipped}{self.failures} failed")
            raise SystemExit(1)

    @contextlib.contextmanager
    def _attempt(self, name: str) -> Iterator[None]:
        """Report a failure and go on."""
        try:
            with terminal.concerning(name):
                yield
        except RbfisError as error:
            terminal.say(str(error))
            self.failures += 1

    def _gather(self, conversion: Conversion) -> list[InputFile]:
        sources = []
        for name in self.inputs:
            with self._attempt(name):
                if name != PIPE and Path(name).is_dir():
                    sources += self._in_folder(name, conversion)
                elif name == PIPE or Path(name).exists():
                    sources.append(InputFile(name))
                else:
                    meant_as_output = name == self.inputs[-1] and len(self.inputs) == 2 and not self.output
                    raise RbfisError("no such file" + "; an output is named with -o" * meant_as_output)
        return naming.distinct(sources)

    def _in_folder(self, folder: str, conversion: Conversion) -> list[InputFile]:
        found, others = naming.sources_in(folder, conversion.is_input, self.recursive)
        nested = not self.recursive and any(path.is_dir() for path in Path(folder).glob("[!.]*"))
        hint = "; -r looks into subfolders" * nested
        if not found:
            raise RbfisError(f"no {conversion.takes} in this folder{hint}")
        if others and not self.quiet:
            taken = f"taking the {conversion.takes}, {len(found)} of {len(found) + len(others)}"
            terminal.say(f"{folder}: {taken}; passing over {_listed(others)}{hint}")
        return found

    def _plan(
        self, sources: list[InputFile], conversion: Conversion, namer: naming.Namer, writer: Writer
    ) -> list[tuple[InputFile, OutputFile]]:
        suffixes, plan = {}, []
        for source in sources:
            with self._attempt(source.name):
                suffixes[source] = conversion.suffix(source)
        for source, target in namer.targets(suffixes).items():
            with self._attempt(source.name):
                namer.claim(source, target)
                if self.skip_existing and writer.has(target):
                    self.skipped += 1
                    if not self.quiet:
                        terminal.show(f"{source.name}: skipped, since {target.name} exists")
                    continue
                writer.check(target)
                plan.append((source, target))
        return plan

    def _convert(
        self, plan: list[tuple[InputFile, OutputFile]], conversion: Conversion, writer: Writer
    ) -> int:
        """The number of files written."""
        jobs = self.jobs or min(options.cores(), MOST_THREADS)
        at_once, earlier_failures = min(jobs, len(plan)), self.failures

        def make(source: InputFile, target: OutputFile, progress: Progress) -> Made:
            started = time.perf_counter()
            with terminal.concerning(source.name):
                blocks, summary = conversion.make(source, target, jobs // at_once, progress)
            return Made(blocks, f"{target.name}: {summary}, {time.perf_counter() - started:.2f} s")

        def collect(number: int, outcome: "Future[Made]") -> None:
            source, target = plan[number]
            with self._attempt(source.name):
                blocks, summary = outcome.result()
                to_stdout = target.is_stdout
                writer.write(target, blocks, source, self.keep_times)
                if not self.quiet:
                    terminal.show(summary, err=to_stdout)

        subject = f"{len(plan)} files" if len(plan) > 1 else plan[0][0].name
        bar = terminal.Bar(f"{conversion.title} {subject}", hidden=self.quiet)
        background.run_all(bar, [functools.partial(make, *pair) for pair in plan], collect, at_once)
        return len(plan) - (self.failures - earlier_failures)


def _listed(passed_over: list[Path]) -> str:
    """Each by its name, but for many .rfi files, which are there whenever a folder is encoded again."""
    coded = [path for path in passed_over if naming.is_rfi(path.suffix.lower())]
    if len(coded) <= _FEW:
        return ", ".join(map(str, passed_over))
    others = [str(path) for path in passed_over if not naming.is_rfi(path.suffix.lower())]
    return ", ".join([*others, f"{len(coded):,} .rfi files"])
