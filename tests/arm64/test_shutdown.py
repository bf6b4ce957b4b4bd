# SPDX-License-Identifier: GPL-2.0
"""The machine stops under programs that still hold their outputs on."""

import re

from rails import BENCH, OFF, drive_everything, terminals


def test_shutdown_makes_outputs_safe(board, sim):
    with drive_everything(board, sim):
        # So that the safe state arrives in time only if shutdown waits for it.
        board.run(f"echo 200000 >{BENCH}/delay_us")
        board.power_off("poweroff -f")
    bench = re.search(r"bench: shut down with lines (\w+), values (.*)", board.log)
    assert terminals(board, sim, " ".join(bench.groups())) == OFF

    sim.process.stop()
    # A fault in the kernel's log would be named instead.
    board.verdict()
    assert board.runner.stderr.endswith("vm: the guest stopped early\n")
