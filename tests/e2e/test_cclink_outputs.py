# SPDX-License-Identifier: GPL-2.0
"""Where a CC-Link master finds the channels, and when its outputs reach the terminals."""

import csv
import json
import time

import pytest

from harness import enip_codec as cip
from harness import program, wait_for
from harness.cclink import (RIGHTS, RUNNING, STOPPED_BY_ERROR, STOPPED_BY_USER, WRONG_COUNT,
                            spelled)
from harness.cclink_slmp import Y
from harness.enip import BOX, PLC
from harness.http import iorailctl_of
from harness.modbus import OUTPUTS
from harness.process import run

socket_only = pytest.mark.socket_only

MIXED = "di4 ao2 do4 raw3x1 - di16 ai2 do16 ao1"
ERROR_SLOT, ERROR_NO_RIGHT, ERROR_HELD = 2, 3, 4


def test_a_frames_outputs_reach_their_slots_in_one_cycle(serve_cclink):
    remote = serve_cclink(MIXED, profile="m9289")
    master, sim = remote.master, remote.sim
    for slot, data in (1, "05"), (4, "a1a2a3"), (6, "3412"), (7, "b1b2b3b4"):
        sim.set(slot, data)
    master.ry, master.rww = "f9 7856 ff*5", "c1c2c3c4 d1ff e1e2 ff*56"
    response = master.connect()[remote.address]
    assert (response.error, response.rx) == (0, spelled("05 3412 00*5"))
    assert response.rwr == spelled("a1a2a300 b1b2b3b4 00*56")

    moves = [[(cycle, value) for cycle, _, value in sim.history(slot)]
             for slot in (2, 3, 4, 8, 9)]
    cycle = moves[0][0][0]
    assert moves == [[(cycle, value)] for value in ("c1c2c3c4", "09", "d1", "7856", "e1e2")]


@socket_only
def test_the_map_names_the_link_devices(start_rack):
    _, ctl = start_rack(MIXED)
    result = ctl.json("map", "--profile", "m9289")
    inputs, outputs = ({f"{row['slot']}.{row['channel']}": row["cclink"] for row in result[key]}
                       for key in ("inputs", "outputs"))
    assert [inputs[name] for name in ("1.3", "4.1", "4.2", "6.0", "6.15", "7.1")] == [
        "RX3", "RWr0 high", "RWr1 low", "RX8", "RX17", "RWr3"]
    assert [outputs[name] for name in ("2.1", "8.2", "9.0")] == ["RWw1", "RYA", "RWw3"]
    assert (result["cclink_stations"], result["cclink_fault"]) == (1, None)
    assert " RX17 " in ctl.text("map")
    assert "CC-L" not in ctl.text("map", "--profile", "gl-9089")


def link_devices(web):
    """By direction, slot and channel. The slots' documents and the CSV file must agree."""
    shown = {(direction, slot["slot"], channel["channel"]): address["text"]
             for slot in (web.get(f"slots/{each['slot']}") for each in web.get("slots")["slots"])
             for direction in ("input", "output") if slot[f"{direction}s"]
             for channel in slot[f"{direction}s"]["channels"]
             for address in channel["addresses"] if address["protocol"] == "cclink"}
    assert shown == {(row["direction"], int(row["slot"]), int(row["channel"])): row["cclink_device"]
                     for row in csv.DictReader(web.text("map.csv").splitlines())
                     if row["cclink_device"] != ""}
    return shown


@socket_only
def test_the_api_and_the_csv_file_name_them_too(serve_http):
    assert link_devices(serve_http("di2 ao1 raw2x0 di2 do2", login=False)[2]) == {
        ("input", 1, 0): "RX0", ("input", 1, 1): "RX1", ("output", 2, 0): "RWw0",
        ("input", 3, 0): "RWr0 low", ("input", 3, 1): "RWr0 high", ("input", 4, 0): "RX8",
        ("input", 4, 1): "RX9", ("output", 5, 0): "RY0", ("output", 5, 1): "RY1"}
    assert link_devices(serve_http("di2", login=False, profile="gl-9089")[2]) == {}


@socket_only
def test_the_api_and_the_map_name_a_rack_that_does_not_fit(serve_http, subnet):
    fault = "the rack needs 33 points of RWr, and 1 CC-Link station has 32"
    _, station, web = serve_http("ai33", login=False,
                                 sections={"cclink": {"listen": subnet(1), "stations": 1}})
    assert web.faults()["cclink_too_much_data"]["text"].endswith(f"serve no data: {fault}.")
    assert link_devices(web) == {}
    assert fault in json.loads(iorailctl_of(station, "map", "--json").stdout)["cclink_fault"]

    _, _, without_cclink = serve_http("do256 do2", login=False)
    assert "cclink_too_much_data" not in without_cclink.faults()


