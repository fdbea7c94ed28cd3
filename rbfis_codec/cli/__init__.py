"""The `rbfis` command. Its modules import nothing heavy at the top, so that help stays quick."""

import gc
import os
import signal
import sys
from typing import NoReturn

__all__ = ["main"]

_YOUNG_OBJECTS = 50_000  # between collections: imports make many objects, and none of them is garbage


def main() -> NoReturn:
    """Run the command line and end the process."""
    gc.set_threshold(_YOUNG_OBJECTS)
    try:
        from rbfis_codec.cli.group import run

        sys.exit(run())
    except KeyboardInterrupt:
        _end_interrupted()
    finally:
        gc.freeze()  # spares the exit a search through every object


def _end_interrupted() -> NoReturn:
    # Worker threads may be deep in the compiler. They write no output, so they are not waited for.
    signal.signal(signal.SIGINT, signal.SIG_DFL)
    print("rbfis: interrupted", file=sys.stderr, flush=True)
    if os.name == "posix":
        signal.raise_signal(signal.SIGINT)  # a shell ends its loop only for a child that died of the signal
    os._exit(128 + signal.SIGINT)
