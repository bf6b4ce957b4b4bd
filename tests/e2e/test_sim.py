# SPDX-License-Identifier: GPL-2.0
"""The simulated rack as its rail shows it. What a command promises is checked without waiting."""

import ctypes
import errno
import signal
import time

import pytest

from harness import wait_for
from harness.library import slots

(RUNNING, NO_MODULE, INVALID_ID, TOO_MANY_MODULES, TOO_MUCH_DATA, VENDOR_MISMATCH,
 COMMUNICATION_LOST, CONFIGURATION_CHANGED) = range(1, 9)
OK, SILENT, MISSING, WRONG, UNEXPECTED = 1, 4, 5, 7, 8
FIELD_POWER, HOT_SWAP, SUPPLY_A, SUPPLY_B = 1, 2, 4, 8
OFF, HOLD, PRESET = range(3)


def inputs(rail, slot, size):
    return bytes(rail.slot(slot).inputs[:size]).hex()


def commit(rail, slot, data):
    """Returns the cycle that sends the outputs."""
    cycle = ctypes.c_uint64()
    rail.put(slot, data)
    assert rail.commit(slots(slot), cycle) == 0
    return cycle.value


def set_safe_state(rail, slot, *channels):
    words = [word for channel in channels for word in channel]
    table = (ctypes.c_uint32 * len(words))(*words)
    assert rail.set_safe_state(slot, table, len(channels)) == 0


def test_the_rail_is_as_the_file_says_once_ready(start_sim, open_rail):
    rail = open_rail(start_sim("""
        [rail]
        cycle_us = 2000
        label = press-2
        hot_swap = on
        field_power = off
        switches = 0x205
        [slot 1]
        module = M12DF
        input = 0180
        [slot 3]
        module = do8
        [slot 63]
        module = raw128x128
    """))
    status, modules = rail.status(), rail.modules()
    assert (status.state, status.slots, status.cycle_us) == (RUNNING, slots(1, 3, 63), 2000)
    assert (status.label, status.flags, status.switches) == (
        b"press-2", HOT_SWAP | SUPPLY_A | SUPPLY_B, 0x205)
    assert (modules[1].id, modules[1].name) == (0x12df, b"M12DF, 16DI, 24Vdc, Universal 18RTB")
    assert (modules[63].input.size, modules[63].output.size) == (128, 128)
    assert inputs(rail, 1, 2) == "0180"


@pytest.mark.parametrize("text, state, slot", [
    ("[rail]", NO_MODULE, 0),
    ("[slot 1]\nmodule=di8\n[slot 2]\nmodule=do8\nid=0", INVALID_ID, 2),
    ("[rail]\nmax_modules=1\n[slot 1]\nmodule=di8\n[slot 4]\nmodule=do8", TOO_MANY_MODULES, 4),
    ("[rail]\nmax_bytes=8\n[slot 1]\nmodule=ai4\n[slot 2]\nmodule=di8", TOO_MUCH_DATA, 2),
    ("[rail]\nvendor=741\n[slot 1]\nmodule=di8\n[slot 2]\nmodule=do8\nvendor=1",
     VENDOR_MISMATCH, 2),
], ids=["no-module", "invalid-id", "too-many", "too-much", "vendor"])
def test_a_rack_file_can_make_the_scan_fail(start_sim, open_rail, text, state, slot):
    sim = start_sim(text)
    rail = open_rail(sim)
    status = rail.status()
    assert (status.state, status.fault_slot) == (state, slot)

    sim.command(f"unplug {slot}" if slot else "plug 1 di8")
    wait_for(lambda: rail.status().state == RUNNING, "the rail to scan again")


@pytest.mark.parametrize("cycle_us", [1000, 30000])
def test_set_and_get_need_no_waiting(start_sim, open_rail, cycle_us):
    sim = start_sim("di16 do16", cycle_us=cycle_us)
    rail = open_rail(sim)
    assert rail.claim(slots(2)) == 0
    for value in "0102", "ff00", "00ff", "a55a", "0000":
        sim.set(1, value)
        assert inputs(rail, 1, 2) == value
        commit(rail, 2, value)
        assert sim.get(2) == value


