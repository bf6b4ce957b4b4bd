# SPDX-License-Identifier: GPL-2.0
"""What the terminals and the master see when the daemon, the rail or a module fails."""

import re

import pytest

from harness import program, wait_for
from harness.modbus import INPUTS, OUTPUTS, frame
from harness.process import run

RACK = "di16 do16 do16"
PROCESS_DATA = ["01 1000 0001", "02 0000 0001", "03 0800 0001", "04 0000 0001", "05 1000 ff00",
                "06 0800 0001", "0f 1000 0001 01 01", "10 0800 0001 02 0001",
                "17 0000 0001 0800 0001 02 0001"]
DRIVE = "10 0800 0002 04 1111 2222"
SHORT_LEASE_MS = 1000


def terminals(sim):
    return sim.get(2) + sim.get(3)


def drive(sim, client):
    """Repeats the write as a master would, since a loaded machine may trip a short lease."""
    wait_for(lambda: client.ask(DRIVE) == "1008000002" and terminals(sim) == "11112222")


def wait_until_safe(sim):
    wait_for(lambda: terminals(sim) == "00000000", "the safe state")


def wait_until_serving(client, serving=True):
    wait_for(lambda: (client.ask("04 0000 0001") != "8404") == serving, "the station to follow")


def expect_no_process_data(client):
    for request in PROCESS_DATA:
        client.expect(request, f"{int(request[:2], 16) | 0x80:02x} 04")


def expect_fresh_start(sim, client):
    """Reads show the safe values, and one new coil brings none of its old neighbours back."""
    assert client.read(OUTPUTS, 2) == [0, 0]
    assert terminals(sim) == "00000000"
    wait_for(lambda: client.ask("05 1001 ff00") == "051001ff00" and terminals(sim) != "00000000")
    assert terminals(sim) == "02000000"


def rescan(sim):
    result = run(program("iorailctl"), "rescan", "--rail", sim.rail)
    assert result.returncode == 0, result.stderr


@pytest.mark.parametrize("ending", ["stop", "kill"])
def test_outputs_go_safe_when_the_daemon_ends(serve, ending):
    sim, station = serve(RACK)
    drive(sim, station.connect())
    getattr(station.process, ending)()
    wait_until_safe(sim)
    station.start()
    expect_fresh_start(sim, station.connect())


def test_the_default_lease_guards_against_a_hang(serve):
    sim, station = serve(RACK, lease_ms=None)
    client = station.connect()
    drive(sim, client)
    with station.frozen():
        wait_until_safe(sim)
    expect_fresh_start(sim, client)
    assert "the lease ran out" in station.log


def test_the_lease_is_renewed_without_traffic(start_sim, start_station):
    """A frozen station with twice the lease is the clock."""
    sim, clock_sim = start_sim(RACK), start_sim(RACK)
    station = start_station(sim.rail, lease_ms=2 * SHORT_LEASE_MS)
    clock = start_station(clock_sim.rail, lease_ms=4 * SHORT_LEASE_MS)
    drive(sim, station.connect())
    drive(clock_sim, clock.connect())
    with clock.frozen():
        wait_until_safe(clock_sim)
    assert terminals(sim) == "11112222"


def test_writes_that_waited_through_a_hang_are_refused(serve):
    sim, station = serve(RACK, lease_ms=SHORT_LEASE_MS)
    client, split, quiet = (station.connect() for _ in range(3))
    write = frame("06 0801 dead")
    drive(sim, client)
    with station.frozen():
        client.send(write * 2000 + frame("03 0800 0002"))
        split.send(write[:-1])
        wait_until_safe(sim)
        unaccepted = [station.connect() for _ in range(40)]
        for newcomer in unaccepted:
            newcomer.send(write)

    assert {client.receive() for _ in range(2000)} == {frame("86 04")}
    assert client.receive() == frame("03 04 0000 0000")
    split.send(write[-1:])
    assert {other.receive() for other in [split, *unaccepted]} == {frame("86 04")}
    assert terminals(sim) == "00000000"
    for usable in client, split, quiet, unaccepted[-1], station.connect():
        usable.write(OUTPUTS, 0x0001)
    assert terminals(sim) == "01000000"


