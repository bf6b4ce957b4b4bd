# SPDX-License-Identifier: GPL-2.0
"""System updates through real RAUC. Installing mounts the bundle, so only the guest can."""

import os
import re
import shutil
import socket
import time
from pathlib import Path

import pytest

from harness import BUILD, wait_for
from harness.http import Http, set_password
from harness.process import run
from harness.rauc import (BINARY, IMAGE, OLD_IMAGE, install, stored_bundles, wait_for_rauc,
                          wait_for_update)
from harness.station import config_text

socket_only = pytest.mark.socket_only

MIB = 1 << 20
NOBODY = 65534
UNTOUCHED = [OLD_IMAGE, OLD_IMAGE, b"A\n"]


def announce(web, size, **headers):
    """Sends the head of an upload, and gives the socket."""
    lines = {"Content-Length": size, **BINARY, **web.headers, **headers}
    client = web.socket()
    client.sendall(("POST /api/v1/update HTTP/1.1\r\nHost: localhost\r\n" + "".join(
        f"{name}: {value}\r\n" for name, value in lines.items()) + "\r\n").encode())
    return client


def answer_without_body(web, size, **headers):
    with announce(web, size, **headers) as client, client.makefile() as reply:
        text = reply.read()
    return text.split()[1] + " " + text.partition("\n\n")[2]


@pytest.fixture
def serve_updates(rauc, serve_http):
    def start(prefix=(), **http):
        rauc.start()
        return serve_http("do8", http=http, prefix=[*rauc.prefix, *prefix])[1:]

    return start


@pytest.mark.kernel_only
def test_a_signed_bundle_installs_for_a_daemon_that_is_not_root(rauc, start_sim, run_station,
                                                                workdir):
    assert run("modprobe", "-a", "loop", "squashfs", "dm-verity").returncode == 0
    rauc.start()
    sim = start_sim("do8")
    # The checkout may be closed to other users.
    for name in "ioraild", "libiorail.so.1":
        shutil.copy(BUILD / name, workdir)
    state = workdir / "state"
    state.mkdir()
    workdir.chmod(0o755)
    for path in state, sim.rail:
        os.chown(path, NOBODY, NOBODY)
    (state / "station.ini").write_text(config_text({
        "station": {"rail": sim.rail, "state_dir": state, "lease_ms": 120000},
        "modbus": {"tcp": "127.0.0.1:0"}, "http": {"listen": "127.0.0.1:0"}}))
    station = run_station(state / "station.ini", [
        *rauc.prefix, "setpriv", f"--reuid={NOBODY}", f"--regid={NOBODY}", "--clear-groups",
        "sh", "-c", 'shift; exec "$0" "$@"', workdir / "ioraild"])
    assert f"Uid:\t{NOBODY}\t{NOBODY}" in Path(f"/proc/{station.process.pid}/status").read_text()
    web = Http(station, checked=False)
    set_password(station)
    web.log_in()
    web.patch("slots/1/outputs", {"hex": "5a"})

    for form in "plain", "verity":
        (rauc.directory / "b.img").write_bytes(OLD_IMAGE)
        update = install(web, rauc.bundle(form=form).read_bytes())
        assert (update["state"], update["problem"], update["percent"]) == ("installed", None, 100)
        assert rauc.system() == [OLD_IMAGE, IMAGE, b"B\n"]
    assert update["reboot_needed"] and update["rauc"]["primary"] == "rootfs.1"
    assert [(slot["state"], slot["version"]) for slot in update["rauc"]["slots"]] == [
        ("booted", None), ("inactive", "2.0 <b>")]
    assert web.events("station")[-1] == "System update installed; it runs after the next reboot"
    assert (stored_bundles(station), sim.get(1)) == ([], "5a")


