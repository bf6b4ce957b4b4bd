# SPDX-License-Identifier: GPL-2.0
"""The cyclic station's frames and state machine, with broadcasts across a cable."""

import time

import pytest

from harness import wait_for
from harness.cclink import (BROADCAST, CONTINUED, CYCLIC_PORT, MASTER_DUPLICATION, PAUSED,
                            SLAVE_FAULT, SLAVE_LEAVES, WRONG_COUNT, Master, Remote, occupying,
                            spelled, udp_socket)
from harness.enip import BOX, PLC
from harness.netns import OURS, RESTART

pytestmark = pytest.mark.socket_only

OTHER, RIVAL = "192.168.100.11", "192.168.100.2"
FAREWELL_S = 2.5


def start_rival(cell, slaves):
    cell.plc.ip(f"address add {RIVAL}/24 dev io0")
    return Master(udp_socket(cell.plc, RIVAL, CYCLIC_PORT), BROADCAST, slaves)


def test_the_worked_frames_byte_for_byte(cell):
    cell.plug("192.168.3.1/24")
    cell.plc.ip("address add 192.168.3.39/24 dev io0")
    cell.serve("di16 do16 ai32 ao32", sections={
        "cclink": {"listen": "0.0.0.0", "vendor_code": "0x1234", "model_code": "0xabcdef"}})
    cell.sim.set(1, "0201")
    cell.sim.set(3, spelled("7856 00*60 feca"))
    cell.plc.modbus("192.168.3.1").read(0)
    master = Master(udp_socket(cell.plc, "192.168.3.39"), "192.168.3.255", ["192.168.3.1"])
    master.parameter = 2
    master.connect()

    master.send(spelled("""
        50 00 00 FF FF 03 00 86 00 00 00 70 0E 00 00  02 00 00 00 24 00 00*14
        01 00 00 00 E6 A1 27 97 A2 01 00 00  27 03 A8 C0 01 00 02 00 64 00 03 00 02 00 01 00
        01 00 00 00  01 03 A8 C0  34 12 00*60 EF BE  01 02 00*6"""))
    assert master.link.recv(1500) == spelled("""
        D0 00 00 FF FF 03 00 7A 00 00 00  02 00 00 00 28 00 00*14
        34 12 00 00 EF CD AB 00 01 00 00 00 01 00 00*6
        01 03 A8 C0 01 00 02 00  78 56 00*60 FE CA  02 01 00*6""")
    assert (cell.sim.get(2), cell.sim.get(4)) == ("0102", spelled("3412 00*60 efbe").hex())


@pytest.mark.parametrize("listen, destination", [
    ("0.0.0.0", BROADCAST), (BOX, BROADCAST), (BOX, "255.255.255.255")])
def test_a_free_station_binds_only_when_listed_rightly(serve_cclink_cell, listen, destination):
    remote = serve_cclink_cell(cclink={"listen": listen})
    master = remote.master
    master.destination, master.ry = destination, "ffff"
    remote.sim.set(1, "3412")

    assert remote.ignores(slaves=[OTHER])
    wrong = master.ask(slaves=occupying(BOX, 2))
    assert (wrong.end, wrong.stations, wrong.is_blank) == (WRONG_COUNT, 1, True)
    remote.wait_for_log(f"wrong station count: master {PLC} has us occupy 2, and we occupy 1")
    assert remote.ignores(states=1)
    remote.wait_for_log(f"slave duplication: master {PLC} is exchanging with {BOX}")
    assert (remote.master_state(), remote.sim.get(2)) == (0, "0000")

    first = master.ask(sequence=777)
    assert (first.end, first.operating, first.is_blank) == (0, 1, True)
    assert (remote.master_state(), remote.sim.get(2)) == (1, "0000")
    assert master.ask(states=1).rx == spelled("3412 00*6")
    assert (remote.master_state(), remote.sim.get(2)) == (2, "ffff")


