# SPDX-License-Identifier: GPL-2.0
"""make run and make sim, used as their own advice says."""

import re
import signal
import socket

import pytest

from harness import BUILD, ROOT, wait_for
from harness.process import run

# A boot and two starts of Python under emulation, on a machine that may be busy.
START_PATIENCE = 300


@pytest.fixture
def port():
    with socket.create_server(("127.0.0.1", 0)) as listener:
        return listener.getsockname()[1]


@pytest.fixture
def make(vm_dir, port):
    return ["make", "-C", ROOT, f"O={BUILD}", f"VM_DIR={vm_dir}", "KERNEL=6.1", f"PORT={port}"]


def input_register(port, address):
    reply = run("mbpoll", "-p", port, "-0", "-1", "-o", 10, "-t", "3:hex", "-r", address,
                "127.0.0.1")
    assert reply.returncode == 0, reply.stderr
    return int(re.search(r"\]:\s+(0x\w+)", reply.stdout)[1], 16)


def follow(advice, phrase):
    command = next(line for line in advice.splitlines() if phrase in line)
    result = run("sh", "-c", command)
    assert result.returncode == 0, f"{command}\n{result.stderr}"
    return result.stdout


@pytest.mark.parametrize("target", ["sim", "run"])
def test_the_demo_serves_a_live_rack_until_it_is_stopped(spawn, make, port, target):
    demo = spawn(*make, target)
    wait_for(lambda: "Ctrl-C" in demo.stdout or not demo.running, "the demo", START_PATIENCE)
    assert demo.running, demo.stderr
    advice = demo.stdout

    assert input_register(port, 7) == 0x1234
    ramp = input_register(port, 1)
    wait_for(lambda: input_register(port, 1) != ramp, "the ramp to move")
    assert input_register(port, 0) == 0
    follow(advice, "set an output")
    wait_for(lambda: input_register(port, 0) == 1, "the wired input to follow")
    assert follow(advice, "set 6 ff00") == "ok\n"
    assert input_register(port, 7) == 0x00ff
    assert "ao2" in follow(advice, "iorailctl list").lower()
    assert "0x0800" in follow(advice, "iorailctl map")
    assert "running" in follow(advice, "iorailctl status")
    page, password = re.search(r"page is at (\S+) and the password is (\S+)", advice).groups()
    login = run("curl", "-sS", "--noproxy", "*", "--json", f'{{"password": "{password}"}}',
                f"{page}api/v1/session")
    assert '"authenticated":true' in login.stdout, login.stderr

    demo.signal(signal.SIGTERM)
    demo.wait()
    assert not (BUILD / f"demo-{port}").exists()
    socket.create_server(("127.0.0.1", port)).close()


def test_a_port_that_is_taken_is_named(make, port):
    with socket.create_server(("127.0.0.1", port)):
        result = run(*make, "run")
    assert result.returncode != 0
    assert f"127.0.0.1:{port}: Address already in use" in result.stderr
