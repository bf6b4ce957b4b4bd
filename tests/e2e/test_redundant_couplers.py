# SPDX-License-Identifier: GPL-2.0
"""Two daemons on one rail, as master and standby."""

import pytest

from harness import program, wait_for
from harness.coupler import restart, wait_for_registers
from harness.modbus import INPUTS, OUTPUTS, frame
from harness.process import run

ROLE, PARTNER = 0x1203, 0x1204
MASTER, STANDBY = 1, 2
NO_PARTNER, LATE, READY = 0, 1, 2
WATCHDOG_TIME, FAULT_VALUES = 0x1020, 0x2031
OUTPUT_MODE, INACTIVE_SLOTS, OUTPUT_STATE = 0x1115, 0x1116, 0x111B


class Coupler:
    def __init__(self, station):
        self.station = station
        self.client = station.connect()

    def wait_until(self, role, partner):
        wait_for(lambda: (self.client.read(ROLE), self.client.read(PARTNER)) == ([role], [partner]),
                 f"role {role} with partner {partner}")

    def drive(self, value):
        """Repeats the write as a PLC would, since one that meets a takeover is refused."""
        request = f"060800{value:04x}"
        wait_for(lambda: self.client.ask(request) == request, "the write to be taken")


@pytest.fixture
def couplers(start_sim, start_station, workdir):
    """Gives couplers(rack, **station_keys): a simulator, its master and its standby."""
    def start(rack="di16 do16", **keys):
        sim = start_sim(rack)
        master, standby = (Coupler(start_station(sim.rail, redundant="on",
                                                 state_dir=workdir / "state", **keys))
                           for _ in range(2))
        return sim, master, standby

    return start


def changes(sim):
    """The values at the output terminals since the last call."""
    sim.get(2)
    return sim.changes(2)


def test_the_standby_reads_refuses_writes_and_has_the_masters_settings(couplers):
    sim, master, standby = couplers()
    master.wait_until(MASTER, READY)
    standby.wait_until(STANDBY, READY)
    sim.set(1, "3412")
    master.drive(0xABCD)
    master.client.write(WATCHDOG_TIME, 6000)
    assert sim.get(2) == "cdab"

    assert standby.client.read(INPUTS) + standby.client.read(OUTPUTS) == [0x1234, 0xABCD]
    wait_for(lambda: standby.client.read(WATCHDOG_TIME) == [6000], "the master's setting")
    for request in "06 0800 0001", "05 1000 0000", "06 202b 0001", "06 1020 0001", \
                   "06 2031 0001", "08 0001 0000", "08 0066 0005":
        standby.client.expect(request, f"{int(request[:2], 16) | 0x80:02x} 06")
    assert sim.get(2) == "cdab"


def test_fifty_takeovers_never_move_an_output(start_sim, start_station, workdir):
    """Forty by SIGKILL and ten by SIGSTOP."""
    sim = start_sim("di16 do16")
    written = []

    def join(**keys):
        return Coupler(start_station(sim.rail, redundant="on", state_dir=workdir / "state", **keys))

    def drive(coupler):
        written.append(0x0101 * (len(written) + 1))
        coupler.drive(written[-1])
        assert sim.get(2) == f"{written[-1]:04x}"

    def replace(master, **keys):
        standby = join(**keys)
        master.wait_until(MASTER, READY)
        master.station.process.kill()
        standby.wait_until(MASTER, NO_PARTNER)
        drive(standby)
        return standby

    master = join()
    drive(master)
    for _ in range(10):
        for _ in range(3):
            master = replace(master)
        hanging = replace(master, lease_ms=1200)
        master = join()
        with hanging.station.frozen():
            hanging.client.send(frame("06 0800 dead"))
            master.wait_until(MASTER, LATE)
            drive(master)
        assert hanging.client.receive() in (frame("86 04"), frame("86 06"))
        hanging.wait_until(STANDBY, READY)
        hanging.station.process.stop()
    assert changes(sim) == [f"{value:04x}" for value in written]


