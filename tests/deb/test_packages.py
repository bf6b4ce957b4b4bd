# SPDX-License-Identifier: GPL-2.0
"""The life of the packages on a fresh Debian. Each test goes on from where the last one ended."""

import json
import re

APT = "DEBIAN_FRONTEND=noninteractive apt-get --yes -o Dpkg::Use-Pty=0"
PACKAGES = "iorail libiorail1 libiorail-dev iorail-dkms"
MOUNT = "mountpoint -q /mnt || mount -t 9p -o trans=virtio,ro packages /mnt"
CONFIG = "/etc/iorail/ioraild.ini"
DROP_INS = "/etc/systemd/system/ioraild.service.d"
DKMS_SECONDS = 3600

# A busy host pauses an emulated guest for longer than the usual lease.
STATION = "[station]\nlease_ms = 10000\n"
MODBUS = "[modbus]\ntcp = 127.0.0.1:502\n"
RACK = "[slot 1]\nmodule = di16\ninput = 3412\n[slot 2]\nmodule = do8\n"
INPUTS, WATCHDOG = 0, 0x1020
NET_BIND_SERVICE, NET_ADMIN, NET_RAW, SYS_TIME = 1 << 10, 1 << 12, 1 << 13, 1 << 25


def mbpoll(register, port=502):
    return f"mbpoll -1 -0 -o 10 -p {port} -t 4:hex -r {register} 127.0.0.1"


def read(guest, register, port=502):
    return int(re.search(r"^\[\d+\]:\s+(\w+)", guest.run(mbpoll(register, port)), re.M)[1], 16)


def wait_for_inputs(guest, port=502):
    guest.wait_until(f"{mbpoll(INPUTS, port)} | grep 0x1234")


def status_of(guest, unit):
    text = guest.run(f"cat /proc/{guest.show(unit, 'MainPID')}/status")
    return {name: value.strip() for name, value in re.findall(r"^(\w+):(.*)", text, re.M)}


def restart_with(guest, text):
    guest.write(CONFIG, text)
    guest.run("systemctl restart ioraild")


def test_dkms_builds_the_modules_and_nothing_starts_without_a_rail(guest):
    guest.run(f"{MOUNT}; {APT} install /mnt/*.deb", DKMS_SECONDS)
    assert re.search(r"^iorail/.*: installed$", guest.run("dkms status"), re.M)
    paths = guest.run("modinfo -n iorail iorail-gpio iorail-serial iorail-user").split()
    assert [path.split("/")[-2] for path in paths] == ["dkms"] * 4
    assert guest.show("ioraild", "ActiveState") == "inactive"


def test_a_rail_starts_the_daemon_with_no_port_and_few_rights(guest):
    guest.write("/etc/rack.ini", RACK)
    guest.run("modprobe iorail-user; systemd-run --unit=rack iorail-sim /etc/rack.ini --kernel")
    guest.wait_until("systemctl is-active ioraild")
    guest.wait_until("journalctl -u ioraild | grep 'rail /dev/iorail0: running'")
    assert guest.run("ss --no-header --listening --tcp --udp") == ""
    status = status_of(guest, "ioraild")
    assert status["Uid"].split() == [guest.run("id -u iorail")] * 4
    assert int(status["CapEff"], 16) == int(status["CapBnd"], 16) == NET_BIND_SERVICE


def test_a_reload_opens_the_port_and_mbpoll_reads_the_rack(guest):
    pid = guest.show("ioraild", "MainPID")
    guest.run(f"sed -i 's/^;tcp = .*/tcp = 127.0.0.1:502/' {CONFIG}; systemctl reload ioraild")
    wait_for_inputs(guest)
    assert guest.show("ioraild", "MainPID") == pid


def test_a_reload_of_a_bad_file_fails_and_the_station_goes_on(guest):
    pid = guest.show("ioraild", "MainPID")
    guest.write(CONFIG, "[station]\nprofil = m9289\n")
    assert guest.attempt("systemctl reload ioraild")[0] != 0
    guest.wait_until("journalctl -u ioraild | grep \"unknown key 'profil'\"")
    assert read(guest, INPUTS) == 0x1234
    assert guest.show("ioraild", "MainPID") == pid


def test_iorailctl_finds_the_configuration(guest):
    restart_with(guest, f"{STATION}profile = m9289\n{MODBUS}[http]\nsocket = /var/lib/iorail/x\n")
    assert json.loads(guest.run("iorailctl map --json"))["profile"] == "m9289"
    assert "m9289" in guest.run("iorailctl status")


def test_an_example_builds_through_pkg_config_and_reads_the_rail(guest):
    guest.run("cc -o /usr/local/bin/follow /usr/share/doc/libiorail-dev/examples/follow_inputs.c "
              "$(pkg-config --cflags --libs libiorail)")
    guest.run("systemd-run --unit=follow -p DynamicUser=yes -p SupplementaryGroups=iorail "
              "/usr/local/bin/follow /dev/iorail0 1")
    guest.wait_until("journalctl -u follow | grep 'ok 0 0 1 0 1 1 0 0 0 1 0 0 1 0 0 0'")
    guest.run("systemctl stop follow")


def test_the_sandbox_lets_the_daemon_use_a_serial_port(guest):
    restart_with(guest, f"{STATION}{MODBUS}rtu = /dev/ttyS1\n")
    guest.wait_until(f"ls -l /proc/{guest.show('ioraild', 'MainPID')}/fd | grep /dev/ttyS1")


