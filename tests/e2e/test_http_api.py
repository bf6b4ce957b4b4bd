# SPDX-License-Identifier: GPL-2.0
"""What the HTTP API shows of a station, and its settings, parameters and labels."""

import re

import pytest

from harness import ROOT, wait_for
from harness.coupler import slot_register
from harness.http import Http, iorailctl_of, operations, set_password

socket_only = pytest.mark.socket_only

# The rack of the M9289 manual's web pages, 2.6.1 and 2.6.3.
MANUALS_RACK = "M7001 M226F M12DF M4118 M12DF M317F"
LEVEL = {"raw_low": 0, "raw_high": 4095, "low": 0, "high": 250}


def fields(answer):
    return {field["key"]: field for field in answer["fields"]}


def test_the_stream_tells_of_an_input_and_of_a_pulled_module(serve_http):
    sim, _, web = serve_http("di16 do16", login=False, hot_swap="on")
    with web.stream() as stream:
        name, first = stream.next()
        assert (name, first["complete"]) == ("live", True)
        assert [(slot["inputs"], slot["outputs"]) for slot in first["slots"]] == [
            ("0000", ""), ("", "0000")]
        sim.set(1, "0180")
        change = stream.wait_for("live", lambda live: live["slots"] and not live["complete"])
        assert [(slot["slot"], slot["inputs"]) for slot in change["slots"]] == [(1, "0180")]

        sim.command("unplug 1")
        pulled = stream.wait_for("live", lambda live: live["slots"][:1]
                                 and live["slots"][0]["state"] == "missing")
        assert (pulled["slots"][0]["live"], pulled["slots"][0]["inputs"]) == (False, None)
        assert [(fault["code"], fault["slot"]) for fault in pulled["status"]["faults"]] == [
            ("slot_missing", 1)]
    assert web.events("hot_swap") == ["Slot 1 was pulled"]
    wait_for(lambda: web.events("input") == ["Input 1.0 went on", "Input 1.15 went on"])


@socket_only
def test_a_quiet_stream_has_a_heartbeat_and_carries_new_events(serve_http):
    sim, _, web = serve_http("di8", login=False)
    with web.stream() as stream:
        stream.next()
        beat = stream.wait_for("live", lambda live: not live["complete"])
        assert beat["slots"] == []
        sim.command("power off")
        events = stream.wait_for("journal", bool)["events"]
        assert [event["text"] for event in events] == ["Field power is missing"]
        assert [client["role"] for client in web.get("station")["clients"]] == ["watching"]
    wait_for(lambda: not web.get("station")["clients"], "the stream to be forgotten")


@socket_only
def test_the_routes_are_those_of_the_contract(serve_http):
    table = (ROOT / "daemon/http/routes.c").read_text().partition("\n};")[0]
    routes = {(method, api.replace("API ", "/api/v1") + path)
              for method, api, path in re.findall(r'{ "([A-Z]+)", ((?:API )?)"([^"]+)"', table)}
    assert routes == {(method, path) for method, path, _ in operations()}

    _, _, web = serve_http("di8", login=False)
    for file in (ROOT / "daemon/http/web").iterdir():
        if file.suffix in (".html", ".css", ".js", ".svg", ".json"):
            assert web.request("GET", f"/{file.name}").body == file.read_bytes(), file.name
    assert web.request("GET", "/").headers["Content-Type"] == "text/html; charset=utf-8"
    assert web.request("HEAD", "/").body == b""
    for path in "/../ioraild", "/api/v1", "/api/v1/slots/2", "/api/v1/slots/64", "slots/x":
        assert web.refusal("GET", path).startswith("404 not_found")
    assert web.refusal("GET", "restore") == "405 method: This path takes POST."