def test_wrong_frames_are_dropped(serve_cclink_cell):
    remote = serve_cclink_cell()
    master = remote.master
    master.connect()
    master.ry = "ffff"
    good = master.request()
    for offset in *range(17), 19, 20, 61:  # the fixed fields, length, version and station count
        assert remote.ignores(good[:offset] + bytes([good[offset] ^ 4]) + good[offset + 1:]), offset
    for frame in good[:-1], good + b"\0", good[:9], good + bytes(1200):
        assert remote.ignores(frame)
    for fields in ({"version": 0}, {"version": 3}, {"group": 0}, {"group": 65},
                   {"address": "0.0.0.0"}, {"address": RIVAL}, {"slaves": [BOX, BOX]},
                   {"slaves": [BOX] + [OTHER] * 16}, {"slaves": [], "ry": ""}):
        # A new master's frame would be answered if it were sound.
        assert remote.ignores(**fields, sequence=0, states=0), fields
    assert (remote.master_state(), remote.sim.get(2)) == (2, "0000")

    reserved = bytearray(good)
    for offset in 17, 18, *range(21, 35), 37, 38, 52, 65, 66:
        reserved[offset] = 0xFF
    master.send(reserved)
    assert (master.receive().end, remote.sim.get(2)) == (0, "ffff")


def test_a_bound_station_follows_its_master_alone(serve_cclink_cell, cell):
    remote = serve_cclink_cell()
    master, sim = remote.master, remote.sim
    sim.set(1, "3412")
    master.group, master.ry = 64, "0100"
    master.connect()

    rival = start_rival(cell, [BOX])
    rival.ry = "ffff"
    for fields in {}, {"states": 1}, {"slaves": [OTHER]}:
        refusal = rival.ask(**fields)
        assert (refusal.end, refusal.is_blank) == (MASTER_DUPLICATION, True)
    remote.wait_for_log(f"master duplication: refused {RIVAL}, since {PLC} is our master")
    for fields in ({"group": 2}, {"slaves": [PAUSED]}, {"slaves": [OTHER]},
                   {"slaves": [OTHER, BOX], "states": 3}, {"slaves": occupying(BOX, 2)}):
        assert remote.ignores(ry="ffff", **fields), fields
    assert (remote.master_state(), sim.get(2)) == (2, "0100")

    for sequence in 9, 9, 5000, 0xFFFF, 1:
        assert master.ask(sequence=sequence, version=1, ry=f"{sequence:04x}").rx[:2].hex() == "3412"
        assert sim.get(2) == f"{sequence:04x}"
    waiting = master.ask(states=0, ry="ffff")
    assert (waiting.end, waiting.is_blank) == (0, True)
    assert (remote.master_state(), sim.get(2)) == (1, "0000")
    assert (master.ask().is_blank, sim.get(2)) == (False, "0100")


def test_new_parameters_or_a_restarted_master_are_looked_at_afresh(serve_cclink_cell):
    remote = serve_cclink_cell()
    master, sim = remote.master, remote.sim
    for news in {"parameter": 2}, {"sequence": 0}:
        master.slaves, master.group, master.parameter, master.ry = [BOX], 1, 1, "0100"
        master.connect()
        assert remote.ignores(**news, slaves=[OTHER], states=0)
        assert remote.ignores(**news, ry="ffff")
        assert (master.ask().end, sim.get(2)) == (0, "0100")

        master.slaves, master.group, master.ry = [OTHER, CONTINUED, BOX], 3, "ff*16 0200"
        master.parameter = news.get("parameter", 1)
        assert (master.ask(**news, states=0b011).is_blank, sim.get(2)) == (True, "0000")
        assert (master.ask(states=0b100).end, sim.get(2)) == (0, "0200")

        assert master.ask(parameter=3, slaves=occupying(BOX, 4)).end == WRONG_COUNT
        assert (remote.master_state(), sim.get(2)) == (0, "0000")
        assert remote.ignores(states=0b100)


