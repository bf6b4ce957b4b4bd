# SPDX-License-Identifier: GPL-2.0
"""A running ioraild, and clients for it."""

import contextlib
import re
import signal
import tempfile
from pathlib import Path

import pytest

from harness import PATIENCE, program, wait_for
from harness.modbus import Connection, Datagrams
from harness.process import run

READY = r"^ioraild: ready: "


def config_text(sections):
    """Turns {section: {key: value}} into INI text, without the keys whose value is None."""
    lines = []
    for section, keys in sections.items():
        lines.append(f"[{section}]")
        lines += [f"{key} = {value}" for key, value in keys.items() if value is not None]
    return "\n".join(lines) + "\n"


class Station:
    """
    Runs ioraild on the file `config`. `addresses` has the host and port of each service in its
    ready line, such as "modbus/udp"; `address` is that of Modbus/TCP, or None.
    """

    def __init__(self, spawn, cleanup, config, prefix=()):
        self.config = config
        self._argv = [*prefix, program("ioraild"), "--config", config]
        self._spawn = spawn
        self._cleanup = cleanup
        self.start()

    def start(self):
        """Starts it again after its process has ended."""
        self.process = self._spawn(*self._argv)
        self.learn_addresses(self.process.wait_for_line(READY + ".*")[0])

    def learn_addresses(self, line):
        self.addresses = {name: (host, int(port)) for name, host, port
                          in re.findall(r", (\S+) \[?([^\] ]+)\]?:(\d+)", line)}
        self.address = self.addresses.get("modbus/tcp")

    def after(self, action, pattern):
        """Does something, waits for the next line of the log with the pattern, and returns it."""
        seen = len(self.log)
        action()

        def logged():
            assert self.process.running, self.log
            return re.search(f"^.*(?:{pattern}).*\n", self.log[seen:], re.MULTILINE)

        return wait_for(logged, f"ioraild to log {pattern!r}")[0]

    def reload(self, text=None):
        """Sends SIGHUP, with that in the file if given. Returns whether the file was taken."""
        if text is not None:
            self.config.write_text(text)
        line = self.after(lambda: self.process.signal(signal.SIGHUP), ": (not )?reloaded[:,]")
        self.learn_addresses(line)
        return "not reloaded" not in line

    @property
    def log(self):
        return self.process.stderr

    @property
    def scheduler_state(self):
        """The letter that ps shows."""
        return Path(f"/proc/{self.process.pid}/stat").read_text().rpartition(") ")[2][0]

    def connect(self, source=None):
        """A raw connection, from the address `source` if given. It is closed after the test."""
        return self._cleanup.enter_context(contextlib.closing(Connection(self.address, source)))

    def connect_udp(self, address=None):
        """Likewise for Modbus/UDP, at its own address unless another is given."""
        client = Datagrams(address or self.addresses["modbus/udp"])
        return self._cleanup.enter_context(contextlib.closing(client))

    def pymodbus(self):
        from pymodbus.client import ModbusTcpClient

        client = ModbusTcpClient(*self.address, timeout=PATIENCE)
        self._cleanup.callback(client.close)
        assert client.connect()
        return client

    def mbpoll(self, table, address, *values, count=None):
        """Runs mbpoll once on a wire address, and returns the numbers that it read."""
        host, port = self.address
        result = run("mbpoll", "-1", "-0", "-o", 10, "-p", port, "-t", table, "-r", address,
                     *(["-c", count] if count else []), host, *values)
        assert result.returncode == 0, result.stdout + result.stderr
        return [int(text, 0) for text in re.findall(r"^\[\d+\]:\s+(\w+)", result.stdout, re.M)]

    @contextlib.contextmanager
    def frozen(self):
        """Holds it stopped, as a debugger or a hang would."""
        self.process.signal(signal.SIGSTOP)
        try:
            wait_for(lambda: self.scheduler_state == "T", "ioraild to stop")
            yield
        finally:
            self.process.signal(signal.SIGCONT)


@pytest.fixture
def run_station(spawn):
    """Gives run_station(config_path, prefix=()), where prefix is a command such as prlimit."""
    with contextlib.ExitStack() as cleanup:
        yield lambda config, prefix=(): Station(spawn, cleanup, config, prefix)


@pytest.fixture
def start_station(run_station, workdir):
    """
    Gives start_station(rail, modbus={}, prefix=(), sections={}, **station_keys). The port is any
    free one, and the lease is so long that a loaded machine does not trip it.
    """
    def start(rail, modbus=None, prefix=(), sections=None, **station_keys):
        directory = Path(tempfile.mkdtemp(dir=workdir))
        config = directory / "station.ini"
        config.write_text(config_text({
            "station": {"rail": rail, "state_dir": directory, "lease_ms": 2000 * PATIENCE,
                        **station_keys},
            "modbus": {"tcp": "127.0.0.1:0", **(modbus or {})},
            **(sections or {}),
        }))
        return run_station(config, prefix)

    return start


@pytest.fixture
def serve(start_sim, start_station):
    """Gives serve(rack, **options): a simulator, and a station on it as by start_station()."""
    def start(rack, **options):
        sim = start_sim(rack)
        return sim, start_station(sim.rail, **options)

    return start
