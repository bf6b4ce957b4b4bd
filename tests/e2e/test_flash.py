# SPDX-License-Identifier: GPL-2.0
"""iorailctl flash and pack. Hot swap is off unless a test says otherwise."""

import json
import zlib

import pytest

from harness import wait_for
from harness.coupler import slot_register, wait_for_registers
from harness.firmware import container
from harness.modbus import OUTPUTS

PARAMETERS = 0x11
LIVE_SLOTS = 0x1117
HOLD_ALL = (0xFFFF, 0)
MIB = 1 << 20


def states(ctl):
    rail = ctl.json("list")
    return [rail["state"], *(slot["state"] for slot in rail["slots"])]


def stall(sim, ctl, slot, file, *options):
    """Gives an update that has written one block and gets no further."""
    sim.command(f"flash {slot} stalled")
    tool = ctl.start("flash", *options, slot, file.path)
    wait_for(lambda: sim.command(f"firmware {slot}") == "erased 256", "the first block")
    return tool


def test_a_killed_update_is_repeated_under_a_plc_whose_other_slots_notice_nothing(
        serve, iorailctl, firmware):
    sim, station = serve("di16 do16 do16")
    ctl, client = iorailctl(sim.rail), station.connect()
    file = firmware(ctl, 2)
    client.write(slot_register(2, PARAMETERS), *HOLD_ALL)
    client.write(OUTPUTS, 0x1111, 0x2222)
    assert "its outputs are in use" in ctl.run("flash", 2, file.path).stderr
    assert (sim.command("firmware 2"), sim.get(2)) == ("factory", "1111")

    tool = stall(sim, ctl, 2, file, "--force")
    assert "another update" in ctl.run("flash", "--force", 2, file.path).stderr
    assert ctl.text("parameters", 3) == "00000000\n"
    tool.kill()
    assert states(ctl) == ["running", "ok", "bootloader", "ok"]
    sim.set(1, "0180")
    wait_for_registers(client, LIVE_SLOTS, 0b101)
    client.write(OUTPUTS, 0x3333, 0x4444)
    assert (client.read(0), sim.get(2), sim.get(3)) == ([0x8001], "0000", "4444")

    sim.command("flash 2 sound")
    assert "flashed revision 2.7" in ctl.text("flash", 2, file.path)
    assert states(ctl) == ["running", "ok", "ok", "ok"]
    assert (sim.command("firmware 2"), sim.command("parameters 2")) == (file.stored, "ffff0000")
    assert ctl.json("list")["slots"][1]["module"]["revision"] == "2.7"
    wait_for_registers(client, OUTPUTS, 0, 0x4444)
    client.write(OUTPUTS, 0x5555)
    assert (sim.changes(2), sim.changes(3)) == (["1111", "0000", "5555"], ["2222", "4444"])


@pytest.mark.socket_only
def test_progress_and_inputs_that_are_not_live_meanwhile(start_rack, firmware):
    sim, ctl = start_rack("di16")
    sim.set(1, "0180")
    file = firmware(ctl, 1)
    tool = stall(sim, ctl, 1, file, "--json")
    assert "slot 1 is bootloader" in ctl.error("get", 1)
    sim.command("flash 1 sound")
    assert tool.wait() == 0
    assert [(line["phase"], line.get("written")) for line in map(
        json.loads, tool.stdout.splitlines())] == [
            ("entering", 0), *(("writing", count) for count in (0, 256, 512, 768, 1000)),
            ("starting", 1000), ("done", None)]
    assert ctl.text("get", 1) == "0180\n"


