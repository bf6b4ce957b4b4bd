# SPDX-License-Identifier: GPL-2.0
"""The SLMP server."""

import json
import os
import socket

import pytest

from harness import ROOT, wait_for
from harness.cclink import BROADCAST, RIGHTS, spelled, udp_socket
from harness.cclink_slmp import (BITS, LOOPBACK, READ, TYPE_NAME, WRITE, D, W, X, Y, batch,
                                 request)
from harness.enip import BOX, PLC
from harness.enip_npm import MODULES
from harness.process import run

pytestmark = pytest.mark.socket_only

RACK = "di16 do16 ai2 ao2 do8"


def test_batches_in_every_form(serve_cclink, connect_slmp):
    remote = serve_cclink(RACK, profile="m9289")
    sim = remote.sim
    assert remote.station.addresses["slmp/udp"] == (remote.address, 5007)
    sim.set(1, "0681")
    sim.set(3, "3412 7856")

    client = connect_slmp(remote.station)
    client.socket.sendall(spelled(
        "50 00 00 FF FF 03 00 0E 00 04 00 01 14 01 00 01 00 00 9D 03 00 10 10"))
    assert client.receive() == spelled("D0 00 00 FF FF 03 00 02 00 00 00")
    assert sim.get(2) == "0a00"

    forms = [(transport, serial, wide) for transport in ("tcp", "udp") for serial in (None, 0xBEEF)
             for wide in (False, True)]
    for mark, (transport, serial, wide) in enumerate(forms, 1):
        client = connect_slmp(remote.station, transport, serial=serial, wide=wide)
        assert client.read(X, 0, 4) == "0681" + "0000" * 3
        assert client.read(X, 1, 1) == "8340"
        assert client.read(X, 1, 3, BITS) == "1100"
        assert client.read(X, 1, 1, BITS) == "10"
        assert client.read(W, 1, 2) == "78560000"

        assert client.write(Y, 0, 2, f"{mark:02x}00 f000") == ""
        assert client.write(Y, 0xF, 3, "1010", BITS) == ""
        assert client.write(W, 0x101, 1, f"ab{mark:02x}") == ""
        assert [sim.get(slot) for slot in (2, 4, 5)] == [f"{mark:02x}80", f"0000ab{mark:02x}", "f2"]
        assert client.read(Y, 8, 1) == "80f2"
        assert client.read(W, 0x100, 2) == f"0000ab{mark:02x}"

        assert client.ask(TYPE_NAME) == b"M9289".ljust(16).hex() + "8992"
        assert client.ask(LOOPBACK, 0, spelled("c003 41*960")) == "c003" + "41" * 960