def test_a_planned_restart_moves_no_output_and_keeps_the_pairs(couplers):
    sim, master, standby = couplers("do16 do16", pairs=1)
    master.drive(0x0F0F)
    master.wait_until(MASTER, READY)
    master.station.process.stop()
    standby.wait_until(MASTER, NO_PARTNER)
    master.station.start()
    standby.wait_until(MASTER, READY)
    standby.station.process.stop()

    master = Coupler(master.station)
    master.wait_until(MASTER, NO_PARTNER)
    sim.command("unplug 1")
    master.drive(0x1111)
    assert changes(sim) == ["0f0f", "1111"]


def test_with_both_gone_the_masters_fault_values_apply(couplers):
    sim, master, standby = couplers()
    master.client.write(FAULT_VALUES, 0x0000, 0x00F0)
    master.drive(0x0F0F)
    master.wait_until(MASTER, READY)
    master.station.process.kill()
    standby.wait_until(MASTER, NO_PARTNER)
    assert changes(sim) == ["0f0f"]
    standby.station.process.kill()
    wait_for(lambda: sim.get(2) == "f000", "the fault values")


@pytest.mark.socket_only
def test_a_standby_that_hangs_is_late_and_inherits_only_the_safe_state(couplers):
    sim, master, standby = couplers(lease_ms=1500)
    master.drive(0x0F0F)
    master.wait_until(MASTER, READY)
    with standby.station.frozen():
        master.wait_until(MASTER, LATE)
        master.station.process.kill()
        wait_for(lambda: sim.get(2) == "0000", "the safe state")
    standby.wait_until(MASTER, NO_PARTNER)
    assert (standby.client.read(OUTPUTS), sim.get(2)) == ([0], "0000")


@pytest.mark.socket_only
def test_the_watchdog_goes_on_guarding_after_a_takeover(couplers):
    sim, master, standby = couplers()
    master.drive(0x0F0F)
    master.wait_until(MASTER, READY)
    master.client.write(WATCHDOG_TIME, 10)
    master.station.process.kill()
    standby.station.process.wait_for_line("watchdog: no request for 1000 ms")
    assert changes(sim) == ["0f0f", "0000"]


@pytest.mark.socket_only
def test_outputs_that_a_connection_guarded_need_a_new_master_in_time(couplers):
    sim, master, standby = couplers(master_fault_action="on", takeover_ms=200)
    master.drive(0x0F0F)
    master.wait_until(MASTER, READY)
    master.station.process.kill()
    standby.station.process.wait_for_line("no master within 200 ms")
    assert changes(sim) == ["0f0f", "0000"]


@pytest.mark.socket_only
def test_a_restart_keeps_the_roles_and_both_follow_a_new_image_mode(couplers):
    sim, master, standby = couplers("di4 ai1 do8")
    sim.set(2, "3412")
    master.client.write(0x1114, 3)
    master.client.expect("08 0001 0000", "08 0001 0000")
    assert master.client.was_closed()
    master.client = master.station.connect()
    for coupler, role in (master, MASTER), (standby, STANDBY):
        coupler.wait_until(role, READY)
        wait_for(lambda: coupler.client.ask("04 0000 0001") == "04021234", "compressed inputs")


@pytest.mark.socket_only
def test_settings_that_wait_for_a_restart_go_on_waiting_after_a_takeover(couplers):
    sim, master, standby = couplers("do4 ao1 do16")
    master.client.write(OUTPUT_MODE, 1)
    master.client.write(INACTIVE_SLOTS, 1, 0, 0, 0)
    master.wait_until(MASTER, READY)
    master.station.process.kill()
    standby.wait_until(MASTER, NO_PARTNER)
    standby.drive(0x0005)
    assert (sim.get(1), sim.get(2)) == ("05", "0000")
    assert standby.client.read(OUTPUT_MODE) == [1]


@pytest.mark.socket_only
def test_outputs_that_were_held_off_stay_so_after_a_takeover(couplers):
    _, master, standby = couplers()
    master.client.expect("08 0066 0001", "08 0066 0001")
    master.wait_until(MASTER, READY)
    master.station.process.kill()
    standby.wait_until(MASTER, NO_PARTNER)
    wait_for_registers(standby.client, OUTPUT_STATE, 1)
    standby.client.expect("06 0800 0001", "86 06")


