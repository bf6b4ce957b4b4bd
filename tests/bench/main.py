# SPDX-License-Identifier: GPL-2.0
"""
Runs the benchmarks in interleaved rounds, and prints the medians against their targets.

A benchmark is a file bench_NAME.py here. Its MEASUREMENTS maps names to functions that take a Rig
and return {figure: value}, and its ROWS lists the figures.Row to print.
"""

import argparse
import contextlib
import importlib
import os
import platform
import sys
from pathlib import Path

from figures import table
from rig import Rig

NAMES = sorted(path.stem.removeprefix("bench_")
               for path in Path(__file__).parent.glob("bench_*.py"))


def parse_arguments():
    parser = argparse.ArgumentParser(description=__doc__.strip().splitlines()[0])
    parser.add_argument("--only", action="append", choices=NAMES, help="may be repeated")
    parser.add_argument("--rounds", type=int, default=5, help="1 to 99; default: %(default)s")
    parser.add_argument("--seconds", type=float, default=3,
                        help="of each measurement, 0.5 to 50; default: %(default)s")
    options = parser.parse_args()
    if not (1 <= options.rounds <= 99 and 0.5 <= options.seconds <= 50):
        parser.error("--rounds is 1 to 99, and --seconds 0.5 to 50")
    return options


def run_round(measurements, milliseconds):
    figures = {}
    for name, measure in measurements:
        with contextlib.ExitStack() as cleanup:
            figures[name] = measure(Rig(cleanup, milliseconds))
    return figures


def main():
    options = parse_arguments()
    benchmarks = [importlib.import_module(f"bench_{name}") for name in options.only or NAMES]
    measurements = [pair for benchmark in benchmarks for pair in benchmark.MEASUREMENTS.items()]
    load = os.getloadavg()[0]
    rounds = []
    for index in range(options.rounds):
        print(f"round {index + 1} of {options.rounds}", file=sys.stderr)
        rounds.append(run_round(measurements, round(1000 * options.seconds)))
        measurements.reverse()  # so that neither side always goes first
    print(f"Medians of {options.rounds} rounds of {options.seconds:g} s, on Linux "
          f"{platform.release()}, {platform.machine()}, {len(os.sched_getaffinity(0))} CPUs; "
          f"the load was {load:.1f} beforehand.\n")
    print(table([row for benchmark in benchmarks for row in benchmark.ROWS], rounds))


if __name__ == "__main__":
    main()
