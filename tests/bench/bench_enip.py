# SPDX-License-Identifier: GPL-2.0
"""How evenly the adapter produces at an RPI of 1 ms. docs/performance.md has the method."""

import collections
import functools
import socket
import statistics

from figures import Row, at_most, percentile, within
from harness import enip_codec as cip
from harness.enip import Scanner
from harness.enip_capture import Capture

RPI_US = 1000
RACK, IMAGE_BYTES = "ai16 ao16 " * 4, 128
MODBUS_CLIENTS, MODBUS_INTERVAL_US = 4, 1000
WARM_UP_MS = 300


def intervals(arrivals, milliseconds):
    """The figures, in microseconds, of what cyclic-peer printed; and the number of streams."""
    streams = collections.defaultdict(list)
    for line in arrivals.splitlines():
        stream, sequence, nanoseconds = map(int, line.split())
        streams[stream].append((sequence, nanoseconds))
    gaps = []
    for packets in streams.values():
        packets = [packet for packet in packets if packet[1] - packets[0][1] > WARM_UP_MS * 1e6]
        assert packets and packets[-1][1] - packets[0][1] > milliseconds * 0.8e6, "a stream stopped"
        assert packets[-1][0] - packets[0][0] == len(packets) - 1, (
            "the receiver lost packets: raise net.core.rmem_max")
        gaps.append([(late[1] - early[1]) / 1000 for early, late in zip(packets, packets[1:])])
    return {"mean": max(map(statistics.fmean, gaps), key=lambda mean: abs(mean - RPI_US)),
            "p99": max(percentile(stream, 99) for stream in gaps)}, len(streams)


def open_connections(scanner, count):
    """One owner, and input-only connections. Returns cyclic-peer's arguments for them."""
    session = scanner.session()
    rates = {"o_rpi": RPI_US, "t_rpi": RPI_US}
    arguments = [session.open(cip.owner(IMAGE_BYTES, IMAGE_BYTES, **rates)).o_id, 4 + IMAGE_BYTES]
    for _ in range(count - 1):
        arguments += [session.open(cip.input_only(IMAGE_BYTES, **rates)).o_id, 0]
    return arguments


def measure(rig, bare, count, modbus):
    """The bare sender runs beside the same station and the same Modbus clients."""
    station = rig.serve(RACK, enip={"listen": rig.address(1)})[1]
    scanner = Scanner(rig.cleanup, Capture(), rig.address(2), rig.address(3 if bare else 1))
    scanner.io.socket.setblocking(True)
    duration = WARM_UP_MS + rig.milliseconds
    beside = []
    if modbus:
        beside.append(rig.start("modbus-load", *station.address, duration + WARM_UP_MS,
                                MODBUS_INTERVAL_US, MODBUS_CLIENTS, IMAGE_BYTES // 2))
    if bare:
        beside.append(rig.start(
            "bare-sender", scanner.address, duration + WARM_UP_MS, RPI_US, count, IMAGE_BYTES,
            stdin=scanner.socket(socket.SOCK_DGRAM, cip.IO_PORT, scanner.adapter)))
        connections = [0, 4 + IMAGE_BYTES] + [0, 0] * (count - 1)
    else:
        connections = open_connections(scanner, count)
    peer = rig.start("cyclic-peer", scanner.adapter, duration, RPI_US, *connections,
                     stdin=scanner.io.socket)
    figures, streams = intervals(rig.output(peer), rig.milliseconds)
    assert streams == count, f"{streams} of {count} connections produced"
    for process in beside:
        rig.output(process)
    return figures


MEASUREMENTS, ROWS = {}, []
for case, load in {"1 connection": (1, False), "32 connections and Modbus": (32, True)}.items():
    ours, yardstick = f"EtherNet/IP, {case}", f"bare sender, {case}"
    for name in ours, yardstick:
        MEASUREMENTS[name] = functools.partial(
            measure, bare=name == yardstick, count=load[0], modbus=load[1])
    ROWS += [Row(f"{ours}: mean interval, µs", "mean", ours, RPI_US, within(0.5)),
             Row(f"{ours}: p99 interval, µs", "p99", ours, yardstick, at_most(1.2)),
             Row(f"{ours}: mean against the bare sender's", "mean", ours, yardstick)]
