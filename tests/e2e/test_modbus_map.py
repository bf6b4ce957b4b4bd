# SPDX-License-Identifier: GPL-2.0
"""The process image over Modbus: independent clients, the manuals' examples, and refusals."""

import itertools
import threading

import pytest

from harness import wait_for
from harness.coupler import restart
from harness.modbus import COILS, INPUTS, OUTPUTS, frame, write_registers_pdu

# Inputs and outputs are each 7 bytes: 1, 2 and 4, so the analog channels straddle registers.
MIXED = "di4 do4 - di16 do16 ai2 ao2"


def set_mixed_inputs(sim):
    sim.set(1, "05")
    sim.set(4, "8001")
    sim.set(6, "34127856")


def terminals(sim, *slots):
    return [sim.get(slot) for slot in slots]


def test_mbpoll_reads_and_writes(serve):
    sim, station = serve(MIXED)
    set_mixed_inputs(sim)
    assert station.mbpoll("3:hex", INPUTS, count=4) == [0x8005, 0x3401, 0x7812, 0x0056]
    assert station.mbpoll(1, INPUTS, count=5) == [1, 0, 1, 0, 0]

    station.mbpoll(4, OUTPUTS, 0x2201, 0x4433, 0x6655)
    station.mbpoll(4, OUTPUTS + 3, 0x0077)
    station.mbpoll(0, COILS + 1, 1, 0, 1)
    station.mbpoll(0, COILS, 0)
    assert terminals(sim, 2, 5, 7) == ["0a", "2233", "44556677"]
    assert station.mbpoll("4:hex", OUTPUTS, count=2) == [0x220a, 0x4433]
    assert station.mbpoll(0, COILS, count=4) == [0, 1, 0, 1]


def test_pymodbus_reads_and_writes(serve):
    sim, station = serve(MIXED)
    client = station.pymodbus()
    set_mixed_inputs(sim)
    assert client.read_input_registers(INPUTS, 4).registers == [0x8005, 0x3401, 0x7812, 0x0056]
    assert client.read_holding_registers(INPUTS + 1, 1).registers == [0x3401]
    assert client.read_discrete_inputs(15, 3).bits[:3] == [True, True, False]

    assert not client.write_registers(OUTPUTS, [0x2201, 0x4433]).isError()
    assert not client.write_register(OUTPUTS + 2, 0x6655).isError()
    assert not client.write_coil(COILS + 3, True).isError()
    assert not client.write_coils(COILS + 14, [True, True, False]).isError()
    reply = client.readwrite_registers(read_address=OUTPUTS, read_count=4,
                                       write_address=OUTPUTS + 3, write_registers=[0x0077])
    assert reply.registers == [0xe209, 0x4432, 0x6655, 0x0077]
    assert terminals(sim, 2, 5, 7) == ["09", "e232", "44556677"]
    assert client.read_coils(COILS, 4).bits[:4] == [True, False, False, True]
    assert client.read_input_registers(4, 1).exception_code == 2


