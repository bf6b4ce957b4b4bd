# SPDX-License-Identifier: GPL-2.0
"""The two rails of dts/qemu-virt.dts, and every kind of output on them."""

import contextlib

from harness import wait_for

SERIAL, GPIO = "iorail0", "iorail1"
RACK = "di16 do16 - ai2 ao2"
BENCH = "/sys/bus/platform/devices/bench"

ASSIGNMENTS = {SERIAL: "2=0a81 5.0=0x1234 5.1=0x0d11", GPIO: "2=0d 4.1=on 11.0=4095 11.1=12"}
# Line 6 of the PL061 is active low.
DRIVEN = {"modules": ["0a81", "3412110d"], "pl061": {3: 1, 4: 0, 5: 1, 6: 0},
          "expander": 0b10, "converter": [4095, 12]}
OFF = {"modules": ["0000", "00000000"], "pl061": {3: 0, 4: 0, 5: 0, 6: 1},
       "expander": 0, "converter": [0, 0]}


def sysfs(device):
    return f"/sys/bus/iorail/devices/{device}"


def terminals(board, sim, bench=None):
    """What the field sees. `bench` is the test device's lines and values, if already known."""
    lines, *values = (bench or board.run(f"cat {BENCH}/lines {BENCH}/values")).split()
    return {"modules": [sim.get(2), sim.get(5)], "pl061": board.pins.outputs(),
            "expander": int(lines, 0) >> 2, "converter": [int(value) for value in values[2:]]}


@contextlib.contextmanager
def drive_everything(board, sim):
    """Holds the terminals at DRIVEN with stopped writers and a long lease, then kills those."""
    writers = [board.start(f"iorailctl --rail /dev/{rail} set --lease 1h {assignments}", "driving")
               for rail, assignments in ASSIGNMENTS.items()]
    try:
        board.run(f"kill -STOP {' '.join(map(str, writers))}")
        wait_for(lambda: terminals(board, sim) == DRIVEN, "the outputs to be driven")
        yield
    finally:
        if board.is_on:
            for writer in writers:
                board.kill(writer)
