# SPDX-License-Identifier: GPL-2.0
"""The stored settings: through restarts, crashes, damage and a full disk."""

import contextlib
import errno
import json
import random
import shutil
import time
import zlib
from pathlib import Path

import pytest

from harness import ROOT, program, wait_for
from harness.coupler import restart
from harness.modbus import OUTPUTS, frame, write_registers_pdu
from harness.process import run

SUM, WATCHDOG, IDLE_TIMEOUT, INPUT_MODE, FLAGS = 0x1006, 0x1020, 0x1041, 0x1114, 0x1202
INACTIVE, PARAMETERS = 0x200C, 0x2011  # of slot 1
NEXT_SLOT = 0x20
DAMAGED = 2  # in FLAGS
MAIN, SPARE = "settings.json", "settings.good.json"

# Watchdog times here are from this up, so that it never trips.
LONG = 30000


def intact(path):
    """Reads a settings file as docs/settings.md describes it, with none of the product's code."""
    data = path.read_bytes()
    document = json.loads(data)
    assert int(document["crc32"], 16) == zlib.crc32(data.split(b"\n", 2)[2])
    return document


def power_cycle(sim, station, rack=None):
    """Kills both, so that the modules forget too. A new rack is given as edits of its file."""
    station.process.kill()
    old_rail = sim.rail
    sim.process.stop()
    for old, new in (rack or {}).items():
        sim.rack.write_text(sim.rack.read_text().replace(old, new))
    sim.start()
    station.config.write_text(station.config.read_text().replace(old_rail, sim.rail))
    station.start()
    return station.connect()


def test_settings_and_parameters_outlast_a_restart_and_a_power_cycle(serve):
    sim, station = serve("do16 di8")
    written = {WATCHDOG: [LONG], 0x1023: [0], IDLE_TIMEOUT: [3600], 0x1045: [1], 0x1060: [0],
               0x1080: [5], 0x1100: [1], INPUT_MODE: [1], 0x1115: [1], INACTIVE + NEXT_SLOT: [1],
               PARAMETERS: [0x0000, 0x5AA5], PARAMETERS + NEXT_SLOT: [0x0007]}
    client = station.connect()
    sums = client.read(SUM)
    for address, values in written.items():
        client.write(address, *values)
        sums += client.read(SUM)
    assert len(set(sums)) == len(sums)

    for come_back in lambda: restart(station, client), lambda: power_cycle(sim, station):
        client = come_back()
        assert {address: client.read(address, len(values))
                for address, values in written.items()} == written
        assert client.read(SUM) == sums[-1:]
        assert [sim.command(f"parameters {slot}") for slot in (1, 2)] == ["0000a55a", "0700"]

    # The fault values reached the rail as well as the module.
    client.write(OUTPUTS, 0x0001)
    station.process.kill()
    wait_for(lambda: sim.get(1) == "a55a", "the stored fault value")


@pytest.mark.socket_only
def test_a_slot_keeps_its_settings_while_empty_and_loses_them_to_another_type(serve):
    sim, station = serve("M226F di8")
    client = station.connect()
    client.write(PARAMETERS, 0x0201, 0x0403)
    client.write(INACTIVE, 1)
    client.write(PARAMETERS + NEXT_SLOT, 0x0007)

    # A save while the slot is empty, and then the same type under another brand.
    power_cycle(sim, station, {"[slot 1]\nmodule = M226F": ";pulled"}).write(WATCHDOG, LONG)
    client = power_cycle(sim, station, {";pulled": "[slot 1]\nmodule = RIO3-YTP16T"})
    assert (sim.command("parameters 1"), client.read(INACTIVE)) == ("01020304", [1])

    # This one differs only in its id.
    client = power_cycle(sim, station, {"RIO3-YTP16T": "GT-221F"})
    assert (sim.command("parameters 1"), client.read(INACTIVE)) == ("00000000", [0])
    assert "slot 1: holds another type" in station.log
    stored = station.config.parent / MAIN
    wait_for(lambda: [slot["slot"] for slot in intact(stored)["slots"]] == [2], "the drop's save")
    power_cycle(sim, station, {"GT-221F": "M226F"})
    assert [sim.command(f"parameters {slot}") for slot in (1, 2)] == ["00000000", "0700"]


