# SPDX-License-Identifier: GPL-2.0
"""Addresses by BOOTP and DHCP: dhcpcd against dnsmasq, in network namespaces."""

import os
import signal
import socket
import time
from pathlib import Path

import pytest

from harness import wait_for
from harness.netns import ADDRESS, GATEWAY, MASK, OURS, RESTART, ip_words

pytestmark = pytest.mark.socket_only

METHOD = 0x1045
POLE_9, POLE_10 = 0x100, 0x200
BY_DHCP = {**OURS, "dynamic": "yes", "method": "dhcp"}


def start_server(cell, address, *options):
    return cell.plc.dnsmasq("io0", "--dhcp-range=10.1.0.0,static,255.255.0.0",
                            f"--dhcp-host={cell.MAC},{address}", "--dhcp-authoritative",
                            "--dhcp-option=option:router,10.1.0.1", *options)


def wait_for_lease(cell, address):
    cell.station.process.wait_for_line(rf"io0: {address}/16, gateway 10.1.0.1 \(leased\)")
    assert cell.box.addresses("io0") == [f"{address}/16"]
    assert cell.box.gateways("io0") == ["10.1.0.1"]


def shorten_timeout(cell):
    config = cell.station.config
    config.write_text(config.read_text().replace("[network]", "[network]\ndhcp_timeout_ms = 300"))


def helpers(cell):
    """The name of each process on the box, by its ID, but for the daemon and the box's keeper."""
    box = os.readlink(f"/proc/{cell.box.pid}/ns/net")
    found = {}
    for process in Path("/proc").glob("[0-9]*"):
        try:
            if os.readlink(process / "ns/net") == box:
                found[int(process.name)] = (process / "comm").read_text().strip()
        except OSError:
            continue
    return {pid: name for pid, name in found.items()
            if pid not in (cell.box.pid, cell.station.process.pid)}


def test_pole_9_asks_by_bootp_and_after_a_restart_by_the_chosen_method(cell):
    cell.plug()
    server = start_server(cell, "10.1.0.50")
    cell.serve(network=OURS, switches=POLE_9)
    cell.box.wait_for_address("io0", "10.1.0.50/8")
    server.wait_for_line(rf"BOOTP\(io0\) 10.1.0.50 {cell.MAC}")

    # That answer has no mask and no gateway, so the saved ones count.
    client = cell.plc.modbus("10.1.0.50")
    client.write(MASK, *ip_words("255.255.0.0"))
    client.write(GATEWAY, *ip_words("10.1.0.1"))
    client.expect(RESTART, RESTART)
    wait_for_lease(cell, "10.1.0.50")
    assert "DHCPDISCOVER" not in server.stderr
    server.stop()

    server = start_server(cell, "10.1.0.51")
    client = cell.plc.modbus("10.1.0.50")
    client.write(METHOD, 1)
    client.expect(RESTART, RESTART)
    wait_for_lease(cell, "10.1.0.51")
    server.wait_for_line(rf"DHCPACK\(io0\) 10.1.0.51 {cell.MAC}")
    assert cell.plc.modbus("10.1.0.51").read(ADDRESS, 2) == ip_words("10.1.0.51")


def test_with_no_server_the_last_leased_address_comes_up(cell):
    cell.plug()
    server = start_server(cell, "10.1.0.50")
    cell.serve(network=BY_DHCP)
    wait_for_lease(cell, "10.1.0.50")
    cell.local().write(METHOD, 1)  # whose answer waits for the disk, behind the lease
    server.stop()

    shorten_timeout(cell)
    for switches, octet in (0, 50), (POLE_10 | 7, 7):
        cell.sim.command(f"switches {switches}")
        cell.power_cycle()
        cell.station.process.wait_for_line("no server answered in 300 ms")
        wait_for(lambda: cell.box.gateways("io0") == ["10.1.0.1"])
        plc = cell.plc.modbus(f"10.1.0.{octet}")
        wait_for(lambda: plc.read(ADDRESS, 2) == ip_words(f"10.1.0.{octet}"), "the register")
        wait_for(lambda: not helpers(cell), "dhcpcd to go")


def test_with_no_server_and_nothing_saved_the_hosts_address_stays(cell):
    cell.plug("192.168.100.99/24", "192.168.100.1")
    cell.serve(network={**BY_DHCP, "dhcp_timeout_ms": 300})
    cell.station.process.wait_for_line(r"(?s)no server answered.*\(the host's\)")
    assert cell.box.addresses("io0") == ["192.168.100.99/24"]
    assert cell.box.gateways("io0") == ["192.168.100.1"]