def test_history_has_each_change_once_with_its_cycle_and_time(start_sim, open_rail):
    sim = start_sim("do8")
    rail = open_rail(sim)
    assert sim.command("history 1") == "none"
    assert rail.claim(slots(1)) == 0
    before, cycles = time.monotonic_ns(), []
    for value in "01", "01", "80":
        cycles.append(commit(rail, 1, value))
        assert sim.get(1) == value
    sim.command("unplug 1")

    changes = sim.history(1)
    assert [terminals for _, _, terminals in changes] == ["01", "80", "00"]
    assert [cycle for cycle, _, _ in changes[:2]] == [cycles[0], cycles[2]]
    assert before < changes[0][1] < changes[1][1] < changes[2][1] < time.monotonic_ns()
    assert sim.command("history 1") == "none"


def test_wires_carry_outputs_to_inputs_until_set_overrides_them(start_sim, open_rail):
    sim = start_sim("""
        [slot 1]
        module = do4
        [slot 2]
        module = di8
        input = 20
        wire = 1
        channel 7 = wire 1 0
        [slot 3]
        module = ao2
        [slot 4]
        module = ai2
        channel 0 = wire 3 1
    """)
    rail = open_rail(sim)
    rail.drive(1, "05")
    rail.drive(3, "11223344")
    wait_for(lambda: (inputs(rail, 2, 1), inputs(rail, 4, 4)) == ("a5", "33440000"))

    sim.set(2, "00")
    rail.pass_cycles(3)
    assert inputs(rail, 2, 1) == "00"
    sim.command("release 2")
    assert inputs(rail, 2, 1) == "85"


def test_waveforms_move_their_channels_and_no_others(start_sim, open_rail):
    rail = open_rail(start_sim("""
        [slot 1]
        module = ai4
        input = 0000 0000 0000 3412
        channel 0 = ramp 10 12 70
        channel 1 = sine -1 1 90
        channel 2 = pulse 5 4000 50 20
    """))
    expected, seen = [{10, 11, 12}, {-1, 0, 1}, {5, 4000}, {0x1234}], [set() for _ in range(4)]

    def all_seen():
        for values, value in zip(seen, memoryview(bytes(rail.slot(1).inputs)).cast("h")):
            values.add(value)
        return all(values >= wanted for values, wanted in zip(seen, expected))

    wait_for(all_seen, "every value of the waveforms")
    assert seen == expected


def test_a_new_module_is_driven_only_if_it_is_of_the_same_type(start_sim, open_rail):
    sim = start_sim("do8 di8", hot_swap="on")
    rail = open_rail(sim)
    serial = rail.modules()[1].serial
    assert rail.write_parameters(1, b"\x0f\xf0", 2) == 0
    rail.drive(1, "3c")

    sim.command("unplug 1")
    assert (rail.status().state, rail.slot(1).state) == (RUNNING, MISSING)
    sim.command("plug 1 do16")
    assert rail.slot(1).state == WRONG
    assert (sim.get(1), sim.command("parameters 1")) == ("0000", "00000000")

    sim.command("unplug 1")
    sim.command("plug 1 do8")
    assert rail.slot(1).state == OK
    assert (sim.get(1), sim.command("parameters 1")) == ("3c", "0ff0")
    assert rail.modules()[1].serial not in (0, serial, rail.modules()[2].serial)

    sim.command("plug 5 di8")
    assert rail.slot(5).state == UNEXPECTED


def test_without_hot_swap_a_pulled_module_stops_the_rail(start_sim, open_rail):
    sim = start_sim("do8 di8")
    rail = open_rail(sim)
    rail.drive(1, "ff")
    assert sim.get(1) == "ff"
    sim.command("unplug 2")
    assert (rail.status().state, sim.get(1)) == (CONFIGURATION_CHANGED, "00")
    assert rail.rescan() == 0
    assert (rail.status().state, rail.status().slots) == (RUNNING, slots(1))