# Each is a profile, a rack, and steps: the simulator's "set" and "get", "reset", "request > reply".
MANUAL_EXAMPLES = {
    "na-9289 input modes": ("na-9289", "di4 di8 ai2 di16 di4 di8 di4 ai2 di16 di4", """
        set 1 01; set 2 22; set 3 30313233; set 4 4041; set 5 05
        set 6 66; set 7 07; set 8 80818283; set 9 9091; set 10 0a
        04 0000 0009 > 04 12 2201 3130 3332 4140 6605 8007 8281 9083 0a91
        06 1114 0000 > 06 1114 0000; 04 0000 0001 > 04 02 2201; reset
        04 0000 000a > 04 14 0000 2201 3130 3332 4140 6605 8007 8281 9083 0a91
        06 1114 0003 > 06 1114 0003; reset
        04 0000 0008 > 04 10 3130 3332 8180 8382 4022 6641 9190 a751
        06 1114 0001 > 06 1114 0001; reset
        04 0000 0009 > 04 12 0000 3130 3332 8180 8382 4022 6641 9190 a751"""),
    "na-9289 output mode 0": ("na-9289", "do4 do8 ao2 do16 do4 do8 do2 do2 ao2 do16 do4", """
        10 0800 000a 14 2201 3130 3332 4140 6605 0201 9190 9392 a1a0 000b > 10 0800 000a
        get 1 01; get 2 22; get 3 30313233; get 4 4041; get 5 05; get 6 66
        get 7 01; get 8 02; get 9 90919293; get 10 a0a1; get 11 0b"""),
    "na-9289 output mode 1": ("na-9289", "do4 do8 ao2 do16 do4 do8 do2 do2 ao2 do16 do4", """
        06 1115 0001 > 06 1115 0001; reset
        10 0800 0008 10 3130 3332 9190 9392 4022 6641 a1a0 9b51 > 10 0800 0008
        get 1 01; get 2 22; get 3 30313233; get 4 4041; get 5 05; get 6 66
        get 7 01; get 8 02; get 9 90919293; get 10 a0a1; get 11 0b"""),
    "na-9289 identity and I/O codes": ("na-9289", "ai4 di4 di8 do16", """
        03 1002 0001 > 03 02 8040
        03 1005 0011 > 03 22 0020 4e41 2d39 3238 392c 4d6f 6462 7573 2f54 4350 2041 6461 7074 \
                6572 2c46 6e42 7573
        03 2001 0001 > 03 02 0084; 03 2021 0001 > 03 02 00c4
        03 2041 0001 > 03 02 0041; 03 2061 0001 > 03 02 4200"""),
    "gl-9089 input image": ("gl-9089", "di8 di8 ai4 di16 di8 di8 di8 di16 di8", """
        set 1 11; set 2 22; set 3 3031323334353637; set 4 4041; set 5 55
        set 6 66; set 7 77; set 8 8081; set 9 99
        04 0000 0009 > 04 12 2211 3130 3332 3534 3736 4140 6655 8077 9981
        02 0000 000a > 02 02 11 02
        03 1002 0001 > 03 02 9170"""),
    "rio3-mbt output image": ("rio3-mbt", "do8 do8 ao4 do4 do4 do8 do8 ao4 do4 do16", """
        10 0800 000d 1a 2211 3130 3332 3534 3736 0504 7766 8180 8382 8584 8786 a009 00a1 \
                > 10 0800 000d
        get 1 11; get 2 22; get 3 3031323334353637; get 4 04; get 5 05; get 6 66
        get 7 77; get 8 8081828384858687; get 9 09; get 10 a0a1
        0f 1000 000a 02 55 01 > 0f 1000 000a
        get 1 55; get 2 21
        17 0800 0002 0800 0002 04 1122 3344 > 17 04 1122 3344
        03 1002 0001 > 03 02 9000"""),
    "m9289 web page rack": ("m9289", "M7001 M226F M12DF M4118 M12DF M317F", """
        03 1110 0001 > 03 02 0006; 03 1104 0001 > 03 02 0013; 03 1105 0001 > 03 02 0009
        03 2024 0001 > 03 02 0800; 03 2022 0001 > 83 02; 03 2042 0001 > 03 02 0000
        03 2043 0001 > 03 02 0008; 03 2064 0001 > 03 02 0801; 03 2082 0001 > 03 02 0001
        03 20a2 0001 > 03 02 0002; 03 20a3 0001 > 03 02 0008; 03 1119 0001 > 03 02 0003
        03 110e 0007 > 03 0e 9289 7001 226f 12df 4118 12df 317f
        set 3 0180; set 5 0240
        04 0000 0001 > 04 02 0100
        02 0008 0010 > 02 02 01 80
        02 0018 0010 > 02 02 02 40
        04 0012 0001 > 04 02 0000; 04 0013 0001 > 84 02
        10 0800 0002 04 a55a 0fff > 10 0800 0002
        get 2 5aa5; get 4 ff0f0000000000000000000000000000
        03 0808 0001 > 03 02 0000; 03 0809 0001 > 83 02"""),
    "m9289 function examples": ("m9289", "di16 do16", """
        01 1000 0010 > 01 02 0000; 02 0000 0010 > 02 02 0000
        05 1000 ff00 > 05 1000 ff00; get 2 0100
        06 0800 00ff > 06 0800 00ff; get 2 ff00
        0f 1000 0010 02 0f00 > 0f 1000 0010; get 2 0f00
        10 0800 0001 02 00ff > 10 0800 0001
        set 1 ff00
        17 0000 0001 0800 0001 02 00ff > 17 02 00ff"""),
}


@pytest.mark.parametrize("name", [
    pytest.param(name, marks=[] if "mode" in name else pytest.mark.socket_only)
    for name in MANUAL_EXAMPLES])
def test_manual_example(serve, name):
    profile, rack, steps = MANUAL_EXAMPLES[name]
    sim, station = serve(rack, profile=profile)
    client = station.connect()
    for step in steps.strip().replace(";", "\n").splitlines():
        words = step.split()
        if words[0] == "set":
            sim.set(words[1], words[2])
        elif words[0] == "get":
            assert sim.get(words[1]) == words[2], step
        elif words[0] == "reset":
            client = restart(station, client)
        else:
            client.expect(*step.split(">"))


@pytest.mark.socket_only
def test_refusals_come_in_order_and_change_nothing(serve):
    sim, station = serve("di16 do16 do8")
    client = station.connect()
    client.write(OUTPUTS, 0x1234, 0x0056)
    for request, reply in [
        ("07", "87 01"),
        ("41 ffff 0000", "c1 01"),
        ("03 7000 0000", "83 03"),                          # the quantity before the address
        ("05 7000 1234", "85 03"),
        ("10 7000 0001 04 0000 0000", "90 03"),
        ("04 0001 0001", "84 02"),
        ("04 0000 0002", "84 02"),
        ("04 0800 0001", "84 02"),                          # outputs are holding registers only
        ("03 07ff 0002", "83 02"),
        ("03 ffff 0002", "83 02"),                          # does not wrap to address 0
        ("02 000f 0002", "82 02"),
        ("01 0000 0001", "81 02"),                          # inputs are no coils
        ("01 1020 0001", "81 02"),
        ("05 0000 ff00", "85 02"),
        ("06 0000 0001", "86 02"),
        ("10 0800 0003 06 ffff ffff ffff", "90 02"),
        ("0f 101f 0002 01 03", "8f 02"),
        ("17 0001 0001 0800 0001 02 ffff", "97 02"),        # the read is checked before the write
        ("17 0000 0001 0000 0001 02 ffff", "97 02"),
    ]:
        client.expect(request, reply)
    assert terminals(sim, 2, 3) == ["3412", "56"]
    assert client.read(OUTPUTS, 2) == [0x1234, 0x0056]


