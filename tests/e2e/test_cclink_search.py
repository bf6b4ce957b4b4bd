# SPDX-License-Identifier: GPL-2.0
"""Node search and set-IP, by broadcast across a cable."""

import socket
import time

import pytest

from harness import wait_for
from harness.cclink import SEARCH_PORT, STOPPED_BY_USER, spelled, udp_socket, wire_address
from harness.cclink_slmp import request
from harness.enip import BOX, PLC
from harness.netns import OURS

pytestmark = pytest.mark.socket_only

TOOL_MAC = "06 05 04 03 02 02"
BOX_MAC = "66 55 44 33 22 12"
TOOL = f"{TOOL_MAC} 04 0164a8c0"
NEW, MASK = "10.1.2.3", "255.255.0.0"
DONE = spelled(f"d400 3412 0000 00ffff0300 0800 0000 {TOOL_MAC}")
REFUSED = spelled("d400 3412 0000 00ffff0300 0b00 5cc0 00ffff0300 310e 0000")


class Tool:
    """An engineering tool on the PLC's machine. It hears only broadcasts, its own among them."""

    def __init__(self, cell):
        self._link = udp_socket(cell.plc, "255.255.255.255", SEARCH_PORT)
        self._link.setsockopt(socket.SOL_SOCKET, socket.SO_BROADCAST, 1)
        self._link.setsockopt(socket.SOL_SOCKET, socket.SO_BINDTODEVICE, b"io0")

    def send(self, frame):
        self._link.sendto(frame, ("255.255.255.255", SEARCH_PORT))

    def ask(self, frame):
        """The next response, and the address that it came from."""
        self.send(frame)
        while True:
            frame, (source, port) = self._link.recvfrom(1500)
            if frame[0] == 0xD4:
                assert port == SEARCH_PORT
                return frame, source


def search(serial=0x1234):
    return request(0x0E30, 0, spelled(TOOL), serial)


def set_ip(address=NEW, mask=MASK, mac=BOX_MAC, serial=0x1234):
    return request(0x0E31, 0, spelled(f"{TOOL} {mac} 04") + wire_address(address) +
                   wire_address(mask) + spelled("ff*4 00 04 ff*6 01"), serial)


def found(address_and_mask):
    return spelled(f"""d400 3412 0000 00ffff0300 3500 0000 {TOOL} {BOX_MAC} 04 {address_and_mask}
                       ff*4 00 0000 89920000 0100 04 ff*6 0000 0bf0 01""")


@pytest.mark.parametrize("listen", ["0.0.0.0", BOX])
def test_a_search_is_answered_after_the_delay_of_the_mac_address(serve_cclink_cell, cell, listen):
    serve_cclink_cell(profile="m9289", cclink={"listen": listen})
    tool = Tool(cell)
    assert (len(search()), len(set_ip())) == (30, 58)
    for wrong in search(1)[:-1], search(2) + b"\0", search(None), request(0x0E32, 0, b"", 3):
        tool.send(wrong)
    began = time.monotonic()
    assert tool.ask(search()) == (found("0a64a8c0 00ffffff"), BOX)
    assert time.monotonic() - began >= (256 + 128 + 16 + 8 + 2) / 1000  # for 55:66

    direct = udp_socket(cell.plc, PLC)
    direct.sendto(search(), (BOX, SEARCH_PORT))
    assert direct.recv(1500) == found("0a64a8c0 00ffffff")


def test_set_ip_moves_the_station_for_good(serve_cclink_cell, cell):
    remote = serve_cclink_cell(network=OURS)
    tool = Tool(cell)
    tool.send(set_ip("10.1.9.9", mac="67 55 44 33 22 12", serial=1))
    for address, mask in ("224.0.0.1", MASK), (NEW, "255.0.255.0"), ("10.1.255.255", MASK):
        assert tool.ask(set_ip(address, mask)) == (REFUSED, BOX)
    remote.master.connect()
    assert tool.ask(set_ip()) == (REFUSED, BOX)
    remote.wait_for_log("refused, as a running master drives the outputs")
    assert cell.box.addresses("io0") == [f"{BOX}/24"]

    remote.master.ask(status=STOPPED_BY_USER)
    for _ in range(2):  # the second time it has nowhere to go
        assert tool.ask(set_ip()) == (DONE, NEW)
    assert cell.box.addresses("io0") == [f"{NEW}/16"]
    cell.power_cycle()
    cell.box.wait_for_address("io0", f"{NEW}/16")


def test_a_station_without_an_address_is_found_and_given_one(cell):
    cell.plug()
    cell.serve(profile="m9289", network=OURS, sections={"cclink": {"listen": "0.0.0.0"}})
    wait_for(lambda: all(machine.show("link show io0")[0]["operstate"] == "UP"
                         for machine in (cell.box, cell.plc)), "the link")
    tool = Tool(cell)
    assert tool.ask(search())[0] == found("00*8")
    assert tool.ask(set_ip()) == (DONE, NEW)


@pytest.mark.parametrize("options, reason", [
    ({}, r"\[network\] does not name that interface"),
    ({"network": OURS, "write_from": "192.168.100.2"}, "that client may change nothing"),
    ({"network": OURS, "cclink": {"listen": BOX}}, r"\[cclink\] listens on the present address"),
    ({"network": OURS, "switches": 0x200 + 10}, "the DIP switch sets another last octet")])
def test_set_ip_obeys_the_rights_and_the_set_up(serve_cclink_cell, cell, options, reason):
    remote = serve_cclink_cell(**options)
    assert Tool(cell).ask(set_ip()) == (REFUSED, BOX)
    remote.wait_for_log(f"set-IP to {NEW} by {PLC}: refused, as {reason}")
    assert cell.box.addresses("io0") == [f"{BOX}/24"]
