# SPDX-License-Identifier: GPL-2.0
"""The station's fixed address and its link, in network namespaces."""

import socket
import time

import pytest

from harness import program, wait_for
from harness.modbus import OUTPUTS, write_registers_pdu
from harness.netns import ADDRESS, GATEWAY, MASK, OURS, RESTART, ip_words
from harness.process import run

pytestmark = pytest.mark.socket_only

SPEED, MAC = 0x1044, 0x1053
POLE_10 = 0x200
HOSTS = "192.168.100.99"


def refusal(client, register, address):
    return client.ask(write_registers_pdu(register, ip_words(address)))


def test_a_written_address_is_acknowledged_then_taken_and_kept(cell):
    cell.plug(f"{HOSTS}/25", "192.168.100.1")
    cell.plant.cable("office", cell.box, cell.plc)
    cell.box.ip("address add 172.16.0.2/24 dev office", "link set office up",
                "route add default via 172.16.0.1 metric 4096")
    cell.serve(network=OURS)
    client = cell.plc.modbus(HOSTS)

    # The words are the M9289 manual's examples.
    client.write(MASK, 0xFFFF, 0x00FF)
    client.write(GATEWAY, 0xA8C0, 0xFE7B)
    asked = time.monotonic()
    client.write(ADDRESS, 0xA8C0, 0x017B)
    cell.station.process.wait_for_line(r"192.168.123.1/24, gateway 192.168.123.254 \(saved\)")
    assert time.monotonic() - asked > 0.15, "a reply that was lost could not have been repeated"
    assert cell.box.addresses("io0") == ["192.168.123.1/24"]
    assert cell.box.gateways("io0") == ["192.168.123.254"]
    assert cell.box.addresses("office") == ["172.16.0.2/24"]
    assert cell.box.gateways("office") == ["172.16.0.1"]
    assert cell.station.log.count("(saved)") == 1, "the mask or the gateway was applied by itself"

    cell.power_cycle()
    cell.box.wait_for_address("io0", "192.168.123.1/24")
    client = cell.plc.modbus("192.168.123.1")
    cell.station.process.wait_for_line(r"gateway 192.168.123.254 \(saved\)")
    assert cell.box.gateways("io0") == ["192.168.123.254"]
    assert [client.read(register, 2) for register in (ADDRESS, MASK, GATEWAY)] == [
        [0xA8C0, 0x017B], [0xFFFF, 0x00FF], [0xA8C0, 0xFE7B]]


def test_an_address_alone_keeps_the_hosts_mask_and_gateway_and_is_announced(cell):
    cell.plug("10.1.2.3/16", "10.1.0.1")
    cell.plc.ip("neighbour add 10.1.2.255 lladdr 02:00:00:00:00:01 dev io0 nud stale")
    cell.serve(network=OURS)
    cell.plc.modbus("10.1.2.3").write(ADDRESS, *ip_words("10.1.2.255"))
    wait_for(lambda: cell.plc.show("neighbour show 10.1.2.255")[0]["lladdr"] == cell.MAC)

    for step in (lambda: None), cell.power_cycle:
        step()
        cell.station.process.wait_for_line(r"\(saved\)")
        assert cell.box.addresses("io0") == ["10.1.2.255/16"]
        assert cell.box.gateways("io0") == ["10.1.0.1"]


def test_a_gateway_outside_the_subnet_is_stored_but_not_used(cell):
    cell.plug(f"{HOSTS}/24", "192.168.100.1")
    cell.serve(network=OURS)
    client = cell.plc.modbus(HOSTS)
    client.write(GATEWAY, *ip_words("192.168.0.1"))  # as in the GL-9089 manual
    client.write(ADDRESS, *ip_words(HOSTS))
    cell.station.process.wait_for_line(r"no gateway \(saved\)")
    assert cell.box.gateways("io0") == []
    assert client.read(GATEWAY, 2) == ip_words("192.168.0.1")


