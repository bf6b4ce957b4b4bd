# SPDX-License-Identifier: GPL-2.0
"""EtherNet/IP and CIP messages as bytes. It shares no table with the daemon."""

import dataclasses
import itertools
import socket
import struct
from typing import NamedTuple

PORT, IO_PORT = 44818, 2222

NOP, LIST_SERVICES, LIST_IDENTITY, LIST_INTERFACES = 0x00, 0x04, 0x63, 0x64
REGISTER, UNREGISTER, SEND_RR_DATA, SEND_UNIT_DATA = 0x65, 0x66, 0x6F, 0x70

NULL_ADDRESS, CONNECTED_ADDRESS, CONNECTED_DATA, UNCONNECTED_DATA = 0x00, 0xA1, 0xB1, 0xB2
T_O_SOCKADDR, SEQUENCED_ADDRESS = 0x8001, 0x8002

GET_ALL, SET_ALL, GET_LIST, SET_LIST, RESET, MULTIPLE, GET, SET = 1, 2, 3, 4, 5, 0x0A, 0x0E, 0x10
FORWARD_CLOSE, UNCONNECTED_SEND, FORWARD_OPEN, LARGE_FORWARD_OPEN = 0x4E, 0x52, 0x54, 0x5B

IDENTITY, ROUTER, ASSEMBLY, CONNECTION_MANAGER = 1, 2, 4, 6
CIP_PORT, TCP_IP, ETHERNET_LINK, BUS_MANAGER, SLOT = 0xF4, 0xF5, 0xF6, 0x70, 0x71

INPUT_IMAGE, OUTPUT_IMAGE = (ASSEMBLY, 1, 3), (ASSEMBLY, 2, 3)
INPUT_ONLY_POINT, LISTEN_ONLY_POINT = 198, 199  # the vendor's choice: see docs/ethernet-ip.md

NULL, MULTICAST, UNICAST = 0, 1, 2
LOW, HIGH, SCHEDULED, URGENT = range(4)
CYCLIC, CHANGE_OF_STATE, CLASS_3 = 0x01, 0x11, 0xA3


def binary(data):
    """Data is given as bytes or hex throughout."""
    return bytes.fromhex(data) if isinstance(data, str) else bytes(data)


def words(*values):
    return struct.pack(f"<{len(values)}H", *values)


def number(data):
    return int.from_bytes(data, "little")


class Frame(NamedTuple):
    """An encapsulation message."""

    command: int
    data: bytes = b""
    session: int = 0
    status: int = 0
    context: bytes = bytes(8)
    options: int = 0

    HEADER = struct.Struct("<HHII8sI")

    def pack(self):
        return self.HEADER.pack(self.command, len(self.data), *self[2:]) + self.data

    @classmethod
    def parse(cls, message):
        command, length, *rest = cls.HEADER.unpack_from(message)
        assert len(message) == cls.HEADER.size + length, f"a wrong length in {message.hex()}"
        return cls(command, message[cls.HEADER.size:], *rest)


def pack_items(*items):
    """The common packet format, from pairs of type and data."""
    return words(len(items)) + b"".join(words(kind, len(data)) + data for kind, data in items)


def parse_items(data):
    items, offset = [], 2
    for _ in range(number(data[:2])):
        kind, length = struct.unpack_from("<HH", data, offset)
        offset += 4 + length
        items.append((kind, data[offset - length:offset]))
    assert offset == len(data), f"the items do not fill {data.hex()}"
    return items


def unconnected(message, *more_items):
    """The data of a SendRRData."""
    return bytes(6) + pack_items((NULL_ADDRESS, b""), (UNCONNECTED_DATA, message), *more_items)


def sockaddr(host, port):
    return struct.pack(">HH4s8x", socket.AF_INET, port, socket.inet_aton(host))


def segment(kind, value):
    """A logical segment, as narrow as the value allows."""
    return bytes([kind, value]) if value < 256 else bytes([kind + 1, 0]) + words(value)


def path(*ids):
    """From a class, an instance and maybe an attribute."""
    return b"".join(map(segment, (0x20, 0x24, 0x30), ids))


def key(vendor=0, device_type=0, product=0, major=0, minor=0):
    return struct.pack("<BBHHHBB", 0x34, 4, vendor, device_type, product, major, minor)