def test_it_asks_every_two_seconds_and_goes_on_while_it_has_no_address(cell):
    cell.plug()
    with cell.plc.socket(kind=socket.SOCK_DGRAM) as requests:
        requests.bind(("", 67))
        cell.serve(network={**OURS, "dhcp_timeout_ms": 300}, switches=POLE_9)
        first = requests.recv(1500)
        began = time.monotonic()
        for request in first, requests.recv(1500):
            assert request[:3] == b"\x01\x01\x06" and request[28:34].hex(":") == cell.MAC
    start_server(cell, "10.1.0.50")
    cell.box.wait_for_address("io0", "10.1.0.50/8")
    assert time.monotonic() - began < 10, "the third try came no sooner than dhcpcd's own"


def test_the_time_begins_with_the_link_and_each_new_link_is_asked(cell):
    cell.plug("192.168.100.99/24")
    cell.plc.ip("link set io0 down")
    cell.serve(network=BY_DHCP)
    cell.station.process.wait_for_line("while a server is asked")
    assert not helpers(cell)
    for address in "10.1.0.50", "10.1.0.51":
        server = start_server(cell, address)
        cell.plc.ip("link set io0 up")
        wait_for_lease(cell, address)
        cell.plc.ip("link set io0 down")
        server.stop()


def test_a_refused_renewal_moves_the_station(cell):
    cell.plug()
    server = start_server(cell, "10.1.0.50", "--dhcp-option=option:T1,3")
    cell.serve(network=BY_DHCP)
    wait_for_lease(cell, "10.1.0.50")
    server.stop()
    server = start_server(cell, "10.1.0.51")
    wait_for_lease(cell, "10.1.0.51")
    assert "DHCPNAK" in server.stderr and "the lease has ended" in cell.station.log


def test_a_written_address_replaces_the_lease(cell):
    cell.plug()
    start_server(cell, "10.1.0.50")
    cell.serve(network=BY_DHCP)
    wait_for_lease(cell, "10.1.0.50")
    cell.plc.modbus("10.1.0.50").write(ADDRESS, *ip_words("10.1.0.60"))
    cell.box.wait_for_address("io0", "10.1.0.60/16")
    wait_for(lambda: not helpers(cell), "dhcpcd to go")

    config = cell.station.config
    config.write_text(config.read_text().replace("dynamic = yes", ""))
    cell.power_cycle()
    cell.box.wait_for_address("io0", "10.1.0.60/16")


def test_dhcpcd_is_supervised_touches_no_host_file_and_dies_with_the_daemon(cell, workdir):
    resolver, leases = workdir / "resolv.conf", workdir / "leases"
    resolver.write_text("# the host's\n")
    leases.mkdir()
    cell.box.run("sh", "-ec", """
        [ ! -e /etc/resolv.conf ] || mount -n --bind $0 /etc/resolv.conf
        mount -n --bind $1 /var/lib/dhcpcd
        hostname localhost""", resolver, leases)
    cell.plug()
    server = start_server(cell, "10.1.0.50,given-name", "--dhcp-option=option:dns-server,10.1.0.1")
    cell.serve(network=BY_DHCP)
    wait_for_lease(cell, "10.1.0.50")
    assert cell.box.run("sh", "-c", "hostname; ls -A /run") == "localhost\n"
    assert resolver.read_text() == "# the host's\n" and not list(leases.iterdir())

    dhcpcd, = (pid for pid, name in helpers(cell).items() if name == "dhcpcd")
    os.kill(dhcpcd, signal.SIGKILL)
    cell.station.process.wait_for_line(r"(?s)dhcpcd ended with signal 9.*\(leased\)")
    assert server.stderr.count("DHCPACK") >= 2

    assert helpers(cell)
    cell.station.process.kill()
    wait_for(lambda: not helpers(cell), "dhcpcd to go")
    assert cell.box.addresses("io0") == ["10.1.0.50/16"]


def test_dhcpcd_is_not_pinned_with_the_loop(cell):
    cpus = os.sched_getaffinity(0)
    cell.plug()
    cell.serve(network=BY_DHCP, sections={"realtime": {"cpu": max(cpus)}})
    pids = wait_for(lambda: [pid for pid, name in helpers(cell).items() if name == "dhcpcd"],
                    "dhcpcd to start")
    assert os.sched_getaffinity(min(pids)) == cpus
    assert os.sched_getaffinity(cell.station.process.pid) == {max(cpus)}
