# SPDX-License-Identifier: GPL-2.0
"""Malformed input gets a status or a closed connection, and never disturbs the I/O."""

import contextlib
import random
import socket

import pytest

from harness import enip_codec as cip
from harness.enip_codec import Frame, request, words

pytestmark = pytest.mark.socket_only

GET_VENDOR = request(cip.GET, (cip.IDENTITY, 1, 1))
WRITE = request(cip.SET, cip.OUTPUT_IMAGE, "ffff")
LENGTHS = [*range(48), 503, 504, 505, 4095, 4096, 4200, 8191, 8192, 32767, 32768, 65000]


@pytest.fixture
def adapter(serve_enip):
    """Has an owner, whose outputs and inputs must go on undisturbed through the test."""
    adapter = serve_enip()
    adapter.sim.set(1, "a55a")
    owner = adapter.owner = adapter.session.open(cip.owner(2, 2, t_rpi=100_000))
    owner.send("3412")
    adapter.wait_for_terminals(2, "3412")
    adapter.sim.command("history 2")
    yield adapter

    adapter.session = adapter.plc.session()
    assert adapter.terminals(2) == "3412" and adapter.sim.command("history 2") == "none"
    for sequence in range(1, 3):
        assert owner.receive()[1::2] == (sequence, b"\xa5\x5a")
    assert owner.fresh().data == b"\xa5\x5a"
    owner.send("7856")
    adapter.wait_for_terminals(2, "7856")


def noise(size):
    return random.Random(size).randbytes(size)


def variants(message):
    """Every truncation, and every byte at its extremes."""
    yield from (message[:size] for size in range(len(message)))
    for index in range(len(message)):
        for byte in 0x00, 0x80, 0xFF:
            yield message[:index] + bytes([byte]) + message[index + 1:]


def status_of(adapter, command, data):
    """The encapsulation's status, or else CIP's; None if the connection was closed instead."""
    session = adapter.session
    reply = None
    with contextlib.suppress(BrokenPipeError, ConnectionResetError):
        session.send(session.frame(command, data).pack())
        reply = session.receive()
    if not reply:
        adapter.session = adapter.plc.session()
        return None
    return reply.status or cip.Reply.parse(cip.parse_items(reply.data[6:])[1][1]).status


def test_damaged_requests_are_answered(adapter):
    refused = cip.owner(2, 2, path=cip.key() + b"\x43\x01" + cip.io_path() + b"\x80\x01\0\0")
    for message in [WRITE, request(cip.GET_LIST, (cip.TCP_IP, 1), words(2, 5, 6)),
                    request(cip.SET_LIST, (cip.SLOT, 2), words(1, 6, 0xFFFF)),
                    cip.multiple(GET_VENDOR, WRITE), cip.routed(WRITE, "1203 312e32 00"),
                    refused.pack(), cip.explicit(4000, multiplier=8).pack(), refused.pack_close()]:
        for damaged in variants(message):
            status = status_of(adapter, cip.SEND_RR_DATA, cip.unconnected(damaged))
            assert status != 0 or len(damaged) == len(message), damaged.hex()
    assert adapter.session.ask(b"\x0e\x7f" + GET_VENDOR[2:]).status in (0x04, 0x13, 0x26)


def test_damaged_items_are_answered(adapter):
    port = cip.T_O_SOCKADDR, cip.sockaddr(adapter.plc.address, 2223)
    for damaged in variants(cip.unconnected(WRITE, port)):
        assert status_of(adapter, cip.SEND_RR_DATA, damaged) != 0, damaged.hex()

    # Class 3 may be answered by silence, so these end with a request that is not.
    connection = adapter.session.open(cip.explicit())
    sound = connection.frame(WRITE)
    adapter.session.send(b"".join(sound._replace(data=damaged).pack()
                                  for damaged in variants(sound.data)) +
                         adapter.session.frame(cip.LIST_SERVICES).pack())
    while adapter.session.receive().command != cip.LIST_SERVICES:
        pass


def test_any_length_is_answered_or_ends_the_connection(adapter):
    nested = GET_VENDOR
    for _ in range(200):
        nested = cip.routed(nested)
    assert status_of(adapter, cip.SEND_RR_DATA, cip.unconnected(nested)) != 0
    for size in *LENGTHS, 65511, 65512, 65535:
        assert status_of(adapter, cip.SEND_RR_DATA, noise(size)) != 0
        if size < 65500:
            assert status_of(adapter, cip.SEND_RR_DATA, cip.unconnected(WRITE + noise(size))) != 0
    for size in LENGTHS:
        stranger = adapter.plc.connect()
        with contextlib.suppress(OSError):
            stranger.send(noise(size))
            stranger.socket.shutdown(socket.SHUT_WR)
        while stranger.receive():
            pass
        stranger.close()


def test_datagrams_of_any_shape_are_dropped(adapter):
    sound = adapter.owner.packet("ffff").pack()
    structure = {*range(6), *range(14, 18)}  # the count, types and lengths of the items
    misshapen = [damaged for damaged in variants(sound) if len(damaged) < len(sound) or
                 any(damaged[index] != sound[index] for index in structure)]
    udp = adapter.plc.udp()
    for datagram in *misshapen, *map(noise, LENGTHS), *(sound + noise(n) for n in LENGTHS[1:]):
        udp.send(datagram)
        adapter.session.settle()
    for datagram in (*variants(Frame(cip.LIST_IDENTITY).pack()), *map(noise, LENGTHS),
                     adapter.session.frame(cip.SEND_RR_DATA, cip.unconnected(WRITE)).pack()):
        udp.send(datagram, cip.PORT)
        adapter.session.settle()


def test_a_client_that_never_reads_holds_up_nobody(adapter):
    deaf = adapter.plc.session()
    deaf.socket.setblocking(False)
    requests = deaf.frame(cip.LIST_IDENTITY).pack() * 4096
    with pytest.raises((BlockingIOError, ConnectionError)):
        for _ in range(1000):
            deaf.socket.sendall(requests)
