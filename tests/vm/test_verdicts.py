# SPDX-License-Identifier: GPL-2.0
"""The VM runner and the tally judge every other test, so they must be able to fail."""

import pytest

from harness import ROOT
from harness.process import run


def test_a_guest_gives_back_output_files_and_status(in_guest, workdir):
    script = 'sleep 9999 & echo "$1"; echo kept >"$2/file"; touch Makefile; exit 3'
    result = in_guest("--writable", workdir, "sh", "-c", script, "sh", "it's $one word", workdir)
    assert result.returncode == 3, result.stderr
    assert "it's $one word\n" in result.stdout
    assert "Read-only file system" in result.stdout
    assert (workdir / "file").read_text() == "kept\n"


def test_a_kernel_warning_fails_a_command_that_succeeded(in_guest):
    result = in_guest("sh", "-c", "echo '<4>WARNING: CPU: 0 PID: 1 at cycle.c:1' >/dev/kmsg")
    assert result.returncode == 125
    assert "cycle.c:1" in result.stderr


def test_a_guest_that_does_not_finish_times_out(in_guest):
    assert in_guest("--timeout", "1", "sleep", "9999").returncode == 124


@pytest.mark.parametrize("output, status, verdict", [
    ("1..2\nok 1 a\nok 2 b", 0, "2 passed, 0 failed"),
    ("ok 1 a\nnot ok 2 b", 0, "1 passed, 1 failed"),
    ("ok 1 a\nok 2 # SKIP no device", 0, "1 passed, 1 failed"),
    ("ok 1 a", 139, "1 passed, 1 failed"),
    ("", 0, "0 passed, 1 failed"),
    ("=== 5 passed, 2 deselected, 1 warning in 0.10s ===", 0, "5 passed, 0 failed"),
    ("=== 1 failed, 5 passed, 2 skipped, 1 error in 61.00s (0:01:01) ===", 1, "5 passed, 4 failed"),
])
def test_the_tally_counts_skips_crashes_and_silence_as_failures(workdir, output, status, verdict):
    tally = ROOT / "scripts/tally"
    suite = run(tally, "run", workdir, "suite", "sh", "-c", f'echo "$0"; exit {status}', output)
    total = run(tally, "total", workdir, "suite")
    assert total.stdout.splitlines()[-1] == verdict
    assert suite.returncode == total.returncode == (0 if verdict.endswith(" 0 failed") else 1)


def test_a_suite_that_never_started_has_failed(workdir):
    total = run(ROOT / "scripts/tally", "total", workdir, "suite")
    assert (total.returncode, total.stdout.splitlines()[-1]) == (1, "0 passed, 1 failed")