@socket_only
@pytest.mark.parametrize("rack, key, stations", [
    ("di64 do64 ai32 ao32", None, 1), ("do64 do2", None, 2), ("ai64 raw1x0", None, 3),
    ("di256 do256 ai64 ai64 ao64 ao64", None, 4), ("di8", 3, 3)])
def test_it_occupies_the_fewest_stations_unless_told(serve_cclink, rack, key, stations):
    remote = serve_cclink(rack, stations, {"stations": key})
    assert f"cclink: occupies {stations} station" in remote.station.log
    wrong = remote.master.ask(slaves=[remote.address] + ["255.255.255.255"] * (stations % 4))
    assert (wrong.end, wrong.stations) == (WRONG_COUNT, stations)
    remote.master.ry, remote.master.rww = f"5a*{8 * stations}", f"a5*{64 * stations}"
    assert remote.master.connect()[remote.address].stations == stations
    if stations == 4:
        assert (remote.sim.get(2), remote.sim.get(6)) == ("5a" * 32, "a5" * 128)


@socket_only
@pytest.mark.parametrize("rack, key, fault", [
    ("do256 do2", None, "264 points of RY, and 4 CC-Link stations have 256"),
    ("ai33 do8", 1, "33 points of RWr, and 1 CC-Link station has 32")])
def test_a_rack_that_does_not_fit_is_named_and_never_cut(
        serve_cclink, connect_slmp, iorailctl, rack, key, fault):
    remote = serve_cclink(rack, key or 4, {"stations": key})
    assert f"cclink: too-much-data: the rack needs {fault}" in remote.station.log
    assert remote.ignores()
    assert connect_slmp(remote.station).write(Y, 0, 1, "ffff") == 0xC05F
    assert key or fault in iorailctl(remote.sim.rail).text("map")
    remote.modbus.write(OUTPUTS, 1)


def test_a_stopped_or_lost_master_applies_the_safe_state(serve_cclink):
    remote = serve_cclink()
    master, sim = remote.master, remote.sim
    remote.modbus.write(0x2031, 0x000F, 0x8000)  # channels 0 to 3 hold, and 15 goes on
    sim.set(1, "3412")
    master.ry = "f50f"
    master.connect()
    for version, status in (2, STOPPED_BY_USER), (2, STOPPED_BY_ERROR), (1, STOPPED_BY_ERROR):
        assert (master.ask(status=RUNNING).end, sim.get(2)) == (0, "f50f")
        for _ in range(2):
            assert master.ask(version=version, status=status, ry="ffff").rx[:2].hex() == "3412"
            assert (remote.master_state(), sim.get(2)) == (1, "0580")
    remote.modbus.expect("06 0800 0001", "86 06")

    master.parameter, master.timeout_ms, master.states, master.ry = 2, 100, 0, "fa00"
    wait_for(lambda: master.scan(0.1) and "fa00" in sim.changes(2), "outputs")
    wait_for(lambda: sim.get(2) == "0a80", "the safe state")
    assert remote.master_state() == 0
    remote.modbus.write(OUTPUTS, 1)


@socket_only
def test_d_link_shows_the_master(serve_cclink, iorailctl):
    remote = serve_cclink(profile="m9289")

    def shows(pattern):
        listing = iorailctl(remote.sim.rail).text("--json", "list")
        return f'"link":"{pattern}"' in "".join(listing.split())

    assert shows("off")
    for fields, pattern in [({}, "flashing-green"), ({"states": 1}, "green"),
                            ({"states": 1, "status": STOPPED_BY_USER}, "flashing-green"),
                            ({"sequence": 0, "timeout_ms": 1}, "off")]:
        remote.master.ask(**fields)
        wait_for(lambda: shows(pattern), pattern)


def test_what_waited_through_a_hang_drives_nothing(serve_cclink):
    remote = serve_cclink(lease_ms=300)
    master, sim = remote.master, remote.sim
    master.ry = "0100"
    master.connect()
    wait_for(lambda: master.ask() and sim.get(2) == "0100", "outputs")
    with remote.station.frozen():
        wait_for(lambda: sim.get(2) == "0000", "the lease to run out")
        sim.changes(2)
        for _ in range(3):
            master.send(ry="ffff")
    assert [master.receive().end for _ in range(3)] == [0] * 3
    assert sim.changes(2) == []
    wait_for(lambda: master.ask() and sim.get(2) == "0100", "fresh outputs")


@socket_only
def test_a_request_that_waited_past_the_masters_timeout_drives_nothing(serve_cclink):
    remote = serve_cclink()
    master = remote.master
    master.timeout_ms = 100
    master.ask()
    with remote.station.frozen():
        master.send(states=1, ry="ffff")
        sent = time.monotonic()
        wait_for(lambda: time.monotonic() - sent > 0.2)
    remote.wait_for_log("timed out")
    assert remote.sim.changes(2) == []