def test_only_accepted_requests_keep_a_station_bound(serve_cclink_cell, cell):
    remote = serve_cclink_cell()
    master = remote.master
    rival = start_rival(cell, occupying(BOX, 2))
    master.timeout_ms, master.timeout_count = 100, 0  # which means 3
    began = time.monotonic()
    master.ask()

    def pester():
        master.send(slaves=[PAUSED])
        master.send(group=2, slaves=[OTHER])
        return rival.ask().end == WRONG_COUNT

    wait_for(pester, "the station to be free for another master")
    assert time.monotonic() - began >= 0.3
    remote.wait_for_log(f"master {PLC}: timed out")
    assert remote.ignores(states=1)
    rival.slaves = [BOX]
    rival.connect()


def test_a_station_that_moves_is_free_at_its_new_address(serve_cclink_cell, cell):
    remote = serve_cclink_cell(network=OURS)
    remote.master.ry = "0100"
    remote.master.connect()
    cell.move_to(OTHER, 24)
    remote.wait_for_master_state(0)
    assert remote.sim.get(2) == "0000" and remote.ignores()
    remote.master.slaves = [OTHER]
    remote.master.connect()
    assert remote.sim.get(2) == "0100"


def test_a_station_that_cannot_serve_says_so_and_then_falls_silent(serve_cclink_cell, cell):
    remote = serve_cclink_cell(profile="m9289")
    master, sim = remote.master, remote.sim
    sim.set(1, "3412")
    master.ry = "0100"
    master.connect()

    began = time.monotonic()
    sim.command("link down")
    remote.wait_for_master_state(0)
    while response := remote.probe():
        assert (response.end, response.operating, response.is_blank) == (SLAVE_FAULT, 0, True)
        assert (response.error, response.detail) == (1, 0x09)
        time.sleep(0.1)  # the master's scan time
    assert time.monotonic() - began >= FAREWELL_S
    assert remote.ignores(states=0)

    sim.command("link up")
    wait_for(lambda: remote.probe(states=0), "the station to answer again")
    assert (master.ask().rx[:2].hex(), sim.get(2)) == ("3412", "0100")

    began = time.monotonic()
    remote.modbus.expect(RESTART, RESTART)
    assert remote.modbus.was_closed()
    remote.modbus = cell.local()
    response = remote.probe()
    assert response.end == SLAVE_LEAVES if response else time.monotonic() - began >= FAREWELL_S
    assert sim.get(2) == "0000"
    master.connect()
    assert sim.get(2) == "0100"


def test_two_stations_share_a_group_and_a_host(serve_cclink_cell, cell, start_sim, start_station):
    one = serve_cclink_cell(cclink={"listen": BOX})
    cell.box.ip(f"address add {OTHER}/24 dev io0")
    sim = start_sim("ai33 do72 ao1")
    station = start_station(sim.rail, modbus={"tcp": "127.0.0.1:503"}, prefix=cell.box.prefix,
                            sections={"cclink": {"listen": OTHER}})
    master = one.master
    two = Remote(sim, station, master, cell.box.modbus("127.0.0.1", 503))
    master.slaves = [PAUSED] * 13 + occupying(OTHER, 2) + [BOX]
    master.ry, master.rww = "ff*104 01 00*7 02 00*7 0304", "ff*832 0506"
    one.sim.set(1, "3412")
    sim.set(1, spelled("0100 00*62 0200"))

    responses = master.connect()
    assert responses[BOX].rx == spelled("3412 00*6")
    assert responses[OTHER].rwr == spelled("0100 00*62 0200 00*62")
    assert (one.sim.get(2), sim.get(2), sim.get(3)) == ("0304", "01" + "00" * 7 + "02", "0506")
    master.states = 1 << 15 | 1 << 14  # only the bit of a slave's first station counts
    master.scan()
    assert (one.master_state(), two.master_state()) == (2, 1)


def test_a_master_on_another_network_is_not_halted(serve_cclink_cell, cell):
    remote = serve_cclink_cell()
    remote.master.connect()
    cell.box.ip("address add 10.1.0.10/16 dev io0")
    far = Master(udp_socket(cell.plc, "10.1.0.1"), "10.1.255.255", ["10.1.0.10"])
    assert far.ask().end == MASTER_DUPLICATION
    assert remote.ignores(master=far, slaves=["10.1.0.11"])
