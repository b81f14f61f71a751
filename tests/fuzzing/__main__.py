"""Fuzz for some minutes: `make fuzz TARGET=pages`. A trial depends only on its number, so it can be rerun."""

import argparse
import faulthandler
import importlib
import itertools
import random
import sys
import tempfile
import time
import traceback
from collections import Counter
from pathlib import Path

HANG_SECONDS = 60

parser = argparse.ArgumentParser(prog="fuzzing", description=__doc__)
parser.add_argument("target", choices=["pages", "segments", "queries", "dumps"])
parser.add_argument("--minutes", type=float, default=10)
parser.add_argument("--first", type=int, default=0, help="the number of the first trial")
arguments = parser.parse_args()

faulthandler.enable()
outcomes, findings = Counter(), Counter()
with tempfile.TemporaryDirectory(prefix="nearkey-fuzz-") as folder:
    print(f"After a crash or a hang, the trial's number is in {folder}/trial.", file=sys.stderr)
    trial = importlib.import_module(f"fuzzing.{arguments.target}").prepare(Path(folder))
    deadline = time.monotonic() + 60 * arguments.minutes
    for number in itertools.count(arguments.first):
        Path(folder, "trial").write_text(f"{number}\n")
        faulthandler.dump_traceback_later(HANG_SECONDS, exit=True)
        try:
            outcomes["accepted" if trial(random.Random(number)) else "refused"] += 1
        except Exception as error:
            kind = type(error).__name__, *traceback.extract_tb(error.__traceback__)[-1][:2]
            findings[kind] += 1
            if findings[kind] == 1:
                print(f"Trial {number}:\n{traceback.format_exc(-4)}", flush=True)
        if time.monotonic() > deadline:
            break
print(f"{dict(outcomes)}; {findings.total()} findings of {len(findings)} kinds")
sys.exit(bool(findings))
