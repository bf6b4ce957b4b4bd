# SPDX-License-Identifier: GPL-2.0
"""libiorail's claims, commits, leases and safe states, as seen at the terminals."""

import ctypes
import struct
from errno import EBUSY, ECANCELED, EINVAL, ENETDOWN, ENXIO, EPERM, ERANGE

import pytest

from harness import wait_for
from harness.library import ALL_SLOTS, CLAIM, LEASE_MAX_MS, OUTPUT, Rail, slots

OFF, HOLD, PRESET = range(3)
REQUEST, LEASE, FAULT, SCAN, INHERITED, REPLACED = range(1, 7)
CLAIMED, STANDBY, SAFE, LIVE = 1, 2, 4, 8


def set_safe(rail, slot, *channels):
    return rail.set_safe_state(slot, b"".join(struct.pack("II", *pair) for pair in channels),
                               len(channels))


def test_staged_outputs_go_out_only_with_a_commit_and_in_one_cycle(start_sim, open_rail):
    sim = start_sim("do8 ao1")
    rail, cycle = open_rail(sim), ctypes.c_uint64()
    assert rail.watch(ALL_SLOTS, OUTPUT) == rail.claim(slots(1, 2)) == 0
    rail.put(1, "a5")
    rail.put(2, "3412")
    rail.pass_cycles(3)
    assert (sim.get(1), sim.get(2)) == ("00", "0000")

    assert rail.commit(slots(1, 2), cycle) == 0
    assert (sim.get(1), sim.get(2)) == ("a5", "3412")
    assert [(event.slot, event.cycle) for event in rail.events()] == [
        (1, cycle.value), (2, cycle.value)]
    assert rail.stage(0) is None and rail.stage(64) is None


def test_a_claim_is_exclusive_and_all_or_nothing(library, start_sim, open_rail):
    sim = start_sim("do8 do8")
    first, second = open_rail(sim), open_rail(sim)
    assert first.claim(slots(1)) == 0
    assert (second.slot(1).flags, second.slot(1).owner) == (LIVE | CLAIMED, library.process.pid)
    assert second.claim(slots(1, 2)) == second.claim_standby(slots(1, 2)) == -EBUSY
    assert second.claim(slots(2, 3)) == -ENXIO
    assert second.claim(0) == second.claim(1 | slots(2)) == -EINVAL
    assert second.claims().owned == 0

    assert second.commit(slots(1), None) == second.go_safe(slots(1)) == -EPERM
    results = [second.commit(slots(2), None), second.go_safe(slots(2)), second.arm(slots(2)),
               second.release(slots(2)), set_safe(second, 2, (HOLD, 0))]
    assert results == [-EPERM] * len(results)
    assert first.release(slots(1)) == second.claim(slots(1, 2)) == 0


@pytest.mark.parametrize("trigger", ["go_safe", "release", "close", "lease", "fault"])
def test_each_channel_takes_its_own_safe_state(start_sim, open_rail, trigger):
    sim = start_sim("ao4 do4 di8", hot_swap="off")
    rail = open_rail(sim)
    rail.drive(1, "1111222233334444")
    rail.drive(2, "0b")
    assert set_safe(rail, 1, (OFF, 0), (HOLD, 0), (PRESET, 0xbeef)) == 0
    assert set_safe(rail, 2, (OFF, 0), (HOLD, 0), (PRESET, 1)) == 0
    assert (sim.get(1), sim.get(2)) == ("1111222233334444", "0b")

    {"go_safe": lambda: rail.go_safe(slots(1, 2)), "release": lambda: rail.release(slots(1, 2)),
     "close": rail.close, "lease": lambda: rail.set_lease(1),
     "fault": lambda: sim.command("unplug 3")}[trigger]()
    wait_for(lambda: (sim.get(1), sim.get(2)) == ("00002222efbe0000", "06"), "the safe state")


def test_a_bad_safe_state_leaves_the_earlier_one(start_sim, open_rail):
    sim = start_sim("do2")
    rail = open_rail(sim)
    rail.drive(1, "01")
    assert set_safe(rail, 1, (OFF, 0), (PRESET, 1)) == 0
    assert set_safe(rail, 1, (HOLD, 0), (PRESET, 2)) == -ERANGE
    assert set_safe(rail, 1, *[(HOLD, 0)] * 3) == -ERANGE
    assert set_safe(rail, 1, (3, 0)) == set_safe(rail, 64, (HOLD, 0)) == -EINVAL
    assert set_safe(rail, 2, (HOLD, 0)) == -ENXIO
    assert rail.go_safe(slots(1)) == 0
    assert sim.get(1) == "02"


