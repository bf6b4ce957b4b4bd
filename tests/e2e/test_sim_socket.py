# SPDX-License-Identifier: GPL-2.0
"""The --socket host's own business: its socket file, and clients that break lib/wire.h."""

import contextlib
import errno
import mmap
import os
import random
import signal
import socket
import struct

import pytest

from harness import PATIENCE, program, wait_for
from harness.library import CYCLE, slots
from harness.process import run

pytestmark = pytest.mark.socket_only


def ioctl_number(direction, number, size):
    return direction << 30 | size << 16 | 0xBA << 8 | number


OPEN = ioctl_number(1, 0xF0, 8)
GET_INFO = ioctl_number(2, 0x00, 32)
NOTIFY = ioctl_number(1, 0x02, 16)
CLAIM = ioctl_number(1, 0x10, 16)
SERVICE = ioctl_number(3, 0x20, 288)


class Client(contextlib.ExitStack):
    """Speaks the wire protocol itself."""

    def __init__(self, sim):
        super().__init__()
        self.socket = self.enter_context(socket.socket(socket.AF_UNIX, socket.SOCK_SEQPACKET))
        self.socket.settimeout(PATIENCE)
        self.socket.connect(sim.rail)
        self.fds = []

    def send(self, command, argument=b"", fds=()):
        socket.send_fds(self.socket, [struct.pack("Ii", command, 0) + argument], fds)

    def result(self):
        reply, fds, _, _ = socket.recv_fds(self.socket, 8192, 3)
        for descriptor in fds:
            self.callback(os.close, descriptor)
        self.fds += fds
        return struct.unpack_from("Ii", reply)[1]

    def call(self, *request):
        self.send(*request)
        return self.result()

    def open(self, version=1):
        return self.call(OPEN, struct.pack("II", version, 1))


def test_only_a_stale_socket_is_replaced(start_sim, workdir):
    sim = start_sim("do8")
    precious = workdir / "notes"
    precious.write_text("keep me")
    for where, cause in [(["--socket", sim.rail], "listening there already"),
                         (["--socket", sim.control], "listening there already"),
                         (["--socket", workdir / "new", "--control", sim.control], "already"),
                         (["--socket", precious], "is not a socket"),
                         (["--socket", workdir / "no" / "rail"], "No such file"),
                         (["--socket", workdir / ("x" * 108)], "1 to 107 bytes")]:
        result = run(program("iorail-sim"), sim.rack, *where)
        assert (result.returncode, result.stdout) == (1, "")
        assert cause in result.stderr
    assert precious.read_text() == "keep me"
    assert not (workdir / "new").exists()

    sim.process.kill()
    assert os.path.exists(sim.rail)
    sim.start()
    assert sim.get(1) == "00"
    sim.process.stop()
    assert not os.path.exists(sim.rail) and not os.path.exists(sim.control)


def test_requests_out_of_turn_or_of_the_wrong_size_are_refused(start_sim):
    with Client(start_sim("do8")) as client:
        assert client.call(GET_INFO) == -errno.EPROTO
        assert client.open(version=2) == -errno.EPROTO
        assert client.open() == 0
        assert client.open() == -errno.EINVAL
        assert client.call(CLAIM, bytes(15)) == -errno.EPROTO
        assert client.call(CLAIM, bytes(30000)) == -errno.EPROTO
        assert client.call(ioctl_number(2, 0x00, 16000)) == -errno.EPROTO
        assert client.call(ioctl_number(0, 0x7F, 0)) == -errno.ENOTTY
        assert client.call(NOTIFY, struct.pack("QIi", 0, CYCLE, 5)) == -errno.EBADF
        assert client.call(NOTIFY, struct.pack("QIi", 0, CYCLE, 5), client.fds) == -errno.EINVAL
        assert client.call(GET_INFO) == 0


def test_a_client_can_neither_write_the_image_nor_resize_its_memory(start_sim):
    with Client(start_sim("do8")) as client:
        assert client.open() == 0
        image, stage, _ = client.fds
        for attempt in (lambda: mmap.mmap(image, 0), lambda: os.write(image, b"x"),
                        lambda: os.ftruncate(image, 0), lambda: os.ftruncate(stage, 0)):
            with pytest.raises(PermissionError):
                attempt()


def test_random_requests_harm_no_other_client_and_leak_nothing(start_sim, open_rail):
    sim = start_sim("do8 raw4x4")
    open_rail(sim).drive(1, "5a")
    before = sim.process.descriptors
    dice = random.Random(1)
    commands = [OPEN, NOTIFY, CLAIM, SERVICE, ioctl_number(3, 0xF1, 2568),
                ioctl_number(3, 0x12, 24), ioctl_number(1, 0x15, 264), ioctl_number(1, 0x01, 16)]
    with Client(sim) as client:
        assert client.open() == 0
        for _ in range(2000):
            command = dice.choice(commands + [dice.getrandbits(32) | 1 << 16])
            words = [dice.choice([0, 0, 0, 1, 2, 4, dice.getrandbits(32)])
                     for _ in range((command >> 16 & 0x3fff) // 4)]
            passed = client.fds[:dice.randrange(4)]
            assert client.call(command, struct.pack(f"{len(words)}I", *words), passed) <= 0
        client.socket.send(b"abc")
        assert client.socket.recv(100) == b""
    assert sim.get(1) == "5a"
    assert sim.process.descriptors == before


def test_a_client_that_never_reads_its_replies_is_dropped(start_sim):
    sim = start_sim("do8")
    with Client(sim) as client, pytest.raises(ConnectionError):
        assert client.open() == 0
        for _ in range(100000):
            client.send(GET_INFO)
    assert sim.get(1) == "00"


def test_a_full_eventfd_that_would_block_does_not_stop_the_cycle(start_sim):
    sim = start_sim("do8")
    with Client(sim) as client:
        full = os.eventfd(0)
        client.callback(os.close, full)
        os.eventfd_write(full, 2**64 - 2)
        assert client.open() == 0
        assert client.call(NOTIFY, struct.pack("QIi", 0, CYCLE, full), [full]) == 0
        assert sim.get(1) == sim.get(1) == "00"


def test_files_are_limited_as_on_the_device(start_sim):
    sim = start_sim("do8")
    with contextlib.ExitStack() as stack:
        clients = [stack.enter_context(Client(sim)) for _ in range(129)]
        assert [client.open() for client in clients] == [0] * 128 + [-errno.EUSERS]
        clients[0].close()
        assert clients[-1].open() == 0


def test_a_claim_is_not_refused_for_an_owner_that_has_already_left(start_sim, open_rail):
    sim = start_sim("do8")
    claim = struct.pack("QII", slots(1), open_rail(sim).status().topology, 0)
    with Client(sim) as owner, Client(sim) as successor:
        assert owner.open() == successor.open() == owner.call(CLAIM, claim) == 0
        assert successor.call(CLAIM, claim) == -errno.EBUSY
        sim.process.signal(signal.SIGSTOP)
        wait_for(lambda: os.waitid(os.P_PID, sim.process.pid, os.WSTOPPED | os.WNOHANG))
        successor.send(CLAIM, claim)
        owner.close()
        sim.process.signal(signal.SIGCONT)
        assert successor.result() == 0
