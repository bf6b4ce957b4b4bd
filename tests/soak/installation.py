# SPDX-License-Identifier: GPL-2.0
"""What a soak run works on: a rack, a station with a small disk, and a cable to a PLC's machine."""

import collections
import json
import os
import re
import socket
import tempfile
import threading
import time
import traceback
from pathlib import Path

from harness import PATIENCE, wait_for
from harness.netns import Plant
from harness.process import run, spawner
from harness.rtu import Line
from harness.sim import Simulator
from harness.station import Station, config_text
from protocols import SLOT_PARAMETERS, slot_register, write_pdu
from record import History, Terminals, Usage
from values import MODULES, OFF, OUTPUT_SLOTS, SAFE, WIRES

PLC, STRANGER = "192.168.100.1", "192.168.100.2"
LEASE_S = 1
IDLE_S = 10  # the station drops what a lost link has left of a connection
HISTORY_PAUSE_S = 0.3


def rack_file():
    # On a busy host an emulated guest has time for little else beside a cycle of 1 ms, and the
    # simulator can be held up for long.
    return config_text({"rail": {"cycle_us": 4000, "timeout_ms": 60000}, **{
        f"slot {slot}": {"module": module, "wire": WIRES.get(slot)}
        for slot, module in MODULES.items()}})


def is_our_guest():
    """tests/vm/init mounts this root."""
    return "\nhost / 9p " in "\n" + Path("/proc/mounts").read_text()


