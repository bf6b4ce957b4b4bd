# SPDX-License-Identifier: GPL-2.0
"""A CC-Link IE Field Basic master. It scans only when told to, and breaks the rules if asked."""

import contextlib
import select
import socket
import struct
from typing import NamedTuple

import pytest

from harness import PATIENCE, wait_for
from harness.enip import BOX, PLC

CYCLIC_PORT, SEARCH_PORT = 61450, 61451
BROADCAST = "192.168.100.255"
PAUSED, CONTINUED = "0.0.0.0", "255.255.255.255"
STOPPED_BY_ERROR, RUNNING, STOPPED_BY_USER = 0, 1, 2
MASTER_DUPLICATION, WRONG_COUNT, SLAVE_FAULT, SLAVE_LEAVES = 0xCFE0, 0xCFE1, 0xCFF0, 0xCFFF
RIGHTS, MASTER_STATE = 0x1080, 0x1082  # Modbus registers


def wire_address(address):
    return socket.inet_aton(address)[::-1]


def spelled(text):
    """Bytes in hex, where 00*14 is fourteen of them."""
    words = (word.partition("*") for word in text.split())
    return bytes.fromhex("".join(part * int(count or 1) for part, _, count in words))


class Response(NamedTuple):
    end: int
    operating: int
    error: int
    detail: int
    slave: str
    group: int
    sequence: int
    rwr: bytes
    rx: bytes

    LAYOUT = struct.Struct("<7sHHHHH14sHHIHHHHI4sBBH")

    @classmethod
    def parse(cls, frame):
        (start, length, slmp_end, version, end, offset, padding, _, spare, _, _, unused, operating,
         error, detail, slave, group, reserved, sequence) = cls.LAYOUT.unpack_from(frame)
        stations, rest = divmod(len(frame) - 59, 72)
        assert (start.hex(), length, version, offset) == ("d00000ffff0300", len(frame) - 9, 2, 40)
        assert not any([rest, slmp_end, spare, unused, reserved, *padding]) and 1 <= stations <= 4
        return cls(end, operating, error, detail, socket.inet_ntoa(slave[::-1]), group, sequence,
                   frame[59:-8 * stations], frame[-8 * stations:])

    @property
    def stations(self):
        return len(self.rx) // 8

    @property
    def is_blank(self):
        return not any(self.rwr + self.rx)


class Master:
    """
    One group's master, on the bound UDP socket `link`. `slaves` has an address for each station,
    and `states` the cyclic state bits. `ry` and `rww` are the whole group's, in hex.
    """

    def __init__(self, link, destination, slaves):
        self.link = link
        self.destination = destination
        self.address = link.getsockname()[0]
        self.slaves = list(slaves)
        self.version, self.status, self.group, self.parameter = 2, RUNNING, 1, 1
        self.timeout_ms, self.timeout_count = 1000 * PATIENCE, 2
        self.sequence = self.states = 0
        self.ry = self.rww = ""
        link.setsockopt(socket.SOL_SOCKET, socket.SO_BROADCAST, 1)

    def request(self, **once):
        """The next frame, with some attributes replaced in it alone."""
        fields = {**vars(self), **once}
        self.sequence = self.sequence % 0xFFFF + 1
        count = len(fields["slaves"])
        body = struct.pack(
            "<HHHH2xH14xH2xQ4sBxHHHHHH2x", 0, 0x0E70, 0, fields["version"], 36, fields["status"], 0,
            wire_address(fields["address"]), fields["group"], fields["sequence"],
            fields["timeout_ms"], fields["timeout_count"], fields["parameter"], count,
            fields["states"])
        body += b"".join(map(wire_address, fields["slaves"]))
        body += spelled(fields["rww"]).ljust(64 * count, b"\0")
        body += spelled(fields["ry"]).ljust(8 * count, b"\0")
        return bytes.fromhex("500000ffff0300") + struct.pack("<H", len(body)) + body

    def send(self, frame=None, **once):
        self.link.sendto(frame or self.request(**once), (self.destination, CYCLIC_PORT))

    def receive(self, timeout=PATIENCE):
        """The next Response, or None."""
        if not select.select([self.link], [], [], timeout)[0]:
            return None
        frame, source = self.link.recvfrom(65536)
        response = Response.parse(frame)
        assert source == (response.slave, CYCLIC_PORT)
        return response

    def ask(self, **once):
        """The response of the one slave that must answer."""
        echo = once.get("group", self.group), once.get("sequence", self.sequence)
        self.send(**once)
        response = self.receive()
        assert response and (response.group, response.sequence) == echo
        return response

    def scan(self, timeout=PATIENCE):
        """As a PLC: exchanges with the slaves that answer well. Returns responses by address."""
        expected = set(self.slaves) - {PAUSED, CONTINUED}
        sequence, responses = self.sequence, {}
        self.send()
        while set(responses) != expected and (response := self.receive(timeout)):
            if response.sequence == sequence:
                responses[response.slave] = response
        self.states = sum(1 << self.slaves.index(slave)
                          for slave, response in responses.items() if not response.end)
        return responses

    def connect(self):
        """The two scans that it takes. Returns the responses of the second."""
        self.states = 0
        for _ in range(2):
            responses = self.scan()
            assert bin(self.states).count("1") == len(set(self.slaves) - {PAUSED, CONTINUED})
        return responses


