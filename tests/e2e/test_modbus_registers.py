# SPDX-License-Identifier: GPL-2.0
"""Each row of each manual's special registers, on one station for each profile."""

import collections
import contextlib
import struct
import tempfile
import time
from pathlib import Path

import pytest

from harness import ROOT, program
from harness.coupler import text_words, wait_for_registers
from harness.modbus import write_registers_pdu
from harness.netns import OURS, Cell, Plant
from harness.process import run, spawner
from harness.sim import Simulator, rack_text
from harness.station import Station, config_text

pytestmark = pytest.mark.socket_only

# Slot 5 has 2 bytes of inputs after 5 others, 8 of outputs after 2 others, 9 of parameters and
# 1024 of memory.
RACK = "ai2 ao1 di4 - RIO3-PWM2"
IDS = [0x9002, 0x9101, 0x8004, 0, 0x5442]
NAME = "RIO3-PWM2, PWM Output, 2CHs, 0.5A/24Vdc, Source, 18RTB"
SLOT = 0x2080
NETWORK = [0xA8C0, 0x2064, 0xFFFF, 0x00FF, 0xA8C0, 0x0164, 0x2212, 0x4433, 0x6655]


class Any:
    """A word that is the station's own, and has a test of its own."""

    def __eq__(self, other):
        return True


ANY = Any()

# `words` is all that a read may get, or None if it cannot be read. `written` is a value to try.
Row = collections.namedtuple("Row", "words written", defaults=[None])


def ids(first, size):
    return Row([first] + IDS + [0] * (size - 6))


def identity(vendor, product, name, size):
    return {0x1000: Row([vendor]), 0x1002: Row([product]), 0x1005: Row(text_words(name, size)),
            0x101E: Row(NETWORK + [vendor, 0x000C, product, 0x0101, ANY, ANY])}


