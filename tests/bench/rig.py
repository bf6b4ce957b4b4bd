# SPDX-License-Identifier: GPL-2.0
"""The programs and addresses of one measurement, all on loopback and all gone after it."""

import contextlib
import io
import os
import tempfile
from pathlib import Path

from harness import program
from harness.process import spawner
from harness.sim import Simulator, rack_text
from harness.station import Station, config_text

# The first channel of each slot has a new value in every cycle.
FULL_RACK = "[rail]\ncycle_us = 1000\n" + "".join(
    f"[slot {slot}]\nmodule = raw64x64\nchannel 0 = ramp 0 255 100\n" for slot in range(1, 64))


class Rig:
    """A measurement should last `milliseconds`. `cleanup` is an ExitStack."""

    def __init__(self, cleanup, milliseconds):
        self.cleanup = cleanup
        self.milliseconds = milliseconds
        self.directory = Path(cleanup.enter_context(tempfile.TemporaryDirectory(prefix="iorail-")))
        cleanup.enter_context(contextlib.redirect_stdout(io.StringIO()))  # the programs' logs
        self.spawn = cleanup.enter_context(spawner())

    @staticmethod
    def address(host):
        return f"127.251.{os.getpid() % 256}.{host}"

    def serve(self, rack, host="socket", **sections):
        """
        A simulator and a Station on it, with Modbus/TCP and these further sections. `rack` is
        module names, or the text of a rack file.
        """
        sim = Simulator(self.spawn, self.directory, host, rack_text(rack))
        self.cleanup.callback(sim.close)
        config = self.directory / "station.ini"
        config.write_text(config_text({"station": {"rail": sim.rail, "state_dir": self.directory},
                                       "modbus": {"tcp": f"{self.address(1)}:0"}, **sections}))
        return sim, Station(self.spawn, self.cleanup, config)

    def start(self, name, *arguments, **options):
        """Starts one of the C programs of this directory."""
        return self.spawn(program(f"bench/{name}"), *arguments, **options)

    @staticmethod
    def output(process):
        """Waits for a program, which must succeed."""
        assert process.wait() == 0, process.stderr
        return process.stdout
