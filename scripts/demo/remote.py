# SPDX-License-Identifier: GPL-2.0
"""Lets the host run commands in the demo's guest and reach the simulator's control socket there.

QEMU forwards only TCP, which any local user can reach, and the guest can read its owner's files.
So each request starts with a secret from the demo's private directory.

usage: remote.py DEMO_DIRECTORY COMMAND...
"""

import hmac
import json
import os
import signal
import socket
import subprocess
import sys
import threading
from collections.abc import Callable
from contextlib import suppress
from pathlib import Path
from typing import IO

ADDRESS_FILE = "agent.json"
MAX_REQUEST = 65536


def in_background(work: Callable[..., object], *arguments: object) -> threading.Thread:
    thread = threading.Thread(target=work, args=arguments, daemon=True)
    thread.start()
    return thread


def serve(listener: socket.socket, handle: Callable[[socket.socket], None]) -> None:
    def session(peer: socket.socket) -> None:
        with peer, suppress(OSError, ValueError):
            handle(peer)

    def accept() -> None:
        while True:
            in_background(session, listener.accept()[0])

    in_background(accept)


def join(one: socket.socket, other: socket.socket) -> None:
    """Copies both ways until other has no more to say."""
    def copy(source: socket.socket, sink: socket.socket) -> None:
        with suppress(OSError):
            while data := source.recv(4096):
                sink.sendall(data)
            sink.shutdown(socket.SHUT_WR)

    in_background(copy, one, other)
    copy(other, one)


def send(peer: socket.socket, **message: object) -> None:
    peer.sendall(json.dumps(message).encode() + b"\n")


def run_for(peer: socket.socket, command: list[str]) -> None:
    """Runs a command for as long as its caller stays, since it may be holding outputs on."""
    # Through env, which reports a missing program as a shell would.
    process = subprocess.Popen(["env", "--", *command], stdin=subprocess.DEVNULL,
                               stdout=subprocess.PIPE, stderr=subprocess.PIPE,
                               start_new_session=True)
    sending = threading.Lock()

    def forward(name: str, pipe: IO[bytes]) -> None:
        with pipe, suppress(OSError):
            while data := os.read(pipe.fileno(), 4096):
                with sending:
                    send(peer, stream=name, data=data.hex())

    def end_with_caller() -> None:
        with suppress(OSError):
            peer.recv(1)
        if process.poll() is None:
            os.killpg(process.pid, signal.SIGTERM)

    in_background(end_with_caller)
    for thread in [in_background(forward, name, getattr(process, name))
                   for name in ("stdout", "stderr")]:
        thread.join()
    send(peer, status=process.wait())


def answer(peer: socket.socket, secret: str, control: Path) -> None:
    """The guest's side of one connection. An empty command asks for the control socket."""
    with peer.makefile("rb", buffering=0) as stream:
        if not hmac.compare_digest(stream.readline(MAX_REQUEST), f"{secret}\n".encode()):
            return
        command = json.loads(stream.readline(MAX_REQUEST))["command"]
    if command:
        run_for(peer, command)
        return
    with socket.socket(socket.AF_UNIX) as simulator:
        simulator.connect(str(control))
        join(peer, simulator)


def read_address(directory: Path) -> tuple[int, str]:
    port, secret = json.loads((directory / ADDRESS_FILE).read_text())
    return port, secret


def request(directory: Path, command: list[str]) -> socket.socket:
    port, secret = read_address(directory)
    guest = socket.create_connection(("127.0.0.1", port))
    guest.sendall(f"{secret}\n".encode())
    send(guest, command=command)
    return guest


def relay_control(peer: socket.socket, directory: Path) -> None:
    with request(directory, []) as guest:
        join(peer, guest)


def main(directory: str, *command: str) -> int:
    signal.signal(signal.SIGINT, signal.SIG_DFL)
    signal.signal(signal.SIGPIPE, signal.SIG_DFL)
    with suppress(OSError), request(Path(directory), list(command or ["true"])) as guest:
        for message in map(json.loads, guest.makefile()):
            if "status" in message:
                return int(message["status"])
            stream = getattr(sys, message["stream"]).buffer
            stream.write(bytes.fromhex(message["data"]))
            stream.flush()
    sys.exit("the demo is not running")


if __name__ == "__main__":
    sys.exit(main(*sys.argv[1:]))
