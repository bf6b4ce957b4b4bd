# SPDX-License-Identifier: GPL-2.0
"""An EtherNet/IP originator, for the connections and mistakes that real scanners do not offer."""

import collections
import contextlib
import itertools
import os
import select
import socket
import struct
import threading
import time

import pytest

from harness import PATIENCE, wait_for
from harness import enip_codec as cip
from harness.enip_codec import Frame, Packet, Reply, binary


class Session:
    """A TCP connection to an adapter. Attributes are named by class, instance and id."""

    def __init__(self, scanner):
        self.scanner = scanner
        self.socket = scanner.socket(socket.SOCK_STREAM)
        self.socket.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
        self.socket.connect((scanner.adapter, cip.PORT))
        self.handle = 0
        self._ends = self.socket.getsockname(), self.socket.getpeername()
        self._contexts = itertools.count(1)
        scanner.capture.connected(*self._ends)

    def close(self):
        self.socket.close()

    def send(self, data):
        self.scanner.capture.tcp(*self._ends, data)
        self.socket.sendall(data)

    def _read(self, size):
        data = b""
        with contextlib.suppress(ConnectionResetError):
            while len(data) < size and (part := self.socket.recv(size - len(data))):
                data += part
        return data

    def receive(self):
        """The next Frame, or None if the adapter has closed the connection."""
        header = self._read(Frame.HEADER.size)
        if not header:
            return None
        message = header + self._read(cip.number(header[2:4]))
        self.scanner.capture.tcp(*reversed(self._ends), message)
        return Frame.parse(message)

    def frame(self, command, data=b""):
        """A message of this session, with a context of its own."""
        return Frame(command, binary(data), self.handle, 0, struct.pack("<Q", next(self._contexts)))

    def exchange(self, frame):
        self.send(frame.pack())
        reply = self.receive()
        assert reply, "the adapter closed the connection"
        assert (reply.command, reply.options) == (frame.command, 0)
        assert frame.command == cip.SEND_UNIT_DATA or reply.context == frame.context
        return reply

    def register(self):
        reply = self.exchange(self.frame(cip.REGISTER, "0100 0000"))
        assert (reply.status, reply.data.hex()) == (0, "01000000") and reply.session
        self.handle = reply.session
        return self

    def ask(self, message, *more_items):
        """Sends an unconnected request. Further items of the reply are left in `extra_items`."""
        reply = self.exchange(self.frame(cip.SEND_RR_DATA, cip.unconnected(message, *more_items)))
        assert (reply.status, reply.session, reply.data[:4]) == (0, self.handle, bytes(4))
        address, (kind, data), *extra = cip.parse_items(reply.data[6:])
        assert (address, kind) == ((cip.NULL_ADDRESS, b""), cip.UNCONNECTED_DATA)
        self.extra_items = dict(extra)
        return Reply.parse(data)

    def status(self, service, target, data=b""):
        """The general status that a request gets."""
        return self.ask(cip.request(service, target, data)).status

    def call(self, service, target, data=b""):
        """The data of the reply to a request that must succeed."""
        __tracebackhide__ = True
        reply = self.ask(cip.request(service, target, data))
        assert reply[:3] == (service, 0, ()), f"service {service:#x} of {target} got {reply}"
        return reply.data

    def get(self, *attribute):
        return self.call(cip.GET, attribute)

    def number(self, *attribute):
        return cip.number(self.get(*attribute))

    def set(self, attribute, data):
        assert self.call(cip.SET, attribute, data) == b""

    def settle(self):
        """Returns when the adapter has been round its loop, and so read what was sent to it."""
        for _ in range(2):
            self.exchange(self.frame(cip.LIST_INTERFACES))

    def open(self, wanted, *more_items):
        """Sends an Open that must succeed, and returns the connection."""
        __tracebackhide__ = True
        reply = self.ask(wanted.pack(), *more_items)
        assert reply.status == 0, f"{wanted} got {reply.status:#x} {list(map(hex, reply.extended))}"
        kind = Explicit if wanted.transport & 0x0F == 3 else Cyclic
        return kind(self, wanted, reply.data)

    def refusal(self, wanted):
        """The extended status words of an Open that must fail."""
        __tracebackhide__ = True
        reply = self.ask(wanted.pack())
        assert reply.status == 0x01, f"{wanted} got status {reply.status:#x}"
        assert reply.data[:8] == wanted.triad and len(reply.data) == 10
        return reply.extended


