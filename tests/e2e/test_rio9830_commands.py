# SPDX-License-Identifier: GPL-2.0
"""The configuration commands of the rio-9830 profile: read-back, refusal and restoration."""

import datetime
import os
import time

import pytest

from harness import wait_for
from harness.rio9830 import IO, REFUSED, SYSTEM

RACK = "R-9041 R-9028CH R-9019 R-9084 R-PWM8 R-9015 di8"
DO, AO, TC, COUNTER, PWM, RTD, FOREIGN, EMPTY = range(8)

# By section 5.2: index, slot and data; what the slot's information then holds; and wrong data.
COMMANDS = [
    (0x00, DO, [0], {1028: [0]}, [[2], [5], [0x0100]]),
    (0x01, AO, [1], {1027: [0x10]}, [[0], [3]]),
    (0x11, TC, [0], {1036: [0]}, [[2]]),
    (0x20, DO, [0x1234, 0x5678, 0x9ABC, 0xDEF0],
     {1069: [0x1234, 0x5678], 1085: [0x9ABC, 0xDEF0]}, []),
    (0x21, DO, [0x0102], {1037: [1] * 16, 1053: [2] * 16}, [[0x0200], [0x0103]]),
    (0x30, AO, [6, 2, 10000, 77], {1075: [10000, 77]},
     [[7, 2, 1, 1], [0, 2, 1, 10001], [0, 1, -1], [0, 0]]),
    (0x31, AO, [1, 1, 5000], {1086: [5000]}, [[8, 1, 1], [0xFFFF, 1, 1], [0, 1, 10001]]),
    (0x32, AO, [2, 2, 0x0102, 0x0001], {1039: [1], 1055: [2, 1]}, [[0, 2, 0x0101, 0x0201]]),
    (0x40, AO, [1, 3, 0x3031, 0x3000], {1118: [0x30, 0x31, 0x30]},
     [[0, 2, 0x3032], [0, 1, 0x0700], [0, 3, 0x3030]]),
    (0x40, TC, [15, 1, 0x1000], {1132: [0x10], 1164: [4000]}, [[0, 1, 0x2000]]),
    (0x40, COUNTER, [0, 2, 0x5156], {1117: [0x51, 0x56]}, [[0, 1, 0x5700]]),
    (0x41, RTD, [10, 2, -500, 1500, 0, 1000], {1143: [0xFE0C, 0], 1159: [1500, 1000]},
     [[0, 1, 100, 100], [0, 1, 200, 100], [0, 1, -2701, 0], [11, 2, 0, 1, 0, 1]]),
    (0x42, TC, [3, 1, 1000, 9000], {1168: [1000], 1184: [9000]},
     [[0, 1, 9000, 1000], [0, 1, 0, 10001]]),
    (0x43, AO, [1], {1197: [1]}, [[2]]),
    (0x50, TC, [0, -15], {1198: [0, 0xFFF1]}, [[2, 0], [1, 1001]]),
    (0x51, RTD, [0xF801, 0x0002], {1200: [0x0801, 0x0002]}, []),
    (0x60, COUNTER, [0xFFFF], {}, []),
    (0x61, COUNTER, [32767, 0], {1205: [32767, 0]}, [[0, 0], [32768, 0], [1, 1]]),
    (0x62, COUNTER, [0x81, 0x42, 0x8009], {1202: [0x81, 0x42, 0x8009]}, [[1, 1, 0x0300]]),
    (0x63, COUNTER, [0xC01B, 0x85], {1207: [0xC01B, 0x85]}, []),
    (0x70, PWM, [5, 3, 0x05FF, 0x1400], {1214: [5, 255, 20]},
     [[0, 2, 0x0504], [6, 3, 0x0505, 0x0500]]),
    (0x71, PWM, [0, 2, 0x03FF], {1165: [3, 255]}, [[8, 1, 0]]),
    (0x72, PWM, [7, 1, 65535, 40000], {1140: [65535], 1156: [40000]},
     [[0, 1, 0, 0], [0, 1, 10, 11]]),
    (0x73, PWM, [1, 2, 2, 0], {1054: [2, 0]}, [[0, 1, 1], [0, 1, 0x0200]]),
]


def information(plant, slot):
    """All of a slot's, from its first address."""
    return plant.info(slot, 1025, 102) + plant.info(slot, 1127, 102)


def everything(plant):
    return [(information(plant, slot), plant.field("parameters", slot)) for slot in range(EMPTY)]


@pytest.mark.socket_only
def test_each_command_is_read_back_and_changes_nothing_else(rio):
    plant = rio(RACK)
    for index, slot, words, shown, _ in COMMANDS:
        before = information(plant, slot)
        expected = before.copy()
        for number, values in shown.items():
            expected[number - 1025:number - 1025 + len(values)] = values
        plant.command(index, slot, *words)
        assert information(plant, slot) == expected, f"command {index:#04x}"
        assert expected != before or not shown, f"command {index:#04x} shows nothing new"


