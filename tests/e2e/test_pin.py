# SPDX-License-Identifier: GPL-2.0
"""iorailctl pin, and the station on a pinned rack."""

import os
import re
import stat

import pytest

from harness import program, wait_for
from harness.coupler import wait_for_registers
from harness.modbus import INPUTS, OUTPUTS, write_registers_pdu
from harness.process import run

RACK = "do8 - do16 di8 ao1"
STATUS, ALARMS = 0x1119, 0x1118
CONFIGURATION_FAILED = 3  # NA-9289 manual, 6.4.1


def places(client):
    """The images' sizes, and the first coils of slots 3 and 5."""
    return [client.read(address)[0] for address in (0x1104, 0x1105, 0x2047, 0x2087)]


def rebuild(sim, ctl, *commands):
    for command in commands:
        sim.command(command)
    ctl.text("rescan")


@pytest.mark.parametrize("change, repair, slot, fault", [
    (["unplug 1"], ["plug 1 do8"], 1, r"slot 1 is missing its do8 \(0x8808\)"),
    pytest.param(["plug 2 do4"], ["unplug 2"], 2, r"slot 2 holds an extra do4 \(0x8804\)",
                 marks=pytest.mark.socket_only),
    pytest.param(["unplug 1", "plug 1 do16"], ["unplug 1", "plug 1 do8"], 1,
                 r"slot 1 holds do16 \(0x8810\) in place of do8 \(0x8808\)",
                 marks=pytest.mark.socket_only),
], ids=["missing", "extra", "other"])
def test_another_rack_is_a_named_fault_and_shifts_no_address(serve, iorailctl, change, repair,
                                                             slot, fault):
    sim, station = serve(RACK, profile="na-9289")
    ctl = iorailctl(sim.rail)
    client = station.connect()
    client.write(0x2011, 0x00FF)
    ctl.text("pin", "--config", station.config)
    addresses = ctl.json("map", "--config", station.config)
    assert places(client) == [1, 3, 0x1008, 0x1018]

    rebuild(sim, ctl, *change)
    for _ in "running", "started again":
        station.process.wait_for_line(f"not-as-pinned: {fault}$")
        assert client.read(STATUS) + client.read(ALARMS) == [CONFIGURATION_FAILED, 1 << slot - 1]
        assert places(client) == [1, 3, 0x1008, 0x1018]
        client.expect(write_registers_pdu(OUTPUTS, [0xFFFF] * 3), "90 04")
        client.expect(f"04 {INPUTS:04x} 0001", "84 04")
        assert (sim.get(3), sim.get(5)) == ("0000", "0000")
        station.process.stop()
        station.start()
        client = station.connect()
    assert ctl.json("map", "--config", station.config) == addresses
    assert re.search(fault, ctl.run("map", "--config", station.config).stderr)
    shown = ctl.json("pin", "--show", "--config", station.config)
    assert (shown["matches"], shown["wrong_slots"]) == (False, [slot])

    # The mistake has cost slot 1 none of its settings.
    rebuild(sim, ctl, *repair)
    wait_for_registers(client, STATUS, 0)
    client.write(OUTPUTS, 0x2211, 0x4433, 0x0055)
    assert [sim.get(number) for number in (1, 3, 5)] == ["11", "2233", "4455"]
    assert sim.command("parameters 1") == "ff00"


@pytest.mark.socket_only
def test_a_running_station_follows_the_pin_into_a_directory_that_comes_later(serve, iorailctl,
                                                                             workdir):
    state = workdir / "var/lib/iorail"
    sim, station = serve(RACK, profile="na-9289", state_dir=state,
                         sections={"http": {"socket": workdir / "api.sock"}})
    ctl = iorailctl(sim.rail)
    client = station.connect()
    client.write(OUTPUTS, 0x0011)
    ctl.text("pin", "--state-dir", state)
    assert (client.read(STATUS), sim.get(1)) == ([0], "11")

    for change, accept, coil in ("plug 2 do4", [], 0x1010), ("unplug 2", ["--clear"], 0x1008):
        rebuild(sim, ctl, change)
        wait_for_registers(client, STATUS, CONFIGURATION_FAILED)
        ctl.text("pin", "--state-dir", state, *accept)
        wait_for_registers(client, STATUS, 0)
        assert client.read(0x2047) == [coil]


