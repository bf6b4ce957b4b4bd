# SPDX-License-Identifier: GPL-2.0
"""Both backplanes and the front panel, bound by dts/qemu-virt.dts."""

import contextlib

import pytest

from board import GuestStation
from harness import wait_for
from harness.modbus import COILS, INPUTS, OUTPUTS
from rails import BENCH, GPIO, OFF, SERIAL, drive_everything, sysfs, terminals

# The LEDs in the order of their lines.
LEDS = ("mod-green mod-red ios-green ios-red link-green active-green active-red "
        "field-power-green").split()
DEVICES = {SERIAL: ("serial", "serial0-0"), GPIO: ("platform", "rail")}


@pytest.fixture(scope="module", autouse=True)
def clean_kernel_log(board, sim):
    yield
    board.power_off()
    sim.process.stop()
    assert board.verdict() == 0, board.runner.stderr


@pytest.fixture
def station(board):
    """Gives station(rail), which is killed after the test."""
    with contextlib.ExitStack() as cleanup:
        def start(rail):
            started = GuestStation(board, rail)
            cleanup.callback(board.kill, started.pid)
            return started

        yield start


def attributes(board, device, names):
    return board.run(f"cd {sysfs(device)} && cat {names}").splitlines()


def shapes(board, rail):
    """Each slot's state, and its channels and bytes in and out."""
    slots = board.run(f"cd {sysfs('')} && ls -d {rail}.*").split()
    names = "state input_channels input_size output_channels output_size"
    return {int(name.partition(".")[2]): " ".join(attributes(board, name, names))
            for name in slots}


def wait_for_inputs(board, rail, slot, data):
    board.wait_for(f"iorailctl --rail /dev/{rail} get {slot}", data)


def lit(board):
    lines = int(board.run("cat /sys/bus/platform/devices/lamps/lines"), 0)
    return {name for line, name in enumerate(LEDS) if lines >> line & 1}


def wait_for_leds(board, *names):
    wait_for(lambda: lit(board) == set(names), f"{names} alone to be lit")


def test_the_tree_numbers_and_sets_up_the_rails(board):
    assert attributes(board, SERIAL, "label cycle_us hot_swap") == ["chain", "50000", "1"]
    assert attributes(board, GPIO, "label cycle_us hot_swap") == ["board", "10000", "0"]
    assert "/9000000.pl011/serial0/serial0-0/" in board.run(f"realpath {sysfs(SERIAL)}")


def test_modules_on_the_uart_are_enumerated(board):
    assert shapes(board, SERIAL) == {
        1: "ok 16 2 0 0", 2: "ok 0 0 16 2", 4: "ok 2 4 0 0", 5: "ok 0 0 2 4"}


def test_slots_in_the_tree_are_enumerated(board):
    assert shapes(board, GPIO) == {
        1: "ok 3 1 0 0", 2: "ok 0 0 4 1", 3: "ok 2 1 0 0", 4: "ok 0 0 2 1",
        10: "ok 2 4 0 0", 11: "ok 0 0 2 4"}
    assert attributes(board, f"{GPIO}.2", "name") == ["Relays"]


def test_outputs_start_off(board, sim):
    assert terminals(board, sim) == OFF


def test_inputs_cross_the_uart(board, sim):
    # A terminal's line discipline would eat or change 03, 0d, 11 and 13.
    for digital, analog in ("0180", "030d1113"), ("fe7f", "00ff7e7d"):
        sim.set(1, digital)
        sim.set(4, analog)
        wait_for_inputs(board, SERIAL, "1 4", f"{digital}\n{analog}")


def test_inputs_follow_the_pl061(board):
    # Line 2 is active low.
    for levels, data in ((1, 0, 1), "01"), ((0, 1, 1), "02"), ((0, 0, 0), "04"):
        for line, level in enumerate(levels):
            board.pins.drive(line, level)
        wait_for_inputs(board, GPIO, 1, data)


def test_inputs_follow_an_expander_and_a_converter(board):
    for lines, level, pressure in (1, 1000, 32767), (2, 7, 0):
        board.run(f"echo {lines} >{BENCH}/lines; echo {level} {pressure} 0 0 >{BENCH}/values")
        wait_for_inputs(board, GPIO, "3 10.0 10.1", f"{lines:02x}\n{level}\n{pressure}")