@pytest.mark.socket_only
def test_padding_takes_writes_and_reads_as_zero(serve):
    sim, station = serve("do4 do2 do4")
    client = station.connect()
    client.write(OUTPUTS, 0xffff, 0xffff)
    client.expect("05 101f ff00", "05 101f ff00")
    assert client.read(OUTPUTS, 2) == [0x030f, 0x000f]
    client.expect("01 1000 0020", "01 04 0f 03 0f 00")
    assert terminals(sim, 1, 2, 3) == ["0f", "03", "0f"]


def test_a_write_reads_back_before_its_cycle(start_sim, start_station):
    """The holder's end changes the rail's image between two cycles."""
    sim = start_sim("do16 do8", cycle_us=500000)
    holder = start_station(sim.rail, local_slots=1)
    station = start_station(sim.rail)
    client = station.connect()
    client.expect("17 0800 0001 0800 0001 02 1230", "17 02 1230")
    client.expect("05 1002 ff00", "05 1002 ff00")
    client.expect("01 1002 0001", "01 01 01")
    holder.process.kill()
    station.process.wait_for_line("slot 2: free again")
    assert client.read(OUTPUTS) == [0x1234]


@pytest.mark.socket_only
def test_the_largest_image_is_served_to_its_last_bit(serve):
    sim, station = serve("raw128x128 " * 32)
    client = station.connect()
    sim.set(32, bytes(127) + b"\x80")
    assert client.read(0x0800 - 125, 125) == [0] * 124 + [0x8000]
    client.expect("02 7830 07d0", "02 fa" + "00" * 249 + "80")
    client.write(0x1000 - 123, *range(123))
    client.expect("05 8fff ff00", "05 8fff ff00")
    assert sim.get(32).endswith("79007a80")
    client.expect("03 0fff 0002", "83 02")
    client.expect("01 9000 0001", "81 02")


@pytest.mark.socket_only
@pytest.mark.parametrize("profile, fits, beyond, fault", [
    ("gl-9089", "di8 " * 16, "di8 " * 17, "too-many-modules: slot 17 .* ends at slot 16"),
    ("gl-9089", "raw128x0 " * 2, "raw128x0 " * 2 + "di2", "too-much-data: .* 257 bytes of inputs"),
    ("na-9289", "di8 raw0x128 raw0x124", "raw0x128 raw0x125", ".* 253 bytes of outputs.* 252"),
    ("m9289", "raw65x1 " * 63, "raw128x1 " * 32 + "di8", "too-much-data: .* 4097 .* 4096"),
], ids=["slots", "inputs", "outputs", "packed image"])
def test_a_rack_beyond_the_profile_is_a_named_fault(serve, profile, fits, beyond, fault):
    assert serve(fits, profile=profile)[1].connect().read(INPUTS) == [0]

    station = serve(beyond, profile=profile)[1]
    station.process.wait_for_line(f"rail .*: {fault}")
    station.connect().expect("04 0000 0001", "84 04")
    station.connect().expect("06 0800 0001", "86 04")


def test_writes_and_replies_are_whole_under_concurrent_change(serve):
    """Outputs are wired to inputs, so a torn write or a torn snapshot shows as a mixed reply."""
    rack = "".join(f"[slot {slot}]\nmodule = ao20\n" for slot in range(1, 7))
    rack += "".join(f"[slot {slot + 6}]\nmodule = ai20\nwire = {slot}\n" for slot in range(1, 7))
    _, station = serve(rack)
    reader, writer = station.connect(), station.connect()
    done = threading.Event()
    replies = set()
    seen = set()

    def write_on():
        counter = itertools.count(step=0x0101)
        while not done.is_set():
            values = [next(counter) % 0xffff for _ in range(8)]
            writer.send(b"".join(frame(write_registers_pdu(OUTPUTS, [v] * 120)) for v in values))
            replies.update(writer.receive() for _ in values)

    def has_seen_enough():
        for _ in range(100):
            registers = reader.read(INPUTS, 120)
            assert len(set(registers)) == 1, registers
            seen.add(registers[0])
        return len(seen) >= 200

    thread = threading.Thread(target=write_on)
    thread.start()
    try:
        wait_for(has_seen_enough, "200 different snapshots")
    finally:
        done.set()
        thread.join()
    assert replies == {frame("10 0800 0078")}
