# SPDX-License-Identifier: GPL-2.0
"""libiorail through ctypes.

A sanitized library needs the ASan runtime to be loaded first, so the calls are made in a child
process that preloads it. A crash or a sanitizer report then fails a test instead of ending pytest.
"""

import ctypes
import os
import re
import socket
import sys
from ctypes import c_char, c_int16, c_uint8, c_uint16, c_uint32, c_uint64
from multiprocessing.connection import Connection
from pathlib import Path

import pytest

from harness import PATIENCE, program, wait_for
from harness.library_child import PROTOTYPES
from harness.process import run, spawner

CHILD = Path(__file__).with_name("library_child.py")

INPUT, OUTPUT, CYCLE, TOPOLOGY, FAULT, DIAGNOSTICS, CLAIM = (1 << bit for bit in range(7))
OVERFLOW = 1 << 31
ALL_SLOTS = (1 << 64) - 2
LEASE_MAX_MS = 3600000


def structure(*groups):
    """A C structure from pairs of a type and the names of the fields that have it."""
    fields = [(name, kind) for kind, names in groups for name in names.split()]
    return type("Structure", (ctypes.Structure,), {"_fields_": fields})


Data = structure((c_uint8, "type channel_bits"), (c_uint16, "channels size reserved"))
Module = structure((c_uint32, "id serial"), (c_uint16, "vendor revision parameter_size"),
                   (c_int16, "current_ma"), (c_uint32, "memory_size"), (Data, "input output"),
                   (c_uint32, "firmware_size flags reserved"), (c_char * 80, "name"))
Status = structure((c_uint64, "cycle time_ns generation slots"),
                   (c_uint32, "topology state fault_slot flags switches cycle_us min_cycle_us"),
                   (c_uint64 * 5, "timing"), (c_char * 32, "label"), (c_uint64 * 13, "reserved"))
Slot = structure((c_uint32, "state flags diagnostics errors owner found_id"),
                 (c_uint32 * 10, "reserved"), (c_uint8 * 128, "inputs outputs"))
Snapshot = structure((Status, "status"), (Slot * 64, "slots"))
Modules = structure((Status, "status"), (Module * 64, "modules"))
Claims = structure((c_uint64, "owned armed standby"), (c_uint32, "lease_ms cause"))
Event = structure((c_uint64, "time_ns cycle"), (c_uint32, "kind"), (c_uint16, "slot offset"),
                  (c_uint64, "value changed"))
PollFd = structure((ctypes.c_int, "fd"), (ctypes.c_short, "events revents"))


def slots(*numbers):
    return sum(1 << number for number in numbers)


class Library:
    """library.NAME(...) calls a C function. Bytes and ctypes objects are passed by address."""

    def __init__(self, spawn):
        path = program("libiorail.so.1")
        runtime = re.findall(r"=> (\S*libasan\S*)", run("ldd", path).stdout)
        # Python's own allocator would hide an overrun of a buffer, and Python leaks by design.
        environment = dict(os.environ, LD_PRELOAD=" ".join(runtime), PYTHONMALLOC="malloc",
                           ASAN_OPTIONS="detect_leaks=0")
        ours, theirs = socket.socketpair()
        with theirs:
            self.process = spawn(sys.executable, "-S", CHILD, path,
                                 stdin=theirs, env=environment)
        self.connection = Connection(ours.detach())

    def together(self, *calls):
        """Makes each (name, *arguments) in a thread of its own, and returns their results."""
        self.connection.send([(name, [value if value is None or isinstance(value, int)
                                      else bytes(value) for value in arguments])
                              for name, *arguments in calls])
        assert self.connection.poll(PATIENCE), f"{calls[0][0]} did not return"
        try:
            answers = self.connection.recv()
        except EOFError:
            raise AssertionError(f"{calls[0][0]} crashed:\n{self.process.stderr}") from None
        for (_, *arguments), (_, buffers) in zip(calls, answers):
            for value, data in zip(arguments, buffers):
                if data and not isinstance(value, bytes):
                    ctypes.memmove(ctypes.addressof(value), data, len(data))
        return [result for result, _ in answers]

    def __getattr__(self, name):
        if name not in PROTOTYPES:
            raise AttributeError(name)
        return lambda *arguments: self.together((name, *arguments))[0]

    def readable(self, descriptor):
        return self.poll(PollFd(descriptor, events=1), 1, 0) == 1


class Rail:
    """An open rail: rail.NAME(...) calls iorail_NAME(rail, ...). The methods expect success."""

    def __init__(self, library, path, write):
        handle = ctypes.c_void_p()
        assert library.iorail_open(os.fsencode(path) + b"\0", int(write), handle) == 0
        self.library, self.handle = library, handle.value

    def __getattr__(self, name):
        function = getattr(self.library, "iorail_" + name)
        return lambda *arguments: function(self.handle, *arguments)

    def close(self):
        self.library.iorail_close(self.handle)
        self.handle = None

    def _fetch(self, call, result, *arguments):
        assert call(*arguments, result) == 0
        return result

    def status(self):
        return self._fetch(self.read_status, Status())

    def slot(self, number):
        return self._fetch(self.read_slot, Slot(), number)

    def modules(self):
        return self._fetch(self.read_modules, Modules()).modules

    def claims(self):
        return self._fetch(self.renew, Claims())

    def put(self, slot, data):
        """Stages outputs given in hex."""
        self.library.memcpy(self.stage(slot), bytes.fromhex(data), len(data) // 2)

    def staged(self, slot, size):
        data = (c_uint8 * size)()
        self.library.memcpy(data, self.stage(slot), size)
        return bytes(data).hex()

    def drive(self, slot, data):
        """Claims a slot and commits outputs given in hex."""
        assert self.claim(slots(slot)) == 0
        self.put(slot, data)
        assert self.commit(slots(slot), None) == 0

    def events(self, capacity=64, timeout_ms=PATIENCE * 500):
        events = (Event * capacity)()
        count = self.read_events(events, capacity, timeout_ms)
        assert count >= 0
        return events[:count]

    def pass_cycles(self, count):
        end = self.status().cycle + count
        wait_for(lambda: self.status().cycle >= end, f"{count} cycles")


@pytest.fixture(scope="session")
def library():
    with spawner() as spawn:
        child = Library(spawn)
        yield child
        child.process.stop()
        child.connection.close()


@pytest.fixture
def open_rail(library):
    """Gives open_rail(sim, write=True). The lease is the longest, so that load cannot end it."""
    rails = []

    def start(sim, write=True):
        rails.append(Rail(library, sim.rail, write))
        if write:
            assert rails[-1].set_lease(LEASE_MAX_MS) == 0
        return rails[-1]

    yield start
    for rail in rails:
        rail.close()
