# SPDX-License-Identifier: GPL-2.0
"""The address map of the rio-9830 profile, by section 4 of its manual."""

import pytest

from harness import wait_for
from harness.netns import OURS
from harness.rio9830 import settles

UTILITY_RACK = "R-9084 R-9041 R-9028CH R-9017C1H R-9015 R-9017V1 - R-9040"
EMPTY, HALT, OPERATION, STOP = 0x01, 0x02, 0x20, 0x40


def test_the_rack_that_the_manual_shows_in_its_utility(rio):
    plant = rio(UTILITY_RACK)
    plant.client.expect("03 0240 0008", "03 10 00a0 0010 0084 004a 0020 0062 0000 0001")
    plant.client.expect("03 0248 0008", "03 10 0010 0002 0008 0004 0004 0004 0000 0001")
    plant.client.expect("03 0250 0008", "03 10 0020 0020 0020 0020 0020 0020 0001 0020")
    plant.sim.set(8, "05000080")
    plant.client.expect("02 00e0 0020", "02 04 05 00 00 80")
    plant.client.expect("05 0021 ff00", "05 0021 ff00")
    assert plant.sim.get(2) == "02000000"
    plant.client.expect("03 0600 0002", "03 04 0010 0002")
    plant.client.expect("10 9000 0003 06 0010 0000 0004", "90 03")
    plant.client.expect("10 9000 0003 06 0010 0000 003c", "10 9000 0003")
    plant.client.expect("01 04a1 0001", "81 02")


@pytest.mark.socket_only
def test_the_other_types_have_their_ids(rio):
    plant = rio("R-9017V2 R-9019 R-9017C2H R-9028V2 R-9028V1 R-9026C1H R-9028C2H R-PWM8")
    assert plant.read(577, 7) == [0x61, 0x31, 0x49, 0x71, 0x72, 0x52, 0x51]
    assert plant.read(585, 8) == [4, 4, 4, 8, 8, 8, 8, 0x20]
    assert plant.read(601, 8) == [1] * 8
    assert plant.info(1, 1025, 12) == [0x31, 4, OPERATION, 1, 0, 0, 0, 0, 0, 10, 0, 1]


@pytest.mark.socket_only
def test_each_slot_has_its_place_for_each_type_of_channel(rio):
    plant = rio("R-9041 R-9028CH R-9041 R-9017C2H R-PWM8 R-9028V1 R-9084 R-9017C1H")
    plant.field("terminal", 3, 15, "12 mA")
    plant.field("terminal", 7, 7, "20 mA")
    plant.field("pulses", 6, 7, 1234)
    assert plant.station.mbpoll(3, 0, count=125) == [
        {63: 5000, 119: 10000}.get(address, 0) for address in range(125)]
    assert plant.inputs(321, 64) == [0] * 14 + [1234] + [0] * 49

    client = plant.station.pymodbus()
    assert not client.write_registers(23, [2500] + [7] * 56 + [10000], slave=1).isError()
    assert not client.write_coils(31, [True] * 34, slave=1).isError()
    assert not client.write_register(384 + 7, 1, slave=1).isError()
    assert [plant.sim.get(slot) for slot in (1, 3)] == ["00000080", "01000000"]
    assert plant.measure(1, 8) == ["4.000 mA"] * 7 + ["8.000 mA"]
    assert plant.measure(5, 2) == ["10.000 V", "0.000 V"]
    assert [reading != "off" for reading in plant.measure(4, 8)] == [False] * 7 + [True]
    assert plant.read(24, 58) == [2500] + [0] * 56 + [10000]
    assert plant.read(385, 32) == [0] * 7 + [1] + [0] * 24
    assert client.read_coils(0, 256, slave=1).bits == [bit in (31, 64) for bit in range(256)]
    cycles = {plant.sim.command(f"history {slot}").split(":")[0] for slot in (1, 3)}
    assert len(cycles) == 1, "one write took two cycles"


@pytest.mark.socket_only
def test_modules_of_other_series_show_the_channels_that_fit(rio):
    plant = rio("di4 do64 ai20 ao2 raw2x2")
    assert plant.read(585, 5) == [1, 2, 4, 8, 0]
    plant.sim.set(1, "09")
    plant.sim.set(3, "0100" * 20)
    plant.client.expect("02 0000 0028", "02 05 09 00 00 00 00")
    assert plant.inputs(33, 20) == [1] * 16 + [0] * 4
    plant.client.expect("0f 0020 0040 08" + "ff" * 8, "0f 0020 0040")
    plant.write(48, 0xFFFF, 2)
    assert (plant.sim.get(2), plant.sim.get(4)) == ("ffffffff00000000", "ffff0200")


