# SPDX-License-Identifier: GPL-2.0
"""
Runs the benchmarks in interleaved rounds, and prints the medians against their targets.

A benchmark is a file bench_NAME.py here. Its MEASUREMENTS maps names to functions that take a Rig
and return {figure: value}, and its ROWS lists the figures.Row to print. A function that
measures several things by turns has a tuple of names, and returns a list of results.

Those that set IN_GUEST come last, in QEMU with the modules loaded: one guest for all their rounds.
"""

import argparse
import contextlib
import importlib
import json
import os
import platform
import subprocess
import sys
from pathlib import Path

from figures import table
from harness import ROOT
from rig import Rig

GUEST_SLACK_S = 20  # for each measurement; a guest that takes longer has hung
NAMES = sorted(path.stem.removeprefix("bench_")
               for path in Path(__file__).parent.glob("bench_*.py"))


def parse_arguments():
    parser = argparse.ArgumentParser(description=__doc__.strip().splitlines()[0])
    parser.add_argument("--only", action="append", choices=NAMES, help="may be repeated")
    parser.add_argument("--rounds", type=int, default=5, help="1 to 99; default: %(default)s")
    parser.add_argument("--seconds", type=float, default=3,
                        help="of each measurement, 0.5 to 50; default: %(default)s")
    parser.add_argument("--kernel", default="6.1", help="the guest's, as make's KERNEL=")
    parser.add_argument("--vm-dir", default=ROOT / "build/vm", help="as make's VM_DIR=")
    parser.add_argument("--as-guest", action="store_true", help=argparse.SUPPRESS)
    options = parser.parse_args()
    if not (1 <= options.rounds <= 99 and 0.5 <= options.seconds <= 50):
        parser.error("--rounds is 1 to 99, and --seconds 0.5 to 50")
    return options


def run_round(measurements, milliseconds):
    figures = {}
    for name, measure in measurements:
        with contextlib.ExitStack() as cleanup:
            found = measure(Rig(cleanup, milliseconds))
        figures.update(zip(name, found) if isinstance(found, list) else {name: found})
    return figures


def run_rounds(benchmarks, options):
    measurements = [pair for benchmark in benchmarks for pair in benchmark.MEASUREMENTS.items()]
    rounds = []
    for index in range(options.rounds):
        print(f"round {index + 1} of {options.rounds}", file=sys.stderr)
        rounds.append(run_round(measurements, round(1000 * options.seconds)))
        measurements.reverse()  # so that neither side always goes first
    return rounds


def run_rounds_in_guest(benchmarks, options):
    """Has this program run them there. Its last line is the result."""
    count = sum(len(benchmark.MEASUREMENTS) for benchmark in benchmarks) * options.rounds
    print("booting the guest", file=sys.stderr)
    guest = subprocess.run(
        [ROOT / "tests/vm/run", f"--kernel={options.kernel}", f"--vm-dir={options.vm_dir}",
         f"--timeout={round(count * (options.seconds + GUEST_SLACK_S))}", "--append=slub_debug=-",
         "env", "PYTHONPATH=tests/e2e", sys.executable, Path(__file__).resolve(), "--as-guest",
         f"--rounds={options.rounds}", f"--seconds={options.seconds}",
         *(f"--only={benchmark.__name__.removeprefix('bench_')}" for benchmark in benchmarks)],
        stdout=subprocess.PIPE, text=True)
    if guest.returncode:
        sys.exit(f"{guest.stdout}the guest's measurements failed")
    return json.loads(guest.stdout.splitlines()[-1])


def describe_machine():
    return f"Linux {platform.release()}, {platform.machine()}, {len(os.sched_getaffinity(0))} CPUs"


def print_table(benchmarks, rounds, options, where):
    print(f"Medians of {options.rounds} rounds of {options.seconds:g} s, {where}.\n")
    print(table([row for benchmark in benchmarks for row in benchmark.ROWS], rounds), end="\n\n",
          flush=True)


def main():
    options = parse_arguments()
    benchmarks = [importlib.import_module(f"bench_{name}") for name in options.only or NAMES]
    if options.as_guest:
        print(json.dumps([describe_machine(), run_rounds(benchmarks, options)]))
        return

    in_guest = [benchmark for benchmark in benchmarks if getattr(benchmark, "IN_GUEST", False)]
    native = [benchmark for benchmark in benchmarks if benchmark not in in_guest]
    if native:
        where = f"on {describe_machine()}; the load was {os.getloadavg()[0]:.1f} beforehand"
        print_table(native, run_rounds(native, options), options, where)
    if in_guest:
        machine, rounds = run_rounds_in_guest(in_guest, options)
        print_table(in_guest, rounds, options, f"in QEMU, on {machine}")


if __name__ == "__main__":
    main()