def test_impossible_addresses_get_exception_03_and_change_nothing(cell):
    cell.plug(f"{HOSTS}/24", "192.168.100.1")
    cell.serve(network=OURS)
    client = cell.plc.modbus(HOSTS)
    nowhere = ["0.1.2.3", "127.0.0.1", "224.0.0.1", "240.0.0.1", "255.255.255.255"]
    for register, values in {
        ADDRESS: nowhere + ["0.0.0.0", "192.168.100.0", "192.168.100.255"],
        MASK: ["0.0.0.0", "255.0.255.0", "0.255.255.255", "255.255.255.254", "255.255.255.255"],
        GATEWAY: nowhere,
    }.items():
        before = client.read(register, 2)
        for value in values:
            assert refusal(client, register, value) == "9003", value
        assert client.read(register, 2) == before

    # An address is judged by the mask that it will have, not by the one in force.
    client.write(MASK, *ip_words("255.255.255.252"))
    assert refusal(client, ADDRESS, "192.168.100.7") == "9003"
    cell.station.process.stop()
    assert cell.box.addresses("io0") == [f"{HOSTS}/24"]
    assert cell.box.gateways("io0") == ["192.168.100.1"]


def test_a_restart_between_mask_and_address_leaves_the_station_reachable(cell):
    cell.plug(f"{HOSTS}/24")
    cell.serve(network=OURS)
    cell.move_to("192.168.100.127", 24)
    cell.local().write(MASK, *ip_words("255.255.255.128"))  # whose broadcast address that is
    cell.power_cycle()
    cell.box.wait_for_address("io0", "192.168.100.127/24")
    assert "the saved 192.168.100.127/25, no gateway is impossible" in cell.station.log


def test_the_dip_switch_gives_the_last_octet(cell):
    cell.plug(f"{HOSTS}/24")
    cell.serve(network=OURS, switches=POLE_10 | 8)
    cell.box.wait_for_address("io0", "192.168.100.8/24")
    cell.plc.modbus("192.168.100.8").write(ADDRESS, *ip_words("192.168.123.50"))
    cell.box.wait_for_address("io0", "192.168.123.8/24")

    for switches, octet in (POLE_10 | 253, 253), (253, 50), (POLE_10 | 2, 2), (POLE_10, 50):
        cell.sim.command(f"switches {switches}")
        client = cell.local()
        client.expect(RESTART, RESTART)
        cell.box.wait_for_address("io0", f"192.168.123.{octet}/24")
    assert "impossible address 192.168.123.0/24" in cell.station.log


def test_the_interface_may_be_absent_vanish_and_return(cell):
    cell.serve(network=OURS)
    cell.station.process.wait_for_line("io0: no such interface")
    client = cell.local()
    client.write(GATEWAY, *ip_words("192.168.100.1"))
    client.write(ADDRESS, *ip_words("192.168.100.20"))

    for _ in range(2):
        wait_for(lambda: client.read(MAC, 3) == [0, 0, 0], "the MAC to go")
        cell.plug()
        wait_for(lambda: cell.box.gateways("io0") == ["192.168.100.1"])
        plc = cell.plc.modbus("192.168.100.20")
        wait_for(lambda: plc.read(ADDRESS, 2) == ip_words("192.168.100.20"), "the register")
        cell.box.ip("link set io0 down", "link set io0 up")  # which drops its routes
        wait_for(lambda: cell.box.gateways("io0") == ["192.168.100.1"])
        cell.box.ip("link delete io0")


@pytest.mark.parametrize("network, listen, gateway", [
    (OURS, "0.0.0.0", None), ({}, HOSTS, None), ({}, "0.0.0.0", "192.168.100.1"),
], ids=["named", "served", "default route"])
def test_mac_and_speed_are_live(cell, network, listen, gateway):
    cell.plant.cable("office", cell.box, cell.plc)
    cell.plug(f"{HOSTS}/24", gateway)
    cell.serve(network=network, modbus={"tcp": listen})
    client = cell.box.modbus(HOSTS)
    assert client.read(MAC, 3) == [0x2212, 0x4433, 0x6655]
    assert client.read(ADDRESS, 2) == ip_words(HOSTS)
    wait_for(lambda: client.read(SPEED) == [10000], "the speed that veth claims")

    cell.box.ip("link set io0 address 02:00:00:ab:cd:ef")
    wait_for(lambda: client.read(MAC, 3) == [0x0002, 0xAB00, 0xEFCD], "the new MAC")
    cell.plc.ip("link set io0 down")
    wait_for(lambda: client.read(SPEED) == [0], "no speed without a link")


