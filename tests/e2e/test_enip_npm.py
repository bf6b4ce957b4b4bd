# SPDX-License-Identifier: GPL-2.0
"""An independent scanner, st-ethernet-ip, across a cable between namespaces."""

from harness import wait_for
from harness.enip import BOX, PLC
from harness.enip_capture import Tap
from harness.process import run

RACK = "[slot 1]\nmodule = di16\nwire = 2\n[slot 2]\nmodule = do16\n[slot 3]\nmodule = ai1\n" \
       "input = 3412"


def test_it_finds_reads_writes_and_drives_the_station(
        cell, start_sim, start_station, start_npm_scanner, capture, host):
    if host == "kernel":
        assert run("/sbin/modprobe", "veth").returncode == 0
    scanner = start_npm_scanner(cell.plc, PLC, BOX)
    cell.plug(f"{BOX}/24")
    tap = Tap(cell.plc, "io0")
    sim = start_sim(RACK)
    start_station(sim.rail, prefix=cell.box.prefix, profile="m9289",
                  sections={"enip": {"listen": BOX}})

    device = scanner("discover")
    assert (device["socketAddress"]["sin_addr"], device["vendorID"], device["productCode"],
            device["productName"]) == (BOX, 741, 0xA000, "M9289,ETHERNET TCP/IP Adapter,MBUS")

    for class_3, outputs in (False, "0180"), (True, "a55a"):
        scanner("connect", class_3)
        assert scanner("get", 1, 1, 1) == "e502"
        scanner("set", 4, 2, 3, outputs)
        assert sim.get(2) == outputs
        wait_for(lambda: scanner("get", 4, 1, 3) == outputs + "3412", "the wired inputs")
        assert scanner.ask("get", 1, 1, 99) == {"error": 0x14}
        scanner("disconnect")

    # It times out after 32 intervals.
    scanner("open", 2, 4, 500 if host == "kernel" else 200)
    scanner("outputs", "cdab")
    wait_for(lambda: scanner("inputs") == "cdab3412", "the outputs to come back")
    assert sim.get(2) == "cdab"
    scanner("close")
    assert sim.get(2) == "0000"

    capture.adapters.add(BOX)
    capture.packets += tap.take()
