# SPDX-License-Identifier: GPL-2.0
"""The HTTP side of two redundant couplers, which share a state directory."""

import re

import pytest

from harness import wait_for
from harness.http import PASSWORD, Http, iorailctl_of, operations, set_password

pytestmark = pytest.mark.socket_only

SET = "PATCH", "slots/1/outputs", {"hex": "5a"}


@pytest.fixture
def couplers(start_sim, start_station, workdir):
    """A simulator, and clients that have logged in at its master and its standby."""
    sim = start_sim("do8 do8 RIO3-AX4V")
    master, standby = (
        Http(start_station(sim.rail, redundant="on", state_dir=workdir / "state",
                           sections={"http": {"listen": "127.0.0.1:0", "socket": workdir / name}}))
        for name in ("a.sock", "b.sock"))
    wait_for(lambda: master.get("live")["status"]["partner"] == "ready", "the standby")
    set_password(master.station)
    master.log_in()
    standby.log_in()
    return sim, master, standby


def take_over(master, standby):
    master.station.process.kill()
    wait_for(lambda: standby.get("live")["status"]["role"] == "master", "the takeover")


def drive(web):
    """A write that meets a takeover or a restart is refused, and is to be sent again."""
    wait_for(lambda: web.request(*SET).status == 200, "the write to be taken")


def first_input(web):
    channel = web.get("slots/3")["inputs"]["channels"][0]
    return channel["name"], channel["scale"]["high"]


def test_the_standby_refuses_every_change_as_busy(couplers, workdir):
    sim, master, standby = couplers
    drive(master)
    backup = workdir / "backup.json"
    assert iorailctl_of(standby.station, "backup", backup).returncode == 0
    stored = {path: path.read_bytes() for path in (workdir / "state").iterdir()}

    for method, path, _ in operations():
        if method != "GET" and not path.endswith("/session"):
            assert standby.refusal(method, re.sub(r"{\w+}", "1", path), {}).startswith(
                "409 busy: This coupler is the standby"), path
    for words in ("restore", backup), ("passwd", "--random"):
        result = iorailctl_of(standby.station, *words)
        assert (result.returncode, result.stdout) == (1, "") and "at the master" in result.stderr
    assert {path: path.read_bytes() for path in (workdir / "state").iterdir()} == stored
    assert sim.get(1) == "5a"
    assert "Coupler   standby, partner ready" in iorailctl_of(standby.station, "status").stdout
    assert "\niorail_standby 1\n" in standby.text("/metrics")


def test_the_standby_has_the_masters_labels_and_units_also_after_it_takes_over(couplers):
    sim, master, standby = couplers
    assert first_input(standby) == ("", 10)
    standby.get("slots/3/parameters")
    master.patch("slots/3/labels", {"inputs": {"0": {"name": "Tank"}}})
    master.patch("slots/3/parameters", {"fields": {"range.0": 1}})  # 0 to 5 V
    wait_for(lambda: first_input(standby) == ("Tank", 5), "the master's label and range")

    master.patch("slots/3/labels", {"inputs": {"0": {"name": "Silo"}}})
    take_over(master, standby)
    assert first_input(standby) == ("Silo", 5)
    drive(standby)
    assert sim.get(1) == "5a"
    standby.patch("slots/1/labels", {"outputs": {"0": {"name": "Pump"}}})
    assert first_input(standby) == ("Silo", 5)


def test_both_take_the_same_password_and_tokens(couplers):
    _, master, standby = couplers
    assert len({web.headers["Cookie"].partition("=")[0] for web in (master, standby)}) == 2
    kept, revoked = Http(standby.station), Http(standby.station)
    for name, script in ("kept", kept), ("revoked", revoked):
        token = master.call("POST", "tokens", {"name": name})["token"]
        script.headers = {"Authorization": f"Bearer {token}"}
        assert script.get("session")["authenticated"]
    master.call("DELETE", "tokens/revoked")
    assert not revoked.get("session")["authenticated"]
    assert standby.get("session")["authenticated"]

    master.call("PUT", "password", {"current": PASSWORD, "password": "another one"})
    assert master.get("session")["authenticated"]
    take_over(master, standby)
    assert standby.refusal(*SET).startswith("401")
    assert standby.refusal("POST", "session", {"password": PASSWORD}).startswith("401")
    standby.log_in("another one")
    drive(kept)
    standby.call("POST", "tokens", {"name": "later"})

    master.station.start()
    master.log_in("another one")
    assert [token["name"] for token in master.get("tokens")["tokens"]] == ["kept", "later"]


@pytest.mark.parametrize("taken_over", [False, True])
def test_a_restore_ends_a_pair_that_the_backup_lacks(couplers, taken_over):
    sim, web, standby = couplers
    backup = web.request("GET", "backup").body
    web.call("PUT", "slots/1/role", {"role": "paired"})
    wait_for(lambda: standby.get("backup")["slots"], "the standby to know of the pair")
    if taken_over:
        take_over(web, standby)
        web = standby
    web.call("POST", "restore", backup)
    web.wait_for_condition("running")
    wait_for(lambda: web.request(*SET).status == 200 or standby.request(*SET).status == 200)
    assert (sim.get(1), sim.get(2), web.get("slots/1")["pair"]) == ("5a", "00", None)


def test_a_takeover_ends_a_pair_that_the_master_died_before_ending(couplers, workdir):
    _, master, standby = couplers
    settings, draft = workdir / "state/settings.json", workdir / "state/draft"
    master.patch("slots/3/labels", {"inputs": {"0": {"name": "Tank"}}})
    draft.write_bytes(settings.read_bytes())
    master.call("PUT", "slots/1/role", {"role": "paired"})
    wait_for(lambda: len(standby.get("backup")["slots"]) == 3, "the standby to know of the pair")
    draft.replace(settings)  # as far as a restore had come
    take_over(master, standby)
    wait_for(lambda: standby.get("slots/1")["pair"] is None, "the pair to end")