class Connection:
    """What a Forward_Open made. The intervals are those granted, in microseconds."""

    def __init__(self, session, wanted, granted):
        self.session = session
        self.wanted = wanted
        self.o_id, self.t_id, triad, self.o_interval, self.t_interval, rest = struct.unpack(
            "<II8sIIH", granted)
        assert (triad, rest) == (wanted.triad, 0)
        assert wanted.t_type != cip.UNICAST or self.t_id == wanted.t_id

    def close(self, session=None):
        reply = (session or self.session).ask(self.wanted.pack_close())
        assert reply == (cip.FORWARD_CLOSE, 0, (), self.wanted.triad + bytes(2))


class Explicit(Connection):
    """A class 3 connection."""

    count = 0

    def frame(self, message):
        return self.session.frame(cip.SEND_UNIT_DATA, bytes(6) + cip.pack_items(
            (cip.CONNECTED_ADDRESS, struct.pack("<I", self.o_id)),
            (cip.CONNECTED_DATA, cip.words(self.count) + message)))

    def ask(self, message, repeat=False):
        """With `repeat`, the request has the sequence count of the one before."""
        self.count = (self.count + (not repeat)) % 2**16
        reply = self.session.exchange(self.frame(message))
        address, (kind, data) = cip.parse_items(reply.data[6:])
        assert address == (cip.CONNECTED_ADDRESS, struct.pack("<I", self.t_id))
        assert (kind, data[:2]) == (cip.CONNECTED_DATA, cip.words(self.count))
        assert len(data) <= self.wanted.t_size
        return Reply.parse(data[2:])


class Cyclic(Connection):
    """A class 1 connection. It sends only when told to. `port` is where its inputs arrive."""

    sequence = 0

    def __init__(self, session, wanted, granted):
        super().__init__(session, wanted, granted)
        self.port = session.scanner.io
        self.group = None
        if wanted.t_type == cip.MULTICAST:
            address = session.extra_items[cip.T_O_SOCKADDR]
            self.group = socket.inet_ntoa(address[4:8])
            assert address == cip.sockaddr(self.group, cip.IO_PORT)
            self.port = session.scanner.join(self.group)

    def packet(self, outputs=None, run=True):
        """The next Packet. Without outputs it is a heartbeat."""
        self.sequence += 1
        data = b"" if outputs is None else struct.pack("<I", run) + binary(outputs)
        return Packet(self.o_id, self.sequence, self.sequence, data)

    def send(self, outputs=None, run=True):
        self.session.scanner.io.send(self.packet(outputs, run).pack())

    @contextlib.contextmanager
    def sending(self, outputs=None):
        """Sends at the granted interval from a thread. `outputs` may be changed meanwhile."""
        self.outputs = outputs
        stop = threading.Event()

        def keep_sending():
            while not stop.wait(self.o_interval / 1e6):
                self.send(self.outputs)

        self.send(outputs)
        thread = threading.Thread(target=keep_sending)
        thread.start()
        try:
            yield self
        finally:
            stop.set()
            thread.join()

    def receive(self, timeout=PATIENCE):
        """The oldest Packet that has not been taken yet."""
        packet = self.port.packet(self.t_id, timeout)
        assert packet, f"no inputs came in {timeout} s"
        return packet

    def fresh(self):
        """A Packet that arrives after the call."""
        self.port.discard()
        return self.receive()

    def wait_for_inputs(self, inputs):
        self.port.discard()
        deadline = time.monotonic() + PATIENCE
        while (packet := self.receive()).data != binary(inputs):
            assert time.monotonic() < deadline, f"the inputs are still {packet.data.hex()}"
        return packet

    def is_silent(self):
        """Whether five intervals pass without a packet."""
        self.port.discard()
        return not self.port.packet(self.t_id, 5 * self.t_interval / 1e6)


class UdpPort:
    """A UDP socket of a scanner. `tos` is that byte of the last datagram's IP header."""

    def __init__(self, scanner, port, host=None):
        self._scanner = scanner
        self.socket = scanner.socket(socket.SOCK_DGRAM, port, host)
        self.socket.setsockopt(socket.IPPROTO_IP, socket.IP_RECVTOS, 1)
        self.address = self.socket.getsockname()
        self._waiting = collections.defaultdict(collections.deque)

    def send(self, data, port=cip.IO_PORT, host=None):
        destination = host or self._scanner.adapter, port
        self._scanner.capture.udp(self.address, destination, data)
        self.socket.sendto(data, destination)

    def receive(self, port, timeout=PATIENCE):
        """The next datagram, which must be from that port of the adapter; or None."""
        if not select.select([self.socket], [], [], max(timeout, 0))[0]:
            return None
        data, ((_, _, (self.tos,)),), _, source = self.socket.recvmsg(65536, 64)
        assert source == (self._scanner.adapter, port)
        self._scanner.capture.udp(source, self.address, data)
        return data

    def packet(self, connection_id, timeout):
        deadline = time.monotonic() + timeout
        while not self._waiting[connection_id]:
            datagram = self.receive(cip.IO_PORT, deadline - time.monotonic())
            if datagram is None:
                return None
            packet = Packet.parse(datagram)
            self._waiting[packet.id].append(packet)
            if time.monotonic() > deadline:
                break
        return self._waiting[connection_id].popleft() if self._waiting[connection_id] else None

    def discard(self):
        """Forgets the packets of all connections that have come so far."""
        while self.receive(cip.IO_PORT, 0) is not None:
            pass
        self._waiting.clear()


