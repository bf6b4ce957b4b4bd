# SPDX-License-Identifier: GPL-2.0
"""Pairs and redundant couplers, through the commands and registers of the rio-9830 profile."""

import pytest

from harness.rio9830 import IO, REFUSED, SYSTEM, Rio, settles

PORT, PAIRING, CLEAR = 0x00, 0x10, 0x60
SINGLE, REDUNDANT = 1, 2
SLAVE, MASTER = 2, 5
MASTER_COUPLER, SLAVE_COUPLER = 0x20, 0x21
EMPTY, TIMEOUT, NORMAL = 0x00, 0x01, 0x10
TAKEN, FAILED, BUSY = "1080000003", "9004", "9006"


def changes(plant, slot):
    plant.field("get", slot)
    return plant.sim.changes(slot + 1)


def make_active(plant, slot):
    """A member that has just joined is refused until it has the pair's settings."""
    settles(plant.ask, IO, PORT, slot, MASTER, to=TAKEN)


def test_a_pair_is_made_switched_over_kept_and_parted(rio):
    plant = rio("R-9040 R-9040 R-9041 R-9041")
    plant.command(0x21, 2, 0x0002)
    plant.command(PAIRING, 3, REDUNDANT)
    assert plant.read(601, 4) == [SINGLE, SINGLE, MASTER, SLAVE]
    assert [plant.info(slot, 1035) for slot in range(4)] == [[0], [0], [1], [1]]
    assert plant.info(3, 1053) == [2]

    plant.set_coils(3, 0x81)
    make_active(plant, 3)
    assert (plant.read(603, 2), plant.field("driver", 2)) == ([SLAVE, MASTER], "4")
    plant.client.expect("01 0040 0040", "01 08 81000000 81000000")
    plant.field("unplug", 3)
    assert plant.ask(IO, PORT, 3, MASTER) == FAILED
    plant.field("plug", 3, "R-9041")
    settles(plant.read, 603, 2, to=[MASTER, SLAVE])
    make_active(plant, 3)
    assert plant.field("parameters", 3) == plant.field("parameters", 2)
    assert changes(plant, 2) == ["81000000"]

    plant.power_cycle()
    settles(plant.read, 603, 2, to=[MASTER, SLAVE])
    plant.command(PAIRING, 2, SINGLE)
    assert (plant.read(603, 2), plant.info(3, 1035)) == ([SINGLE, SINGLE], [0])
    plant.set_coils(3, 0x18)
    assert [plant.field("get", slot) for slot in (2, 3)] == ["00000000", "18000000"]


@pytest.mark.socket_only
def test_what_cannot_be_a_pair_or_its_master_is_refused(rio):
    plant = rio("R-9041 R-9041 R-9040 R-9041 R-9040 R-9040 R-9040")
    plant.command(PORT, 5, 0)
    for request in ([0, 0], [0, 3], [0, 0x0200], [0], [0, REDUNDANT, 0],
                    *([slot, REDUNDANT] for slot in range(2, 9))):
        assert plant.ask(IO, PAIRING, *request) == REFUSED, request
    assert plant.read(601, 8) == [SINGLE] * 5 + [0, SINGLE, 0]

    plant.command(PAIRING, 0, REDUNDANT)
    for request in [0, 0], [1, 0], [1, MASTER, 0], [2, MASTER]:
        assert plant.ask(IO, PORT, *request) == REFUSED, request
    assert plant.read(601, 2) == [MASTER, SLAVE]


@pytest.mark.socket_only
def test_a_broken_cable_switches_over_only_with_detection(rio):
    plant = rio("di8 di8 R-9040 R-9040")
    for slot in 0, 2:
        plant.command(PAIRING, slot, REDUNDANT)
    make_active(plant, 1)
    plant.command(0x11, 3, 0)
    plant.field("cable", 2, "broken")
    assert plant.read(601, 4) == [SLAVE, MASTER, MASTER, SLAVE]
    plant.command(0x11, 3, 1)
    settles(plant.read, 603, 2, to=[SLAVE, MASTER])


@pytest.mark.socket_only
def test_a_switch_over_brings_no_cleared_count_back(rio):
    plant = rio("R-9084 R-9084")
    plant.command(PAIRING, 0, REDUNDANT)
    for channel in range(3):
        plant.field("pulses", 0, channel, 100)
    plant.command(CLEAR, 0, 0b001)
    make_active(plant, 1)
    plant.field("pulses", 0, 0, 7)
    assert plant.counts(0, 3) == [7, 100, 100]
    plant.field("unplug", 0)
    plant.command(CLEAR, 0, 0b010)
    settles(plant.counts, 0, 3, to=[7, 0, 100])


@pytest.mark.socket_only
def test_a_coupler_on_its_own_is_a_master_with_no_neighbour(rio):
    assert rio("R-9040").read(513, 2) == [MASTER_COUPLER, EMPTY]


@pytest.mark.socket_only
def test_two_couplers_tell_their_roles_and_only_the_master_takes_commands(
        start_sim, start_station, workdir):
    sim = start_sim("R-9041 R-9041 R-9017C1H")
    keys = {"profile": "rio-9830", "redundant": "on", "state_dir": workdir / "state"}
    first = Rio(sim, start_station(sim.rail, **keys))
    second = Rio(sim, start_station(sim.rail, lease_ms=300, **keys))
    settles(first.read, 513, 2, to=[MASTER_COUPLER, NORMAL])
    settles(second.read, 513, 2, to=[SLAVE_COUPLER, NORMAL])
    first.command(0x43, 2, 1)
    settles(second.info, 2, 1197, to=[1])
    for request in ([IO, 0x43, 2, 0], [IO, PAIRING, 0, REDUNDANT], [SYSTEM, 0x10, 0, 60],
                    [SYSTEM, 0, 0, 2024, 1, 10, 15, 30, 45], [0x200, 0x4000, 0x200, 1, 0, 0, 0xFF]):
        assert second.ask(*request) == BUSY, request
    second.client.expect("05 0001 ff00", "85 06")
    assert second.inputs(5121 + 512) == [0]

    with second.station.frozen():
        settles(first.read, 513, 2, to=[MASTER_COUPLER, TIMEOUT])
    settles(first.read, 513, 2, to=[MASTER_COUPLER, NORMAL])
    first.station.process.kill()
    settles(second.read, 513, 2, to=[MASTER_COUPLER, EMPTY])
    settles(second.ask, IO, 0x43, 2, 0, to=TAKEN)
    assert second.info(2, 1197) == [0]