@socket_only
def test_the_station_is_described_as_on_the_manuals_pages(serve_http):
    sim, station, web = serve_http(MANUALS_RACK, login=False, profile="m9289")
    sim.command("switches 0x205")
    client = station.connect()
    client.read(0)
    shown = web.get("station")
    assert (shown["modules"], shown["power"]["supply_ma"]) == (6, 2000)
    assert (shown["images"]["input_bytes"], shown["images"]["output_bytes"]) == (37, 18)
    assert shown["switches"] == {"octet": 5, "dynamic": False, "use_octet": True}
    assert shown["services"] == [{"name": name, "address": "%s:%d" % address}
                                 for name, address in station.addresses.items()]
    assert [(item["service"], item["peer"]) for item in shown["clients"]] == [
        ("modbus/tcp", "%s:%d" % client.socket.getsockname())]
    wait_for(lambda: web.get("station")["cycle"]["count"] > shown["cycle"]["count"])

    places = [(slot["inputs"] or slot["outputs"])["addresses"][0]
              for slot in web.get("slots")["slots"]]
    assert [(place["register"], place["bit"]) for place in places] == [
        (0x0000, 0), (0x0800, 0), (0x0000, 8), (0x0801, 0), (0x0001, 8), (0x0002, 8)]
    last = web.get("slots/2")["outputs"]["channels"][15]["addresses"]
    assert [address["text"] for address in last] == [
        "register 0x0800 bit 15, coil 0x100f", "assembly 2, byte 1 bit 7", "RYF"]


@socket_only
def test_faults_are_in_words_and_leave_no_value_that_looks_live(serve_http):
    sim, _, web = serve_http("di8 do8", login=False, supply_ma=50)
    sim.set(1, "ff")
    sim.command("diagnostics 1 2")
    sim.command("power off")
    assert list(web.faults()) == ["field_power", "power_budget", "broken_wire"]

    sim.command("unplug 2")
    fault = web.faults()["configuration_changed"]
    assert fault["slot"] == 2 and "restart the station" in fault["advice"]
    assert [slot["inputs"] for slot in web.get("live")["slots"]] == [None, None]
    assert web.get("image")["inputs"] is None
    assert "iorail_input_raw{" not in web.text("/metrics")

    sim.process.stop()
    web.wait_for_condition("no_rail")
    assert (web.get("slots")["slots"], web.get("station")["cycle"]) == ([], None)
    assert web.refusal("GET", "map.csv").startswith("503 failed")
    sim.start()
    web.wait_for_condition("running")
    sim.set(1, "10")
    wait_for(lambda: web.events("input")[-1] == "Input 1.4 went on")


@socket_only
def test_settings_are_those_of_the_registers_and_change_all_or_none(serve_http):
    _, station, web = serve_http("do8", profile="m9289")
    client = station.connect()
    changed = fields(web.patch("settings", {"watchdog_ms": 6000000, "hot_swap": False}))
    assert (changed["watchdog_ms"]["value"], changed["watchdog_ms"]["stored"]) == (6000000, True)
    assert client.read(0x1020) + client.read(0x1060) == [60000, 1]

    for wrong, message in [({"watchdog_ms": 6553501}, "from 0 to 6553500"),
                           ({"watchdog_ms": "1"}, "whole number"),
                           ({"watchdog": 1}, "no setting 'watchdog'"),
                           ({"ip_address": "192.0.2.1"}, "names no [network] interface")]:
        assert message in web.refusal("PATCH", "settings", {"hot_swap": True, **wrong})
    assert client.read(0x1060) == [1]

    client.write(0x1100, 1)
    assert fields(web.get("settings"))["master_fault_action"]["value"] is True
    assert list(web.faults()) == ["restart_due"]
    web.call("POST", "station/restart")
    assert client.was_closed()
    web.wait_for_condition("running")
    assert not web.faults()
    assert not fields(web.patch("settings", {"watchdog_ms": None}))["watchdog_ms"]["stored"]
    assert [text.partition(" from ")[0] for text in web.events("setting")] == [
        "watchdog_ms set to 6000000 over http", "hot_swap set to 0 over http",
        "master_fault_action set to 1 over modbus/tcp",
        "watchdog_ms returned to its default over http"]


