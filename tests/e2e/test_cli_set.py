# SPDX-License-Identifier: GPL-2.0
"""iorailctl set, judged at the terminals."""

import json
import re
import signal
import time

import pytest

from harness import wait_for
from harness.library import ALL_SLOTS, OUTPUT, slots

# Where the lease is not the subject, no load may end it.
SET = ["set", "--lease=1h"]
TAKEN_AWAY = "taken away and are not driven again: "


def output_changes(observer):
    return [(event.slot, event.value) for event in observer.events(timeout_ms=0)]


def test_hold_changes_several_slots_in_one_cycle_and_leaves_them(start_rack, open_rail):
    sim, ctl = start_rack("do16 ao3 do4")
    observer = open_rail(sim, write=False)
    assert observer.watch(ALL_SLOTS, OUTPUT) == 0
    result = ctl.json(*SET, "--hold", "1.0=on", "1.15=1", "2.0=-2", "2.1=010", "2.2=0x1234", "3=0A")
    expected = ["0180", "feff0a003412", "0a"]
    assert [sim.get(slot) for slot in (1, 2, 3)] == expected
    assert [output["data"] for output in result["outputs"]] == expected
    assert [event.cycle for event in observer.events()] == [result["cycle"]] * 3

    assert ctl.text(*SET, "--hold", "1.0=off") == ""
    assert sim.get(1) == "0080"


@pytest.mark.parametrize("stop", [signal.SIGINT, signal.SIGTERM, signal.SIGHUP, signal.SIGKILL])
def test_only_the_named_outputs_go_off_when_it_ends(start_rack, stop):
    sim, ctl = start_rack("do8")
    ctl.text(*SET, "--hold", "1.7=1")
    driver = ctl.start(*SET, "1.0=1", ready="until interrupted.*go off",
                       preexec_fn=lambda: signal.signal(signal.SIGHUP, signal.SIG_DFL))
    assert sim.get(1) == "81"
    driver.signal(stop)
    assert driver.wait() == (-stop if stop == signal.SIGKILL else 0)
    wait_for(lambda: sim.get(1) == "80", "the output to go off")


def test_for_makes_one_pulse_that_has_ended_on_exit(start_rack, open_rail):
    sim, ctl = start_rack("do8", cycle_us=100000)
    observer = open_rail(sim, write=False)
    assert observer.watch(ALL_SLOTS, OUTPUT) == 0
    assert "driving for 0.3s" in ctl.run(*SET, "--for", "0.3s", "1.2=1").stderr
    on, off = observer.events(timeout_ms=0)
    assert (on.value, off.value) == (4, 0)
    assert off.time_ns - on.time_ns >= 300e6


def test_a_pulse_cut_short_ends_by_the_signal_so_that_a_script_stops(start_rack):
    sim, ctl = start_rack("do8")
    driver = ctl.start(*SET, "--for=1h", "1.0=1", ready="driving")
    driver.signal(signal.SIGINT)
    assert driver.wait() == -signal.SIGINT
    assert sim.get(1) == "00"


def test_one_bad_assignment_changes_nothing(start_rack, open_rail):
    sim, ctl = start_rack("do8 ao1 do4 di8 do8", hot_swap="on")
    sim.command("unplug 5")
    observer = open_rail(sim, write=False)
    assert observer.watch(ALL_SLOTS, OUTPUT) == 0
    for assignment, message in {
        "1.8=1": "no output 8; its channels are 0 to 7",
        "1.1=2": "slot 1 take a number from 0 to 1",
        "1.1=-1": "from 0 to 1",
        "2.0=65536": "from -32768 to 65535",
        "2.0=on": "from -32768 to 65535",
        "2=00": "slot 2 has 2 bytes of outputs, not 1",
        "3=10": "past the last of slot 3's 4 channels",
        "4.0=1": "has no outputs",
        "5.0=1": "slot 5 is missing",
        "6.0=1": "slot 6 is empty",
    }.items():
        assert message in ctl.error(*SET, "--hold", "1.0=1", assignment)
    assert output_changes(observer) == []


def test_a_busy_slot_names_its_owner(start_rack):
    sim, ctl = start_rack("do8 do8")
    owner = ctl.start(*SET, "--json", "2=0f", ready="cycle")
    assert json.loads(owner.stdout)["on_exit"] == "off"
    assert f"slot 2 is busy: iorailctl (pid {owner.pid})" in ctl.error(*SET, "1=ff", "2=ff")
    assert (sim.get(1), sim.get(2)) == ("00", "0f")
    assert ctl.json("list")["slots"][1]["owner"] == {
        "pid": owner.pid, "name": "iorailctl", "standby": False}
    assert f" iorailctl[{owner.pid}] " in ctl.text("list")


def test_the_lease_is_renewed_and_a_lapse_is_final(start_rack):
    sim, ctl = start_rack("do8")
    driver = ctl.start("set", "--lease=3s", "1=ff", ready="driving")
    past_the_lease = time.monotonic() + 3.2
    wait_for(lambda: sim.get(1) != "ff" or time.monotonic() > past_the_lease)
    assert sim.get(1) == "ff"

    driver.signal(signal.SIGSTOP)
    wait_for(lambda: sim.get(1) == "00", "the lease to run out")
    driver.signal(signal.SIGCONT)
    assert driver.wait() == 1
    assert TAKEN_AWAY + "the lease of 3000 ms ran out" in driver.stderr
    assert sim.get(1) == "00"


def test_a_rail_fault_takes_the_outputs_away(start_rack):
    sim, ctl = start_rack("do8 di8", hot_swap="off")
    driver = ctl.start(*SET, "1=ff", ready="driving")
    sim.command("unplug 2")
    assert driver.wait() == 1
    assert re.search(TAKEN_AWAY + ".*configuration-changed at slot 2", driver.stderr)
    assert "the rail is not running" in ctl.error(*SET, "1=ff")
    assert sim.get(1) == "00"


def test_a_module_that_is_put_back_is_not_driven(start_rack, open_rail):
    sim, ctl = start_rack("do8 do8 di8", hot_swap="on")
    driver = ctl.start(*SET, "1=ff", "2=ff", ready="driving")
    sim.command("unplug 3")
    sim.command("unplug 2")
    assert driver.wait() == 1
    assert TAKEN_AWAY + "slot 2 was missing" in driver.stderr
    sim.command("plug 2 do8")
    observer = open_rail(sim, write=False)
    wait_for(lambda: observer.slot(2).state == observer.slot(1).state, "the module to start")
    assert (sim.get(1), sim.get(2)) == ("00", "00")


def test_a_rescan_or_the_end_of_the_rail_is_reported(start_rack):
    sim, ctl = start_rack("do8")
    driver = ctl.start(*SET, "1=ff", ready="driving")
    ctl.text("rescan")
    assert driver.wait() == 1
    assert TAKEN_AWAY + "the rail was scanned" in driver.stderr
    assert sim.get(1) == "00"

    driver = ctl.start(*SET, "1=ff", ready="driving")
    sim.process.kill()
    assert driver.wait() == 1
    assert "the rail is gone" in driver.stderr


def test_a_standby_does_not_inherit_outputs_that_were_to_go_off(start_rack, open_rail):
    sim, ctl = start_rack("do8")
    driver = ctl.start(*SET, "1=ff", ready="driving")
    standby = open_rail(sim)
    assert standby.claim_standby(slots(1)) == 0
    driver.stop()
    assert (sim.get(1), standby.claims().owned) == ("00", slots(1))
