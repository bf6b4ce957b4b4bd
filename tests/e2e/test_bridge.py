# SPDX-License-Identifier: GPL-2.0
"""iorail-bridge between pymodbus servers and a Modbus client of ioraild."""

import re
import signal

import pytest

from harness import wait_for
from harness.bridge import COILS, DISCRETE_INPUTS, HOLDING_REGISTERS, INPUT_REGISTERS
from harness.modbus import INPUTS, OUTPUTS, write_registers_pdu
from harness.process import run

pytestmark = pytest.mark.kernel_only

SERIAL, TCP = 1, 2


def slot(line, unit=1, inputs=None, outputs=None, **keys):
    """The keys of a slot. Inputs and outputs are (table, address, count)."""
    for kind, block in ("input", inputs), ("output", outputs):
        keys.update(zip((f"{kind}s", f"{kind}_address", f"{kind}_count"), block or ()))
    return {"line": line, "unit": unit, **keys}


def word_each_way(line, unit=1, **keys):
    return slot(line, unit, ("input_registers", 0, 1), ("holding_registers", 0, 1), **keys)


def drive(master, *words):
    """Writes the outputs, once the station has caught up with the rail."""
    request = write_registers_pdu(OUTPUTS, words)
    wait_for(lambda: master.ask(request) == request[:5].hex(), "the station to take a write")


def wait_for_inputs(master, *words):
    wait_for(lambda: master.read(INPUTS, len(words)) == list(words), f"the inputs {words}")


def wait_for_outputs(devices, *words):
    for device, word in zip(devices, words, strict=True):
        device.wait_for(HOLDING_REGISTERS, 0, [word])


@pytest.fixture
def serve_bridge(start_bridge, start_station):
    """Like start_bridge, but waits for every slot, and gives a station and its client too."""
    def start(*slots, **options):
        bridge = start_bridge(*slots, **options)
        station = start_station(bridge.rail)
        bridge.wait_for_state("ok", *range(1, len(slots) + 1))
        return bridge, station, station.connect()

    return start


def test_every_table_crosses_both_lines_and_goes_off_with_the_daemon(lines, serve_bridge):
    serial, tcp = lines
    _, station, master = serve_bridge(
        slot(SERIAL, 1, ("input_registers", 3, 2), ("holding_registers", 10, 2)),
        slot(TCP, 1, ("holding_registers", 5, 1), ("holding_registers", 7, 1), single_writes="on"),
        slot(TCP, 2, ("discrete_inputs", 9, 3), ("coils", 17, 4)),
        slot(SERIAL, 2, ("coils", 30, 2), ("coils", 1, 3), single_writes="on"))

    serial[1].set(INPUT_REGISTERS, 3, [0x1234, 0xFEDC])
    tcp[1].set(HOLDING_REGISTERS, 5, [0x8001])
    tcp[2].set(DISCRETE_INPUTS, 8, [1, 1, 1, 0, 1])
    serial[2].set(COILS, 30, [0, 1])
    wait_for_inputs(master, 0x1234, 0xFEDC, 0x8001, 0x0203)

    drive(master, 0xA1B2, 0x00C3, 0xD400, 0x040B)
    driven = [(serial[1], HOLDING_REGISTERS, 9, [0, 0xA1B2, 0x00C3, 0], 16),
              (tcp[1], HOLDING_REGISTERS, 6, [0, 0xD400, 0], 6),
              (tcp[2], COILS, 16, [0, 1, 1, 0, 1, 0], 15),
              (serial[2], COILS, 0, [0, 0, 0, 1, 0], 5)]
    for device, table, address, values, function in driven:
        device.wait_for(table, address, values)
        assert {write[0] for write in device.writes} == {function}

    # Single writes break before they make, though the coil to make comes first.
    before = len(serial[2].writes)
    drive(master, 0xA1B2, 0x00C3, 0xD400, 0x010B)
    serial[2].wait_for(COILS, 1, [1, 0, 0])
    changes = [write[1:] for write in serial[2].writes[before:]]
    assert changes.index((3, [0])) < changes.index((1, [1]))

    station.process.kill()
    for device, table, address, values, _ in driven:
        device.wait_for(table, address, [0] * len(values))


