# SPDX-License-Identifier: GPL-2.0
"""Serves the demo rack until it is told to stop: make run with --kernel, make sim without."""

import argparse
import configparser
import fcntl
import json
import os
import secrets
import shlex
import shutil
import socket
import sys
from collections.abc import Iterator
from contextlib import AbstractContextManager, contextmanager, suppress
from pathlib import Path
from typing import NamedTuple

import remote
from station import (CHECKOUT, PASSWORD_FILE, DemoError, Program, child, exit_on_signals, station,
                     supervise)

HERE = Path(__file__).parent
LOOPBACK = "127.0.0.1"
USUAL_PORT = 1502
USUAL_WEB_PORT = 8080

# Function 4, input register 0, as transaction 1 for unit 1.
PROBE = bytes.fromhex("0001 0000 0006 01 04 0000 0001")

ADVICE = """
The demo rack is serving Modbus/TCP on 127.0.0.1:{port}, {host}.
Its page is at http://127.0.0.1:{web_port}/ and the password is {password}
In another terminal, try:

  mbpoll -p {port} -0 -t 3 -r 0 -c 8 127.0.0.1       # follow the input registers
  mbpoll -p {port} -0 -t 0 -r 4096 127.0.0.1 1       # set an output; it is wired to register 0
  {directory}/iorailctl status
  {directory}/iorailctl list
  {directory}/iorailctl map
  echo 'set 6 ff00' | nc -NU {directory}/control     # change what slot 6 senses
{more}
Ctrl-C stops it."""


class Ports(NamedTuple):
    modbus: int
    web: int


def claim_port(port: int) -> int:
    """Checks that a port is free, or finds a free one if given 0."""
    try:
        with socket.create_server((LOOPBACK, port)) as listener:
            return int(listener.getsockname()[1])
    except (OSError, OverflowError) as error:
        reason = os.strerror(error.errno) if isinstance(error, OSError) else "no such port"
        raise DemoError(f"cannot listen on {LOOPBACK}:{port}: {reason}; "
                        "choose another port with PORT=") from error


def claim_web_port(port: int) -> int:
    """The usual one beside the usual Modbus port, unless something else has it; or any."""
    with suppress(DemoError):
        if port == USUAL_PORT:
            return claim_port(USUAL_WEB_PORT)
    return claim_port(0)


def serves(port: int) -> bool:
    # QEMU accepts connections long before the guest does, so only an answer counts.
    try:
        with socket.create_connection((LOOPBACK, port), timeout=1) as server:
            server.sendall(PROBE)
            return server.recv(256)[7:8] == PROBE[7:8]
    except OSError:
        return False


@contextmanager
def private_directory(path: Path) -> Iterator[None]:
    """An empty directory that only this user can enter, and only one demo can have."""
    path.mkdir(exist_ok=True)
    # Not the directory itself: the station locks that whenever it stores something.
    lock_file = path / "demo.lock"
    lock = os.open(lock_file, os.O_RDONLY | os.O_CREAT, 0o600)
    try:
        fcntl.flock(lock, fcntl.LOCK_EX | fcntl.LOCK_NB)
    except BlockingIOError as error:
        raise DemoError(f"another demo is running in {path}; stop that one first") from error
    path.chmod(0o700)
    for leftover in set(path.iterdir()) - {lock_file}:
        leftover.unlink()
    try:
        yield
    finally:
        shutil.rmtree(path)
        os.close(lock)


def write_config(directory: Path, host: str, ports: Ports, **station_keys: str) -> Path:
    config = configparser.ConfigParser(interpolation=None, inline_comment_prefixes=[";"])
    config.read(CHECKOUT / "examples/demo-station.ini")
    config["station"].update(station_keys)
    config["modbus"]["tcp"] = f"{host}:{ports.modbus}"
    config["http"]["listen"] = f"{host}:{ports.web}"
    path = directory / "station.ini"
    with path.open("w") as file:
        config.write(file)
    return path


def write_launcher(path: Path, *command: str | Path) -> None:
    path.write_text(f'#!/bin/sh\nexec {shlex.join(map(str, command))} "$@"\n')
    path.chmod(0o700)


def on_simulator(build: Path, directory: Path,
                 ports: Ports) -> AbstractContextManager[list[Program]]:
    rail = directory / "rail"
    config = write_config(directory, LOOPBACK, ports, rail=str(rail),
                          state_dir=str(directory.resolve()))
    write_launcher(directory / "iorailctl", "env", f"IORAIL_RAIL={rail.resolve()}",
                   f"IORAIL_CONFIG={config.resolve()}", build / "iorailctl")
    return station(build, config, directory / "control", "--socket", rail)


@contextmanager
def on_kernel(build: Path, directory: Path, ports: Ports,
              vm_options: list[str]) -> Iterator[list[Program]]:
    agent_port = claim_port(0)
    (directory / remote.ADDRESS_FILE).write_text(json.dumps([agent_port, secrets.token_hex()]))
    # On a busy host an emulated guest stands still for longer than the usual lease.
    config = write_config(directory, "0.0.0.0", ports, rail="/dev/iorail0", state_dir="/run",
                          lease_ms="5000")
    write_launcher(directory / "guest", sys.executable, HERE / "remote.py", directory.resolve())
    write_launcher(directory / "iorailctl", directory.resolve() / "guest", "env",
                   f"IORAIL_CONFIG={config.resolve()}", "iorailctl")
    remote.serve(socket.create_server(str(directory / "control"), family=socket.AF_UNIX),
                 lambda peer: remote.relay_control(peer, directory))

    print("Booting QEMU...", flush=True)
    with child(CHECKOUT / "tests/vm/run", *vm_options, "--build", build, "--timeout", "0",
               *(word for port in (*ports, agent_port) for word in ("--forward", str(port))),
               sys.executable, HERE / "guest.py", build, directory.resolve()) as guest:
        yield [guest]


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--build", type=Path, required=True)
    parser.add_argument("--port", type=int, default=USUAL_PORT)
    parser.add_argument("--kernel")
    parser.add_argument("--vm-dir", default="build/vm")
    options = parser.parse_args()
    # Left relative where it can be: a socket's path is limited to 107 bytes.
    directory = options.build / ("demo" if options.port == USUAL_PORT else f"demo-{options.port}")
    build = options.build.resolve()
    port = claim_port(options.port)
    ports = Ports(port, claim_web_port(port))
    password = "-".join(secrets.token_hex(2) for _ in range(4))

    exit_on_signals()
    with private_directory(directory):
        (directory / PASSWORD_FILE).write_text(password)
        running: AbstractContextManager[list[Program]]
        if options.kernel:
            running = on_kernel(build, directory, ports,
                                ["--kernel", options.kernel, "--vm-dir", options.vm_dir])
            host = "from the kernel module in QEMU"
            more = f"  {directory}/guest ls /sys/bus/iorail/devices\n"
        else:
            running = on_simulator(build, directory, ports)
            host, more = "from the simulator", ""
        with running as programs:
            supervise(programs, until=lambda: serves(port))
            print(ADVICE.format(port=port, web_port=ports.web, password=password, host=host,
                                directory=directory, more=more), flush=True)
            supervise(programs)


if __name__ == "__main__":
    try:
        main()
    except (DemoError, OSError) as error:
        sys.exit(f"demo: {error}")
