# SPDX-License-Identifier: GPL-2.0
"""Special registers that follow the rack, and those that reach into a module."""

import pytest

from harness import wait_for
from harness.coupler import count, read_text, restart, slot_register, wait_for_registers
from harness.modbus import INPUTS, OUTPUTS

socket_only = pytest.mark.socket_only

STATUS = 0x1119
INACTIVE, LIVE, ALARM = 0x1116, 0x1117, 0x1118
INPUT_DATA, OUTPUT_DATA, PARAMETERS, MEMORY, OFFSET_MEMORY = 0x0A, 0x0B, 0x11, 0x13, 0x14

# A rack, what then happens to it, and the codes of the G-Bus, the M-Bus and the FnBus.
FAULTS = {
    "no module": ("-", None, (0x04, 0x02, 4)),
    "invalid id": ("[slot 1]\nmodule = di8\nid = 0", None, (0x05, 0x05, 3)),
    "too many": ("[rail]\nmax_modules = 1\n[slot 1]\nmodule = di8\n[slot 2]\nmodule = di8", None,
                 (0x03, 0x05, 3)),
    "too much": ("raw128x0 " * 33, None, (0x06, 0x05, 3)),
    "vendor": ("[rail]\nvendor = 1\n[slot 1]\nmodule = di8", None, (0x07, 0x05, 3)),
    "link": ("di8", "link down", (0x01, 0x09, 2)),
    "changed": ("di8 di8", "unplug 2", (0x08, 0x05, 2)),
}


@socket_only
@pytest.mark.parametrize("fault", FAULTS)
def test_each_bus_has_its_codes_and_stays_readable(start_sim, start_station, fault):
    rack, event, codes = FAULTS[fault]
    sim = start_sim(rack)
    clients = [start_station(sim.rail, profile=profile, hot_swap="off").connect()
               for profile in ("rio3-mbt", "m9289", "na-9289")]
    if event:
        sim.command(event)
    for client, code in zip(clients, codes):
        wait_for_registers(client, STATUS, code)
        assert count(client, 0x64) == code
        assert client.read(0x1000) == [0x02E5]
        client.expect("04 0000 0001", "84 04")


@socket_only
def test_a_station_without_a_rail_describes_itself(start_station, workdir):
    client = start_station(workdir / "absent").connect()
    for address, words in [(0x1028, [0]), (0x1104, [0]), (0x1110, [0]), (0x110E, [1, 0]),
                           (0x111B, [0]), (0x111C, [2, 0]), (0x111F, [0] * 5), (STATUS, [2])]:
        assert client.read(address, len(words)) == words, hex(address)
    client.expect("03 2000 0001", "83 02")
    client.expect("06 1116 0001", "86 04")
    client.write(0x1114, 0)


def test_the_status_word_is_served_through_a_fault(serve):
    sim, station = serve("di16 do8", profile="na-9289")
    client = station.connect()
    client.write(0x1114, 0)
    client = restart(station, client)
    sim.set(1, "3412")
    assert client.read(INPUTS, 2) == [0x0000, 0x1234]
    for address, value in (0x1104, 2), (0x1108, 32), (0x2002, 1), (0x2006, 16):
        assert client.read(address) == [value]

    sim.command("power off")
    sim.command("link down")
    wait_for_registers(client, INPUTS, 0x0082, 0)
    assert client.read(0x1040) == client.read(STATUS) == [0x0082]
    client.expect("02 0000 0009", "02 02 82 00")
    client.expect("04 0001 0001", "84 04")
    client.expect("03 0800 0001", "83 04")
    client.expect("17 0001 0001 1020 0001 02 0007", "97 04")
    assert client.read(0x1020) == [0]
    assert client.read(slot_register(1, INPUT_DATA)) == [0]
    client.expect("06 202b 0001", "86 04")


@socket_only
def test_the_switches_field_power_and_cycle_are_live(serve, iorailctl):
    sim, station = serve("di8", profile="rio3-mbt")
    client = station.connect()
    sim.command("switches 0x101")
    wait_for_registers(client, 0x110D, 0x8101)
    assert client.read(0x1047) + client.read(0x1048) == [1, 0]
    sim.command("switches 0x2fd")
    sim.command("power off")
    wait_for_registers(client, 0x110D, 0x02FD)
    assert client.read(0x1047) + client.read(0x1048) == [0, 1]

    for cycle_us, shown in (4000, 4000), (70000, 65535):
        iorailctl(sim.rail).text("configure", "--cycle-us", cycle_us)
        wait_for_registers(client, 0x1028, shown)


