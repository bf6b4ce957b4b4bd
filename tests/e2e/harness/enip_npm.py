# SPDX-License-Identifier: GPL-2.0
"""The npm package st-ethernet-ip, an independent scanner, driven through tests/npm/scanner.js."""

import contextlib
import json
import os
import socket

import pytest

from harness import BUILD, PATIENCE, ROOT

MODULES = BUILD / "npm" / "node_modules"


class NpmScanner:
    def __init__(self, machine, address, adapter):
        assert MODULES.exists(), f"{MODULES} is missing: make npm-client"
        ours, theirs = socket.socketpair()
        with ours, theirs:
            ours.settimeout(PATIENCE)
            self._stream = ours.makefile("rw")
            self._process = machine.spawn(
                "node", ROOT / "tests/npm/scanner.js", address, adapter, stdin=theirs,
                stdout=theirs, env={**os.environ, "NODE_PATH": str(MODULES)})

    def close(self):
        self._stream.close()
        self._process.kill()

    def ask(self, *command):
        """Returns {"value": ...}, or {"error": ...} with a general status or a message."""
        print(json.dumps(command), file=self._stream, flush=True)
        answer = self._stream.readline()
        assert answer, f"the scanner ended:\n{self._process.stderr}"
        return json.loads(answer)

    def __call__(self, *command):
        """The result of a command that must succeed."""
        answer = self.ask(*command)
        assert "error" not in answer, f"{command}: {answer}"
        return answer.get("value")


@pytest.fixture
def start_npm_scanner(plant):
    """Gives start_npm_scanner(machine, address, adapter). The machine is a netns.Machine."""
    with contextlib.ExitStack() as cleanup:
        yield lambda *where: cleanup.enter_context(contextlib.closing(NpmScanner(*where)))