@pytest.mark.socket_only
def test_a_slot_that_the_master_gives_up_makes_no_second_master(couplers):
    _, master, standby = couplers("do16 do16")
    master.wait_until(MASTER, READY)
    master.client.write(INACTIVE_SLOTS, 1, 0, 0, 0)
    master.client = restart(master.station, master.client)
    master.drive(0x0F0F)
    master.wait_until(MASTER, READY)
    standby.wait_until(STANDBY, READY)
    assert "redundancy: master" not in standby.station.log


@pytest.mark.socket_only
def test_a_slot_that_another_program_holds_changes_no_role(start_sim, start_station, workdir):
    sim = start_sim("do16 do16")
    other = start_station(sim.rail, local_slots=1)
    master, standby = (Coupler(start_station(sim.rail, redundant="on", state_dir=workdir / "state"))
                       for _ in range(2))
    master.drive(0x0F0F)
    master.wait_until(MASTER, READY)
    other.process.stop()
    master.station.process.wait_for_line("slot 2: free again")
    master.wait_until(MASTER, READY)
    assert "redundancy: master" not in standby.station.log


@pytest.mark.socket_only
def test_a_coupler_without_its_rail_does_not_lead_beside_one_that_drives(couplers, start_station,
                                                                         workdir):
    _, first, second = couplers()
    first.station.process.kill()
    second.wait_until(MASTER, NO_PARTNER)
    lost = Coupler(start_station(workdir / "none", redundant="on", state_dir=workdir / "state"))
    lost.wait_until(STANDBY, READY)
    assert "redundancy: master" not in lost.station.log
    second.station.process.kill()
    lost.wait_until(MASTER, NO_PARTNER)


@pytest.mark.socket_only
def test_a_cclink_master_that_connects_after_a_takeover_sees_no_glitch(serve_cclink, start_station,
                                                                       workdir):
    keys = {"redundant": "on", "state_dir": workdir / "state", "takeover_ms": 3600000}
    remote = serve_cclink(**keys)
    partner = Coupler(start_station(remote.sim.rail, **keys))
    remote.master.ry = "0f0f 00*6"
    remote.master.connect()
    Coupler(remote.station).wait_until(MASTER, READY)
    remote.station.process.stop()
    partner.wait_until(MASTER, NO_PARTNER)
    remote.station.start()
    partner.wait_until(MASTER, READY)
    partner.station.process.stop()

    Coupler(remote.station).wait_until(MASTER, NO_PARTNER)
    remote.master.ry = "1111 00*6"
    remote.master.connect()
    assert changes(remote.sim) == ["0f0f", "1111"]


@pytest.mark.socket_only
@pytest.mark.parametrize("rack", ["di16", "-"])
def test_there_is_one_master_even_with_no_outputs(couplers, rack):
    _, master, standby = couplers(rack)
    master.wait_until(MASTER, READY)
    standby.wait_until(STANDBY, READY)
    master.station.process.kill()
    standby.wait_until(MASTER, NO_PARTNER)


@pytest.mark.socket_only
@pytest.mark.parametrize("more, cause", [("read_only = on", "cannot be redundant"),
                                         ("[network]\ninterface = nothing0", "remove [network]")])
def test_what_cannot_be_redundant_is_refused(workdir, more, cause):
    config = workdir / "station.ini"
    config.write_text(f"[station]\nstate_dir = {workdir}\nredundant = on\n{more}\n")
    result = run(program("ioraild"), "--config", config)
    assert result.returncode == 1
    assert "station.ini:3: " in result.stderr and cause in result.stderr


@pytest.mark.socket_only
def test_a_third_coupler_is_refused(couplers):
    _, master, _ = couplers()
    result = run(program("ioraild"), "--config", master.station.config)
    assert result.returncode == 1
    assert "it has two already" in result.stderr
