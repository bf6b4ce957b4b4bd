# SPDX-License-Identifier: GPL-2.0
"""Runs the simulator and the daemon side by side, on the host or in the guest."""

import signal
import subprocess
import sys
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

CHECKOUT = Path(__file__).resolve().parents[2]
RACK = CHECKOUT / "examples/demo-rack.ini"
PASSWORD_FILE = "password"
STOP_SIGNALS = (signal.SIGINT, signal.SIGTERM, signal.SIGHUP)

Program = subprocess.Popen[str]


class DemoError(Exception):
    pass


@contextmanager
def child(*command: str | Path, **options: Any) -> Iterator[Program]:
    """A program that ends with the block, or with us.

    It has a session of its own, so that Ctrl-C comes to us alone and we stop things in order.
    """
    with subprocess.Popen(["setpriv", "--pdeathsig", "TERM", *command], text=True,
                          stdin=subprocess.DEVNULL, start_new_session=True, **options) as process:
        try:
            yield process
        finally:
            process.terminate()


def set_password(build: Path, config: Path) -> None:
    result = subprocess.run([build / "iorailctl", "passwd", "--config", config], text=True,
                            input=(config.parent / PASSWORD_FILE).read_text(), capture_output=True)
    if result.returncode:
        raise DemoError(result.stderr.strip())


@contextmanager
def station(build: Path, config: Path, control: Path,
            *host: str | Path) -> Iterator[list[Program]]:
    set_password(build, config)
    with child(build / "iorail-sim", RACK, *host, "--control", control,
               stdout=subprocess.PIPE) as simulator:
        assert simulator.stdout
        if not any("ready: " in line for line in simulator.stdout):
            raise DemoError("iorail-sim did not start")
        with child(build / "ioraild", "--config", config) as daemon:
            yield [simulator, daemon]


def supervise(programs: list[Program], until: Callable[[], bool] = lambda: False) -> None:
    """Waits for a condition, and raises if one of the programs ends first."""
    while not until():
        if any(program.poll() is not None for program in programs):
            raise DemoError("the station stopped; the reason should be above")
        time.sleep(0.1)


def exit_on_signals() -> None:
    def stop(*_: object) -> None:
        # Make passes on a signal that we may have had already; it must not cut the clean-up short.
        for number in STOP_SIGNALS:
            signal.signal(number, signal.SIG_IGN)
        sys.exit(0)

    for number in STOP_SIGNALS:
        signal.signal(number, stop)
