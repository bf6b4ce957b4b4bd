# SPDX-License-Identifier: GPL-2.0
"""What may drive the outputs over EtherNet/IP, and what they do when the scanner stops."""

import time

import pytest

from harness import enip_codec as cip
from harness import wait_for
from harness.coupler import slot_register, wait_for_registers
from harness.enip_codec import OUTPUT_IMAGE, SET
from harness.modbus import OUTPUTS

socket_only = pytest.mark.socket_only

RIGHTS, CONNECTION_STATE = 0x1080, 0x1081
WATCHDOG_TIME, WATCHDOG_TRIPS, AUTO_RECOVERY = 0x1020, 0x1022, 0x1023
STATUS_WORD, RESET_AT_STOP = (cip.IDENTITY, 1, 5), (cip.BUS_MANAGER, 1, 15)
SLOT_OUTPUTS = cip.SLOT, 2, 6
BRIEF = {"o_rpi": 25_000, "multiplier": 0}  # times out 100 ms after a packet


def drive(adapter, outputs="3412"):
    owner = adapter.session.open(cip.owner(2, 2))
    owner.send(outputs)
    adapter.wait_for_terminals(2, outputs)
    return owner


def lamp(adapter, iorailctl):
    return iorailctl(adapter.sim.rail).json("list")["lamps"]["active"]


@socket_only
def test_old_foreign_and_misshapen_packets_drive_nothing(serve_enip, start_scanner, subnet):
    adapter = serve_enip()
    closed = drive(adapter, "0100")
    closed.close()
    watcher = adapter.session.open(cip.input_only(2))
    owner = adapter.session.open(cip.owner(2, 2))
    owner.sequence = 2**32 - 2  # the first packet sets the baseline
    for outputs in "0200", "0300":
        owner.send(outputs)
        adapter.wait_for_terminals(2, outputs)
    adapter.sim.command("history 2")

    bad = owner.packet("ffff")
    for packet in [bad._replace(sequence=0), bad._replace(sequence=2**32 - 1),
                   bad._replace(sequence=2**31), bad._replace(id=closed.o_id),
                   bad._replace(id=watcher.o_id), bad._replace(id=owner.t_id),
                   bad._replace(data=bad.data[:-1]), bad._replace(data=bad.data + b"\xff"),
                   bad._replace(data=bad.data[4:])]:
        adapter.plc.io.send(packet.pack())
        assert adapter.terminals(2) == "0300", packet
    start_scanner(subnet(3), adapter.address).io.send(bad._replace(sequence=1000).pack())
    assert adapter.terminals(2) == "0300"

    # None of them has used up its number. A scanner that never moves its count is obeyed too.
    adapter.plc.io.send(bad._replace(count=0, data=bad.data[:4] + b"\4\0").pack())
    adapter.wait_for_terminals(2, "0400")
    assert adapter.sim.changes(2) == ["0400"]


@socket_only
def test_a_new_daemon_knows_no_old_connection_id(serve_enip):
    adapter = serve_enip()
    old_ids = {drive(adapter).o_id}
    for _ in range(2):
        adapter.station.process.kill()
        adapter.station.start()
        adapter.session = adapter.plc.session()
        old_ids.add(drive(adapter).o_id)
    assert len(old_ids) > 1


def test_a_timeout_applies_the_fault_values_and_lets_another_scanner_in(
        serve_enip, start_scanner, subnet):
    adapter = serve_enip()
    adapter.station.connect().write(slot_register(2, 0x11), 0x000F, 0x8000)  # hold 0-3, 15 on
    owner = adapter.session.open(cip.owner(2, 2, o_rpi=250_000, multiplier=0))
    last = owner.packet("3412").pack()
    began = time.monotonic()

    def is_safe():
        adapter.plc.io.send(last)  # a repeated packet is no sign of life
        return adapter.sim.get(2) == "0480"

    wait_for(is_safe, "the fault values")
    assert time.monotonic() - began >= 1
    owner.send("3412")
    adapter.session = start_scanner(subnet(3), adapter.address).session()
    assert adapter.terminals(2) == "0480" and owner.is_silent()
    drive(adapter, "7856")


@socket_only
def test_a_scanner_that_never_sends_gets_ten_seconds_and_a_message_of_its_own(serve_enip):
    adapter = serve_enip()
    began = time.monotonic()
    mute = adapter.session.open(cip.owner(2, 2, t_rpi=100_000, **BRIEF))
    adapter.session.open(cip.input_only(2, t_rpi=100_000, **BRIEF)).send()
    later = adapter.station.process.wait_for_line(".*timed out.*")[0]
    never = adapter.station.process.wait_for_line(".*UDP.* 2222.*")[0]
    assert time.monotonic() - began >= 10 and never != later
    assert mute.is_silent()
    drive(adapter)


