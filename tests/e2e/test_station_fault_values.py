# SPDX-License-Identifier: GPL-2.0
"""A module's fault action and fault value parameters, as the terminals show them."""

import pytest

from harness import wait_for
from harness.modbus import OUTPUTS

RACK = "do16 RIO3-AY4V"
DIGITAL_PARAMETERS, ANALOG_PARAMETERS = 0x2011, 0x2031
# Channels 0-3 hold, and channels 4 and 15 go on. The analog ones: value, hold, low, high.
DIGITAL, ANALOG = (0x000F, 0x8010), (0x23E4, 0x0001)
DRIVEN = (0x0FC5, 0x0111, 0x0222, 0x0333, 0x0444)
SAFE = (0x8015, 0x0123, 0x0222, 0x0000, 0x0FFF)


def terminals(sim):
    data = bytes.fromhex(sim.get(1) + sim.get(2))
    return tuple(int.from_bytes(data[i:i + 2], "little") for i in range(0, len(data), 2))


def configure_and_drive(sim, client):
    client.write(DIGITAL_PARAMETERS, *DIGITAL)
    client.write(ANALOG_PARAMETERS, *ANALOG)
    client.write(OUTPUTS, *DRIVEN)
    assert terminals(sim) == DRIVEN


def test_the_watchdog_applies_them_and_the_image_shows_them(serve):
    sim, station = serve(RACK)
    client = station.connect()
    configure_and_drive(sim, client)
    client.write(0x1020, 1)
    wait_for(lambda: terminals(sim) == SAFE, "the fault values")
    assert tuple(client.read(OUTPUTS, len(SAFE))) == SAFE


def test_the_rail_applies_them_when_the_daemon_is_killed(serve):
    sim, station = serve(RACK)
    configure_and_drive(sim, station.connect())
    station.process.kill()
    wait_for(lambda: terminals(sim) == SAFE, "the fault values")


@pytest.mark.socket_only
def test_a_new_daemon_moves_no_output_and_guards_them_as_before(serve):
    sim, station = serve(RACK)
    configure_and_drive(sim, station.connect())
    station.process.stop()
    assert terminals(sim) == SAFE
    sim.command("history 1")

    station.start()
    assert terminals(sim) == SAFE
    assert "0000" not in sim.command("history 1").replace(":", " ").split()
    station.connect().write(OUTPUTS, *DRIVEN)
    station.process.kill()
    wait_for(lambda: terminals(sim) == SAFE, "the fault values")


@pytest.mark.socket_only
def test_parameters_that_a_module_already_has_count_too(start_rack, start_station):
    sim, ctl = start_rack("do16")
    ctl.text("parameters", 1, "0000aa55")
    station = start_station(sim.rail)
    station.process.kill()
    wait_for(lambda: sim.get(1) == "aa55", "the fault values")


@pytest.mark.socket_only
def test_a_module_that_was_out_at_the_start_is_driven_once_it_is_back(start_sim, start_station):
    sim = start_sim("do16 do16", hot_swap="on")
    sim.command("unplug 2")
    client = start_station(sim.rail).connect()
    client.write(OUTPUTS, 1, 2)
    client.expect("06 0801 0002", "86 04")
    assert sim.get(1) == "0100"

    sim.command("plug 2 do16")
    wait_for(lambda: client.ask("06 0801 0003") == "0608010003", "the module to be set up")
    assert sim.get(1) + sim.get(2) == "01000300"
