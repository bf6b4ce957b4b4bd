# SPDX-License-Identifier: GPL-2.0
"""Modbus on bare sockets, for the frames and the timing that real clients do not offer."""

import socket
import struct

from harness import PATIENCE

INPUTS, OUTPUTS, COILS = 0x0000, 0x0800, 0x1000


def frame(pdu, transaction=0, unit=1):
    """Puts an MBAP header before a PDU, which is bytes or hex."""
    pdu = bytes.fromhex(pdu) if isinstance(pdu, str) else pdu
    return struct.pack(">HHHB", transaction & 0xFFFF, 0, len(pdu) + 1, unit) + pdu


def write_registers_pdu(address, values):
    return struct.pack(f">BHHB{len(values)}H", 16, address, len(values), 2 * len(values), *values)


class Client:
    """PDUs are given as hex or bytes, and come back as hex without spaces."""

    _transaction = 0

    def ask(self, pdu):
        self._transaction += 1
        self.send(frame(pdu, self._transaction))
        reply = self.receive()
        assert reply == frame(reply[7:], self._transaction), f"bad header: {reply.hex()}"
        return reply[7:].hex()

    def expect(self, request, reply):
        __tracebackhide__ = True
        answer = self.ask(request)
        assert answer == bytes.fromhex(reply).hex(), f"{request} got {answer}, not {reply}"

    def read(self, address, count=1):
        """Reads registers with function 3. An exception fails the test."""
        reply = bytes.fromhex(self.ask(struct.pack(">BHH", 3, address, count)))
        assert reply[:2] == bytes([3, 2 * count]), f"reading {address:#06x} got {reply.hex()}"
        return list(struct.unpack(f">{count}H", reply[2:]))

    def write(self, address, *values):
        """Writes registers with function 16. An exception fails the test."""
        request = write_registers_pdu(address, values)
        self.expect(request, request[:5].hex())


class Connection(Client):
    """A client of Modbus/TCP."""

    def __init__(self, address, source=None, via=socket):
        self.socket = via.create_connection(address, PATIENCE, source and (source, 0))
        self.socket.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
        self._stream = self.socket.makefile("rb")

    def close(self):
        self._stream.close()
        self.socket.close()

    def send(self, data):
        self.socket.sendall(data)

    def receive(self):
        """The next whole frame."""
        header = self._stream.read(6)
        assert len(header) == 6, "the station closed the connection"
        return header + self._stream.read(int.from_bytes(header[4:], "big"))

    def was_closed(self):
        """Waits for the station's next move, and tells whether that is to close."""
        try:
            return self._stream.read(1) == b""
        except ConnectionResetError:
            return True


class Datagrams(Client):
    """A client of Modbus/UDP. It is connected, so it hears only the address that it asks."""

    def __init__(self, address):
        family = socket.AF_INET6 if ":" in address[0] else socket.AF_INET
        self.socket = socket.socket(family, socket.SOCK_DGRAM)
        self.socket.settimeout(PATIENCE)
        self.socket.connect(address)

    def close(self):
        self.socket.close()

    def send(self, data):
        self.socket.send(data)

    def receive(self):
        return self.socket.recv(65536)
