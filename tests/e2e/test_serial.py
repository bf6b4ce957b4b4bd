# SPDX-License-Identifier: GPL-2.0
"""iorailctl attach at one end of a cable, and iorail-sim --serial at the other."""

import contextlib
import fcntl
import os
import re
import select
import termios
import threading
import tty
import zlib

import pytest

from harness import ROOT, program, wait_for
from harness.process import run
from harness.sim import Simulator, rack_text

# No load makes a frame this late. The modules' watchdog is then a little over three times that.
PATIENT = ["--timeout-us", 2000000, "--cycle-us", 10000]


class Cable:
    """Two ptys back to back. `ends` are their paths."""

    def __init__(self):
        self._ptys = [os.openpty() for _ in range(2)]
        self.ends = [os.ttyname(slave) for _, slave in self._ptys]
        for _, slave in self._ptys:
            tty.setraw(slave)
        self._stop = os.eventfd(0)
        self._thread = threading.Thread(target=self._relay)
        self._thread.start()

    def _relay(self):
        masters = [master for master, _ in self._ptys]
        while self._stop not in (ready := select.select([*masters, self._stop], [], [])[0]):
            for master in ready:
                os.write(masters[master == masters[0]], os.read(master, 4096))

    def pull(self):
        """Hangs up both ends, as pulling USB adapters would."""
        if self._thread.is_alive():
            os.eventfd_write(self._stop, 1)
            self._thread.join()
            for descriptor in self._stop, *sum(self._ptys, ()):
                os.close(descriptor)


@pytest.fixture(autouse=True)
def cable():
    """Made first, so that it outlasts the programs."""
    made = Cable()
    yield made
    made.pull()


@pytest.fixture
def start_chain(cable, spawn, workdir):
    """Gives start_chain(rack)."""
    with contextlib.ExitStack() as stack:
        def start(rack):
            sim = Simulator(spawn, workdir, "serial", rack_text(rack), cable.ends[1])
            stack.callback(sim.close)
            return sim

        yield start


@pytest.fixture
def attach(cable, spawn, iorailctl):
    """Gives attach(*options), which returns the process and an Iorailctl on its rail."""
    def start(*options):
        process = spawn(program("iorailctl"), "attach", cable.ends[0], *options)
        return process, iorailctl(process.wait_for_line(r"^ready: (.+)$").group(1))

    return start


def slot_states(ctl):
    return [slot["state"] for slot in ctl.json("list")["slots"]]


@pytest.mark.kernel_only
def test_a_pair_on_a_chain_drives_through_a_swap_and_a_silence(start_chain, attach):
    sim = start_chain("do16 do16")
    _, ctl = attach(*PATIENT)
    ctl.text("pair", 1)
    ctl.start("set", "--lease=1h", "2=a55a", ready="driving")
    wait_for(lambda: sim.get(1) == "a55a", "the outputs")
    sim.command("history 1")

    sim.command("unplug 1")
    sim.command("plug 1 do16")
    wait_for(lambda: [(slot["state"], slot["role"]) for slot in ctl.json("list")["slots"]] == [
        ("ok", "standby"), ("ok", "active")], "the replacement to stand by")
    sim.command("silence 2")
    wait_for(lambda: slot_states(ctl) == ["ok", "silent"], "the silence to be noticed")
    assert (sim.command("driver 2"), sim.command("history 1")) == ("1", "none")