@socket_only
def test_idle_follows_output_reset_at_stop(serve_enip):
    adapter = serve_enip(profile="m9289")
    for at_stop in "3412", "0000":
        owner = drive(adapter)
        assert adapter.session.number(*STATUS_WORD) & 0xF1 == 0x61
        owner.send("ffff", run=0xFFFFFFFE)
        wait_for(lambda: adapter.session.number(*STATUS_WORD) & 0xF1 == 0x71, "idle")
        assert adapter.terminals(2) == at_stop
        adapter.station.connect().expect("06 0800 0001", "86 06")
        adapter.sim.set(1, at_stop)
        owner.wait_for_inputs(at_stop)
        owner.send("3412")
        adapter.wait_for_terminals(2, "3412")
        assert "ffff" not in adapter.sim.changes(2)
        adapter.session.set(RESET_AT_STOP, "01")
        adapter.reset()


@socket_only
def test_an_idle_owner_does_not_hold_what_another_master_wrote(serve_enip):
    """That one could no longer turn its outputs off, and the watchdog rests."""
    adapter = serve_enip(profile="m9289")
    adapter.station.connect().write(OUTPUTS, 0xFFFF)
    adapter.session.open(cip.owner(2, 2)).send("ffff", run=False)
    adapter.wait_for_terminals(2, "0000")


@socket_only
def test_a_mute_owner_holds_another_masters_outputs_only_for_its_timeout(serve_enip):
    adapter = serve_enip()
    adapter.station.connect().write(OUTPUTS, 0xFFFF)
    owner = adapter.session.open(cip.owner(2, 2, **BRIEF))
    adapter.wait_for_terminals(2, "0000")
    assert adapter.session.refusal(owner.wanted) == (0x0100,)  # it has 10 s to begin


@socket_only
def test_an_owner_ends_a_watchdog_trip_that_could_later_freeze_its_outputs(serve_enip):
    adapter = serve_enip()
    modbus = adapter.station.connect()
    modbus.write(WATCHDOG_TIME, 5)
    modbus.write(RIGHTS, 0xA)  # from now on, Modbus requests neither feed it nor end a trip
    wait_for(lambda: modbus.read(WATCHDOG_TRIPS) != [0], "the trip")
    owner = drive(adapter)
    modbus.write(AUTO_RECOVERY, 0)
    owner.send("7856")
    adapter.wait_for_terminals(2, "7856")


@socket_only
@pytest.mark.parametrize("station_keys, fields", [
    ({"lease_ms": 1000}, {}), ({}, {"o_rpi": 250_000, "multiplier": 0})], ids=["lease", "timeout"])
def test_packets_that_waited_while_the_daemon_hung_are_not_driven(serve_enip, station_keys, fields):
    adapter = serve_enip(**station_keys)
    owner = adapter.session.open(cip.owner(2, 2, **fields))
    wait_for(lambda: owner.send("3412") or adapter.sim.get(2) == "3412", "the outputs")
    with adapter.station.frozen():
        for _ in range(100):
            owner.send("ffff")
        time.sleep(1.2)  # the hang itself
    adapter.session = adapter.plc.session()
    adapter.wait_for_terminals(2, "0000")
    assert adapter.terminals(2) == "0000" and "ffff" not in adapter.sim.changes(2)


@socket_only
@pytest.mark.parametrize("fault", ["link down", "rail gone", "another rack"])
def test_dead_inputs_never_look_live(serve_enip, iorailctl, fault):
    adapter = serve_enip(hot_swap="off")
    sim, modbus = adapter.sim, adapter.station.connect()
    watcher = adapter.session.open(cip.input_only(2))
    owner = drive(adapter)
    if fault == "rail gone":
        sim.process.stop()
    elif fault == "link down":
        sim.command(fault)
    else:
        for command in "unplug 2", "plug 2 ao1":  # of the same size
            sim.command(command)
    wait_for(lambda: modbus.read(0x1200) != [0], "the fault")
    wait_for(lambda: owner.is_silent() and watcher.is_silent(), "the connections to end")

    if fault == "rail gone":
        sim.start()
    elif fault == "link down":
        sim.command("link up")
    else:
        iorailctl(sim.rail).text("rescan")
    wait_for_registers(modbus, 0x1200, 0)
    owner.send("ffff")
    assert adapter.terminals(2) == "0000"
    drive(adapter)


@socket_only
def test_with_hot_swap_a_pulled_module_reads_as_zero_and_the_rest_goes_on(serve_enip):
    adapter = serve_enip(profile="m9289")
    adapter.sim.set(1, "ffff")
    owner = drive(adapter)
    owner.wait_for_inputs("ffff")
    adapter.sim.command("unplug 1")
    owner.wait_for_inputs("0000")
    assert adapter.session.number(cip.IDENTITY, 1, 100) == 0x80
    owner.send("7856")
    adapter.wait_for_terminals(2, "7856")


