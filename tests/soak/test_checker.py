# SPDX-License-Identifier: GPL-2.0
"""The soak test's judge, on made-up records: it must object to each thing that may go wrong."""

import pytest

from harness import ROOT
from record import (ACCEPTED, REFUSED, UNANSWERED, Fault, History, Record, Recorder, Setting,
                    SettingSeen, Terminals, Usage, Write, Writer)
from settings import stored_in
from terminals import Checker
from values import OFF, OUTPUT_SLOTS, SAFE, SIZE, identify, value
from verdicts import judge_faults, judge_masters, judge_settings, judge_usage

PLC, PANEL, CYCLIC, STRANGER = 1, 2, 3, 4
SLOT, NEIGHBOUR = OUTPUT_SLOTS[0], OUTPUT_SLOTS[1]


class Story:
    """A record in the making. Each thing that happens takes its turn on one clock."""

    def __init__(self):
        self.entries = [Writer(PLC, "plc", True, False), Writer(PANEL, "panel", True, False),
                        Writer(CYCLIC, "cyclic", True, True),
                        Writer(STRANGER, "stranger", False, False)]
        self.last = dict.fromkeys(OUTPUT_SLOTS, OFF)
        self._time = 0

    def now(self):
        self._time += 1
        return self._time

    def write(self, writer=PLC, outcome=ACCEPTED, begun=None, slots=OUTPUT_SLOTS, connection=1):
        """Returns its values by slot."""
        sequence = len(self.entries)
        self.entries.append(Write(writer, sequence, slots, outcome, begun or self.now(), self.now(),
                                  None if outcome == UNANSWERED else self.now(), connection))
        return {slot: value(writer, slot, sequence) for slot in slots}

    def show(self, values):
        """One cycle puts these on the terminals."""
        time = self.now()
        for slot, data in values.items():
            if data != self.last[slot]:
                self.entries.append(History(slot, f"{time}:{time}:{data.hex()}"))
            self.last[slot] = data
        return values

    def drive(self, *arguments, **options):
        return self.show(self.write(*arguments, **options))

    def outage(self, kind, meanwhile=lambda: None, goes_safe=True):
        begun = self.now()
        self.show(SAFE if goes_safe else {})
        safe = self.now()
        meanwhile()
        self.entries.append(Fault(kind, begun, self.now(), self.now(), safe=safe))

    def pull(self, meanwhile=lambda: None):
        begun = self.now()
        self.show({SLOT: OFF})
        meanwhile()
        self.entries.append(Fault("pull", begun, self.now(), self.now(), slot=SLOT))

    @property
    def record(self):
        return Record(self.entries +
                      [Terminals(slot, data.hex()) for slot, data in self.last.items()])

    def broken_rules(self):
        return {rule for rule, breaches in Checker(self.record).breaches.items() if breaches}

    def objections(self, judge, *arguments):
        return objections(judge(self.record, Checker(self.record), *arguments))


def objections(verdicts):
    return [verdict.claim for verdict in verdicts if verdict.objections]


def others(values):
    return {slot: data for slot, data in values.items() if slot != SLOT}


@pytest.fixture
def story():
    made = Story()
    made.drive()
    return made


def test_a_sound_run_breaks_no_rule(story):
    story.write()  # overtaken within its cycle
    story.drive(PANEL, slots=(SLOT,))
    story.write(STRANGER, REFUSED)
    story.drive(PLC, UNANSWERED)
    for kind in "kill", "freeze", "link":
        story.outage(kind)
        story.drive()
    story.drive(CYCLIC, UNANSWERED)
    story.write(PLC, REFUSED)
    story.drive(CYCLIC, UNANSWERED)
    story.show(SAFE)
    story.drive()
    assert story.broken_rules() == set()


@pytest.mark.parametrize("cut", range(1, SIZE))
def test_a_value_is_torn_wherever_two_writes_meet_in_it(story, cut):
    one, other = story.write(PLC), story.write(PANEL)
    story.show({SLOT: one[SLOT][:cut] + other[SLOT][cut:]})
    assert story.broken_rules() == {"torn"}


