# SPDX-License-Identifier: GPL-2.0
"""Modbus RTU on a line that is shared, noisy, slow or gone."""

import fcntl
import os
import re
import select
import struct
import termios
import threading
import time

import pytest

from harness import wait_for
from harness.modbus import INPUTS, OUTPUTS, write_registers_pdu
from harness.process import run
from harness.rtu import Line, rtu_frame

socket_only = pytest.mark.socket_only

RACK = "[slot 1]\nmodule = di16\ninput = 3412\n[slot 2]\nmodule = do16\n" \
       "[slot 3]\nmodule = ao62\n[slot 4]\nmodule = ao62\n"
READ, READ_REPLY = "04 0000 0001", "04 02 1234"
BUS_MESSAGES, CRC_ERRORS = "08 000b 0000", "08 000c 0000"

# So long that a reply which had to wait for the gap would never be seen.
ENDLESS_GAP = {"rtu_gap_ms": 60000}


@pytest.fixture
def serve_rtu(serve, line):
    """Gives serve_rtu(**modbus_keys): a simulator, and a station on `line` that traces."""
    def start(rack=RACK, station=None, **keys):
        return serve(rack, modbus={"rtu": line.path, "trace": "on", **keys}, **(station or {}))

    return start


def send_and_let_read(line, data):
    line.send(data)
    wait_for(lambda: not line.unread(), "the station to read")


def sent(station):
    return [bytes.fromhex(text) for text in re.findall(r"modbus/rtu < (\w+)", station.log)]


def wait_for_trace(station, mark, data):
    station.process.wait_for_line(f"modbus/rtu {mark} {data.hex()}$")


@pytest.fixture
def cable(line, workdir):
    """The path of a second pseudo-terminal, joined to `line` as by a null-modem cable."""
    other = Line(workdir / "other")
    stop, stopper = os.pipe()

    def carry():
        while stop not in (ready := select.select([line.fd, other.fd, stop], [], [])[0]):
            for fd in ready:
                (other if fd == line.fd else line).send(os.read(fd, 4096))

    carrier = threading.Thread(target=carry)
    carrier.start()
    yield other.path
    os.close(stopper)
    carrier.join()
    os.close(stop)
    other.unplug()


def test_mbpoll(serve_rtu, cable):
    sim, _ = serve_rtu(rtu_address=247, rtu_baud=19200)

    def mbpoll(table, address, *values):
        result = run("mbpoll", "-1", "-0", "-o", 10, "-m", "rtu", "-b", 19200, "-P", "none",
                     "-a", 247, "-t", table, "-r", address, cable, *values)
        assert result.returncode == 0, result.stdout + result.stderr
        return result.stdout

    assert re.search(r"\[0\]:\s+0x1234", mbpoll("3:hex", 0))
    mbpoll(4, 0x800, 0x0100, 0x2211)
    mbpoll(0, 0x1001, 1)
    assert sim.get(2) == "0201" and sim.get(3).startswith("1122")


@socket_only
def test_the_frames_of_the_m9289_manual(serve_rtu, line):
    sim, _ = serve_rtu("di16 do16", {"profile": "m9289"}, rtu_address=99)

    def expect(request, reply):
        line.send(bytes.fromhex(request))
        assert line.receive() == bytes.fromhex(reply)

    expect("63 01 1000 0010 3144", "63 01 02 0000 4034")
    expect("63 02 0000 0010 7184", "63 02 02 0000 4070")
    expect("63 03 1000 0001 8888", "63 03 02 02e5 8167")
    expect("63 04 1000 0001 3d48", "63 04 02 02e5 8013")
    expect("63 05 1000 ff00 80b8", "63 05 1000 ff00 80b8")
    expect("63 06 0800 00ff c3a8", "63 06 0800 00ff c3a8")
    expect("63 0f 1000 0010 02 0f00 4773", "63 0f 1000 0010 5885")
    expect("63 10 0800 0001 02 00ff deb2", "63 10 0800 0001 0beb")
    sim.set(1, "ff00")
    expect("63 17 0000 0001 0800 0001 02 00ff 1bcc", "63 17 02 00ff 043c")


