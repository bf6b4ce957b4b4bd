# SPDX-License-Identifier: GPL-2.0
"""iorailctl eds."""

import re

import pytest

from harness import enip_codec as cip

pytestmark = pytest.mark.socket_only

TOKEN = re.compile(r'"(?:\\.|[^"\\])*"|\$.*|\[[^\]]+\]|[=,;]|[^\s=,;"$]+')


def parse(text):
    """Gives {section: {key: fields}}. A field is a number, a string, or None if it is empty."""
    sections, entry = {}, []
    for token in TOKEN.findall(text):
        if token.startswith("["):
            assert not entry
            section = sections[token[1:-1]] = {}
        elif token == ";":
            key, equals, *values = entry
            assert equals == "=" and key not in section
            fields = section[key] = [None]
            for value in values:
                if value == ",":
                    fields.append(None)
                else:
                    assert fields[-1] is None
                    is_number = re.fullmatch(r"-?\d+|0x\w+", value)
                    fields[-1] = int(value, 0) if is_number else value.strip('"')
            entry = []
        elif not token.startswith("$"):
            entry.append(token)
    assert not entry
    return sections


def members(eds, assembly):
    """Gives {name: (first bit, bits)}."""
    _, _, size, _, _, _, *pairs = eds["Assembly"][assembly]
    found, end = {}, 0
    for bits, parameter in zip(pairs[::2], pairs[1::2], strict=True):
        if parameter:
            found[eds["Params"][parameter][6]] = end, bits
        end += bits
    assert end == 8 * size
    return found


def test_a_scanner_connects_with_what_the_file_says(serve_enip, iorailctl):
    adapter = serve_enip("di4 do8 ai2 - di16 ao1", profile="m9289")
    eds = parse(iorailctl(adapter.sim.rail).text("eds", "--config", adapter.station.config))
    assert all(len(fields) == 21 for fields in eds["Params"].values())
    key = [eds["Device"][name][0]
           for name in ("VendCode", "ProdType", "ProdCode", "MajRev", "MinRev")]
    assert key[:3] == [741, 12, 0xA000]
    assert eds["Device"]["ProdName"] == [adapter.session.get(cip.IDENTITY, 1, 7)[1:].decode()]

    def usual(field):
        return eds["Params"][field][11] if isinstance(field, str) else field

    opened = []
    for number, kind, output_format in (1, 1 << 26, 4), (2, 1 << 25, 3), (3, 1 << 24, 3):
        transport, choices, _, outputs, _, rpi, inputs, *_, path = fields = (
            eds["Connection Manager"][f"Connection{number}"])
        assert (len(fields), transport >> 24 << 24) == (15, kind)
        assert (choices >> 8 & 7, choices >> 12 & 7) == (output_format, 0)
        opened.append(adapter.session.open(cip.owner(
            0, usual(inputs), o_size=usual(outputs) + (6 if output_format == 4 else 2),
            t_rpi=usual(rpi), path=cip.key(*key) + bytes.fromhex(path))))

    assert members(eds, "Assem2") == {"Slot 2 outputs 0-7": (0, 8), "Slot 6 output 0": (8, 16)}
    inputs = members(eds, "Assem1")
    adapter.sim.set(1, "08")
    adapter.sim.set(3, "00003412")
    image = 1 << inputs["Slot 1 input 3"][0] | 0x1234 << inputs["Slot 3 input 1"][0]
    for connection in opened:
        connection.wait_for_inputs(image.to_bytes(7, "little"))


def test_the_file_follows_the_stored_settings(serve_enip, iorailctl):
    adapter = serve_enip("di8 do8")
    adapter.session.set((0x70, 1, 5), "00")
    adapter.session.set((0x70, 1, 14), "00")
    ctl = iorailctl(adapter.sim.rail)
    result = ctl.json("eds", "--config", adapter.station.config)
    eds = parse(result.pop("eds"))
    assert result == {"profile": "native", "input_bytes": 3, "output_bytes": 1}
    assert members(eds, "Assem1") == {"Status word": (0, 16), "Slot 1 inputs 0-7": (16, 8)}
    assert eds["Connection Manager"]["Connection1"][1] >> 8 & 7 == 0
    assert ctl.json("eds")["input_bytes"] == 1


def test_there_is_no_file_for_a_rack_that_is_not_served(start_rack):
    _, ctl = start_rack("raw128x0 raw128x0 di8")
    assert "profile na-9289 has no EtherNet/IP" in ctl.error("eds", "--profile", "na-9289")
    assert "257 bytes of inputs" in ctl.error("eds", "--profile", "gl-9089")
