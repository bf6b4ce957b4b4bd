# SPDX-License-Identifier: GPL-2.0
"""
Machines made of network namespaces, and cables between them. They lie in a user namespace of the
test's own, so they need no root, and nothing in them has any right to the host's interfaces.
"""

import contextlib
import json
import socket
import struct
import sys

import pytest

from harness import PATIENCE, wait_for
from harness.modbus import Connection
from harness.process import run

# Keeps a machine's namespaces alive, and makes sockets in them.
KEEPER = """
import socket
test = socket.socket(fileno=0)
print("ready", flush=True)
while request := test.recv(64):
    with socket.socket(*map(int, request.split())) as made:
        socket.send_fds(test, [b"."], [made.fileno()])
"""

DNSMASQ = "/usr/sbin/dnsmasq"  # not on a user's PATH

ADDRESS, MASK, GATEWAY = 0x1050, 0x1051, 0x1052
RESTART = "08 0001 0000"
OURS = {"interface": "io0"}  # as [network]


def ip_words(address):
    """As the address registers hold it: 192.168.123.1 is 0xA8C0, 0x017B."""
    return list(struct.unpack("<2H", socket.inet_aton(address)))


class Machine:
    """One network namespace. `prefix` runs a command in it, as its root."""

    def __init__(self, spawn, cleanup, unshare):
        self._spawn = spawn
        self._cleanup = cleanup
        self._channel, theirs = socket.socketpair(type=socket.SOCK_SEQPACKET)
        with theirs:
            self._keeper = spawn(*unshare, sys.executable, "-IS", "-c", KEEPER, stdin=theirs)
        cleanup.callback(self._keeper.wait)
        cleanup.enter_context(self._channel)
        self._keeper.wait_for_line("^ready")
        self.pid = self._keeper.pid
        self.prefix = ["nsenter", f"--target={self.pid}", "--user", "--preserve-credentials",
                       "--mount", "--uts", "--net"]

    def run(self, *argv, **options):
        """Runs a command, which must succeed, and returns its output."""
        result = run(*self.prefix, *argv, **options)
        assert result.returncode == 0, f"{argv}: {result.stderr}"
        return result.stdout

    def spawn(self, *argv, **options):
        return self._spawn(*self.prefix, *argv, **options)

    def ip(self, *commands):
        """Runs commands of ip(8), such as "link set io0 up"."""
        self.run("ip", "-batch", "-", input="\n".join(commands) + "\n")

    def show(self, what):
        """What ip(8) reports for a command such as "link show io0"."""
        return json.loads(self.run("ip", "-json", *what.split()))

    def addresses(self, interface):
        """The IPv4 ones, as "192.0.2.1/24"."""
        return [f"{address['local']}/{address['prefixlen']}"
                for link in self.show(f"-4 address show {interface}")
                for address in link["addr_info"]]

    def gateways(self, interface):
        return [route["gateway"] for route in self.show(f"-4 route show default dev {interface}")]

    def wait_for_address(self, interface, address):
        """Waits until it is the only one."""
        wait_for(lambda: self.addresses(interface) == [address], f"{interface} to get {address}")

    def socket(self, family=socket.AF_INET, kind=socket.SOCK_STREAM, protocol=0):
        """A socket of this machine, which is closed after the test."""
        self._channel.send(b"%d %d %d" % (family, kind, protocol))
        _, (descriptor,), _, _ = socket.recv_fds(self._channel, 1, 1)
        made = self._cleanup.enter_context(socket.socket(fileno=descriptor))
        made.settimeout(PATIENCE)
        return made

    def create_connection(self, address, timeout=PATIENCE, source_address=None):
        """As the socket module's, for IPv4."""
        made = self.socket()
        made.settimeout(timeout)
        if source_address:
            made.bind(source_address)
        made.connect(address)
        return made

    def modbus(self, host, port=502):
        """A Modbus/TCP client on this machine."""
        return self._cleanup.enter_context(contextlib.closing(Connection((host, port), via=self)))

    def dnsmasq(self, interface, *options):
        """A BOOTP and DHCP server, with no files of its own."""
        return self.spawn(DNSMASQ, "--no-daemon", "--conf-file=/dev/null", "--port=0",
                          "--leasefile-ro", "--no-ping", "--log-facility=-", "--bind-dynamic",
                          f"--interface={interface}", *options, ready="DHCP, ")


