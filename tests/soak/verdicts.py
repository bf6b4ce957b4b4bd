# SPDX-License-Identifier: GPL-2.0
"""Judges the record of a soak run."""

import collections
import math
from typing import NamedTuple

from plan import FAULTS, OUTAGES, VALUES_PER_RECOVERY
from record import ACCEPTED, REFUSED, Fault, Setting, SettingSeen, Usage, Write
from terminals import RULES, Checker
from values import OFF, OUTPUT_SLOTS, SAFE

# The event log's rings and the allocator's arenas are touched page by page for a long time.
MEMORY_ALLOWANCE_KIB = 256
# The whole kernel shares these caches, and frees much of them late.
SLAB_ALLOWANCE_KIB = 256


class Verdict(NamedTuple):
    claim: str
    objections: list


def unless(holds, objection):
    return [] if holds else [objection]


def judge_terminals(checker):
    count = sum(map(len, checker.changes.values()))
    for rule, claim in RULES.items():
        yield Verdict(f"{claim} ({count})" if rule == "gap" else claim, checker.breaches[rule])


def took_effect(fault, record, checker):
    """By what the terminals and the clients saw. A jump of the clock is recorded only if it did."""
    def fell(slot, to):
        return checker.shown(slot, fault.begun).write and any(
            change.data == to for change in checker.between(slot, fault.begun, fault.ending))

    if fault.kind == "pull":
        return fell(fault.slot, OFF)
    if fault.kind in OUTAGES:
        return all(fell(slot, SAFE[slot]) for slot in OUTPUT_SLOTS)
    if fault.kind == "disk":
        return any(setting.outcome == REFUSED and fault.begun < setting.begun < fault.ending
                   for setting in record[Setting])
    return True


def judge_faults(record, checker, kinds):
    for kind in kinds:
        faults = [fault for fault in record[Fault] if fault.kind == kind]
        felt = sum(bool(took_effect(fault, record, checker)) for fault in faults)
        yield Verdict(f"{FAULTS[kind]} ({len(faults)} times, {felt} of them with an effect to see)",
                      unless(felt, "it never had its effect"))


def calms(faults):
    """For each time without any, gives the fault that ended last and the start of the next."""
    last = None
    for fault in sorted(faults, key=lambda fault: fault.begun):
        if last and last.ended < fault.begun:
            yield last, fault.begun
        if not last or last.ended < fault.ended:
            last = fault
    if last:
        yield last, math.inf


def judge_masters(record, checker):
    def arrivals(start, end):
        return collections.Counter(change.write.writer
                                   for change in checker.between(OUTPUT_SLOTS[0], start, end)
                                   if change.write)

    recoveries = [(fault, arrivals(fault.ended, end)) for fault, end in calms(record[Fault])]
    total = arrivals(0, math.inf)
    outcomes = collections.Counter((write.writer, write.outcome) for write in record[Write])
    busy = collections.Counter(write.writer for write in checker.rival_writes())
    for writer in checker.writers.values():
        if writer.permitted:
            yield Verdict(
                f"{writer.name} drove the terminals after each fault ({total[writer.id]} values)",
                unless(recoveries, "there was no fault") +
                [f"only {counts[writer.id]} values after the {fault.kind} at {fault.begun}"
                 for fault, counts in recoveries if counts[writer.id] < VALUES_PER_RECOVERY])
        if writer.permitted and not writer.cyclic:
            yield Verdict(f"{writer.name} wrote beside a cyclic master ({busy[writer.id]} times)",
                          unless(busy[writer.id], "it never did"))
        if not writer.permitted:
            refused, accepted = outcomes[writer.id, REFUSED], outcomes[writer.id, ACCEPTED]
            yield Verdict(f"{writer.name} was always refused ({refused} times)",
                          unless(refused, "it never was") +
                          unless(not accepted, f"{accepted} writes were acknowledged"))


def judge_settings(record):
    """What is stored is the last value that was acknowledged, or a later one that got no answer."""
    possible, objections, saves = set(), [], 0
    for entry in record.entries:
        if isinstance(entry, Setting) and entry.outcome == ACCEPTED:
            possible = {entry.hex}
            saves += 1
        elif isinstance(entry, Setting) and entry.outcome != REFUSED:
            possible.add(entry.hex)
        elif isinstance(entry, SettingSeen) and entry.hex not in possible:
            objections.append(f"{entry.where} had {entry.hex or 'no whole settings'}, "
                              f"not {' or '.join(sorted(possible))}")
    yield Verdict(f"settings were whole, and as last acknowledged ({saves} saves)",
                  objections + unless(saves and record[SettingSeen], "none was saved and read"))


def judge_usage(record):
    """The daemon's is judged over the end of its last life, and the kernel's over the whole run."""
    if len(record[Usage]) < 3 or record[Usage][-2].pid != record[Usage][-1].pid:
        yield Verdict("nothing grew", ["no daemon lived long enough to tell"])
        return
    first, *_, warm, last = record[Usage]

    def growth(what, field, since, allowance, unit=""):
        before, after = getattr(since, field), getattr(last, field)
        return Verdict(f"{what} did not grow ({before} to {after}{unit} in "
                       f"{(last.time - since.time) / 1e9:.0f} s)",
                       unless(after <= before + allowance, f"{allowance}{unit} more are allowed"))

    yield growth("the daemon's descriptors", "descriptors", first, 0)
    yield growth("the daemon's memory", "memory_kib", warm, MEMORY_ALLOWANCE_KIB, " KiB")
    if last.slab_kib is not None:
        yield growth("the driver's mappings", "driver_kib", first, 0, " KiB")
        yield growth("the kernel's heap", "slab_kib", first, SLAB_ALLOWANCE_KIB, " KiB")


def judge(record, kinds):
    """Gives a Verdict on each claim. `kinds` are the faults that the run had to make."""
    checker = Checker(record)
    yield from judge_terminals(checker)
    yield from judge_faults(record, checker, kinds)
    yield from judge_masters(record, checker)
    yield from judge_settings(record)
    yield from judge_usage(record)
