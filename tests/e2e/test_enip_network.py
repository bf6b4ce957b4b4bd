# SPDX-License-Identifier: GPL-2.0
"""EtherNet/IP between namespaces: broadcast, multicast, and the interface's objects."""

import socket
import struct

import pytest

from harness import enip_codec as cip
from harness import wait_for
from harness.enip import BOX, PLC
from harness.enip_codec import ETHERNET_LINK, MULTICAST, SET, TCP_IP, Frame
from harness.netns import ADDRESS, GATEWAY, MASK, OURS, ip_words

pytestmark = pytest.mark.socket_only

CONTROL, CONFIGURATION = (TCP_IP, 1, 3), (TCP_IP, 1, 5)
POLE_10 = 0x200
GROUP = "239.192.2.32"  # 239.192.1.0 + 32 * (10 - 1)


def configuration(address, mask, gateway):
    """With no name servers and no domain."""
    return b"".join(socket.inet_aton(each)[::-1] for each in (address, mask, gateway)) + bytes(10)


def discover(scanner, broadcast, count=1):
    """
    Broadcasts so many ListIdentity at once, with numbers from 1 that allow a delay of 500 ms.
    Returns the address and the number in each reply.
    """
    udp = scanner.udp()
    udp.socket.setsockopt(socket.SOL_SOCKET, socket.SO_BROADCAST, 1)
    for number in range(1, count + 1):
        udp.send(Frame(cip.LIST_IDENTITY, context=struct.pack("<Q", number)).pack(), cip.PORT,
                 broadcast)
    replies = [Frame.parse(udp.receive(cip.PORT)) for _ in range(count)]
    return [(socket.inet_ntoa(reply.data[12:16]), cip.number(reply.context)) for reply in replies]


@pytest.mark.parametrize("listen, broadcast", [
    ("0.0.0.0", "255.255.255.255"), (BOX, "192.168.100.255")])
def test_broadcasts_are_answered_after_random_delays(serve_enip_cell, listen, broadcast):
    replies = discover(serve_enip_cell(listen=listen).plc, broadcast, count=12)
    assert replies != sorted(replies) == [(BOX, number) for number in range(1, 13)]


def test_multicast_consumers_share_one_stream(serve_enip_cell, start_scanner, cell):
    adapter = serve_enip_cell()
    session = adapter.session
    owner = session.open(cip.owner(2, 2, t_type=MULTICAST))
    listener = session.open(cip.listen_only(2, t_type=MULTICAST))
    watcher = session.open(cip.input_only(2, t_type=MULTICAST))
    assert {(each.group, each.t_id) for each in (owner, listener, watcher)} == {(GROUP, owner.t_id)}
    first = owner.fresh().sequence
    assert [owner.receive().sequence - first for _ in range(3)] == [1, 2, 3]

    inhibited = b"\x43\x05" + cip.io_path(cip.INPUT_ONLY_POINT)
    for fields, status in [({"t_rpi": 20_000}, 0x0801), ({"t_variable": True}, 0x0135),
                           ({"t_priority": cip.HIGH}, 0x0136),
                           ({"transport": cip.CHANGE_OF_STATE}, 0x0138)]:
        assert session.refusal(cip.input_only(2, t_type=MULTICAST, **fields))[0] == status
    far = start_scanner("10.1.0.1", BOX, cell.plc).session()
    assert far.refusal(cip.input_only(2, t_type=MULTICAST)) == (0x0813,)
    far.open(cip.input_only(2)).close()

    owner.close()
    adapter.sim.set(1, "3412")
    listener.wait_for_inputs("3412")
    watcher.close()
    assert listener.is_silent()

    # A listener may multicast beside a unicast owner.
    session.open(cip.owner(2, 2))
    changes = {"t_type": MULTICAST, "transport": cip.CHANGE_OF_STATE}
    session.open(cip.listen_only(2, **changes)).wait_for_inputs("3412")
    assert session.refusal(cip.input_only(2, path=inhibited, **changes)) == (0x0139,)


def test_a_multicast_ends_with_an_owner_that_times_out(serve_enip_cell):
    """Its scanner learns of that by no other sign."""
    adapter = serve_enip_cell("do16")
    session = adapter.session
    owner = session.open(cip.owner(2, 0, t_type=MULTICAST, o_rpi=25_000, multiplier=0))
    sharing = session.open(cip.input_only(0, t_type=MULTICAST))
    apart = session.open(cip.input_only(0))
    assert session.refusal(cip.input_only(0, t_type=MULTICAST, t_size=0)) == (0x0134,)
    owner.receive()
    owner.send("3412")
    adapter.station.process.wait_for_line("timed out")
    assert owner.is_silent()
    apart.fresh()
    assert session.open(sharing.wanted).t_id != owner.t_id