def test_no_bit_of_a_value_can_change_unseen():
    number = int.from_bytes(value(PLC, SLOT, 7), "little")
    assert identify(number.to_bytes(SIZE, "little")) == (PLC, SLOT, 7)
    assert not any(identify((number ^ 1 << bit).to_bytes(SIZE, "little"))
                   for bit in range(8 * SIZE))


@pytest.mark.parametrize("data", [OFF, SAFE[4], SAFE[SLOT][:8] + OFF[8:]])
def test_only_the_slots_own_safe_value_is_safe(story, data):
    story.show({SLOT: data})
    assert story.broken_rules() == {"torn"}


def test_a_write_must_not_take_two_cycles(story):
    values = story.write()
    story.show(others(values))
    story.show(values)
    assert story.broken_rules() == {"split"}


def test_a_value_that_nobody_wrote_is_foreign(story):
    story.show({SLOT: value(PLC, SLOT, 999)})
    assert story.broken_rules() == {"foreign"}


def test_a_value_for_another_slot_is_foreign(story):
    story.show({SLOT: story.write()[NEIGHBOUR]})
    assert story.broken_rules() == {"foreign"}


@pytest.mark.parametrize("outcome", [ACCEPTED, REFUSED, UNANSWERED])
def test_a_value_of_a_master_without_the_right_is_foreign(story, outcome):
    story.drive(STRANGER, outcome)
    assert story.broken_rules() == {"foreign"}


def test_a_refused_write_must_not_arrive(story):
    story.drive(PLC, REFUSED)
    assert story.broken_rules() == {"refused"}


@pytest.mark.parametrize("outcome", [ACCEPTED, UNANSWERED])
@pytest.mark.parametrize("between", [Story.drive, lambda story: story.show(SAFE)])
def test_a_value_that_comes_back_is_stale(story, outcome, between):
    old = story.drive(PANEL, outcome)
    between(story)
    story.show(old)
    assert story.broken_rules() == {"stale"}


@pytest.mark.parametrize("between", [Story.drive, lambda story: story.show(SAFE)])
def test_a_value_that_first_comes_when_it_has_been_overruled_is_stale(story, between):
    old = story.write(PANEL)
    between(story)
    story.show(old)
    assert story.broken_rules() == {"stale"}


def test_writes_that_overlap_may_land_in_either_order(story):
    begun = story.now()
    first = story.write(PLC)
    story.drive(PANEL, begun=begun)
    story.show(first)
    assert story.broken_rules() == set()


def test_a_cyclic_masters_packets_must_keep_their_order(story):
    old = story.write(CYCLIC, UNANSWERED)
    story.drive(CYCLIC, UNANSWERED)
    story.show(old)
    assert story.broken_rules() == {"stale"}


@pytest.mark.parametrize("kind, broken", [("kill", {"stale"}), ("freeze", {"stale"}),
                                          ("link", set())])
def test_a_write_that_waited_with_the_daemon_through_an_outage_is_stale(story, kind, broken):
    waiting = story.write(PLC, UNANSWERED)
    story.outage(kind)
    story.show(waiting)
    assert story.broken_rules() == broken


def test_a_returning_module_may_get_the_value_that_it_had(story):
    values = story.drive()
    story.pull()
    story.show(values)
    assert story.broken_rules() == set()


@pytest.mark.parametrize("meanwhile", [lambda story: story.outage("freeze"),
                                       lambda story: story.show(others(SAFE)),
                                       lambda story: story.show(others(story.write()))])
def test_but_not_if_that_was_overruled_while_it_was_away(story, meanwhile):
    values = story.drive()
    story.pull(lambda: meanwhile(story))
    story.show({SLOT: values[SLOT]})
    assert story.broken_rules() == {"stale"}


@pytest.mark.parametrize("intrude", [lambda story: story.write(PLC, ACCEPTED),
                                     lambda story: story.drive(PLC, UNANSWERED)])