def test_a_module_that_is_swapped_while_running_gets_the_stored_parameters(serve):
    sim, station = serve("do16 di8", hot_swap="on")
    station.connect().write(PARAMETERS, 0x0201, 0x0403)
    sim.command("unplug 1")
    sim.command("plug 1 do16")
    wait_for(lambda: sim.command("parameters 1") == "01020304", "the new module's parameters")


@pytest.mark.socket_only
def test_a_written_setting_overrules_the_configuration_and_the_others_follow_it(serve):
    sim, station = serve("di8", watchdog_ms=100 * LONG, auto_recovery="off")
    station.connect().write(WATCHDOG, LONG + 1)
    station.config.write_text(station.config.read_text().replace("= off", "= on"))
    client = power_cycle(sim, station)
    assert client.read(WATCHDOG) + client.read(0x1023) == [LONG + 1, 1]


@pytest.mark.socket_only
def test_the_sample_of_version_1_is_put_in_force(serve, workdir):
    shutil.copy(ROOT / "tests/samples/settings-v1.json", workdir / MAIN)
    sim, station = serve("M226F ST-1224", state_dir=workdir)
    client = station.connect()
    assert [client.read(address)[0] for address in (WATCHDOG, IDLE_TIMEOUT, 0x1112, FLAGS)] == [
        65535, 240, 1, 0]
    assert sim.command("parameters 1") == "0f0000a5"


@pytest.mark.socket_only
def test_damage_shows_as_the_checksum_fault_and_the_last_good_copy_is_used(serve, iorailctl):
    sim, station = serve("do16", profile="na-9289", extensions="on")
    state = station.config.parent
    station.connect().write(WATCHDOG, LONG)
    station.connect().write(PARAMETERS, 0x0201, 0x0403)
    damaged = (state / MAIN).read_text().replace("3000000", "3000100")
    (state / MAIN).write_text(damaged)

    def module_lamp_shows(pattern):
        wait_for(lambda: f" mod={pattern} " in iorailctl(sim.rail).text("list"), f"MOD {pattern}")

    client = power_cycle(sim, station)
    assert f"{state / MAIN} is damaged: its checksum does not match" in station.log
    assert (state / "settings.damaged-1.json").read_text() == damaged
    assert client.read(WATCHDOG) + client.read(FLAGS) == [LONG, DAMAGED]
    assert sim.command("parameters 1") == "01020304"
    module_lamp_shows("flashing-red")  # NA-9289 manual, 2.3.1

    # Only a write ends the fault, but one of the same value will do.
    client = power_cycle(sim, station)
    assert client.read(FLAGS) == [DAMAGED]
    client.write(WATCHDOG, LONG)
    module_lamp_shows("green")
    assert power_cycle(sim, station).read(FLAGS) == [0]


@pytest.mark.socket_only
def test_a_later_releases_file_stops_the_start_and_stays(serve):
    _, station = serve("di8")
    station.process.stop()
    body = b'  "version": 999\n}\n'
    later = b'{\n  "crc32": "%08x",\n' % zlib.crc32(body) + body
    (station.config.parent / MAIN).write_bytes(later)
    result = run(program("ioraild"), "--config", station.config)
    assert result.returncode == 1
    assert "is from a later release: its version is 999" in result.stderr
    assert (station.config.parent / MAIN).read_bytes() == later


@pytest.mark.socket_only
def test_the_state_directory_is_made_by_the_first_save_that_can(serve, workdir):
    state = workdir / "var/lib/iorail"
    (workdir / "var").write_text("in the way")
    sim, station = serve("do16", state_dir=state)
    client = station.connect()
    client.expect(write_registers_pdu(WATCHDOG, [LONG]), "90 04")
    client.write(OUTPUTS, 0x1234)
    assert (sim.get(1), client.read(WATCHDOG)) == ("3412", [0])

    (workdir / "var").unlink()
    client.write(WATCHDOG, LONG)
    assert intact(state / MAIN)["station"] == {"watchdog_ms": 100 * LONG}


