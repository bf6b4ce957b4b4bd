# SPDX-License-Identifier: GPL-2.0
"""
The EtherNet/IP traffic of a whole test run, for tshark to read once. Our originator notes what its
sockets carry, which needs no privilege. Other clients are tapped on their interface.
"""

import socket
import struct

import pytest

from harness.process import run

ETH_P_ALL, ETH_P_IP = 0x0003, 0x0800
SEGMENT_BYTES = 32768
VERDICT_FIELDS = ["frame.number", "ip.src", "frame.protocols", "_ws.malformed",
                  "_ws.expert.severity", "_ws.expert.message"]
ERROR = 0x800000


class Capture:
    """`packets` are IPv4, and `adapters` has the addresses of the stations among them."""

    MAX_PACKETS = 100_000  # later ones are left out

    def __init__(self):
        self.packets = []
        self.adapters = set()
        self._sent = {}

    def _add(self, protocol, source, destination, payload):
        if len(self.packets) < self.MAX_PACKETS:
            self.packets.append(struct.pack(
                ">BBHIBBH4s4s", 0x45, 0, 20 + len(payload), 0, 64, protocol, 0,
                socket.inet_aton(source[0]), socket.inet_aton(destination[0])) + payload)

    def udp(self, source, destination, data):
        self._add(socket.IPPROTO_UDP, source, destination,
                  struct.pack(">HHHH", source[1], destination[1], 8 + len(data), 0) + data)

    def _segment(self, source, destination, flags, data=b""):
        self._add(socket.IPPROTO_TCP, source, destination, struct.pack(
            ">HHIIBBHHH", source[1], destination[1], self._sent[source, destination],
            self._sent[destination, source], 0x50, flags, 65535, 0, 0) + data)

    def connected(self, client, server):
        """A handshake with fresh sequence numbers, since a port may be used again."""
        self._sent[client, server] = self._sent[server, client] = 1000 * len(self.packets)
        for ends, flags in ((client, server), 0x02), ((server, client), 0x12):
            self._segment(*ends, flags)
            self._sent[ends] += 1

    def tcp(self, source, destination, data):
        for start in range(0, len(data), SEGMENT_BYTES):
            part = data[start:start + SEGMENT_BYTES]
            self._segment(source, destination, 0x18, part)
            self._sent[source, destination] += len(part)

    def dissect(self, path, fields):
        """What tshark makes of each packet that an adapter sent, as a dictionary of lists."""
        raw_ip = 101
        path.write_bytes(struct.pack("<IHHiIII", 0xA1B2C3D4, 2, 4, 0, 0, 65535, raw_ip) + b"".join(
            struct.pack("<IIII", 0, index, len(packet), len(packet)) + packet
            for index, packet in enumerate(self.packets)))
        result = run("tshark", "-n", "-r", path, "-T", "fields", "-E", "aggregator=|",
                     "-Y", f"ip.src in {{{', '.join(self.adapters)}}} && !icmp && "
                           "(udp || tcp.len > 0)",
                     *(f"-e{field}" for field in fields))
        assert result.returncode == 0, result.stderr
        return [{field: text.split("|") if text else []
                 for field, text in zip(fields, row.split("\t"))}
                for row in result.stdout.splitlines()]

    def judge(self, path, fields=()):
        """Fails if tshark objects to a frame. Returns them as dissect() does, and forgets them."""
        frames = self.dissect(path, [*VERDICT_FIELDS, *fields])
        self.packets = []
        assert [frame for frame in frames if frame["_ws.malformed"] or
                any(int(severity) >= ERROR for severity in frame["_ws.expert.severity"]) or
                not {"enip", "cipio"} & set(frame["frame.protocols"][0].split(":"))] == []
        return frames


class Tap:
    """Hears all that passes an interface of a netns.Machine."""

    def __init__(self, machine, interface):
        self._socket = machine.socket(socket.AF_PACKET, socket.SOCK_DGRAM)
        self._socket.setsockopt(socket.SOL_SOCKET, socket.SO_RCVBUF, 1 << 22)
        self._socket.bind((interface, ETH_P_ALL))
        self._socket.setblocking(False)

    def take(self):
        """The IPv4 packets since the last call."""
        packets = []
        try:
            while True:
                packet, (_, protocol, *_) = self._socket.recvfrom(65536)
                if protocol == ETH_P_IP:
                    packets.append(packet)
        except BlockingIOError:
            return packets


@pytest.fixture(scope="session")
def capture(host, tmp_path_factory):
    """
    What no test has judged is judged at the end, since each of pytest's workers has a capture of
    its own. The guest is spared: tshark is slow there, and the frames are the same.
    """
    capture = Capture()
    yield capture
    if capture.packets and host == "socket":
        capture.judge(tmp_path_factory.mktemp("enip") / "rest.pcap")
