# SPDX-License-Identifier: GPL-2.0
"""Our frames as Wireshark reads them, and as the trace shows them."""

import re
import struct
import time

import pytest

from harness import wait_for
from harness.modbus import frame
from harness.process import run
from harness.rtu import rtu_frame

pytestmark = pytest.mark.socket_only

RACK = "[slot 1]\nmodule = di16\ninput = 3412\n[slot 2]\nmodule = ao62\n[slot 3]\nmodule = ao63\n"

# Each request, and the exception that it must get.
REQUESTS = [("01 1000 07d0", ""), ("02 0000 0009", ""), ("03 0800 007d", ""), ("04 0000 0001", ""),
            ("05 1000 ff00", ""), ("06 0800 1234", ""), ("06 1041 0064", ""), ("08 0000 1122", ""),
            ("08 000b 0000", ""), ("0f 1000 000a 02 ff03", ""), ("10 0800 0002 04 0001 0002", ""),
            ("16 0800 00f2 0025", ""), ("17 0000 0001 0800 0001 02 00ff", ""), ("2b 0e 01 00", ""),
            ("07", "1"), ("03 7000 0001", "2"), ("04 0000 0000", "3")]
SERVER_PORTS = {"tcp": 502, "udp": 502, "rtu": 5020}


def packets(transport, exchanges):
    """IPv4 packets for (request, reply) pairs. RTU, which has no link type, travels in UDP."""
    ports = 40000, SERVER_PORTS[transport]
    sequence = [1, 1]
    for exchange in exchanges:
        for side, data in enumerate(exchange):
            ends = ports[side], ports[1 - side]
            if transport == "tcp":
                header = struct.pack(">HHIIBBHHH", *ends, sequence[side], sequence[1 - side],
                                     0x50, 0x18, 65535, 0, 0)
            else:
                header = struct.pack(">HHHH", *ends, 8 + len(data), 0)
            sequence[side] += len(data)
            yield struct.pack(">BBHIBBHII", 0x45, 0, 20 + len(header) + len(data), 0, 64,
                              6 if transport == "tcp" else 17, 0,
                              0x7f000001 + side, 0x7f000002 - side) + header + data


def dissect(path, all_packets):
    """What tshark makes of each packet: its protocols, function, exception, CRC and complaints."""
    raw_ip = 101
    path.write_bytes(struct.pack("<IHHiIII", 0xa1b2c3d4, 2, 4, 0, 0, 65535, raw_ip) + b"".join(
        struct.pack("<IIII", 0, 0, len(packet), len(packet)) + packet for packet in all_packets))
    fields = ["frame.protocols", "modbus.func_code", "modbus.exception_code", "mbrtu.crc16.status",
              "_ws.expert.message"]
    port = SERVER_PORTS["rtu"]
    result = run("tshark", "-n", "-r", path, "-d", f"udp.port=={port},mbrtu",
                 "-o", f"mbrtu.tcp.port:{port}", "-o", "mbrtu.crc_verification:TRUE",
                 "-T", "fields", *(f"-e{field}" for field in fields))
    assert result.returncode == 0, result.stderr
    return [row.split("\t") for row in result.stdout.splitlines()]


def test_tshark_finds_nothing_wrong_with_our_frames(serve, line, workdir):
    station = serve(RACK, modbus={"udp": "127.0.0.1:0", "rtu": line.path})[1]
    clients = [("tcp", station.connect(), "raw:ip:tcp:mbtcp:modbus"),
               ("udp", station.connect_udp(), "raw:ip:udp:mbudp:modbus"),
               ("rtu", line, "raw:ip:udp:mbrtu:modbus")]
    capture, expected = [], []
    for transport, client, protocols in clients:
        exchanges = []
        for number, (pdu, exception) in enumerate(REQUESTS):
            request = rtu_frame(pdu) if transport == "rtu" else frame(pdu, number)
            client.send(request)
            exchanges.append((request, client.receive()))
            crc_is_good = "1" if transport == "rtu" else ""
            expected.append([protocols, str(int(pdu[:2], 16)), exception, crc_is_good, ""])
        capture += packets(transport, exchanges)
    assert dissect(workdir / "frames.pcap", capture)[1::2] == expected


def test_the_trace_shows_each_frame(serve, line):
    station = serve(RACK, modbus={"udp": "127.0.0.1:0", "rtu": line.path, "trace": "on"})[1]
    expected = []
    for transport, client in ("tcp", station.connect()), ("udp", station.connect_udp()):
        client.expect("04 0000 0001", "04 02 1234")
        client.expect("06 1041 0064", "06 1041 0064")
        name = "modbus/%s %s:%d" % (transport, *client.socket.getsockname())
        expected += [f"{name} > 000100000006010400000001", f"{name} < 0001000000050104021234",
                     f"{name} > 000200000006010610410064", f"{name} < 000200000006010610410064"]
    line.expect("04 0000 0001", "04 02 1234")
    expected += ["modbus/rtu > 01040000000131ca", f"modbus/rtu < {rtu_frame('04 02 1234').hex()}"]
    station.process.wait_for_line("modbus/rtu <")
    assert re.findall("^ioraild: trace: (.*)", station.log, re.MULTILINE) == expected


def test_the_trace_is_limited_and_says_what_it_left_out(serve):
    station = serve(RACK, modbus={"trace": "on"})[1]
    client = station.connect()
    start = time.monotonic()
    client.send(frame("04 0000 0001") * 1000)
    assert {client.receive() for _ in range(1000)} == {frame("04 02 1234")}
    seconds_begun = 1 + int(time.monotonic() - start)

    def accounted_for():
        left_out = sum(map(int, re.findall(r"trace: (\d+) frames left out", station.log)))
        return left_out and left_out + station.log.count("trace: modbus/tcp") == 2000

    wait_for(accounted_for, "the count of frames left out")
    assert 200 <= station.log.count("trace: modbus/tcp") <= 200 * seconds_begun


def test_there_is_no_trace_unless_asked_for(serve):
    station = serve(RACK)[1]
    station.connect().expect("04 0000 0001", "04 02 1234")
    assert "trace" not in station.log
