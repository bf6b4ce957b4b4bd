# SPDX-License-Identifier: GPL-2.0
import contextlib
import os
from pathlib import Path

import pytest

from harness import BUILD, ROOT
from machine import Machine


@pytest.fixture(scope="session")
def booted():
    kernel = Path(os.environ.get("IORAIL_VM_DIR", ROOT / "build/vm")) / "6.1/image"
    root = BUILD / "deb-root"
    with contextlib.closing(Machine(kernel, root, BUILD / "deb", root / "console.log")) as machine:
        machine.wait_for_boot()
        yield machine


@pytest.fixture
def guest(booted):
    """The one guest of all tests. pytest shows its journal beside a failure."""
    yield booted
    booted.attempt("journalctl --lines=60 --output=short-monotonic")
