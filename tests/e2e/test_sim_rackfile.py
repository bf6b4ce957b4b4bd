# SPDX-License-Identifier: GPL-2.0
"""iorail-sim's command line, and what it says of rack files."""

import re

import pytest

from harness import ROOT, program
from harness.process import run

pytestmark = pytest.mark.socket_only

DI8 = "[slot 1]\nmodule = di8\n"

MISTAKES = [
    ("; nothing\n", 1, "expected a [rail] or [slot N] section"),
    ("[rial]\n", 1, "the nearest known one is [rail]"),
    ("[rail]\ncycle_ms = 1\n", 2, "the nearest known one is 'cycle_us'"),
    ("[rail]\ncycle_us = 99\n", 2, "from 100 to 1000000, not '99'"),
    ("[rail]\nlabel = a/b\n", 2, "only letters, digits"),
    ("[rail]\nlabel = ..\n", 2, "does not begin with '.'"),
    ("[rail]\nlabel = " + "x" * 32, 2, "at most 31 bytes"),
    ("[rail]\nlabel = \x1b[2J\n", 2, r"'\x1b[2J'"),
    ("[slot 64]\n", 1, "[slot 1] to [slot 63]"),
    ("[rail]\n[slot 2]\ninput = 00\n", 2, "expected the key 'module'"),
    ("[slot 1]\nmodule = M12FD\n", 2, "the nearest is M12DF"),
    ("[slot 1]\nmodule = ai65\n", 2, "ai1..ai64"),
    (DI8 + "input = 0180\n", 3, "expected 2 hex digits for this module, not 4"),
    (DI8 + "input = 1\n", 3, "pairs of hex digits"),
    (DI8 + "wire = 2\n", 3, "slot 2 has none"),
    (DI8 + "wire = 2\n[slot 2]\nmodule = ao2\n", 3, "slot 2 has 16-bit ones"),
    (DI8 + "channel 0 = wire 2 4\n[slot 2]\nmodule = do4\n", 3, "from 0 to 3, not 4"),
    ("[slot 1]\nmodule = do8\nwire = 1\n", 3, "a slot that has inputs"),
    (DI8 + "channel 8 = pulse 0 1 10\n", 3, "8 input channels"),
    (DI8 + "channel 0 = ramp 0 2 10\n", 3, "fit a 1-bit channel"),
    (DI8 + "channel 0 = square 0 1 10\n", 3, "ramp, sine or pulse"),
]


def sim(*words):
    return run(program("iorail-sim"), *words)


@pytest.mark.parametrize("text, line, cause", MISTAKES, ids=[cause for *_, cause in MISTAKES])
def test_a_mistake_is_named_with_its_line_and_nothing_starts(workdir, text, line, cause):
    rack = workdir / "rack.ini"
    rack.write_text(text)
    result = sim(rack, "--socket", workdir / "rail")
    assert (result.returncode, result.stdout) == (1, "")
    assert result.stderr.startswith(f"iorail-sim: {rack}:{line}: ") and cause in result.stderr
    assert list(workdir.iterdir()) == [rack]


def test_check_lists_a_rack_saved_on_windows(workdir):
    rack = workdir / "rack.ini"
    rack.write_text("[RAIL]\r\nCycle_US=500\r\n[Slot3]\r\n\tMODULE = m226f ; pump\r\n", "utf-16")
    result = sim(rack, "--check")
    assert result.returncode == 0
    assert "cycle 500 us" in result.stdout
    assert re.search(r"^3 +0x226f +- +16x1 +4 .* M226F, 16DO", result.stdout, re.MULTILINE)


@pytest.mark.parametrize("words, cause", [
    ([], "expected one rack file"),
    (["rack.ini"], "one of --socket PATH, --kernel and --serial TTY"),
    (["rack.ini", "--socket", "rail", "--kernel"], "one of --socket PATH"),
    (["rack.ini", "--serial", "tty", "--kernel"], "one of --socket PATH"),
    (["rack.ini", "--kernel", "--baud", "9600"], "--baud needs --serial"),
    (["rack.ini", "--serial", "tty", "--baud", "9599"], "expected 9600 to 12000000, not '9599'"),
    (["rack.ini", "--serial", "tty", "--baud"], "--baud needs a rate"),
    (["rack.ini", "--socket"], "--socket needs a path"),
    (["rack.ini", "--fast"], "unknown option --fast"),
])
def test_a_wrong_command_line_is_refused(words, cause):
    result = sim(*words)
    assert (result.returncode, result.stdout) == (2, "")
    assert cause in result.stderr


def test_the_version_is_a_number():
    assert re.fullmatch(r"iorail-sim \d+\.\d+\.\d+\n", sim("--version").stdout)


def test_the_manual_has_every_command_and_a_rack_that_works(start_sim):
    manual = (ROOT / "docs/simulator.md").read_text()
    commands = re.findall(r"^  ([a-z]+) ", sim("--help").stdout, re.MULTILINE)
    table = manual.partition("## Control socket")[2]
    assert commands == re.findall(r"^\| `([a-z]+) ", table, re.MULTILINE)
    assert start_sim(re.search(r"```ini\n(.*?)```", manual, re.DOTALL)[1]).get(3) == "00"


def test_the_list_has_each_module_of_the_rio3_appendix():
    assert sim("--list").stdout.count(" RIO3-") == 49