IN_EVERY_MANUAL = {
    0x1001: Row([0x000C]), 0x1003: Row([0x0101]), 0x1004: Row([ANY, ANY]), 0x1006: Row([ANY]),
    0x1010: Row([0x1221, 0x2026]), 0x1011: Row([ANY, ANY]),
    0x1020: Row([0], [65535]), 0x1021: Row([0]), 0x1022: Row([0]), 0x1023: Row([1], [0]),
    0x1040: Row([0]), 0x1041: Row([120], [3600]), 0x1042: Row([1]), 0x1043: Row([502]),
    0x1044: Row([10000]), 0x1045: Row([0], [1]), 0x1047: Row([0]), 0x1048: Row([0]),
    0x1050: Row(NETWORK[:2], [0xA8C0, 0x017B]), 0x1051: Row(NETWORK[2:4], [0xFFFF, 0x0000]),
    0x1052: Row(NETWORK[4:6], [0xA8C0, 0xFE7B]), 0x1053: Row(NETWORK[6:]),
    0x1102: Row([0x0000]), 0x1103: Row([0x0800]), 0x1104: Row([4]), 0x1105: Row([5]),
    0x1106: Row([0x0000]), 0x1107: Row([0x1000]), 0x1108: Row([64]), 0x1109: Row([80]),
    0x1110: Row([4]), 0x1119: Row([0x0000]), 0x111D: Row([0x0100]),
    SLOT + 0x02: Row([0x0002]), SLOT + 0x03: Row([8]), SLOT + 0x04: Row([0x0801]),
    SLOT + 0x05: Row([0]), SLOT + 0x06: Row([40]), SLOT + 0x07: Row([0x1010]),
    SLOT + 0x08: Row([16]), SLOT + 0x09: Row([64]), SLOT + 0x0A: Row([0x3412]),
    SLOT + 0x0B: Row([0] * 4, [1, 2, 3, 4]), SLOT + 0x0E: Row([0x5442]), SLOT + 0x10: Row([9]),
    SLOT + 0x11: Row([0] * 5, [0x0201, 0x0403, 0x0605, 0x0807, 0x0009]),
}
IN_ALL_BUT_NA_9289 = IN_EVERY_MANUAL | {
    0x1028: Row([2500]), 0x1100: Row([0], [1]), 0x110A: Row([2500]),
    SLOT + 0x0F: Row(text_words(NAME, 36)), SLOT + 0x17: Row([0, 1]), SLOT + 0x19: Row([0, 0]),
}
RIO3_MBT = IN_ALL_BUT_NA_9289 | identity(0x02E5, 0x9000, "RIO3-MBT,Modbus/TCP Adapter,GBUS", 17) | {
    0x110D: Row([0x8005]), 0x110E: ids(0x9289, 64), 0x1113: ids(0, 64),
}
GL_9089 = IN_ALL_BUT_NA_9289 | identity(0x02E5, 0x9170, "GL-9089,Modbus/TCP Adapter,GBUS", 18) | {
    0x110D: Row([0x0005]), 0x110E: ids(0x9089, 33), 0x1113: ids(0, 33),
}
M9289 = IN_ALL_BUT_NA_9289 | identity(0x02E5, 0xA000, "M9289,ETHERNET TCP/IP Adapter,MBUS", 18) | {
    0x1023: Row([1]), 0x1060: Row([0], [1]), 0x1062: Row([0]), 0x1063: Row([0] * 4),
    0x1080: Row([0x000F], [0x0009]), 0x1081: Row([1]), 0x1082: Row([0]),
    0x110E: ids(0x9289, 64), 0x1113: ids(0xA000, 64), 0x1119: Row([0x0003]),
}
NA_9289 = IN_EVERY_MANUAL | identity(0x02E5, 0x8040, "NA-9289,Modbus/TCP Adapter,FnBus", 17) | {
    0x1012: Row(text_words("Crevis", 17)), 0x1028: Row([25, ANY]),
    0x110D: Row([0x8005]), 0x110E: ids(0x9289, 64), 0x1111: Row([4]), 0x1112: Row([0]),
    0x1113: ids(0, 64), 0x1114: Row([2], [3]), 0x1115: Row([0], [1]),
    0x1116: Row([0] * 4, [0x0011, 0, 0, 0]), 0x1117: Row([0x0017, 0, 0, 0]), 0x1118: Row([0] * 4),
    0x111A: Row(None), 0x111B: Row([4], [5]), 0x111C: Row([0, 0]), 0x111E: Row([0x02E5]),
    0x111F: Row([2, 2, ANY, 2, 2]),
    SLOT + 0x00: Row([0x5442]), SLOT + 0x01: Row([0x4842]), SLOT + 0x0C: Row([0], [1]),
    SLOT + 0x0F: Row(text_words(NAME, 37)), SLOT + 0x12: Row([1024]),
    SLOT + 0x13: Row([0] * 123, list(range(123))), SLOT + 0x14: Row([0] * 123, [0] * 123),
    SLOT + 0x15: Row([0x5442, 0]), SLOT + 0x16: Row([0x5442, 0]), SLOT + 0x17: Row([0x0100]),
    SLOT + 0x18: Row([0x0100]),
}
EXTENSIONS = {
    0x1200: Row([0]), 0x1201: Row(text_words("running", 125)), 0x1202: Row([0]),
    0x1203: Row([0]), 0x1204: Row([0]),
    SLOT + 0x1C: Row([ANY] * 14), SLOT + 0x1D: Row([ANY] * 48),
}
NATIVE = M9289 | NA_9289 | IN_ALL_BUT_NA_9289 | EXTENSIONS | {
    **identity(0xFFFF, 0x0001, "iorail remote I/O station", 18),
    0x1012: Row(text_words("iorail", 17)), 0x1060: Row([1], [0]), 0x110E: ids(1, 64),
    0x1113: ids(1, 64), 0x111E: Row([0xFFFF]), SLOT + 0x0F: Row(text_words(NAME, 41)),
}
MANUALS = {"rio3-mbt": RIO3_MBT, "m9289": M9289, "na-9289": NA_9289, "gl-9089": GL_9089,
           "native": NATIVE}


@pytest.fixture(scope="module")
def couplers():
    """Gives couplers(profile): a client of that profile's station, in a namespace of its own."""
    clients = {}
    with (tempfile.TemporaryDirectory(prefix="iorail-") as workdir, spawner() as spawn,
          contextlib.ExitStack() as cleanup):
        def start(profile):
            directory = Path(tempfile.mkdtemp(dir=workdir))
            cell = Cell(Plant(spawn, cleanup, directory), None, None)
            cell.plug("192.168.100.32/24", "192.168.100.1")
            sim = Simulator(spawn, directory, "socket", rack_text(RACK, cycle_us=2500, switches=5))
            cleanup.callback(sim.close)
            sim.set(5, "1234")
            config = directory / "station.ini"
            config.write_text(config_text({
                "station": {"profile": profile, "rail": sim.rail, "state_dir": directory,
                            "lease_ms": 3600000},
                "modbus": {"tcp": "0.0.0.0:502"}, "network": OURS}))
            Station(spawn, cleanup, config, cell.box.prefix)
            client = clients[profile] = cell.local()
            wait_for_registers(client, 0x1044, 10000)
            return client

        yield lambda profile: clients.get(profile) or start(profile)


def read_pdu(function, address, count):
    return struct.pack(">BHH", function, address, count)


