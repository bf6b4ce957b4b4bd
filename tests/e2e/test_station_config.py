# SPDX-License-Identifier: GPL-2.0
"""The command line and the configuration file of ioraild."""

import re

import pytest

from harness import program
from harness.modbus import INPUTS
from harness.process import run

pytestmark = pytest.mark.socket_only

STATION = "[station]\nrail = absent\nstate_dir = .\n"


@pytest.fixture
def refusal(workdir):
    """Gives refusal(text, *prefix): what ioraild says as it refuses to start on a configuration."""
    def start(text, *prefix):
        (workdir / "station.ini").write_text(text)
        result = run(*prefix, program("ioraild"), "--config", "station.ini", cwd=workdir)
        assert result.returncode == 1 and ": ready:" not in result.stderr
        return result.stderr

    return start


def test_help_and_version():
    usage, version = (run(program("ioraild"), option) for option in ("--help", "--version"))
    assert usage.returncode == 0 and usage.stdout.startswith("Usage: ioraild [--check]")
    assert version.returncode == 0 and re.fullmatch(r"ioraild \d+\.\d+\.\d+\n", version.stdout)


@pytest.mark.parametrize("arguments, status, message", [
    (["--config"], 2, "requires an argument"),
    (["--colour"], 2, "'--colour'"),
    (["station.ini"], 2, "unexpected argument 'station.ini'"),
    (["--config", "absent.ini"], 1, "absent.ini: .*No such file"),
])
def test_bad_arguments(arguments, status, message):
    result = run(program("ioraild"), *arguments)
    assert result.returncode == status and re.search(message, result.stderr)


@pytest.mark.parametrize("section, line, message", [
    ("station", "profil = m9289", "'profil'.*'profile'"),
    ("station", "[modbsu]", "modbsu.*modbus"),
    ("station", "profile = m9288", "expected one of native, rio3-mbt, m9289, na-9289, gl-9089"),
    ("station", "profile = \x1b[2J", r"not '\\x1b\[2J'"),
    ("station", "rail =", "rail"),
    ("station", "lease_ms = 0", "lease_ms: expected .*10 to 3600000"),
    ("station", "lease_ms = 250ms", "lease_ms: expected"),
    *[("station", f"local_slots = {slots}", "expected slots from 1 to 63")
      for slots in ("0", "64", "5-3", "2-", "1,,2", "3x", "18446744073709551617")],
    ("modbus", "max_connections = 0", "expected .*1 to 16384"),
    ("modbus", "idle_timeout_ms = -1", "expected .*0 to 86400000"),
    ("modbus", "udp = localhost", "expected an IP address and a port"),
    ("modbus", "rtu_address = 0", "expected .*1 to 247"),
    ("modbus", "rtu_address = 248", "expected .*1 to 247"),
    ("modbus", "rtu_baud = 0", "expected .*50 to 12000000"),
    ("modbus", "rtu_parity = mark", "expected .*none.*even.*odd"),
    ("modbus", "rtu_stop_bits = 3", "expected .*1 to 2"),
    *[("modbus", f"tcp = {address}", "expected an IP address and a port")
      for address in ("502", "localhost:502", "127.0.0.1:65536", "127.0.0.1:", "127.0.0.256:502",
                      "::1:502", "[::1", "[::1]502", "[127.0.0.1]:502")],
    ("enip", "listen = [::1]", "expected an IPv4 address"),
    ("enip", "listen = 127.0.0.1:2222", "another port than 2222"),
    ("enip", "max_io_connections = 257", "expected .*1 to 256"),
    ("enip", "inactivity_timeout_s = 3601", "expected .*0 to 3600"),
])
def test_a_wrong_line_is_named(refusal, section, line, message):
    stderr = refusal(f"; a station\n[{section}]\n{line}\n")
    assert re.fullmatch(f"ioraild: station.ini:3: .*{message}.*\n", stderr)


def test_an_empty_file_is_refused(refusal):
    assert "station.ini: the file is empty" in refusal("; nothing\n")


def test_a_path_that_is_no_rail_is_refused(refusal):
    stderr = refusal("[station]\nstate_dir = .\nrail = station.ini\n")
    assert re.search("station.ini: .*neither a rail", stderr)