@socket_only
def test_the_na_9289_gives_the_cycle_as_set_and_as_measured(start_sim, start_station):
    client = start_station(start_sim("di8", cycle_us=20000).rail, profile="na-9289").connect()
    wait_for(lambda: client.read(0x1028, 2)[1] >= 190, "a measurement")
    assert client.read(0x1028) == [200]


@socket_only
def test_an_impossible_dip_switch_shows_in_the_status(cell):
    cell.plug("192.168.100.32/24")
    cell.serve(network={"interface": "io0"}, switches=0x200, profile="gl-9089")
    wait_for_registers(cell.local(), STATUS, 0x0100)


def test_the_m9289_locates_a_pulled_module(serve):
    sim, station = serve("di8 " + "- " * 30 + "di8 di8 " + "- " * 29 + "di8", profile="m9289")
    client = station.connect()
    assert client.read(0x110E, 64)[63] == client.read(slot_register(63, 0x0E))[0] == 0x8008
    for slot in 1, 32, 63:
        sim.command(f"unplug {slot}")
    wait_for_registers(client, 0x1063, 0x0001, 0x8000, 0, 0x4000)
    assert client.read(0x1062) + client.read(STATUS) + client.read(0x1110) == [1, 0x0080, 4]
    for slot in 1, 32, 63:
        sim.command(f"plug {slot} di8")
    wait_for_registers(client, STATUS, 0x0003)
    assert client.read(0x1062) == [0]

    client.write(0x1060, 1)
    sim.command("unplug 33")
    wait_for_registers(client, STATUS, 0x0005)
    assert client.read(0x1062) + client.read(0x1063, 4) == [0] * 5


@socket_only
def test_live_and_alarm_lists(serve):
    sim, station = serve("di8 ai2 do8", hot_swap="on")
    client = station.connect()
    sim.command("diagnostics 2 2")
    sim.command("silence 3")
    wait_for_registers(client, ALARM, 0b110, 0)
    assert client.read(LIVE, 2) == [0b011, 0]
    assert client.read(0x111C, 2) == [0, 3]
    sim.command("diagnostics 2 0")
    sim.command("answer 3")
    wait_for_registers(client, ALARM, 0, 0)
    wait_for_registers(client, LIVE, 0b111, 0)


@socket_only
def test_inactive_slots_leave_the_images_at_the_next_restart(serve):
    sim, station = serve("do8 di8 di8 do8" + " -" * 27 + " di8 di8", profile="na-9289")
    client = station.connect()
    for slot, value in (2, "22"), (3, "33"), (32, "44"), (33, "55"):
        sim.set(slot, value)
    client.write(slot_register(33, 0x0C), 1)
    client.write(INACTIVE, 0x0001, 0x8000)      # the manual's example, which leaves slot 33 alone
    assert client.read(INACTIVE, 4) == [0x0001, 0x8000, 0x0001, 0]
    assert client.read(slot_register(1, 0x0C)) == [1]
    assert client.read(INPUTS, 2) + client.read(0x1112) == [0x3322, 0x5544, 0]

    client.write(slot_register(33, 0x0C), 0)
    client.write(slot_register(2, 0x0C), 1)
    client.write(0x111A, 1)
    assert client.was_closed()
    client = station.connect()
    assert [client.read(address)[0] for address in (0x1110, 0x1111, 0x1112, 0x1104)] == [6, 3, 3, 1]
    assert client.read(LIVE, 4) == [0b1100, 0, 0x0001, 0]
    assert client.read(INPUTS) == [0x5533]
    client.write(OUTPUTS, 0xFFA5)
    assert [sim.get(1), sim.get(4)] == ["00", "a5"]
    for request in "03 2004 0001", "03 2009 0001", "03 202a 0001", "06 200b 00ff":
        client.expect(request, f"8{request[1]} 02")
    assert client.read(slot_register(1, 0x0E)) == [0x8808]

    client.write(INACTIVE, 0, 0)
    assert restart(station, client).read(INPUTS, 2) == [0x3322, 0x5544]


