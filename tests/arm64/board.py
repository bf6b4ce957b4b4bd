# SPDX-License-Identifier: GPL-2.0
"""The arm64 guest of dts/qemu-virt.dts, seen from outside: its shell, its pins and its UART."""

import json
import os
import re
import shlex
import socket

from harness import BUILD, PATIENCE, ROOT, wait_for
from harness.station import Station, config_text

# Address bits 9 to 2 are a mask on the data register.
PL061_DATA = 0x09030000 + 0x3FC
PL061_DIRECTION = 0x09030000 + 0x400


class Channel:
    """A Unix socket to which QEMU connects."""

    def __init__(self, cleanup, path):
        self.path = path
        self._cleanup = cleanup
        self._listener = cleanup.enter_context(socket.create_server(str(path),
                                                                    family=socket.AF_UNIX))
        self._listener.settimeout(PATIENCE)

    def accept(self):
        with self._listener.accept()[0] as connection:
            connection.settimeout(2 * PATIENCE)
            self._stream = self._cleanup.enter_context(connection.makefile("rw"))

    def send(self, line):
        self._stream.write(line + "\n")
        self._stream.flush()

    def receive(self):
        line = self._stream.readline()
        assert line, f"QEMU closed {self.path.name}"
        return line


class Monitor(Channel):
    """QEMU's machine protocol."""

    def accept(self):
        super().accept()
        self.call("qmp_capabilities")

    def call(self, command, **arguments):
        self.send(json.dumps({"execute": command, "arguments": arguments}))
        while "return" not in (message := json.loads(self.receive())):
            assert "error" not in message, message
        return message["return"]


class Pins(Channel):
    """The far side of the PL061, by QEMU's qtest protocol. The guest has no part in it."""

    device = None

    def _ask(self, line):
        self.send(line)
        verdict, *values = self.receive().split()
        assert verdict == "OK", f"{line}: {verdict} {values}"
        return values

    def drive(self, line, level):
        self._ask(f"set_irq_in {self.device} unnamed-gpio-in {line} {level}")

    def outputs(self):
        """The level of each line that is an output."""
        direction, data = (int(self._ask(f"readl {address:#x}")[0], 0)
                           for address in (PL061_DIRECTION, PL061_DATA))
        return {line: data >> line & 1 for line in range(8) if direction >> line & 1}


class Board:
    """Powered but held in reset until boot(), so that `uart` can be connected first."""

    def __init__(self, spawn, cleanup, directory):
        self._log = directory / "kernel.log"
        self._agent = Channel(cleanup, directory / "agent")
        self.monitor = Monitor(cleanup, directory / "monitor")
        self.pins = Pins(cleanup, directory / "pins")
        # With -no-shutdown, the pins can still be read once the guest has powered off.
        qemu = ["-S", "-no-shutdown", "-qmp", f"unix:{self.monitor.path}",
                "-qtest", f"unix:{self.pins.path}", "-qtest-log", "none",
                "-chardev", "pty,id=uart", "-serial", "chardev:uart",
                "-chardev", f"socket,id=agent,path={self._agent.path}",
                "-device", "virtserialport,chardev=agent,name=agent"]
        self.runner = spawn(
            ROOT / "tests/vm/run", "--kernel", "arm64", "--build", BUILD, "--log", self._log,
            "--vm-dir", os.environ.get("IORAIL_VM_DIR", ROOT / "build/vm"), "--forward", "0:502",
            "--qemu", shlex.join(qemu), "tests/arm64/agent")
        for channel in self._agent, self.pins, self.monitor:
            channel.accept()
        self._explore()

    def _explore(self):
        call = self.monitor.call
        self.uart, = (device["filename"].removeprefix("pty:") for device in call("query-chardev")
                      if device["label"] == "uart")
        self.pins.device, = (f"/machine/unattached/{child['name']}"
                             for child in call("qom-list", path="/machine/unattached")
                             if child["type"] == "child<pl061>")
        network = call("human-monitor-command", **{"command-line": "info usernet"})
        self.modbus = "127.0.0.1", int(re.search(r"127\.0\.0\.1 +(\d+)", network)[1])

    def boot(self):
        self.monitor.call("cont")

    @property
    def is_on(self):
        return self.monitor.call("query-status")["running"]

    @property
    def log(self):
        return self._log.read_text(errors="replace")

    def attempt(self, command):
        """Runs a line of shell in the guest, and returns its status and output."""
        self._agent.send(command)
        answer = ""
        while "\0" not in answer:
            answer += self._agent.receive()
        output, status = answer.split("\0")
        return int(status), output.strip()

    def run(self, command):
        """The output of a command that must succeed."""
        status, output = self.attempt(command)
        assert status == 0, f"{command}: {output}"
        return output

    def wait_for(self, command, expected):
        __tracebackhide__ = True
        try:
            wait_for(lambda: self.attempt(command) == (0, expected))
        except AssertionError:
            last = self.attempt(command)
            raise AssertionError(f"{command} gave {last}, not {expected!r}\n{self.log}") from None

    def start(self, command, ready):
        """Starts a program in the background, waits for it to print `ready`, and gives its pid."""
        log = self.run("mktemp")
        pid = int(self.run(f"{command} >{log} 2>&1 & echo $!"))

        def is_ready():
            output = self.run(f"cat {log}")
            assert self.attempt(f"kill -0 {pid}")[0] == 0, f"{command} ended: {output}"
            return ready in output

        wait_for(is_ready, f"{command} to print {ready!r}")
        return pid

    def kill(self, pid):
        self.attempt(f"kill -KILL {pid}")
        wait_for(lambda: self.attempt(f"test -e /proc/{pid}/fd/0")[0], f"process {pid} to end")

    def power_off(self, command=""):
        """Waits for the command to stop the machine. With none, the job ends as usual."""
        self._agent.send(command)
        wait_for(lambda: not self.is_on, "power-off")

    def verdict(self):
        """Ends QEMU and its UART, and returns the status of tests/vm/run, the log's judge."""
        self.monitor.send('{"execute": "quit"}')
        return self.runner.wait()


class GuestStation(Station):
    """ioraild in the guest, for clients on the host."""

    def __init__(self, board, rail):
        text = config_text({
            "station": {"rail": f"/dev/{rail}", "state_dir": "/tmp", "lease_ms": 3600000},
            "modbus": {"tcp": "0.0.0.0:502"},
        })
        board.run(f"printf '%s\\n' {shlex.join(text.splitlines())} >/tmp/station.ini")
        self.pid = board.start("ioraild --config /tmp/station.ini", "ioraild: ready: ")
        self.address = board.modbus
