# SPDX-License-Identifier: GPL-2.0
"""Chooses the rail's host, and offers the fixtures of every module in harness/."""

from pathlib import Path

import pytest

pytest.register_assert_rewrite("harness")
pytest_plugins = [f"harness.{path.stem}"
                  for path in sorted(Path(__file__).parent.glob("harness/[!_]*.py"))]


def pytest_addoption(parser):
    parser.addoption("--host", choices=["socket", "kernel"], default="socket",
                     help="what runs the rail: the simulator itself, or the loaded module")


def pytest_collection_modifyitems(config, items):
    other = "socket_only" if config.getoption("host") == "kernel" else "kernel_only"
    config.hook.pytest_deselected(items=[item for item in items if item.get_closest_marker(other)])
    items[:] = [item for item in items if not item.get_closest_marker(other)]


@pytest.fixture(scope="session")
def host(request):
    """The value of --host."""
    return request.config.getoption("host")
