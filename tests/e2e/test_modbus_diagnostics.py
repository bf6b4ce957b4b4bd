# SPDX-License-Identifier: GPL-2.0
"""Function 8: counters, restart, factory resets and output states."""

import pytest

from harness import wait_for
from harness.coupler import count, restart, slot_register, wait_for_registers
from harness.modbus import OUTPUTS
from harness.netns import ADDRESS, OURS, ip_words
from harness.rtu import rtu_frame

socket_only = pytest.mark.socket_only

FRAMES, CRC_ERRORS, EXCEPTIONS, REQUESTS, UNANSWERED = range(0x0B, 0x10)
STATUS, TRIPS = 0x64, 0x65
WATCHDOG, SUM, METHOD, HOT_SWAP_OFF = 0x1020, 0x1006, 0x1045, 0x1060
CLEAR = "08 000a 0000"

USUAL = {0x00, 0x01, 0x0A, 0x0B, 0x0C, 0x0D, 0x0E, 0x0F, 0x64, 0x65}
SUB_FUNCTIONS = {"rio3-mbt": USUAL, "m9289": USUAL, "gl-9089": USUAL,
                 "na-9289": USUAL - {0x0C} | {0x66}, "native": USUAL | {0x66}}


@socket_only
@pytest.mark.parametrize("profile", SUB_FUNCTIONS)
def test_each_manuals_sub_functions(serve, profile):
    client = serve("di8", profile=profile)[1].connect()
    for data in "", "11", "1122", "a5" * 250:
        client.expect(f"08 0000 {data}", f"08 0000 {data}")
    for code in *range(1, 0x68), 0x0100, 0xFFFF:
        for data in "", "1234", "0000 0000":
            client.expect(f"08 {code:04x} {data}",
                          "88 03" if code in SUB_FUNCTIONS[profile] else "88 01")
    assert count(client, EXCEPTIONS) == 3 * 0x69
    assert count(client, REQUESTS) == count(client, FRAMES) - 1 == 3 * 0x69 + 6
    assert [count(client, code) for code in (UNANSWERED, TRIPS)] == [0, 0]
    assert count(client, STATUS) == (3 if profile == "m9289" else 0)


@socket_only
@pytest.mark.parametrize("clearing", ["clear", "0000", "ff00"])
def test_counters_cover_every_transport_until_they_are_cleared(serve, line, clearing):
    _, station = serve("di8 do16", profile="gl-9089",
                       modbus={"udp": "127.0.0.1:0", "rtu": line.path})
    client = station.connect()
    client.expect("03 7000 0001", "83 02")
    client.expect("06 1045 0002", "86 03")      # after it was parked
    station.connect_udp().expect("07", "87 01")
    for frame in rtu_frame("06 0800 0001", unit=0), rtu_frame("06 7000 0001", unit=0):
        line.send(frame)
    line.send(rtu_frame("03 0000 0001", unit=2))
    assert line.read(OUTPUTS) == [1]
    line.send(rtu_frame("03 0800 0001")[:-1] + b"\xff" + rtu_frame("03 1119 0001"))
    assert line.receive() == rtu_frame("03 02 4000")

    codes = REQUESTS, FRAMES, CRC_ERRORS, EXCEPTIONS, UNANSWERED, STATUS
    assert [count(client, code) for code in codes] == [8, 10, 1, 3, 2, 0x4000]
    if clearing == "clear":
        client.expect(CLEAR, CLEAR)
    else:
        client = restart(station, client, clearing)
    assert [count(client, code) for code in codes] == [1, 2, 0, 0, 0, 0]


@socket_only
@pytest.mark.parametrize("clearing", [CLEAR, "08 0066 0000"])
def test_the_watchdog_error_stands_until_it_is_cleared(serve, clearing):
    _, station = serve("do8", profile="na-9289", auto_recovery="off", watchdog_ms=1000)
    client = station.connect()
    client.read(OUTPUTS)
    station.process.wait_for_line("watchdog: no request")
    assert count(client, TRIPS) == 1
    assert count(client, STATUS) == client.read(0x1040)[0] == 0x8000
    wait_for(lambda: client.ask(clearing) and count(client, STATUS) + count(client, TRIPS) == 0)


# What follows 0x55AA, and whether the IP settings go too. None: the manual has no such reset.
RESETS = {
    "rio3-mbt": {"": None, "ab7b": True, "aa55": True},
    "m9289": {"": None, "ab7b": False, "aa55": True},
    "gl-9089": {"": None, "ab7b": False, "aa55": True},
    "na-9289": {"": False, "ab7b": True, "aa55": True},
    "native": {"": False, "ab7b": True, "aa55": True},
}


