# SPDX-License-Identifier: GPL-2.0
"""From the network to a terminal, and back. docs/performance.md has the method."""

import bisect
import contextlib
import functools
import random
import socket
import struct
import time

from figures import Row, at_most, percentile
from harness import enip_codec as cip, wait_for
from harness.enip import Scanner
from harness.enip_capture import Capture
from harness.modbus import OUTPUTS, frame, write_registers_pdu
from rig import FULL_RACK

CYCLE_US, SLOTS, SLOT_BYTES = 1000, 63, 64
SLOT_WORDS = SLOT_BYTES // 2
INHIBIT_TIME = 0x43
RPI_US = 1_000_000  # so long that only a change can be what sends a packet in time
# The simulator takes one command at a time from each, and answers some cycles later.
CONTROL_CONNECTIONS = 32
SO_TIMESTAMPNS = 35
TIMESPEC = struct.Struct("@ll")


def random_instants(milliseconds):
    """Yields 1, 2, 3... at pauses that leave each one's place in the cycle evenly distributed."""
    end = time.monotonic() + milliseconds / 1000
    number = 0
    while time.monotonic() < end:
        time.sleep(random.uniform(0, 2 * CYCLE_US / 1e6))
        number += 1
        yield number


def delays(causes, effects):
    """
    Both are lists of (number, nanoseconds), in order. A value that was overtaken counts as arriving
    with its successor. Returns microseconds.
    """
    numbers = [number for number, _ in effects]
    assert numbers and numbers[-1] == causes[-1][0], "the last value never arrived"
    found = [(effects[bisect.bisect_left(numbers, number)][1] - begun) / 1000
             for number, begun in causes]
    assert min(found) > 0, "a value arrived before it was sent"
    return found


def summary(microseconds):
    return {"median": percentile(microseconds, 50), "p99": percentile(microseconds, 99)}


def terminal_history(sim, slot):
    changes = (word.split(":") for word in sim.command(f"history {slot}").split())
    return [(cip.number(bytes.fromhex(data)[:2]), int(when)) for _, when, data in changes]


def write_to_terminal(rig):
    """Replies are read at the end, so that a stall holds back no request and is felt by all."""
    sim, station = rig.serve(FULL_RACK)
    client = station.connect()
    sent = [[] for _ in range(SLOTS)]
    for number in random_instants(rig.milliseconds):
        index = number % SLOTS
        request = frame(write_registers_pdu(OUTPUTS + index * SLOT_WORDS, [number] * SLOT_WORDS))
        sent[index].append((number, time.monotonic_ns()))
        client.send(request)
    for _ in range(number):
        assert client.receive()[7] == 16, "a write was refused"
    return summary([delay for index, writes in enumerate(sent)
                    for delay in delays(writes, terminal_history(sim, index + 1))])


def waiting_packets(port):
    """The number in the last slot of each, and the kernel's time of its arrival."""
    with contextlib.suppress(BlockingIOError):
        while True:
            data, notes, _, _ = port.recvmsg(65536, 128)
            stamp, = (note for *kind, note in notes if kind == [socket.SOL_SOCKET, SO_TIMESTAMPNS])
            seconds, nanoseconds = TIMESPEC.unpack(stamp)
            yield cip.number(data[-SLOT_BYTES:]), seconds * 10**9 + nanoseconds


def terminal_to_packet(rig, inhibit_ms):
    sim = rig.serve(FULL_RACK, enip={"listen": rig.address(1)})[0]
    sim.set(SLOTS, bytes(SLOT_BYTES))
    controls = [rig.cleanup.enter_context(sim.connect()) for _ in range(CONTROL_CONNECTIONS)]
    scanner = Scanner(rig.cleanup, Capture(), rig.address(2), rig.address(1))
    port = scanner.io.socket
    port.setblocking(False)
    port.setsockopt(socket.SOL_SOCKET, SO_TIMESTAMPNS, 1)
    port.setsockopt(socket.SOL_SOCKET, socket.SO_RCVBUF, 1 << 22)
    scanner.session().open(cip.input_only(
        SLOTS * SLOT_BYTES, large=True, transport=cip.CHANGE_OF_STATE, t_rpi=RPI_US,
        path=bytes([INHIBIT_TIME, inhibit_ms]) + cip.io_path(cip.INPUT_ONLY_POINT)))

    changes, packets = [], []
    for number in random_instants(rig.milliseconds):
        control = controls[number % len(controls)]
        if number > len(controls):
            assert control.recv(64) == b"ok\n"
        command = f"set {SLOTS} {number.to_bytes(SLOT_BYTES, 'little').hex()}\n".encode()
        changes.append((number, time.time_ns()))
        control.send(command)
        packets += waiting_packets(port)

    def last_has_come():
        packets.extend(waiting_packets(port))
        return packets and packets[-1][0] == number

    wait_for(last_has_come, "the last change")
    return summary(delays(changes, packets))


MEASUREMENTS = {"write request to terminal": write_to_terminal}
for inhibit in 0, 1:
    MEASUREMENTS[f"terminal to change-of-state packet, inhibit time {inhibit} ms"] = (
        functools.partial(terminal_to_packet, inhibit_ms=inhibit))
ROWS = [row for name in MEASUREMENTS for row in (
    Row(f"{name}: median, µs, against a cycle", "median", name, CYCLE_US),
    Row(f"{name}: p99, µs, against a cycle", "p99", name, CYCLE_US, at_most(2)))]