@socket_only
def test_the_port_gets_any_rate_and_the_format(serve_rtu, line):
    """A pseudo-terminal keeps all but the parity bit itself."""
    _, station = serve_rtu(rtu_baud=187500, rtu_parity="odd", rtu_stop_bits=2)
    tcgets2 = 0x802C542A
    input_flags, _, flags, _, *rates = struct.unpack(
        "4I20x2I", fcntl.ioctl(line.far_fd, tcgets2, bytes(44)))
    assert rates == [187500, 187500] and input_flags & termios.INPCK
    assert flags & termios.PARODD and flags & termios.CSTOPB
    assert "187500 8O2 address 1\n" in station.log


@socket_only
def test_a_frame_may_come_in_bursts(serve_rtu, line):
    _, station = serve_rtu(**ENDLESS_GAP)
    other = station.connect()
    values = list(range(0x100, 0x100 + 123))
    request = rtu_frame(write_registers_pdu(OUTPUTS, values))
    for start, end in (0, 1), (1, 6), (6, 7), (7, 200), (200, 254):
        send_and_let_read(line, request[start:end])
        time.sleep(0.004)       # more than the 1.75 ms that end a frame by the specification
        assert other.read(OUTPUTS) == [0]
    line.send(request[254:])
    assert line.receive() == rtu_frame("10 0800 007b")
    assert line.read(OUTPUTS, 125) == values + [0, 0]


@socket_only
def test_a_pause_beyond_the_gap_ends_a_frame(serve_rtu, line):
    _, station = serve_rtu()
    write = rtu_frame("06 0800 ffff")
    for half in write[:5], write[5:]:
        line.send(half)
        wait_for_trace(station, "garbled", half)
    assert line.read(OUTPUTS) == [0]


@socket_only
def test_a_bad_crc_gets_silence_and_is_counted(serve_rtu, line):
    _, station = serve_rtu()
    write = rtu_frame("06 0800 ffff")
    line.send(write[:-1] + bytes([write[-1] ^ 1]) + rtu_frame("03 0800 0001"))
    assert line.receive() == rtu_frame("03 02 0000")
    line.expect(CRC_ERRORS, "08 000c 0001")


@socket_only
def test_sound_frames_that_are_wrong_get_their_exceptions(serve_rtu, line):
    serve_rtu()
    for request, reply in [("63", "e3 01"), ("41 0102 0304 05", "c1 01"), ("07", "87 01"),
                           ("04 0000 00", "84 03"), ("04 0000 0001 55", "84 03"),
                           ("10 0800 0002 04 0001", "90 03"), ("04 7000 0001", "84 02")]:
        line.expect(request, reply)


@socket_only
def test_noise_costs_only_the_frames_that_it_hits(serve_rtu, line):
    serve_rtu()
    for noise in b"\0", b"\x01\x10\x08\x00\x00\x7b\xf6", bytes(range(256)) * 7:
        line.send(noise + rtu_frame(READ))
        assert line.receive() == rtu_frame(READ_REPLY)
    line.send(rtu_frame(READ) + b"\xff")
    assert line.receive() == rtu_frame(READ_REPLY)


@socket_only
def test_exactly_the_echo_is_removed(serve_rtu, line):
    _, station = serve_rtu(rtu_echo="on", **ENDLESS_GAP)
    write, read = rtu_frame("06 0800 0001"), rtu_frame("03 0800 0001")
    line.send(write)
    assert line.receive() == write
    send_and_let_read(line, write[:3])
    line.send(write[3:] + write)        # the rest of the echo, and the master again
    assert line.receive() == write
    line.send(write + read)
    assert line.receive() == rtu_frame("03 02 0001")
    line.expect(READ, READ_REPLY)       # that echo was lost
    assert re.findall(r"modbus/rtu > (\w+)", station.log) == [
        frame.hex() for frame in (write, write, read, rtu_frame(READ))]


@socket_only
def test_we_answer_whether_or_not_a_neighbour_has(serve_rtu, line):
    serve_rtu(**ENDLESS_GAP)
    ours = rtu_frame("06 0800 ffff")
    traffic = [["03 0000 0001"], ["03 0000 0001", "03 02 0101"], ["03 0000 0001", "83 02"],
               [write_registers_pdu(0, struct.unpack(">4H", ours)), "10 0000 0004"],
               ["03 0000 0004", b"\x03\x08" + ours], ["11", "11 02 01ff"]]
    for pdus in traffic:
        line.send(b"".join(rtu_frame(pdu, unit=2) for pdu in pdus))
        assert line.read(OUTPUTS) == [0]
    line.expect(CRC_ERRORS, "08 000c 0000")
    line.expect(BUS_MESSAGES, f"08 000b {11 + len(traffic) + 2:04x}")


