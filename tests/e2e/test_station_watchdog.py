# SPDX-License-Identifier: GPL-2.0
"""The watchdog and the master fault action: m9289 manual 3.4.2 and 3.4.6, na-9289 manual 7.3.2."""

import pytest

from harness import wait_for
from harness.modbus import OUTPUTS, frame

TIME, REMAINING, TRIPS, AUTO_RECOVERY = 0x1020, 0x1021, 0x1022, 0x1023
MASTER_FAULT_ACTION, STATUS = 0x1100, 0x1119
RESTART = "08 0001 0000"
TRIPPED = r"watchdog: no request for \d+ ms"
FOR_EVER = 0xFFFF

pytestmark = pytest.mark.socket_only


def trip(station, client):
    """Sets a short time, and falls silent."""
    client.write(TIME, 5)
    station.process.wait_for_line(TRIPPED)


def test_it_is_off_by_default_and_counts_down_from_its_time(serve):
    _, station = serve("do16", profile="m9289", write_from="127.0.0.1")
    master = station.connect()
    assert master.read(TIME) == master.read(REMAINING) == master.read(TRIPS) == [0]
    master.write(TIME, 6000)
    assert master.read(REMAINING) == [6000]

    display = station.connect(source="127.0.0.2")
    assert wait_for(lambda: 5000 < display.read(REMAINING)[0] < 5999)
    assert master.read(REMAINING) == [6000]


def test_it_waits_for_the_first_master_and_is_not_fed_by_a_display(serve, open_rail):
    sim, station = serve("do16", watchdog_ms=100, write_from="127.0.0.1")
    display = station.connect(source="127.0.0.2")
    open_rail(sim, write=False).pass_cycles(300)
    assert display.read(TRIPS) == [0]

    station.connect().write(OUTPUTS, 0x1234)
    wait_for(lambda: display.read(TRIPS) == [1], "a trip in spite of the display's requests")
    assert sim.get(1) == "0000"
    assert display.read(REMAINING) == [0]
    assert display.read(STATUS) == [0x8000]


def test_auto_recovery_takes_new_writes_and_brings_no_old_one_back(serve):
    sim, station = serve("do16", profile="na-9289")
    client = station.connect()
    client.write(OUTPUTS, 0xFFFF)
    trip(station, client)
    assert sim.get(1) == "0000"
    assert client.read(OUTPUTS) == [0]
    assert client.read(TRIPS)[0] >= 1

    client.write(TIME, FOR_EVER)
    assert client.read(TRIPS) == [0]
    client.expect("05 1001 ff00", "05 1001 ff00")
    assert sim.get(1) == "0200"


def test_the_request_that_recovers_is_carried_out(serve):
    sim, station = serve("do16", profile="na-9289")
    client = station.connect()
    trip(station, client)
    sim.command("history 1")
    client.write(OUTPUTS, 0x00AA)
    sim.get(1)
    assert "aa00" in sim.command("history 1")


def test_without_auto_recovery_outputs_stay_safe_until_the_time_is_written(serve):
    sim, station = serve("do16", profile="na-9289")
    client = station.connect()
    client.write(AUTO_RECOVERY, 0)
    client.write(OUTPUTS, 0xFFFF)
    trip(station, client)
    for _ in range(3):
        client.expect("06 0800 1234", "86 04")
    assert (client.read(TRIPS), sim.get(1)) == ([1], "0000")

    client.write(TIME, FOR_EVER)
    client.write(OUTPUTS, 0x1234)
    assert sim.get(1) == "3412"


def test_a_write_that_waited_past_the_watchdog_is_not_driven(serve, open_rail):
    sim, station = serve("do16", watchdog_ms=1500)
    rail = open_rail(sim, write=False)
    client = station.connect()
    client.write(OUTPUTS, 1)
    with station.frozen():
        client.send(frame("06 0800 ffff"))
        rail.pass_cycles(1600)
    assert client.receive() == frame("86 04")
    assert sim.get(1) == "0000"


def test_the_masters_connection_ending_applies_the_fault_action_from_the_next_restart(serve):
    sim, station = serve("do16 do16", profile="m9289")
    observer = station.connect()
    observer.write(MASTER_FAULT_ACTION, 1)

    def drive_and_leave():
        master = station.connect()
        master.write(OUTPUTS, 0x1111, 0x2222)
        assert sim.get(2) == "2222"
        master.close()
        wait_for(lambda: observer.read(0x1042) == [1], "the station to see the master leave")

    drive_and_leave()
    assert sim.get(2) == "2222"

    observer.expect(RESTART, RESTART)
    assert observer.was_closed()
    observer = station.connect()
    drive_and_leave()
    assert sim.get(1) + sim.get(2) == "00000000"


def test_only_the_last_writers_leaving_is_a_master_fault(serve):
    sim, station = serve("do16", master_fault_action="on")
    master, reader, earlier = station.connect(), station.connect(), station.connect()
    earlier.write(OUTPUTS, 1)
    master.write(OUTPUTS, 2)
    reader.read(OUTPUTS)
    reader.close()
    earlier.close()
    wait_for(lambda: master.read(0x1042) == [1], "the station to see the others leave")
    assert sim.get(1) == "0200"
