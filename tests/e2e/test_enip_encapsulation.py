# SPDX-License-Identifier: GPL-2.0
"""EtherNet/IP's encapsulation: sessions, the List commands and the TCP stream."""

import struct
import time

import pytest

from harness import enip_codec as cip
from harness.enip_codec import Frame

pytestmark = pytest.mark.socket_only

GET_VENDOR = cip.unconnected(cip.request(cip.GET, (cip.IDENTITY, 1, 1)))
INACTIVITY = cip.TCP_IP, 1, 13


def test_the_list_commands_need_no_session_over_tcp_or_udp(serve_enip):
    adapter = serve_enip(profile="m9289")
    assert adapter.station.addresses["enip"] == (adapter.address, 44818)
    operational = b"\x03"
    identity = (cip.words(1) + cip.sockaddr(adapter.address, 44818) +
                adapter.session.call(cip.GET_ALL, (cip.IDENTITY, 1)) + operational)
    tcp, udp = adapter.plc.connect(), adapter.plc.udp()
    for command, items in {
        cip.LIST_SERVICES: [(0x100, cip.words(1, 0x120) + b"Communications\0\0")],
        cip.LIST_IDENTITY: [(0x0C, identity)],
        cip.LIST_INTERFACES: [],
    }.items():
        # To a broadcast, this context would allow a delay of 65 s.
        asked = Frame(command, context=b"\xff\xffabcdef")
        expected = asked._replace(data=cip.pack_items(*items))
        assert tcp.exchange(asked) == expected
        udp.send(asked.pack(), cip.PORT)
        assert Frame.parse(udp.receive(cip.PORT)) == expected


def test_a_unicast_list_identity_is_not_delayed(serve_enip):
    udp = serve_enip().plc.udp()
    commands = [cip.LIST_IDENTITY, cip.LIST_INTERFACES] * 4
    for command in commands:
        udp.send(Frame(command).pack(), cip.PORT)
    assert [Frame.parse(udp.receive(cip.PORT)).command for _ in commands] == commands


def test_a_session_is_registered_once_and_valid_only_on_its_connection(serve_enip):
    adapter = serve_enip()
    first, second = adapter.session, adapter.plc.connect()

    def status(peer, command, data=b"", **fields):
        return peer.exchange(peer.frame(command, data)._replace(**fields)).status

    assert status(first, cip.REGISTER, "0100 0000", session=0) == 0x01
    assert status(first, cip.SEND_RR_DATA, GET_VENDOR) == 0

    assert status(second, cip.SEND_RR_DATA, GET_VENDOR) == 0x64
    assert status(second, cip.SEND_RR_DATA, GET_VENDOR, session=first.handle) == 0x64
    assert status(second, cip.REGISTER, "0100") == 0x65
    reply = second.exchange(second.frame(cip.REGISTER, "0200 0000"))
    assert (reply.status, reply.data[:2]) == (0x69, cip.words(1))
    assert second.register().handle != first.handle
    assert status(second, cip.SEND_RR_DATA, GET_VENDOR, session=first.handle) == 0x64

    reply = second.exchange(second.frame(0x00C8, "0102"))
    assert (reply.status, reply.data) == (0x01, b"")
    second.send(second.frame(cip.UNREGISTER).pack())
    assert second.receive() is None
    assert status(first, cip.SEND_RR_DATA, GET_VENDOR) == 0


def test_some_messages_are_never_answered(serve_enip):
    adapter = serve_enip()
    session, udp = adapter.session, adapter.plc.udp()
    ignored = [Frame(cip.NOP, b"anything"), Frame(cip.LIST_SERVICES, status=1),
               Frame(cip.LIST_SERVICES, options=1)]
    for frame in ignored:
        session.send(frame.pack())
    assert session.exchange(session.frame(cip.LIST_INTERFACES)).status == 0

    for frame in *ignored, Frame(cip.LIST_INTERFACES):
        udp.send(frame.pack(), cip.PORT)
    assert Frame.parse(udp.receive(cip.PORT)).command == cip.LIST_INTERFACES


def test_messages_may_be_split_and_joined(serve_enip):
    adapter = serve_enip(profile="m9289")
    session, other = adapter.session, adapter.plc.session()
    vendor = cip.unconnected(bytes.fromhex("8e000000 e502"))[6:]

    message = session.frame(cip.SEND_RR_DATA, GET_VENDOR).pack()
    for byte in message:
        session.send(bytes([byte]))
        other.settle()
    assert session.receive().data[6:] == vendor

    # The Set waits for the disk, and those behind it for the Set.
    store = cip.unconnected(cip.request(cip.SET, INACTIVITY, cip.words(77)))
    frames = [session.frame(cip.SEND_RR_DATA, store if index == 50 else GET_VENDOR)
              for index in range(200)]
    session.send(b"".join(frame.pack() for frame in frames))
    replies = [session.receive() for _ in frames]
    assert [reply.context for reply in replies] == [frame.context for frame in frames]
    assert replies.pop(50).data.endswith(bytes.fromhex("90000000"))
    assert {reply.data[6:] for reply in replies} == {vendor}


def test_silent_connections_are_closed_but_their_io_goes_on(serve_enip):
    adapter = serve_enip()
    session = adapter.session
    owner = session.open(cip.owner(2, 2))
    connected = session.open(cip.explicit())
    silent, half = adapter.plc.connect(), adapter.plc.session()
    half.send(b"\x6f\x00\xff")
    assert session.number(*INACTIVITY) == 120
    assert session.status(cip.SET, INACTIVITY, struct.pack("<H", 3601)) == 0x09

    began = time.monotonic()
    session.set(INACTIVITY, cip.words(1))
    assert [peer.receive() for peer in (session, silent, half)] == [None] * 3
    assert time.monotonic() - began > 0.9

    owner.send("3412")
    adapter.wait_for_terminals(2, "3412")
    session = adapter.plc.session()
    assert session.ask(connected.wanted.pack_close())[1:3] == (0x01, (0x0107,))
    owner.close(session)