@pytest.mark.parametrize("key", ["tcp", "udp"])
def test_a_port_in_use_is_refused(refusal, start_station, workdir, key):
    station = start_station(workdir / "absent", modbus={key: "127.0.0.1:0"})
    address = "%s:%d" % station.addresses[f"modbus/{key}"]
    stderr = refusal(f"{STATION}[modbus]\n{key} = {address}\n")
    assert f"modbus/{key}: cannot listen on {address}: Address already in use" in stderr


def test_a_profile_without_ethernet_ip_refuses_its_section(refusal):
    stderr = refusal("[enip]\n[station]\nprofile = na-9289\n")
    assert "station.ini:1: profile na-9289 has no EtherNet/IP" in stderr


def test_two_adapters_cannot_share_an_address(refusal, start_station, workdir, subnet):
    listen = f"{subnet(1)}:0"
    station = start_station(workdir / "absent", sections={"enip": {"listen": listen}})
    assert re.search(rf"ready: .*, enip {subnet(1)}:[1-9]\d+\n", station.log)
    stderr = refusal(f"{STATION}[enip]\nlisten = {listen}\n")
    assert f"enip/io: cannot listen on {subnet(1)}:2222: Address already in use" in stderr


def test_a_serial_port_that_can_never_serve_is_refused(refusal, start_station, line, workdir):
    def reason(keys):
        stderr = refusal(f"{STATION}[modbus]\n{keys}")
        return re.search("modbus/rtu: cannot use .*: (.*)", stderr)[1]

    assert reason("rtu = station.ini") == "it is not a serial port"
    assert reason(f"rtu = {line.path}\nrtu_rs485 = on") == \
        "the port's driver does not have that RS-485 mode"
    start_station(workdir / "absent", modbus={"rtu": line.path, "rtu_rs485": "off"})
    assert reason(f"rtu = {line.path}") == "another program is using the port"


def test_the_ready_line_names_each_service(start_station, line, workdir):
    station = start_station(workdir / "absent", modbus={"udp": "[::1]:0", "rtu": line.path})
    assert re.search(r"ready: profile native, modbus/tcp 127.0.0.1:[1-9]\d+, "
                     rf"modbus/udp \[::1\]:[1-9]\d+, modbus/rtu {line.path} 115200 8N1 address 1\n",
                     station.log)


def test_too_low_a_limit_on_files_is_refused(refusal):
    stderr = refusal(f"{STATION}[modbus]\ntcp = 127.0.0.1:0\n", "prlimit", "--nofile=100")
    assert "need 336 open files, and the hard limit is 100" in stderr


def test_a_service_with_no_key_is_off(start_station, workdir):
    station = start_station(workdir / "absent", modbus={"tcp": None})
    assert "ready: profile native, no service\n" in station.log


CLEAN = "[station]\nprofile = gl-9089\nrail = {}\nstate_dir = {}\nlocal_slots = 2\n" \
        "[modbus]\ntcp = 127.0.0.1:0\n"
LOOSE = ' [ Station ]\n\tPROFILE=GL-9089 ; Süd\n\n  Rail  =  "{}"\nState-Dir = {}\n' \
        'Local Slots = 2 \n[MODBUS]\nTCP=127.0.0.1:0'


@pytest.mark.parametrize("text, encoding", [
    (CLEAN, "utf-8"), (CLEAN, "utf-8-sig"), (CLEAN, "utf-16"), (LOOSE, "utf-8"), (LOOSE, "utf-16"),
], ids=["crlf", "bom", "utf-16", "loose", "loose utf-16"])
def test_a_file_saved_on_windows_means_the_same(start_sim, run_station, workdir, text, encoding):
    sim = start_sim("di16 do16")
    sim.set(1, "3412")
    config = workdir / "station.ini"
    config.write_text(text.format(sim.rail, workdir), encoding=encoding, newline="\r\n")
    station = run_station(config)
    assert "ready: profile gl-9089," in station.log
    assert station.connect().read(INPUTS) == [0x1234]
    assert station.connect().ask("06 0800 0001") == "8606"