def test_anything_else_gets_its_end_code_and_changes_nothing(serve_cclink, connect_slmp):
    remote = serve_cclink(RACK)
    client = connect_slmp(remote.station, serial=1)
    for end, command, subcommand, data in [
        (0xC051, READ, 1, batch(X, 0, 0)), (0xC051, READ, 1, batch(X, 0, 7169)),
        (0xC052, READ, 0, batch(W, 0, 0)), (0xC052, READ, 0, batch(W, 0, 961)),
        (0xC056, READ, 1, batch(X, 0, 7168)), (0xC056, READ, 0, batch(W, 0, 960)),
        (0xC056, READ, 1, batch(X, 0x40, 1)), (0xC056, READ, 0, batch(X, 0x31, 1)),
        (0xC056, READ, 0, batch(W, 0x1F, 2)), (0xC056, READ, 0, batch(W, 0xFF, 2)),
        (0xC056, WRITE, 0, batch(W, 0x120, 1, "ffff")), (0xC056, WRITE, 0, batch(Y, 0, 5, "ff*10")),
        (0xC056, WRITE, 2, batch(W, 0x10000100, 1, "ffff", wide=True)),
        (0xC056, WRITE, 1, batch(Y, 0, 7168, "11*3584")),
        (0xC059, 0x1001, 0, b""), (0xC059, READ, 0x80, batch(X, 0, 1)), (0xC059, TYPE_NAME, 1, b""),
        (0xC059, WRITE, 0x0100, batch(Y, 0, 1, "10")),
        (0xC05B, READ, 0, batch(D, 0, 1)), (0xC05B, READ, 2, batch(0x019C, 0, 1, wide=True)),
        (0xC05B, WRITE, 0, batch(X, 0, 1, "ffff")), (0xC05B, WRITE, 0, batch(W, 0, 1, "ffff")),
        (0xC05C, READ, 1, batch(W, 0, 1)), (0xC060, WRITE, 1, batch(Y, 0, 4, "1112")),
        (0xC061, READ, 0, batch(X, 0, 1)[:-1]), (0xC061, READ, 0, batch(X, 0, 1, "00")),
        (0xC061, WRITE, 0, batch(Y, 0, 2, "ffff")), (0xC061, WRITE, 1, batch(Y, 0, 2, "1100")),
        (0xC061, LOOPBACK, 0, spelled("0200 41")), (0xC061, TYPE_NAME, 0, b"\0"),
    ]:
        assert client.ask(command, subcommand, data) == end, (command, subcommand, data.hex())
    assert client.read(X, 0x3F, 1, BITS) + client.read(W, 0x11F, 1) == "000000"
    assert [remote.sim.command(f"history {slot}") for slot in (2, 4, 5)] == ["none"] * 3

    remote.sim.command("link down")
    assert (client.read(X, 0, 1), client.write(Y, 0, 1, "ffff")) == (0xC05F, 0xC05F)
    assert client.ask(TYPE_NAME) == b"iorail".ljust(16).hex() + "0100"


def test_framing(serve_cclink, connect_slmp):
    remote = serve_cclink(RACK, cclink={"slmp_port": 0})
    assert remote.station.addresses["slmp/tcp"][1] != 5007
    client = connect_slmp(remote.station)
    frame = request(LOOPBACK, 0, b"\1\0A")
    for part in frame[:1], frame[1:8], frame[8:] + frame + frame[:-1], frame[-1:]:
        client.socket.sendall(part)
        remote.settle()
    assert [client.result(LOOPBACK, 0) for _ in range(3)] == ["010041"] * 3
    client.socket.sendall(frame[:2] + spelled("01 02 0304 05") + frame[7:])
    assert client.receive()[:7] == spelled("d000 01 02 0304 05")

    # What lies within a request that is too large is no request.
    client.socket.sendall(request(LOOPBACK, 0, request(WRITE, 0, batch(Y, 0, 1, "ffff")) * 200))
    assert (client.result(LOOPBACK, 0), client.receive()) == (0xCEE1, b"")
    for other in b"500000FF03FF00", spelled("01 ff 0a00 00000000 2058 01 00"):  # ASCII, and 1E
        client = connect_slmp(remote.station)
        client.socket.sendall(other)
        assert client.receive() == b""

    client = connect_slmp(remote.station, "udp")
    for unanswerable in b"", frame[:8], b"\xd0" + frame[1:], frame + bytes(4096):
        client.socket.send(unanswerable)
    client.socket.send(request(WRITE, 0, batch(Y, 0, 1, "ffff")) + b"\0")
    assert (client.result(WRITE, 0), remote.sim.get(2)) == (0xC061, "0000")


def test_writes_need_the_right_and_free_outputs(serve_cclink, connect_slmp, subnet):
    remote = serve_cclink("do8 ao1 do8 do8", local_slots="2, 4",
                          write_from=f"127.0.0.1, {subnet(2)}")
    sim = remote.sim
    client = connect_slmp(remote.station, source=subnet(2))
    assert client.write(Y, 0, 1, "0102") == ""  # on both sides of a local slot
    assert client.write(Y, 8, 1, "ffff") == client.write(W, 0x100, 1, "ffff") == 0xCEE0
    stranger = connect_slmp(remote.station, "udp", subnet(3))
    assert (stranger.write(Y, 0, 1, "ffff"), stranger.read(Y, 0, 1)) == (0xC05B, "0102")
    remote.modbus.write(RIGHTS, 3)
    assert client.write(Y, 0, 1, "ffff") == 0xC05B
    assert (sim.get(1), sim.get(3)) == ("01", "02")

    remote.modbus.write(RIGHTS, 4)
    remote.master.ry = "0304"
    remote.master.connect()
    assert (client.write(Y, 0, 1, "ffff"), client.read(Y, 0, 1)) == (0xCEE0, "0304")


