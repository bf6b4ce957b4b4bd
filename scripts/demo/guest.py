# SPDX-License-Identifier: GPL-2.0
"""The part of make run that is inside QEMU.

usage: guest.py BUILD DEMO_DIRECTORY
"""

import socket
import sys
from pathlib import Path

import remote
from station import DemoError, station, supervise

CONTROL = Path("/run/iorail-sim.control")


def main(build: Path, directory: Path) -> None:
    port, secret = remote.read_address(directory)
    remote.serve(socket.create_server(("", port)),
                 lambda peer: remote.answer(peer, secret, CONTROL))
    with station(build, directory / "station.ini", CONTROL, "--kernel") as programs:
        supervise(programs)


if __name__ == "__main__":
    try:
        main(*map(Path, sys.argv[1:]))
    except DemoError as error:
        sys.exit(f"demo: {error}")
