# SPDX-License-Identifier: GPL-2.0
"""The command line and the configuration file of iorail-bridge."""

import re

import pytest

from harness import ROOT, program
from harness.process import run

pytestmark = pytest.mark.socket_only

LINES = "[line 1]\nrtu = port\n[line 2]\ntcp = 127.0.0.1\n"
SLOT = LINES + "[slot 1]\nline = 1\nunit = 1\n"
READER = SLOT + "inputs = coils\ninput_count = 8\n"
WRITER = SLOT + "outputs = coils\noutput_count = 8\n"


@pytest.fixture
def check(workdir):
    """Gives check(text): the result of --check."""
    def start(text):
        (workdir / "bridge.ini").write_text(text)
        return run(program("iorail-bridge"), "--check", "--config", "bridge.ini", cwd=workdir)

    return start


def test_the_example_is_listed(check):
    result = check((ROOT / "examples/bridge.ini").read_text())
    assert result.returncode == 0, result.stderr
    assert "-port0 9600 8N1, timeout 100 ms, retries 2\n  slot 1 (Relay board)" in result.stdout
    assert "writes coils 16-21 every 500 ms and on change\n" in result.stdout


def test_the_default_age_outlasts_a_failure_of_every_slot_on_the_line(check):
    others = "".join(f"[slot {unit}]\nline = 1\nunit = {unit}\ninputs = coils\ninput_count = 1\n"
                     for unit in range(2, 11))
    # 50 + 2 * 200 * (10 slots + 2 retries + 1)
    assert "slot 1 (unit 1 on line 1): unit 1, max age 5250 ms" in check(READER + others).stdout


def test_outputs_may_adjoin_and_inputs_may_overlap_them(check):
    result = check(WRITER + "[slot 2]\nline = 1\nunit = 1\ninputs = coils\ninput_count = 1024\n"
                   "outputs = coils\noutput_address = 8\noutput_count = 1024\n")
    assert result.returncode == 0, result.stderr


# The line at fault is marked with a comment.
@pytest.mark.parametrize("text, message", [
    (READER + "pol_ms = 5 ;!", "'pol_ms'.*'poll_ms'"),
    (READER + "[rail]\nlabel = ../x ;!", "label: expected"),
    (READER + "name = Süd ;!", "name: expected printable ASCII"),
    (READER + "[line 3] ;!\nretries = 1", "expected either 'rtu' or 'tcp'"),
    (READER + "[line 3] ;!\nrtu = other\ntcp = 127.0.0.2", "expected either 'rtu' or 'tcp'"),
    (READER + "[line 3]\ntcp = module.example ;!", "tcp: expected an address"),
    (READER + "[line 3]\ntcp = 127.0.0.1:0 ;!", "tcp: expected an address"),
    (READER + "[line 3]\ntcp = 127.0.0.2\nbaud = 9600 ;!", "baud: expected only with 'rtu'"),
    (READER + "[line 3]\nrtu = other\nbaud = 96 ;!", "baud: expected .*300 to 4000000"),
    (READER + "[line 3] ;!\ntcp = 127.0.0.1:502", r"127.0.0.1:502 only once.*\[line 2\]"),
    (LINES + "[slot 1] ;!\nline = 1\nunit = 1", "expected 'inputs', 'outputs' or both"),
    (LINES + "[slot 1]\nline = 3 ;!\nunit = 1", r"line: expected a section \[line 3\]"),
    (LINES + "[slot 1]\nline = 1\nunit = 0 ;!", "unit: expected 1 to 247 on a serial line"),
    (LINES + "[slot 1]\nline = 2\nunit = 250 ;!", "unit: expected 0 to 247, or 255"),
    (SLOT + "inputs = coils ;!", "inputs: expected the key 'input_count'"),
    (SLOT + "output_count = 1 ;!", "output_count: expected the key 'outputs'"),
    (SLOT + "outputs = input_registers ;!", "outputs: expected .*coils.*holding_registers"),
    (SLOT + "inputs = input_registers\ninput_count = 65 ;!", "at most 64 registers"),
    (SLOT + "inputs = coils\ninput_count = 2 ;!\ninput_address = 65535", "last address"),
    (READER + "refresh_ms = 100 ;!", "refresh_ms: expected the key 'outputs'"),
    (READER + "max_age_ms = 50 ;!", "max_age_ms: expected more than poll_ms, which is 50"),
    (WRITER + "[slot 2]\nline = 1\nunit = 1\noutputs = coils ;!\noutput_address = 7\n"
     "output_count = 1", "outputs: expected none that slot 1 drives too"),
], ids=lambda value: "" if "\n" in value else value)
def test_a_wrong_line_is_named(check, text, message):
    result = check(text)
    line = text[:text.index(";!")].count("\n") + 1
    assert (result.returncode, result.stdout) == (1, "")
    assert re.fullmatch(f"iorail-bridge: bridge.ini:{line}: .*{message}.*\n", result.stderr)


def test_a_file_without_slots_is_refused(check):
    result = check(LINES)
    assert result.returncode == 1 and "expected a section [slot N]" in result.stderr


@pytest.mark.parametrize("arguments, status, message", [
    (["--help"], 0, "^Usage: iorail-bridge --config FILE"),
    (["--version"], 0, r"^iorail-bridge \d+\.\d+\.\d+$"),
    ([], 2, "expected --config FILE"),
    (["bridge.ini"], 2, "expected --config FILE"),
    (["--config", "absent.ini"], 1, "absent.ini: .*No such file"),
])
def test_arguments(arguments, status, message):
    result = run(program("iorail-bridge"), *arguments)
    assert result.returncode == status
    assert re.search(message, result.stderr if status else result.stdout)
