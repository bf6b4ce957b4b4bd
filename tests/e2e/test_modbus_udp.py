# SPDX-License-Identifier: GPL-2.0
"""Modbus/UDP: whose datagrams are answered, from where, and in what order."""

import socket

import pytest

from harness import PATIENCE, wait_for
from harness.modbus import OUTPUTS, frame, write_registers_pdu

socket_only = pytest.mark.socket_only

RACK = "[slot 1]\nmodule = di16\ninput = 3412\n[slot 2]\nmodule = do16\n"
READ, READ_REPLY = "04 0000 0001", "04 02 1234"
UDP = {"udp": "127.0.0.1:0"}


@socket_only
def test_pymodbus(serve):
    from pymodbus.client import ModbusUdpClient

    sim, station = serve(RACK, modbus={**UDP, "tcp": None})
    with ModbusUdpClient(*station.addresses["modbus/udp"], timeout=PATIENCE) as client:
        assert client.read_input_registers(0, 1, slave=1).registers == [0x1234]
        assert not client.write_registers(OUTPUTS, [0x0100], slave=1).isError()
        assert not client.write_coil(0x1001, True, slave=1).isError()
        assert client.read_holding_registers(0x7000, 1, slave=1).exception_code == 2
    assert sim.get(2) == "0201"


@socket_only
def test_what_is_not_one_whole_frame_is_dropped(serve):
    station = serve(RACK, modbus=UDP)[1]
    client = station.connect_udp()
    write = frame("06 0800 ffff")
    longest = frame(write_registers_pdu(OUTPUTS, [1] * 123) + b"\0")
    for datagram in (b"", write[:6], write[:-1], write + b"\0", write * 2,
                     write[:3] + b"\x01" + write[4:], longest + b"\0", write + bytes(60000)):
        client.send(datagram)
    assert client.read(OUTPUTS) == [0]
    assert "it is not one whole frame (1 so far)" in station.log
    client.send(longest)
    assert client.receive() == frame("90 03")


@socket_only
@pytest.mark.parametrize("bound, hosts", [("0.0.0.0", ["127.0.0.1", "127.0.0.7"]),
                                          ("[::]", ["::1", "127.0.0.7"])])
def test_replies_leave_from_the_address_that_was_asked(serve, bound, hosts):
    station = serve(RACK, modbus={"udp": f"{bound}:0"}, write_from="127.0.0.0/8, ::1")[1]
    port = station.addresses["modbus/udp"][1]
    for number, host in enumerate(hosts):
        client = station.connect_udp((host, port))
        client.expect(READ, READ_REPLY)
        client.write(0x1041, 100 + number)

    with socket.socket(socket.AF_INET, socket.SOCK_DGRAM) as shouter:
        shouter.setsockopt(socket.SOL_SOCKET, socket.SO_BROADCAST, 1)
        shouter.sendto(frame("06 0800 ffff"), ("127.255.255.255", port))
    station.process.wait_for_line("it is a broadcast")
    assert client.read(OUTPUTS) == [0]


@socket_only
def test_slow_requests_hold_up_nothing_and_too_many_are_busy(serve):
    station = serve(RACK, modbus=UDP)[1]
    client = station.connect_udp()
    writes = [f"06 1041 {100 + number:04x}" for number in range(20)]
    with station.frozen():
        for number, pdu in enumerate([*writes, READ]):
            client.send(frame(pdu, number))
    assert [client.receive() for _ in range(21)] == [
        *(frame("86 06", number) for number in range(16, 20)), frame(READ_REPLY, 20),
        *(frame(writes[number], number) for number in range(16))]
    assert client.read(0x1041) == [115]


@socket_only
def test_a_flood_takes_turns_with_tcp(serve):
    station = serve(RACK, modbus=UDP)[1]
    flooder, other = station.connect_udp(), station.connect()
    other.expect(READ, READ_REPLY)
    with station.frozen():
        for number in range(1, 151):
            flooder.send(frame(f"06 0800 {number:04x}"))
        other.send(frame("03 0800 0001"))
    assert int.from_bytes(other.receive()[-2:], "big") <= 64
    assert [flooder.receive() for _ in range(150)][-1] == frame("06 0800 0096")


def test_writes_that_waited_through_a_hang_are_refused(serve):
    sim, station = serve(RACK, modbus=UDP, lease_ms=1000)
    client = station.connect_udp()
    wait_for(lambda: client.ask("06 0800 1111") == "0608001111" and sim.get(2) == "1111")
    with station.frozen():
        for pdu in ["06 0800 dead"] * 100 + [READ]:
            client.send(frame(pdu))
        wait_for(lambda: sim.get(2) == "0000", "the safe state")
    assert [client.receive() for _ in range(101)] == [frame("86 04")] * 100 + [frame(READ_REPLY)]
    assert sim.get(2) == "0000"
    wait_for(lambda: client.ask("06 0800 2222") == "0608002222" and sim.get(2) == "2222")