def request(service, target, data=b""):
    """`target` is a path, or a tuple for path()."""
    target = path(*target) if isinstance(target, tuple) else binary(target)
    return bytes([service, len(target) // 2]) + target + binary(data)


def multiple(*messages):
    """A Multiple_Service_Packet."""
    offsets = itertools.accumulate(map(len, messages[:-1]), initial=2 + 2 * len(messages))
    return request(MULTIPLE, (ROUTER, 1), words(len(messages), *offsets) + b"".join(messages))


def routed(message, route=""):
    """An Unconnected_Send."""
    route = binary(route)
    return request(UNCONNECTED_SEND, (CONNECTION_MANAGER, 1),
                   b"\x0a\x0e" + words(len(message)) + message + bytes(len(message) % 2) +
                   words(len(route) // 2) + route)


class Reply(NamedTuple):
    service: int
    status: int
    extended: tuple
    data: bytes

    @classmethod
    def parse(cls, message):
        service, reserved, status, extra = message[:4]
        assert service & 0x80 and not reserved, f"no reply: {message.hex()}"
        return cls(service & 0x7F, status, struct.unpack_from(f"<{extra}H", message, 4),
                   message[4 + 2 * extra:])

    def parts(self):
        """The replies within that to a Multiple_Service_Packet."""
        offsets = struct.unpack_from(f"<{number(self.data[:2])}H", self.data, 2)
        return [Reply.parse(self.data[start:end])
                for start, end in zip(offsets, [*offsets[1:], None])]


_serials = itertools.count(1)


@dataclasses.dataclass
class Open:
    """
    A Forward_Open. Fields that begin with o_ are O->T, and with t_ T->O. Sizes include the headers,
    and times are in microseconds. Unless told otherwise it times out after 512 s, so that a test
    need not keep sending.
    """

    path: bytes
    o_size: int
    t_size: int
    o_rpi: int = 1_000_000
    t_rpi: int = 10_000
    multiplier: int = 7
    transport: int = CYCLIC
    o_type: int = UNICAST
    t_type: int = UNICAST
    o_priority: int = SCHEDULED
    t_priority: int = SCHEDULED
    o_variable: bool = False
    t_variable: bool = False
    redundant: bool = False
    large: bool = False
    serial: int = dataclasses.field(default_factory=lambda: next(_serials))

    @property
    def triad(self):
        return struct.pack("<HHI", self.serial & 0xFFFF, 0xFFFE, 0x1000 + (self.serial >> 16))

    @property
    def t_id(self):
        return 0x7E000000 + self.serial

    def _direction(self, rpi, size, variable, priority, kind, redundant=False):
        flags = variable << 9 | priority << 10 | kind << 13 | redundant << 15
        if self.large:
            return struct.pack("<IHH", rpi, size, flags)
        assert size < 512
        return struct.pack("<IH", rpi, size | flags)

    def pack(self):
        target = binary(self.path)
        return request(
            LARGE_FORWARD_OPEN if self.large else FORWARD_OPEN, (CONNECTION_MANAGER, 1),
            struct.pack("<BBII8sB3x", 10, 14, 0, self.t_id, self.triad, self.multiplier) +
            self._direction(self.o_rpi, self.o_size, self.o_variable, self.o_priority, self.o_type,
                            self.redundant) +
            self._direction(self.t_rpi, self.t_size, self.t_variable, self.t_priority,
                            self.t_type) +
            bytes([self.transport, len(target) // 2]) + target)

    def pack_close(self):
        target = binary(self.path)
        return request(FORWARD_CLOSE, (CONNECTION_MANAGER, 1),
                       b"\x0a\x0e" + self.triad + words(len(target) // 2) + target)


def io_path(consumed=2, produced=1):
    return path(ASSEMBLY, 3) + segment(0x2C, consumed) + segment(0x2C, produced)


def owner(outputs, inputs, **fields):
    """An exclusive owner of so many bytes each way."""
    return Open(**{"path": io_path(), "o_size": outputs + 6, "t_size": inputs + 2, **fields})


def input_only(inputs, **fields):
    return Open(**{"path": io_path(INPUT_ONLY_POINT), "o_size": 2, "t_size": inputs + 2, **fields})


def listen_only(inputs, **fields):
    return input_only(inputs, **{"path": io_path(LISTEN_ONLY_POINT), **fields})


def explicit(size=500, **fields):
    """A class 3 connection to the message router."""
    return Open(**{"path": path(ROUTER, 1), "o_size": size, "t_size": size, "t_rpi": 1_000_000,
                   "transport": CLASS_3, "o_variable": True, "t_variable": True,
                   "o_priority": LOW, "t_priority": LOW, "large": size > 511, **fields})


class Packet(NamedTuple):
    """One of class 1. Its data begins with the run/idle header, if it has one."""

    id: int
    sequence: int
    count: int
    data: bytes

    def pack(self):
        return pack_items((SEQUENCED_ADDRESS, struct.pack("<II", self.id, self.sequence % 2**32)),
                          (CONNECTED_DATA, words(self.count % 2**16) + self.data))

    @classmethod
    def parse(cls, datagram):
        (first, address), (second, data) = parse_items(datagram)
        assert (first, second) == (SEQUENCED_ADDRESS, CONNECTED_DATA), datagram.hex()
        return cls(*struct.unpack("<II", address), number(data[:2]), data[2:])