@pytest.mark.parametrize("connection, broken", [(1, {"intruder"}), (2, set())])
def test_nobody_else_may_write_while_a_cyclic_connection_lasts(story, intrude, connection, broken):
    story.drive(CYCLIC, UNANSWERED)
    intrude(story)
    story.drive(CYCLIC, UNANSWERED, connection=connection)
    assert story.broken_rules() == broken


@pytest.mark.parametrize("kind", ["kill", "freeze", "link"])
def test_outputs_must_go_safe_in_an_outage(story, kind):
    story.outage(kind, goes_safe=False)
    assert story.broken_rules() == {"unsafe"}
    assert story.objections(judge_faults, [kind])


def test_outputs_must_stay_safe_in_an_outage(story):
    story.outage("link", story.drive)
    assert story.broken_rules() == {"unsafe"}


def test_a_history_that_overflowed_is_a_gap(story):
    story.entries.append(History(SLOT, "overflow"))
    assert story.broken_rules() == {"gap"}


def test_a_history_that_ends_early_is_a_gap(story):
    story.last = story.write()
    assert story.broken_rules() == {"gap"}


def test_a_fault_counts_only_if_it_had_its_effect(story):
    kinds = ["kill", "pull", "disk"]
    assert len(story.objections(judge_faults, kinds)) == 3
    story.pull()
    story.drive()
    story.outage("kill")
    story.entries += [Fault("disk", 100, 110, 111), Setting("01", ACCEPTED, 105)]
    assert len(story.objections(judge_faults, kinds)) == 1
    story.entries.append(Setting("02", REFUSED, 106))
    assert story.objections(judge_faults, kinds) == []


def test_each_master_must_drive_again_after_each_fault(story):
    for masters in (PLC, PANEL, CYCLIC), (PLC, CYCLIC):
        story.outage("kill")
        for master in masters:
            for _ in range(20):
                story.drive(master)
    assert [claim for claim in story.objections(judge_masters) if "each fault" in claim] == [
        "panel drove the terminals after each fault (20 values)"]


@pytest.mark.parametrize("outcomes, objects", [([], True), ([REFUSED], False),
                                               ([REFUSED, ACCEPTED], True)])
def test_a_master_without_the_right_must_try_and_be_refused(story, outcomes, objects):
    for outcome in outcomes:
        story.write(STRANGER, outcome)
    assert any("stranger" in claim for claim in story.objections(judge_masters)) == objects


@pytest.mark.parametrize("outcome, allowed", [(ACCEPTED, {"02"}), (REFUSED, {"01"}),
                                              (UNANSWERED, {"01", "02"})])
def test_a_setting_must_be_as_last_acknowledged(outcome, allowed):
    writes = [Setting("01", ACCEPTED, 1), Setting("02", outcome, 2)]
    assert allowed == {seen for seen in ("01", "02", "03", None) if not objections(
        judge_settings(Record([*writes, SettingSeen("the file", seen)])))}


def test_a_settings_file_must_be_whole():
    content = (ROOT / "tests/samples/settings-v1.json").read_bytes()
    assert stored_in(content)
    assert not stored_in(content[:-10])
    assert not stored_in(content.replace(b'"version": 1', b'"version": 2'))


@pytest.mark.parametrize("change, objects", [
    ({}, False), ({"descriptors": 51}, True), ({"memory_kib": 3300}, True),
    ({"driver_kib": 104}, True), ({"slab_kib": 7000}, True), ({"pid": 8}, True)])
def test_nothing_may_grow(change, objects):
    usage = Usage(time=0, pid=7, descriptors=50, memory_kib=3000, driver_kib=100, slab_kib=5000)
    record = Record([usage, usage, usage._replace(**change)])
    assert bool(objections(judge_usage(record))) == objects


def test_a_record_is_read_as_it_was_written_up_to_a_broken_line(story, tmp_path):
    story.drive(PLC, REFUSED)
    with (tmp_path / "record").open("w") as file:
        for entry in story.record.entries:
            Recorder(file).add(entry)
        file.write('["Write", 1,')
    assert Checker(Record.read(tmp_path / "record")).breaches == Checker(story.record).breaches