@socket_only
def test_a_new_address_is_acknowledged_and_then_taken(cell):
    cell.plug("10.1.2.3/16")
    cell.serve(network={"interface": "io0"})

    def patch(body):
        socket = cell.station.config.parent / "api.sock"
        return cell.box.run("curl", "-sS", "--unix-socket", socket, "-X", "PATCH", "--json", body,
                            "http://localhost/api/v1/settings")

    assert "cannot be" in patch('{"ip_address": "224.0.0.1"}')
    assert '"value":"255.255.0.0"' in patch('{"ip_address": "10.1.2.4"}')
    cell.box.wait_for_address("io0", "10.1.2.4/16")
    wait_for(lambda: "address 10.1.2.4," in iorailctl_of(cell.station, "status").stdout)
    patch('{"ip_mask": "255.255.255.0"}')
    cell.box.wait_for_address("io0", "10.1.2.4/24")


def test_a_fault_value_that_was_set_here_is_driven_when_the_watchdog_trips(serve_http):
    sim, station, web = serve_http("M226F", auto_recovery="off")
    web.patch("slots/1/parameters", {"hex": "  1"})
    answer = web.patch("slots/1/parameters",
                       {"fields": {"fault_action.8": 1, "fault_value.7": True}})
    # M9289 manual, 2.6.3: actions of 0-7 and 8-15, then values of 0-7 and 8-15.
    assert answer["hex"] == sim.command("parameters 1") == "00018100"
    web.patch("slots/1/outputs", {"hex": "2 3"})
    web.patch("settings", {"watchdog_ms": 100})
    station.connect().read(0x0800)
    wait_for(lambda: "watchdog" in web.faults())
    assert sim.get(1) == "8101"
    assert "Clear it first" in web.refusal("PATCH", "slots/1/outputs", {"hex": "ff"})
    assert web.events("watchdog") == ["The watchdog tripped: no request for 100 ms"]

    web.patch("settings", {"auto_recovery": True})
    web.call("POST", "station/clear-watchdog")
    assert "The watchdog was cleared" in web.events("watchdog")


@socket_only
def test_parameters_are_labelled_fields_and_wrong_ones_change_nothing(serve_http):
    sim, station, web = serve_http("M12DF RIO3-AY4V RIO3-SHD R-9019")
    station.connect().write(slot_register(1, 0x11), 7)
    shown = fields(web.get("slots/1/parameters"))["filter"]
    assert (shown["value"], shown["unit"], shown["max"]) == (7, "ms", 10)  # M9289 manual, 2.6.3
    assert web.patch("slots/2/parameters", {"fields": {"fault_action.1": 3, "fault_value": 0x123}}
                     )["hex"] == "0c2301"
    assert web.get("slots/3/parameters") == {"slot": 3, "hex": "", "fields": []}
    offset = fields(web.patch("slots/4/parameters", {"fields": {"junction_offset": -15}}))
    assert offset["junction_offset"]["value"] == -15

    for slot, wrong, message in [(1, {"fields": {"filter": 11}}, "from 0 to 10"),
                                 (1, {"fields": {"filter": 1, "range.0": 1}}, "no parameter"),
                                 (1, {"hex": "1 2 3"}, "there are 2 bytes"),
                                 (1, {"hex": "1", "fields": {"filter": 1}}, "hex and unit"),
                                 (2, {"fields": {"fault_action.0": 4}}, "one of its choices")]:
        assert message in web.refusal("PATCH", f"slots/{slot}/parameters", wrong)
    assert [sim.command(f"parameters {slot}") for slot in (1, 2)] == ["0700", "0c2301"]


