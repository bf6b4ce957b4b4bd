# SPDX-License-Identifier: GPL-2.0
"""Loads a station with every protocol while things go wrong, and judges what its terminals did."""

import argparse
import compileall
import random
import subprocess
import sys
from pathlib import Path

from harness import BUILD, ROOT
from plan import fault_kinds
from record import Record
from verdicts import Verdict, judge, unless

HERE = Path(__file__).resolve().parent
RESULTS = BUILD / "soak"
SPARE_S = 1800  # for a guest that is slow to boot, and to have each fault in each part of the run
OBJECTIONS_SHOWN = 5


def parse_arguments():
    parser = argparse.ArgumentParser(description=__doc__)
    add = parser.add_argument
    add("--seconds", type=int, default=600,
        help="1 to 7200, but it goes on until it has made each fault; default: %(default)s")
    add("--seed", type=int, default=random.randrange(10**6), help="of the faults; default: any")
    add("--host", choices=["kernel", "socket"], default="kernel",
        help="socket needs no guest, and leaves the clock alone; default: %(default)s")
    add("--kernel", default="6.1", help="make's KERNEL=")
    add("--vm-dir", default=ROOT / "build/vm", help="make's VM_DIR=")
    options = parser.parse_args()
    if not 1 <= options.seconds <= 7200:
        parser.error("--seconds is 1 to 7200")
    return options


def drive(options):
    """Returns the exit status of the run."""
    command = ["env", f"PYTHONPATH={ROOT / 'tests/e2e'}", sys.executable, HERE / "drive.py",
               options.host, options.seconds, options.seed, RESULTS]
    if options.host == "kernel":
        # The guest cannot keep byte code, and is slow to make it.
        for directory in HERE, ROOT / "tests/e2e/harness":
            compileall.compile_dir(directory, quiet=1)
        # A huge page that comes by chance would be taken for growth.
        command[:0] = [ROOT / "tests/vm/run", "--kernel", options.kernel, "--vm-dir",
                       options.vm_dir, "--timeout", options.seconds + SPARE_S,
                       "--writable", RESULTS, "--append", "transparent_hugepage=never"]
    return subprocess.call(list(map(str, command)))


def main():
    options = parse_arguments()
    RESULTS.mkdir(exist_ok=True)
    (RESULTS / "record").unlink(missing_ok=True)
    print(f"soak: {options.seconds} s, seed {options.seed}", flush=True)
    status = drive(options)
    verdicts = [Verdict("the run came to its end, with no crash and no kernel warning",
                        unless(status == 0, f"its status was {status}")),
                *judge(Record.read(RESULTS / "record"), fault_kinds(options.host))]
    for number, (claim, objections) in enumerate(verdicts, 1):
        print(f"{'not ok' if objections else 'ok'} {number} {claim}")
        for objection in objections[:OBJECTIONS_SHOWN]:
            print(f"# {objection}")
        if objections[OBJECTIONS_SHOWN:]:
            print(f"# and {len(objections) - OBJECTIONS_SHOWN} more")
    failed = sum(bool(verdict.objections) for verdict in verdicts)
    print(f"soak: seed {options.seed}; the record and the daemon's log are in {RESULTS}")
    print(f"{len(verdicts) - failed} passed, {failed} failed")
    return 1 if failed else 0


if __name__ == "__main__":
    sys.exit(main())
