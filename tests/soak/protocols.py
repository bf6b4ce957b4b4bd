# SPDX-License-Identifier: GPL-2.0
"""A master for each protocol."""

import contextlib
import http.client
import json
import os
import select
import socket
import struct
import time

from harness import cclink, cclink_slmp as slmp, enip_codec as cip, modbus
from harness.rtu import rtu_frame
from masters import TIMEOUT_S, Master
from record import ACCEPTED, REFUSED, UNANSWERED
from values import BIT_SLOTS, OUTPUT_SLOTS, SIZE, WORD_SLOTS

MODBUS_PORT, SLMP_PORT, HTTP_PORT = 502, 5007, 80
OUTPUT_BYTES, INPUT_BYTES = SIZE * len(OUTPUT_SLOTS), 48
SLOT_OUTPUTS, SLOT_PARAMETERS = 0x200B, 0x2011


def outcome_of(error):
    return REFUSED if error else ACCEPTED


def slot_register(slot, register):
    return register + 0x20 * (slot - 1)


def swapped(data):
    """Turns a module's bytes into registers, or back."""
    return struct.pack(f">{len(data) // 2}H", *struct.unpack(f"<{len(data) // 2}H", data))


def write_pdu(address, data):
    return struct.pack(">BHHB", 16, address, len(data) // 2, len(data)) + swapped(data)


class ModbusNetwork:
    """Carries a Client's PDUs."""

    kind = socket.SOCK_STREAM
    _transaction = 0

    def connect(self):
        self.link = self.dial(MODBUS_PORT, self.kind)

    def send_pdu(self, pdu):
        self._transaction += 1
        self.link.send(modbus.frame(pdu, self._transaction))

    def receive_pdu(self):
        reply = self.link.frame(6, ">4xH")
        assert reply == modbus.frame(reply[7:], self._transaction), f"bad header: {reply.hex()}"
        return reply[7:]


class Modbus(Master):
    """Writes by functions 16, 23 and 15, and to one slot's own register, in turn."""

    def slots(self):
        turn, way = divmod(self.sequence, 4)
        return OUTPUT_SLOTS if way else (OUTPUT_SLOTS[turn % len(OUTPUT_SLOTS)],)

    def send(self, slots, data):
        way = self.sequence % 4
        pdu = write_pdu(modbus.OUTPUTS if way else slot_register(*slots, SLOT_OUTPUTS), data)
        if way == 2:
            pdu = struct.pack(">BHH", 23, modbus.INPUTS, INPUT_BYTES // 2) + pdu[1:]
        elif way == 3:
            pdu = struct.pack(">BHHB", 15, modbus.COILS, 8 * len(data), len(data)) + data
        self.send_pdu(pdu)

    def outcome(self):
        return outcome_of(self.receive_pdu()[0] & 0x80)

    def read(self):
        self.send_pdu(struct.pack(">BHH", 4, modbus.INPUTS, INPUT_BYTES // 2))
        self.receive_pdu()


class ModbusTcp(ModbusNetwork, Modbus):
    pass


class ModbusUdp(ModbusNetwork, Modbus):
    kind = socket.SOCK_DGRAM


class ModbusRtu(Modbus):
    steps_per_connection = None

    def connect(self):
        """Frames have no numbers, so an echo marks the end of the answers to earlier ones."""
        self.link = self.site.line
        echo = rtu_frame(struct.pack(">BHH", 8, 0, self.connections % 2**16))
        self.link.send(echo)
        self._read_until(lambda data: data.endswith(echo))

    def disconnect(self):
        self.link = None

    def _read_until(self, complete):
        data = b""
        while not complete(data):
            if not select.select([self.link.fd], [], [], TIMEOUT_S)[0]:
                raise TimeoutError
            data += os.read(self.link.fd, 4096)
        return data

    def send_pdu(self, pdu):
        self.link.send(rtu_frame(pdu))

    def receive_pdu(self):
        return self._read_until(lambda data: len(data) >= 5 and data == rtu_frame(data[1:-2]))[1:-2]


class EnipSession:
    """Unconnected messages."""

    def __init__(self, client):
        self._link = client.dial(cip.PORT)
        self.close = self._link.close
        try:
            self._link.send(cip.Frame(cip.REGISTER, cip.words(1, 0)).pack())
            self._handle = self._receive_frame().session
        except OSError:
            self.close()
            raise

    def _receive_frame(self):
        frame = cip.Frame.parse(self._link.frame(cip.Frame.HEADER.size, "<2xH"))
        assert frame.status == 0, frame
        return frame

    def send(self, message):
        self._link.send(cip.Frame(cip.SEND_RR_DATA, cip.unconnected(message), self._handle).pack())

    def receive(self):
        return cip.Reply.parse(cip.parse_items(self._receive_frame().data[6:])[1][1])

    def ask(self, message):
        self.send(message)
        return self.receive()


class EnipExplicit(Master):
    def connect(self):
        self.link = EnipSession(self)

    def send(self, slots, data):
        self.link.send(cip.request(cip.SET, cip.OUTPUT_IMAGE, data))

    def outcome(self):
        return outcome_of(self.link.receive().status)

    def read(self):
        self.link.ask(cip.request(cip.GET, cip.INPUT_IMAGE))


class EnipOwner(Master):
    """
    Class 1. Its Forward_Open is noted as a write to no slot. Its packets have no answers, and it
    takes the connection for lost when the inputs stop.
    """

    cyclic = True
    steps_per_connection = None

    def _ask(self, message):
        with contextlib.closing(EnipSession(self)) as session:
            return session.ask(message)

    def connect(self):
        self.link = self.dial(cip.IO_PORT, socket.SOCK_DGRAM, cip.IO_PORT)
        self.link.socket.setblocking(False)
        # It times out after 128 intervals.
        self._wanted_open = cip.owner(OUTPUT_BYTES, INPUT_BYTES, o_rpi=25_000, t_rpi=10_000,
                                      multiplier=5)
        begun = time.monotonic_ns()
        reply = self._ask(self._wanted_open.pack())
        self.sequence += 1
        self.note((), outcome_of(reply.status), begun, None, time.monotonic_ns())
        if reply.status:
            raise ConnectionRefusedError
        self._id = cip.number(reply.data[:4])
        self._heard = time.monotonic()

    def leave(self):
        if self.link:
            with contextlib.suppress(OSError):
                self._ask(self._wanted_open.pack_close())
        self.disconnect()

    def send(self, slots, data):
        run = struct.pack("<I", 1)
        self.link.send(cip.Packet(self._id, self.sequence, self.sequence, run + data).pack())

    def outcome(self):
        return UNANSWERED

    def read(self):
        with contextlib.suppress(BlockingIOError):
            while packet := cip.Packet.parse(self.link.socket.recv(65536)):
                assert len(packet.data) == INPUT_BYTES, packet
                if packet.id == self._wanted_open.t_id:
                    self._heard = time.monotonic()
        if time.monotonic() > self._heard + TIMEOUT_S:
            raise TimeoutError


class CcLink(Master):
    cyclic = True
    steps_per_connection = None
    STATIONS = 2
    SLOT_FAILED = 2  # an error code that hides those of a refusal

    def connect(self):
        self.link = self.dial(cclink.CYCLIC_PORT, socket.SOCK_DGRAM)
        self._master = cclink.Master(self.link.socket, self.site.address,
                                     cclink.occupying(self.site.address, self.STATIONS))
        self._master.timeout_ms, self._master.timeout_count = 1000, TIMEOUT_S
        self.link.send(self._master.request())
        if self._response().end:
            raise ConnectionRefusedError
        self._master.states = 1

    def leave(self):
        """The protocol has no farewell, so it connects anew with a timeout that ends at once."""
        if self.link:
            with contextlib.suppress(OSError):
                self.link.send(self._master.request(sequence=0, states=0, timeout_ms=10))
                self._response()
        self.disconnect()

    def _response(self):
        return cclink.Response.parse(self.link.socket.recv(65536))

    def send(self, slots, data):
        words = SIZE * len(WORD_SLOTS)
        self._asked = self._master.sequence
        self.link.send(self._master.request(rww=data[:words].hex(), ry=data[words:].hex()))

    def outcome(self):
        response = self._response()
        assert response.sequence == self._asked, response
        if response.end:
            self.disconnect()
        elif response.error == self.SLOT_FAILED:
            return UNANSWERED
        return outcome_of(response.end or response.error)

    def read(self):
        """Each response has the inputs."""


class Slmp(Master):
    """Writes the words and the bits in turn."""

    def connect(self):
        self.link = self.dial(SLMP_PORT)

    def slots(self):
        return WORD_SLOTS if self.sequence % 2 else BIT_SLOTS

    def send(self, slots, data):
        start = (slmp.W, 0x100) if slots == WORD_SLOTS else (slmp.Y, 0)
        self.link.send(slmp.request(slmp.WRITE, slmp.WORDS,
                                    slmp.batch(*start, len(data) // 2) + data))

    def outcome(self):
        return outcome_of(cip.number(self.link.frame(9, "<7xH")[9:11]))

    def read(self):
        self.link.send(slmp.request(slmp.READ, slmp.WORDS, slmp.batch(slmp.W, 0, INPUT_BYTES // 2)))
        self.outcome()


class Http(Master):
    PAGES = "/api/v1/live", "/metrics", "/api/v1/events?limit=20", "/api/v1/station"

    def connect(self):
        self.link = self.dial(HTTP_PORT)

    def _request(self, method, path, body=""):
        self.link.send(f"{method} {path} HTTP/1.1\r\nHost: {self.site.address}\r\n"
                       f"Authorization: Bearer {self.site.token}\r\n"
                       f"Content-Type: application/json\r\nContent-Length: {len(body)}\r\n\r\n"
                       f"{body}".encode())

    def send(self, slots, data):
        self._request("PATCH", "/api/v1/image/outputs", json.dumps({"hex": data.hex(" ")}))

    def outcome(self):
        with http.client.HTTPResponse(self.link.socket) as response:
            response.begin()
            try:
                body = response.read()
            except http.client.IncompleteRead as error:
                raise ConnectionResetError from error
        if response.will_close:
            self.disconnect()
        assert response.status in (200, 403, 409, 503), body
        return outcome_of(response.status != 200)

    def read(self):
        if self.link:
            self._request("GET", self.PAGES[self.sequence // 4 % len(self.PAGES)])
            self.outcome()