@pytest.mark.parametrize("profile, address", [
    pytest.param(profile, address, id=f"{profile}-{address:#06x}")
    for profile, rows in MANUALS.items() for address in sorted(rows)])
def test_row(couplers, profile, address):
    client = couplers(profile)
    words, written = MANUALS[profile][address]
    if words is None:
        client.expect(read_pdu(3, address, 1), "83 02")
        client.expect(write_registers_pdu(address, [2]), "90 03")
        return

    if address in (0x111F, 0x1050):  # the lamps and the interface follow a little later
        wait_for_registers(client, address, *words)
    assert client.read(address, len(words)) == words
    assert client.read(address) == words[:1]
    reply = bytes.fromhex(client.ask(read_pdu(4, address, len(words))))
    assert list(struct.unpack(f">{len(words)}H", reply[2:])) == words
    if len(words) < 123:
        client.expect(read_pdu(3, address, len(words) + 1), "83 02")
        client.expect(write_registers_pdu(address, [0] * (len(words) + 1)), "90 02")

    if not written:
        client.expect(f"06 {address:04x} 0001", "86 02")
        return
    for value in written, words:
        client.write(address, *value)
        if address == 0x1050:
            wait_for_registers(client, address, *value)
        assert client.read(address, len(value)) == value


@pytest.mark.parametrize("profile", MANUALS)
def test_what_a_manual_lacks_is_an_illegal_address(couplers, profile):
    client = couplers(profile)
    empty_slot = range(SLOT - 0x20, SLOT)
    for address in {*range(0x1000, 0x1130), *range(0x1200, 0x1206), *empty_slot,
                    *range(SLOT, SLOT + 0x40), 0x27C0, 0x27E0} - MANUALS[profile].keys():
        client.expect(read_pdu(3, address, 1), "83 02")
        client.expect(f"06 {address:04x} 0000", "86 02")


@pytest.mark.parametrize("profile", MANUALS)
def test_values_out_of_range_are_refused(couplers, profile):
    client = couplers(profile)
    for address, value in [(0x1023, 2), (0x1041, 3601), (0x1045, 2), (0x1050, 0xA8C0), (0x1060, 2),
                           (0x1080, 16), (0x1100, 2), (0x1114, 4), (0x1115, 2), (0x1116, 0x0008),
                           (0x111B, 8), (SLOT + 0x0C, 2), (SLOT + 0x14, 1024)]:
        row = MANUALS[profile].get(address)
        if row and row.written:
            client.expect(f"06 {address:04x} {value:04x}", "86 03")
            assert client.read(address, len(row.words)) == row.words


def test_rights_read_back_as_written_but_for_0(couplers):
    client = couplers("m9289")
    for value in range(15, -1, -1):
        client.write(0x1080, value)
        assert client.read(0x1080) == [value or 0x000F]


def test_the_serial_number_is_a_stations_own_and_lasts(serve):
    station, other = serve("di8")[1], serve("di8")[1]
    serial = station.connect().read(0x1004, 2)
    assert other.connect().read(0x1004, 2) != serial
    station.process.stop()
    station.start()
    assert station.connect().read(0x101E, 15)[13:] == serial


def test_the_inspection_date_is_that_of_the_machine_id(couplers):
    machine_id = Path("/etc/machine-id")
    day = "20261221"
    if machine_id.exists() and machine_id.read_text():
        day = time.strftime("%Y%m%d", time.gmtime(machine_id.stat().st_mtime))
    assert couplers("m9289").read(0x1011, 2) == [int(day[4:], 16), int(day[:4], 16)]


@pytest.mark.parametrize("profile, product", [("m9289", 0xA000), ("rio3-mbt", 0x9000)])
def test_the_composite_id_begins_with_the_node_over_rtu(serve, line, profile, product):
    serve("di8", profile=profile, modbus={"rtu": line.path, "rtu_address": 7})
    line.unit = 7
    assert line.read(0x101E, 7) == [7, 0x02E5, 0x000C, product, 0x0101, *line.read(0x1004, 2)]
    line.expect("03 101e 0008", "83 02")


@pytest.mark.parametrize("name, profile, address", [
    ("modbus.md", "native", "0x1002"), ("rio-9830.md", "rio-9830", "0x0201")])
def test_the_documented_tables_are_those_of_the_code(name, profile, address):
    printer = program("register-tables"), profile
    page = (ROOT / "docs" / name).read_text()
    assert run(*printer, input=page).stdout == page, "run `make register-tables`"
    outdated = page.replace(f"| {address} |", "| 0xFFFF |")
    assert run(*printer, input=outdated).stdout == page != outdated
    assert run(*printer, input="no markers\n").returncode == 1
