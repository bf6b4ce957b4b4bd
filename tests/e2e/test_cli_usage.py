# SPDX-License-Identifier: GPL-2.0
"""iorailctl's command line, which is judged before any rail is opened."""

import os
import re
import subprocess

import pytest

from harness import PATIENCE, ROOT, program
from harness.process import run

pytestmark = pytest.mark.socket_only


@pytest.fixture
def ctl(iorailctl, workdir):
    return iorailctl(workdir / "absent")


@pytest.mark.parametrize("line, message", [
    ("", "no command"),
    ("lsit", "unknown command 'lsit'; the nearest is 'list'"),
    ("list --frob", "unknown option '--frob'"),
    ("list -x", "unknown option '-x'"),
    ("list --json=1", "--json takes no value"),
    ("--hold list", "list has no option --hold"),
    ("list --rail other", "--rail is given twice"),
    ("list 1", "unexpected argument '1'"),
    ("get 0", "slots are 1 to 63"),
    ("get 64.0", "slots are 1 to 63"),
    ("get 18446744073709551617", "slots are 1 to 63"),
    ("get 1.4294967296", "channels are 0 to 1023"),
    ("get 1.", "expected SLOT or SLOT.CHANNEL"),
    ("get 1.2.3", "expected SLOT or SLOT.CHANNEL"),
    ("get +1", "expected SLOT or SLOT.CHANNEL"),
    ("get --inputs --outputs", "exclude each other"),
    ("set", "set needs SLOT.CHANNEL=VALUE"),
    ("set 1.0 1", "expected SLOT.CHANNEL=VALUE"),
    ("set 1.0=", "whole number"),
    ("set 1.0=1.5", "whole number"),
    ("set 1.0=4294967296", "32 bits"),
    ("set 1=1", "pairs of hexadecimal digits"),
    ("set 1=", "pairs of hexadecimal digits"),
    ("set 1=0x0180", "without 0x"),
    pytest.param("set 1=" + "00" * 129, "1 to 128 bytes", id="too many bytes"),
    ("set 1.0=1 1.0=0", "second time"),
    ("set 1.3=1 1=00", "second time"),
    ("set 1.0=1 --for", "--for needs a value"),
    ("set 1.0=1 --for 5", "unit of ms, s, min or h"),
    ("set 1.0=1 --for -1s", "a time such as"),
    ("set 1.0=1 --for infs", "a time such as"),
    ("set 1.0=1 --for 0s", "1ms to 1000h"),
    ("set 1.0=1 --lease 61min", "1ms to 1h"),
    ("set 1.0=1 --for 1s --hold", "exclude each other"),
    ("watch --count 0", "expected 1 to"),
    ("watch --events input,in", "unknown kind of event 'in'"),
    ("watch --events input,", "unknown kind of event ''"),
    ("map --profile m9298", "the nearest is 'm9289'"),
    ("map --profile m9289 --config x", "exclude each other"),
    ("parameters 1.0", "whole slot"),
    ("parameters 1 00 00", "unexpected argument"),
    ("configure", "configure needs --cycle-us or --hot-swap"),
    ("configure --cycle-us 99", "expected 100 to 1000000"),
    ("configure --hot-swap maybe", "on or off"),
    ("attach", "attach needs TTY"),
    ("attach tty --baud 9599", "expected 9600 to 12000000"),
    ("attach tty --watchdog-ms 0", "expected 1 to 60000"),
])
def test_a_wrong_command_line_is_named_and_exits_2(ctl, line, message):
    error = ctl.error(*line.split(), status=2)
    assert message in error
    assert error.endswith("--help'.\n")


def test_control_characters_in_arguments_do_not_reach_the_terminal(ctl):
    assert r"'\x1b[2J\x0a'" in ctl.error("get", "\x1b[2J\n", status=2)


def test_every_command_has_help_and_the_manual_has_every_option(ctl):
    manual = (ROOT / "docs/iorailctl.md").read_text()
    commands = re.findall(r"^  ([a-z]+)  ", ctl.text("--help"), re.MULTILINE)
    assert {"list", "get", "set", "watch", "map"} <= set(commands)
    for command in commands:
        text = ctl.text(command, "--help")
        assert text.startswith(f"Usage: iorailctl {command} ")
        assert max(map(len, text.splitlines())) <= 80
        for word in [f"`{command}", *re.findall(r"--[a-z-]+", text)]:
            assert word in manual
    assert re.fullmatch(r"iorailctl \d+\.\d+\.\d+\n", ctl.text("--version"))


def test_the_rail_comes_from_the_option_or_else_the_environment(start_sim, workdir):
    sim = start_sim("di8")
    sim.set(1, "5a")
    for variable, words in [(sim.rail, ["get", "1"]), ("absent", ["get", "1", "-r", sim.rail]),
                            ("absent", ["--inputs", f"--rail={sim.rail}", "get", "--", "1"])]:
        result = run(program("iorailctl"), *words, env=dict(os.environ, IORAIL_RAIL=variable))
        assert result.stdout == "5a\n", result.stderr


def test_a_rail_that_cannot_be_opened_gets_the_next_step(ctl, iorailctl, start_sim):
    assert re.search("cannot open .*absent: No such file.*--rail", ctl.error("list"))
    sim = start_sim("di8")
    sim.process.kill()
    assert "start iorail-sim" in iorailctl(sim.rail).error("list")


def test_output_that_cannot_be_written_is_a_failure():
    with open("/dev/full", "w") as full:
        result = subprocess.run([program("iorailctl"), "--version"], stdout=full, text=True,
                                stderr=subprocess.PIPE, timeout=PATIENCE)
    assert result.returncode == 1
    assert "No space left" in result.stderr