@socket_only
def test_a_bundle_that_is_not_the_makers_is_refused_with_raucs_reason(rauc, serve_updates):
    station, web = serve_updates()
    signed = rauc.bundle().read_bytes()
    # A bundle ends with its signature, and then that signature's size.
    unsigned = signed[:-8 - int.from_bytes(signed[-8:], "big")]
    altered = signed[:9000] + bytes([signed[9000] ^ 1]) + signed[9001:]
    for bundle, reason in [(rauc.bundle("stranger").read_bytes(), "self.signed certificate"),
                           (unsigned, "Signature size is 0"),
                           (signed[:len(signed) // 2], "Signature size .* exceeds"),
                           (altered, "signature verification failed")]:
        update = install(web, bundle)
        assert update["state"] == "failed" and re.search(reason, update["problem"]), update
        assert update["problem"][:100] in web.events("station")[-1]
        assert not update["reboot_needed"]
        assert (rauc.system(), stored_bundles(station)) == (UNTOUCHED, [])


@socket_only
def test_a_bundle_reaches_rauc_in_recovery_mode(rauc, start_sim, start_station):
    rauc.start()
    sim = start_sim("do8", switches=255)
    station = start_station(sim.rail, prefix=rauc.prefix,
                            sections={"http": {"listen": "127.0.0.1:0"}})
    web = Http(station)
    set_password(station)
    web.log_in()
    wait_for(lambda: web.get("live")["status"]["recovery"], "recovery mode")
    update = install(web, rauc.bundle("stranger").read_bytes())
    assert re.search("self.signed certificate", update["problem"]), update


@socket_only
def test_the_slots_are_raucs_and_a_reboot_is_needed_whoever_installed(rauc, serve_updates):
    _, web = serve_updates()
    unused = {"boot_status": "good", "version": None, "installed": None}
    assert wait_for_rauc(web, "ready") == {
        "state": "ready", "problem": None, "compatible": "test-station", "primary": "rootfs.0",
        "slots": [{"name": "rootfs.0", "state": "booted", **unused},
                  {"name": "rootfs.1", "state": "inactive", **unused}]}
    assert not web.get("update")["reboot_needed"]
    assert run(*rauc.prefix, "rauc", "status", "mark-active", "other").returncode == 0
    wait_for(lambda: web.get("update")["reboot_needed"])


@socket_only
def test_refusals_come_before_the_body(rauc, serve_updates):
    station, web = serve_updates(update_max_mib=1)
    for size, headers, expected in [
            (MIB + 1, {}, "413 .*1 MiB at most"), (1 << 40, {}, "413"), (0, {}, "400 .*empty"),
            (MIB, {"Cookie": "none"}, "401"), (MIB, {"X-CSRF-Token": "wrong"}, "403 .*csrf"),
            (MIB, {"Content-Type": "text/plain"}, "415 .*not_binary")]:
        assert re.match(expected, answer_without_body(web, size, **headers))
    assert web.refusal("POST", "update", bytes(MIB + 1), BINARY).startswith("413 too_large")
    assert web.get("update")["state"] == "idle"
    assert (rauc.system(), stored_bundles(station)) == (UNTOUCHED, [])
    assert "Invalid" in install(web, bytes(MIB))["problem"]


@socket_only
def test_room_is_left_for_the_settings(serve_updates, workdir):
    disk = workdir / "disk"
    disk.mkdir()
    station, web = serve_updates(update_dir=disk, prefix=[
        "unshare", "-rm", "sh", "-c", 'mount -t tmpfs -o size=20m tmpfs "$0" && exec "$@"', disk])
    assert re.match("507 .*no room .* 16 MiB to spare", answer_without_body(web, 4 * MIB + 1))
    assert stored_bundles(station) == []

    with announce(web, 4 * MIB) as client:
        wait_for(lambda: stored_bundles(station))
        Path(f"/proc/{station.process.pid}/root{disk}/other").write_bytes(bytes(MIB))
        client.sendall(bytes(4 * MIB))
        assert client.recv(12) == b"HTTP/1.1 507"
    assert "no room" in web.get("update")["problem"] and stored_bundles(station) == []


@socket_only
def test_one_upload_at_a_time_goes_to_disk_and_leaves_nothing_however_it_ends(serve_updates):
    station, web = serve_updates(max_connections=4)

    def half_an_upload():
        client = announce(web, 4 * MIB)
        client.sendall(bytes(2 * MIB))
        wait_for(lambda: web.get("update")["percent"] == 50 and
                 sum(stored_bundles(station)) > MIB)
        return client

    with half_an_upload():
        crowd = [web.socket() for _ in range(8)]
        assert web.refusal("POST", "update", b"x", BINARY).startswith("409 busy")
        for client in crowd:
            client.close()
    assert wait_for_update(web, "failed")["problem"] == (
        f"The upload broke off after {2 * MIB} of {4 * MIB} bytes.")
    wait_for(lambda: not stored_bundles(station))

    with half_an_upload() as client:
        web.call("DELETE", "session")
        client.sendall(bytes(2 * MIB))
        assert client.recv(12) == b"HTTP/1.1 401"
    wait_for(lambda: not stored_bundles(station))

    for end in "stop", "kill":
        web.log_in()
        with half_an_upload():
            getattr(station.process, end)()
        assert list(station.config.parent.glob("*.raucb")) == []
        station.start()


@socket_only
def test_a_slow_link_outlasts_the_timeouts_but_a_drip_does_not(serve_updates):
    station, web = serve_updates(idle_timeout_s=2, session_timeout_s=3)
    with announce(web, 40 * 4096) as client:
        for _ in range(40):
            client.sendall(bytes(4096))
            time.sleep(0.1)  # the link's speed
        assert client.recv(12) == b"HTTP/1.1 202"
    wait_for_update(web, "failed")

    def is_cut():
        try:
            client.send(b"x")
            return client.recv(1, socket.MSG_DONTWAIT) == b""
        except OSError as error:
            return not isinstance(error, BlockingIOError)

    web.log_in()
    with announce(web, MIB) as client:
        client.setblocking(False)
        wait_for(is_cut, "the upload to be cut")
    assert "broke off" in wait_for_update(web, "failed")["problem"]
    wait_for(lambda: not stored_bundles(station))


@socket_only
def test_a_rauc_that_hangs_or_dies_holds_nothing_up(rauc, serve_updates):
    station, web = serve_updates()
    wait_for_rauc(web, "ready")
    # RAUC reads its keyring for each bundle, and waits there for a writer.
    keyring = rauc.directory / "maker.crt"
    bundle = rauc.bundle().read_bytes()
    keyring.unlink()
    os.mkfifo(keyring)
    assert web.request("POST", "update", bundle, BINARY).status == 202
    wait_for(lambda: web.get("update")["step"] == "Checking bundle")
    assert web.refusal("POST", "update", b"x", BINARY) == "409 busy: Another update is under way."
    web.patch("slots/1/outputs", {"hex": "5a"})

    station.process.stop()
    station.start()
    web.log_in()
    assert "RAUC is installing another" in web.refusal("POST", "update", b"x", BINARY)

    rauc.process.kill()
    rauc.start()
    assert web.request("POST", "update", bundle, BINARY).status == 202
    wait_for(lambda: web.get("update")["step"] == "Checking bundle")
    rauc.process.kill()
    assert "ended before it had finished" in wait_for_update(web, "failed")["problem"]
    assert (rauc.system(), stored_bundles(station)) == (UNTOUCHED, [])


@socket_only
@pytest.mark.parametrize("has_bus, reason", [(True, "is not installed"), (False, "system bus")])
def test_without_rauc_the_answer_is_to_update_by_package(rauc, serve_http, has_bus, reason):
    _, station, web = serve_http("do8", prefix=rauc.prefix if has_bus else ())
    assert reason in wait_for_rauc(web, "unavailable")["problem"]
    assert re.match(f"503 .*no_rauc.*{reason}.*by package", answer_without_body(web, MIB))
    assert stored_bundles(station) == []


@socket_only
def test_the_page_uploads_a_bundle_and_shows_what_rauc_makes_of_it(rauc, page, visit):
    card = "[aria-label='System update']"
    visit("do8", "setup", prefix=rauc.prefix, http={"update_max_mib": 1})
    page.expect(card, "updated by package", "apt install")
    rauc.start()
    page.expect(card, "test-station", "rootfs.0", "Booted", "rootfs.1")

    large = rauc.directory / "large.raucb"
    large.write_bytes(bytes(MIB + 1))
    page.upload("bundle", large)
    page.expect(card, "large.raucb is too large", "1 MiB")

    page.upload("bundle", rauc.bundle("stranger"))
    page.give_password()
    page.devtools("Network.enable")
    link = {"offline": False, "latency": 0, "downloadThroughput": -1}
    page.devtools("Network.emulateNetworkConditions", **link, uploadThroughput=20000)
    try:
        page.confirm("Install")
        wait_for(lambda: re.search(r"Uploading… [1-9]\d? %", page.texts(card)[0]), "progress")
    finally:
        page.devtools("Network.emulateNetworkConditions", **link, uploadThroughput=-1)
    page.expect(card, "Not installed.", "ignature verification failed")
    assert rauc.system() == UNTOUCHED

    assert run(*rauc.prefix, "rauc", "status", "mark-active", "other").returncode == 0
    page.expect(card, "Reboot needed", "boots next")
