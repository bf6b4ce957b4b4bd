# SPDX-License-Identifier: GPL-2.0
"""The Modbus server beside libmodbus, pymodbus and a floor. docs/performance.md has the method."""

import os
import resource
import sys
from pathlib import Path
from typing import NamedTuple

from figures import Row, Target, at_least, at_most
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
    """One measurement."""

    server: str = "iorail"
    transport: str = "tcp"
    clients: int = 16
    depth: int = 1
    function: int = 4
    pests: bool = False
    busy_poll: bool = False

    def start_server(self, rig):
        """Returns its process and address. The simulator runs beside the peers too."""
        anywhere = f"{rig.address(1)}:0"
        sim, station = rig.serve(FULL_RACK, modbus={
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


def against(title, figure, load, server, target=None):
    return Row(f"{title}, against {server}", figure, load, load._replace(server=server), target)


ONE, SIXTEEN, PIPELINED = Load(clients=1), Load(), Load(depth=16)
POLLED = Load(clients=1, busy_poll=True)
HUNDRED, THOUSAND = Load(clients=100), Load(clients=MOST_CLIENTS)
AHEAD = Target("over 1", lambda ratio: ratio > 1)

ROWS = [
    against("1 connection: 1000 reads/s", "rate", ONE, "floor", at_least(0.9)),
    against("1 connection: 1000 reads/s", "rate", ONE, "libmodbus", AHEAD),
    against("1 connection: 1000 reads/s", "rate", ONE, "pymodbus"),
    Row("1 connection, busy_poll: 1000 reads/s, against without", "rate", POLLED, ONE,
        at_least(1.15)),
    Row("1 connection, busy_poll: 1000 reads/s, against floor", "rate", POLLED,
        ONE._replace(server="floor")),
    against("16 connections: 1000 reads/s", "rate", SIXTEEN, "floor", at_least(0.9)),
    against("16 connections: 1000 reads/s", "rate", SIXTEEN, "libmodbus"),
    against("16 connections: 1000 reads/s", "rate", SIXTEEN, "pymodbus"),
    against("16 connections: CPU µs/read", "cpu", SIXTEEN, "floor"),
    against("16 connections: CPU µs/read", "cpu", SIXTEEN, "libmodbus", at_most(0.7)),
    against("16 × 16 in flight: 1000 reads/s", "rate", PIPELINED, "floor"),
    against("16 × 16 in flight: 1000 reads/s", "rate", PIPELINED, "libmodbus", at_least(12)),
    Row("1,000 connections: CPU µs/read, against 100", "cpu", THOUSAND, HUNDRED, at_most(1.5)),
    against("1,000 connections: p99 µs", "p99", THOUSAND, "floor"),
    Row("function 16: 1000/s, against reads", "rate", Load(function=16), SIXTEEN, at_least(0.8)),
    Row("function 23: 1000/s, against reads", "rate", Load(function=23), SIXTEEN, at_least(0.8)),
    Row("UDP: 1000 reads/s, against TCP", "rate", Load(transport="udp"), SIXTEEN, at_least(0.8)),
    Row("a good client beside bad ones: p99 µs", "p99", Load(clients=1, pests=True), 2000,
        at_most(1)),
]
MEASUREMENTS = {load: load for row in ROWS for load in (row.ours, row.reference)
                if isinstance(load, Load)}
