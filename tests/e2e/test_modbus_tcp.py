# SPDX-License-Identifier: GPL-2.0
"""Modbus/TCP framing, and clients that are many, slow, dead or greedy."""

import contextlib
import os
import re
import resource
import select
import socket
import struct
import threading
from pathlib import Path

import pytest

from harness import wait_for
from harness.modbus import INPUTS, OUTPUTS, frame

pytestmark = pytest.mark.socket_only

RACK = "[slot 1]\nmodule = di16\ninput = 3412\n[slot 2]\nmodule = ai62\n[slot 3]\nmodule = ai62\n" \
       "[slot 4]\nmodule = do16\n"
READ, READ_REPLY = "04 0000 0001", "04 02 1234"
LONG_READ, LONG_REPLY = "04 0000 007d", "04 fa 1234" + "0000" * 124


# With more than 64 clients, the station waits for their sockets in another way.
ALSO_IN_A_CROWD = pytest.mark.parametrize("station", [0, 70], ids=["alone", "crowd"], indirect=True)


@pytest.fixture
def station(serve, request):
    station = serve(RACK)[1]
    for _ in range(getattr(request, "param", 0)):
        station.connect().expect(READ, READ_REPLY)
    return station


def is_asleep(station):
    """A process that spins is never seen sleeping, however loaded the machine."""
    return all(station.scheduler_state == "S" for _ in range(20))


def station_socket(station, client):
    """The fields of /proc/net/tcp for the station's end of a connection."""
    ends = f":{station.address[1]:04X} 0100007F:{client.socket.getsockname()[1]:04X} "
    return next(line for line in Path("/proc/net/tcp").read_text().splitlines()
                if ends in line).split()


@ALSO_IN_A_CROWD
def test_requests_in_one_segment_are_answered_in_order(station):
    client = station.connect()
    requests = [f"17 0800 0001 0800 0001 02 {number:04x}" for number in range(1000)]
    client.send(b"".join(frame(pdu, number) for number, pdu in enumerate(requests)))
    for number in range(1000):
        assert client.receive() == frame(f"17 02 {number:04x}", number)


def test_a_request_may_come_a_byte_at_a_time_while_others_are_served(station):
    slow, other = station.connect(), station.connect()
    for byte in frame("10 0800 0001 02 beef", 7):
        assert other.read(OUTPUTS) == [0]
        slow.send(bytes([byte]))
    assert slow.receive() == frame("10 0800 0001", 7)
    assert other.read(OUTPUTS) == [0xbeef]


def test_surplus_bytes_never_start_the_next_frame(station):
    client = station.connect()
    client.send(frame(bytes.fromhex(READ) + frame("06 0800 ffff", 9), 1) + frame("03 0800 0001", 2))
    assert client.receive() == frame("84 03", 1)
    assert client.receive() == frame("03 02 0000", 2)


def test_an_exception_discards_nothing_behind_it(station):
    client = station.connect()
    exchanges = [("63", "e3 01"), ("04 0000 0000", "84 03"), ("04 00", "84 03"), (READ, READ_REPLY)]
    client.send(b"".join(frame(request) for request, _ in exchanges))
    assert [client.receive() for _ in exchanges] == [frame(reply) for _, reply in exchanges]


def test_every_unit_id_is_answered_and_echoed(station):
    client = station.connect()
    for unit in 0, 1, 247, 255:
        client.send(frame("06 0800 0001", 0xfffe, unit))
        assert client.receive() == frame("06 0800 0001", 0xfffe, unit)


@pytest.mark.parametrize("garbage", ["0001 0001 0006 01 0400000001", "0001 0000 0001 01",
                                     "0001 0000 00ff 01 04"], ids=["protocol", "short", "long"])
@ALSO_IN_A_CROWD
def test_a_broken_header_ends_the_connection_after_the_earlier_replies(station, garbage):
    client = station.connect()
    client.send(frame(READ) + bytes.fromhex(garbage) + frame("06 0800 ffff"))
    assert client.receive() == frame(READ_REPLY)
    assert client.was_closed()
    assert station.connect().read(OUTPUTS) == [0]
    assert "is not a frame (1 so far)" in station.log


@ALSO_IN_A_CROWD
def test_a_client_that_has_finished_sending_gets_every_reply(station):
    client = station.connect()
    client.send(frame(READ) * 100 + frame("06 0800 ffff")[:-1])
    client.socket.shutdown(socket.SHUT_WR)
    assert [client.receive() for _ in range(100)] == [frame(READ_REPLY)] * 100
    assert client.was_closed()
    assert station.connect().read(OUTPUTS) == [0]


def test_pipelined_replies_leave_in_one_segment(station):
    def data_segments_received():
        info = client.socket.getsockopt(socket.IPPROTO_TCP, socket.TCP_INFO, 160)
        return struct.unpack_from("I", info, 152)[0]        # tcpi_data_segs_in

    client = station.connect()
    client.send(frame(READ) * 16)
    assert [client.receive() for _ in range(16)] == [frame(READ_REPLY)] * 16
    assert data_segments_received() == 1


def test_keepalive_guards_a_quiet_connection(station):
    client = station.connect()
    client.expect(READ, READ_REPLY)
    timer = wait_for(lambda: re.match("02:(.*)", station_socket(station, client)[5]), "keepalive")
    assert int(timer[1], 16) <= 10 * os.sysconf("SC_CLK_TCK")


