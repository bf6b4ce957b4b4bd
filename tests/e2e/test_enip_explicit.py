# SPDX-License-Identifier: GPL-2.0
"""CIP's services and paths, unconnected and over class 3."""

import socket
import struct

import pytest

from harness import enip_codec as cip
from harness import wait_for
from harness.enip_codec import GET, SET, OUTPUT_IMAGE, Reply, request, words

pytestmark = pytest.mark.socket_only

VENDOR = cip.IDENTITY, 1, 1
GET_VENDOR = request(GET, VENDOR)
CREVIS = Reply(GET, 0, (), words(741))
RESET_AT_STOP = cip.BUS_MANAGER, 1, 15


@pytest.fixture
def adapter(serve_enip):
    return serve_enip(profile="m9289")


def test_every_wrong_request_gets_its_status_and_changes_nothing(adapter):
    for service, target, data, status in [
        (GET, (0x6B, 1, 1), "", 0x05), (GET, (0x300, 1, 1), "", 0x05), (0x55, (0x6B, 0), "", 0x05),
        (GET, (cip.IDENTITY, 2, 1), "", 0x05), (GET, (cip.ASSEMBLY, 77, 3), "", 0x05),
        (GET, (cip.SLOT, 3, 1), "", 0x05), (GET, (cip.SLOT, 64, 1), "", 0x05),
        (GET, "2071 2600 01000100 3001", "", 0x05),
        (GET, (cip.IDENTITY, 1, 99), "", 0x14), (GET, (cip.IDENTITY, 1, 0x101), "", 0x14),
        (0x4C, (cip.IDENTITY, 1), "", 0x08), (cip.RESET, (cip.ASSEMBLY, 1), "", 0x08),
        (cip.FORWARD_OPEN, (cip.IDENTITY, 1), "", 0x08),
        (SET, cip.INPUT_IMAGE, "ffff", 0x0E), (SET, (cip.BUS_MANAGER, 1, 11), "0100", 0x0E),
        (SET, OUTPUT_IMAGE, "ff", 0x13), (SET, OUTPUT_IMAGE, "ffffff", 0x15),
        (SET, (cip.SLOT, 2, 6), "ff", 0x13), (SET, (cip.SLOT, 2, 6), "ffffff", 0x15),
        (SET, RESET_AT_STOP, "", 0x13), (SET, RESET_AT_STOP, "02", 0x09),
        (cip.RESET, (cip.IDENTITY, 1), "07", 0x20), (cip.RESET, (cip.IDENTITY, 1), bytes(4), 0x15),
        (GET, "e000", "", 0x04), (GET, "2001 2401 3100", "", 0x04),
        (GET, "9104 74616773", "", 0x04),
    ]:
        reply = adapter.session.ask(request(service, target, data))
        assert (reply.service, reply.status, reply.data) == (service, status, b""), (target, data)
    assert adapter.terminals(2) == "0000"
    assert adapter.session.number(*RESET_AT_STOP) == 0


def test_two_stray_zeroes_are_ignored_on_a_get_and_refused_on_a_set(adapter):
    """pycomm3 appends them to unconnected requests."""
    assert adapter.session.ask(GET_VENDOR + bytes(2)) == CREVIS
    assert adapter.session.status(cip.GET_ALL, (cip.IDENTITY, 1), "0000") == 0
    assert adapter.session.status(SET, OUTPUT_IMAGE, "3412 0000") == 0x15
    assert adapter.terminals(2) == "0000"


def test_segments_may_be_wider_than_their_values(adapter):
    for target in "21000100 25000100 31000100", "2001 2600 01000000 3001":
        assert adapter.session.ask(request(GET, target)) == CREVIS
    wanted = cip.owner(2, 2, path="21000400 25000300 2d000200 2e0001000000")
    for message in wanted.pack(), wanted.pack_close():
        assert adapter.session.status(message[0], "21000600 25000100", message[6:]) == 0


