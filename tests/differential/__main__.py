import argparse
import logging
import re
import sys
import tempfile
from collections import Counter
from pathlib import Path

from tests import differential
from tests.differential.case import Unwritable
from tests.differential.judge import faults_of
from tests.differential.writers import WRITERS


def main():
    parser = argparse.ArgumentParser(description=differential.__doc__)
    parser.add_argument("--only", default="", help="the cases whose writer and name match this pattern")
    parser.add_argument("--seed", type=int, default=0, help="of the pictures")
    arguments = parser.parse_args()
    logging.disable()  # the writers' complaints about the options that they do not have
    failed = 0
    with tempfile.TemporaryDirectory() as folder:
        for writer, cases in WRITERS.items():
            counts = Counter()
            for case in cases():
                if not re.search(arguments.only, f"{writer} {case.name}"):
                    continue
                try:
                    faults = faults_of(case, Path(folder), arguments.seed)
                except Unwritable:
                    counts["not offered"] += 1
                    continue
                counts["wrong" if faults else "right"] += 1
                if faults:
                    print(f"{writer} {case.name}: {'; '.join(faults)}", flush=True)
            totals = (f"{counts[outcome]} {outcome}" for outcome in ("right", "wrong", "not offered"))
            print(f"{writer}: {', '.join(totals)}")
            failed += counts["wrong"]
    return failed > 0


sys.exit(main())
