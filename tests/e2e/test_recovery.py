# SPDX-License-Identifier: GPL-2.0
"""Recovery mode, against the manuals' IAP mode."""

import pytest

from harness import wait_for
from harness.http import Http, iorailctl_of
from harness.modbus import OUTPUTS
from harness.netns import ADDRESS, ip_words

socket_only = pytest.mark.socket_only

RESTART = "08 0001 0000"
WEB = {"http": {"listen": "127.0.0.1:0"}}
POLE_9, POLE_10 = 0x100, 0x200
# Channels 0-3 hold, and channels 4 and 15 go on.
FAULT_ACTION, FAULT_VALUES, SAFE = 0x2011, (0x000F, 0x8010), "1580"


def drive(station):
    client = station.connect()
    client.write(FAULT_ACTION, *FAULT_VALUES)
    client.write(OUTPUTS, 0x0FC5)
    return client


def wait_until_off(sim):
    wait_for(lambda: sim.get(1) == "0000", "the outputs to go off")


def follow(station, action):
    """Does what changes the mode, and waits for the services to follow."""
    station.learn_addresses(station.after(action, ": serving: "))


def test_a_restart_enters_it_with_outputs_off_and_another_leaves_it(serve_http):
    sim, station, web = serve_http("do16", profile="rio3-mbt")
    client, fieldbus = drive(station), station.address
    sim.command("switches 254")
    wait_for(lambda: web.get("live")["status"]["switches"] == 254, "the switch")
    assert sim.get(1) == "c50f" and not web.get("live")["status"]["recovery"]

    follow(station, lambda: client.expect(RESTART, RESTART))
    wait_until_off(sim)
    station.address = fieldbus
    with pytest.raises(ConnectionRefusedError):
        station.connect()
    web.wait_for_condition("running")
    web.log_in()
    assert "recovery mode" in web.refusal("PATCH", "slots/1/outputs", {"hex": "ff ff"})
    assert "below 254" in web.faults()["recovery"]["advice"] and sim.get(1) == "0000"

    sim.command("switches 253")
    wait_for(lambda: web.get("live")["status"]["switches"] == 253, "the switch")
    follow(station, lambda: web.call("POST", "station/restart"))
    web.wait_for_condition("running")
    assert sim.get(1) == "0000" and "recovery" not in web.faults()
    station.connect().write(OUTPUTS, 0x0FC5)
    station.process.kill()
    wait_for(lambda: sim.get(1) == SAFE, "the fault values to count again")


@socket_only
@pytest.mark.parametrize("trouble", ["none", "local", "pulled", "not as pinned"])
def test_a_start_switches_off_what_a_safe_state_left_standing(serve, trouble):
    sim, station = serve("do16 di8")
    drive(station)
    if trouble == "not as pinned":
        assert iorailctl_of(station, "pin").returncode == 0
    station.process.stop()
    assert sim.get(1) == SAFE
    if trouble == "local":
        station.config.write_text(station.config.read_text().replace("\n", "\nlocal_slots=1\n", 1))
    elif trouble != "none":
        sim.command("unplug 2")
    sim.command("switches 255")
    station.start()
    assert "modbus/tcp" not in station.addresses
    wait_until_off(sim)
    assert station.reload() and not station.addresses
    station.process.stop()
    assert sim.get(1) == "0000"


@socket_only
@pytest.mark.parametrize("profile, lamp", [("na-9289", "flashing-green"), ("m9289", "green")])
def test_it_is_shown_and_new_fault_values_switch_nothing_on(serve_http, supervisor, profile, lamp):
    sim, station, web = serve_http("[rail]\nswitches = 254\n[slot 1]\nmodule = do16\n",
                                   profile=profile, prefix=supervisor.prefix())
    status = web.get("live")["status"]
    assert status["recovery"] and status["lamps"][0] == {
        "name": "MOD", "pattern": lamp, "text": "Recovery mode"}
    shown = iorailctl_of(station, "status")
    assert shown.returncode == 3 and "Mode      recovery" in shown.stdout
    assert "recovery mode: web page only" in station.log
    assert supervisor.until("READY=1")[0].startswith("STATUS=recovery mode")
    web.patch("slots/1/parameters", {"hex": "00 00 ff ff"})
    station.process.stop()
    assert sim.get(1) == "0000"


@socket_only
def test_the_rail_may_come_after_the_daemon(start_sim, start_station):
    sim = start_sim("do16", switches=254)
    sim.process.stop()
    station = start_station(sim.rail, sections=WEB)
    client = station.connect()
    client.expect("06 0800 0001", "86 04")
    follow(station, sim.start)
    assert client.was_closed() and list(station.addresses) == ["http"]
    assert "recovery" in Http(station).faults()


@socket_only
def test_the_rio_9830_has_no_such_mode(start_sim, start_station):
    station = start_station(start_sim("R-9040", switches=255).rail, profile="rio-9830")
    assert station.connect().read(521) == [255]


@socket_only
@pytest.mark.parametrize("profile, octet, address", [
    ("rio3-mbt", 254, "192.168.0.100/24"), ("na-9289", 255, "192.168.123.8/24"),
    ("m9289", 255, "192.168.100.100/24")])
def test_the_address_is_the_manuals_and_is_not_saved(cell, profile, octet, address):
    cell.plug("192.168.100.32/24")
    cell.serve(network={"interface": "io0"}, switches=POLE_10 | 8, profile=profile)
    cell.local().write(ADDRESS, *ip_words("192.168.123.50"))
    cell.box.wait_for_address("io0", "192.168.123.8/24")
    cell.sim.command(f"switches {POLE_9 | POLE_10 | octet}")
    cell.local().expect(RESTART, RESTART)
    cell.station.process.wait_for_line(f"io0: {address}.*recovery mode")
    assert cell.box.addresses("io0") == [address]
    cell.sim.command("switches 0")
    cell.power_cycle()
    cell.box.wait_for_address("io0", "192.168.123.50/24")


@socket_only
def test_a_standby_follows_its_master_and_not_the_switch(start_sim, start_station, workdir):
    sim = start_sim("do16")
    keys = {"redundant": "on", "state_dir": workdir / "state", "sections": WEB}
    master = start_station(sim.rail, **keys)
    client = drive(master)
    sim.command("switches 254")
    standby = start_station(sim.rail, **keys)
    assert standby.connect().read(OUTPUTS) == [0x0FC5] and sim.get(1) == "c50f"

    follow(standby, lambda: client.expect(RESTART, RESTART))
    wait_until_off(sim)
    master.process.kill()
    web = Http(standby)
    wait_for(lambda: web.get("live")["status"]["role"] == "master", "the takeover")
    assert "recovery" in web.faults() and list(standby.addresses) == ["http"]
    standby.process.stop()
    assert sim.get(1) == "0000"
