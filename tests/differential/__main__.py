import argparse
import logging
import re
import sys
import tempfile
from collections import Counter
from functools import partial
from pathlib import Path

from tests import differential
from tests.differential import judge, pil_images
from tests.differential.case import Unwritable
from tests.differential.writers import WRITERS


def count_wrong(group, checks, only):
    """Each check is its name, and a function that gives its faults."""
    counts = Counter()
    for name, check in checks:
        if not re.search(only, f"{group} {name}"):
            continue
        try:
            faults = check()
        except Unwritable:
            counts["not offered"] += 1
            continue
        counts["wrong" if faults else "right"] += 1
        if faults:
            print(f"{group} {name}: {'; '.join(faults)}", flush=True)
    totals = (f"{counts[outcome]} {outcome}" for outcome in ("right", "wrong", "not offered"))
    print(f"{group}: {', '.join(totals)}")
    return counts["wrong"]


def main():
    parser = argparse.ArgumentParser(description=differential.__doc__)
    parser.add_argument("--only", default="", help="the cases whose writer and name match this pattern")
    parser.add_argument("--seed", type=int, default=0, help="of the pictures")
    parser.add_argument("--images", type=int, default=3000, help="how many Pillow images to edit")
    arguments = parser.parse_args()
    logging.disable()  # the writers' complaints about the options that they do not have
    failed = 0
    with tempfile.TemporaryDirectory() as folder:
        for writer, cases in WRITERS.items():
            checks = ((it.name, partial(judge.faults_of, it, Path(folder), arguments.seed)) for it in cases())
            failed += count_wrong(writer, checks, arguments.only)
    seeds = range(arguments.seed * arguments.images, (arguments.seed + 1) * arguments.images)
    failed += count_wrong("PIL", ((it, partial(pil_images.faults_of, it)) for it in seeds), arguments.only)
    return failed > 0


sys.exit(main())
