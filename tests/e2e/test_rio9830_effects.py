# SPDX-License-Identifier: GPL-2.0
"""What each I/O command of the rio-9830 profile does at the terminals, or to what is read there."""

import pytest

from harness import wait_for
from harness.coupler import slot_register
from harness.modbus import OUTPUTS
from harness.rio9830 import settles

OFF, PRESET, HOLD = range(3)


def digital_inputs(plant, slot):
    return plant.client.ask(f"02 {32 * slot:04x} 0020")[4:]


@pytest.mark.socket_only
def test_a_disabled_port_and_pre_operation_part_a_module_from_the_plc(rio):
    plant = rio("R-9041 R-9040")
    plant.command(0x20, 0, 0, 0, 0x00F0, 0)
    plant.command(0x21, 0, PRESET)
    plant.set_coils(0, 0x0F)
    plant.field("set", 1, "01020304")
    for index, away, back, terminals in (0x00, 0, 1, "00000000"), (0x01, 1, 2, "f0000000"):
        for slot in 0, 1:
            plant.command(index, slot, away)
        assert (plant.field("get", 0), digital_inputs(plant, 1)) == (terminals, "00000000")
        for slot in 0, 1:
            plant.command(index, slot, back)
        assert (plant.field("get", 0), digital_inputs(plant, 1)) == ("0f000000", "01020304")


@pytest.mark.socket_only
def test_a_broken_cable_is_reported_only_with_detection(rio):
    plant = rio("R-9040 R-9040")
    plant.field("set", 1, "ffffffff")
    plant.field("cable", 1, "broken")
    assert (plant.read(609, 2), plant.read(665, 4)) == ([0, 1], [0, 0, 1, 0])
    plant.command(0x11, 1, 0)
    settles(plant.read, 610, to=[0])
    assert digital_inputs(plant, 1) == "00000000"


def test_safety_modes_and_values_apply_when_the_daemon_is_killed(rio):
    plant = rio("R-9041 R-9041 R-9041 R-9028V1 R-PWM8")
    for slot, mode in enumerate([OFF, PRESET, HOLD]):
        plant.command(0x20, slot, 0, 0, 0x0001, 0x8000)
        plant.command(0x21, slot, mode)
        plant.set_coils(slot, 0x00FF00F0)
    plant.command(0x40, 3, 0, 2, 0x3333)
    plant.command(0x31, 3, 0, 3, 1000, -2500, 3000)
    plant.command(0x32, 3, 0, 3, OFF, PRESET, HOLD)
    plant.write(48, 9000, 9000, 9000)
    plant.command(0x73, 4, 0, 2, OFF, HOLD)
    plant.write(384, 1, 1)
    assert plant.measure(3, 3) == ["9.000 V"] * 3

    plant.station.process.kill()
    settles(plant.field, "get", 0, to="00000000")
    assert [plant.field("get", slot) for slot in (1, 2)] == ["01000080", "f000ff00"]
    assert plant.measure(3, 3) == ["0.000 V", "-2.500 V", "9.000 V"]
    assert [reading == "off" for reading in plant.measure(4, 2)] == [True, False]


def test_power_on_values_apply_to_a_new_rack_and_never_over_a_safe_state(rio):
    plant = rio("R-9041 R-9041 R-9028CH")
    for slot, mode in enumerate([PRESET, OFF]):
        plant.command(0x20, slot, 0x0003, 0x4000, 0, 0)
        plant.command(0x21, slot, mode << 8)
    plant.command(0x30, 2, 0, 2, 5000, 5000)
    plant.command(0x32, 2, 0, 2, PRESET << 8, OFF << 8)

    def assert_never_moved():
        assert [plant.field("history", slot) for slot in range(3)] == ["none"] * 3

    assert_never_moved()
    plant.station.process.kill()
    plant.start_again()
    assert_never_moved()

    plant.power_cycle()
    settles(plant.field, "get", 0, to="03000040")
    assert (plant.field("get", 1), plant.measure(2, 2)) == ("00000000", ["12.000 mA", "4.000 mA"])
    plant.client.expect("01 0000 0020", "01 04 03000040")
    assert plant.read(33, 2) == [5000, 0]

    plant.station.process.kill()
    settles(plant.field, "get", 0, to="00000000")
    plant.field("history", 0), plant.field("history", 2)
    plant.start_again()
    assert_never_moved()


@pytest.mark.socket_only
def test_other_profiles_have_the_same_settings_as_parameters(serve):
    sim, station = serve("R-9041")
    client = station.connect()
    parameters = slot_register(1, 0x11)
    assert client.read(parameters, 7) == [0x0201, 0x0001, 0, 0, 0, 0, 0]
    client.expect(f"10 {parameters:04x} 0003 06 0201 0001 0300", "90 03")
    client.write(parameters, 0x0201, 0x0001, 0x0100, 0, 0, 0x00A5, 0)
    wait_for(lambda: client.ask(f"06 {OUTPUTS:04x} ffff").startswith("06"))
    station.process.kill()
    settles(sim.get, 1, to="a5000000")