def test_attribute_lists_have_a_status_for_each(adapter):
    session = adapter.session
    assert session.call(cip.GET_LIST, (cip.IDENTITY, 1), words(2, 3, 1)) == words(
        2, 3, 0, 0xA000, 1, 0, 741)
    assert session.ask(request(cip.GET_LIST, (cip.IDENTITY, 1), words(2, 99, 2))) == (
        cip.GET_LIST, 0x0A, (), words(2, 99, 0x14, 2, 0, 12))
    assert session.status(cip.GET_LIST, (cip.IDENTITY, 1), words(3, 1)) == 0x13

    assert session.call(cip.SET_LIST, (cip.SLOT, 2), words(1, 6, 0x1234)) == words(1, 6, 0)
    assert adapter.terminals(2) == "3412"
    assert session.ask(request(cip.SET_LIST, (cip.BUS_MANAGER, 1),
                               words(2, 15) + b"\1" + words(11, 9))) == (
        cip.SET_LIST, 0x0A, (), words(2, 15, 0, 11, 0x0E))
    assert session.number(*RESET_AT_STOP) == 1


def test_a_multiple_service_packet_runs_every_request_in_order(adapter):
    done = Reply(SET, 0, (), b"")
    reply = adapter.session.ask(cip.multiple(
        request(SET, OUTPUT_IMAGE, "3412"), request(SET, RESET_AT_STOP, "01"),
        request(GET, RESET_AT_STOP), request(GET, OUTPUT_IMAGE)))
    assert (reply.status, reply.parts()) == (
        0, [done, done, (GET, 0, (), b"\1"), (GET, 0, (), b"\x34\x12")])

    reply = adapter.session.ask(cip.multiple(
        request(GET, (0x6B, 1, 1)), cip.multiple(request(SET, OUTPUT_IMAGE, "ffff")), GET_VENDOR))
    unknown, nested, last = reply.parts()
    assert (reply.status, unknown.status, last) == (0x1E, 0x05, CREVIS) and nested.status

    # Nothing runs unless all the offsets are sound.
    write = request(SET, OUTPUT_IMAGE, "ffff")
    for table in words(2, 6, 0x7000), words(2, 6, 2), words(0x4000, 6, 16):
        assert adapter.session.status(cip.MULTIPLE, (cip.ROUTER, 1), table + write) != 0
    assert adapter.terminals(2) == "3412"


def test_a_request_may_be_parked_several_times_or_left_by_its_client(serve_enip):
    """Settings wait for the disk, and parameters for their module."""
    adapter = serve_enip()
    parameters, bus = (cip.SLOT, 2, 9), (cip.BUS_MANAGER, 1)
    slow = cip.multiple(
        request(SET, parameters, "0f00 1080"),
        request(cip.SET_LIST, bus, words(2, 15) + b"\0" + words(13) + b"\1"),
        request(cip.GET_LIST, (cip.SLOT, 2), words(3, 9, 8, 9)), request(GET, RESET_AT_STOP))
    for _ in range(4):
        leaving = adapter.plc.session()
        leaving.send(leaving.open(cip.explicit()).frame(slow).pack())
        leaving.socket.setsockopt(socket.SOL_SOCKET, socket.SO_LINGER, struct.pack("ii", 1, 0))
        leaving.close()
    for peer in adapter.session, adapter.session.open(cip.explicit()):
        reply = peer.ask(slow)
        assert (reply.status, [part.data for part in reply.parts()]) == (0, [
            b"", words(2, 15, 0, 13, 0),
            words(3, 9, 0, 0x000F, 0x8010, 8, 0) + b"\4" + words(9, 0, 0x000F, 0x8010), b"\0"])


