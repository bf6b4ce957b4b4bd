# SPDX-License-Identifier: GPL-2.0
"""iorailctl watch."""

import datetime
import json
import re
import signal
import time


def start_watch(ctl, *words):
    return ctl.start("watch", "--ready", *words, ready="ready")


def events(watcher):
    """The lines after "ready", without their time and cycle."""
    return [line.split(" ", 2)[2] for line in watcher.stdout.splitlines()[1:]]


def test_each_changed_channel_is_a_timestamped_line(start_rack):
    sim, ctl = start_rack("di16 ai8 do8")
    start = time.time()
    watcher = start_watch(ctl, "--json", "--signed", "--count=4")
    sim.set(1, "0180")
    sim.set(2, "00" * 10 + "feff" + "00" * 4)
    ctl.text("set", "--lease=1h", "--hold", "3=06")
    assert watcher.wait() == 0

    ready, *lines = map(json.loads, watcher.stdout.splitlines())
    assert (ready["event"], ready["state"]) == ("ready", "running")
    assert [(line["event"], line["slot"], line["channel"], line["value"]) for line in lines] == [
        ("input", 1, 0, 1), ("input", 1, 15, 1), ("input", 2, 5, -2), ("output", 3, 1, 1)]
    assert lines[0]["cycle"] == lines[1]["cycle"] < lines[2]["cycle"]
    assert lines[1]["time_ns"] < lines[2]["time_ns"] < time.monotonic_ns()
    assert start < datetime.datetime.fromisoformat(lines[2]["time"]).timestamp() < time.time()


def test_filters_by_slot_channel_and_kind(start_rack):
    sim, ctl = start_rack("di8 di8 di8")
    assert "slot 4 is empty" in ctl.error("watch", "4")
    assert "no input 8" in ctl.error("watch", "1.8")
    watcher = start_watch(ctl, "--events=input", "--count=2", "1.3", "3")
    sim.command("power off")
    sim.set(2, "ff")
    sim.set(1, "ff")
    sim.set(3, "40")
    assert watcher.wait() == 0
    assert events(watcher) == ["input 1.3=1", "input 3.6=1"]
    assert re.match(r"\d{4}-\d\d-\d\dT\d\d:\d\d:\d\d\.\d{6}Z #\d+ ready ", watcher.stdout)


def test_faults_are_named_and_a_new_module_is_read_by_its_own_shape(start_rack):
    sim, ctl = start_rack("di8 di16", hot_swap="on")
    watcher = start_watch(ctl)
    sim.command("power off")
    watcher.wait_for_line("diagnostics field_power=false")
    sim.command("diagnostics 1 2")
    watcher.wait_for_line("diagnostics slot=1 alarm=false broken_wire=true")
    sim.command("unplug 2")
    watcher.wait_for_line("fault slot=2 state=missing was=ok")
    sim.command("plug 2 ai1")
    ctl.text("rescan")
    watcher.wait_for_line(r"topology slots=\[1,2\]")
    sim.set(2, "0001")
    watcher.wait_for_line("input 2.0=256")
    sim.process.stop()
    assert watcher.wait() == 1
    assert "the rail is gone" in watcher.stderr


def test_a_fault_makes_no_edges_but_hides_no_change(start_rack):
    sim, ctl = start_rack("di8", hot_swap="on")
    sim.set(1, "03")
    watcher = start_watch(ctl)
    sim.command("silence 1")
    watcher.wait_for_line("state=silent")
    sim.set(1, "06")
    sim.command("answer 1")
    watcher.wait_for_line("input 1.2=1")
    assert [line for line in events(watcher) if "input" in line] == ["input 1.0=0", "input 1.2=1"]
    assert events(watcher)[-3].startswith("fault slot=1 state=ok")


def test_changes_of_a_rack_that_was_scanned_again_are_not_misread(start_rack):
    sim, ctl = start_rack("di16 di8", hot_swap="on")
    watcher = start_watch(ctl, "--events=input", "--count=1")
    watcher.signal(signal.SIGSTOP)
    ctl.text("rescan")
    sim.set(1, "0001")
    sim.command("unplug 1")
    sim.command("plug 1 ai1")
    ctl.text("rescan")
    watcher.signal(signal.SIGCONT)
    assert watcher.wait() == 0
    assert events(watcher) == ["input slot=1 offset=0 data=0001000000000000"]


def test_idle_ends_it_even_while_other_channels_change(start_rack):
    _, ctl = start_rack("[slot 1]\nmodule = ai2\nchannel 0 = ramp 0 30000 1000\n")
    start = time.monotonic()
    assert ctl.text("watch", "--idle=200ms", "1.1") == ""
    assert time.monotonic() - start >= 0.2


def test_overflow_is_reported(start_rack, open_rail):
    sim, ctl = start_rack("di8", cycle_us=500)
    watcher = start_watch(ctl, "--events=cycle")
    watcher.signal(signal.SIGSTOP)
    open_rail(sim, write=False).pass_cycles(1200)
    watcher.signal(signal.SIGCONT)
    watcher.wait_for_line(r"overflow lost=[1-9]\d*$")
    watcher.stop()
