# SPDX-License-Identifier: GPL-2.0
"""libiorail's reading, service and whole-rail calls. The same expectations hold on both hosts."""

import ctypes
import os
import time
from errno import (EBADF, EBUSY, EHOSTDOWN, EINVAL, ENETDOWN, ENODEV, ENOENT, ENOTTY, ENXIO,
                   EOPNOTSUPP, ERANGE, ESTALE)

import pytest

from harness import wait_for
from harness.library import (ALL_SLOTS, INPUT, Event, Modules, Slot, Snapshot, Status, slots)

RUNNING, CONFIGURATION_CHANGED = 1, 8
EMPTY, OK, MISSING = 0, 1, 5
WITH_SERVICES = "RIO3-AX4I"


def buffer(size):
    return (ctypes.c_uint8 * size)()


def test_open_refuses_what_is_no_rail(library, start_sim, workdir):
    sim = start_sim("di8")
    for path, flags, error in [(workdir / "absent", 0, ENOENT), (sim.rack, 0, ENOTTY),
                               (sim.rack, 1, ENOTTY), (sim.rail, 2, EINVAL)]:
        handle = ctypes.c_void_p()
        assert library.iorail_open(os.fsencode(path) + b"\0", flags, handle) == -error
        assert not handle


def test_closing_gives_back_descriptors_and_mappings(library, start_sim, open_rail):
    def held():
        with open(f"/proc/{library.process.pid}/maps") as maps:
            shared = [line for line in maps if line.split()[1].endswith("s")]
        return library.process.descriptors, len(shared)

    sim = start_sim("do8")
    before = held()
    rail = open_rail(sim)
    assert held() > before
    rail.close()
    assert held() == before


def test_the_image_describes_the_rack_and_follows_the_field(start_sim, open_rail):
    sim = start_sim("di4 - ao2 ai2", cycle_us=2000, label="press")
    rail = open_rail(sim, write=False)
    status, modules = rail.status(), rail.modules()
    assert (status.state, status.slots, status.cycle_us, status.label) == (
        RUNNING, slots(1, 3, 4), 2000, b"press")
    assert [(data.type, data.channel_bits, data.channels, data.size) for data in (
        modules[1].input, modules[1].output, modules[3].output)] == [
        (1, 1, 4, 1), (0, 0, 0, 0), (3, 16, 2, 4)]
    assert (rail.slot(1).state, rail.slot(2).state) == (OK, EMPTY)

    generation = rail.generation()
    rail.pass_cycles(3)
    assert rail.generation() == generation
    sim.set(4, "3412cdab")
    assert rail.generation() == rail.status().generation != generation
    assert bytes(rail.slot(4).inputs[:5]).hex() == "3412cdab00"
    assert status.time_ns < rail.status().time_ns <= time.monotonic_ns()


def test_a_snapshot_fills_only_the_slots_asked_for(start_sim, open_rail):
    sim = start_sim("di8 di8")
    sim.set(2, "5a")
    rail, snapshot = open_rail(sim, write=False), Snapshot()
    snapshot.slots[1].state = 77
    assert rail.read_snapshot(slots(2), snapshot) == 0
    assert (snapshot.status.state, snapshot.slots[1].state, snapshot.slots[2].inputs[0]) == (
        RUNNING, 77, 0x5a)
    assert rail.read_snapshot(1, snapshot) == -EINVAL
    assert rail.read_slot(0, Slot()) == rail.read_slot(64, Slot()) == -EINVAL


def test_a_read_only_handle_changes_nothing(start_sim, open_rail):
    rail = open_rail(start_sim("do8"), write=False)
    results = [call(slots(1)) for call in (rail.claim, rail.claim_standby, rail.release,
                                           rail.go_safe, rail.arm)]
    results += [rail.commit(slots(1), None), rail.set_lease(100), rail.set_safe_state(1, None, 0),
                rail.write_parameters(1, b"ab", 2), rail.write_memory(1, 0, b"a", 1),
                rail.module_command(1, 1, None, 0, buffer(256)), rail.rescan(),
                rail.set_cycle(2000), rail.set_hot_swap(True)]
    assert results == [-EBADF] * len(results)
    assert rail.stage(1) is None


def test_the_cycle_time_can_be_set_within_its_limits(start_sim, open_rail):
    rail = open_rail(start_sim("di8"))
    assert rail.set_cycle(5000) == 0
    assert rail.set_cycle(rail.status().min_cycle_us - 1) == rail.set_cycle(1000001) == -ERANGE
    assert rail.status().cycle_us == 5000


def test_hot_swap_decides_whether_a_pulled_module_stops_the_rail(start_sim, open_rail):
    sim = start_sim("di8 do8", hot_swap="off")
    sim.set(1, "ff")
    rail = open_rail(sim)
    assert rail.set_hot_swap(True) == 0
    sim.command("unplug 1")
    assert (rail.status().state, rail.slot(1).state, rail.slot(1).inputs[0]) == (
        RUNNING, MISSING, 0)
    assert rail.set_hot_swap(False) == 0
    assert (rail.status().state, rail.status().fault_slot) == (CONFIGURATION_CHANGED, 1)
    assert rail.claim(slots(2)) == -ENETDOWN


