# SPDX-License-Identifier: GPL-2.0
"""What a guest boots: a kernel from scripts/fetch-kernel, and an initramfs made for one job."""

import lzma
import os
import re
import shutil
import subprocess
from pathlib import Path

BOOT_MODULES = ["virtio_pci", "virtio_console", "virtio_rng", "9pnet_virtio", "9p"]


class GuestError(Exception):
    pass


def output_of(*command):
    return subprocess.run(command, stdout=subprocess.PIPE, text=True, check=True).stdout


def has_hardware_kvm():
    """Some cloud hosts offer a /dev/kvm in software, under which a stock kernel hangs."""
    return (os.access("/dev/kvm", os.R_OK | os.W_OK)
            and re.search(r"\b(vmx|svm)\b", Path("/proc/cpuinfo").read_text()))


class Kernel:
    def __init__(self, directory):
        self.directory = directory
        self.image = directory / "image"
        if not self.image.exists():
            raise GuestError(f"no kernel in {directory}: run make modules KERNEL={directory.name}")
        self.is_arm64 = self.has("ARM64")
        # The host's programs are of no use to an arm64 guest, so it has a userspace of its own.
        self.userspace = directory.parent / ("arm64-root" if self.is_arm64 else "busybox")
        # Debian's drivers for nodes of the device tree. They hold the controllers of tests/kmod.
        self.board_modules = ["leds_gpio"] if self.is_arm64 else []

    def has(self, option):
        return f"\nCONFIG_{option}=y\n" in (self.directory / "build/.config").read_text()

    def module_files(self, names):
        """The files to load, in order, for these modules. Those built in need none."""
        releases = list(self.directory.glob("lib/modules/*"))
        if not releases:
            return []
        plan = output_of("/sbin/modprobe", "--config=/dev/null", "--dirname", self.directory,
                         "--set-version", releases[0].name, "--show-depends", "--all", *names)
        files = [Path(line.removeprefix("insmod ").strip())
                 for line in plan.splitlines() if line.startswith("insmod ")]
        return list(dict.fromkeys(files))


def needs(module):
    return output_of("/sbin/modinfo", "--field=depends", module).replace(",", " ").split()


def module_order(directory):
    """The project's modules in a directory, each after those that it needs."""
    # Those of tests/kmod come first, since a backplane holds them while it has their lines.
    paths = sorted(directory.glob("tests/kmod/*.ko")) + sorted(directory.glob("*.ko"))
    modules = {path.stem: path for path in paths}
    if not modules:
        raise GuestError(f"no modules in {directory}: run make modules KERNEL={directory.name}")
    # modinfo lists only direct dependencies, so walk them.
    ordered = {}

    def visit(name):
        if name in modules and name not in ordered:
            for needed in needs(modules[name]):
                visit(needed)
            ordered[name] = modules[name]

    for name in modules:
        visit(name)
    return list(ordered.values())


def write_initramfs(path, kernel, modules, job, network):
    """Packs init, busybox, the modules in the order to load them, and the job's files."""
    root = path.with_suffix(".d")
    for name in "bin", "boot", "job":
        (root / name).mkdir(parents=True)
    shutil.copy(Path(__file__).with_name("init"), root)
    shutil.copy(kernel.userspace / "bin/busybox", root / "bin")
    for name, text in job.items():
        (root / "job" / name).write_text(text)

    wanted = {name for module in modules for name in needs(module)}
    wanted -= {module.stem for module in modules}
    if network:
        wanted.add("virtio_net")
    wanted.update(kernel.board_modules)
    for index, module in enumerate(kernel.module_files(BOOT_MODULES + sorted(wanted)) + modules):
        data = module.read_bytes()
        target = root / "boot" / f"{index:02}-{module.name.removesuffix('.xz')}"
        target.write_bytes(lzma.decompress(data) if module.suffix == ".xz" else data)

    names = "".join(f"{file.relative_to(root)}\n" for file in sorted(root.rglob("*")))
    with path.open("wb") as archive:
        subprocess.run(["cpio", "--create", "--quiet", "--format=newc", "--owner=0:0"],
                       input=names.encode(), stdout=archive, cwd=root, check=True)
