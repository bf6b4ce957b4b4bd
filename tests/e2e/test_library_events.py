# SPDX-License-Identifier: GPL-2.0
"""libiorail's event queue and eventfd."""

import ctypes
import os
import time
from errno import EBADF, EINTR, EINVAL

from harness import wait_for
from harness.library import (ALL_SLOTS, CYCLE, DIAGNOSTICS, FAULT, INPUT, OUTPUT, OVERFLOW,
                             TOPOLOGY, Event, slots)

QUEUE_EVENTS = 1024


def summary(events):
    return [(event.kind, event.slot, event.offset, event.value, event.changed) for event in events]


def test_each_handle_gets_the_events_that_it_chose(library, start_sim, open_rail):
    sim = start_sim("di8 ai8")
    everything, second_slot = open_rail(sim, write=False), open_rail(sim, write=False)
    assert everything.watch(ALL_SLOTS, INPUT) == second_slot.watch(slots(2), INPUT) == 0
    assert not library.readable(everything.event_fd())
    start = time.monotonic_ns()
    sim.set(1, "03")
    sim.set(1, "06")
    sim.set(2, "00" * 10 + "3412" + "00" * 4)

    wait_for(lambda: library.readable(everything.event_fd()), "the descriptor")
    events = everything.events(capacity=1) + everything.events()
    analog = (INPUT, 2, 8, 0x12340000, 0x12340000)
    assert summary(events) == [(INPUT, 1, 0, 3, 3), (INPUT, 1, 0, 6, 5), analog]
    assert start < events[1].time_ns < events[2].time_ns < time.monotonic_ns()
    assert summary(second_slot.events()) == [analog]
    assert not library.readable(everything.event_fd())


def test_faults_diagnostics_and_scans_are_events(start_sim, open_rail):
    sim = start_sim("di8 di8", hot_swap="on")
    rail = open_rail(sim)
    assert rail.watch(ALL_SLOTS, FAULT | DIAGNOSTICS) == 0
    sim.command("diagnostics 1 2")
    assert summary(rail.events()) == [(DIAGNOSTICS, 1, 0, 2, 2)]
    sim.command("unplug 2")
    ok, missing = 1, 5
    assert summary(rail.events()) == [(FAULT, 2, 0, missing, ok)]
    assert rail.watch(0, TOPOLOGY) == rail.rescan() == 0
    assert summary(rail.events()) == [(TOPOLOGY, 0, 0, rail.status().topology, slots(1))]


def test_a_wait_ends_with_its_timeout_or_a_signal(library, start_sim, open_rail):
    rail = open_rail(start_sim("di8"), write=False)
    assert rail.watch(ALL_SLOTS, 1 << 30) == rail.watch(1, INPUT) == -EINVAL
    start = time.monotonic()
    assert rail.events(timeout_ms=0) == rail.events(timeout_ms=50) == []
    assert time.monotonic() - start >= 0.049

    library.ualarm(20000, 20000)
    result = rail.read_events(Event(), 1, -1)
    library.ualarm(0, 0)
    assert result == -EINTR


def test_a_waiting_thread_does_not_hold_up_another(library, start_sim, open_rail):
    rail, event = open_rail(start_sim("do8")), Event()
    assert rail.claim(slots(1)) == rail.watch(ALL_SLOTS, OUTPUT) == 0
    rail.put(1, "81")
    assert library.together(("iorail_read_events", rail.handle, event, 1, -1),
                            ("iorail_commit", rail.handle, slots(1), None)) == [1, 0]
    assert summary([event]) == [(OUTPUT, 1, 0, 0x81, 0x81)]


def test_overflow_counts_exactly_the_events_lost(start_sim, open_rail):
    rail = open_rail(start_sim("di8", cycle_us=500), write=False)
    assert rail.watch(0, CYCLE) == 0
    rail.pass_cycles(QUEUE_EVENTS + 20)
    events = []
    while len(events) <= QUEUE_EVENTS or events[-1].kind != CYCLE:
        events += rail.events(capacity=QUEUE_EVENTS)

    assert OVERFLOW in [event.kind for event in events]
    expected = events[0].cycle
    for event in events:
        assert event.kind == OVERFLOW or event.cycle == expected
        expected += event.value if event.kind == OVERFLOW else 1


def test_an_eventfd_is_signalled_until_it_is_replaced_or_dropped(library, start_sim, open_rail):
    def signalled(descriptor):
        rail.pass_cycles(2)
        return library.eventfd_read(descriptor, ctypes.c_uint64()) == 0

    sim = start_sim("di8 di8")
    rail = open_rail(sim, write=False)
    first, second = library.eventfd(0, os.O_NONBLOCK), library.eventfd(0, os.O_NONBLOCK)
    assert rail.notify(first, slots(1), INPUT) == 0
    assert rail.notify(9999, slots(1), INPUT) == -EBADF
    standard_error = 2
    assert rail.notify(standard_error, slots(1), INPUT) == -EINVAL
    sim.set(2, "01")
    assert not signalled(first)
    sim.set(1, "01")
    assert signalled(first)

    assert rail.notify(second, slots(1), INPUT) == 0
    sim.set(1, "02")
    assert (signalled(first), signalled(second)) == (False, True)
    assert rail.notify(-1, 0, 0) == 0
    sim.set(1, "03")
    assert not signalled(second)
    assert rail.events(timeout_ms=0) == []
    assert library.close(first) == library.close(second) == 0