@pytest.mark.parametrize("action, network", [("yes", OURS), ("yes", {}), ("no", OURS)],
                         ids=["named", "not ours", "no action"])
def test_a_lost_link_is_a_master_fault(cell, action, network):
    cell.plug(f"{HOSTS}/24", "192.168.100.1")
    cell.serve(network=network, master_fault_action=action)
    local = cell.local()
    wait_for(lambda: local.read(SPEED) != [0], "a link")
    cell.plc.modbus(HOSTS).write(OUTPUTS, 0xA55A)
    assert cell.sim.get(2) == "5aa5"
    cell.plc.ip("link set io0 down")
    wait_for(lambda: local.read(SPEED) == [0], "the link to go")
    assert cell.sim.get(2) == ("0000" if action == "yes" else "5aa5")


def test_a_link_that_is_back_before_the_daemon_looks_was_lost_all_the_same(cell):
    cell.plug(f"{HOSTS}/24")
    cell.serve(network=OURS, master_fault_action="yes")
    cell.station.process.wait_for_line("io0: link up")
    cell.plc.modbus(HOSTS).write(OUTPUTS, 0xA55A)
    with cell.station.frozen():
        cell.plc.ip("link set io0 down", "link set io0 up")
        assert cell.sim.get(2) == "5aa5"
    wait_for(lambda: cell.sim.get(2) == "0000", "the safe state")


def test_nothing_is_changed_without_an_interface(cell):
    cell.plug(f"{HOSTS}/24", "192.168.100.1")
    cell.serve(network=OURS)
    cell.move_to("192.168.100.20", 24)
    cell.station.process.stop()
    cell.box.ip("address flush dev io0", f"address add {HOSTS}/24 dev io0",
                "route add default via 192.168.100.1")
    cell.station.config.write_text(cell.station.config.read_text().replace("interface = io0", ""))
    cell.sim.command(f"switches {0x300 | 8}")

    changes = cell.box.socket(socket.AF_NETLINK, socket.SOCK_RAW, socket.NETLINK_ROUTE)
    changes.bind((0, 0x50))  # RTMGRP_IPV4_IFADDR and RTMGRP_IPV4_ROUTE
    requests = cell.plc.socket(kind=socket.SOCK_DGRAM)
    requests.bind(("", 67))
    cell.station.start()
    client = cell.plc.modbus(HOSTS)
    for register, value in (ADDRESS, "10.1.0.9"), (MASK, "255.255.0.0"), (GATEWAY, "10.1.0.1"):
        assert refusal(client, register, value) == "9004"
    assert client.read(ADDRESS, 2) == ip_words(HOSTS)

    # An absence takes time to show: twice what a station waits before it moves.
    for listener in requests, changes:
        listener.settimeout(0.2)
        with pytest.raises(TimeoutError):
            listener.recv(4096)


def test_a_service_on_one_address_is_said_not_to_follow(cell):
    cell.plug(f"{HOSTS}/24")
    cell.serve(network=OURS, modbus={"tcp": HOSTS})
    cell.plc.modbus(HOSTS).write(ADDRESS, *ip_words("192.168.100.20"))
    cell.station.process.wait_for_line(f"the service on {HOSTS}:502 does not follow")
    with pytest.raises(ConnectionRefusedError):
        cell.plc.modbus("192.168.100.20")


def test_a_wrong_section_or_a_missing_right_ends_the_start(plant, workdir):
    box = plant.machine()
    config = workdir / "station.ini"
    for line, complaint in [
        *((f"interface = {name}", ":5: interface: expected the name of one Ethernet interface")
          for name in ("lo", "eth*", "eth0,eth1", "-x", "eth0:1")),
        ("interface = sixteen-letters-", "at most 15 bytes"),
        ("method = rarp", "bootp"),
        ("dhcp_timeout_ms = 99", "100"),
        ("interface = io0", "needs root or CAP_NET_ADMIN"),
    ]:
        config.write_text(f"[station]\nrail = {workdir}/rail\nstate_dir = {workdir}\n"
                          f"[network]\n{line}\n")
        result = run(*box.prefix, "setpriv", "--bounding-set=-net_admin", program("ioraild"),
                     "--config", config)
        assert result.returncode == 1 and complaint in result.stderr, line
