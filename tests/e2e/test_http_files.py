# SPDX-License-Identifier: GPL-2.0
"""Downloads, metrics, backups, and the commands that do the same from a shell."""

import csv
import io
import json
import zlib

import pytest

from harness import ROOT, program, wait_for
from harness.http import iorailctl_of
from harness.process import run

pytestmark = pytest.mark.socket_only

RACK = "M226F ai2 di8"
NAMES = ["<img src=x onerror=alert(1)>", '=HYPERLINK("x")', "+1", "-2 bar", " @SUM(A1)", "a;=1+1",
         'say "} 1\\n, %s%n', "Füllstand ≥ 5"]
PRESSURE = {"raw_low": -1000, "raw_high": 1000, "low": -2.5, "high": 2.5}


def rows(text, **dialect):
    return list(csv.reader(io.StringIO(text), **dialect))


def metrics(web):
    from prometheus_client.parser import text_string_to_metric_families

    samples = [sample for family in text_string_to_metric_families(web.text("/metrics"))
               for sample in family.samples]
    assert all(sample.name.startswith("iorail_") for sample in samples)
    return {(sample.name, *sample.labels.values()): sample.value for sample in samples}


def resealed(backup, **members):
    """The backup with other members, and the checksum that docs/settings.md describes."""
    document = {**json.loads(backup), **members}
    del document["crc32"]
    rest = json.dumps(document, indent=2)[2:].encode() + b"\n"
    return b'{\n  "crc32": "%08x",\n' % zlib.crc32(rest) + rest


def commission(station, web):
    web.patch("settings", {"watchdog_ms": 6000000, "input_mode": 0})
    web.patch("slots/1/parameters", {"hex": "0f 0 0 a5"})
    web.patch("slots/2/labels", {"inputs": {"1": {"name": "Öl", "unit": "bar", "scale": PRESSURE}}})
    assert iorailctl_of(station, "pin").returncode == 0
    wait_for(lambda: web.get("station")["pinned"])
    return web.request("GET", "backup").body


def test_names_stay_text_in_json_csv_metrics_and_the_log(serve_http):
    sim, station, web = serve_http("di8")
    web.patch("slots/1/labels", {"inputs": {str(channel): {"name": name}
                                            for channel, name in enumerate(NAMES)}})
    sim.set(1, "ff")
    assert [channel["name"] for channel in web.get("slots/1")["inputs"]["channels"]] == NAMES
    wait_for(lambda: web.events("input") == [f"Input 1.{channel} ({name}) went on"
                                             for channel, name in enumerate(NAMES)])
    assert [key[3] for key in metrics(web) if key[0] == "iorail_input_raw"] == NAMES

    assert [row[4] for row in rows(web.text("map.csv"))[1:]] == [
        NAMES[0], "'" + NAMES[1], "'+1", "'-2 bar", "' @SUM(A1)", "a;'=1+1", *NAMES[6:]]
    for path in "map.csv", "events.csv":
        for delimiter in ",;":
            cells = [cell for row in rows(web.text(path), delimiter=delimiter) for cell in row]
            assert not [cell for cell in cells if cell.lstrip().startswith(tuple("=+-@"))]
    assert iorailctl_of(station, "events", "--csv").stdout == web.text("events.csv").replace(
        "\r", "")

    refusal = web.refusal("GET", "/api/v1/slots/%1b%0a%ff<b>")
    assert refusal.endswith("'\\x1b\\x0a\\xff<b>'.")
    web.refusal("POST", "session", {"password": "\nioraild: forged"})
    assert "forged" not in station.log + web.text("events")


def test_the_map_and_the_eds_file_are_those_of_iorailctl(serve_http):
    _, station, web = serve_http("di4 do4 ai1 raw1x1 ao1", login=False)
    reply = web.request("GET", "map.csv")
    assert reply.headers["Content-Disposition"] == 'attachment; filename="iorail-map.csv"'
    table = list(csv.DictReader(io.StringIO(reply.body.decode())))
    shell = json.loads(iorailctl_of(station, "map", "--json").stdout)
    for direction in "input", "output":
        assert [[int(row[key]) for key in ("slot", "channel", "modbus_register", "modbus_bit")]
                for row in table if row["direction"] == direction] == [
            [place[key] for key in ("slot", "channel", "register", "bit")]
            for place in shell[f"{direction}s"]]
    assert web.text("station.eds").replace("\r", "") == iorailctl_of(station, "eds").stdout

    _, _, without = serve_http("di4", login=False, profile="na-9289")
    assert without.refusal("GET", "station.eds").startswith("404")
    assert len(without.get("station")["downloads"]) == 3


