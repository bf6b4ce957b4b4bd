# SPDX-License-Identifier: GPL-2.0
"""The programs in examples/ do what their first lines say."""

import signal

import pytest

from harness import program, wait_for
from harness.process import run

BLINKER, DARK, ALARM = "01", "00", "02"


def test_follow_inputs_prints_changes_and_faults_until_the_rail_goes(start_sim, spawn):
    sim = start_sim("di8 di4", hot_swap="on")
    follower = spawn(program("examples/follow_inputs"), sim.rail, 2, ready="^ok 0 0 0 0$")
    sim.set(2, "0d")
    follower.wait_for_line("^ok 1 0 1 1$")
    sim.command("unplug 2")
    follower.wait_for_line("^missing$")
    sim.process.stop()
    assert follower.wait() == 1
    assert "gone" in follower.stderr


@pytest.fixture
def blinking(start_sim, spawn):
    sim = start_sim("do8")
    blinker = spawn(program("examples/blink_output"), sim.rail, 1)
    for terminals in BLINKER, DARK, BLINKER:
        wait_for(lambda: sim.get(1) == terminals, "the output to blink")
    return sim, blinker


def test_blink_output_raises_the_alarm_when_it_dies(blinking):
    sim, blinker = blinking
    blinker.kill()
    wait_for(lambda: sim.get(1) == ALARM, "the safe state")


def test_blink_output_raises_the_alarm_when_it_hangs_and_does_not_resume(blinking):
    sim, blinker = blinking
    blinker.signal(signal.SIGSTOP)
    wait_for(lambda: sim.get(1) == ALARM, "the lease to run out")
    blinker.signal(signal.SIGCONT)
    assert blinker.wait() == 1
    assert sim.get(1) == ALARM


@pytest.mark.socket_only
@pytest.mark.parametrize("name", ["follow_inputs", "blink_output"])
def test_an_example_refuses_bad_arguments(name, workdir):
    path, absent = program(f"examples/{name}"), workdir / "absent"
    for arguments in [], [absent, "64"], [absent, "1x"]:
        assert run(path, *arguments).returncode == 2
    result = run(path, absent, 1)
    assert (result.returncode, result.stderr) == (1, f"{name}: No such file or directory\n")
