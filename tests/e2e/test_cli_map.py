# SPDX-License-Identifier: GPL-2.0
"""iorailctl map."""

import pytest

from harness import program
from harness.coupler import slot_register
from harness.process import run

# Inputs take 1, 4 and 2 bytes, so the analog channels begin on an odd byte; outputs 1, 2 and 2.
RACK = "di4 do8 ai2 - di16 do16 ao1"


def addresses(channels, bit_name):
    return {f"{row['slot']}.{row['channel']}": (row["register"], row["bit"], row["width"],
                                                row[bit_name]) for row in channels}


def test_channels_lie_in_slot_order_from_whole_bytes(start_rack):
    _, ctl = start_rack(RACK)
    result = ctl.json("map")
    inputs = addresses(result["inputs"], "discrete_input")
    outputs = addresses(result["outputs"], "coil")
    assert (result["profile"], len(inputs), len(outputs)) == ("native", 22, 25)
    assert [inputs[channel] for channel in ("1.3", "3.0", "3.1", "5.0", "5.15")] == [
        (0, 3, 1, 3), (0, 8, 16, None), (1, 8, 16, None), (2, 8, 1, 40), (3, 7, 1, 55)]
    assert [outputs[channel] for channel in ("2.0", "6.8", "7.0")] == [
        (0x800, 0, 1, 0x1000), (0x801, 0, 1, 0x1010), (0x801, 8, 16, None)]

    text = ctl.text("map", "--profile", "M9289")
    assert text.startswith("Profile m9289. These are wire addresses, from 0")
    rows = [" ".join(line.split()) for line in text.splitlines()]
    for start in "3.1 0x0001 (1) 8-23 - ", "6.8 0x0801 (2049) 0 0x1010 (4112) ":
        assert any(row.startswith(start) for row in rows)


def test_a_modbus_client_finds_the_channels_where_the_map_says(serve, iorailctl):
    sim, station = serve(RACK)
    ctl = iorailctl(sim.rail)
    result = ctl.json("map", "--config", station.config)
    inputs = addresses(result["inputs"], "discrete_input")
    outputs = addresses(result["outputs"], "coil")

    sim.set(3, "00003412")
    sim.set(5, "0002")
    register, bit, _, _ = inputs["3.1"]
    low, high = station.mbpoll("3:hex", register, count=2)
    assert (high << 16 | low) >> bit & 0xffff == 0x1234
    assert station.mbpoll(1, inputs["5.9"][3] - 1, count=3) == [0, 1, 0]

    station.mbpoll(0, outputs["6.8"][3], 1)
    assert sim.get(6) == "0001"
    assert f"busy: ioraild (pid {station.process.pid})" in ctl.error("set", "6.0=1")


@pytest.mark.socket_only
def test_the_daemons_file_gives_the_profile_and_the_rail(start_rack, workdir):
    sim, ctl = start_rack("- " * 16 + "di8")
    config = workdir / "ioraild.ini"
    config.write_text(f"[station]\nprofile = gl-9089\nrail = {sim.rail}\nstate_dir = {workdir}\n")
    result = run(program("iorailctl"), "map", "--config", config)
    assert (result.returncode, result.stdout) == (1, "")
    assert "slot 17 holds a module, and profile gl-9089 ends at slot 16" in result.stderr

    config.write_text(f"[station]\nprofile = m9289\nrail = /absent\nstate_dir = {workdir}\n")
    assert ctl.json("map", "--config", config)["profile"] == "m9289"
    config.write_text("[station]\nprofil = m9289\n")
    assert f"{config}:2" in ctl.error("map", "--config", config)


@pytest.mark.socket_only
def test_the_modes_can_be_previewed_where_the_profile_has_them(start_rack):
    _, ctl = start_rack(RACK)
    result = ctl.json("map", "--profile", "na-9289", "--input-mode", "1", "--output-mode", "1")
    inputs = addresses(result["inputs"], "discrete_input")
    outputs = addresses(result["outputs"], "coil")
    assert [inputs[channel] for channel in ("3.0", "5.0", "1.3")] == [
        (1, 0, 16, None), (3, 0, 1, 48), (4, 3, 1, 67)]
    assert [outputs[channel] for channel in ("7.0", "2.0", "6.0")] == [
        (0x800, 0, 16, None), (0x801, 0, 1, 0x1010), (0x801, 8, 1, 0x1018)]
    assert "Register 0 is the status word" in ctl.text("map", "--input-mode", "0")
    assert "expected 0 to 3" in ctl.error("map", "--input-mode", "4", status=2)
    assert "m9289 has no image modes" in ctl.error("map", "--profile", "m9289", "--output-mode",
                                                   "0", status=2)


@pytest.mark.socket_only
def test_the_map_follows_the_stored_modes_and_inactive_slots_as_the_daemon_does(serve, iorailctl):
    sim, station = serve(RACK)
    ctl = iorailctl(sim.rail)
    client = station.connect()
    for address, value in (0x1114, 1), (0x1115, 1), (0x202C, 1), (0x204C, 1):
        client.write(address, value)
    station.process.stop()

    # Slot 3 is inactive only for the type that it held.
    sim.command("unplug 3")
    sim.command("plug 3 ai1")
    ctl.text("rescan")
    result = ctl.json("map", "--config", station.config)
    assert (result["input_mode"], result["output_mode"], result["inactive_slots"]) == (1, 1, [2])
    assert "Slot 2 is inactive" in ctl.text("map", "--config", station.config)
    assert ctl.json("map", "--config", station.config, "--input-mode", "2")["input_mode"] == 2

    station.start()
    client = station.connect()
    for direction, offset, slots in ("inputs", 2, [1, 3, 5]), ("outputs", 4, [6, 7]):
        shown = {row["slot"]: [row["register"], row["bit"]]
                 for row in result[direction] if row["channel"] == 0}
        assert shown == {slot: [client.read(slot_register(slot, offset + word))[0]
                                for word in (0, 1)] for slot in slots}
