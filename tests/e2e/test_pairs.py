# SPDX-License-Identifier: GPL-2.0
"""Redundant pairs, as a PLC, an administrator and the terminals see them."""

import pytest

from harness import wait_for
from harness.coupler import restart, slot_register
from harness.modbus import OUTPUTS

RACK = "di16 di16 do16 do16 do16"
PARAMETERS = 0x11
HOLD_AND_PRESET = (0x000F, 0x8010)  # channels 0-3 hold, and 4 and 15 go on
LIVE_SLOTS = 0x1117


def roles(ctl):
    return [slot["role"] for slot in ctl.json("list")["slots"]]


def test_a_plc_notices_nothing_of_any_switch_over(serve, iorailctl):
    sim, station = serve(RACK, pairs="1, 4")
    client = station.connect()
    watcher = iorailctl(sim.rail).start("watch", "--ready", "--events", "input", ready="ready")
    sim.set(2, "0180")
    for slot in 1, 3:
        for trouble, repair, driver in (
                (f"unplug {slot}", f"plug {slot} {RACK.split()[slot]}", slot + 1),
                (f"silence {slot + 1}", f"answer {slot + 1}", slot),
                (f"diagnostics {slot} 4", f"diagnostics {slot} 0", slot + 1)):
            for command in trouble, repair:
                sim.command(command)
                client.write(OUTPUTS + 1, 0xA55A)
                assert client.read(0, 2) + client.read(OUTPUTS, 2) == [0x8001] * 2 + [0xA55A] * 2
                assert client.read(LIVE_SLOTS) == [0x1F]
                assert sim.command(f"driver {slot}") == str(driver)
    assert sim.changes(3) == sim.changes(4) == ["5aa5"]
    sim.set(1, "0380")
    watcher.wait_for_line(r"2\.1=1")
    assert watcher.stdout.count(" input ") == 6
    station.process.wait_for_line("slot 3: has taken over from slot 4")


def test_with_both_gone_the_fault_values_apply_and_stay(serve):
    sim, station = serve(RACK, pairs=3, hot_swap="on")
    client = station.connect()
    sim.command("unplug 3")
    client.write(slot_register(3, PARAMETERS), *HOLD_AND_PRESET)
    sim.command("plug 3 do16")
    assert sim.command("parameters 3") == sim.command("parameters 4") == "0f001080"

    client.write(OUTPUTS, 0x0FF0)
    assert sim.get(3) == "f00f"
    sim.command("silence 4")
    client.write(OUTPUTS, 0x0FC5, 0, 1)
    assert sim.get(3) == "c50f"
    sim.command("silence 3")
    sim.command("answer 4")
    assert sim.changes(4) == ["f00f", "c50f", "1580"]
    assert client.read(OUTPUTS, 3) == [0x8015, 0x8015, 1]


@pytest.mark.socket_only
def test_a_lost_pair_leaves_the_master_fault_action_armed_for_the_others(serve):
    sim, station = serve(RACK, pairs=3, hot_swap="on", master_fault_action="on")
    client = station.connect()
    client.write(OUTPUTS, 1, 1, 0x0F0F)
    sim.command("unplug 3")
    sim.command("unplug 4")
    wait_for(lambda: client.read(LIVE_SLOTS) == [0x13], "the pair to be lost")
    assert sim.get(5) == "0f0f"
    client.close()
    wait_for(lambda: sim.get(5) == "0000", "the safe state")


@pytest.mark.socket_only
def test_a_write_that_spans_both_members_is_merged(serve):
    sim, station = serve("ao2 ao2", pairs=2)
    client = station.connect()
    client.write(OUTPUTS, 1, 2, 3, 4)
    assert client.read(OUTPUTS, 4) == [1, 2, 1, 2]
    client.write(OUTPUTS + 1, 5, 6)
    assert client.read(OUTPUTS, 4) == [6, 5, 6, 5]
    assert sim.get(2) == "06000500"