def kernel_usage():
    """In KiB: the driver's own mappings, and all that anyone has from kmalloc()."""
    mapped = re.findall(r"^\S+ +(\d+) .*\[iorail\w*\]", Path("/proc/vmallocinfo").read_text(), re.M)
    caches = re.findall(r"^kmalloc-(?!rcl)\S+ +(\d+) +\d+ +(\d+)",
                        Path("/proc/slabinfo").read_text(), re.M)
    return (sum(map(int, mapped)) // 1024,
            sum(int(count) * int(size) for count, size in caches) // 1024)


class Installation:
    """`arrivals` counts each writer's values at the first output slot."""

    address = "192.168.100.10"

    def __init__(self, cleanup, host, recorder, log):
        self.host, self.recorder = host, recorder
        self.arrivals = collections.Counter()
        self._cleanup, self._log = cleanup, log
        self._plc_lock, self._sim_lock = threading.Lock(), threading.Lock()
        self._over, self._crashes = threading.Event(), []

        self._workdir = Path(cleanup.enter_context(tempfile.TemporaryDirectory(prefix="iorail-")))
        self.line = Line(self._workdir / "tty")
        cleanup.callback(self.line.unplug)
        self._spawn = cleanup.enter_context(spawner())
        self._lay_cable()
        self._sim = Simulator(self._spawn, self._workdir, host, rack_file())
        cleanup.callback(self._sim.close)
        self._start_station()
        cleanup.callback(self._keep_log)
        self._set_safe_values()
        self.token = json.loads(self._ask_locally("/api/v1/tokens", '{"name": "soak"}'))["token"]
        cleanup.callback(self.read_histories)
        self.in_background(self._watch_terminals)

    def _lay_cable(self):
        if self.host == "kernel":
            assert is_our_guest(), "the driver is soaked only under tests/vm/run"
            # The kernel's own modprobe would look in the initramfs.
            assert run("modprobe", "veth").returncode == 0, "this kernel has no veth"
        plant = Plant(self._spawn, self._cleanup, self._workdir)
        self._box, self.plc = plant.machine(), plant.machine()
        plant.cable("io0", self._box, self.plc)
        self.plc.ip(f"address add {PLC}/24 dev io0", f"address add {STRANGER}/24 dev io0",
                    "link set io0 up")
        self._box.ip(f"address add {self.address}/24 dev io0", "link set io0 up")

    def _start_station(self):
        state = self._workdir / "state"
        state.mkdir()
        self._box.run("mount", "-n", "-t", "tmpfs", "-o", "size=256k,mode=700", "tmpfs", state)
        self.state = Path(f"/proc/{self._box.pid}/root{state}")
        config = self._workdir / "station.ini"
        config.write_text(config_text({
            "station": {"rail": self._sim.rail, "state_dir": state, "lease_ms": 1000 * LEASE_S,
                        "write_from": PLC, "hot_swap": "on", "master_fault_action": "on"},
            "modbus": {"tcp": self.address, "udp": self.address, "rtu": self.line.path,
                       "idle_timeout_ms": 1000 * IDLE_S},
            "enip": {"listen": self.address, "inactivity_timeout_s": IDLE_S},
            "cclink": {"listen": self.address},
            "http": {"listen": self.address, "idle_timeout_s": IDLE_S,
                     "socket": self._workdir / "api"},
        }))
        self.station = Station(self._spawn, self._cleanup, config, self._box.prefix)
        self.station.process.wait_for_line(": running$")

    def _set_safe_values(self):
        """A module's parameters are its fault actions, all 0, and then its fault values."""
        client = self.plc.modbus(self.address)
        for slot, safe in SAFE.items():
            if safe != OFF:
                size = 2 * ((client.read(slot_register(slot, 0x2010))[0] + 1) // 2)
                request = write_pdu(slot_register(slot, SLOT_PARAMETERS), safe.rjust(size, b"\0"))
                wait_for(lambda: client.ask(request) == request[:5].hex(), "the safe values")
        client.close()

    def _ask_locally(self, path, body=""):
        """The body of the API's answer, on the socket that needs neither cable nor login."""
        with socket.socket(socket.AF_UNIX) as local:
            local.settimeout(PATIENCE)
            local.connect(str(self._workdir / "api"))
            local.sendall(f"{'POST' if body else 'GET'} {path} HTTP/1.0\r\nHost: localhost\r\n"
                          f"Content-Type: application/json\r\nContent-Length: {len(body)}\r\n\r\n"
                          f"{body}".encode())
            with local.makefile() as answer:
                return answer.read().partition("\n\n")[2]

    def knows_link_is_down(self):
        return "\niorail_link_up 0\n" in self._ask_locally("/metrics")

    def _keep_log(self):
        self._log.write(self.station.log)

    def restart_station(self):
        self._keep_log()
        self.station.start()

    def in_background(self, turn):
        """Has a thread call it until the run is over. What it raises ends the run."""
        def keep_turning():
            # They take turns at the interpreter anyway, and waking another CPU is dear in a guest.
            os.sched_setaffinity(0, [max(os.sched_getaffinity(0))])
            try:
                while not self._over.is_set():
                    turn()
            except Exception:
                self._crashes.append(traceback.format_exc())

        thread = threading.Thread(target=keep_turning)
        thread.start()
        self._cleanup.callback(thread.join)
        self._cleanup.callback(self._over.set)

    def wait_for(self, condition, what):
        def holds():
            assert not self._crashes, "".join(self._crashes)
            assert self.station.process.running, "ioraild has ended by itself"
            return condition()

        wait_for(holds, what)

    def plc_socket(self, kind):
        with self._plc_lock:
            return self.plc.socket(socket.AF_INET, kind)

    def command(self, line):
        with self._sim_lock:
            return self._sim.command(line)

    def terminals(self, slot):
        return bytes.fromhex(self.command(f"get {slot}"))

    def read_histories(self):
        for slot in OUTPUT_SLOTS:
            with self._sim_lock:
                text = self._sim.command(f"history {slot}")
                self.recorder.add(History(slot, text))
                if slot == OUTPUT_SLOTS[0]:
                    self.arrivals.update(bytes.fromhex("".join(re.findall(r":\d+:(..)", text))))

    def _watch_terminals(self):
        self.read_histories()
        time.sleep(HISTORY_PAUSE_S)

    def shut_down(self):
        """Stops the daemon, and notes where that leaves the terminals."""
        assert not self._crashes, "".join(self._crashes)
        self.station.process.stop()
        for slot in OUTPUT_SLOTS:
            self.recorder.add(Terminals(slot, self.terminals(slot).hex()))

    def note_usage(self):
        """Call it with all clients stopped."""
        process = Path(f"/proc/{self.station.process.pid}")

        def has_no_connection():
            rows = map(str.split, (process / "net/tcp").read_text().splitlines()[1:])
            return all(state == "0A" or inode == "0"
                       for _, _, _, state, _, _, _, _, _, inode, *_ in rows)

        self.wait_for(has_no_connection, "the station to close its connections")
        self.recorder.add(Usage(
            time.monotonic_ns(), self.station.process.pid, len(os.listdir(process / "fd")),
            int(re.search(r"RssAnon:\s+(\d+)", (process / "status").read_text())[1]),
            *(kernel_usage() if self.host == "kernel" else (None, None))))