@socket_only
def test_a_pulled_module_is_flagged_and_a_new_layout_drops_the_master(serve_cclink, iorailctl):
    remote = serve_cclink("di8 do8 di8 do8", profile="m9289", local_slots=4)
    master, sim = remote.master, remote.sim
    sim.set(1, "11")
    sim.set(3, "33")
    master.ry = "2244"
    master.connect()
    sim.command("unplug 1")
    response = master.ask(ry="2344")
    assert (response.end, response.error, response.detail) == (0, ERROR_SLOT, 1)
    assert (response.rx[:2].hex(), sim.get(2), sim.get(4)) == ("0033", "23", "00")

    iorailctl(sim.rail).text("rescan")
    remote.wait_for_master_state(0)
    response = remote.probe()
    assert (not response or response.end) and sim.get(2) == "00"
    wait_for(lambda: remote.probe(states=0), "the station to answer again")
    assert (master.ask().rx[:2].hex(), master.ask().error, sim.get(2)) == ("3300", 0, "22")


@socket_only
def test_a_master_outside_write_from_only_watches(serve_cclink):
    remote = serve_cclink(write_from="127.0.0.1")
    remote.modbus.write(OUTPUTS, 0x0201)
    remote.sim.set(1, "3412")
    remote.master.ry = "ffff"
    response = remote.master.connect()[remote.address]
    assert (response.error, response.rx[:2].hex()) == (ERROR_NO_RIGHT, "3412")
    remote.master.ask(status=STOPPED_BY_USER)
    assert remote.master_state() == 1
    remote.master.ask(sequence=0, states=0, timeout_ms=1)
    remote.wait_for_master_state(0)
    assert remote.sim.get(2) == "0102"


@socket_only
def test_of_three_protocols_all_read_and_the_permitted_one_drives(
        serve_cclink_cell, start_scanner, cell):
    remote = serve_cclink_cell(profile="m9289", sections={"enip": {"listen": "0.0.0.0"}})
    master, sim, modbus = remote.master, remote.sim, cell.plc.modbus(BOX)
    session = start_scanner(PLC, BOX, cell.plc).session()
    watcher = session.open(cip.input_only(2))
    modbus.write(RIGHTS, 8)
    master.ry = "0400"
    master.connect()

    for rights, terminals in (1, "0100"), (2, "0200"), (4, "0400"), (1, "0100"), (8, "0100"):
        modbus.write(RIGHTS, rights)
        remote.settle()
        inputs = f"{rights:02x}5a"
        sim.set(1, inputs)
        sim.changes(2)

        assert modbus.ask("06 0800 0001") == ("0608000001" if rights == 1 else "8601")
        if rights == 2:
            owner = session.open(cip.owner(2, 2))
            owner.send("0200")
            session.settle()
        else:
            assert session.ask(cip.owner(2, 2).pack()).status == 0x0F
        response = master.ask()
        assert response.error == (0 if rights == 4 else ERROR_NO_RIGHT)
        assert sim.get(2) == terminals
        assert set(sim.changes(2)) <= {"0000", terminals}

        watcher.send()
        watcher.wait_for_inputs(inputs)
        assert (response.rx[:2].hex(), modbus.read(0)) == (inputs, [0x5A00 + rights])
        assert modbus.read(0x1081, 1) + modbus.read(0x1082, 1) == [2, 2]

    # Where all are permitted, the first cyclic master keeps the outputs.
    modbus.write(RIGHTS, 0)
    owner = session.open(cip.owner(2, 2))
    owner.send("0200")
    session.settle()
    assert (master.ask().error, sim.get(2)) == (ERROR_HELD, "0200")
    owner.close()
    assert (master.ask().error, sim.get(2)) == (0, "0400")
    assert session.refusal(cip.owner(2, 2)) == (0x0106,)
    modbus.expect("06 0800 0001", "86 06")


@socket_only
@pytest.mark.parametrize("text, message", [
    ("[station]\nprofile = gl-9089\n[cclink]\n", ":3: profile gl-9089 has no CC-Link"),
    ("[cclink]\nlisten = 127.0.0.1:61450\n", "expected an IPv4 address with no port"),
    ("[cclink]\nlisten = [::1]\n", "expected an IPv4 address with no port"),
    ("[cclink]\nstations = 5\n", "1 to 4")])
def test_a_wrong_configuration_is_named(workdir, text, message):
    (workdir / "station.ini").write_text(text)
    result = run(program("ioraild"), "--config", workdir / "station.ini")
    assert result.returncode == 1 and message in result.stderr