def test_a_write_that_spans_a_pair_loses_nothing(serve_cclink, connect_slmp):
    remote = serve_cclink("ao2 ao2 do16 do16", pairs="1, 3")
    client = connect_slmp(remote.station)
    # The second half of the lower member, and the first half of the upper.
    assert client.write(W, 0x101, 2, "b1b2 a1a2") == client.write(Y, 8, 1, "02 01") == ""
    assert (client.read(W, 0x100, 4), client.read(Y, 0, 2)) == ("a1a2b1b2" * 2, "0102" * 2)
    assert (remote.sim.get(1), remote.sim.get(3)) == ("a1a2b1b2", "0102")
    assert (client.write(Y, 0, 2, "0300 ffff"), remote.sim.get(3)) == ("", "0300")


def test_the_watchdog_and_the_master_fault_action_guard_its_outputs(serve_cclink, connect_slmp):
    remote = serve_cclink(master_fault_action="on")
    sim = remote.sim
    client = connect_slmp(remote.station)
    assert (client.write(Y, 0, 1, "0100"), sim.get(2)) == ("", "0100")
    client.close()
    wait_for(lambda: sim.get(2) == "0000", "the safe state")

    remote.modbus.write(RIGHTS, 4)
    remote.modbus.write(0x1020, 2)
    client = connect_slmp(remote.station, "udp")
    wait_for(lambda: client.write(Y, 0, 1, "0200") == "", "a write")
    wait_for(lambda: client.read(Y, 0, 1) == "0000", "the watchdog to trip, for all the reads")
    wait_for(lambda: client.write(Y, 0, 1, "0200") == "", "a write")
    remote.wait_for_log("watchdog: recovered by a request over slmp/udp")


def test_writes_that_waited_through_a_hang_are_refused(serve_cclink, connect_slmp):
    remote = serve_cclink(lease_ms=300)
    sim = remote.sim
    clients = [connect_slmp(remote.station, transport) for transport in ("tcp", "udp")]
    wait_for(lambda: clients[0].write(Y, 0, 1, "0100") == "", "a write")
    with remote.station.frozen():
        wait_for(lambda: sim.get(2) == "0000", "the lease to run out")
        for client in clients:
            client.socket.sendall(request(WRITE, 0, batch(Y, 0, 1, "ffff")))
    assert [client.result(WRITE, 0) for client in clients] == [0xC05F] * 2
    assert sim.get(2) == "0000"


def test_mcprotocol_reads_the_inputs_and_a_broadcast_drives_nothing(serve_cclink_cell, cell):
    remote = serve_cclink_cell("di16 do16 di8")
    remote.sim.set(1, "0681")
    remote.sim.set(3, "40")
    assert MODULES.exists(), f"{MODULES} is missing: make npm-client"
    # One item at a time: when it merges several, it asks for fewer words than it then expects.
    # Its numbers are octal, so X25 is point 21.
    for item, points in ("X0,24", "01100000 10000001 00000010"), ("X25,2", "01"):
        result = run(*cell.plc.prefix, "node", ROOT / "tests/npm/slmp-read.js", BOX, 5007, item,
                     env={**os.environ, "NODE_PATH": str(MODULES)})
        assert result.returncode == 0, result.stderr
        assert json.loads(result.stdout) == {item: [bit == "1" for bit in points.replace(" ", "")]}

    link = udp_socket(cell.plc, PLC)
    link.setsockopt(socket.SOL_SOCKET, socket.SO_BROADCAST, 1)
    link.sendto(request(WRITE, 0, batch(Y, 0, 1, "ffff")), (BROADCAST, 5007))
    remote.wait_for_log("slmp/udp: dropped a datagram .*: it is a broadcast")
    assert remote.sim.get(2) == "0000"
