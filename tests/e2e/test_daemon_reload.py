# SPDX-License-Identifier: GPL-2.0
"""SIGHUP: what a reload changes, and what it leaves alone."""

import signal
import socket
import ssl

import pytest

from harness import enip_codec as cip
from harness import wait_for
from harness.http import PASSWORD, Http, make_certificate
from harness.modbus import OUTPUTS, frame

pytestmark = pytest.mark.socket_only

FAULT_ACTION, WATCHDOG_TIME = 0x2011, 0x1020
# Channels 0-3 hold, and channels 4 and 15 go on.
FAULT_VALUES, DRIVEN, SAFE = (0x000F, 0x8010), "c50f", "1580"


def edited(station, /, **sections):
    """Its file with more lines at the top of those sections, or in new ones."""
    text = station.config.read_text()
    for section, lines in sections.items():
        header = f"[{section}]\n"
        text = (text if header in text else text + header).replace(header, f"{header}{lines}\n")
    return text


def drive(sim, station):
    client = station.connect()
    client.write(FAULT_ACTION, *FAULT_VALUES)
    client.write(OUTPUTS, 0x0FC5)
    assert sim.get(1) == DRIVEN
    sim.command("history 1")
    return client


def changes(sim):
    sim.get(1)
    return sim.changes(1)


def test_an_unchanged_file_disturbs_nothing_and_systemd_is_told(serve_http, supervisor):
    sim, station, web = serve_http("do16", prefix=supervisor.prefix(), master_fault_action="on")
    client = drive(sim, station)
    supervisor.until("READY=1")
    assert station.reload()
    told = supervisor.until("READY=1")
    assert told[0] == "RELOADING=1" and told[1].startswith("MONOTONIC_USEC=")
    assert client.read(OUTPUTS) == [0x0FC5] and changes(sim) == []
    web.patch("slots/1/outputs", {"hex": "00 00"})

    assert not station.reload("")
    assert any("reload was refused" in line for line in supervisor.until("READY=1"))


def test_a_bad_file_changes_nothing_and_the_log_says_why(serve_http):
    sim, station, web = serve_http("do16", master_fault_action="on")
    client = drive(sim, station)
    good = edited(station, station="read_only = on", modbus="trace = on")
    with socket.create_server(("127.0.0.1", 0)) as taken:
        port = taken.getsockname()[1]
        for text, cause in [
            (good + "colour = red\n", "unknown key 'colour'"),
            (good + "certificate = absent\nkey = absent\n", "cannot read absent"),
            (good.replace(":0", f":{port}", 1), f"127.0.0.1:{port}: Address already in use"),
        ]:
            assert not station.reload(text) and cause in station.log
    station.config.unlink()
    assert not station.reload()
    client.write(OUTPUTS, 0x0FC5)
    assert changes(sim) == [] and "refused" in web.events("station")[-1]


@pytest.mark.parametrize("line, moved", [("write_from = 192.0.2.9, 127.0.0.2", []),
                                         ("read_only = on", [SAFE])])
def test_a_service_that_fails_late_brings_all_of_the_old_back(serve, line, moved):
    sim, station = serve("do16")
    client = station.connect("127.0.0.2")
    client.write(FAULT_ACTION, *FAULT_VALUES)
    client.write(OUTPUTS, 0x0FC5)
    changes(sim)
    assert not station.reload(edited(station, station=line, modbus="udp = 127.0.0.1:0",
                                     http=f"socket = {sim.control}"))
    assert "listening there already" in station.log and list(station.addresses) == ["modbus/tcp"]
    assert changes(sim) == moved
    wait_for(lambda: station.connect().ask("06 0800 0001") == "0608000001", "the old rights")


def test_a_change_of_http_does_not_disturb_a_plc(serve_http):
    sim, station, web = serve_http("do16", master_fault_action="on")
    client = drive(sim, station)
    body = f'{{"password": "{PASSWORD}"}}'
    with web.socket() as login, web.stream():
        login.sendall(("POST /api/v1/session HTTP/1.1\r\nHost: 127.0.0.1\r\nContent-Type: "
                       f"application/json\r\nContent-Length: {len(body)}\r\n\r\n{body}").encode())
        assert station.reload(edited(station, http="open_reading = off"))
    assert web.refusal("GET", "live").startswith("401")
    web.log_in()
    assert [client["service"] for client in web.get("station")["clients"]] == ["modbus/tcp"]
    assert client.read(OUTPUTS) == [0x0FC5] and changes(sim) == []


