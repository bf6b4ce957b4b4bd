# SPDX-License-Identifier: GPL-2.0
"""iorailctl list, get, parameters, rescan and configure."""

import json
import re

import pytest

WITH_PARAMETERS = "RIO3-AX4I"


def test_list_shows_the_rail_and_its_modules(start_rack):
    sim, ctl = start_rack("M12DF - ao2", label="press", cycle_us=2000)
    text = ctl.text("list")
    assert text.startswith("Rail press: running\nCycle 2000 us")
    assert re.search(r"^1 +ok +0x12df +16 x 1 bit +- +- +.*12DF", text, re.MULTILINE)

    rail = ctl.json("list")
    assert (rail["state"], rail["fault_slot"], rail["field_power"]) == ("running", None, True)
    assert [(slot["slot"], slot["state"], slot["owner"]) for slot in rail["slots"]] == [
        (1, "ok", None), (3, "ok", None)]
    assert rail["slots"][1]["module"]["output"] == {
        "type": "word", "channels": 2, "channel_bits": 16, "size": 4}


def test_list_names_a_fault_and_rescan_accepts_the_new_rack(start_rack):
    sim, ctl = start_rack("di8", hot_swap="off")
    sim.command("plug 2 do8")
    assert re.search("configuration-changed at slot 2.*iorailctl rescan", ctl.text("list"))
    rail = ctl.json("rescan")
    assert (rail["state"], [slot["state"] for slot in rail["slots"]]) == ("running", ["ok", "ok"])

    sim.command("unplug 1")
    sim.command("unplug 2")
    result = ctl.run("rescan")
    assert result.returncode == 1
    assert "no-module; plug in a module" in result.stderr
    assert "no-module" in ctl.error("map")


def test_get_prints_channels_and_slots_in_the_order_asked(start_rack):
    sim, ctl = start_rack("di16 ai2 do8 raw1x1")
    sim.set(1, "0180")
    sim.set(2, "3412feff")
    sim.set(4, "07")
    ctl.text("set", "--hold", "--lease=1h", "3=a5", "4=09")
    assert ctl.text("get", "2.1", "1.15", "1.14", "1", "2.0", "3", "4").split() == [
        "65534", "1", "0", "0180", "4660", "a5", "07"]
    assert ctl.text("get", "--outputs", "4") == "09\n"
    assert ctl.json("get", "--signed", "2", "1.0")["readings"] == [
        {"slot": 2, "state": "ok", "direction": "input", "data": "3412feff", "values": [4660, -2]},
        {"slot": 1, "state": "ok", "direction": "input", "channel": 0, "value": 1}]
    assert [line.split() for line in ctl.text("get").splitlines()[3:]] == [
        ["3", "ok", "output", "a5"], ["4", "ok", "input", "07"], ["4", "ok", "output", "09"]]


def test_get_names_what_the_rack_lacks(start_rack):
    _, ctl = start_rack("di4")
    assert "slot 2 is empty" in ctl.error("get", "1.0", "2.0")
    assert re.search("slot 1 .* no input 4; its channels are 0 to 3", ctl.error("get", "1.4"))
    assert re.search("slot 1 .* has no outputs", ctl.error("get", "--outputs", "1"))


def test_get_never_shows_a_failed_slot_as_live(start_rack):
    sim, ctl = start_rack("di8 di8", hot_swap="on")
    sim.set(1, "11")
    sim.command("unplug 2")
    assert "slot 2 is missing: put its module back" in ctl.error("get", "1", "2.0")

    table, listing = ctl.run("get"), ctl.run("get", "--json")
    assert table.returncode == listing.returncode == 1
    assert table.stdout.splitlines()[2].split() == ["2", "missing", "input", "-"]
    assert [(slot["state"], slot["data"], slot["values"])
            for slot in json.loads(listing.stdout)["readings"]] == [
        ("ok", "11", [1, 0, 0, 0, 1, 0, 0, 0]), ("missing", None, None)]


def test_parameters_are_written_whole_and_read_back(start_rack):
    sim, ctl = start_rack(WITH_PARAMETERS)
    before = sim.command("parameters 1")
    wanted = "01" * (len(before) // 2)
    assert "bytes of parameters, not" in ctl.error("parameters", "1", wanted + "00")
    assert "slot 2 is empty" in ctl.error("parameters", "2")
    assert ctl.text("parameters", "1") == before + "\n"
    assert ctl.json("parameters", "1", wanted) == {"slot": 1, "parameters": wanted}
    assert sim.command("parameters 1") == wanted != before


def test_configure_sets_the_cycle_and_hot_swap(start_rack):
    sim, ctl = start_rack("di8 do8")
    rail = ctl.json("configure", "--cycle-us", 2500, "--hot-swap", "on")
    assert (rail["cycle_us"], rail["hot_swap"]) == (2500, True)
    sim.command("unplug 1")
    rail = ctl.json("configure", "--cycle-us", 2000)
    assert (rail["state"], rail["lamps"]["ios"]) == ("running", "flashing-red")
    assert "configuration-changed at slot 1" in ctl.text("configure", "--hot-swap", "off")


@pytest.mark.socket_only
def test_list_shows_the_front_panel(start_rack):
    sim, ctl = start_rack("di8")
    sim.command("switches 0x205")
    assert "Switches 0x205, lamps mod=flashing-green ios=green link=off" in ctl.text("list")
    sim.command("power off")
    rail = ctl.json("list")
    assert (rail["switches"], rail["field_power"], rail["lamps"]["field-power"]) == (
        0x205, False, "off")