def test_an_unconnected_send_is_served_here_or_refused(adapter):
    session = adapter.session
    for route in "", "0100":
        assert session.ask(cip.routed(GET_VENDOR, route)) == CREVIS
    assert session.ask(cip.routed(request(SET, RESET_AT_STOP, "01"), "0100")) == (SET, 0, (), b"")

    write = request(SET, OUTPUT_IMAGE, "ffff")
    for message, extended in [(cip.routed(write, "0500"), 0x0311),
                              (cip.routed(write, "0103"), 0x0312),
                              (cip.routed(write, "0100")[:-6], 0x0205)]:
        assert session.ask(message)[:3] == (cip.UNCONNECTED_SEND, 0x01, (extended,))
    assert adapter.terminals(2) == "0000"


def test_a_key_may_lead_the_path_of_a_request(adapter):
    write = cip.path(*OUTPUT_IMAGE)
    assert adapter.session.status(SET, cip.key(741, 12, 0x9000) + write, "ffff") == 0x25
    assert adapter.terminals(2) == "0000"
    assert adapter.session.status(SET, cip.key(741, 12, 0xA000) + write, "3412") == 0
    assert adapter.terminals(2) == "3412"


def test_class_3_repeats_its_reply_and_not_the_write(adapter):
    connection = adapter.session.open(cip.explicit())
    assert connection.ask(GET_VENDOR) == CREVIS
    write = request(SET, OUTPUT_IMAGE, "3412")
    assert connection.ask(write).status == 0
    adapter.session.set(OUTPUT_IMAGE, "0100")
    assert connection.ask(write, repeat=True) == (SET, 0, (), b"")
    assert adapter.terminals(2) == "0100"
    assert connection.ask(request(SET, RESET_AT_STOP, "01")).status == 0

    # The connection's id is of no use in another session, or after the close.
    other = adapter.plc.session()
    connection.count += 1
    other.send(connection.frame(write)._replace(session=other.handle).pack())
    connection.close()
    adapter.session.send(connection.frame(write).pack())
    adapter.session = adapter.plc.session()
    assert adapter.terminals(2) == "0100"


def test_a_reply_must_fit_its_class_3_connection(serve_enip):
    adapter = serve_enip("raw128x128 " * 20)
    small, large = (adapter.session.open(cip.explicit(size)) for size in (500, 4000))
    image = bytes(range(256)) * 10
    assert large.ask(request(SET, OUTPUT_IMAGE, image)).status == 0
    assert large.ask(request(GET, OUTPUT_IMAGE)).data == image
    assert small.ask(request(GET, OUTPUT_IMAGE)).status == 0x11
    assert small.ask(cip.multiple(*[request(GET, (cip.SLOT, 1, 6))] * 5)).status in (0x11, 0x1E)


def test_a_silent_class_3_connection_times_out(adapter):
    wanted = cip.explicit(o_rpi=100_000, t_rpi=100_000, multiplier=0)
    assert adapter.session.open(wanted).ask(GET_VENDOR) == CREVIS
    wait_for(lambda: adapter.plc.session().ask(wanted.pack()).status == 0, "its triad to be free")

    # 512 times this RPI is 2**32 us, and 1024 us more.
    patient = adapter.plc.session().open(cip.explicit(o_rpi=8_388_610, t_rpi=8_388_610))
    for _ in range(3):
        assert patient.ask(GET_VENDOR) == CREVIS
        adapter.terminals(2)


def test_a_reset_restarts_the_station_and_may_forget_its_settings(adapter):
    adapter.station.connect().write(0x1041, 77)
    for data, kept in ("", True), ("00", True), ("01", False):
        adapter.session.set(RESET_AT_STOP, "01")
        owner = adapter.session.open(cip.owner(2, 2))
        owner.send("3412")
        adapter.wait_for_terminals(2, "3412")
        adapter.reset(data)
        owner.send("3412")
        assert adapter.terminals(2) == "0000" and owner.is_silent()
        assert adapter.session.number(*RESET_AT_STOP) == kept
        assert adapter.station.connect().read(0x1041) == [77 if kept else 120]