def test_the_metrics_follow_the_station_and_are_all_in_the_manual(serve_http):
    sim, _, web = serve_http("ai2 RIO3-AY4V", hot_swap="on")
    label = {"name": "Oil", "unit": "bar", "scale": PRESSURE}
    web.patch("slots/1/labels", {"inputs": {"1": label}})
    web.patch("slots/2/outputs", {"values": {"3": 10}})
    sim.set(1, (7).to_bytes(2, "little") + (-400).to_bytes(2, "little", signed=True))
    before = metrics(web)
    assert before["iorail_input_raw", "1", "0", ""] == 7
    assert before["iorail_input_value", "1", "1", "Oil", "bar"] == -1
    assert before["iorail_output_raw", "2", "3", ""] == 4095
    assert before["iorail_condition", "running"] == 1
    assert before["iorail_cycle_time_seconds", ] == 0.001
    manual = (ROOT / "docs/http-api.md").read_text()
    assert not [key[0] for key in before if f"`{key[0].removeprefix('iorail_')}`" not in manual]

    sim.command("unplug 1")
    after = metrics(web)
    assert after["iorail_slot_up", "1", "ai2, generic analog inputs"] == 0
    assert not [key for key in after if key[0].startswith("iorail_input")]
    assert after["iorail_cycles_total", ] > before["iorail_cycles_total", ]


def test_a_backup_makes_a_replacement_station_the_same(serve_http, workdir):
    _, old, old_web = serve_http(RACK)
    backup = commission(old, old_web)
    file = workdir / "backup.json"
    assert iorailctl_of(old, "backup", file).returncode == 0
    assert file.read_bytes() == backup
    assert "File exists" in iorailctl_of(old, "backup", file).stderr

    sim, new, web = serve_http(RACK)
    web.patch("settings", {"auto_recovery": False})
    web.patch("slots/3/parameters", {"fields": {"filter": 5}})
    web.patch("slots/1/outputs", {"hex": "30 1"})
    assert "would restore 2 settings" in iorailctl_of(new, "restore", "--dry-run", file).stdout
    assert sim.get(1) == "3001"
    file.write_bytes(backup.decode().replace("\n", "\r\n").encode("utf-16"))
    assert "1 labels and the pin" in iorailctl_of(new, "restore", file).stdout
    web.wait_for_condition("running")
    assert [sim.command(f"parameters {slot}") for slot in (1, 3)] == ["0f0000a5", "0000"]
    assert sim.get(1) == "0000"

    new.process.kill()
    new.start()
    assert new.connect().read(0x1020) + new.connect().read(0x1023) == [60000, 1]
    inputs = web.get("slots/2")["inputs"]
    assert (inputs["channels"][1]["name"], inputs["channels"][1]["scale"]) == ("Öl", PRESSURE)
    assert inputs["addresses"][0]["register"] == 1  # behind the status word of input mode 0
    old_pin, new_pin = (station.config.parent / "pin.ini" for station in (old, new))
    assert new_pin.read_text() == old_pin.read_text()

    web.log_in()
    web.call("POST", "restore", b"\xef\xbb\xbf" + resealed(backup, pin=[]).replace(b"\n", b"\r\n"))
    assert not new_pin.exists()


def test_a_restore_that_is_refused_changes_nothing(serve_http):
    backup = commission(*serve_http(RACK)[1:])
    slots = json.loads(backup)["slots"]
    sim, station, web = serve_http("M226F ai4 di8")
    web.patch("settings", {"watchdog_ms": 5000000})
    web.patch("slots/1/outputs", {"hex": "1"})
    state = station.config.parent

    def standing():
        return (web.text("backup"), (state / "settings.json").read_text(), sim.get(1),
                sim.command("parameters 1"))

    before = standing()
    for query, body, message in [
            ("", b"", "it is empty"), ("", backup[:-20], "checksum"),
            ("", backup.replace(b"6000000", b"6000100"), "checksum"),
            ("", (state / "settings.json").read_bytes(), "no backup"),
            ("", resealed(backup, version=2), "version is 2"),
            ("", resealed(backup, profile="m9289"), "of profile m9289"),
            ("", resealed(backup, station={"watchdog_ms": 1, "input_mode": 4}), "out of range"),
            ("", resealed(backup, station={"ip_mask": "255.0.255.0"}), "mask or gateway"),
            ("", resealed(backup, pin=[{"slot": 64}]), "no possible rack"),
            ("", resealed(backup, slots=[slots[0], {**slots[1], "input_labels": {"2": {}}}]),
             "slot 2 has no channel '2'"),
            ("", backup, "409 mismatch: The rack is not the backup's (not-as-pinned: slot 2"),
            ("", resealed(backup, pin=[]), "409 mismatch"),
            ("?force&dryrun", backup, "dryrun: expected")]:
        assert message in web.refusal("POST", f"restore{query}", body)
    (state / "pin.ini.new").mkdir()
    assert web.refusal("POST", "restore?force", backup).startswith("503 failed")
    assert standing() == before and not (state / "pin.ini").exists()

    (state / "pin.ini.new").rmdir()
    assert "The rack differs" in web.call("POST", "restore?force", backup)["warnings"][0]
    web.wait_for_condition("not_as_pinned")


