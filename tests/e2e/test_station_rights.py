# SPDX-License-Identifier: GPL-2.0
"""Who may change what."""

import pytest

from harness.modbus import INPUTS, OUTPUTS

RIGHTS, SLOT_2_OUTPUTS = 0x1080, 0x202B
CHANGES = ["05 1000 ff00", "06 0800 0001", "0f 1000 0001 01 01", "10 0800 0001 02 0001",
           "16 0800 0000 0001", "17 0000 0001 0800 0001 02 0001", "06 202b 0001",
           "06 1020 0001", "06 2031 0001", "06 3000 ffff", "08 0001 0000"]

pytestmark = pytest.mark.socket_only


def expect_reading_only(sim, client):
    sim.set(1, "3412")
    assert client.read(INPUTS) == [0x1234]
    for request in CHANGES:
        client.expect(request, f"{int(request[:2], 16) | 0x80:02x} 01")
    assert (sim.get(2), sim.command("parameters 2")) == ("0000", "00000000")
    assert client.read(0x1020) == [0]


@pytest.mark.parametrize("listen", ["127.0.0.1:0", "[::ffff:127.0.0.1]:0"])
def test_only_the_named_networks_may_write(serve, listen):
    sim, station = serve("di16 do16", write_from="2001:db8::/32, 127.0.0.16/28 127.0.0.3",
                         modbus={"tcp": listen})
    station.address = ("127.0.0.1", station.address[1])
    for source in "127.0.0.2", "127.0.0.15", "127.0.0.32":
        expect_reading_only(sim, station.connect(source=source))
    for host in 3, 16, 31:
        station.connect(source=f"127.0.0.{host}").write(OUTPUTS, host)
        assert sim.get(2) == f"{host:02x}00"


def test_a_read_only_station_leaves_the_outputs_to_others(serve, iorailctl):
    sim, station = serve("di16 do16", read_only="on")
    client = station.connect()
    expect_reading_only(sim, client)
    assert not any(slot["owner"] for slot in iorailctl(sim.rail).json("list")["slots"])


def test_a_protocol_without_its_right_keeps_only_acyclic_outputs(serve):
    """m9289 manual, 3.4.5: 0xA is EtherNet/IP alone."""
    sim, station = serve("di16 do16", profile="m9289")
    client = station.connect()
    client.write(RIGHTS, 0xA)
    client.expect("06 0800 0001", "86 01")
    client.write(SLOT_2_OUTPUTS, 0x0102)
    assert sim.get(2) == "0201"
    client.write(RIGHTS, 0x9)
    client.write(OUTPUTS, 5)
    assert sim.get(2) == "0500"