@pytest.mark.socket_only
def test_a_bad_file_is_refused_before_the_module_is_touched(start_rack, firmware, workdir):
    sim, ctl = start_rack("do16")
    ctl.start("set", "--lease=1h", "1=a55a", ready="driving")
    good = firmware(ctl, 1).data
    for data, cause in [
        (b"", "is empty"), (firmware(ctl, 1, size=0).data, "is empty"),
        (good[32:], "no module firmware file"), (good[:31], "no module firmware file"),
        (good[:-1], "damaged"), (good + b"\0", "damaged"),
        (good[:40] + bytes([good[40] ^ 1]) + good[41:], "damaged"),
        (good[:16] + b"\xff" + good[17:], "damaged"),
        (firmware(ctl, 1, module_id=0x1234).data, "another type of module: id 0x1234"),
        (firmware(ctl, 1, vendor=0x4321).data, "another type of module"),
        (firmware(ctl, 1, size=MIB // 4 + 1).data, "module's flash of 262144 bytes"),
        (firmware(ctl, 1, size=MIB + 1).data, "larger than 1 MiB"),
    ]:
        (workdir / "bad").write_bytes(data)
        assert cause in ctl.error("flash", "--force", 1, workdir / "bad")
    assert "cannot read" in ctl.error("flash", 1, workdir)
    assert "slot 2 is empty" in ctl.error("flash", 2, firmware(ctl, 1).path)
    assert (sim.command("firmware 1"), sim.changes(1)) == ("factory", ["a55a"])


@pytest.mark.socket_only
def test_a_flash_that_loses_a_bit_is_not_started(start_rack, firmware):
    sim, ctl = start_rack("R-9040")
    file = firmware(ctl, 1, size=MIB // 4)
    sim.command("flash 1 worn")
    result = ctl.run("flash", 1, file.path)
    assert result.returncode == 1
    assert "stored is wrong; it is in its bootloader" in result.stderr
    sim.command("flash 1 sound")
    ctl.text("flash", 1, file.path)
    assert sim.command("firmware 1") == file.stored


@pytest.mark.socket_only
@pytest.mark.parametrize("hot_swap", ["on", "off"])
def test_a_module_pulled_half_way_comes_back_in_its_bootloader(start_rack, firmware, hot_swap):
    sim, ctl = start_rack("do16 di8", hot_swap=hot_swap)
    ctl.text("parameters", 1, "0f001080")
    file = firmware(ctl, 1)
    tool = stall(sim, ctl, 1, file)
    sim.command("unplug 1")
    assert tool.wait() == 1 and "the slot is missing" in tool.stderr
    sim.command("replug 1")
    assert states(ctl) == [
        "running" if hot_swap == "on" else "configuration-changed", "bootloader", "ok"]
    ctl.text("rescan")
    assert states(ctl) == ["running", "bootloader", "ok"]
    sim.command("flash 1 sound")
    ctl.text("flash", 1, file.path)
    assert (sim.command("firmware 1"), sim.command("parameters 1")) == (file.stored, "0f001080")


@pytest.mark.socket_only
def test_a_station_starts_with_a_module_in_its_bootloader(serve, iorailctl, firmware):
    sim, station = serve("[slot 1]\nmodule = do16\nbootloader = yes\n[slot 2]\nmodule = do16\n")
    ctl, client = iorailctl(sim.rail), station.connect()
    client.write(OUTPUTS, 0x1111, 0x2222)
    ctl.text("flash", 1, firmware(ctl, 1).path)
    wait_for(lambda: ctl.json("list")["slots"][0]["owner"], "the station to claim it")
    assert (sim.changes(1), sim.get(2)) == ([], "2222")
    client.write(OUTPUTS, 0x3333)
    assert sim.get(1) == "3333"


@pytest.mark.socket_only
def test_the_rio_9830_shows_its_bootloader_status(serve):
    _, station = serve("[slot 1]\nmodule = R-9040\nbootloader = yes\n", profile="rio-9830")
    assert station.connect().read(0x0250) == [0x0008]  # the manual's 00593


@pytest.mark.socket_only
def test_both_members_of_a_pair_are_flashed_with_no_gap(start_rack, firmware):
    sim, ctl = start_rack("do16 do16")
    ctl.text("pair", 1)
    driver = ctl.start("set", "--lease=1h", "1=a55a", ready="driving")
    file = firmware(ctl, 1)
    assert "switch over first" in ctl.run("flash", 1, file.path).stderr
    ctl.text("flash", 2, file.path)
    ctl.text("switch", 2)
    ctl.text("flash", 1, file.path)
    sim.command("silence 2")
    assert sim.command("firmware 1") == sim.command("firmware 2") == file.stored
    assert (sim.changes(1), driver.running) == (["a55a"], True)


@pytest.mark.socket_only
@pytest.mark.parametrize("trouble", ["unplug 2", "silence 2", "cable 2 broken"])
def test_nothing_resumes_in_a_pair_whose_partner_did_not_stand_in(
        serve, iorailctl, firmware, trouble):
    sim, station = serve("do16 do16", pairs=1, hot_swap="on")
    ctl, client = iorailctl(sim.rail), station.connect()
    client.write(slot_register(1, PARAMETERS), *HOLD_ALL)
    client.write(OUTPUTS, 0x1111)
    sim.command(trouble)
    ctl.text("flash", "--force", 1, firmware(ctl, 1).path)
    assert (sim.get(1), sim.changes(1)) == ("0000", ["1111", "0000"])


@pytest.mark.socket_only
def test_pack_makes_the_documented_file(iorailctl, workdir):
    ctl, image, file = iorailctl("none"), workdir / "image", workdir / "file"
    words = ["pack", "--id=0x12df", "--vendor=741", image, file]
    image.write_bytes(b"")
    assert "is empty" in ctl.error(*words, "--revision=3.10")
    image.write_bytes(b"123456789")
    assert "give --id" in ctl.error(*words, status=2)
    assert "MAJOR.MINOR" in ctl.error(*words, "--revision=1.256", status=2)
    assert f"{zlib.crc32(b'123456789'):08x}" in ctl.text(*words, "--revision=3.10")
    assert file.read_bytes() == container(b"123456789", 0x12DF, 741, 0x030A)
    assert "File exists" in ctl.error(*words, "--revision=3.11")