@socket_only
def test_a_slot_has_no_registers_for_what_its_module_lacks(serve):
    client = serve("di8 do8 RIO3-SHD")[1].connect()
    for slot, offsets in [(1, [4, 5, 7, 9, 0x0B, 0x13, 0x14, 0x1C, 0x1D]), (2, [2, 3, 6, 8, 0x0A]),
                          (3, [*range(2, 0x0C), 0x11])]:
        for offset in offsets:
            client.expect(f"03 {slot_register(slot, offset):04x} 0001", "83 02")
    assert [client.read(slot_register(3, offset))[0] for offset in (1, 0x10, 0x12)] == [0, 0, 0]


@socket_only
def test_the_gl_9089_ends_at_slot_16(serve):
    client = serve("di8 " * 17, profile="gl-9089")[1].connect()
    assert client.read(slot_register(16, 0x0E)) == [0x8008]
    client.expect(f"03 {slot_register(17, 0x0E):04x} 0001", "83 02")


@socket_only
def test_the_manuals_names_and_data_codes(serve):
    rack = "ST-3214 ST-1224 ST-1228 ST-4123 ST-221F ST-2324 ST-1324 M12DF GT-1238 raw63x64 ai64"
    client = serve(rack)[1].connect()
    assert [client.read(slot_register(slot, 1))[0] for slot in (1, 2, 3, 4, 5, 6, 10, 11)] == [
        0x0084, 0x00C4, 0x0041, 0x8200, 0x4200, 0xC4C4, 0x407F, 0x0080]
    client.expect("03 20cf 0012", "03 24 0021 5354 2d31 3332 342c 2046 6e49 4f20 3420 536f 7572"
                                  "6369 6e67 2049 6e20 3438 5664 6300")
    assert read_text(client, slot_register(8, 0x0F), 36) == "M12DF, 16DI, 24Vdc, Universal 18RTB"
    assert read_text(client, slot_register(9, 0x0F), 36) == "GT-1238, 8DI, 24Vdc, Universal"


def test_parameters_and_memory_are_the_modules(serve):
    sim, station = serve("do16 ai2 ai1", profile="na-9289")
    client = station.connect()
    client.write(slot_register(1, PARAMETERS), 0x2211, 0x4433, 0xFFFF, 0xFFFF)
    client.write(slot_register(1, PARAMETERS), 0x6655)
    assert sim.command("parameters 1") == "55663344"
    assert client.read(slot_register(1, PARAMETERS), 4) == [0x6655, 0x4433, 0, 0]
    client.expect("03 2011 0005", "83 02")
    client.expect("17 2051 0002 2051 0002 04 0201 ff03", "17 04 0201 0003")
    assert sim.command("parameters 3") == "010203"

    client.write(slot_register(2, MEMORY), 0x0201, 0x0403)
    client.write(slot_register(2, OFFSET_MEMORY), 3, 0x0605)
    assert client.read(slot_register(2, OFFSET_MEMORY), 2) == [0x0605, 0]
    assert client.read(slot_register(2, MEMORY), 3) == [0x0201, 0x0503, 0x0006]
    client.expect("17 2034 0001 2034 0001 02 0001", "17 02 0302")
    assert client.read(slot_register(3, OFFSET_MEMORY)) == [0]

    client.expect("10 2034 0003 06 00fe 1111 2222", "90 03")    # beyond its 256 bytes
    assert client.read(slot_register(2, OFFSET_MEMORY)) == [0x0302]
    client.write(slot_register(2, OFFSET_MEMORY), 255, 0xEE77)
    assert client.read(slot_register(2, OFFSET_MEMORY)) == [0x0077]
    client.expect("03 2034 0002", "83 02")

    sim.command("silence 2")
    client.expect("03 2033 0001", "83 04")


@socket_only
def test_one_request_may_write_a_setting_and_read_the_image_or_the_reverse(serve):
    sim, station = serve("di16 do16")
    client = station.connect()
    sim.set(1, "3412")
    client.expect("17 0000 0001 1041 0001 02 0e10", "17 02 1234")
    client.expect("17 1041 0001 0800 0001 02 5678", "17 02 0e10")
    client.expect("17 2031 0001 0800 0001 02 9abc", "17 02 0000")
    client.expect("17 1007 0001 0800 0001 02 ffff", "97 02")
    assert sim.get(2) == "bc9a"