def test_a_no_break_space_in_a_label_spoils_neither_settings_nor_backup(serve_http, workdir):
    _, station, web = serve_http("di8")
    name = "5\u00a0bar\ufeff"
    web.patch("slots/1/labels", {"inputs": {"0": {"name": name}}})
    station.process.stop()
    station.start()
    assert not web.faults()
    assert iorailctl_of(station, "backup", workdir / "backup.json").returncode == 0
    assert "1 labels" in iorailctl_of(station, "restore", workdir / "backup.json").stdout
    web.wait_for_condition("running")
    assert web.get("slots/1")["inputs"]["channels"][0]["name"] == name


def test_a_backup_may_be_laid_out_anew_but_not_changed(serve_http):
    _, station, web = serve_http(RACK)
    backup = commission(station, web)
    document = json.loads(backup)
    for form in {}, {"indent": "\t", "sort_keys": True, "ensure_ascii": False}:
        text = json.dumps(document, **form).encode()
        assert "checksum" in web.refusal("POST", "restore", text.replace(b"2.5", b"2.6"))
        web.patch("settings", {"watchdog_ms": 0})
        web.call("POST", "restore", text)
        web.wait_for_condition("running")
        assert web.get("backup") == document


def test_a_restore_makes_the_backups_pairs_and_ends_the_others(serve_http):
    _, _, old = serve_http("do8 do8 do8 do8")
    old.call("PUT", "slots/1/role", {"role": "paired"})
    sim, _, web = serve_http("do8 do8 do8 do8")
    web.call("PUT", "slots/3/role", {"role": "paired"})
    web.call("POST", "restore", old.request("GET", "backup").body)
    web.wait_for_condition("running")
    wait_for(lambda: [bool(slot["pair"]) for slot in web.get("slots")["slots"]]
             == [True, True, False, False], "the backup's pairs")
    wait_for(lambda: web.request("PATCH", "slots/3/outputs", {"hex": "5a"}).status == 200)
    assert (sim.get(3), sim.get(4)) == ("5a", "00")


def test_2048_labels_of_the_greatest_size_are_stored_and_no_more(serve_http):
    _, _, web = serve_http("ai64 " * 32 + "do8")
    label = {"name": '"' * 63, "unit": "\\" * 15,
             "scale": {"raw_low": -32768, "raw_high": 32767, "low": -1e-7 / 3, "high": -1e-9 / 3}}
    web.patch("slots/1/labels", {"inputs": dict.fromkeys(range(64), label)})
    backup = web.text("backup")
    slots = [{**json.loads(backup)["slots"][0], "slot": slot} for slot in range(1, 33)]
    web.call("POST", "restore", resealed(backup, slots=slots))
    web.wait_for_condition("running")
    assert web.refusal("PATCH", "slots/33/labels", {"outputs": {"0": {"name": "x"}}}).startswith(
        "409 full")
    assert web.call("POST", "restore?dry_run", web.text("backup").encode())["labels"] == 2048


def test_a_restore_can_leave_the_network_settings(serve_http):
    _, _, web = serve_http("di8")
    empty = web.request("GET", "backup").body
    answer = web.call("POST", "restore", resealed(empty, station={"ip_address": "192.0.2.7"}))
    assert "will not act" in answer["warnings"][0]
    web.wait_for_condition("running")
    web.call("POST", "restore?keep_network=true",
             resealed(empty, station={"ip_address": "192.0.2.8", "ip_dynamic": 1, "hot_swap": 1}))
    assert web.get("backup")["station"] == {"hot_swap": 1, "ip_address": "192.0.2.7"}


def test_the_shell_needs_no_password_and_no_port(serve, workdir):
    sim, station = serve("di8", sections={"http": {"socket": workdir / "elsewhere"}})
    assert "http" not in station.addresses
    result = iorailctl_of(station, "status")
    assert result.returncode == 0 and "Condition running\n" in result.stdout
    sim.command("power off")
    result = iorailctl_of(station, "status")
    assert result.returncode == 3 and "no field power.\n  Check the field supply" in result.stdout
    assert json.loads(iorailctl_of(station, "status", "--json").stdout)["modules"] == 1
    wait_for(lambda: json.loads(iorailctl_of(station, "events", "--json", "--last", 1).stdout)[
        "text"] == "Field power is missing")

    station.process.stop()
    assert not (workdir / "elsewhere").exists()
    result = run(program("iorailctl"), "status", env={"IORAIL_CONFIG": str(station.config)})
    assert result.returncode == 1 and f"no ioraild listens at {workdir}/elsewhere" in result.stderr