def test_only_whole_requests_hold_off_the_idle_timeout(serve):
    station = serve(RACK, modbus={"idle_timeout_ms": 1500})[1]
    busy, silent, trickling = (station.connect() for _ in range(3))
    trickle = iter(frame(bytes(253))[:-1])

    def idlers_are_closed():
        busy.expect(READ, READ_REPLY)
        with contextlib.suppress(OSError):
            trickling.send(bytes([next(trickle)]))
        return len(select.select([silent.socket, trickling.socket], [], [], 0)[0]) == 2

    wait_for(idlers_are_closed)
    assert silent.was_closed() and trickling.was_closed()
    busy.expect(READ, READ_REPLY)


def test_the_257th_client_evicts_the_longest_idle(station):
    clients = [station.connect() for _ in range(256)]
    for client in clients + clients[:1]:
        client.expect(READ, READ_REPLY)
    station.connect().expect(READ, READ_REPLY)
    assert clients.pop(1).was_closed()
    for client in clients:
        client.expect(READ, READ_REPLY)
    assert "max_connections is reached (1 so far)" in station.log


def test_silent_newcomers_do_not_evict_a_master(serve):
    station = serve(RACK, modbus={"max_connections": 3, "idle_timeout_ms": 0})[1]
    master = station.connect()
    master.expect(READ, READ_REPLY)
    newcomers = [station.connect() for _ in range(10)]
    assert all(client.was_closed() for client in newcomers[:8])
    master.expect(READ, READ_REPLY)


@ALSO_IN_A_CROWD
def test_a_client_that_does_not_read_is_held_back_and_loses_nothing(station):
    greedy, other = station.connect(), station.connect()
    count = 20000
    sender = threading.Thread(
        target=greedy.send, args=[b"".join(frame(LONG_READ, number) for number in range(count))])

    def is_held_back():
        unsent, unread = station_socket(station, greedy)[4].split(":")
        return int(unsent, 16) and int(unread, 16) and is_asleep(station)

    sender.start()
    try:
        wait_for(is_held_back)
        other.expect(READ, READ_REPLY)
    finally:
        replies = [greedy.receive() for _ in range(count)]
        sender.join()
    assert replies == [frame(LONG_REPLY, number) for number in range(count)]


@ALSO_IN_A_CROWD
def test_a_flood_takes_turns_with_other_clients(station):
    """Both are waiting when the station wakes. The flood counts up, so a read shows its turn."""
    flooder, other = station.connect(), station.connect()
    assert flooder.read(INPUTS) == other.read(INPUTS)
    with station.frozen():
        flooder.send(b"".join(frame(f"06 0800 {number:04x}") for number in range(1, 2001)))
        other.send(frame("03 0800 0001"))
    assert int.from_bytes(other.receive()[-2:], "big") <= 64
    assert [flooder.receive() for _ in range(2000)][-1] == frame("06 0800 07d0")


def test_a_crowd_of_floods_takes_turns_and_may_disperse(station):
    """Each begins with a read and ends with a write, which no other's read may come after."""
    clients = [station.connect() for _ in range(200)]
    for client in clients * 2:
        client.expect(READ, READ_REPLY)
    flood = frame("03 0800 0001") + frame(READ) * 300 + frame("06 0800 ffff")
    with station.frozen():
        for client in clients:
            client.send(flood)
    for client in clients:
        assert client.receive() == frame("03 02 0000")
        assert [client.receive() for _ in range(300)] == [frame(READ_REPLY)] * 300
        assert client.receive() == frame("06 0800 ffff")

    before = station.process.descriptors
    for client in clients[1:]:
        client.close()
    wait_for(lambda: station.process.descriptors == before - 199, "the crowd to leave")
    for _ in range(3):
        clients[0].expect(READ, READ_REPLY)
    wait_for(lambda: is_asleep(station), "the station to rest")


@ALSO_IN_A_CROWD
def test_clients_that_vanish_leave_nothing_behind(station):
    before = station.process.descriptors
    for _ in range(50):
        client = station.connect()
        client.send(frame(LONG_READ) * 100 + frame(READ)[:5])
        client.socket.setsockopt(socket.SOL_SOCKET, socket.SO_LINGER, struct.pack("ii", 1, 0))
        client.close()
    station.connect().expect(READ, READ_REPLY)
    wait_for(lambda: station.process.descriptors == before + 1, "the connections to be freed")


def test_a_low_soft_limit_on_files_is_raised(serve):
    station = serve(RACK, prefix=["prlimit", "--nofile=32:"], modbus={"max_connections": 100})[1]
    for client in [station.connect() for _ in range(100)]:
        client.expect(READ, READ_REPLY)


def test_running_out_of_files_pauses_accepting(station):
    served = station.connect()
    served.expect(READ, READ_REPLY)
    limits = resource.prlimit(station.process.pid, resource.RLIMIT_NOFILE)
    resource.prlimit(station.process.pid, resource.RLIMIT_NOFILE, (3, limits[1]))
    waiting = station.connect()
    station.process.wait_for_line("cannot accept clients for now: Too many open files")
    wait_for(lambda: is_asleep(station), "the station to rest")
    served.expect(READ, READ_REPLY)

    resource.prlimit(station.process.pid, resource.RLIMIT_NOFILE, limits)
    waiting.expect(READ, READ_REPLY)
    assert station.log.count("cannot accept") == 1


def test_ipv6(serve):
    station = serve(RACK, modbus={"tcp": "[::1]:0"})[1]
    assert station.address[0] == "::1"
    station.connect().expect(READ, READ_REPLY)
