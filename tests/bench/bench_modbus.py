# SPDX-License-Identifier: GPL-2.0
"""The Modbus server beside libmodbus, pymodbus and a floor. docs/performance.md has the method."""

from figures import Row, Target, at_least, at_most
from load import MOST_CLIENTS, Load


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
