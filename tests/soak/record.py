# SPDX-License-Identifier: GPL-2.0
"""
What a soak run notes down for the judge: a line of JSON for each entry. Times are nanoseconds on
CLOCK_MONOTONIC, which is also the clock of the terminals' history.
"""

import collections
import json
import threading
from typing import NamedTuple, Optional

ACCEPTED, REFUSED, UNANSWERED = "accepted", "refused", "unanswered"


class Writer(NamedTuple):
    id: int
    name: str
    permitted: bool
    cyclic: bool


class Write(NamedTuple):
    """It was handed to the kernel between `begun` and `sent`."""

    writer: int
    sequence: int
    slots: tuple
    outcome: str
    begun: int
    sent: Optional[int]
    answered: Optional[int]
    connection: int  # the writer's count of them


class History(NamedTuple):
    """An answer to the simulator's command of that name."""

    slot: int
    text: str


class Terminals(NamedTuple):
    """What a slot shows when all is over, which is where its history must end."""

    slot: int
    hex: str


class Fault(NamedTuple):
    """
    It began no sooner than `begun`, and stood until `ending`. By `ended` it was undone. If it takes
    the masters away, the outputs had to be safe from `safe`.
    """

    kind: str
    begun: int
    ending: int
    ended: int
    safe: Optional[int] = None
    slot: Optional[int] = None


class Setting(NamedTuple):
    """A write of the stored setting."""

    hex: str
    outcome: str
    begun: int


class SettingSeen(NamedTuple):
    """`hex` is None if the file is damaged."""

    where: str
    hex: Optional[str]


class Usage(NamedTuple):
    """With no client connected. The kernel's figures are None without the driver."""

    time: int
    pid: int
    descriptors: int
    memory_kib: int
    driver_kib: Optional[int]
    slab_kib: Optional[int]


KINDS = {kind.__name__: kind
         for kind in (Writer, Write, History, Terminals, Fault, Setting, SettingSeen, Usage)}


class Recorder:
    """Any thread may add()."""

    def __init__(self, file):
        self._file = file
        self._lock = threading.Lock()

    def add(self, entry):
        line = json.dumps([type(entry).__name__, *entry]) + "\n"
        with self._lock:
            self._file.write(line)


class Record:
    """record[Write] is the list of those, in the order of their recording."""

    def __init__(self, entries):
        self.entries = list(entries)
        self._by_kind = collections.defaultdict(list)
        for entry in self.entries:
            self._by_kind[type(entry)].append(entry)

    def __getitem__(self, kind):
        return self._by_kind[kind]

    @classmethod
    def read(cls, path):
        """A run that was cut short may have left half a line, or no file."""
        lines = path.read_text().split("\n")[:-1] if path.exists() else []
        return cls(KINDS[name](*fields) for name, *fields in map(json.loads, lines))
