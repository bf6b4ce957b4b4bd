# SPDX-License-Identifier: GPL-2.0
"""The engine's work in a cycle, and how it grows. docs/performance.md has the method."""

import collections

from figures import Row, at_most, percentile

LOWER, UPPER = "engine, 1 to 32 slots", "engine, 32 to 63 slots"
BUDGET_NS = 10_000


def measure(rig):
    times = collections.defaultdict(list)
    for line in rig.output(rig.start("engine-cycles", rig.milliseconds, 1, 32, 63)).splitlines():
        slots, nanoseconds = map(int, line.split())
        times[slots].append(nanoseconds)
    median = {slots: percentile(cycles, 50) for slots, cycles in times.items()}
    return [{"median": median[more], "p99": percentile(times[more], 99),
             "slope": (median[more] - median[fewer]) / (more - fewer)}
            for fewer, more in ((1, 32), (32, 63))]


MEASUREMENTS = {(LOWER, UPPER): measure}
ROWS = [Row("engine, full rack: median cycle, ns", "median", UPPER, BUDGET_NS, at_most(1)),
        Row("engine, full rack: p99 cycle, ns", "p99", UPPER, BUDGET_NS),
        Row("engine: ns for each slot past 32, against each up to 32", "slope", UPPER, LOWER,
            at_most(1.25))]