class Scanner:
    """An originator at `address`, on this machine or a netns.Machine. `io` is its port 2222."""

    def __init__(self, cleanup, capture, address, adapter, machine=socket):
        self.address = address
        self.adapter = adapter
        self.capture = capture
        self._cleanup = cleanup
        self._machine = machine
        self._groups = {}
        self.io = self.udp(cip.IO_PORT)
        capture.adapters.add(adapter)

    def socket(self, kind, port=0, host=None):
        made = self._cleanup.enter_context(self._machine.socket(socket.AF_INET, kind))
        made.settimeout(PATIENCE)
        made.bind((host or self.address, port))
        return made

    def udp(self, port=0):
        return UdpPort(self, port)

    def join(self, group):
        assert self._machine is not socket, "multicast must stay within a test's own namespaces"
        if group not in self._groups:
            port = self._groups[group] = UdpPort(self, cip.IO_PORT, group)
            port.socket.setsockopt(socket.IPPROTO_IP, socket.IP_ADD_MEMBERSHIP,
                                   socket.inet_aton(group) + socket.inet_aton(self.address))
        return self._groups[group]

    def connect(self):
        """A Session that is not registered yet."""
        return Session(self)

    def session(self):
        return self.connect().register()


@pytest.fixture
def start_scanner(capture):
    """Gives start_scanner(address, adapter, machine=this one)."""
    with contextlib.ExitStack() as cleanup:
        yield lambda *where: Scanner(cleanup, capture, *where)


class Adapter:
    """A `station` that serves `sim` at `address`, and a `session` of the scanner `plc` with it."""

    def __init__(self, sim, station, plc):
        self.sim = sim
        self.station = station
        self.address = plc.adapter
        self.plc = plc
        self.session = plc.session()

    def terminals(self, slot):
        """A module's outputs, after all that has been sent."""
        self.session.settle()
        return self.sim.get(slot)

    def wait_for_terminals(self, slot, data):
        __tracebackhide__ = True
        wait_for(lambda: self.sim.get(slot) == binary(data).hex(), f"slot {slot} to drive {data}")

    def reset(self, data=""):
        """Restarts the station, and makes a new session."""
        self.session.call(cip.RESET, (cip.IDENTITY, 1), data)
        assert self.session.receive() is None
        self.session = self.plc.session()


_subnets = itertools.count(os.getpid() * 211)


@pytest.fixture
def subnet():
    """Gives subnet(host): loopback addresses of this test's own, since the ports are fixed."""
    high, low = divmod(next(_subnets), 256)
    return lambda host: f"127.{1 + high % 250}.{low}.{host}"


@pytest.fixture
def serve_enip(start_sim, start_station, start_scanner, subnet):
    """
    Gives serve_enip(rack, enip={}, **options), with the options of start_station(): an Adapter at
    subnet(1), whose scanner is subnet(2).
    """
    def start(rack="di16 do16", enip=None, sections=None, **options):
        sim = start_sim(rack)
        sections = {"enip": {"listen": subnet(1), **(enip or {})}, **(sections or {})}
        station = start_station(sim.rail, sections=sections, **options)
        return Adapter(sim, station, start_scanner(subnet(2), subnet(1)))

    return start


BOX, PLC = "192.168.100.10", "192.168.100.1"


@pytest.fixture
def serve_enip_cell(cell, start_scanner):
    """Likewise in `cell`, with the options of its serve(): an Adapter at BOX, scanned by PLC."""
    def start(rack="di16 do16", listen="0.0.0.0", **options):
        cell.plug(f"{BOX}/24", PLC)
        cell.serve(rack, sections={"enip": {"listen": listen}}, **options)
        return Adapter(cell.sim, cell.station, start_scanner(PLC, BOX, cell.plc))

    return start