# Appendix A, and table 4.1-1 for the R-9019 and the first three of the R-9015.
RANGES = {
    ("R-9017V2", "V"): {0x00: 0.015, 0x01: 0.05, 0x02: 0.1, 0x03: 0.5, 0x04: 1, 0x05: 2.5, 0x08: 10,
                        0x09: 5, 0x0A: 1, 0x0B: 0.5, 0x0C: 0.15, 0x1B: 150, 0x1C: 50},
    ("R-9017C2H", "mA"): {0x06: 20, 0x07: (4, 20), 0x0D: 20, 0x1A: (0, 20)},
    ("R-9019", "C"): {
        0x0E: (-210, 1200), 0x0F: (-270, 1372), 0x10: (-270, 400), 0x11: (-270, 1000),
        0x12: (-50, 1765), 0x13: (-50, 1765), 0x14: (0, 1820), 0x15: (-270, 1300), 0x16: (0, 2320),
        0x17: (-200, 800), 0x18: (-200, 100), 0x19: (-200, 900)},
    ("R-9015", "C"): {
        0x80: (-200, 850), 0x81: (-200, 630), 0x82: (-200, 630), 0x20: (-100, 100), 0x21: (0, 100),
        0x22: (0, 200), 0x23: (0, 600), 0x24: (-100, 100), 0x25: (0, 100), 0x26: (0, 200),
        0x27: (0, 600), 0x28: (-80, 100), 0x29: (0, 100), 0x2A: (-200, 600), 0x2B: (-20, 150),
        0x2C: (0, 200), 0x2D: (-20, 150), 0x2E: (-200, 200), 0x2F: (-200, 200)},
}


@pytest.mark.socket_only
def test_each_type_code_turns_a_signal_into_counts(rio):
    """A single number is a bipolar range."""
    plant = rio(" ".join(module for module, _ in RANGES))
    for slot, ((_, unit), ranges) in enumerate(RANGES.items()):
        for code, span in ranges.items():
            low, high, lowest = (*span, 0) if isinstance(span, tuple) else (-span, span, -10000)
            plant.command(0x40, slot, 0, 2, code * 0x0101)
            plant.field("terminal", slot, 0, low + (high - low) / 4, unit)
            plant.field("terminal", slot, 1, high, unit)
            assert plant.analog(slot, 2) == [lowest + (10000 - lowest) / 4, 10000], hex(code)


@pytest.mark.socket_only
def test_each_type_code_turns_counts_into_a_signal(rio):
    plant = rio("R-9026C1H R-9028V2")
    plant.command(0x40, 0, 0, 2, 0x3031)
    plant.command(0x40, 1, 0, 4, 0x3233, 0x3435)
    plant.write(0, 2500, 2500)
    plant.write(16, 2500, -2500, 2500, 2500)
    assert plant.measure(0, 2) == ["5.000 mA", "8.000 mA"]
    assert plant.measure(1, 4) == ["2.500 V", "-2.500 V", "1.250 V", "1.250 V"]


@pytest.mark.socket_only
def test_rescaling_spreads_a_narrower_span_over_the_counts(rio):
    plant = rio("[slot 1]\nmodule = R-9015\nterminal 0 = 10 C\nterminal 1 = 10 C\n")
    assert plant.analog(0, 2) == [2000, 2000]
    plant.command(0x41, 0, 1, 1, -200, 300)
    settles(plant.analog, 0, 2, to=[2000, 6000])
    plant.command(0x41, 0, 1, 1, 0, 0)
    settles(plant.analog, 0, 2, to=[2000, 2000])
    assert plant.info(0, 1134) + plant.info(0, 1150) == [-2000 & 0xFFFF, 8500]


def test_limits_flag_their_channels_while_alarms_are_enabled(rio):
    plant = rio("R-9028CH R-9017C1H")
    for channel, milliamps in enumerate([3, 5, 8, 16, 19, 21]):
        plant.field("terminal", 1, channel, milliamps, "mA")
    plant.command(0x42, 1, 0, 6, *[2500, 7500] * 6)
    plant.command(0x42, 0, 7, 1, 0, 100)
    plant.write(7, 101)

    def flags():
        words = plant.read(617, 32)
        return words[0::8], words[1::8]

    assert plant.analog(1, 6) == [0, 625, 2500, 7500, 9375, 10000]
    assert flags() == ([0, 0, 0, 0], [0, 0x01, 0, 0x20])
    for slot in 0, 1:
        plant.command(0x43, slot, 1)
    settles(flags, to=([0, 0, 0x80, 0], [0x03, 0x01, 0x30, 0x20]))
    assert plant.info(1, 1030, 4) == [0x03, 0x01, 0x30, 0x20]
    assert plant.read(665, 4) == [0, 0, 0, 0x0600]


