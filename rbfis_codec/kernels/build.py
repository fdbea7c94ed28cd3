"""Build the libraries that are missing or outdated: python -m rbfis_codec.kernels.build --help"""

import argparse
import contextlib
import os
import sys
import tempfile
import time
from collections.abc import Iterator
from concurrent.futures import FIRST_COMPLETED, Future, ProcessPoolExecutor, wait
from pathlib import Path

from rbfis_codec.atomic import write_atomically
from rbfis_codec.kernels import builds, libraries, processor, sources
from rbfis_codec.kernels.builds import BuildTarget, Platform
from rbfis_codec.kernels.compiler import objects
from rbfis_codec.kernels.compiler.linking import Linker

_MOST_PROCESSES = 4  # each holds up to 800 MB
_NATIVE = "native"
_LONGEST_SILENCE = 10  # seconds

_Job = Future[list[objects.ObjectFile]]


def build(targets: list[BuildTarget], skipped: tuple[str, ...] = ()) -> None:
    """Modules whose names start with one of `skipped` are built only as WebAssembly, if at all."""
    libraries.FOLDER.mkdir(exist_ok=True)
    _remove_outdated()
    with tempfile.TemporaryDirectory() as scratch:
        linkers = {
            platform: Linker(platform.system, objects.triple_of(platform), Path(scratch, platform.name))
            for platform in {target.platform for target in targets}
        }
        for platform, linker in linkers.items():
            probe = libraries.probe_path(platform)
            if len(platform.builds) > 1 and not probe.exists():
                write_atomically(probe, linker.probe(probe.name))
        if missing := _missing(targets, skipped):
            _compile(missing, linkers)
        if builds.WASM in targets and not libraries.wasm_path().exists():
            _link_decoder(linkers[builds.WASM.platform])


def _remove_outdated() -> None:
    current = {libraries.INDEX, *map(libraries.ir_path, libraries.modules())}
    current.update(libraries.library_path(module, builds.WASM) for module in libraries.modules())
    for platform in {builds.host(), *builds.PLATFORMS.values()}:
        current.update(libraries.wheel_files(platform))
    for path in set(libraries.FOLDER.iterdir()) - current:
        if not path.name.startswith("."):  # else another build is writing it
            with contextlib.suppress(OSError):  # Windows keeps a library that some process has loaded
                path.unlink()


def _missing(targets: list[BuildTarget], skipped: tuple[str, ...]) -> dict[str, list[BuildTarget]]:
    """The targets that each module still lacks."""
    decoding = libraries.modules(decoding=True)
    missing: dict[str, list[BuildTarget]] = {}
    for module in libraries.modules():
        for target in targets:
            is_wanted = module in decoding if target == builds.WASM else not module.startswith(skipped)
            if is_wanted and not libraries.library_path(module, target).exists():
                missing.setdefault(module, []).append(target)
    return missing


def _compile(missing: dict[str, list[BuildTarget]], linkers: dict[Platform, Linker]) -> None:
    _say(f"compiling the kernels of {len(missing)} modules; the largest take about a minute each")
    largest_first = sorted(missing, key=sources.size, reverse=True)  # so that none of them is left to the end
    with ProcessPoolExecutor(min(os.cpu_count() or 1, _MOST_PROCESSES, len(missing))) as pool:
        jobs = {
            pool.submit(objects.for_linker, module, libraries.digest(module), missing[module]): module
            for module in largest_first
        }
        for job in _as_completed(jobs):
            module = jobs[job]
            for target, object_file in zip(missing[module], job.result(), strict=True):
                _store(libraries.library_path(module, target), object_file, target, linkers)


def _as_completed(jobs: dict[_Job, str]) -> Iterator[_Job]:
    """With a line for each, and one whenever nothing has finished for a while."""
    start = time.monotonic()
    waiting = set(jobs)

    def report(text: str) -> None:
        _say(f"[{len(jobs) - len(waiting)}/{len(jobs)}] {time.monotonic() - start:3.0f} s  {text}")

    while waiting:
        finished, _ = wait(waiting, _LONGEST_SILENCE, FIRST_COMPLETED)
        if not finished:
            report("still compiling")
        for job in finished:
            yield job
            waiting.remove(job)
            report(jobs[job])


def _store(
    path: Path, object_file: objects.ObjectFile, target: BuildTarget, linkers: dict[Platform, Linker]
) -> None:
    if target == builds.WASM:
        write_atomically(path, object_file.code)
    else:
        linker = linkers[target.platform]
        write_atomically(path, linker.library(path.name, [object_file.code], object_file.symbols))


def _link_decoder(linker: Linker) -> None:
    parts = [libraries.library_path(module, builds.WASM) for module in libraries.modules(decoding=True)]
    path = libraries.wasm_path()
    write_atomically(path, linker.library(path.name, [part.read_bytes() for part in parts], []))


def _say(line: str) -> None:
    print(line, file=sys.stderr, flush=True)


def _targets(platforms: list[Platform], names: list[str] | None) -> list[BuildTarget]:
    """Those whose builds have one of the names, or all of them."""
    every = [
        *(BuildTarget(platform, build) for platform in platforms for build in platform.builds),
        builds.WASM,
    ]
    if names is None:
        return every
    native = BuildTarget(builds.host(), processor.runnable_builds()[-1])
    return [
        target for target in every if target.build.name in names or (target == native and _NATIVE in names)
    ]


def main() -> None:
    build_names = {target.build.name for target in _targets(list(builds.PLATFORMS.values()), None)}
    parser = argparse.ArgumentParser(description="Build the kernels' libraries that are missing or outdated.")
    parser.add_argument("--platforms", nargs="+", choices=builds.PLATFORMS, help="default: this machine's")
    parser.add_argument(
        "--builds",
        nargs="+",
        choices=[_NATIVE, *sorted(build_names)],
        help=f"default: all that a wheel carries; {_NATIVE} is the one that this machine runs",
    )
    parser.add_argument(
        "--skip", nargs="+", default=[], metavar="PACKAGE", help="such as surfaces; it compiles on first use"
    )
    arguments = parser.parse_args()
    platforms = [builds.PLATFORMS[name] for name in arguments.platforms or ()] or [builds.host()]
    build(_targets(platforms, arguments.builds), tuple(f"rbfis_codec.{name}" for name in arguments.skip))


if __name__ == "__main__":
    main()