def test_a_second_interface_is_answered_from_its_own_address(serve_enip_cell, start_scanner, cell):
    office = cell.plant.machine()
    cell.plant.cable("io1", cell.box, office, "12:00:00:00:00:02")
    office.ip("address add 172.16.0.1/24 dev io1", "link set io1 up")
    cell.box.ip("address add 172.16.0.3/24 dev io1", "link set io1 up")
    adapter = serve_enip_cell()
    scanner = start_scanner("172.16.0.1", "172.16.0.3", office)
    session = scanner.session()

    assert discover(scanner, "255.255.255.255") == [("172.16.0.3", 1)]
    assert session.get(*CONFIGURATION)[:8] == configuration("172.16.0.3", "255.255.255.0", PLC)[:8]
    assert session.get(ETHERNET_LINK, 1, 3).hex(":") == "12:00:00:00:00:02"
    for each, group in (adapter.session, GROUP), (session, "239.192.1.64"):
        each.open(cip.input_only(2)).wait_for_inputs("0000")
        connection = each.open(cip.input_only(2, t_type=MULTICAST))
        assert connection.group == group
        connection.wait_for_inputs("0000")


def test_a_failed_send_does_not_end_the_connection(serve_enip_cell, cell):
    adapter = serve_enip_cell("raw128x2 " * 32)
    owner = adapter.session.open(cip.owner(64, 4096, large=True, t_rpi=20_000))
    owner.wait_for_inputs(bytes(4096))  # in fragments
    cell.box.ip(f"route add prohibit {PLC}")
    assert owner.is_silent()
    cell.box.ip(f"route delete prohibit {PLC}")
    owner.fresh()
    owner.send("3412" * 32)
    adapter.wait_for_terminals(32, "3412")


def test_the_interfaces_objects_agree_with_the_host_and_the_registers(serve_enip_cell, cell):
    session = serve_enip_cell(profile="m9289", network=OURS).session
    modbus = cell.local()
    assert [session.get(TCP_IP, 1, attribute).hex() for attribute in (1, 2, 3)] == [
        "01000000", "06000000", "00000000"]
    assert session.get(*CONFIGURATION) == configuration(BOX, "255.255.255.0", PLC)
    assert session.get(ETHERNET_LINK, 1, 3).hex(":") == cell.MAC
    wait_for(lambda: session.number(ETHERNET_LINK, 1, 2) & 3 == 3, "link and full duplex")
    assert session.number(ETHERNET_LINK, 1, 1) == modbus.read(0x1044)[0] == 10000  # as veth says

    # Neither applies before the next start.
    for control, method in (2, 1), (1, 0):
        session.set(CONTROL, struct.pack("<I", control))
        assert (session.number(*CONTROL), modbus.read(0x1045)) == (control, [method])
    assert session.status(SET, CONTROL, "03000000") == 0x09
    session.set(CONTROL, "00000000")
    assert cell.box.addresses("io0") == [f"{BOX}/24"]


@pytest.mark.parametrize("profile, status", [("m9289", 2), ("gl-9089", 1)])
def test_the_status_tells_an_address_from_the_dip_switch(serve_enip_cell, profile, status):
    """The GL-9089's manual reserves the value 2."""
    session = serve_enip_cell(profile=profile, network=OURS, switches=POLE_10 | 10).session
    wait_for(lambda: session.number(TCP_IP, 1, 1) == status, "the source of the address")


def test_quick_connect_is_stored_and_a_link_that_cannot_do_it_goes_on(serve_enip_cell):
    adapter = serve_enip_cell(profile="m9289", network=OURS)
    adapter.session.set((cip.BUS_MANAGER, 1, 48), "01")
    adapter.reset()
    adapter.station.process.wait_for_line("cannot force 100 Mbit/s")
    assert adapter.session.number(cip.BUS_MANAGER, 1, 48) == 1


@pytest.mark.parametrize("service, target, prefix", [
    (SET, CONFIGURATION, b""), (cip.SET_ALL, (TCP_IP, 1), bytes(4))], ids=["single", "all"])
def test_a_set_moves_the_station_unless_io_is_running(
        serve_enip_cell, start_scanner, cell, service, target, prefix):
    session = serve_enip_cell(profile="m9289", network=OURS).session
    moved = "192.168.123.7", "255.255.255.0", "192.168.123.254"
    for impossible in ("224.0.0.1", *moved[1:]), (moved[0], "255.0.255.0", moved[2]):
        assert session.status(service, target, prefix + configuration(*impossible)) == 0x09
    data = prefix + configuration(*moved)
    assert session.status(service, target, data[:-3]) == 0x13
    owner = session.open(cip.owner(2, 2))
    assert session.status(service, target, data) == 0x10
    owner.close()
    assert cell.local().read(MASK, 2) == ip_words("255.255.255.0")

    session.call(service, target, data)
    cell.box.wait_for_address("io0", "192.168.123.7/24")
    modbus = cell.local()
    wait_for(lambda: [modbus.read(register, 2) for register in (ADDRESS, MASK, GATEWAY)] == [
        ip_words(each) for each in moved], "the registers to follow")
    session = start_scanner(moved[2], moved[0], cell.plc).session()
    wait_for(lambda: session.get(*CONFIGURATION) == configuration(*moved), "the new attribute")
    session.open(cip.owner(2, 2)).wait_for_inputs("0000")


def test_the_hosts_address_is_not_changed_unless_handed_over(serve_enip_cell, cell):
    session = serve_enip_cell().session
    assert session.status(SET, CONFIGURATION, configuration("192.168.100.7", "255.255.255.0", PLC))
    cell.station.process.stop()
    assert cell.box.addresses("io0") == [f"{BOX}/24"]