@pytest.mark.socket_only
def test_a_pin_that_cannot_be_read_stops_the_outputs_until_it_is_made_again(serve, iorailctl):
    sim, station = serve(RACK, profile="na-9289")
    ctl = iorailctl(sim.rail)
    client = station.connect()
    ctl.text("pin", "--config", station.config)
    client.write(OUTPUTS, 0x0011)
    pin = station.config.parent / "pin.ini"
    pin.write_text(pin.read_text().replace("vendor", "vender", 1))
    station.process.wait_for_line(r"pin\.ini:6: unknown key 'vender'")
    wait_for_registers(client, STATUS, CONFIGURATION_FAILED)
    assert sim.get(1) == "00"
    for command in ["pin", "--show"], ["map"]:
        assert "pin.ini:6" in ctl.error(*command, "--config", station.config)

    ctl.text("pin", "--config", station.config)
    wait_for_registers(client, STATUS, 0)
    assert sim.get(1) == "00"


@pytest.mark.socket_only
def test_a_pin_is_shown_with_or_without_the_rail_and_cleared(start_rack, workdir):
    sim, ctl = start_rack("M12DF - ao2")
    state = workdir / "state"
    assert ctl.json("pin", "--show", "--state-dir", state)["pinned"] is False
    assert "No rack is pinned" in ctl.text("pin", "--clear", "--state-dir", state)
    assert not state.exists()

    # The daemon, as another user, must be able to read what a careful root has written.
    config = workdir / "ioraild.ini"
    config.write_text(f"[station]\nrail = {sim.rail}\nstate_dir = {state}\n")
    result = run(program("iorailctl"), "pin", "--config", config, umask=0o077)
    assert "3 0x9102 none 2 x 16 bit, word data ao2," in " ".join(result.stdout.split())
    assert [stat.S_IMODE(path.stat().st_mode) for path in (state, state / "pin.ini")] == [
        0o755, 0o644]

    shown = ctl.json("pin", "--show", "--state-dir", state)
    assert [(slot["slot"], slot["id"], slot["inputs"]) for slot in shown["slots"]] == [
        (1, 0x12DF, "16 x 1 bit, byte data"), (3, 0x9102, "none")]
    assert (shown["pinned"], shown["matches"], shown["fault"]) == (True, True, None)
    sim.process.stop()
    assert ctl.json("pin", "--show", "--state-dir", state) == {**shown, "matches": None}
    assert ctl.json("pin", "--clear", "--state-dir", state)["pinned"] is False
    assert os.listdir(state) == []


@pytest.mark.socket_only
@pytest.mark.parametrize("hot_swap, change, fault", [
    ("off", "unplug 1", "configuration-changed"),
    ("on", "unplug 1", "missing"),
    ("on", "plug 2 di8", "unexpected"),
])
def test_a_faulted_rack_is_not_pinned(start_rack, workdir, hot_swap, change, fault):
    sim, ctl = start_rack(RACK, hot_swap=hot_swap)
    ctl.text("pin", "--state-dir", workdir)
    before = (workdir / "pin.ini").stat()
    sim.command(change)
    wait_for(lambda: fault in ctl.run("list").stdout, fault)
    assert fault in ctl.error("pin", "--state-dir", workdir)
    assert (workdir / "pin.ini").stat().st_mtime_ns == before.st_mtime_ns


@pytest.mark.socket_only
def test_a_wrong_command_line_or_directory_is_named(start_rack):
    sim, ctl = start_rack(RACK)
    assert "exclude each other" in ctl.error("pin", "--show", "--clear", status=2)
    assert "exclude each other" in ctl.error("pin", "--config=a", "--state-dir=b", status=2)
    assert f"cannot write {sim.rack}/pin.ini: Not a directory" in ctl.error(
        "pin", "--state-dir", sim.rack)


@pytest.mark.socket_only
def test_the_environment_can_name_the_station(serve, iorailctl):
    sim, station = serve(RACK, profile="na-9289")
    ctl = iorailctl(sim.rail)
    named = {"IORAIL_CONFIG": str(station.config)}
    ctl.text("pin", "--config", station.config)
    for words in ["pin", "--show"], ["map"]:
        assert run(program("iorailctl"), *words, env=named).stdout == \
            ctl.text(*words, "--config", station.config)
    assert run(program("iorailctl"), "map", "--profile", "m9289", "--rail", sim.rail,
               env=named).stdout == ctl.text("map", "--profile", "m9289")
    assert "absent" in run(program("iorailctl"), "map",
                           env=named | {"IORAIL_RAIL": "absent"}).stderr