@socket_only
def test_other_writers_are_busy_while_there_is_an_owner(serve_enip):
    adapter = serve_enip()
    session, modbus = adapter.session, adapter.station.connect()
    session.open(cip.input_only(2))
    modbus.write(OUTPUTS, 1)
    owner = drive(adapter)
    for request in "06 0800 ffff", "05 1000 ff00", "06 202b ffff":
        modbus.expect(request, f"{int(request[:2], 16) | 0x80:02x} 06")
    for attribute in OUTPUT_IMAGE, SLOT_OUTPUTS:
        assert session.status(SET, attribute, "ffff") == 0x0C
    assert adapter.terminals(2) == "3412"
    owner.close()
    assert adapter.terminals(2) == "0000"
    modbus.write(OUTPUTS, 2)
    assert adapter.terminals(2) == "0200"


@socket_only
def test_an_owner_drives_its_slots_beside_local_ones(serve_enip):
    adapter = serve_enip("di16 do16 do8", local_slots=3)
    adapter.session.open(cip.owner(3, 2)).send("3412 ff")
    adapter.wait_for_terminals(2, "3412")
    assert adapter.sim.get(3) == "00"


@socket_only
def test_register_0x1080_takes_away_only_the_cyclic_outputs(serve_enip):
    """M9289 manual, 3.4.5: 0x9 is Modbus alone, and 0xA EtherNet/IP alone."""
    adapter = serve_enip(profile="m9289")
    session, modbus = adapter.session, adapter.station.connect()
    owner = drive(adapter)
    modbus.write(RIGHTS, 0x9)
    owner.send("ffff")
    adapter.wait_for_terminals(2, "0000")
    modbus.write(OUTPUTS, 1)
    session.ask(owner.wanted.pack_close())

    assert session.ask(cip.owner(2, 2).pack()).status == 0x0F
    assert session.status(SET, OUTPUT_IMAGE, "ffff") == 0x0F
    session.open(cip.input_only(2)).wait_for_inputs("0000")
    session.set(SLOT_OUTPUTS, "0200")
    assert adapter.terminals(2) == "0200" and "ffff" not in adapter.sim.changes(2)
    modbus.write(RIGHTS, 0xA)
    drive(adapter)


@socket_only
@pytest.mark.parametrize("keys", [{"read_only": "on"}, {"write_from": "127.0.0.1"}], ids=str)
def test_a_scanner_without_write_rights_only_reads(serve_enip, keys):
    adapter = serve_enip(**keys)
    session = adapter.session
    assert session.ask(cip.owner(2, 2).pack()).status == 0x0F
    connected = session.open(cip.explicit())
    for message in [cip.request(SET, OUTPUT_IMAGE, "ffff"), cip.request(SET, SLOT_OUTPUTS, "ffff"),
                    cip.request(SET, RESET_AT_STOP, "01"),
                    cip.request(SET, (cip.SLOT, 2, 9), "0000ffff"),
                    cip.request(SET, (cip.TCP_IP, 1, 13), "0100"),
                    cip.request(cip.RESET, (cip.IDENTITY, 1)),
                    cip.request(cip.RESET, (cip.IDENTITY, 1), "01")]:
        assert [session.ask(message).status, session.ask(cip.routed(message)).status,
                session.ask(cip.multiple(message)).parts()[0].status,
                connected.ask(message).status] == [0x0F] * 4, message.hex()
    session.open(cip.input_only(2)).wait_for_inputs("0000")
    assert (adapter.terminals(2), adapter.sim.command("parameters 2")) == ("0000", "00000000")


@socket_only
def test_register_0x1081_and_the_active_lamp_follow_the_connections(serve_enip, iorailctl):
    """M9289 manual, 2.3.4 and 3.4.5."""
    adapter = serve_enip(profile="m9289")
    modbus = adapter.station.connect()

    def expect(state, pattern):
        wait_for_registers(modbus, CONNECTION_STATE, state)
        wait_for(lambda: lamp(adapter, iorailctl) == pattern, f"ACTIVE to be {pattern}")

    expect(1, "off")
    owner = drive(adapter)
    expect(2, "green")
    owner.close()
    expect(4, "off")
    adapter.session.open(cip.owner(2, 2, **BRIEF)).send("0000")
    expect(4, "flashing-red")
    adapter.session = adapter.plc.session()
    assert adapter.session.number(*STATUS_WORD) & 0xF1 == 0x20  # a connection has faulted
    drive(adapter)
    expect(2, "green")