@pytest.mark.parametrize("profile", [
    pytest.param(profile, marks=[] if profile == "na-9289" else socket_only) for profile in RESETS])
def test_factory_resets_need_the_sum_and_forget_what_the_manual_says(serve, profile):
    sim, station = serve("do8", profile=profile)
    client = station.connect()
    for key, forgets_network in RESETS[profile].items():
        client.write(WATCHDOG, 60000)
        old_sum = client.read(SUM)[0]
        client.write(WATCHDOG, 50000)
        client.write(METHOD, 1)
        client.write(slot_register(1, 0x11), 0x0F00)
        present_sum = client.read(SUM)[0]
        assert present_sum != old_sum
        for data in (f"55aa {key or 'ab7b'} {old_sum:04x}", f"55aa 0000 {present_sum:04x}",
                     f"55ab aa55 {present_sum:04x}", "55aa ab7b"):
            client.expect(f"08 0001 {data}", "88 03")
        if forgets_network is None:
            client.expect("08 0001 55aa", "88 03")
        assert client.read(WATCHDOG) == [50000]
        if forgets_network is None:
            continue

        client = restart(station, client, f"55aa {key} {present_sum:04x}" if key else "55aa")
        assert client.read(WATCHDOG) + client.read(METHOD) == [0, 0 if forgets_network else 1]
        assert sim.command("parameters 1") == "0000"

    station.process.kill()
    station.start()
    client = station.connect()
    assert client.read(WATCHDOG) + client.read(METHOD) == [0, 0]


@socket_only
@pytest.mark.parametrize("killed", [False, True])
@pytest.mark.parametrize("rails_own", ["off", "on"])
def test_a_factory_reset_gives_the_rail_its_own_hot_swap_back(start_sim, start_station, rails_own,
                                                              killed):
    station = start_station(start_sim("do8", hot_swap=rails_own).rail)
    client = station.connect()
    off = int(rails_own == "off")
    client.write(HOT_SWAP_OFF, 1 - off)
    wait_for_registers(client, HOT_SWAP_OFF, 1 - off)
    if killed:  # the next daemon cannot know the rail's own, and takes the safe one
        station.process.kill()
        station.start()
        client, off = station.connect(), 1
    wait_for_registers(restart(station, client, "55aa"), HOT_SWAP_OFF, off)


@socket_only
def test_only_the_second_reset_of_the_m9289_forgets_the_ip_address(cell):
    cell.plug("192.168.100.99/24")
    cell.serve(network=OURS, profile="m9289")
    cell.move_to("192.168.123.1", 24)
    for key, address in ("ab7b", "192.168.123.1/24"), ("aa55", "192.168.100.99/24"):
        client = cell.local()
        cell.box.ip("address flush dev io0", "address add 192.168.100.99/24 dev io0")
        wait_for_registers(client, ADDRESS, *ip_words("192.168.100.99"))
        request = f"08 0001 55aa {key} {client.read(SUM)[0]:04x}"
        client.expect(request, request)
        assert client.was_closed()
        cell.local().read(SUM)
        cell.box.wait_for_address("io0", address)
    assert "192.168.123.1" not in cell.station.log.rpartition("restarting")[2]


def test_the_output_states_of_the_na_9289(serve):
    sim, station = serve("do8", profile="na-9289")
    client = station.connect()
    client.write(slot_register(1, 0x11), 0x300C)    # channels 2 and 3 hold, 4 and 5 go on
    for state, terminals, shown in [(1, "00", 1), (2, "00", 1), (3, "00", 1),
                                    (5, "34", 5), (6, "34", 5), (7, "34", 5)]:
        client.write(OUTPUTS, 0x0085)
        assert sim.get(1) == "85"
        request = f"08 0066 {state:04x}"
        client.expect(request, request)
        assert sim.get(1) == terminals
        wait_for_registers(client, 0x111B, shown)
        wait_for(lambda: client.ask("06 0800 00ff") == "8606", "writes to be busy")

        request = f"08 0066 {state % 2 * 4:04x}"
        client.expect(request, request)
        assert client.read(0x111B) + client.read(OUTPUTS) == [4, int(terminals, 16)]
        assert sim.get(1) == terminals
    client.expect("08 0066 0008", "88 03")


@socket_only
def test_a_client_that_may_only_read_clears_nothing(serve):
    client = serve("ai1", read_only="yes")[1].connect()
    for request in CLEAR, "08 0001 55aa", "08 0066 0005", "06 111a 0001", "06 2014 0001":
        client.expect(request, f"8{request[1]} 01")
    assert [count(client, EXCEPTIONS), *client.read(0x1202), *client.read(0x2014)] == [5, 8, 0]
