# SPDX-License-Identifier: GPL-2.0
"""
The attributes in the manuals of the M9289 (section 4), GL-9089 (4) and RIO3-MBT (9), and the state
that they share with the Modbus registers. Those of the interface are in test_enip_network.py.
"""

import struct

import pytest

from harness import enip_codec as cip
from harness import wait_for
from harness.coupler import slot_register
from harness.enip_codec import BUS_MANAGER, CIP_PORT, GET, IDENTITY, ROUTER, SET, SLOT, words
from harness.modbus import INPUTS, OUTPUTS

pytestmark = pytest.mark.socket_only

RACK = "di4 M12DF M226F ai2 ao1"
BUS_STATUS, FAULT_CODE = (BUS_MANAGER, 1, 10), (IDENTITY, 1, 100)


def name(text):
    return bytes([len(text)]) + text.encode()


COMMON = {
    (IDENTITY, 0): {1: "0100", 2: "0100", 6: "0000", 7: "0000"},
    (IDENTITY, 1): {1: words(741), 2: "0c00"},
    (ROUTER, 0): {1: "0100", 4: "0000", 5: "0000", 6: "0000", 7: "0000"},
    (ROUTER, 1): {1: "0900 0100 0200 0400 0600 f400 f500 f600 7000 7100"},
    (cip.ASSEMBLY, 0): {1: "0200"},
    (cip.ASSEMBLY, 1): {3: "05 0180 11223344"},
    (cip.ASSEMBLY, 2): {3: "0000 0000"},
    (CIP_PORT, 0): {1: "0100", 2: "0100", 3: "0100", 8: "0100", 9: "0000 0000 0400 0200"},
    (CIP_PORT, 1): {1: "0400", 2: "0200", 3: "0200 20f5 2401", 4: "00"},
    (cip.TCP_IP, 0): {1: "0100", 2: "0100", 3: "0100"},
    (cip.TCP_IP, 1): {4: "0200 20f6 2401"},
    (cip.ETHERNET_LINK, 0): {1: "0200", 2: "0100", 3: "0100"},
    (BUS_MANAGER, 1): {1: "05", 2: "05", 3: "00", 11: "0700", 12: "0400", 13: "00", 14: "01",
                       15: "00", 4: words(0, 0x8004, 0x12DF, 0x226F, 0x9002, 0x9101, *[0] * 58)},
    # The data codes are those of the GL-9089's table 4.10.1.
    (SLOT, 1): {2: "c400", 3: "0000", 4: "", 5: "05", 6: ""},
    (SLOT, 2): {2: "4200", 3: "0100", 4: "", 5: "0180", 6: "", 102: "0100"},
    (SLOT, 3): {1: "6f22", 2: "0042", 3: "", 4: "0000", 5: "", 6: "0000", 8: "04",
                101: "6f220000"},
    (SLOT, 4): {2: "8200", 3: "0300", 5: "11223344"},
    (SLOT, 5): {2: "0081", 4: "0200", 6: "0000"},
}
OWN = {
    "m9289": {
        (IDENTITY, 1): {3: "00a0", 7: name("M9289,ETHERNET TCP/IP Adapter,MBUS"), 100: "03"},
        (BUS_MANAGER, 1): {5: "02", 6: "00", 10: "03", 48: "00"},
        (SLOT, 3): {7: "00", 100: "6f220000"},
    },
    "gl-9089": {
        (IDENTITY, 1): {3: "7091", 7: name("GL-9089,Modbus/TCP Adapter,GBUS"), 100: "00"},
        (BUS_MANAGER, 1): {10: "03"},
        (SLOT, 3): {9: "00000000"},
    },
    "rio3-mbt": {
        (IDENTITY, 1): {3: "0090", 7: name("RIO3-MBT,Modbus/TCP Adapter,GBUS"), 100: "00"},
        (BUS_MANAGER, 1): {5: "02", 6: "00", 10: "00"},
        (SLOT, 3): {9: "00000000", 100: "6f220000"},
    },
}
ABSENT = {"m9289": [], "gl-9089": [(BUS_MANAGER, 1, 5), (BUS_MANAGER, 1, 48), (SLOT, 3, 7)],
          "rio3-mbt": [(BUS_MANAGER, 1, 48), (SLOT, 3, 7)]}


