# SPDX-License-Identifier: GPL-2.0
"""The loaded driver: its lateness, reading and writing. docs/performance.md has the method."""

import json
import os
from pathlib import Path

from figures import Row, at_least, at_most
from harness.sim import Simulator
from load import Load
from rig import FULL_RACK

IN_GUEST = True
CYCLE_US, LONGEST_CYCLE_US = 1000, 1_000_000
WAYS = "read_slot", "pread_slot", "read_snapshot", "pread_snapshot"


def start_rail(rig):
    sim = Simulator(rig.spawn, rig.directory, "kernel", FULL_RACK)
    rig.cleanup.callback(sim.close)
    return Path(sim.rail)


def thread_priority(rail):
    thread, = (int(path.parent.name) for path in Path("/proc").glob("[0-9]*/comm")
               if path.read_text() == rail.name + "\n")
    assert os.sched_getscheduler(thread) == os.SCHED_FIFO
    return os.sched_getparam(thread).sched_priority


def rail_lateness(rig):
    process = rig.start("cycle-lateness", start_rail(rig), rig.milliseconds, CYCLE_US)
    late, work = map(int, rig.output(process).split())
    return {"lateness": late / 1000, "work": work / 1000}


def cyclictest_lateness(rig):
    """It takes the place of the rail's thread, beside the same simulator."""
    rail = start_rail(rig)
    Path(f"/sys/bus/iorail/devices/{rail.name}/cycle_us").write_text(str(LONGEST_CYCLE_US))
    results = rig.directory / "cyclictest.json"
    rig.output(rig.spawn(
        "cyclictest", "--quiet", "--nsecs", "--mlockall", "--default-system", "--policy=fifo",
        f"--priority={thread_priority(rail)}", f"--interval={CYCLE_US}",
        f"--loops={rig.milliseconds * 1000 // CYCLE_US}", f"--json={results}"))
    return {"lateness": json.loads(results.read_text())["thread"]["0"]["avg"] / 1000}


def slot_reads(rig):
    lines = rig.output(rig.start("slot-reads", start_rail(rig), rig.milliseconds // 2))
    found = {way: {"ns": float(nanoseconds), "calls": float(calls)}
             for way, nanoseconds, calls in map(str.split, lines.splitlines())}
    assert found["pread_slot"]["calls"] == 1e6, "system calls are not counted"
    return [found[way] for way in WAYS]


MEASUREMENTS = {"kernel cycle": rail_lateness, "cyclictest": cyclictest_lateness, WAYS: slot_reads}
ROWS = [Row("kernel cycle: mean lateness against cyclictest's, µs", "lateness", "kernel cycle",
            "cyclictest", at_most(1.2)),
        Row("kernel cycle: mean work with the backplane's, µs, against a cycle", "work",
            "kernel cycle", CYCLE_US)]
for ours, yardstick in WAYS[:2], WAYS[2:]:
    ROWS += [Row(f"iorail_{ours}(): ns against a pread", "ns", ours, yardstick, at_most(0.2)),
             Row(f"iorail_{ours}(): system calls in a million", "calls", ours, yardstick,
                 at_most(0))]

MEASUREMENTS["reads"] = Load(host="kernel")
for function in 16, 23:
    writes = f"function {function}"
    MEASUREMENTS[writes] = Load(host="kernel", function=function)
    ROWS += [Row(f"Modbus {writes}: 1000/s, against reads", "rate", writes, "reads", at_least(0.8)),
             Row(f"Modbus {writes}: CPU µs, against a read", "cpu", writes, "reads")]