class Remote:
    """A `station` that serves `sim` at `address`, its `master`, and a `modbus` client of it."""

    def __init__(self, sim, station, master, modbus):
        self.sim, self.station, self.master, self.modbus = sim, station, master, modbus
        self.address = master.slaves[0]

    def master_state(self):
        return self.modbus.read(MASTER_STATE)[0]

    def wait_for_master_state(self, state):
        wait_for(lambda: self.master_state() == state, f"0x1082 to be {state}")

    def settle(self):
        """Returns when the station has been round its loop, and so read what was sent to it."""
        for _ in range(2):
            self.master_state()

    def probe(self, frame=None, master=None, **once):
        """The Response to a request, or None if the station keeps silent."""
        master = master or self.master
        master.send(frame, **once)
        self.settle()
        return master.receive(0)

    def ignores(self, *arguments, **options):
        return self.probe(*arguments, **options) is None

    def wait_for_log(self, pattern):
        self.station.process.wait_for_line(pattern)


def udp_socket(machine, address, port=0):
    made = machine.socket(socket.AF_INET, socket.SOCK_DGRAM)
    made.settimeout(PATIENCE)
    made.bind((address, port))
    return made


def occupying(address, stations):
    return [address] + [CONTINUED] * (stations - 1)


@pytest.fixture
def serve_cclink(start_sim, start_station, subnet):
    """
    Gives serve_cclink(rack, stations=1, cclink={}, **options), with the options of start_station():
    a Remote at subnet(1). Loopback is not the test's own, so its master does not broadcast.
    """
    with contextlib.ExitStack() as cleanup:
        def start(rack="di16 do16", stations=1, cclink=None, **options):
            sim = start_sim(rack)
            keys = {"listen": subnet(1), **(cclink or {})}
            station = start_station(sim.rail, sections={"cclink": keys}, **options)
            link = cleanup.enter_context(udp_socket(socket, subnet(2)))
            return Remote(sim, station, Master(link, subnet(1), occupying(subnet(1), stations)),
                          station.connect())

        yield start


@pytest.fixture
def serve_cclink_cell(cell):
    """Likewise in `cell`, with the options of its serve(): a Remote at BOX, scanned by PLC."""
    def start(rack="di16 do16", stations=1, cclink=None, sections=None, **options):
        cell.plug(f"{BOX}/24", PLC)
        keys = {"listen": "0.0.0.0", **(cclink or {})}
        cell.serve(rack, sections={"cclink": keys, **(sections or {})}, **options)
        master = Master(udp_socket(cell.plc, PLC, CYCLIC_PORT), BROADCAST, occupying(BOX, stations))
        # With its reply, the cable has carried a frame each way.
        cell.plc.modbus(BOX).read(MASTER_STATE)
        return Remote(cell.sim, cell.station, master, cell.local())

    return start
