# SPDX-License-Identifier: GPL-2.0
"""What the end-to-end tests share. Each module here is also loaded as a pytest plugin."""

import os
import time
from pathlib import Path

ROOT = Path(__file__).resolve().parents[3]
BUILD = Path(os.environ.get("IORAIL_BUILD", ROOT / "build")).resolve()

# A station that is installed on this machine is none of the tests' business.
os.environ["IORAIL_CONFIG"] = ""
# No test may reach the machine's own RAUC. Those that want one bring a bus of their own.
os.environ["DBUS_SYSTEM_BUS_ADDRESS"] = "unix:path=/nonexistent"

# Seconds. Only a failing test waits this long, so it allows for emulation on a loaded machine.
PATIENCE = 60


def program(name):
    """The path of a built program."""
    path = BUILD / name
    assert path.exists(), f"{path} is missing: build it, or set IORAIL_BUILD"
    return str(path)


def wait_for(condition, what=None, timeout=PATIENCE):
    """Calls condition() until its result is true, and returns that."""
    __tracebackhide__ = True
    deadline = time.monotonic() + timeout
    pause = 0.002
    while True:
        expired = time.monotonic() > deadline
        result = condition()
        if result:
            return result
        if expired:
            raise AssertionError(f"waited {timeout} s for {what or 'a condition'}")
        time.sleep(pause)
        pause = min(pause * 1.5, 0.1)