def test_a_hang_is_noticed_with_no_slot_armed(start_sim, start_station):
    """The other station owns the outputs until its own lease shows that enough time has passed."""
    sim = start_sim(RACK)
    owner = start_station(sim.rail, lease_ms=SHORT_LEASE_MS)
    station = start_station(sim.rail, lease_ms=SHORT_LEASE_MS // 2)
    client = station.connect()
    with station.frozen():
        client.send(frame(DRIVE))
        drive(sim, owner.connect())
        with owner.frozen():
            wait_until_safe(sim)
        owner.process.stop()
    assert client.receive() == frame("90 04")
    expect_fresh_start(sim, client)


def test_a_slot_held_by_another_program_is_busy_until_it_is_free(start_sim, start_station):
    sim = start_sim(RACK)
    holder = start_station(sim.rail, local_slots=2)
    station = start_station(sim.rail)
    client = station.connect()
    holder.connect().write(OUTPUTS + 1, 0x5555)
    client.write(OUTPUTS, 0x0101)

    client.expect(DRIVE, "90 06")
    client.expect("0f 100f 0002 01 03", "8f 06")
    assert terminals(sim) == "01015555"
    wait_for(lambda: client.read(OUTPUTS, 2) == [0x0101, 0x5555], "the holder's outputs to show")
    assert "slot 3: held by process" in station.log

    holder.process.stop()
    station.process.wait_for_line("slot 3: free again, and claimed")
    assert client.read(OUTPUTS, 2) == [0x0101, 0]
    client.expect(DRIVE, "10 0800 0002")
    assert terminals(sim) == "11112222"


@pytest.mark.socket_only
def test_local_slots_keep_their_addresses_and_are_never_claimed(serve, start_station):
    sim, station = serve("do8 " * 6, local_slots="1, 3 - 4 6")
    client = station.connect()
    answers = [client.ask(f"05 {0x1000 + 8 * index:04x} ff00")[:4] for index in range(6)]
    assert answers == ["8506", "0510", "8506", "8506", "0510", "8506"]
    start_station(sim.rail).connect().write(OUTPUTS + 1, 0x4433)
    assert [sim.get(slot) for slot in range(1, 7)] == ["00", "01", "33", "44", "01", "00"]


@pytest.mark.parametrize("fault, cure", [("link down", "link up"), ("silence 1", "answer 1")])
def test_a_rail_fault_stops_process_data_and_old_outputs_stay_away(start_sim, start_station,
                                                                   fault, cure):
    sim = start_sim(RACK, hot_swap="off")
    station = start_station(sim.rail)
    client = station.connect()
    drive(sim, client)
    sim.command(fault)
    wait_until_serving(client, False)
    expect_no_process_data(client)
    client.expect("04 0001 0001", "84 02")
    client.expect("04 0000 0000", "84 03")
    assert "communication-lost" in station.log

    sim.set(1, "cdab")
    sim.command(cure)
    wait_until_serving(client)
    wait_for(lambda: client.read(INPUTS) == [0xabcd], "the new inputs")
    expect_fresh_start(sim, client)


def test_with_hot_swap_a_pulled_module_moves_no_address(start_sim, start_station):
    sim = start_sim("di16 do16 do16 di16", hot_swap="on")
    station = start_station(sim.rail)
    client = station.connect()
    sim.set(1, "1111")
    sim.set(4, "4444")
    sim.command("unplug 1")
    station.process.wait_for_line("slot 1: missing")
    assert client.read(INPUTS, 2) == [0, 0x4444]
    drive(sim, client)


def test_a_rescan_is_followed_and_a_new_map_is_logged(start_sim, start_station):
    sim = start_sim(RACK, hot_swap="off")
    station = start_station(sim.rail)
    client = station.connect()
    drive(sim, client)
    rescan(sim)
    wait_until_serving(client)
    expect_fresh_start(sim, client)
    assert station.log.count("map: 2 input bytes, 4 output bytes") == 1

    sim.command("unplug 2")
    sim.command("plug 2 do4")
    wait_until_serving(client, False)
    assert "configuration-changed" in station.log
    rescan(sim)
    wait_until_serving(client)
    assert re.search("map: slot 3: .*; 16 output bits from word 0 bit 8", station.log)
    client.write(OUTPUTS, 0x2201, 0x0033)
    assert terminals(sim) == "012233"


def test_a_failed_scan_is_named_and_the_first_module_is_served(serve):
    sim, station = serve("")
    client = station.connect()
    assert ": no-module" in station.log
    expect_no_process_data(client)
    sim.command("plug 1 di16")
    wait_until_serving(client)
    client.expect("03 0800 0001", "83 02")


@pytest.mark.parametrize("ending", ["stop", "kill"])
def test_the_rail_may_go_and_return(serve, ending):
    sim, station = serve(RACK)
    client = station.connect()
    sim.set(1, "ffff")
    drive(sim, client)
    getattr(sim.process, ending)()
    expect_no_process_data(client)

    sim.start()
    wait_until_serving(client)
    assert client.read(INPUTS) == [0]
    expect_fresh_start(sim, client)


def test_the_daemon_waits_for_a_rail_that_has_not_appeared(start_sim, start_station, workdir):
    link = workdir / "later"
    station = start_station(link)
    client = station.connect()
    expect_no_process_data(client)
    client.expect("03 1fff 0001", "83 02")

    sim = start_sim(RACK)
    link.symlink_to(sim.rail)
    wait_until_serving(client)
    drive(sim, client)
    assert station.log.count("waiting for it: No such file or directory") == 1