def test_a_silent_device_faults_its_slot_starves_no_other_and_rejoins(lines, serve_bridge):
    failing, working = [line[1] for line in lines], [line[2] for line in lines]
    for device in failing:
        device.set(INPUT_REGISTERS, 0, [0x11])
    bridge, _, master = serve_bridge(
        *(word_each_way(line, unit) for unit in (1, 2) for line in (SERIAL, TCP)), retries=3)
    drive(master, 1, 1, 1, 1)
    wait_for_outputs(failing + working, 1, 1, 1, 1)
    errors = [bridge.attribute("errors", number) for number in (3, 4)]

    for device in failing:
        device.silent = True
    bridge.wait_for_state("silent", 1, 2)
    bridge.process.wait_for_line(r"slot 1 \(unit 1 on line 1\): silent: unit 1, .*: no answer$")
    for device in working:
        device.set(INPUT_REGISTERS, 0, [0x22])
    wait_for_inputs(master, 0, 0, 0x22, 0x22)
    drive(master, 2, 2, 2, 2)
    drive(master, 3, 3, 3, 3)
    wait_for_outputs(failing + working, 1, 1, 3, 3)

    # Taking turns would leave the working unit one request for each timeout of the silent one.
    starts = [len(line.asked) for line in lines]
    for line, start in zip(lines, starts):
        wait_for(lambda: re.search("2{4,}1", "".join(map(str, line.asked[start:]))),
                 "several polls of the working unit, and then a try of the silent one")

    marks = [len(device.heard) for device in failing]
    for device in failing:
        device.silent = False
    wait_for_inputs(master, 0x11, 0x11, 0x22, 0x22)
    for device, mark in zip(failing, marks):
        assert device.heard[mark] == (16, 0, [3]), "the newest outputs come before all else"
        assert device.get(HOLDING_REGISTERS, 0, 1) == [3]
    assert [bridge.attribute("errors", number) for number in (3, 4)] == errors


def test_without_hot_swap_devices_come_back_from_a_cut_line_to_off(lines, serve_bridge):
    devices = [line[1] for line in lines]
    bridge, _, master = serve_bridge(word_each_way(SERIAL), word_each_way(TCP),
                                     rail={"hot_swap": "off"})
    drive(master, 5, 6)
    wait_for_outputs(devices, 5, 6)

    for line in lines:
        line.unplug()
    bridge.wait_for_state("silent", 1, 2)
    assert bridge.attribute("state") == "communication-lost"
    bridge.process.wait_for_line(r"slot 1 .*: silent: cannot use .*/adapter: No such file")
    bridge.process.wait_for_line(r"slot 2 .*: silent: cannot use 127.0.0.1:\d+: Connection refused")
    for line in lines:
        line[1].heard.clear()
        line.plug()
    bridge.wait_for_state("running")
    assert [{write[2][0] for write in device.writes} for device in devices] == [{0}, {0}]

    drive(master, 7, 8)
    wait_for_outputs(devices, 7, 8)


def test_a_device_that_restarts_between_two_requests_gets_its_outputs_again(lines, serve_bridge):
    serial, tcp = lines
    _, _, master = serve_bridge(slot(SERIAL, outputs=("holding_registers", 0, 1), refresh_ms=200),
                                slot(TCP, outputs=("holding_registers", 0, 1)),
                                slot(TCP, inputs=("coils", 0, 1)))
    drive(master, 5, 6)
    wait_for_outputs([serial[1], tcp[1]], 5, 6)

    # On the serial line nothing shows it. On the other, only the slot that is polled can notice.
    for line in lines:
        line[1].set(HOLDING_REGISTERS, 0, [0xDEAD])
    tcp.reset_connections()
    wait_for_outputs([serial[1], tcp[1]], 5, 6)