def registers(client, address, count):
    return words(*client.read(address, count))


@pytest.mark.parametrize("profile", OWN)
def test_the_attributes_are_those_of_the_manual(serve_enip, profile):
    adapter = serve_enip(RACK, profile=profile)
    session, modbus = adapter.session, adapter.station.connect()
    for slot, inputs in (1, "05"), (2, "0180"), (4, "11223344"):
        adapter.sim.set(slot, inputs)
    expected = {(*instance, attribute): (0, cip.binary(value).hex())
                for table in (COMMON, OWN[profile]) for instance, values in table.items()
                for attribute, value in values.items()}
    expected.update(dict.fromkeys(ABSENT[profile], (0x14, "")))
    replies = {attribute: session.ask(cip.request(GET, attribute)) for attribute in expected}
    assert {key: (reply.status, reply.data.hex()) for key, reply in replies.items()} == expected

    assert session.get(IDENTITY, 1, 4) == struct.pack(">H", *modbus.read(0x1003))
    assert session.get(IDENTITY, 1, 6) == registers(modbus, 0x1004, 2)
    assert session.get(IDENTITY, 1, 104) == registers(modbus, 0x1010, 2)
    assert session.number(IDENTITY, 1, 5) & 0x0FF1 == 0x0030  # no I/O connection, owner or fault
    assert session.number(ROUTER, 1, 2) >= 16
    assert session.get(CIP_PORT, 1, 7)[0] & 0x0F == 2

    for instance, attributes in {
        (IDENTITY, 0): (1, 2, 6, 7), (IDENTITY, 1): range(1, 8), (ROUTER, 0): (1, 4, 5, 6, 7),
        (CIP_PORT, 0): (1, 2, 3, 8, 9), (CIP_PORT, 1): (1, 2, 3, 4, 7), (cip.TCP_IP, 0): (1, 2, 3),
        (cip.TCP_IP, 1): range(1, 6), (cip.ETHERNET_LINK, 0): (1, 2, 3),
        (cip.ETHERNET_LINK, 1): (1, 2, 3),
    }.items():
        singly = b"".join(session.get(*instance, attribute) for attribute in attributes)
        assert session.call(cip.GET_ALL, instance).startswith(singly), instance

    # The run/idle headers are "fixed".
    for attribute, value in (13, 0), (14, 1):
        assert session.status(SET, (BUS_MANAGER, 1, attribute), [value]) == 0
        assert session.status(SET, (BUS_MANAGER, 1, attribute), [1 - value]) == 0x09


def test_the_product_code_of_a_slot_is_as_in_the_gl_9089s_table(serve_enip):
    """Table 4.10.2: connection type, assembly type, then the outputs and the inputs."""
    session = serve_enip(RACK, profile="gl-9089").session
    assert [session.get(SLOT, slot, 100).hex(" ") for slot in (1, 3, 4)] == [
        "01 40 c0 84", "01 80 02 c0", "03 60 c0 42"]


def test_outputs_and_parameters_are_shared_with_modbus(serve_enip):
    adapter = serve_enip(RACK, profile="rio3-mbt", extensions="on")
    session, modbus, sim = adapter.session, adapter.station.connect(), adapter.sim
    session.set(cip.OUTPUT_IMAGE, "3412 7856")
    assert (sim.get(3), sim.get(5), modbus.read(OUTPUTS, 2)) == ("3412", "7856", [0x1234, 0x5678])
    session.set((SLOT, 5, 6), "cdab")
    assert (sim.get(3), sim.get(5), modbus.read(OUTPUTS, 2)) == ("3412", "cdab", [0x1234, 0xABCD])
    assert modbus.read(slot_register(5, 0x1C), 2) == [2, session.socket.getsockname()[1]]
    modbus.write(OUTPUTS, 0x0102)
    assert (session.get(*cip.OUTPUT_IMAGE).hex(), session.get(SLOT, 3, 6).hex()) == (
        "0201cdab", "0201")

    session.set((SLOT, 3, 9), "0f00 1080")
    assert sim.command("parameters 3") == "0f001080"
    assert modbus.read(slot_register(3, 0x11), 2) == [0x000F, 0x8010]
    modbus.write(slot_register(3, 0x11), 0x0001, 0x0002)
    assert session.get(SLOT, 3, 9) == words(1, 2)
    assert [session.status(SET, (SLOT, 3, 9), bytes(size)) for size in (3, 5)] == [0x13, 0x15]
    assert sim.command("parameters 3") == "01000200"