@socket_only
def test_units_follow_the_range_parameter_unless_the_user_gives_a_scale(start_rack, start_station):
    sim, ctl = start_rack("RIO3-AX4V ai2 R-9017V1")
    ctl.text("parameters", "1", "000200000000")
    station = start_station(sim.rail, sections={"http": {"listen": "127.0.0.1:0"}})
    web = Http(station)
    set_password(station)
    web.log_in()

    def ranges(slot):
        return [channel["scale"] and (channel["scale"]["low"], channel["scale"]["high"],
                                      channel["unit"], channel["custom"])
                for channel in web.get(f"slots/{slot}")["inputs"]["channels"]]

    wait_for(lambda: ranges(1)[:2] == [(0, 10, "V", False), (1, 5, "V", False)])
    assert ranges(2) == [None, None]
    assert [bool(scale) for scale in ranges(3)] == [True] * 8 + [False] * 5
    web.patch("slots/1/parameters", {"fields": {"range.0": 1}})
    web.patch("slots/1/labels", {"inputs": {"1": {"name": "Tank", "unit": "l", "scale": LEVEL}}})
    assert ranges(1)[:2] == [(0, 5, "V", False), (0, 250, "l", True)]
    kept = web.patch("slots/1/labels", {"inputs": {"1": {"scale": None}}})
    assert kept["inputs"]["channels"][1]["name"] == "Tank"
    assert ranges(1)[1] == (1, 5, "V", False)


@socket_only
def test_labels_outlast_a_crash_and_go_with_the_type_of_module(serve_http):
    sim, station, web = serve_http("ai2 di8")
    web.patch("slots/1/labels", {"inputs": {"0": {"name": "Füllstand"}, "1": {"name": "x"}}})
    web.patch("slots/1/labels", {"inputs": {"1": {"name": ""}}})
    for slot, wrong, message in [
            (1, {"name": "ü" * 32}, "at most 63 bytes"), (1, {"name": "a\nb"}, "control character"),
            (1, {"name": "\x9b2J"}, "control character"), (1, {"unit": "l"}, "needs a scale"),
            (1, {"nmae": "x"}, "and no more"), (2, {"scale": LEVEL}, "only an analog"),
            (1, {"scale": {**LEVEL, "raw_high": 0}}, "below raw_high"),
            (1, {"scale": {**LEVEL, "raw_low": -1, "raw_high": 32768}}, "more than the channel"),
            (1, {"scale": {**LEVEL, "high": 0}}, "must differ")]:
        assert message in web.refusal("PATCH", f"slots/{slot}/labels",
                                      {"inputs": {"0": {"name": "lost"}, "1": wrong}})
    assert "no output '0'" in web.refusal("PATCH", "slots/1/labels", {"outputs": {"0": {}}})

    def names():
        return [channel["name"] for channel in web.get("slots/1")["inputs"]["channels"]]

    station.process.kill()
    station.start()
    assert names() == ["Füllstand", ""]
    web.log_in()
    sim.command("unplug 1")
    sim.command("plug 1 ai3")
    web.call("POST", "station/restart")
    web.wait_for_condition("running")
    assert names() == ["", "", ""]


@socket_only
def test_a_flood_of_edges_pushes_out_no_fault(serve_http):
    sim, station, web = serve_http("di64", login=False)
    sim.command("power off")
    wait_for(lambda: web.events("fault"))

    def flood():
        sim.set(1, "ff" * 8)
        sim.set(1, "00" * 8)
        return web.get("events?limit=1")["last_id"] > 600

    wait_for(flood, "600 events")
    assert (len(web.events("input")), web.events("fault")) == (256, ["Field power is missing"])
    newest = web.get("events?limit=3")["events"]
    after = web.get(f"events?after={newest[0]['id']}")["events"]
    assert after[:2] == newest[1:]
    assert web.refusal("GET", "events?kind=inputs").startswith("400 invalid")
    lines = iorailctl_of(station, "events", "--kind", "fault,login").stdout.splitlines()
    assert [line.split(None, 3)[1:] for line in lines] == [
        ["fault", "error", "Field power is missing"]]
