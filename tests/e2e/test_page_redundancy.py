# SPDX-License-Identifier: GPL-2.0
"""Pairs of modules and redundant couplers, on the page."""

import pytest

from harness.http import set_password
from harness.modbus import OUTPUTS

pytestmark = pytest.mark.socket_only

PAIR = "[aria-label='Redundancy']"


def expect_roles(page, first, second):
    page.expect(f"{PAIR} dl > div", "Slot 1", *first)
    page.expect(f"{PAIR} dl > div", "Slot 2", *second)


def test_slots_are_paired_switched_over_and_unpaired(page, visit):
    sim, station = visit("do8 do8 do8 di8", "slot/3")
    page.expect("[aria-label='Module']", "do8")
    assert page.texts(PAIR) == []

    station.connect().write(OUTPUTS, 0x8181)
    page.go("slot/2", "Slot 2")
    page.press("Pair…")
    page.give_password()
    page.confirm("Pair")
    expect_roles(page, ["Active"], ["Standby"])

    page.press("Switch over…")
    page.expect("h2", "Switch over to slot 2?")
    page.confirm("Switch over")
    expect_roles(page, ["Standby"], ["Active"])
    assert sim.get(1) == "81"

    page.press("Unpair…")
    page.confirm("Unpair")
    page.expect(PAIR, "same type of module")


def test_roles_follow_the_rail_and_are_withdrawn_with_the_connection(page, visit, iorailctl):
    sim, station = visit("do8 do8", pairs=1)
    page.expect_all(".module .role", ["Active ⇄ 2", "Standby ⇄ 1"])
    iorailctl(sim.rail).text("switch", 2)
    page.expect_all(".module .role", ["Standby ⇄ 2", "Active ⇄ 1"])
    with station.frozen():
        page.expect_all(".module .role", ["Paired ⇄ 2", "Paired ⇄ 1"])

    page.go("slot/1", "Slot 1")
    sim.command("unplug 2")
    expect_roles(page, ["Active", "OK"], ["Standby", "Missing"])
    page.allowed_errors.append("/slots/2/role - Failed to load resource")
    page.log_in()
    page.press("Switch over…")
    page.press("Switch over")
    page.expect("[role='alert']", "Slot 2 is not fit to take over")


def test_a_standby_coupler_says_so_until_it_takes_over(page, start_sim, start_station, workdir):
    def join():
        return start_station(sim.rail, redundant="on", state_dir=workdir / "state",
                             sections={"http": {"listen": "127.0.0.1:0"}})

    sim = start_sim("do8")
    master = join()
    set_password(master)
    standby = join()
    page.open(standby)
    page.expect(".nameplate", "Standby")
    page.expect(".read-only", "standby", "busy")
    page.expect("[aria-label='Station'] dl > div", "Other coupler", "Ready")

    page.log_in()
    page.go("slot/1", "Slot 1")
    page.click("[aria-label='Set Output 0']")
    page.expect(".notice", "standby")
    assert page.texts("button:disabled") == ["Switch on"]
    page.press("Cancel")

    master.process.kill()
    page.expect_all(".read-only .notice", [])
    page.click("[aria-label='Set Output 0']")
    page.confirm("Switch on")
    assert sim.get(1) == "01"
    page.go("station", "Station")
    page.expect("[aria-label='Rack']", "Master", "Not running")