@pytest.mark.parametrize("cut, mend", [("silence 1", "answer 1"), ("link down", "link up")])
def test_a_module_that_is_cut_off_goes_safe_and_stays_so(start_sim, open_rail, cut, mend):
    sim = start_sim("do4")
    rail = open_rail(sim)
    assert rail.claim(slots(1)) == 0
    set_safe_state(rail, 1, (OFF, 0), (HOLD, 0), (HOLD, 0), (PRESET, 1))
    # Service messages go one at a time, so the module has its safe state after two more.
    commit(rail, 1, "03")
    assert sim.get(1) == "03"
    assert rail.write_parameters(1, b"\0\0", 2) == 0
    assert rail.write_parameters(1, b"\0\0", 2) == 0

    sim.command(cut)
    assert (rail.status().state, rail.slot(1).state) == (COMMUNICATION_LOST, SILENT)
    assert sim.get(1) == "0a"
    sim.command(mend)
    assert (rail.status().state, rail.slot(1).state) == (RUNNING, OK)
    assert sim.changes(1) == ["03", "0a"]


def test_a_module_that_answers_again_gets_the_present_outputs(start_sim, open_rail):
    sim = start_sim("do8", hot_swap="on")
    rail = open_rail(sim)
    rail.drive(1, "11")
    assert sim.get(1) == "11"
    sim.command("silence 1")
    commit(rail, 1, "22")
    assert sim.get(1) == "00"
    sim.command("answer 1")
    assert sim.changes(1) == ["11", "00", "22"]


def test_a_rescan_still_finds_a_silent_module(start_sim, open_rail):
    sim = start_sim("di8 do8")
    rail = open_rail(sim)
    sim.command("silence 1")
    assert rail.rescan() == 0
    assert (rail.status().state, rail.status().slots) == (COMMUNICATION_LOST, slots(1, 2))
    sim.command("answer 1")
    assert rail.status().state == RUNNING


def test_a_rescan_makes_a_module_forget_the_safe_state_of_a_lost_claim(start_sim, open_rail):
    sim = start_sim("do4", max_modules=1)
    rail = open_rail(sim)
    assert rail.claim(slots(1)) == 0
    set_safe_state(rail, 1, (PRESET, 1))
    sim.command("plug 2 di8")
    assert rail.rescan() == 0
    assert (rail.status().state, sim.get(1)) == (TOO_MANY_MODULES, "00")
    sim.command("link down")
    assert sim.get(1) == "00"


def test_the_panel_and_diagnostics_reach_the_image(start_sim, open_rail):
    sim = start_sim("di8")
    rail = open_rail(sim)
    assert rail.status().flags == FIELD_POWER | SUPPLY_A | SUPPLY_B
    sim.command("power off")
    sim.command("supply a off")
    assert rail.status().flags == SUPPLY_B
    sim.command("supply B off")
    assert rail.status().flags == 0
    sim.command("switches 0x3ff")
    assert rail.status().switches == 0x3ff
    sim.command("diagnostics 1 0x10002")
    assert rail.slot(1).diagnostics == 0x10002


def test_a_module_keeps_its_memory_and_takes_it_along(start_sim, open_rail):
    sim = start_sim("raw2x2", hot_swap="on")
    rail = open_rail(sim)
    data = ctypes.create_string_buffer(256)
    assert rail.write_memory(1, 1021, b"abc", 3) == 0
    assert rail.read_memory(1, 1020, data, 4) == 0
    assert data.raw[:4] == b"\0abc"
    assert rail.module_command(1, 7, b"?", 1, data) == -errno.EOPNOTSUPP

    sim.command("unplug 1")
    sim.command("plug 1 raw2x2")
    assert rail.read_memory(1, 1020, data, 4) == 0
    assert data.raw[:4] == bytes(4)


def test_stopping_leaves_the_safe_state_on_the_terminals(start_sim, open_rail):
    sim = start_sim("do8 di8 do4")
    rail = open_rail(sim)
    rail.drive(1, "ff")
    rail.drive(3, "03")
    set_safe_state(rail, 3, (HOLD, 0), (OFF, 0), (PRESET, 1))
    assert (sim.get(1), sim.get(3)) == ("ff", "03")
    sim.process.stop()
    assert sim.process.stdout.splitlines()[1:] == ["stopped: 1=00 3=05"]
    assert rail.renew(None) == -errno.ENODEV


@pytest.mark.kernel_only
def test_the_kernel_notices_a_simulator_that_hangs(start_sim, open_rail):
    sim = start_sim("di8", timeout_ms=500)
    rail = open_rail(sim)
    sim.process.signal(signal.SIGSTOP)
    wait_for(lambda: rail.status().state == COMMUNICATION_LOST)
    sim.process.signal(signal.SIGCONT)
    wait_for(lambda: rail.status().state == RUNNING)