def test_old_values_do_not_come_back_with_arming(start_sim, open_rail):
    sim = start_sim("do8", cycle_us=50000)
    rail = open_rail(sim)
    rail.drive(1, "f0")
    assert sim.get(1) == "f0"
    assert set_safe(rail, 1, (PRESET, 1)) == rail.go_safe(slots(1)) == 0
    assert rail.commit(slots(1), None) == -ECANCELED
    assert (rail.claims().armed, rail.claims().cause) == (0, REQUEST)
    assert rail.arm(slots(1)) == rail.commit(slots(1), None) == 0
    assert rail.staged(1, 1) == sim.get(1) == "01"


def test_a_new_owner_finds_the_outputs_as_they_stand_and_its_safe_state_off(start_sim, open_rail):
    sim = start_sim("do2")
    first, second = open_rail(sim), open_rail(sim)
    first.drive(1, "03")
    assert set_safe(first, 1, (HOLD, 0), (HOLD, 0)) == first.release(slots(1)) == 0
    assert second.claim(slots(1)) == 0
    assert second.staged(1, 1) == sim.get(1) == "03"
    assert second.go_safe(slots(1)) == 0
    assert sim.get(1) == "00"


def test_a_lapsed_lease_is_reported_and_renewing_does_not_rearm(library, start_sim, open_rail):
    sim = start_sim("do8")
    fresh = Rail(library, sim.rail, write=True)
    assert fresh.claims().lease_ms == 1000
    fresh.close()

    rail = open_rail(sim)
    rail.drive(1, "ff")
    assert rail.set_lease(LEASE_MAX_MS + 1) == -ERANGE
    assert rail.watch(ALL_SLOTS, CLAIM) == rail.set_lease(20) == 0
    assert [(event.kind, event.value, event.changed) for event in rail.events()] == [
        (CLAIM, LEASE, slots(1))]
    assert sim.get(1) == "00"

    assert rail.set_lease(0) == 0
    claims = rail.claims()
    assert (claims.owned, claims.armed, claims.cause) == (slots(1), 0, LEASE)
    assert rail.slot(1).flags == LIVE | CLAIMED | SAFE
    assert rail.commit(slots(1), None) == -ECANCELED
    assert rail.arm(slots(1)) == 0
    rail.drive(1, "0f")
    rail.pass_cycles(50)
    assert sim.get(1) == "0f"


def test_outputs_stay_safe_after_a_fault_has_ended(start_sim, open_rail):
    sim = start_sim("do8")
    rail = open_rail(sim)
    rail.drive(1, "ff")
    sim.command("link down")
    wait_for(lambda: rail.commit(slots(1), None) == -ENETDOWN, "the fault")
    assert rail.arm(slots(1)) == -ENETDOWN
    sim.command("link up")
    wait_for(lambda: rail.commit(slots(1), None) == -ECANCELED, "the rail to run")
    assert (sim.get(1), rail.claims().cause) == ("00", FAULT)


@pytest.mark.parametrize("owner_does", ["close", "hang"])
def test_a_standby_inherits_without_a_glitch(start_sim, open_rail, owner_does):
    sim = start_sim("do8 do8")
    owner, standby, observer = open_rail(sim), open_rail(sim), open_rail(sim)
    owner.drive(1, "5a")
    assert sim.get(1) == "5a"
    assert standby.claim_standby(slots(1)) == standby.claim_standby(slots(2)) == 0
    assert (standby.claims().standby, standby.claims().owned) == (slots(1), slots(2))
    assert observer.slot(1).flags == LIVE | CLAIMED | STANDBY
    assert observer.claim_standby(slots(1)) == -EBUSY
    assert observer.watch(ALL_SLOTS, OUTPUT) == standby.watch(ALL_SLOTS, CLAIM) == 0

    if owner_does == "close":
        owner.close()
    else:
        assert owner.set_lease(1) == 0
    assert [(event.value, event.changed) for event in standby.events()] == [(INHERITED, slots(1))]
    if owner_does == "hang":
        assert (owner.claims().owned, owner.claims().cause) == (0, REPLACED)
    assert standby.commit(slots(1), None) == -ECANCELED
    assert standby.arm(slots(1)) == standby.commit(slots(1), None) == 0
    observer.pass_cycles(3)
    assert (sim.get(1), observer.events(timeout_ms=0)) == ("5a", [])
