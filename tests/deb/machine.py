# SPDX-License-Identifier: GPL-2.0
"""A guest booted from the disk of make-root. Of the host it sees only the packages."""

import re
import shlex
import socket
import subprocess

from guest import has_hardware_kvm
from harness import wait_for

PATIENCE = 300
END = re.compile(rb"\n=== status (\d+)\n\Z")


class Machine:
    """What it writes to its disk is gone when it is closed. It has no network card."""

    def __init__(self, kernel, root, packages, console):
        self.agent, theirs = socket.socketpair()
        with theirs:
            self.qemu = subprocess.Popen([
                "setpriv", "--pdeathsig", "KILL", "qemu-system-x86_64",
                "-machine", "q35,smm=off,sata=off",
                "-accel", "kvm" if has_hardware_kvm() else "tcg", "-accel", "tcg",
                "-smp", "2", "-m", "2048", "-nodefaults", "-display", "none",
                "-kernel", kernel, "-initrd", root / "initrd", "-append",
                # As in tests/vm/run, the last four spare the emulator.
                "root=/dev/vda rw console=ttyS0 systemd.default_timeout_start_sec=600 "
                "no_timer_check norandmaps mitigations=off cryptomgr.notests",
                "-drive", f"file={root / 'disk'},format=raw,if=virtio,snapshot=on",
                "-serial", f"file:{console}", "-serial", "null",
                "-device", "virtio-rng-pci", "-device", "virtio-serial-pci",
                "-chardev", f"socket,id=agent,fd={theirs.fileno()}",
                "-device", "virtserialport,chardev=agent,name=agent",
                "-virtfs", f"local,path={packages},mount_tag=packages,security_model=none,"
                           "readonly=on"],
                stdin=subprocess.DEVNULL, pass_fds=[theirs.fileno()])

    def close(self):
        self.qemu.kill()
        self.qemu.wait()
        self.agent.close()

    def _read_until(self, pattern, timeout):
        self.agent.settimeout(timeout)
        output = b""
        while not (match := pattern.search(output)):
            data = self.agent.recv(65536)
            assert data, "QEMU has ended"
            output += data
        return match, output[:match.start()].decode(errors="replace").strip()

    def wait_for_boot(self):
        self._read_until(re.compile(rb"ready\n\Z"), 3 * PATIENCE)

    def attempt(self, script, timeout=PATIENCE):
        """Runs a shell script as root, and returns its exit status and its output."""
        self.agent.sendall(f"(set -e; eval {shlex.quote(script)}) </dev/null 2>&1; "
                           "printf '\\n=== status %s\\n' $?\n".encode())
        match, output = self._read_until(END, timeout)
        print(f"# {script}\n{output}")
        return int(match[1]), output

    def run(self, script, timeout=PATIENCE):
        status, output = self.attempt(script, timeout)
        assert status == 0, f"{script}\nended with status {status}:\n{output}"
        return output

    def wait_until(self, script):
        wait_for(lambda: self.attempt(script)[0] == 0, script, PATIENCE)

    def write(self, path, text):
        self.run(f"printf %s {shlex.quote(text)} >{path}")

    def show(self, unit, name):
        return self.run(f"systemctl show --value --property={name} {unit}")

    def reboot(self):
        self.agent.sendall(b"systemctl reboot\n")
        self.wait_for_boot()
