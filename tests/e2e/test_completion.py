# SPDX-License-Identifier: GPL-2.0
"""The completion, typed into an interactive bash."""

import os
import re

import pytest

from harness import BUILD, ROOT, program
from harness.process import run

pytestmark = pytest.mark.socket_only

# Readline's keys for insert-completions and beginning-of-line.
INSERT_ALL, HOME = "\x1b*", "\x01"


@pytest.fixture
def complete(tmp_path):
    """Returns the words that the last one of a line becomes, in a directory with known files."""
    (tmp_path / "state").mkdir()
    (tmp_path / "station one.ini").touch()

    def complete(line):
        keys = (f"source '{ROOT}/completion/{os.path.basename(line.split()[0])}'\n"
                f"{line}{INSERT_ALL}{HOME}printf '%s\\n' \n")
        result = run("bash", "--norc", "-i", input=keys, cwd=tmp_path, start_new_session=True,
                     env={"PATH": f"{BUILD}:{os.environ['PATH']}", "HISTFILE": "",
                          "INPUTRC": "/dev/null", "TERM": "dumb"})
        return sorted(result.stdout.splitlines()[line.count(" "):])
    return complete


@pytest.mark.parametrize("line, words", [
    ("iorailctl res", ["rescan", "restore"]),
    ("iorailctl --json --rail list wat", ["watch"]),
    ("iorailctl set --h", ["--help", "--hold"]),
    ("iorailctl -r /dev/iorail1 watch --co", ["--count"]),
    ("iorailctl configure --hot-swap ", ["off", "on"]),
    ("iorailctl configure --hot-swap=of", ["--hot-swap=off"]),
    ("iorailctl status --state-dir ", ["state"]),
    ("iorailctl -r stati", ["station one.ini"]),
    ("iorailctl restore --force stati", ["station one.ini"]),
    ("iorailctl set --for ", []),
    ("iorailctl get ", []),
    ("ioraild -c ", ["state", "station one.ini"]),
    ("ioraild --config=stati", ["--config=station one.ini"]),
    ("iorail-sim stati", ["station one.ini"]),
    ("iorail-sim rack --s", ["--serial", "--socket"]),
    ("iorail-sim rack --baud ", []),
    ("iorail-bridge --c", ["--check", "--config"]),
    ("absent/iorailctl ", []),
])
def test_a_word_is_completed_as_its_place_demands(complete, line, words):
    assert complete(line) == words


@pytest.mark.parametrize("line", ["ioraild", "iorail-sim", "iorail-bridge", "iorailctl attach"])
def test_every_option_of_the_help_is_offered(complete, line):
    name, *command = line.split()
    said = run(program(name), *command, "--help").stdout
    assert complete(f"{line} -") == sorted(set(re.findall(r"--[a-z][a-z0-9-]*", said)))


def test_every_command_is_offered(complete):
    names = re.findall(r"&(\w+)_command\b", (ROOT / "cli/commands.c").read_text())
    assert complete("iorailctl ") == sorted(names)