@pytest.mark.kernel_only
def test_an_attached_chain_carries_data_survives_a_swap_and_ends_safe(start_chain, attach, cable):
    sim = start_chain("di16 - do16 RIO3-AX4I")
    holder, ctl = attach(*PATIENT, "--label", "press", "--hot-swap", "on")
    rail = ctl.json("list")
    assert (rail["label"], rail["state"], rail["cycle_us"], rail["hot_swap"]) == (
        "press", "running", 10000, True)
    assert [slot["slot"] for slot in rail["slots"]] == [1, 3, 4]
    assert "another program is using the port" in ctl.error("attach", cable.ends[0])

    sim.set(1, "0180")
    wait_for(lambda: ctl.text("get", "1") == "0180\n", "the inputs")
    driver = ctl.start("set", "--lease=1h", "3=a55a", ready="driving")
    wait_for(lambda: sim.get(3) == "a55a", "the outputs")

    parameters = "01" * (len(sim.command("parameters 4")) // 2)
    ctl.text("parameters", "4", parameters)
    sim.command("unplug 4")
    wait_for(lambda: slot_states(ctl) == ["ok", "ok", "missing"], "the gap")
    sim.command("plug 4 RIO3-AX4I")
    wait_for(lambda: sim.command("parameters 4") == parameters, "the parameters")
    assert re.fullmatch(r"\d+:\d+:a55a", sim.command("history 3"))

    holder.stop()
    assert driver.wait() == 1
    assert not os.path.exists(ctl.argv[-1])
    wait_for(lambda: sim.get(3) == "0000", "the safe state")


@pytest.mark.kernel_only
def test_a_module_on_a_chain_is_flashed_beside_one_that_drives(start_chain, attach, firmware):
    sim = start_chain("do16 do16")
    _, ctl = attach(*PATIENT)
    ctl.start("set", "--lease=1h", "2=a55a", ready="driving")
    ctl.text("parameters", 1, "0f001080")
    wait_for(lambda: sim.get(2) == "a55a", "the outputs")
    sim.command("history 2")
    file = firmware(ctl, 1, size=300)

    sim.command("flash 1 worn")
    assert "checksum" in ctl.run("flash", 1, file.path).stderr
    assert slot_states(ctl) == ["bootloader", "ok"]
    sim.command("flash 1 sound")
    ctl.text("flash", 1, file.path)
    assert slot_states(ctl) == ["ok", "ok"]
    assert (sim.command("firmware 1"), sim.command("parameters 1")) == (file.stored, "0f001080")
    assert sim.command("history 2") == "none"


@pytest.mark.kernel_only
def test_a_cut_line_goes_safe_and_recovers_and_a_hangup_ends_both_programs(
        start_chain, attach, cable):
    sim = start_chain("do8")
    holder, ctl = attach("--timeout-us", 500000, "--cycle-us", 10000)
    driver = ctl.start("set", "--lease=1h", "1=81", ready="driving")
    wait_for(lambda: sim.get(1) == "81", "the outputs")
    sim.command("link down")
    wait_for(lambda: sim.get(1) == "00", "the module's watchdog")
    assert driver.wait() == 1
    sim.command("link up")
    wait_for(lambda: ctl.json("list")["state"] == "running", "the rail")
    assert sim.get(1) == "00"

    cable.pull()
    for process in holder, sim.process:
        assert process.wait() == 1
        assert "the port has gone" in process.stderr


@pytest.mark.kernel_only
def test_attach_refuses_a_cycle_that_cannot_be_met_and_leaves_the_port_free(
        start_chain, iorailctl, cable):
    start_chain("di16 do16 ai4 ao4")
    ctl = iorailctl("none")
    assert "--label: expected" in ctl.error("attach", cable.ends[0], "--label", "a/b", status=2)
    assert "a cycle of 2459 us cannot be met: this rack needs 2460 us" in ctl.error(
        "attach", cable.ends[0], "--timeout-us", 2000000, "--cycle-us", 2459)
    assert not os.path.exists("/dev/iorail0")


@pytest.mark.socket_only
def test_what_is_no_free_serial_port_is_named(iorailctl, start_chain, cable):
    sim = start_chain("di8")
    for port, cause in [("/dev/null", "it is not a serial port"), (sim.rack / "x", "Not a dir"),
                        (cable.ends[1], "another program is using the port")]:
        assert cause in iorailctl("none").error("attach", port)
        result = run(program("iorail-sim"), sim.rack, "--serial", port)
        assert (result.returncode, result.stdout) == (1, "")
        assert cause in result.stderr


@pytest.mark.socket_only
def test_the_simulator_answers_the_example_of_the_protocol(start_chain, cable):
    """Its chain has 63 positions, so unlike the example's the module is not the last."""
    sim = start_chain("do8")
    sent = re.search(r"\nsent +([^r]+)reply", (ROOT / "docs/backplane-protocol.md").read_text())[1]
    reply = bytes.fromhex("d201010004")
    expected = b"\0\4" + reply[:3] + b"\6\4" + zlib.crc32(reply).to_bytes(4, "little") + b"\0"
    with open(os.open(cable.ends[0], os.O_RDWR | os.O_NOCTTY), "r+b", buffering=0) as port:
        port.write(bytes.fromhex(sent))
        wait_for(lambda: fcntl.ioctl(port, termios.FIONREAD, bytes(4))[0] >= len(expected))
        assert port.read(100) == expected
    for command in "power off", "switches 1":
        assert "the front panel is the rail's" in sim.ask(command)


@pytest.mark.socket_only
@pytest.mark.parametrize("compiler", [["gcc", "-m32"], ["aarch64-linux-gnu-gcc"]], ids=" ".join)
@pytest.mark.parametrize("part, entry", [("unit", "receive"), ("boot", "serve")])
def test_the_firmware_needs_no_library(compiler, part, entry, workdir):
    own_headers = run(*compiler, "-print-file-name=include").stdout.strip()
    result = run(*compiler, "-std=c11", "-ffreestanding", "-nostdinc", "-isystem", own_headers,
                 "-Os", "-fno-pie", "-Wall", "-Wextra", "-Wpedantic", "-Werror", "-c",
                 ROOT / f"firmware/iorail_{part}.c", "-o", workdir / "unit.o")
    assert result.returncode == 0, result.stderr
    symbols = [line.split()[-2:] for line in run("nm", workdir / "unit.o").stdout.splitlines()]
    assert ["T", f"iorail_{part}_{entry}"] in symbols
    assert {name for kind, name in symbols if kind not in "Ttr"} <= {
        "memcpy", "memset", "__divdi3", "__udivdi3"}