def test_a_renewed_certificate_is_picked_up(serve, workdir):
    paths = make_certificate(workdir, "station")
    _, station = serve("do16", sections={"http": {"listen": "127.0.0.1:0", **paths}})
    client = station.connect()
    make_certificate(workdir, "station")
    web = Http(station, tls=ssl.create_default_context(cafile=paths["certificate"]))
    with pytest.raises(ssl.SSLCertVerificationError):
        web.get("live")
    assert station.reload()
    assert web.get("live") and client.read(OUTPUTS) == [0]


def test_rights_and_first_values_change_in_place(serve_http):
    sim, station, web = serve_http("do16")
    other = station.connect("127.0.0.2")
    client = drive(sim, station)
    assert station.reload(edited(station, station="write_from = 127.0.0.1\nsupply_ma = 777"))
    other.expect("06 0800 0001", "86 01")
    stranger = Http(station, source="127.0.0.2")
    stranger.log_in()
    assert "write_from" in stranger.refusal("POST", "station/restart")
    assert web.get("station")["power"]["supply_ma"] == 777
    assert client.read(OUTPUTS) == [0x0FC5] and changes(sim) == []

    assert station.reload(edited(station, station="watchdog_ms = 100"))
    wait_for(lambda: sim.get(1) == SAFE, "the watchdog")
    assert client.read(WATCHDOG_TIME) == [1]


@pytest.mark.parametrize("line", ["profile = m9289", "write_from = 127.0.0.2",
                                  "master_fault_action = on"])
def test_a_restart_of_the_station_moves_outputs_to_their_safe_state_only(serve, line):
    sim, station = serve("do16")
    client = drive(sim, station)
    assert station.reload(edited(station, station=line))
    assert f"as {line.split()[0]} has changed" in station.log and client.was_closed()
    wait_for(lambda: station.connect().ask("03 0800 0001") == "03028015", "the new station")
    assert changes(sim) == [SAFE]


@pytest.mark.parametrize("fault_action, moved", [("off", []), ("on", [SAFE])])
def test_restarting_modbus_counts_as_the_end_of_its_connections(serve_http, fault_action, moved):
    sim, station, web = serve_http("do16", master_fault_action=fault_action)
    client = drive(sim, station)
    assert station.reload(edited(station, modbus="udp = 127.0.0.1:0"))
    assert client.was_closed() and changes(sim) == moved
    assert "modbus/udp" in [service["name"] for service in web.get("station")["services"]]
    station.connect_udp().write(OUTPUTS, 1)


def test_a_scanner_outlasts_a_change_of_modbus_but_not_of_its_own_service(serve_enip):
    adapter = serve_enip()
    station = adapter.station
    owner = adapter.session.open(cip.owner(2, 2))
    assert station.reload(edited(station, modbus="trace = on"))
    owner.send("3412")
    adapter.wait_for_terminals(2, "3412")
    client = station.connect()
    assert station.reload(edited(station, enip="multicast_ttl = 2"))
    assert adapter.sim.get(2) == "0000"
    client.write(OUTPUTS, 1)


def test_parked_requests_and_a_burst_of_signals_do_no_harm(serve):
    sim, station = serve("do16")
    original = station.config.read_text()
    for section, line in ("modbus", "trace = on"), ("station", "extensions = on"):
        for client in [station.connect() for _ in range(8)]:
            client.send(b"".join(frame(f"06 1020 {6000 + i:04x}") for i in range(50)))
        assert station.reload(edited(station, **{section: line}))
    station.config.write_text(original + "udp = 127.0.0.1:0\n")
    station.after(lambda: [station.process.signal(signal.SIGHUP) for _ in range(20)],
                  "reloaded: .*modbus/udp")


def test_a_redundant_master_hands_over_and_keeps_a_seat(start_sim, start_station, workdir):
    sim = start_sim("do16")
    master, standby = (start_station(sim.rail, redundant="on", state_dir=workdir / "state")
                       for _ in range(2))
    client = drive(sim, master)
    wait_for(lambda: client.read(0x1204) == [2], "a partner that is ready")
    assert master.reload(edited(master, station="extensions = on"))
    for station, role in (standby, 1), (master, 2):
        client = station.connect()
        wait_for(lambda: client.read(0x1203) + client.read(0x1204) == [role, 2], "the new roles")
    assert changes(sim) == []
