# SPDX-License-Identifier: GPL-2.0
"""What no coupler has: functions 22 and 43, latches, edge counts, last writers, the condition."""

import ipaddress
import struct
import time

import pytest

from harness import wait_for
from harness.coupler import read_text, slot_register, wait_for_registers
from harness.modbus import INPUTS, OUTPUTS

socket_only = pytest.mark.socket_only

RISING, FALLING, COUNTS = 0x3000, 0x3800, 0x4000
WRITER, WRITER_TEXT = 0x1C, 0x1D


@socket_only
@pytest.mark.parametrize("profile", ["rio3-mbt", "m9289", "na-9289", "gl-9089"])
def test_a_vendors_profile_has_them_only_when_asked(start_sim, start_station, profile):
    sim = start_sim("di16 do16")
    extended = start_station(sim.rail, profile=profile, extensions="on").connect()
    plain = start_station(sim.rail, profile=profile).connect()
    for request, refusal in [("16 0800 ffff 0000", "96 01"), ("2b 0e 01 00", "ab 01"),
                             *((f"03 {address:04x} 0001", "83 02")
                               for address in (0x1200, 0x203C, RISING, FALLING, COUNTS))]:
        plain.expect(request, refusal)
        assert extended.ask(request)[:2] == request[:2]
    plain.expect("16", "96 01")
    extended.expect("16", "96 03")


@socket_only
def test_mask_write(serve):
    sim, station = serve("di16 do16 do4")
    client = station.connect()
    client.write(OUTPUTS, 0x0012)
    assert not station.pymodbus().mask_write_register(OUTPUTS, 0x00F2, 0x0025).isError()
    assert sim.get(2) == "1700"                                 # the specification's example
    client.expect("16 202b 7ffe 8000", "16 202b 7ffe 8000")
    client.expect("16 0801 0000 ffff", "16 0801 0000 ffff")
    assert [sim.get(2), sim.get(3)] == ["1680", "0f"]
    for address in 0x0000, 0x0802, 0x1020, 0x2031, RISING:
        client.expect(f"16 {address:04x} 0000 0001", "96 02")


@socket_only
def test_device_identification(serve):
    from pymodbus.mei_message import ReadDeviceInformationRequest

    station = serve("di8", profile="m9289", extensions="on")[1]
    client = station.pymodbus()
    basic = {0: b"Crevis", 1: b"0xA000", 2: b"1.01"}
    regular = basic | {4: b"M9289,ETHERNET TCP/IP Adapter,MBUS", 5: b"m9289"}
    for code, first, objects in (1, 0, basic), (2, 0, regular), (4, 5, {5: b"m9289"}):
        reply = client.execute(ReadDeviceInformationRequest(code, first, unit=1))
        assert (reply.information, reply.conformity) == (objects, 0x82)
    station.connect().expect("2b 0e 04 03", "ab 02")


def test_latches_and_counts_catch_pulses_that_no_poll_saw(serve):
    sim, station = serve("di4 ai1 di130")
    client = station.connect()
    with station.frozen():
        for value in "05", "04", "05", "04":
            sim.set(1, value)
        sim.set(2, "ffff")
        sim.set(3, bytes(15) + b"\x80\x01")
        sim.set(3, bytes(17))
    assert client.read(INPUTS, 10) == [0xFF04, 0x00FF] + [0] * 8
    assert client.read(RISING, 10) == [0x0005] + [0] * 8 + [0x0180]
    assert client.read(FALLING, 10) == [0x0001] + [0] * 8 + [0x0180]
    assert client.read(COUNTS, 8) == [2, 0, 0, 0, 1, 0, 0, 0]
    assert client.read(COUNTS + 0x200 + 253, 3) == [0, 1, 0]
    for address in RISING + 10, FALLING + 10, COUNTS + 8, COUNTS + 0x100, COUNTS + 0x300:
        client.expect(f"04 {address:04x} 0001", "84 02")
    client.expect("06 4000 0000", "86 02")

    client.write(RISING, 0x0001)
    client.write(FALLING + 9, 0x0100)
    assert client.read(RISING) + client.read(FALLING) + client.read(FALLING + 9) == [4, 1, 0x80]