@pytest.mark.socket_only
def test_a_full_disk_gives_exception_04_and_changes_nothing(plant, serve, workdir):
    box = plant.machine()
    state = workdir / "state"
    state.mkdir()
    box.run("mount", "-n", "-t", "tmpfs", "-o", "size=256k", "tmpfs", state)
    disk = Path(f"/proc/{box.pid}/root{state}")
    sim, station = serve("do16", state_dir=state, prefix=box.prefix)
    client = box.modbus(*station.address)
    client.write(WATCHDOG, LONG)
    client.write(PARAMETERS, 0x0000, 0x5AA5)

    def standing():
        return ([client.read(address) for address in (WATCHDOG, INACTIVE, SUM, FLAGS)],
                client.read(PARAMETERS, 2), sim.command("parameters 1"),
                {path.name: path.read_bytes() for path in disk.glob("settings*")})

    before = standing()
    with pytest.raises(OSError) as full:
        (disk / "filler").write_bytes(bytes(256 * 1024))
    assert full.value.errno == errno.ENOSPC
    for address, values in (WATCHDOG, [LONG + 1]), (INACTIVE, [1]), (PARAMETERS, [0, 0xFFFF]):
        client.expect(write_registers_pdu(address, values), "90 04")
    assert standing() == before
    assert "No space left on device" in station.log

    # What is stored already needs no room, and the old fault value is still the rail's.
    client.write(WATCHDOG, LONG)
    client.write(OUTPUTS, 0x0001)
    station.process.kill()
    wait_for(lambda: sim.get(1) == "a55a", "the old fault value")
    station.start()
    client = box.modbus(*station.address)
    assert standing() == before

    (disk / "filler").unlink()
    client.write(WATCHDOG, LONG + 1)
    assert intact(disk / MAIN)["station"] == {"watchdog_ms": 100 * (LONG + 1)}


def numbered_write(number):
    """Each write stores its own number, by turns as the watchdog time and as slot 1's parameter."""
    return write_registers_pdu(PARAMETERS if number % 2 else WATCHDOG, [number])


def replies_until_closed(client):
    data = b""
    with contextlib.suppress(ConnectionResetError):
        while more := client.socket.recv(4096):
            data += more
    return data


def kill_during_writes(station, client, first, chance):
    """Returns the numbers of the last write that was acknowledged, and of the last one sent."""
    # The moment of the kill is drawn from the time that two writes take.
    began = time.monotonic()
    client.expect(numbered_write(first), numbered_write(first)[:5].hex())
    span = 2 * (time.monotonic() - began)
    sent = range(first + 1, first + 41)
    client.send(b"".join(frame(numbered_write(number), number) for number in sent))
    time.sleep(chance.uniform(0, span))
    station.process.kill()

    replies = replies_until_closed(client)
    client.close()
    expected = [frame(numbered_write(number)[:5], number) for number in sent]
    assert b"".join(expected).startswith(replies)
    return first + len(replies) // len(expected[0]), sent[-1]


def number_in(parameters):
    return int.from_bytes(bytes.fromhex(parameters), "little")


def last_write_in(path):
    """The file must hold the outcome of all writes up to some one. Returns that one's number."""
    stored = intact(path)
    numbers = stored["station"]["watchdog_ms"] // 100, number_in(stored["slots"][0]["parameters"])
    assert max(numbers) - min(numbers) == 1
    return max(numbers)


@pytest.mark.socket_only
def test_200_kills_during_writes_tear_no_file_and_lose_nothing_acknowledged(serve):
    sim, station = serve("di8")
    state = station.config.parent
    chance = random.Random(9289)
    client = station.connect()
    client.write(WATCHDOG, LONG)
    stored = LONG
    unanswered = drafts = 0
    for _ in range(200):
        acknowledged, sent = kill_during_writes(station, client, stored + 1, chance)
        stored = last_write_in(state / MAIN)
        assert acknowledged <= last_write_in(state / SPARE) <= stored <= sent
        unanswered += stored > acknowledged
        drafts += any(state.glob("*.new"))

        station.start()
        client = station.connect()
        assert {*client.read(WATCHDOG), number_in(sim.command("parameters 1"))} == {
            stored - 1, stored}
        assert client.read(FLAGS) == [0]

    print(f"{drafts} kills left a draft, and {unanswered} a stored write without its reply")
    assert drafts + unanswered, "no kill fell within a save"