@pytest.mark.socket_only
def test_what_lies_outside_the_map_is_refused_and_moves_nothing(rio):
    plant = rio("R-9041 R-9028CH", local_slots="1")
    for request, reply in [
            ("01 00ff 0002", "81 02"), ("02 0100 0001", "82 02"), ("04 017f 0002", "84 02"),
            ("03 02b7 0002", "83 02"), ("04 0200 0001", "84 02"), ("03 1bff 0002", "83 02"),
            ("03 8000 0001", "83 02"), ("06 0201 0001", "86 02"), ("06 0400 0001", "86 02"),
            ("06 8001 0001", "86 02"), ("05 0020 ff00", "85 02"), ("06 0018 0001", "86 02"),
            ("10 0010 0002 04 0001 2711", "90 03"), ("06 0010 ffff", "86 03"),
            ("05 0000 ff00", "85 06"), ("08 0000 1234", "88 01"),
            ("17 0000 0001 0010 0001 02 0001", "97 01")]:
        plant.client.expect(request, reply)
    assert [plant.sim.command(f"history {slot}") for slot in (1, 2)] == ["none", "none"]


@pytest.mark.socket_only
def test_slot_and_system_faults(rio):
    plant = rio("R-9040 R-9041 R-9015")

    def faults():
        return plant.read(515)[0], plant.read(517, 4)

    assert faults() == (0x0C, [0, 0, 0, 0])
    plant.field("silence", 0)
    plant.field("unplug", 1)
    plant.field("plug", 3, "R-9084")
    assert plant.read(593, 5) == [HALT, EMPTY, OPERATION, STOP, EMPTY]
    assert plant.read(577, 4) == [0x01, 0, 0x20, 0xA0]
    assert plant.read(601, 4) == [0, 0, 1, 0]
    assert faults() == (0x4C, [0, 0, 0, 0])
    plant.sim.command("power off")
    assert plant.read(681, 6) == [0x30, 0, 0, 0, 0x20, 0]
    assert plant.info(0, 1227, 2) == [0x30, 0]

    plant.sim.command("link down")
    assert faults() == (0xC0, [0, 0, 0, 0x0100])
    plant.client.expect("02 0000 0001", "82 04")
    assert plant.ask(0x8000, 0x43, 2, 1) == "9004"


@pytest.mark.socket_only
def test_a_ninth_module_is_a_major_fault(rio):
    plant = rio("R-9040 " * 9)
    assert plant.read(519, 2) == [0x0020, 0]
    plant.client.expect("02 0000 0001", "82 04")


def test_both_supplies_are_reported(rio):
    plant = rio("R-9040")
    for change, status, failed in ("a on", 3, 0), ("a off", 2, 1), ("b off", 0, 0), ("a on", 1, 2):
        plant.sim.command(f"supply {change}")
        assert (plant.read(516), plant.read(665, 4)) == ([status], [0, failed, 0, 0])


@pytest.mark.socket_only
@pytest.mark.parametrize("switches, coupler_slot, octet", [
    (0x1A, 0, 26), (0x20, 0, 16), (0x3F, 1, 159), (0x30A, 0, 99)])
def test_the_node_switch_gives_the_last_octet_in_hardware_mode(cell, switches, coupler_slot, octet):
    cell.plug("192.168.100.99/24")
    cell.serve("R-9040", switches, OURS, profile="rio-9830", coupler_slot=coupler_slot)
    cell.box.wait_for_address("io0", f"192.168.100.{octet}/24")
    client = cell.plc.modbus(f"192.168.100.{octet}")
    mac = bytes.fromhex(cell.MAC.replace(":", ""))
    settles(client.read, 526, 10, to=[192, 168, 100, octet, *mac])
    assert client.read(520, 2) == [coupler_slot, switches]

    client = cell.local()
    settles(client.read, 516, 2, to=[0, 0])
    cell.plc.ip("link set io0 down")
    wait_for(lambda: client.read(516, 2) == [0x1000, 0], "the link error")