def test_the_sandbox_reaches_the_system_bus(guest):
    guest.run(f"mkdir {DROP_INS}")
    guest.write(f"{DROP_INS}/ask.conf", "[Service]\nExecStartPre=busctl --system --activatable\n")
    guest.run(f"systemctl daemon-reload; systemctl restart ioraild; rm -r {DROP_INS}; "
              "systemctl daemon-reload")
    guest.wait_until("journalctl -u ioraild | grep de.pengutronix.rauc")


def test_the_watchdog_replaces_a_daemon_that_hangs(guest):
    pid = guest.show("ioraild", "MainPID")
    guest.run(f"kill -STOP {pid}")
    guest.wait_until("journalctl -u ioraild | grep 'Watchdog timeout'")
    guest.wait_until(f"[ ! -e /proc/{pid} ]")
    wait_for_inputs(guest)


def test_with_the_drop_ins_the_station_leases_an_address(guest):
    guest.run("ip netns add plc; ip link add io0 type veth peer name plc0 netns plc; "
              "ip -n plc address add 10.1.0.1/24 dev plc0; ip -n plc link set plc0 up")
    guest.run("systemd-run --unit=dhcp ip netns exec plc dnsmasq --no-daemon --port=0 --no-ping "
              "--leasefile-ro --bind-dynamic --interface=plc0 --dhcp-range=10.1.0.7,10.1.0.7")
    guest.run(f"mkdir {DROP_INS}; ln -s /usr/share/iorail/drop-ins/*.conf {DROP_INS}; "
              "systemctl daemon-reload")
    restart_with(guest, f"{STATION}[network]\ninterface = io0\ndynamic = on\nmethod = dhcp\n")
    guest.wait_until("ip address show io0 | grep 10.1.0.7/24")
    assert (int(status_of(guest, "ioraild")["CapBnd"], 16)
            == NET_BIND_SERVICE | NET_ADMIN | NET_RAW | SYS_TIME)
    guest.run(f"systemctl stop ioraild dhcp; ip netns delete plc; rm -r {DROP_INS}; "
              "systemctl daemon-reload")


def test_a_second_coupler_takes_over(guest):
    guest.write("/etc/iorail/ioraild-b.ini",
                f"{STATION}redundant = on\ncoupler_slot = 1\n[modbus]\ntcp = 127.0.0.1:503\n"
                "[http]\nsocket = /var/lib/iorail/b.sock\n")
    restart_with(guest, f"{STATION}redundant = on\n{MODBUS}")
    guest.run("systemctl enable --now ioraild@b")
    wait_for_inputs(guest, 503)
    write_coil = "mbpoll -1 -0 -o 10 -p 503 -t 0 -r 4096 127.0.0.1 1"
    assert "busy" in guest.attempt(write_coil)[1]
    guest.run("systemctl stop ioraild")
    guest.wait_until(write_coil)
    guest.run("systemctl stop ioraild@b; systemctl start ioraild")


def test_reinstalling_keeps_the_settings_and_the_running_station(guest):
    guest.wait_until(f"{mbpoll(WATCHDOG)} 54321")
    before = guest.run(f"cat {CONFIG}"), guest.show("ioraild", "MainPID")
    guest.run(f"{APT} install --reinstall /mnt/iorail_*.deb /mnt/libiorail1_*.deb")
    assert (guest.run(f"cat {CONFIG}"), guest.show("ioraild", "MainPID")) == before

    guest.run(f"{APT} remove iorail")
    assert guest.attempt("pgrep ioraild")[0] == 1
    guest.run(f"{APT} install /mnt/iorail_*.deb")
    wait_for_inputs(guest)
    assert read(guest, WATCHDOG) == 54321


def test_after_a_boot_the_bridge_makes_the_rail_and_the_station_follows(guest):
    guest.write("/etc/iorail/bridge.ini",
                "[rail]\ntimeout_ms = 20000\n[line 1]\ntcp = 127.0.0.1:1502\ntimeout_ms = 5000\n"
                "[slot 1]\nline = 1\nunit = 1\ninputs = input_registers\ninput_count = 1\n"
                "poll_ms = 500\n")
    guest.run("systemctl enable iorail-bridge")
    guest.reboot()
    guest.wait_until("systemctl is-active ioraild")

    # The Modbus module is a station on the simulator.
    guest.write("/etc/module.ini", f"{STATION}rail = /run/module\nstate_dir = /run/module.d\n"
                                   "[modbus]\ntcp = 127.0.0.1:1502\n")
    guest.run("systemd-run --unit=rack iorail-sim /etc/rack.ini --socket /run/module; "
              "systemd-run --unit=module ioraild --config /etc/module.ini")
    wait_for_inputs(guest)
    assert read(guest, WATCHDOG) == 54321
    status = status_of(guest, "iorail-bridge")
    assert status["Uid"].split() == [guest.run("id -u iorail-bridge")] * 4

    guest.run(f"kill -KILL {status['Pid']}")
    guest.wait_until("systemctl show iorail-bridge | grep -x NRestarts=1")
    wait_for_inputs(guest)
    guest.run("systemctl stop module rack")


def test_purging_leaves_nothing_running(guest):
    guest.run("systemctl is-active ioraild; systemctl is-active ioraild@b")
    guest.run(f"{APT} purge {PACKAGES}", DKMS_SECONDS)
    assert guest.attempt("pgrep --list-name iorail") == (1, "")
    assert "iorail" not in guest.run("cat /proc/modules; dkms status")
    left = guest.run("find /dev /etc /usr /var/lib -name '*iorail*' -not -path '/etc/iorail/*'")
    assert left == "/etc/iorail"
    assert guest.run("ls /etc/iorail").split() == ["bridge.ini", "ioraild-b.ini"]