@pytest.mark.socket_only
def test_cold_junction_compensation_and_its_offset(rio):
    plant = rio("[slot 1]\nmodule = R-9019\nterminal 0 = 100 C\njunction = 30 C\n")
    plant.command(0x41, 0, 0, 1, 0, 10000)
    settles(plant.analog, 0, to=[1000])
    plant.command(0x50, 0, 0, 0)
    settles(plant.analog, 0, to=[700])
    plant.command(0x50, 0, 1, -15)
    settles(plant.analog, 0, to=[985])
    plant.field("junction", 0, "broken")
    assert (plant.analog(0), plant.read(609), plant.info(0, 1225, 2)) == ([700], [2], [2, 0])


@pytest.mark.socket_only
def test_a_broken_wire_reads_upscale_and_is_reported_where_that_is_enabled(rio):
    plant = rio("- R-9015")
    plant.command(0x51, 1, 0x0801, 0)
    plant.field("terminal", 1, 1, "10 C, broken")
    assert (plant.analog(1, 2), plant.read(610), plant.read(651, 2)) == ([0, 10000], [0], [0, 0])
    plant.field("terminal", 1, 11, "broken")
    assert (plant.info(1, 1029), plant.read(649, 4)) == ([4], [0, 0, 0x0800, 0])
    assert plant.info(1, 1225, 2) == [4, 0x0C00]
    plant.field("terminal", 1, 1, "mended")
    assert plant.analog(1, 2) == [0, 2000]


def test_counters_count_and_are_cleared_one_by_one(rio):
    plant = rio("R-9084")
    plant.command(0x40, 0, 2, 1, 0x5400)
    for channel in range(3):
        plant.field("pulses", 0, channel, 100)
        plant.field("pulses", 0, channel, -30)
    assert plant.counts(0, 3) == [130, 130, 70]
    plant.command(0x60, 0, 0b101)
    settles(plant.counts, 0, 3, to=[0, 130, 0])
    plant.field("terminal", 0, 0, "1000 Hz")
    wait_for(lambda: plant.counts(0)[0] >= 20, "a steady train to be counted")


@pytest.mark.socket_only
def test_counter_filter_gate_and_edge(rio):
    plant = rio("R-9084")
    plant.command(0x40, 0, 5, 3, 0x5151, 0x5100)
    plant.command(0x61, 0, 200, 0)
    plant.command(0x62, 0, 0x82, 0x40, 0b10_01_00 << 4)
    for channel in 0, 1:
        plant.field("pulses", 0, channel, 10, 199)
        plant.field("pulses", 0, channel, 1, 200)
    for channel in 2, 3, 4:
        plant.field("pulses", 0, channel, 10)
        plant.field("terminal", 0, channel, "high")
    for channel in 5, 6, 7:
        plant.field("terminal", 0, channel, "70007 Hz")
    assert plant.counts(0, 8) == [11, 1, 11, 10, 21, 70006, 70000, 0]
    for channel in 2, 3, 4:
        plant.field("terminal", 0, channel, "low")
    assert plant.counts(0, 5)[2:] == [11, 11, 22]


@pytest.mark.socket_only
def test_counter_impedance_and_limit(rio):
    plant = rio("R-9084")
    plant.command(0x63, 0, 0b11_10_01_00, 0b1000)
    for channel in range(4):
        plant.field("terminal", 0, channel, "330 ohm")
        plant.field("pulses", 0, channel, 0x18005)
    assert plant.counts(0, 4) == [5, 0, 5, 0x8005]


@pytest.mark.socket_only
def test_pwm_has_its_period_duty_and_offset(rio):
    plant = rio("R-PWM8")
    plant.command(0x70, 0, 1, 1, 5 << 8)
    plant.command(0x71, 0, 1, 1, 3 << 8)
    plant.command(0x72, 0, 1, 1, 20, 5)
    assert plant.measure(0, 2) == ["off", "off"]
    plant.write(256, 1, 1)
    assert plant.measure(0, 2) == ["period 1000 ms, high 500 ms, offset 0 ms",
                                   "period 100 ms, high 25 ms, offset 3 ms"]


@pytest.mark.socket_only
def test_the_simulator_names_what_a_terminal_cannot_take(start_sim):
    sim = start_sim("R-9017V1 R-9028CH R-9084 ai4")
    for line, cause in [
            ("terminal 1 0 12 mA", "a voltage such as"), ("terminal 1 8 1 V", "from 0 to 7"),
            ("terminal 1 0 hart", "a voltage"), ("terminal 1 0 nan V", "a voltage"),
            ("terminal 1 0 1,5 V", "a voltage"), ("terminal 2 0 4 mA", "expected hart, silent"),
            ("terminal 4 0 1 V", "of the R-series"), ("junction 1 20 C", "a thermocouple"),
            ("pulses 1 0 1", "no modelled counters"), ("pulses 3 0 many", "pulses"),
            ("measure 1 0", "no modelled analog"), ("measure 2 8", "one of its channels")]:
        answer = sim.ask(line)
        assert answer.startswith("error") and cause in answer, line
