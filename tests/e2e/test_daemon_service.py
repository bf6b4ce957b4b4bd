# SPDX-License-Identifier: GPL-2.0
"""ioraild as a service: what it tells systemd, and --check."""

import contextlib
import re
import socket
import subprocess
from pathlib import Path

import pytest

from harness import PATIENCE, program, wait_for
from harness.http import make_certificate
from harness.modbus import OUTPUTS, Connection
from harness.process import run
from harness.station import config_text

pytestmark = pytest.mark.socket_only

IDLE_TIMEOUT = 0x1041
CHANGES = 500  # each is logged, and they are more than the log can queue


def test_it_tells_of_readiness_its_condition_and_its_end(serve, supervisor):
    sim, station = serve("do16", prefix=supervisor.prefix())
    assert supervisor.until("READY=1") == [f"STATUS=rail {sim.rail}: running", "READY=1"]
    station.connect().write(OUTPUTS, 1)
    sim.process.stop()
    supervisor.until(f"STATUS=rail {sim.rail}: waiting for it")
    station.process.stop()
    assert "WATCHDOG=1" not in supervisor.until("STOPPING=1")


def test_a_daemon_that_cannot_start_is_never_ready(supervisor, workdir):
    with socket.create_server(("127.0.0.1", 0)) as taken:
        (workdir / "a.ini").write_text("[station]\nrail = none\nstate_dir = .\n[modbus]\n"
                                       f"tcp = 127.0.0.1:{taken.getsockname()[1]}\n")
        result = run(*supervisor.prefix(), program("ioraild"), "-c", "a.ini", cwd=workdir)
    assert result.returncode == 1 and "READY=1" not in supervisor.until("STOPPING=1")


def test_the_watchdog_is_fed_and_a_full_queue_holds_up_no_client(serve, supervisor):
    with socket.socket(socket.AF_UNIX, socket.SOCK_DGRAM) as crowd:
        with pytest.raises(BlockingIOError):
            while True:
                crowd.sendto(b"CROWD=1", socket.MSG_DONTWAIT, supervisor.path)
        sim, station = serve("do16", prefix=supervisor.prefix(WATCHDOG_USEC=100000))
        station.connect().write(OUTPUTS, 0x1234)
        assert sim.get(1) == "3412"
        supervisor.until("READY=1")
    for _ in range(3):
        supervisor.until("WATCHDOG=1")
    supervisor.close()


@pytest.fixture
def unread_log(start_sim, spawn, workdir):
    """A daemon that logs to a pipe of one page: (sim, process, client, the pipe)."""
    sim = start_sim("do16")
    (workdir / "a.ini").write_text(config_text({
        "station": {"rail": sim.rail, "state_dir": workdir, "lease_ms": 2000 * PATIENCE},
        "modbus": {"tcp": "127.0.0.1:0"}}))
    process = spawn(program("ioraild"), "-c", workdir / "a.ini", stderr=subprocess.PIPE,
                    pipesize=4096)
    with process.popen.stderr as log:
        ready = next(line for line in log if b": ready: " in line)
        with contextlib.closing(Connection(("127.0.0.1", int(ready.split(b":")[-1])))) as client:
            yield sim, process, client, log


def test_a_log_that_nobody_reads_holds_up_no_client_and_counts_its_lost_lines(unread_log):
    sim, process, client, log = unread_log
    for value in range(1, CHANGES + 1):
        client.write(IDLE_TIMEOUT, 1000 + value)
    client.write(OUTPUTS, 0x1234)
    assert sim.get(1) == "3412"

    kept = 0
    while b" set to " in (line := log.readline()):
        kept += 1
    assert line == b"ioraild: the log was not being read; lines lost: %d\n" % (CHANGES - kept)
    process.stop()
    assert b"stopping on SIGTERM" in log.read()


def test_a_log_that_nobody_reads_does_not_keep_it_from_ending(unread_log):
    _, process, client, _ = unread_log
    for value in range(100):
        client.write(IDLE_TIMEOUT, 1000 + value)
    process.stop()


def test_dhcpcd_does_not_inherit_the_socket(cell, start_sim, start_station, supervisor):
    cell.plug("192.168.100.32/24")
    station = start_station(start_sim("di8").rail, modbus={"tcp": None},
                            prefix=[*cell.box.prefix, *supervisor.prefix(WATCHDOG_USEC=10**9)],
                            sections={"network": {"interface": "io0", "dynamic": "on"}})
    supervisor.until("READY=1")

    def environment_of_child():
        for status in Path("/proc").glob("[0-9]*/status"):
            with contextlib.suppress(OSError):
                text = status.read_text()
                if f"\nPPid:\t{station.process.pid}\n" in text and "\tioraild\n" not in text:
                    return status.with_name("environ").read_bytes()
        return None

    assert not re.search(b"NOTIFY_SOCKET|WATCHDOG", wait_for(environment_of_child, "dhcpcd"))


def test_check_passes_beside_the_running_daemon_and_disturbs_nothing(serve, workdir):
    sim, station = serve("do16", sections={
        "http": {"listen": "127.0.0.1:0", **make_certificate(workdir, "station")}})
    client = station.connect()
    client.write(OUTPUTS, 0x1234)
    state = workdir / "unmade"
    text = station.config.read_text().replace(":0", f":{station.address[1]}", 1)
    (workdir / "a.ini").write_text(re.sub("state_dir = .*", f"state_dir = {state}", text))
    result = run(program("ioraild"), "--check", "--config", "a.ini", cwd=workdir)
    assert (result.returncode, result.stdout, result.stderr) == (0, "a.ini: ok\n", "")
    assert not state.exists() and client.read(OUTPUTS) == [0x1234] and sim.get(1) == "3412"


HTTPS = "[http]\nlisten = 127.0.0.1\ncertificate = {one[certificate]}\nkey = "


@pytest.mark.parametrize("text, message", [
    ("[station]\nprofil = m9289", "a.ini:2: unknown key 'profil'"),
    ("[station]\nrail = a.ini", "rail: a.ini is not a rail's device"),
    ("[station]\nstate_dir = a.ini", "state_dir: a.ini is not a directory"),
    ("[modbus]\nrtu = .", "rtu: . is not a serial port"),
    ("[http]\nsocket = " + "s" * 108, "1 to 107 bytes"),
    ("[modbus]\ntcp = [::]:80\n[http]\nlisten = 127.0.0.1", "[http] listen both need TCP port 80"),
    ("[modbus]\nudp = 127.0.0.1:2222\n[enip]\nlisten = 0.0.0.0", "both need UDP port 2222"),
    (HTTPS + "absent.pem", "cannot read absent.pem"),
    (HTTPS + "{other[key]}", "are not a certificate and its key"),
])
def test_check_names_what_is_wrong(workdir, text, message):
    pairs = {name: make_certificate(workdir, name) for name in ("one", "other") if name in text}
    (workdir / "a.ini").write_text(text.format(**pairs))
    result = run(program("ioraild"), "--check", "--config", "a.ini", cwd=workdir)
    assert (result.returncode, result.stdout) == (1, "") and message in result.stderr


def test_the_configuration_has_a_default_place():
    result = run(program("ioraild"), "--check")
    assert "/etc/iorail/ioraild.ini" in result.stdout + result.stderr