class Plant:
    """The machines of one test."""

    def __init__(self, spawn, cleanup, workdir):
        self._spawn = spawn
        self._cleanup = cleanup
        self._workdir = workdir
        self._first = None

    def machine(self):
        """A new one, with only a loopback interface."""
        if self._first:
            machine = Machine(self._spawn, self._cleanup, [*self._first.prefix, "unshare", "--net"])
        else:
            machine = self._first = Machine(
                self._spawn, self._cleanup,
                ["unshare", "--map-root-user", "--mount", "--uts", "--net"])
            self._hide_host_files()
        machine.ip("link set lo up")
        return machine

    def _hide_host_files(self):
        # dhcpcd fails if it finds a user of its own and cannot become that. dnsmasq needs nobody.
        passwd = self._workdir / "passwd"
        passwd.write_text("root:x:0:0::/:/bin/sh\nnobody:x:65534:65534::/:/bin/false\n")
        self._first.run("sh", "-ec", "mount -n --bind $0 /etc/passwd; mount -n -t tmpfs tmpfs /run",
                        passwd)

    @staticmethod
    def cable(name, one, other, mac=None):
        """Gives both machines an interface `name`, which is down. `mac` is that of the first."""
        one.ip(f"link add name {name} {f'address {mac}' if mac else ''} "
               f"type veth peer name {name} netns {other.pid}")


@pytest.fixture
def plant(spawn, workdir):
    with contextlib.ExitStack() as cleanup:
        yield Plant(spawn, cleanup, workdir)


class Cell:
    """
    A `box` for the station and a `plc`, joined by a cable "io0". The PLC's end is up, and has an
    address in each subnet that the tests use.
    """

    MAC = "12:22:33:44:55:66"
    PLC_ADDRESSES = "192.168.100.1/24", "192.168.123.254/24", "10.1.0.1/16"

    def __init__(self, plant, start_sim, start_station):
        self.plant = plant
        self.box = plant.machine()
        self.plc = plant.machine()
        self._start_sim = start_sim
        self._start_station = start_station

    def plug(self, address=None, gateway=None):
        """Lays the cable. With an address, the box's end is set up as its host would do."""
        self.plant.cable("io0", self.box, self.plc, self.MAC)
        self.plc.ip(*(f"address add {own} dev io0" for own in self.PLC_ADDRESSES),
                    "link set io0 up")
        if address:
            self.box.ip(f"address add {address} dev io0", "link set io0 up",
                        f"route add default via {gateway}" if gateway else "")

    def serve(self, rack="di8 do16", switches=0, network=None, modbus=None, **station_keys):
        """Starts `sim`, and `station` on port 502 of the box. `network` is that section."""
        self.sim = self._start_sim(rack, switches=switches)
        self.station = self._start_station(
            self.sim.rail, modbus={"tcp": "0.0.0.0:502", **(modbus or {})}, prefix=self.box.prefix,
            sections={"network": network or {}, **station_keys.pop("sections", {})}, **station_keys)

    def local(self):
        """A Modbus/TCP client on the box itself, which needs no cable."""
        return self.box.modbus("127.0.0.1")

    def move_to(self, address, prefix_length):
        """Writes an address, and waits until the station has it."""
        self.local().write(ADDRESS, *ip_words(address))
        self.box.wait_for_address("io0", f"{address}/{prefix_length}")

    def power_cycle(self):
        """Kills the station, and starts it with its interface as after a boot."""
        self.station.process.kill()
        self.box.ip("address flush dev io0", "link set io0 down")
        self.station.start()


@pytest.fixture
def cell(plant, start_sim, start_station):
    return Cell(plant, start_sim, start_station)