@socket_only
def test_a_pulse_of_one_cycle_is_latched_and_counted(start_sim, start_station):
    sim = start_sim("[rail]\ncycle_us = 50000\n[slot 1]\nmodule = di8\nwire = 2\n"
                    "[slot 2]\nmodule = do8\n")
    client = start_station(sim.rail).connect()
    display = start_station(sim.rail, read_only="yes").connect()
    widths = []

    def pulse_for_one_cycle():
        client.write(RISING, 0xFFFF)
        client.write(FALLING, 0xFFFF)
        for value in 8, 0:
            client.write(OUTPUTS, value)
            wait_for_registers(display, OUTPUTS, value)
        on, off = (int(change.split(":")[0]) for change in sim.command("history 2").split())
        widths.append(off - on)
        wait_for_registers(client, FALLING, 8)
        assert client.read(RISING) + client.read(COUNTS + 6, 2) == [8, len(widths), 0]
        return widths[-1] == 1

    wait_for(pulse_for_one_cycle, "a pulse that short")


@socket_only
def test_an_edge_between_reading_and_clearing_is_kept(serve):
    sim, station = serve("di8")
    client = station.connect()
    sim.set(1, "03")
    assert client.read(RISING) == [3]
    sim.set(1, "02")
    sim.set(1, "03")
    client.expect("17 3000 0001 3000 0001 02 0003", "17 02 0001")
    client.expect("17 3000 0001 3000 0001 02 0001", "17 02 0000")


def last_writer(client, slot):
    data = struct.pack("<14H", *client.read(slot_register(slot, WRITER), 14))
    protocol, port, address, milliseconds = struct.unpack("<HH16sQ", data)
    return protocol, port, ipaddress.IPv6Address(address), milliseconds


@socket_only
def test_each_slot_names_its_last_writer(serve, line):
    _, station = serve("do16 do16 do16 do16", modbus={"udp": "[::1]:0", "rtu": line.path})
    client, tcp, udp = station.connect(), station.connect("127.0.0.2"), station.connect_udp()
    before = time.time_ns() // 10**6
    tcp.write(OUTPUTS, 1, 2, 3)
    udp.write(slot_register(2, 0x0B), 4)
    line.expect("05 1020 ff00", "05 1020 ff00")
    client.expect("10 0800 0005 0a" + "00" * 10, "90 02")
    after = time.time_ns() // 10**6

    tcp_port, udp_port = tcp.socket.getsockname()[1], udp.socket.getsockname()[1]
    for slot, port, address, text in [
        (1, tcp_port, "::ffff:127.0.0.2", f"modbus/tcp 127.0.0.2:{tcp_port}"),
        (2, udp_port, "::1", f"modbus/udp [::1]:{udp_port}"),
        (3, 0, "::", "modbus/rtu"),
    ]:
        writer = last_writer(client, slot)
        assert writer[:3] == (1, port, ipaddress.IPv6Address(address))
        assert before <= writer[3] <= after
        assert read_text(client, slot_register(slot, WRITER_TEXT), 48) == text
    assert client.read(slot_register(4, WRITER), 14) == [0] * 14
    assert client.read(slot_register(4, WRITER_TEXT)) == [0]


@socket_only
def test_the_condition_is_told_by_number_and_by_name(serve):
    sim, station = serve("di8 di8", auto_recovery="off")
    client = station.connect()
    sim.command("link down")
    wait_for_registers(client, 0x1200, 8)
    sim.command("link up")
    wait_for_registers(client, 0x1200, 0)
    sim.command("unplug 2")
    sim.command("power off")
    wait_for_registers(client, 0x1200, 9)
    assert read_text(client, 0x1201, 125) == "configuration-changed at slot 2"
    assert client.read(0x111C, 2) == [9, 2]
    client.write(0x1020, 1)
    station.process.wait_for_line("watchdog: no request")
    assert client.read(0x1202) == [5]


def test_a_module_that_goes_and_returns_makes_no_edge(serve):
    sim, station = serve("[rail]\nhot_swap = on\n[slot 1]\nmodule = di8\ninput = 01\n")
    client = station.connect()
    sim.command("silence 1")
    wait_for_registers(client, INPUTS, 0)
    sim.command("answer 1")
    wait_for_registers(client, INPUTS, 1)
    assert client.read(RISING) == client.read(FALLING) == client.read(COUNTS) == [0]
    sim.set(1, "03")
    assert client.read(RISING) == [2]
