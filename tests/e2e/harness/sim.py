# SPDX-License-Identifier: GPL-2.0
"""A simulated rack on the chosen host, and its control socket."""

import contextlib
import socket
import tempfile
from pathlib import Path

import pytest

from harness import PATIENCE, program


def rack_text(rack, **settings):
    """Turns "di8 - do16", where "-" is an empty slot, into a rack file. INI text stays as it is."""
    if "[" in rack:
        assert not settings, "put the settings in the text's [rail] section"
        return rack
    lines = ["[rail]"] + [f"{key} = {value}" for key, value in settings.items()]
    for slot, module in enumerate(rack.split(), 1):
        if module != "-":
            lines += [f"[slot {slot}]", f"module = {module}"]
    return "\n".join(lines) + "\n"


class Simulator:
    """A running iorail-sim. `rail` is the path to open; `control` is that of the control socket."""

    def __init__(self, spawn, directory, host, text, tty=None):
        self.rack = directory / "rack.ini"
        self.rack.write_text(text)
        self.control = str(directory / "control")
        where = {"kernel": ["--kernel"], "socket": ["--socket", directory / "rail"],
                 "serial": ["--serial", tty]}[host]
        self._argv = [program("iorail-sim"), self.rack, *where, "--control", self.control]
        self._spawn = spawn
        self._stream = None
        self.start()

    def start(self):
        """Starts it again after its process has ended."""
        self.close()
        self.process = self._spawn(*self._argv)
        self.rail = self.process.wait_for_line(r"^ready: (.+)$").group(1)
        with self.connect() as connection:
            self._stream = connection.makefile("rw")

    def connect(self):
        """Another connection to the control socket."""
        connection = socket.socket(socket.AF_UNIX)
        connection.settimeout(PATIENCE)
        connection.connect(self.control)
        return connection

    def close(self):
        if self._stream:
            self._stream.close()

    def ask(self, line):
        """Sends one line and returns the answer, even an error."""
        self._stream.write(line + "\n")
        self._stream.flush()
        answer = self._stream.readline()
        assert answer, f"the simulator hung up on {line!r}:\n{self.process.stderr}"
        return answer.rstrip("\n")

    def command(self, line):
        """Like ask(), but an error fails the test."""
        answer = self.ask(line)
        assert not answer.startswith("error"), f"{line}: {answer}"
        return answer

    def set(self, slot, data):
        """Sets a module's inputs, as hex or bytes. The rail's image shows them on return."""
        self.command(f"set {slot} {data if isinstance(data, str) else data.hex()}")

    def get(self, slot):
        """The output terminals in hex, after every commit that was acknowledged before the call."""
        return self.command(f"get {slot}")

    def history(self, slot):
        """The terminals' changes since the last call, as (cycle, time_ns, hex)."""
        words = [word.split(":") for word in self.command(f"history {slot}").split()
                 if word != "none"]
        assert ["overflow"] not in words, f"slot {slot} changed more often than is kept"
        return [(int(cycle), int(time_ns), value) for cycle, time_ns, value in words]

    def changes(self, slot):
        """Only the values of history()."""
        return [value for _, _, value in self.history(slot)]


@pytest.fixture
def start_sim(spawn, workdir, host):
    """Gives start_sim(rack, **settings), with the arguments of rack_text()."""
    with contextlib.ExitStack() as stack:
        def start(rack, **settings):
            directory = Path(tempfile.mkdtemp(dir=workdir))
            simulator = Simulator(spawn, directory, host, rack_text(rack, **settings))
            stack.callback(simulator.close)
            return simulator

        yield start
