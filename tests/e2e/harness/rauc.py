# SPDX-License-Identifier: GPL-2.0
"""Real RAUC on a bus of its own, with files for slots and keys made for the test."""

import contextlib
import os
import random
from pathlib import Path

import pytest

from harness import wait_for
from harness.process import run

BINARY = {"Content-Type": "application/octet-stream"}
IMAGE = random.Random(1).randbytes(600 * 1024)
OLD_IMAGE = b"old".ljust(len(IMAGE), b".")

# The system bus's defaults. Debian's policy for RAUC is all that lets a client call it.
BUS = """<busconfig>
  <listen>{address}</listen>
  <policy context="default">
    <allow user="*"/>
    <allow send_type="signal"/>
    <allow send_requested_reply="true" send_type="method_return"/>
    <allow send_requested_reply="true" send_type="error"/>
    <allow receive_sender="*"/>
    <allow send_destination="org.freedesktop.DBus"/>
  </policy>
  <include>/usr/share/dbus-1/system.d/de.pengutronix.rauc.conf</include>
  <policy user="{uid}"><allow own="de.pengutronix.rauc"/></policy>
</busconfig>
"""
SYSTEM = """[system]
compatible=test-station
bootloader=custom
statusfile={0}/status
[handlers]
bootloader-custom-backend={0}/bootloader
[keyring]
path={0}/maker.crt
[slot.rootfs.0]
device={0}/a.img
type=raw
bootname=A
[slot.rootfs.1]
device={0}/b.img
type=raw
bootname=B
"""
BOOTLOADER = """#!/bin/sh
case $1 in
get-primary) read -r name <"$0.primary"; echo "$name" ;;
set-primary) echo "$2" >"$0.primary" ;;
get-state) echo good ;;
esac
"""
MANIFEST = """[update]
compatible=test-station
version=2.0 <b>
[bundle]
format={}
[image.rootfs]
filename=rootfs.img
"""


def must(*argv, **options):
    result = run(*argv, **options)
    assert result.returncode == 0, result.stdout + result.stderr


class Rauc:
    """A system that has booted slot A. The bus runs at once, and RAUC after start()."""

    def __init__(self, spawn, directory):
        self._spawn, self.directory = spawn, directory
        address = f"unix:path={directory}/bus"
        self.prefix = ["env", f"DBUS_SYSTEM_BUS_ADDRESS={address}"]
        (directory / "bus.conf").write_text(BUS.format(address=address, uid=os.geteuid()))
        spawn("dbus-daemon", "--nofork", "--print-address", "--config-file",
              directory / "bus.conf", ready="^unix:")

    def _key(self, signer):
        key, certificate = (self.directory / f"{signer}.{kind}" for kind in ("key", "crt"))
        if not key.exists():
            must("openssl", "req", "-x509", "-newkey", "ec", "-pkeyopt", "ec_paramgen_curve:P-256",
                 "-nodes", "-subj", f"/CN={signer}", "-keyout", key, "-out", certificate)
        return f"--key={key}", f"--cert={certificate}"

    def start(self):
        self._key("maker")
        for name, text in [("system.conf", SYSTEM.format(self.directory)),
                           ("bootloader", BOOTLOADER), ("bootloader.primary", "A\n")]:
            (self.directory / name).write_text(text)
        (self.directory / "bootloader").chmod(0o755)
        for name in "a.img", "b.img":
            (self.directory / name).write_bytes(OLD_IMAGE)
        self.process = self._spawn(
            *self.prefix, "G_MESSAGES_DEBUG=all", "rauc", "service", "--override-boot-slot=A",
            f"--conf={self.directory}/system.conf", f"--mount={self.directory}/mnt",
            ready="name 'de.pengutronix.rauc' acquired")

    def bundle(self, signer="maker", form="plain"):
        """Gives the path of a bundle of IMAGE. Only the maker is in the keyring."""
        content, path = self.directory / "content", self.directory / f"{signer}-{form}.raucb"
        content.mkdir(exist_ok=True)
        (content / "rootfs.img").write_bytes(IMAGE)
        (content / "manifest.raucm").write_text(MANIFEST.format(form))
        must("rauc", "bundle", *self._key(signer), "--mksquashfs-args=-noD -processors 1 -mem 32M",
             content, path)
        return path

    def system(self):
        """What is in the two slots, and which boots next."""
        return [(self.directory / name).read_bytes()
                for name in ("a.img", "b.img", "bootloader.primary")]


def wait_for_update(web, *states):
    return wait_for(lambda: (update := web.get("update"))["state"] in states and update, states)


def wait_for_rauc(web, state):
    return wait_for(lambda: (rauc := web.get("update")["rauc"])["state"] == state and rauc, state)


def install(web, bundle):
    """Uploads the bytes, and gives the status at the end."""
    reply = web.request("POST", "update", bundle, BINARY)
    assert reply.status == 202, reply.body
    return wait_for_update(web, "installed", "failed")


def stored_bundles(station):
    """The sizes of those that take up space, with a name or without."""
    sizes = {path.stat().st_ino: path.stat().st_size
             for path in station.config.parent.glob("*.raucb")}
    for link in Path(f"/proc/{station.process.pid}/fd").iterdir():
        with contextlib.suppress(FileNotFoundError):
            if ".raucb" in os.readlink(link):
                found = link.stat()
                sizes[found.st_ino] = found.st_size
    return list(sizes.values())


@pytest.fixture
def rauc(spawn, workdir):
    (workdir / "rauc").mkdir()
    return Rauc(spawn, workdir / "rauc")
