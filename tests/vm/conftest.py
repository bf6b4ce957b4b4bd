# SPDX-License-Identifier: GPL-2.0
"""These tests run on the host and boot guests of their own."""

import os
import subprocess

import pytest

from harness import BUILD, ROOT

pytest_plugins = ["harness.process"]


@pytest.fixture
def vm_dir():
    return os.environ.get("IORAIL_VM_DIR", ROOT / "build/vm")


@pytest.fixture
def in_guest(vm_dir):
    """Runs tests/vm/run with these arguments, and returns the CompletedProcess."""
    def run(*arguments):
        return subprocess.run(
            [ROOT / "tests/vm/run", "--vm-dir", vm_dir, "--build", BUILD, *arguments],
            capture_output=True, text=True)

    return run