def test_after_a_rescan_calls_are_stale_until_the_modules_are_read(start_sim, open_rail):
    sim = start_sim(f"do8 do8 {WITH_SERVICES}")
    rail = open_rail(sim)
    size = rail.modules()[3].parameter_size
    rail.drive(1, "ff")
    assert open_rail(sim).rescan() == 0
    assert sim.get(1) == "00"

    results = [rail.claim(slots(2)), rail.claim_standby(slots(2)), rail.arm(slots(1)),
               rail.set_safe_state(1, None, 0), rail.read_parameters(3, buffer(size), size)]
    assert results == [-ESTALE] * len(results)
    assert rail.go_safe(slots(1)) == 0
    rail.modules()
    assert rail.arm(slots(1)) == rail.claim(slots(2)) == 0
    assert rail.staged(1, 1) == sim.get(1) == "00"


def test_parameters_reach_the_module_and_its_replacement(start_sim, open_rail):
    sim = start_sim(WITH_SERVICES, hot_swap="on")
    rail, reader = open_rail(sim), open_rail(sim, write=False)
    size = rail.modules()[1].parameter_size
    wanted, read = bytes(range(1, size + 1)), buffer(size)
    assert rail.write_parameters(1, wanted, size) == reader.read_parameters(1, read, size) == 0
    assert bytes(read).hex() == sim.command("parameters 1") == wanted.hex()

    sim.command("unplug 1")
    assert reader.read_parameters(1, read, size) == -EHOSTDOWN
    sim.command(f"plug 1 {WITH_SERVICES}")
    wait_for(lambda: rail.slot(1).state == OK, "the module to start")
    assert sim.command("parameters 1") == wanted.hex()


def test_module_memory_is_read_and_written_within_its_size(start_sim, open_rail):
    rail = open_rail(start_sim(WITH_SERVICES))
    end, read = rail.modules()[1].memory_size, buffer(2)
    assert rail.write_memory(1, end - 3, b"abc", 3) == rail.read_memory(1, end - 2, read, 2) == 0
    assert bytes(read) == b"bc"
    results = [rail.read_memory(1, end - 1, read, 2), rail.read_memory(1, 0, read, 0),
               rail.read_memory(1, 0xffffffff, read, 2), rail.write_memory(1, 0, bytes(257), 257),
               rail.read_memory(1, 0, read, (1 << 32) + 1)]
    assert results == [-ERANGE] * len(results)


def test_service_messages_that_are_refused(start_sim, open_rail):
    sim = start_sim(WITH_SERVICES)
    rail = open_rail(sim)
    size, before = rail.modules()[1].parameter_size, sim.command("parameters 1")
    assert rail.read_parameters(0, buffer(size), size) == -EINVAL
    assert rail.read_parameters(2, buffer(size), size) == -ENXIO
    assert rail.write_parameters(1, b"\xff" * (size + 1), size + 1) == -ERANGE
    assert rail.module_command(1, 0x7777, b"a", 1, buffer(256)) == -EOPNOTSUPP
    assert rail.module_command(1, 0x7777, bytes(257), 257, buffer(256)) == -ERANGE

    assert open_rail(sim).claim(slots(1)) == 0
    assert rail.write_parameters(1, b"\xff" * size, size) == -EBUSY
    assert rail.read_parameters(1, buffer(size), size) == 0
    assert sim.command("parameters 1") == before


@pytest.mark.parametrize("end", ["stop", "kill"])
def test_every_call_says_when_the_rail_is_gone(library, start_sim, open_rail, host, end):
    sim = start_sim("do8")
    rail = open_rail(sim)
    rail.drive(1, "01")
    eventfd = library.eventfd(0, 0)
    assert rail.notify(eventfd, ALL_SLOTS, INPUT) == 0
    getattr(sim.process, end)()

    wait_for(lambda: rail.read_status(Status()) == -ENODEV, "the image to report the end")
    wait_for(lambda: library.readable(rail.event_fd()), "the queue to report the end")
    # A killed socket simulator leaves nobody to signal an eventfd, as docs/library.md says.
    if (host, end) != ("socket", "kill"):
        wait_for(lambda: library.readable(eventfd), "the eventfd to report the end")
    results = [rail.read_status(Status()), rail.read_slot(1, Slot()), rail.read_modules(Modules()),
               rail.read_snapshot(ALL_SLOTS, Snapshot()), rail.read_events(Event(), 1, -1),
               rail.commit(slots(1), None), rail.renew(None), rail.claim(slots(1)), rail.rescan(),
               rail.watch(ALL_SLOTS, INPUT), rail.read_memory(1, 0, buffer(1), 1)]
    assert results == [-ENODEV] * len(results)
    rail.put(1, "02")
    assert library.close(eventfd) == 0
