# SPDX-License-Identifier: GPL-2.0
"""The master's end of a serial line, which is a pseudo-terminal."""

import fcntl
import os
import select
import struct
import termios
import tty

import pytest

from harness import PATIENCE
from harness.modbus import Client


def rtu_frame(pdu, unit=1):
    """Puts an address before a PDU, which is bytes or hex, and the CRC after it."""
    data = bytes([unit]) + (bytes.fromhex(pdu) if isinstance(pdu, str) else pdu)
    crc = 0xFFFF
    for byte in data:
        crc ^= byte
        for _ in range(8):
            crc = crc >> 1 ^ (0xA001 if crc & 1 else 0)
    return data + struct.pack("<H", crc)


class Line(Client):
    """The station's end is `path`, a link such as /dev/serial/by-id has. ask() goes to `unit`."""

    def __init__(self, path):
        self.path = path
        self.unit = 1
        self.plug()

    def plug(self):
        self.fd, self.far_fd = os.openpty()
        tty.setraw(self.far_fd)
        self.path.symlink_to(os.ttyname(self.far_fd))

    def unplug(self):
        self.path.unlink()
        os.close(self.far_fd)
        os.close(self.fd)

    def send(self, data):
        assert os.write(self.fd, data) == len(data)

    def unread(self):
        """How much of what was sent still waits for the station."""
        select.select([self.far_fd], [], [], 0)     # moves it to where FIONREAD looks
        return struct.unpack("i", fcntl.ioctl(self.far_fd, termios.FIONREAD, bytes(4)))[0]

    def receive(self):
        """The next frame, which ends where its CRC is right and nothing more has come."""
        data = b""
        while len(data) < 5 or data != rtu_frame(data[1:-2], data[0]):
            assert select.select([self.fd], [], [], PATIENCE)[0], f"only {data.hex()!r} came"
            data += os.read(self.fd, 4096)
        return data

    def ask(self, pdu):
        self.send(rtu_frame(pdu, self.unit))
        reply = self.receive()
        assert reply[0] == self.unit, f"bad address: {reply.hex()}"
        return reply[1:-2].hex()


@pytest.fixture
def line(workdir):
    """A Line. Give a station modbus={"rtu": line.path}."""
    end = Line(workdir / "tty")
    yield end
    if end.path.is_symlink():
        end.unplug()
