# SPDX-License-Identifier: GPL-2.0
"""What the daemon costs with every protocol on. docs/performance.md has the method."""

import contextlib
import re
import socket
import ssl
import time
from pathlib import Path

from figures import Row, at_most
from harness import PATIENCE, cclink_slmp as slmp, enip_codec as cip, program
from harness.enip import Scanner
from harness.enip_capture import Capture
from harness.http import Http, make_certificate
from harness.modbus import INPUTS
from harness.rtu import Line
from harness.station import READY
from rig import FULL_RACK

NAME = "daemon with every protocol"


def time_start(rig, station):
    """Milliseconds to the first inputs. The loop answers only once every service listens."""
    station.process.stop()
    begun = time.monotonic()
    station.process = rig.spawn(program("ioraild"), "--config", station.config)
    while not (ready := re.search(READY + ".*\n", station.log, re.MULTILINE)):
        assert station.process.running and time.monotonic() < begun + PATIENCE, station.log
        time.sleep(0.001)
    station.learn_addresses(ready[0])
    station.connect().read(INPUTS)
    return 1000 * (time.monotonic() - begun)


def use_each_protocol(rig, station, line, certificate):
    """A page of code is resident only once it has run."""
    for client in station.connect(), station.connect_udp(), line:
        client.read(INPUTS, 125)
    Scanner(rig.cleanup, Capture(), rig.address(2), rig.address(1)).session().get(
        cip.ASSEMBLY, 1, 3)
    with socket.create_connection(station.addresses["slmp/tcp"], PATIENCE) as connection:
        with contextlib.closing(slmp.Slmp(connection)) as client:
            connection.sendall(slmp.request(slmp.TYPE_NAME))
            assert client.receive()
    tls = ssl.create_default_context(cafile=certificate)
    tls.check_hostname = False
    for path in "/", "station", "slots", "/metrics":
        assert Http(station, tls=tls, checked=False).request("GET", path).status == 200, path


def cpu_ns(process):
    return sum(int(path.read_text().split()[0]) for path in process.glob("task/*/schedstat"))


def measure(rig):
    line = Line(rig.directory / "tty")
    rig.cleanup.callback(line.unplug)
    tls = make_certificate(rig.directory, "station")
    anywhere = f"{rig.address(1)}:0"
    station = rig.serve(FULL_RACK, modbus={"tcp": anywhere, "udp": anywhere, "rtu": line.path},
                        enip={"listen": rig.address(1)},
                        cclink={"listen": rig.address(1), "slmp_port": 0},
                        http={"listen": anywhere, **tls})[1]
    start = time_start(rig, station)
    use_each_protocol(rig, station, line, tls["certificate"])

    process = Path(f"/proc/{station.process.pid}")
    begun, used = time.monotonic_ns(), cpu_ns(process)
    time.sleep(rig.milliseconds / 1000)
    idle = (cpu_ns(process) - used) / (time.monotonic_ns() - begun)
    kibibytes = re.search(r"^Rss:\s+(\d+) kB", (process / "smaps_rollup").read_text(), re.M)[1]
    return {"start": start, "idle": 1e6 * idle, "resident": int(kibibytes) * 1024 / 1e6}


MEASUREMENTS = {NAME: measure}
ROWS = [Row(f"{NAME}: resident, MB", "resident", NAME, 12, at_most(1)),
        Row(f"{NAME}: idle, µs of CPU a second", "idle", NAME, 20_000, at_most(1)),
        Row(f"{NAME}: start to first reply, ms", "start", NAME, 200, at_most(1))]