@socket_only
def test_a_broadcast_is_carried_out_in_silence(serve_rtu, line):
    sim, station = serve_rtu(**ENDLESS_GAP)
    for pdu, mark in [("06 0800 beef", ">"), ("06 7000 0001", ">"), ("06 1041 0007", ">"),
                      (READ, "ignored")]:
        line.send(rtu_frame(pdu, unit=0))
        wait_for_trace(station, mark, rtu_frame(pdu, unit=0))
        time.sleep(0.01)        # a reply would leave after 1.75 ms
    assert line.read(0x1041) == [7]
    assert sim.get(2) == "efbe"
    assert wait_for(lambda: sent(station)) == [rtu_frame("03 02 0007")]


@socket_only
def test_the_line_rests_before_each_reply(serve_rtu, line):
    """A pseudo-terminal takes no time, so the first reply is still on the wire for the station."""
    serve_rtu(rtu_baud=600, rtu_parity="even")
    character = 11 / 600
    start = time.monotonic()
    line.expect(READ, READ_REPLY)
    assert time.monotonic() - start >= 3.5 * character
    line.expect(READ, READ_REPLY)
    assert time.monotonic() - start >= (3.5 + 7 + 3.5) * character


@socket_only
def test_a_master_that_has_moved_on_gets_no_late_reply(serve_rtu, line):
    _, station = serve_rtu()
    neighbour = rtu_frame(READ, unit=2)
    line.send(rtu_frame("06 0800 0005") + neighbour)
    wait_for_trace(station, "ignored", neighbour)
    line.send(rtu_frame("06 1041 0009") + rtu_frame("03 1041 0001"))
    assert line.receive() == rtu_frame("03 02 0009")
    assert line.read(OUTPUTS) == [5]


@socket_only
def test_a_restart_is_answered_and_the_line_goes_on(serve_rtu, line):
    sim, _ = serve_rtu()
    line.write(0x1041, 100)
    line.write(OUTPUTS, 0xffff)
    line.expect("08 0001 0000", "08 0001 0000")
    wait_for(lambda: line.ask("03 0800 0001") == "03020000", "the restart")
    assert sim.get(2) == "0000"


def test_a_write_that_waited_through_a_hang_is_refused(serve_rtu, line):
    sim, station = serve_rtu(station={"lease_ms": 1000})
    wait_for(lambda: line.ask("06 0800 1111") == "0608001111" and sim.get(2) == "1111")
    with station.frozen():
        line.send(rtu_frame("06 0800 dead", unit=0) * 200 + rtu_frame("06 0800 dead"))
        wait_for(lambda: sim.get(2) == "0000", "the safe state")
    assert line.receive() == rtu_frame("86 04")
    assert sim.get(2) == "0000"
    wait_for(lambda: line.ask("06 0800 2222") == "0608002222" and sim.get(2) == "2222")


@socket_only
def test_the_adapter_may_come_late_vanish_and_return(serve_rtu, line):
    def plug():
        count = station.log.count(f"{line.path}: open\n")
        line.plug()
        wait_for(lambda: station.log.count(f"{line.path}: open\n") > count, "the port to open")

    line.unplug()
    _, station = serve_rtu(**ENDLESS_GAP)
    other = station.connect()
    assert f"{line.path}: waiting for it: No such file or directory" in station.log
    plug()
    line.expect(READ, READ_REPLY)
    descriptors = station.process.descriptors

    write = rtu_frame("06 0800 ffff")
    send_and_let_read(line, write[:4])
    line.unplug()
    station.process.wait_for_line(f"{line.path}: lost: ")
    assert other.read(INPUTS) == [0x1234]
    plug()
    assert line.read(OUTPUTS) == [0]
    assert station.process.descriptors == descriptors


@socket_only
def test_a_stuck_transmitter_holds_up_nobody(serve_rtu, line):
    _, station = serve_rtu()
    termios.tcflow(line.far_fd, termios.TCOOFF)
    line.send(rtu_frame("03 0800 0001"))
    station.process.wait_for_line("the port would not take a reply")
    station.connect().expect(READ, READ_REPLY)
    termios.tcflow(line.far_fd, termios.TCOON)
    line.expect(READ, READ_REPLY)
