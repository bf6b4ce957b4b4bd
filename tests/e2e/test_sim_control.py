# SPDX-License-Identifier: GPL-2.0
"""The control socket's manners: refusals, framing, and clients that misbehave."""

import contextlib
import socket

import pytest

from harness import wait_for

pytestmark = pytest.mark.socket_only

REFUSALS = {
    "": "expected a command",
    "gte 2": "unknown command 'gte'; the nearest known one is 'get'",
    "get": "expected 'get SLOT', with a slot from 1 to 63",
    "get 0": "slot from 1 to 63",
    "get 64": "slot from 1 to 63",
    "get 2 2": "expected 'get SLOT'",
    "get 1": "slot 1 has no outputs",
    "get 9": "slot 9 is empty",
    "set 1": "expected 'set SLOT HEX'",
    "set 1 ff": "expected 4 hex digits",
    "set 1 ffffff": "expected 4 hex digits",
    "set 1 ffzz": "expected 4 hex digits",
    "set 1 0xffff": "expected 4 hex digits",
    "set 2 ff": "slot 2 has no inputs",
    "parameters 3": "slot 3 has no parameters",
    "plug 1 di8": "slot 1 is taken",
    "plug 9 M12FD": "the nearest is M12DF",
    "unplug 9": "slot 9 is empty",
    "link sideways": "expected up or down",
    "power 24": "expected on or off",
    "switches 1024": "0 to 0x3ff",
    "diagnostics 1 -1": "0 to 0xffffffff",
    "\x1b[2J": r"'\x1b[2J'",
    "get 2\0": "NUL",
    "get 2" + " " * 996: "at most 1000 bytes",
    "x" * 100000 + " get 2": "at most 1000 bytes",
}


def converse(sim, data):
    """Sends the bytes and the end of the stream, and returns all that comes back."""
    with sim.connect() as connection, connection.makefile("rb") as stream:
        connection.sendall(data)
        connection.shutdown(socket.SHUT_WR)
        return stream.read()


def test_a_bad_command_gets_one_error_and_changes_nothing(start_sim, open_rail):
    sim = start_sim("di16 do8 M7001")
    rail = open_rail(sim)
    sim.set(1, "1234")
    generation = rail.generation()
    for line, cause in REFUSALS.items():
        answer = sim.ask(line)
        assert answer.startswith("error: ") and cause in answer, line[:40]
    assert sim.command("get 2" + " " * 995) == "00"
    assert rail.generation() == generation


def test_lines_are_answered_in_order_however_they_are_written(start_sim):
    answers = converse(start_sim("di16 do8"), b"  SET\t1  aB Cd \r\nget 2\nget 3\nHistory 02")
    assert answers == b"ok\n00\nerror: slot 3 is empty\nnone\n"


def test_the_commands_of_a_client_that_does_not_wait_are_carried_out(start_sim, open_rail):
    sim = start_sim("di8")
    rail = open_rail(sim)
    with sim.connect() as connection:
        connection.sendall(b"".join(b"set 1 %02x\n" % value for value in range(1, 21)))
    wait_for(lambda: rail.slot(1).inputs[0] == 20)


def test_a_client_that_never_reads_holds_up_only_itself(start_sim):
    sim = start_sim("raw0x128")
    with sim.connect() as deaf:
        deaf.setblocking(False)
        with pytest.raises(BlockingIOError):
            for _ in range(1000):
                deaf.send(b"parameters 1\n" * 1000)
                assert sim.get(1) == "00" * 128
        assert sim.get(1) == "00" * 128


def test_a_connection_past_the_limit_is_told_so(start_sim):
    sim = start_sim("do8")
    with contextlib.ExitStack() as stack:
        connections = [stack.enter_context(sim.connect()) for _ in range(64)]
        assert connections[-1].recv(100).startswith(b"error: the control socket takes 64")
        connections[-2].sendall(b"get 1\n")
        assert connections[-2].recv(100) == b"00\n"