def test_outputs_go_off_after_a_bridge_hangs_dies_or_is_stopped(lines, serve_bridge):
    devices = [line[1] for line in lines]
    bridge, station, master = serve_bridge(word_each_way(SERIAL), word_each_way(TCP),
                                           rail={"timeout_ms": 2000})

    def energise():
        def arrived():
            drive(master, 5, 6)
            return [device.get(HOLDING_REGISTERS, 0, 1) for device in devices] == [[5], [6]]

        wait_for(arrived, "the outputs")

    def written_since(marks):
        return {write[2][0] for device, mark in zip(devices, marks)
                for write in device.writes[mark:]}

    energise()
    second = run(*bridge.argv)
    assert second.returncode == 1 and "a rail has the label 'bridge' already" in second.stderr

    bridge.process.signal(signal.SIGSTOP)
    bridge.wait_for_state("communication-lost")
    bridge.process.signal(signal.SIGCONT)
    bridge.wait_for_state("running")
    wait_for_outputs(devices, 0, 0)

    energise()
    bridge.process.kill()
    wait_for(lambda: master.ask("03 0800 0001") == "8304", "the station to lose the rail")
    marks = [len(device.writes) for device in devices]
    bridge.start()
    bridge.wait_for_state("ok", 1, 2)
    wait_for(lambda: bridge.attribute("owner", 2) == str(station.process.pid), "the station")
    assert master.read(OUTPUTS, 2) == [0, 0] and written_since(marks) == {0}

    energise()
    bridge.process.stop()
    assert [device.get(HOLDING_REGISTERS, 0, 1) for device in devices] == [[0], [0]]


def test_a_late_serial_reply_is_not_taken_for_the_next_request(lines, start_bridge, iorailctl):
    device = lines[0][1]
    device.set(INPUT_REGISTERS, 0, [0x1111, 0x2222])
    bridge = start_bridge(slot(SERIAL, inputs=("input_registers", 0, 1)),
                          slot(SERIAL, inputs=("input_registers", 1, 1)))
    bridge.wait_for_state("ok", 1, 2)
    watch = iorailctl(bridge.rail).start("watch", "--ready", "--events", "input", "--count", 1)
    watch.wait_for_line("ready")

    device.late = True
    wait_for(lambda: not device.late, "a reply to be held back")
    asked = len(device.heard)
    wait_for(lambda: len(device.heard) >= asked + 4, "both slots to be read twice")
    device.set(INPUT_REGISTERS, 0, [7])
    assert watch.wait() == 0 and watch.stdout.endswith(" input 1.0=7\n")


def test_a_busy_device_is_asked_again_until_the_retries_are_used_up(lines, serve_bridge):
    bridge, _, master = serve_bridge(word_each_way(SERIAL), word_each_way(TCP))
    devices = [line[1] for line in lines]
    for device in devices:
        device.busy = 2
    drive(master, 0x1111, 0x2222)
    wait_for_outputs(devices, 0x1111, 0x2222)
    assert [device.busy for device in devices] == [0, 0]
    assert "exception 06" not in bridge.process.stderr

    devices[1].busy = 1000
    drive(master, 0x1111, 0x3333)
    bridge.process.wait_for_line(r"slot 2 .*: silent: unit 1, function 16, address 0: exception 06")
    devices[1].busy = 0
    wait_for_outputs(devices, 0x1111, 0x3333)


def test_refusals_old_inputs_and_outputs_left_unsafe_are_reported(lines, start_bridge):
    bridge = start_bridge(slot(SERIAL, outputs=("coils", 199, 2), name="Relays"),
                          slot(TCP, inputs=("coils", 0, 1), max_age_ms=1000), timeout_ms=1500)
    bridge.process.wait_for_line(
        r"slot 1 \(Relays\): silent: unit 1, function 15, address 199: exception 02, Illegal data")
    bridge.wait_for_state("ok", 2)
    lines[1][1].silent = True
    bridge.process.wait_for_line(r"slot 2 .*: silent: no answer within max_age_ms, 1000$")
    bridge.wait_for_state("silent", 1, 2)

    bridge.process.signal(signal.SIGTERM)
    assert bridge.process.wait() == 1
    assert "slot 1 (Relays): safe outputs not written: unit 1" in bridge.process.stderr
