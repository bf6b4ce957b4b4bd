# SPDX-License-Identifier: GPL-2.0
"""SLMP's binary frames on bare sockets."""

import contextlib
import socket
import struct

import pytest

from harness import PATIENCE
from harness.cclink import spelled

X, Y, W, D = 0x9C, 0x9D, 0xB4, 0xA8
READ, WRITE, TYPE_NAME, LOOPBACK = 0x0401, 0x1401, 0x0101, 0x0619
WORDS, BITS = 0, 1
ROUTE = bytes.fromhex("00 ff ff03 00")


def start_of_frame(serial, response=False):
    """Up to the length. With a serial it is 4E, and with None 3E."""
    flag = 0x80 * response
    return (struct.pack("<H", 0x50 | flag) if serial is None else
            struct.pack("<HH2x", 0x54 | flag, serial)) + ROUTE


def request(command, subcommand=0, data=b"", serial=None):
    return start_of_frame(serial) + struct.pack(
        "<HHHH", 6 + len(data), 0, command, subcommand) + data


def batch(code, number, count, values="", wide=False):
    place = struct.pack("<IH", number, code) if wide else struct.pack("<I", number | code << 24)
    return place + struct.pack("<H", count) + spelled(values)


class Slmp:
    """A client on a connected socket. `serial` chooses the frame, and `wide` the iQ-R fields."""

    def __init__(self, connected, serial=None, wide=False):
        self.socket, self.serial, self.wide = connected, serial, wide
        self._stream = connected.makefile("rb")

    def close(self):
        self._stream.close()
        self.socket.close()

    def receive(self):
        """The next frame; empty if the station has closed the connection."""
        if self.socket.type == socket.SOCK_DGRAM:
            return self.socket.recv(65536)
        with contextlib.suppress(ConnectionResetError):
            header = self._stream.read(len(start_of_frame(self.serial)) + 2)
            return header + self._stream.read(int.from_bytes(header[-2:], "little"))
        return b""

    def result(self, command, subcommand):
        """Of the next response: its data in hex, or its end code."""
        start, frame = start_of_frame(self.serial, response=True), self.receive()
        length, end = struct.unpack_from("<HH", frame, len(start))
        data = frame[len(start) + 4:]
        assert frame.startswith(start) and length == 2 + len(data)
        assert not end or data == ROUTE + struct.pack("<HH", command, subcommand)
        return end or data.hex()

    def ask(self, command, subcommand=0, data=b""):
        self.socket.sendall(request(command, subcommand, data, self.serial))
        return self.result(command, subcommand)

    def read(self, code, number, count, unit=WORDS):
        return self.ask(READ, unit + 2 * self.wide, batch(code, number, count, "", self.wide))

    def write(self, code, number, count, values, unit=WORDS):
        return self.ask(WRITE, unit + 2 * self.wide, batch(code, number, count, values, self.wide))


@pytest.fixture
def connect_slmp():
    """Gives connect_slmp(station, transport="tcp", source=None, **options of Slmp), on loopback."""
    with contextlib.ExitStack() as cleanup:
        def connect(station, transport="tcp", source=None, **options):
            kind = socket.SOCK_STREAM if transport == "tcp" else socket.SOCK_DGRAM
            made = cleanup.enter_context(socket.socket(socket.AF_INET, kind))
            made.settimeout(PATIENCE)
            if source:
                made.bind((source, 0))
            made.connect(station.addresses[f"slmp/{transport}"])
            return cleanup.enter_context(contextlib.closing(Slmp(made, **options)))

        yield connect
