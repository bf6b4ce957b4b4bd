# SPDX-License-Identifier: GPL-2.0
"""
What all the masters of a soak run share: a thread that writes, notes what became of each write, and
connects again whenever the station is lost. An answer that makes no sense ends the run.
"""

import socket
import struct
import threading
import time

from record import REFUSED, UNANSWERED, Write, Writer
from values import OUTPUT_SLOTS, value

TIMEOUT_S = 3  # a master then gives up on its connection; that is no failure
RETRY_S = 0.2
WRITES_PER_READ = 4


class Link:
    """A connected socket."""

    def __init__(self, made):
        self.socket = made

    def send(self, data):
        self.socket.sendall(data)

    def read(self, size):
        data = b""
        while len(data) < size:
            part = self.socket.recv(size - len(data))
            if not part:
                raise ConnectionResetError
            data += part
        return data

    def frame(self, header_size, length_field):
        """The next one. `length_field` is a struct format that finds the size of the rest."""
        if self.socket.type == socket.SOCK_DGRAM:
            return self.socket.recv(65536)
        header = self.read(header_size)
        return header + self.read(*struct.unpack_from(length_field, header))

    def close(self):
        """With a reset, so that this side does not go on sending what the master has given up."""
        self.socket.setsockopt(socket.SOL_SOCKET, socket.SO_LINGER, struct.pack("ii", 1, 0))
        self.socket.close()


class Client:
    """
    Calls step() again and again between start() and stop(). A subclass has that and connect(),
    which sets `link`. Both raise OSError when the station is lost.
    """

    pause_s = 0.004
    steps_per_connection = None

    def __init__(self, site, name, source):
        self.site, self.name, self.source = site, name, source
        self.link = None
        self.connections = self.refusals = self._steps = 0
        self._wanted = threading.Event()
        self._stepping = threading.Lock()
        site.in_background(self._turn)

    def dial(self, port, kind=socket.SOCK_STREAM, own_port=0):
        made = self.site.plc_socket(kind)
        try:
            made.settimeout(TIMEOUT_S)
            made.bind((self.source, own_port))
            made.connect((self.site.address, port))
        except OSError:
            made.close()
            raise
        return Link(made)

    def disconnect(self):
        if self.link:
            self.link.close()
        self.link = None

    def leave(self):
        """Ends the connection in good order."""
        self.disconnect()

    def start(self):
        self._wanted.set()

    def stop(self):
        """It sends nothing after this returns."""
        self._wanted.clear()
        with self._stepping:
            self.leave()

    def _turn(self):
        if not self._wanted.wait(1):
            return
        try:
            with self._stepping:
                if self._wanted.is_set():
                    self._connect_and_step()
            time.sleep(self.pause_s)
        except OSError:
            time.sleep(max(self.pause_s, RETRY_S))

    def _connect_and_step(self):
        try:
            if not self.link:
                self.connections += 1
                self._steps = 0
                self.connect()
            self.step()
        except OSError:
            self.disconnect()
            raise
        self._steps += 1
        if self._steps == self.steps_per_connection:
            self.disconnect()


class Master(Client):
    """
    A client that writes outputs. A subclass has send(slots, data), outcome() and read(), and may
    choose other slots than all.
    """

    cyclic = False
    steps_per_connection = 150

    def __init__(self, site, writer, name, source, permitted=True):
        self.id = writer
        self.sequence = 0
        if not permitted:
            self.pause_s, self.steps_per_connection = 1, 5
        site.recorder.add(Writer(writer, name, permitted, self.cyclic))
        super().__init__(site, name, source)

    def slots(self):
        return OUTPUT_SLOTS

    def note(self, slots, outcome, *times):
        self.site.recorder.add(Write(self.id, self.sequence, slots, outcome, *times,
                                     self.connections))
        self.refusals += outcome == REFUSED

    def write(self):
        self.sequence += 1
        slots = self.slots()
        data = b"".join(value(self.id, slot, self.sequence) for slot in slots)
        outcome, begun, sent, answered = UNANSWERED, time.monotonic_ns(), None, None
        try:
            self.send(slots, data)
            sent = time.monotonic_ns()
            outcome = self.outcome()
            answered = None if outcome == UNANSWERED else time.monotonic_ns()
        finally:
            self.note(slots, outcome, begun, sent, answered)

    def step(self):
        self.write()
        if self.sequence % WRITES_PER_READ == 0:
            self.read()
