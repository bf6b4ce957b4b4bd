# SPDX-License-Identifier: GPL-2.0
"""What make install leaves in a DESTDIR."""

import os
import re
import shutil

import pytest

from harness import ROOT
from harness.process import run

PROGRAMS = ["sbin/ioraild", "bin/iorailctl", "bin/iorail-sim", "bin/iorail-bridge"]
UNITS = ["ioraild.service", "ioraild@b.service", "iorail-bridge.service"]
CONFIG = "etc/iorail/ioraild.ini"
MAX_EXPOSURE = 29  # in tenths


def output_of(*argv, **options):
    result = run(*argv, **options)
    assert result.returncode == 0, result.stdout + result.stderr
    return result.stdout


@pytest.fixture
def env(root):
    return {"PATH": os.environ["PATH"], "LD_LIBRARY_PATH": f"{root}/opt/io/lib64",
            "PKG_CONFIG_SYSROOT_DIR": str(root),
            "PKG_CONFIG_LIBDIR": f"{root}/opt/io/lib64/pkgconfig"}


@pytest.fixture
def rail(root, env, spawn, workdir):
    (workdir / "rack.ini").write_text("[slot 1]\nmodule = di4\ninput = 0d\n")
    spawn(root / "opt/io/bin/iorail-sim", workdir / "rack.ini", "--socket", workdir / "rail",
          env=env, ready="ready")
    return workdir / "rail"


def test_only_the_configuration_is_outside_the_prefix_and_all_can_be_read(root):
    files = [path for path in root.rglob("*") if path.is_file()]
    assert [path for path in files if not path.is_relative_to(root / "opt/io")] == [root / CONFIG]
    assert {path.stat().st_mode & 0o777 for path in root.rglob("*")} == {0o644, 0o755}


@pytest.mark.parametrize("name", PROGRAMS)
def test_a_program_runs_and_has_no_rpath(root, env, name):
    path = root / "opt/io" / name
    assert output_of(path, "--version", env=env).startswith(path.name)
    assert not re.search("RPATH|RUNPATH", output_of("readelf", "--dynamic", path))


def test_an_example_builds_through_pkg_config_and_reads_a_rail(root, env, rail, spawn, workdir):
    flags = output_of("pkg-config", "--cflags", "--libs", "libiorail", env=env).split()
    output_of("cc", root / "opt/io/share/doc/iorail/examples/follow_inputs.c", *flags,
              "-o", "follow", cwd=workdir)
    spawn(workdir / "follow", rail, 1, env=env, ready="^ok 1 0 1 1$").kill()
    for header in root.glob("opt/io/include/**/*.h"):
        output_of("cc", "-fsyntax-only", *flags, header, cwd=workdir)


def test_installing_again_keeps_the_configuration(install, workdir):
    install(workdir, "install-system")
    (workdir / CONFIG).write_text("[station]\n")
    install(workdir, "install-system")
    assert (workdir / CONFIG).read_text() == "[station]\n"


@pytest.fixture
def units(root, install, workdir):
    """Units whose paths lead to the installed programs and man pages."""
    install(workdir, "install-system", f"prefix={root}/opt/io", "systemdsystemunitdir=/units")
    return workdir / "units"


def analyze(*arguments):
    result = run("systemd-analyze", *arguments)
    assert (result.returncode, result.stderr) == (0, ""), result.stdout


@pytest.mark.parametrize("unit", UNITS)
def test_a_unit_is_valid_and_sandboxed(units, unit):
    analyze("verify", "--man=no", "--recursive-errors=no", units / unit)
    analyze("security", "--offline=yes", f"--threshold={MAX_EXPOSURE}", units / unit)


@pytest.mark.parametrize("name", ["network.conf", "realtime.conf", "set-clock.conf"])
def test_the_daemon_stays_sandboxed_with_a_drop_in(root, units, name):
    (units / "ioraild.service.d").mkdir()
    shutil.copy(root / "opt/io/share/iorail/drop-ins" / name, units / "ioraild.service.d")
    test_a_unit_is_valid_and_sandboxed(units, "ioraild.service")


def keys_in(text, section_pattern, key_pattern):
    parts = re.split(section_pattern, text, flags=re.M)
    return {(section, key) for section, body in zip(parts[1::2], parts[2::2])
            for key in re.findall(key_pattern, body, re.M)}


def test_the_configuration_names_every_key_of_the_daemon(root):
    sources = "".join(path.read_text() for path in ROOT.glob("daemon/**/*.c"))
    tables = dict(re.findall(r"inifile_key (\w+)\[\] = \{(.*?)\n\};", sources, re.S))
    sections = re.findall(r'\{ "(\w+)", (\w+_keys),', (ROOT / "daemon/config.c").read_text())
    known = {(section, key) for section, table in sections
             for key in re.findall(r'\{ "(\w+)"', tables[table])}
    assert ("modbus", "tcp") in known
    assert keys_in((root / CONFIG).read_text(), r"^;?\[(\w+)\]", r"^;(\w+) = ") == known


def test_the_values_in_the_configuration_are_valid(root, env, rail, workdir):
    config = workdir / "all.ini"
    text = (root / CONFIG).read_text().replace("/var/lib/iorail", str(workdir))
    config.write_text(re.sub(r"^;(?!certificate|key)", "", text, flags=re.M))
    output_of(root / "opt/io/bin/iorailctl", "pin", "--config", config, "--rail", rail, env=env)


def test_the_configuration_opens_no_port(root, env, rail, spawn, workdir):
    config = workdir / "ioraild.ini"
    config.write_text((root / CONFIG).read_text().replace(
        "\n[station]\n", f"\n[station]\nrail = {rail}\nstate_dir = {workdir}\n"))
    daemon = spawn(root / "opt/io/sbin/ioraild", "--config", config, env=env,
                   ready="ready: profile native, no service$")
    assert f"pid={daemon.pid}," not in output_of("ss", "--all", "--tcp", "--udp", "--processes")