def test_image_modes_and_inactive_slots_are_shared_with_modbus(serve_enip):
    adapter = serve_enip("di4 di16 ai1 do8")
    for slot, inputs in (1, "05"), (2, "0180"), (3, "3412"):
        adapter.sim.set(slot, inputs)
    modbus = adapter.station.connect()
    modbus.write(0x1114, 3)
    adapter.session.set((BUS_MANAGER, 1, 6), "01")
    adapter.session.set((SLOT, 2, 7), "01")
    assert modbus.read(0x1115) == modbus.read(slot_register(2, 0x0C)) == [1]
    adapter.reset()
    session = adapter.session
    assert [session.number(BUS_MANAGER, 1, attribute) for attribute in (1, 2, 3, 5, 11)] == [
        4, 3, 1, 3, 3]
    assert [session.number(SLOT, slot, 7) for slot in (1, 2)] == [0, 1]
    assert session.get(SLOT, 1, 3).hex() == "0200"
    session.open(cip.input_only(3)).wait_for_inputs("3412 05")
    assert adapter.station.connect().read(INPUTS, 2) == [0x1234, 0x0005]


def test_the_native_profile_can_move_the_run_idle_header_to_the_inputs(serve_enip):
    adapter = serve_enip()
    adapter.session.set((BUS_MANAGER, 1, 13), "01")
    adapter.session.set((BUS_MANAGER, 1, 14), "00")
    adapter.session.open(cip.owner(2, 2))  # as they act from the restart
    adapter.reset()
    adapter.sim.set(1, "a55a")
    owner = adapter.session.open(cip.owner(2, 2, o_size=4, t_size=8))
    owner.wait_for_inputs("01000000 a55a")
    adapter.plc.io.send(owner.packet()._replace(data=b"\x34\x12").pack())
    adapter.wait_for_terminals(2, "3412")


def test_an_offset_beyond_one_byte_is_an_error_and_never_cut(serve_enip):
    session = serve_enip("raw128x128 raw127x128 raw1x1 raw1x1", profile="m9289").session
    assert session.get(SLOT, 3, 3).hex() == "ff00"
    assert session.status(GET, (SLOT, 4, 3)) == session.status(GET, (SLOT, 3, 4)) == 0x11
    assert [session.get(SLOT, 4, attribute).hex() for attribute in (110, 111)] == [
        "000100", "010100"]


@pytest.mark.parametrize("profile, fault_code, bus_status", [
    ("m9289", 5, 5), ("gl-9089", 8, 5), ("rio3-mbt", 8, 3)])
def test_a_fault_shows_in_the_status_attributes(serve_enip, profile, fault_code, bus_status):
    adapter = serve_enip(profile=profile, hot_swap="off")
    session = adapter.session
    adapter.sim.set(1, "3412")
    adapter.sim.command("unplug 2")
    wait_for(lambda: session.number(*FAULT_CODE) == fault_code, "the fault code")
    assert adapter.station.connect().read(0x1119) == [fault_code]
    assert session.number(*BUS_STATUS) == bus_status
    assert session.number(IDENTITY, 1, 5) & 0x0400  # a major fault, recoverable
    assert session.status(GET, cip.INPUT_IMAGE) == 0x10
    assert session.status(SET, cip.OUTPUT_IMAGE, "ffff") == 0x10
    assert session.refusal(cip.owner(2, 2)) == session.refusal(cip.input_only(2)) == (0x0110,)
