# SPDX-License-Identifier: GPL-2.0
"""The checker: holds every value that reached the terminals against the writes that were made."""

import bisect
import collections
from typing import NamedTuple, Optional

from record import ACCEPTED, REFUSED, Fault, History, Terminals, Write, Writer
from values import OFF, OUTPUT_SLOTS, SAFE, identify

RULES = {
    "gap": "the checker saw every change at the terminals",
    "torn": "each value was whole, or the slot's safe value",
    "split": "each write reached all its slots in one cycle",
    "foreign": "each value had been written to that slot, by a permitted master",
    "refused": "no refused write reached the terminals",
    "stale": "no value came after a newer one, or outlived a safe state",
    "intruder": "nobody else's write was taken while a cyclic master had the outputs",
    "unsafe": "outputs were safe throughout each kill, freeze and lost link",
}


class Change(NamedTuple):
    slot: int
    cycle: int
    time: int
    data: bytes
    write: Optional[Write] = None  # if it is the value of one


class Reign(NamedTuple):
    """A time for which one connection of a cyclic master is known to have had the outputs."""

    start: int
    end: int
    writer: int


class Checker:
    """`breaches` has a list of texts for each of RULES, and `changes` a list for each slot."""

    def __init__(self, record):
        self.breaches = {rule: [] for rule in RULES}
        self.writers = {writer.id: writer for writer in record[Writer]}
        self._writes = {(write.writer, write.sequence): write for write in record[Write]}
        self._pulls = [fault for fault in record[Fault] if fault.kind == "pull"]
        self._outages = sorted((fault for fault in record[Fault] if fault.safe),
                               key=lambda fault: fault.safe)
        self.changes = {slot: [] for slot in OUTPUT_SLOTS}
        for history in record[History]:
            self._read(history)
        self._times = {slot: [change.time for change in changes]
                       for slot, changes in self.changes.items()}
        self._check_ends(dict(record[Terminals]))
        for slot in OUTPUT_SLOTS:
            self._check_order(slot)
        self._check_cycles()
        self._reigns = self._find_reigns()
        self._check_reigns()
        self._check_outages()

    def _name(self, write):
        return f"write {write.sequence} of {self.writers[write.writer].name}"

    def _breach(self, rule, change, why):
        what = self._name(change.write) if change.write else change.data.hex()
        self.breaches[rule].append(f"slot {change.slot}, cycle {change.cycle}: {what} {why}")

    def is_pulled(self, slot, time):
        return any(pull.slot == slot and pull.begun <= time <= pull.ended for pull in self._pulls)

    def between(self, slot, start, end):
        times = self._times[slot]
        return self.changes[slot][bisect.bisect_left(times, start):bisect.bisect_left(times, end)]

    def shown(self, slot, time):
        """The Change that stood at that time."""
        index = bisect.bisect_left(self._times[slot], time)
        return self.changes[slot][index - 1] if index else Change(slot, 0, 0, OFF)

    def _read(self, history):
        for word in history.text.split():
            if word == "overflow":
                self.breaches["gap"].append(f"slot {history.slot}: the history overflowed")
            elif word != "none":
                cycle, time, data = word.split(":")
                change = Change(history.slot, int(cycle), int(time), bytes.fromhex(data))
                self.changes[history.slot].append(self._trace(change))

    def _trace(self, change):
        """Gives the change its write."""
        if change.data == SAFE[change.slot]:
            return change
        if change.data == OFF:
            if not self.is_pulled(change.slot, change.time):
                self._breach("torn", change, "is off, which is not this slot's safe value")
            return change
        label = identify(change.data)
        if not label:
            self._breach("torn", change, "is no whole value")
            return change
        writer, slot, sequence = label
        write = self._writes.get((writer, sequence))
        if not write or slot != change.slot or slot not in write.slots:
            self._breach("foreign", change, "was never written to this slot")
            return change
        change = change._replace(write=write)
        if not self.writers[writer].permitted:
            self._breach("foreign", change, "is of a master that may not write")
        elif write.outcome == REFUSED:
            self._breach("refused", change, "was refused")
        return change

    def _check_ends(self, last):
        for slot, changes in self.changes.items():
            if not changes or changes[-1].data.hex() != last.get(slot):
                self.breaches["gap"].append(f"slot {slot}: the history does not lead to the "
                                            "terminals' last value")

    def _waited_through(self, change):
        """
        Whether its write was with a daemon that then hung or died. What is sent into a dead link is
        with nobody, and may arrive later as new.
        """
        index = bisect.bisect_left(self._outages, change.time, key=lambda fault: fault.safe)
        for outage in reversed(self._outages[:index]):
            known = change.write.answered if outage.kind == "link" else change.write.sent
            if outage.safe < change.write.begun:
                break
            if known and known < outage.safe:
                return True
        return False

    def _overruled_while_pulled(self, pull):
        """The other slots show the safe states and writes that a pulled one has missed."""
        return max((change.write.begun if change.write else change.time
                    for slot in OUTPUT_SLOTS if slot != pull.slot
                    for change in self.between(slot, pull.begun, pull.ending)
                    if not change.write or pull.slot in change.write.slots), default=0)

    def _check_order(self, slot):
        """
        Writes that overlap in time may land in either order. One is older than another if it was
        answered before the other was begun, or if it has been replaced before.
        """
        horizon = 0  # what was answered before this has been overruled
        standing, replaced, newest = None, set(), collections.Counter()
        pulls = [pull for pull in self._pulls if pull.slot == slot]
        for change in self.changes[slot]:
            write = change.write
            while pulls and pulls[0].ending < change.time:
                horizon = max(horizon, self._overruled_while_pulled(pulls.pop(0)))
            # A returning module gets the outputs as last written, which may be those that it had.
            if not write and self.is_pulled(change.slot, change.time):
                continue
            if standing and standing != write:
                replaced.add(standing[:2])
            standing = write
            if not write:
                horizon = max(horizon, change.time)
                continue
            if write[:2] in replaced:
                self._breach("stale", change, "came back")
            elif write.answered and write.answered < horizon:
                self._breach("stale", change, "came after a newer value or the safe state")
            elif self.writers[write.writer].cyclic and write.sequence < newest[write.writer]:
                self._breach("stale", change, "came after a later one of its master")
            elif self._waited_through(change):
                self._breach("stale", change, "had waited through an outage")
            horizon = max(horizon, write.begun)
            newest[write.writer] = max(newest[write.writer], write.sequence)

    def _is_away(self, slot, time):
        """Pulled, or back and not yet driven: the daemon first gives it its parameters."""
        return self.is_pulled(slot, time) or any(
            pull.slot == slot and pull.ended < time and
            not any(change.write and change.write.begun > pull.ended
                    for change in self.between(slot, pull.ended, time))
            for pull in self._pulls)

    def _check_cycles(self):
        """A write's other slots change in the same cycle, if only to a write that overtook it."""
        cycles = {slot: {change.cycle for change in changes}
                  for slot, changes in self.changes.items()}
        for slot, changes in self.changes.items():
            for change in changes:
                for other in change.write.slots if change.write else ():
                    if change.cycle not in cycles[other] and not (
                            self._is_away(other, change.time) or self._is_away(slot, change.time)):
                        self._breach("split", change, f"left slot {other} as it was")

    def _find_reigns(self):
        """A connection that has ended never drives again, so it lasted from value to value."""
        reigns = {}
        for change in self.changes[OUTPUT_SLOTS[0]]:
            write = change.write
            if write and self.writers[write.writer].cyclic:
                key = write.writer, write.connection
                start = reigns[key].start if key in reigns else change.time
                reigns[key] = Reign(start, write.begun, write.writer)
        return sorted(reigns.values())

    def rival_writes(self):
        """Those that were begun and answered while another master had the outputs."""
        for write in self._writes.values():
            index = bisect.bisect_left(self._reigns, (write.begun,))
            reign = self._reigns[index - 1] if index else None
            if (reign and reign.writer != write.writer and write.answered and
                    write.answered < reign.end):
                yield write

    def _check_reigns(self):
        self.breaches["intruder"] += [f"{self._name(write)} was acknowledged"
                                      for write in self.rival_writes() if write.outcome == ACCEPTED]
        for reign in self._reigns:
            for slot in OUTPUT_SLOTS:
                for change in self.between(slot, reign.start, reign.end):
                    if (change.write and change.write.writer != reign.writer and
                            not self._is_away(slot, change.time)):
                        self._breach("intruder", change,
                                     f"came between those of {self.writers[reign.writer].name}")

    def _check_outages(self):
        for outage in self._outages:
            for slot in OUTPUT_SLOTS:
                for change in (self.shown(slot, outage.safe),
                               *self.between(slot, outage.safe, outage.ending)):
                    if change.data not in (SAFE[slot], OFF):
                        self._breach("unsafe", change, f"stood during a fault: {outage.kind}")