@pytest.mark.socket_only
def test_each_command_refuses_wrong_values_lengths_and_slots_and_changes_nothing(rio):
    plant = rio(RACK)
    before = everything(plant)
    for index, slot, words, _, wrong in COMMANDS:
        others = [FOREIGN, EMPTY, 8, 0x0100 + slot]
        if index >= 0x20:
            others.append(PWM if slot == DO else DO)
        requests = [[slot, *data] for data in (*wrong, words[:-1], [*words, 0])]
        for request in requests + [[other, *words] for other in others]:
            assert plant.ask(IO, index, *request) == REFUSED, f"command {index:#04x}: {request}"
    for request in [0x02, DO, 1], [0x0100, DO, 1], [0x74, PWM, 0, 1, 0], [0x21, AO, 0x0101], [0x00]:
        assert plant.ask(IO, *request) == REFUSED
    assert everything(plant) == before
    assert not (plant.station.config.parent / "settings.json").exists()


def test_a_replaced_module_and_a_new_start_get_every_setting_back(rio):
    plant = rio(RACK)
    for index, slot, words, _, _ in COMMANDS:
        plant.command(index, slot, *words)
    configured = everything(plant)
    for slot, module in enumerate(RACK.split()):
        plant.field("unplug", slot)
        plant.field("plug", slot, module)
    wait_for(lambda: everything(plant) == configured, "the settings in the new modules")
    plant.power_cycle()
    wait_for(lambda: everything(plant) == configured, "the settings after a power cut")


@pytest.mark.socket_only
def test_two_clients_that_set_one_module_at_once_both_count(rio):
    plant = rio("R-9028CH")
    other = plant.station.connect()
    with plant.station.frozen():
        for client, channel in (plant.client, 0), (other, 1):
            client.send(bytes.fromhex(
                f"0001 0000 0011 01 10 8000 0005 0a 0031 0000 {channel:04x} 0001 0064"))
    assert [client.receive()[7:].hex() for client in (plant.client, other)] == ["1080000005"] * 2
    assert plant.info(0, 1085, 3) == [100, 100, 0]


@pytest.mark.socket_only
def test_a_client_without_the_right_reads_and_sets_nothing(rio):
    plant = rio("R-9017C1H", write_from="127.0.0.2")
    assert plant.ask(IO, 0x43, 0, 1) == plant.ask(SYSTEM, 0x10, 0, 60) == "9001"
    assert plant.ask(SYSTEM, 0, 0, 2024, 1, 10, 15, 30, 45) == "9001"
    assert (plant.info(0, 1117), plant.info(0, 1197), plant.inputs(5121)) == ([0x07], [0], [0])


def station_time(plant):
    return datetime.datetime(*plant.read(545, 6), tzinfo=datetime.timezone.utc).timestamp()


def set_time(plant, *fields):
    """Returns a function that tells whether the station's clock has run on from there."""
    wanted = datetime.datetime(*fields, tzinfo=datetime.timezone.utc).timestamp()
    began = time.monotonic()
    plant.write(SYSTEM, 0x0000, 0, *fields)
    return lambda: -1 <= station_time(plant) - wanted <= time.monotonic() - began + 1


@pytest.mark.socket_only
def test_the_time_is_an_offset_that_is_kept(rio):
    plant = rio("R-9040")
    assert int(time.time()) - 1 <= station_time(plant) <= time.time()
    assert set_time(plant, 2099, 12, 31, 23, 0, 0)()
    ahead = time.time() - time.monotonic()
    runs_on = set_time(plant, 2024, 1, 10, 15, 30, 45)
    assert runs_on()
    assert time.time() - time.monotonic() == pytest.approx(ahead, abs=60), "the host's clock moved"
    for fields in ([2023, 2, 29, 0, 0, 0], [2024, 13, 1, 0, 0, 0], [2024, 1, 0, 0, 0, 0],
                   [2024, 1, 1, 24, 0, 0], [2024, 1, 1, 0, 60, 0], [2024, 1, 1, 0, 0, 60],
                   [2100, 1, 1, 0, 0, 0], [24, 1, 1, 0, 0, 0], [2024, 1, 1, 0, 0]):
        assert plant.ask(SYSTEM, 0x0000, 0, *fields) == REFUSED, fields
    plant.power_cycle()
    assert runs_on()


@pytest.mark.kernel_only
def test_the_time_is_the_hosts_if_that_is_handed_over(rio):
    assert "IORAIL_MODULES" in os.environ, "this sets the clock, so it is for tests/vm/run alone"
    plant = rio("R-9040", set_clock="on")
    ahead = time.time() - time.monotonic()
    try:
        assert set_time(plant, 2040, 2, 29, 12, 0, 0)()
        assert time.gmtime()[:3] == (2040, 2, 29)
    finally:
        time.clock_settime(time.CLOCK_REALTIME, ahead + time.monotonic())


@pytest.mark.socket_only
def test_the_release_time_closes_an_idle_connection(rio):
    plant = rio("R-9040")
    for words in [0x10, 0, 4], [0x10, 0, 3601], [0x10, 0], [0x10, 0, 60, 0], [0x11, 0, 60]:
        assert plant.ask(SYSTEM, *words) == REFUSED
    assert plant.read(554) == [300]
    began = time.monotonic()
    plant.write(SYSTEM, 0x10, 0, 5)
    assert plant.read(554) == [5]
    assert plant.client.was_closed()
    assert time.monotonic() - began > 4
    plant.power_cycle()
    assert plant.read(554) == [5]
