# SPDX-License-Identifier: GPL-2.0
"""Modbus/TCP connections through slow requests, restarts and their own end."""

import select
import socket
import struct
import time

import pytest

from harness import PATIENCE, wait_for
from harness.modbus import OUTPUTS, frame

socket_only = pytest.mark.socket_only

RACK = "di16 do16"
RESTART = "08 0001 0000"
IDLE_TIMEOUT, CONNECTIONS = 0x1041, 0x1042


def reset(client):
    client.socket.setsockopt(socket.SOL_SOCKET, socket.SO_LINGER, struct.pack("ii", 1, 0))
    client.close()


@socket_only
def test_a_slow_request_holds_back_only_its_own_connection(serve):
    """The other client asks last, and still sees neither of the two writes."""
    station = serve(RACK)[1]
    slow, other = station.connect(), station.connect()
    assert slow.read(IDLE_TIMEOUT) == other.read(IDLE_TIMEOUT) == [120]
    exchanges = [("03 1041 0001", "03 02 0078"), ("06 1041 0064", "06 1041 0064"),
                 ("06 0800 0001", "06 0800 0001"), ("03 1041 0001", "03 02 0064")]
    with station.frozen():
        slow.send(b"".join(frame(pdu, number) for number, (pdu, _) in enumerate(exchanges)))
        other.send(frame("03 1041 0001") + frame("03 0800 0001"))
    assert [other.receive(), other.receive()] == [frame("03 02 0078"), frame("03 02 0000")]
    for number, (_, reply) in enumerate(exchanges):
        assert slow.receive() == frame(reply, number)


@socket_only
def test_clients_that_go_with_requests_parked_leave_nothing_behind(serve):
    station = serve(RACK)[1]
    survivor = station.connect()
    clients = [station.connect() for _ in range(12)]
    wait_for(lambda: survivor.read(CONNECTIONS) == [13], "the clients to be accepted")
    with station.frozen():
        for number, client in enumerate(clients):
            client.send(frame(f"06 1041 {100 + number:04x}") + frame("06 0800 ffff"))
            reset(client)
    wait_for(lambda: survivor.read(CONNECTIONS) == [1], "the clients to be forgotten")
    survivor.write(IDLE_TIMEOUT, 200)
    assert survivor.read(OUTPUTS) == [0]


def test_a_restart_answers_closes_and_serves_the_next_client_at_once(serve):
    sim, station = serve(RACK)
    asker, bystander = station.connect(), station.connect()
    bystander.write(OUTPUTS, 0xffff)
    start = time.monotonic()
    asker.expect(RESTART, RESTART)
    assert asker.was_closed() and bystander.was_closed()
    client = station.connect()
    while client.ask("06 0800 0001") != "0608000001":
        assert 2 < time.monotonic() - start < PATIENCE, "only a restart past 2 s may refuse"
    assert sim.get(2) == "0100" and client.read(CONNECTIONS) == [1]


@socket_only
def test_a_restart_that_follows_a_slow_request_lets_its_reply_out(serve):
    station = serve(RACK, profile="m9289")[1]
    client = station.connect()
    client.write(0x1020, 600)
    request = f"08 0001 55aa ab7b {client.read(0x1006)[0]:04x}"
    client.expect(request, request)
    assert client.was_closed()
    assert station.connect().read(0x1020) == [0]


@socket_only
def test_the_idle_timeout_follows_its_register(serve):
    station = serve(RACK, modbus={"idle_timeout_ms": 0})[1]
    master, idler = station.connect(), station.connect()
    assert master.read(IDLE_TIMEOUT) == [0]
    master.write(IDLE_TIMEOUT, 1)
    assert idler.was_closed() and master.was_closed()
    assert "no request within the idle timeout" in station.log

    station.process.stop()
    station.start()
    assert station.connect().was_closed()


@socket_only
def test_an_idle_timeout_of_0_closes_nobody(serve):
    """A station whose timeout is twice as long is the clock."""
    station = serve(RACK, modbus={"udp": "127.0.0.1:0", "idle_timeout_ms": 500})[1]
    clock = serve(RACK, modbus={"idle_timeout_ms": 1000})[1]
    station.connect_udp().write(IDLE_TIMEOUT, 0)
    idler = station.connect()
    assert clock.connect().was_closed()
    assert not select.select([idler.socket], [], [], 0)[0]


@socket_only
@pytest.mark.parametrize("ending", ["close", "reset", "garbage", "eviction"])
def test_every_end_of_a_connection_is_the_end_of_its_master(serve, ending):
    sim, station = serve(RACK, master_fault_action="on", modbus={"max_connections": 1})
    master = station.connect()
    master.write(OUTPUTS, 0xffff)
    assert sim.get(2) == "ffff"
    {"close": master.close, "reset": lambda: reset(master), "eviction": station.connect,
     "garbage": lambda: master.send(b"GET / HTTP/1.1\r\n")}[ending]()
    wait_for(lambda: sim.get(2) == "0000", "the safe state")
