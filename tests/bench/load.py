# SPDX-License-Identifier: GPL-2.0
"""One Modbus server under one kind of load, with the server and its clients on a CPU each."""

import os
import resource
import sys
from pathlib import Path
from typing import NamedTuple

from rig import FULL_RACK

MOST_CLIENTS = 1000
PESTS_LINGER_MS = 500
CLIENT_CPU, *_, SERVER_CPU = sorted(os.sched_getaffinity(0)) * 2

resource.setrlimit(resource.RLIMIT_NOFILE, (resource.getrlimit(resource.RLIMIT_NOFILE)[1],) * 2)


def on_client_cpu():
    os.sched_setaffinity(0, {CLIENT_CPU})


def behind_the_client():
    """Or the good client would measure its own wait for the CPU that they share."""
    on_client_cpu()
    os.sched_setscheduler(0, os.SCHED_IDLE, os.sched_param(0))


class Load(NamedTuple):
    """A measurement. `host` is the rail's: the simulator's socket, or the kernel."""

    server: str = "iorail"
    transport: str = "tcp"
    clients: int = 16
    depth: int = 1
    function: int = 4
    pests: bool = False
    busy_poll: bool = False
    host: str = "socket"

    def start_server(self, rig):
        """Returns its process and address. The simulator runs beside the peers too."""
        anywhere = f"{rig.address(1)}:0"
        sim, station = rig.serve(FULL_RACK, self.host, modbus={
            "tcp": anywhere, "udp": anywhere, "max_connections": MOST_CLIENTS},
            realtime={"busy_poll": "on" if self.busy_poll else "off"})
        os.sched_setaffinity(sim.process.pid, {SERVER_CPU})
        if self.server == "iorail":
            return station.process, station.addresses[f"modbus/{self.transport}"]
        if self.server == "pymodbus":
            peer = rig.spawn(sys.executable, Path(__file__).with_name("pymodbus_peer.py"),
                             rig.address(2))
        else:
            peer = rig.start("modbus-peer", self.server, rig.address(2))
        return peer, (rig.address(2), peer.wait_for_line(r"^ready: (\d+)")[1])

    def __call__(self, rig):
        server, address = self.start_server(rig)
        os.sched_setaffinity(server.pid, {SERVER_CPU})
        if self.pests:
            pests = rig.start("modbus-pests", *address, rig.milliseconds + PESTS_LINGER_MS,
                              ready="ready", preexec_fn=behind_the_client)
        rate, cpu, p99 = map(float, rig.output(rig.start(
            "modbus-hammer", *address, server.pid, rig.milliseconds, self.transport, self.clients,
            self.depth, self.function, preexec_fn=on_client_cpu)).split())
        if self.pests:
            assert pests.running, "the pests left before the measurement ended"
            assert float(rig.output(pests)) > rate, "the flood was no flood"
        return {"rate": rate / 1000, "cpu": cpu, "p99": p99}