@pytest.mark.socket_only
def test_a_restart_with_a_member_missing_moves_no_address(serve):
    sim, station = serve(RACK, pairs=3)
    sim.command("unplug 3")
    client = restart(station, station.connect())
    client.write(OUTPUTS, 7, 0, 9)
    assert (sim.get(3), sim.get(5)) == ("0700", "0900")
    sim.command("plug 3 do16")
    sim.command("unplug 4")
    assert sim.changes(3) == ["0700"]


@pytest.mark.socket_only
def test_a_pair_with_an_inactive_member_is_driven_by_the_other(serve):
    sim, station = serve("do16 do16", pairs=1)
    client = station.connect()
    client.write(slot_register(1, 0x0C), 1)
    client = restart(station, client)
    client.write(OUTPUTS, 0x1234)
    sim.command("unplug 2")
    assert sim.get(1) == "3412"


@pytest.mark.socket_only
def test_a_pair_with_a_local_member_is_left_to_local_programs(start_rack, start_station):
    sim, ctl = start_rack("do16 do16 do16", pairs=1)
    client = start_station(sim.rail, local_slots=2).connect()
    client.expect("06 0800 0001", "86 06")
    client.write(OUTPUTS + 2, 1)
    ctl.start("set", "--lease=1h", "2=0700", ready="driving")
    assert client.read(OUTPUTS, 3) == [7, 7, 1]


@pytest.mark.socket_only
def test_a_pair_that_cannot_be_made_is_reported_and_spares_the_others(serve, iorailctl):
    sim, station = serve("di16 do16 do16 do16 do16", pairs="1-5")
    assert "cannot pair slots 1 and 2: the modules are not of one type" in station.log
    assert "cannot pair slots 5 and 6: one is empty" in station.log
    assert roles(iorailctl(sim.rail)) == ["single", "single", "active", "standby", "single"]


@pytest.mark.socket_only
def test_a_choice_made_over_http_is_shown_stored_and_outranks_the_file(serve_http, iorailctl):
    sim, station, http = serve_http(RACK, pairs=1)
    assert http.call("PUT", "slots/4/role", {"role": "paired"})["pair"] == {
        "partner": 3, "role": "standby"}
    assert http.call("PUT", "slots/4/role", {"role": "active"})["pair"]["role"] == "active"
    assert http.call("PUT", "slots/2/role", {"role": "single"})["pair"] is None
    for slot, role in (5, "paired"), (5, "active"), (4, "master"):
        assert http.request("PUT", f"slots/{slot}/role", {"role": role}).status == 400

    sim.command("unplug 4")
    wait_for(lambda: http.get("slots/4")["values"]["state"] == "missing", "the pull to show")
    assert http.get("slots/4")["values"]["outputs"] == "0000"
    assert http.request("PUT", "slots/4/role", {"role": "active"}).status == 503
    assert "Slot 3 has taken over from slot 4" in str(http.events("hot_swap"))
    sim.command("plug 4 do16")

    station.process.stop()
    ctl = iorailctl(sim.rail)
    ctl.text("pair", 1)
    ctl.text("unpair", 3)
    station.start()
    assert roles(ctl) == ["single", "single", "active", "standby", "single"]


@pytest.mark.socket_only
def test_iorailctl_pairs_switches_and_names_what_stands_in_the_way(start_rack):
    sim, ctl = start_rack("do8 do8 di8 do8")
    assert "two modules of one type" in ctl.error("pair", 1, 3)
    assert "slot 63 has no partner" in ctl.error("pair", 63, status=2)
    assert "slot 1: the slot is not paired" in ctl.error("switch", 1)
    assert "(standby, paired with 1)" in ctl.text("pair", 2)
    assert "name only one" in ctl.error("set", "1.0=1", "2.1=1")

    ctl.start("set", "--lease=1h", "1=81", ready="driving")
    ctl.text("switch", 2)
    assert (sim.command("driver 1"), roles(ctl)[:2]) == ("2", ["standby", "active"])
    assert "iorailctl" in ctl.error("unpair", 1)
    sim.command("diagnostics 1 4")
    assert "its cable is broken" in ctl.error("switch", 1)
    sim.command("unplug 1")
    assert (ctl.text("get", 1), sim.changes(1)) == ("81\n", ["81"])