def test_outputs_are_driven_and_go_off_when_their_writer_dies(board, sim):
    with drive_everything(board, sim):
        pass
    wait_for(lambda: terminals(board, sim) == OFF, "the outputs to go off")


def test_a_module_on_the_uart_is_swapped(board, sim):
    sim.command("unplug 1")
    board.wait_for(f"cat {sysfs(SERIAL)}/state {sysfs(SERIAL)}.1/state", "running\nmissing")
    sim.command("plug 1 di16")
    sim.set(1, "3412")
    wait_for_inputs(board, SERIAL, 1, "3412")


def test_mbpoll_reaches_modules_on_the_uart(board, sim, station):
    daemon = station(SERIAL)
    daemon.mbpoll(0, COILS + 9, 1)
    daemon.mbpoll(4, OUTPUTS + 2, 0x1234)
    wait_for(lambda: (sim.get(2), sim.get(5)) == ("0002", "00003412"), "the outputs")
    sim.set(1, "cdab")
    wait_for(lambda: daemon.mbpoll(3, INPUTS) == [0xABCD], "the inputs")


def test_mbpoll_reaches_the_pl061(board, station):
    daemon = station(GPIO)
    daemon.mbpoll(0, COILS + 1, 1)
    wait_for(lambda: board.pins.outputs() == {**OFF["pl061"], 4: 1}, "the pin")
    for level in 1, 0:
        board.pins.drive(0, level)
        wait_for(lambda: daemon.mbpoll(1, INPUTS) == [level], "the input")


def test_the_dip_switch_is_read(board):
    for poles in 0x0201, 0x01FE:
        board.run(f"cd /sys/bus/platform/devices && echo {poles & 0xFF} >dip-low/lines && "
                  f"echo {poles >> 8} >dip-high/lines")
        board.wait_for(f"cat {sysfs(GPIO)}/switches", f"{poles:#06x}")


def test_field_power_is_sensed_and_shown(board):
    # The line is active low.
    for level, present in (1, False), (0, True):
        board.pins.drive(7, level)
        board.wait_for(f"cat {sysfs(GPIO)}/field_power", str(int(present)))
        wait_for(lambda: ("field-power-green" in lit(board)) == present, "its lamp")


def test_a_failed_expander_faults_the_rail_and_turns_ios_red(board):
    board.run(f"echo 1 >{BENCH}/failing")
    board.wait_for(f"cat {sysfs(GPIO)}/state", "communication-lost")
    wait_for_leds(board, "ios-red", "field-power-green")
    board.run(f"echo 0 >{BENCH}/failing")
    board.wait_for(f"cat {sysfs(GPIO)}/state", "running")


def test_mod_flashes_while_there_is_no_daemon(board):
    for _ in range(2):
        wait_for_leds(board, "ios-green", "field-power-green", "mod-green")
        wait_for_leds(board, "ios-green", "field-power-green")


def test_a_program_chooses_the_lamps_while_it_lives(board):
    def show(patterns):
        return board.start(f"$IORAIL_BUILD/tests/show_lamps /dev/{GPIO} {patterns}", "showing")

    pid = show("red red green green off")
    wait_for_leds(board, "mod-red", "ios-red", "link-green", "active-green")
    board.kill(pid)
    pid = show("green-red off off red green")
    for _ in range(2):
        wait_for_leds(board, "mod-green", "active-red", "field-power-green")
        wait_for_leds(board, "mod-red", "active-red", "field-power-green")
    board.kill(pid)
    wait_for_leds(board, "ios-green", "field-power-green")


def test_unbinding_makes_outputs_safe_and_binding_brings_the_rails_back(board, sim):
    drivers = {board.run(f"realpath /sys/bus/{bus}/devices/{device}/driver"): device
               for bus, device in DEVICES.values()}
    with drive_everything(board, sim):
        for driver, device in drivers.items():
            board.run(f"echo {device} >{driver}/unbind")
        assert terminals(board, sim) == OFF
    assert board.run(f"ls {sysfs('')}") == ""
    wait_for_leds(board)

    # The aliases keep the numbers, whatever the order.
    for driver, device in reversed(drivers.items()):
        board.run(f"echo {device} >{driver}/bind")
    board.wait_for(f"cd {sysfs('')} && cat {SERIAL}/label {GPIO}/label iorail?/state",
                   "chain\nboard\nrunning\nrunning")
    assert terminals(board, sim) == OFF
    wait_for_leds(board, "ios-green", "field-power-green")
    with drive_everything(board, sim):
        pass
