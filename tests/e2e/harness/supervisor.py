# SPDX-License-Identifier: GPL-2.0
"""The service manager's end of sd_notify(3)."""

import contextlib
import socket

import pytest

from harness import PATIENCE


class Supervisor:
    def __init__(self, path):
        self.path = str(path)
        self.socket = socket.socket(socket.AF_UNIX, socket.SOCK_DGRAM)
        self.socket.bind(self.path)
        self.socket.settimeout(PATIENCE)

    def prefix(self, **variables):
        """The command that starts a daemon under it."""
        return ["env", f"NOTIFY_SOCKET={self.path}", *(f"{k}={v}" for k, v in variables.items())]

    def until(self, beginning):
        """The assignments up to the message that has one with this beginning."""
        lines = []
        while not any(line.startswith(beginning) for line in lines):
            lines += self.socket.recv(4096).decode().split("\n")
        return lines

    def close(self):
        self.socket.close()


@pytest.fixture
def supervisor(workdir):
    with contextlib.closing(Supervisor(workdir / "notify")) as listening:
        yield listening
