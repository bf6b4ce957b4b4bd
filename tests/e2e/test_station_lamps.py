# SPDX-License-Identifier: GPL-2.0
"""The lamps, against the LED tables of each manual."""

import pytest

from harness import wait_for

pytestmark = pytest.mark.socket_only


@pytest.fixture
def expect_lamp(iorailctl):
    def expect(sim, lamp, pattern, meanwhile=lambda: None):
        def shown():
            meanwhile()
            return iorailctl(sim.rail).run("--json", "list").stdout

        wait_for(lambda: f'"{lamp}":"{pattern}"' in "".join(shown().split()), f"{lamp} {pattern}")

    return expect


@pytest.mark.parametrize("profile, rack, pattern", [
    ("gl-9089", "-", "flashing-red"), ("rio3-mbt", "-", "flashing-red"), ("na-9289", "-", "off"),
    ("gl-9089", "di8 " * 17, "red"), ("na-9289", "ai64 ai64", "flashing-red"),
    ("m9289", "di8", "green"),
])
def test_ios_tells_the_condition(serve, expect_lamp, profile, rack, pattern):
    sim, _ = serve(rack, profile=profile)
    expect_lamp(sim, "mod", "green")
    expect_lamp(sim, "ios", pattern)


def test_the_m9289_flashes_ios_for_a_wrong_module_and_is_red_without_hot_swap(serve, expect_lamp):
    sim, station = serve("di8 do8", profile="m9289")
    sim.command("unplug 2")
    sim.command("plug 2 ai4")
    expect_lamp(sim, "ios", "flashing-red")
    station.connect().write(0x1060, 1)
    expect_lamp(sim, "ios", "red")


def test_mod_toggles_after_a_watchdog_trip_and_flashes_without_a_daemon(serve, expect_lamp):
    sim, station = serve("do8", profile="gl-9089")
    client = station.connect()
    client.write(0x1020, 1)
    expect_lamp(sim, "mod", "green-red")
    client.write(0x1020, 0)
    expect_lamp(sim, "mod", "green")
    station.process.stop()
    expect_lamp(sim, "mod", "flashing-green")


def test_active_flickers_only_with_traffic(serve, expect_lamp):
    sim, station = serve("di8")
    client = station.connect()
    expect_lamp(sim, "active", "flickering-green", lambda: client.read(0))
    expect_lamp(sim, "active", "off")
