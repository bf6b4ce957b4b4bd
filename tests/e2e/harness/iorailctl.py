# SPDX-License-Identifier: GPL-2.0
"""Running iorailctl as a user would."""

import json

import pytest

from harness import program
from harness.process import run


class Iorailctl:
    """iorailctl on one rail. Each method takes the words of a command line."""

    def __init__(self, spawn, rail):
        self._spawn = spawn
        self.argv = [program("iorailctl"), "--rail", rail]

    def run(self, *words):
        return run(*self.argv, *words)

    def text(self, *words):
        """The output of a command that must succeed."""
        result = self.run(*words)
        assert result.returncode == 0, result.stderr
        return result.stdout

    def json(self, *words):
        return json.loads(self.text("--json", *words))

    def error(self, *words, status=1):
        """The message of a command that must fail and print no result."""
        result = self.run(*words)
        assert (result.returncode, result.stdout) == (status, ""), result.stderr
        return result.stderr

    def start(self, *words, **options):
        return self._spawn(*self.argv, *words, **options)


@pytest.fixture
def iorailctl(spawn):
    """Gives iorailctl(rail_path)."""
    return lambda rail: Iorailctl(spawn, rail)


@pytest.fixture
def start_rack(start_sim, iorailctl):
    """Like start_sim, but gives the simulator and an Iorailctl on its rail."""
    def start(rack, **settings):
        sim = start_sim(rack, **settings)
        return sim, iorailctl(sim.rail)

    return start
