# SPDX-License-Identifier: GPL-2.0
"""These tests run on the host, as does the simulator. Each file that needs a guest boots one."""

import contextlib
import tempfile
from pathlib import Path

import pytest

from board import Board
from harness.process import spawner
from harness.sim import Simulator, rack_text
from rails import RACK, sysfs


@pytest.fixture(scope="module")
def bench():
    """The board, and the simulated modules on its UART. Both rails are running."""
    with contextlib.ExitStack() as cleanup:
        directory = Path(cleanup.enter_context(tempfile.TemporaryDirectory(prefix="iorail-")))
        spawn = cleanup.enter_context(spawner())
        board = Board(spawn, cleanup, directory)
        sim = Simulator(spawn, directory, "serial", rack_text(RACK), board.uart)
        cleanup.callback(sim.close)
        board.boot()
        board.wait_for(f"cat {sysfs('iorail[01]')}/state", "running\nrunning")
        yield board, sim


@pytest.fixture(scope="module")
def board(bench):
    return bench[0]


@pytest.fixture(scope="module")
def sim(bench):
    return bench[1]
