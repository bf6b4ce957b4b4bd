# SPDX-License-Identifier: GPL-2.0
"""Logins, tokens, the checks on browsers' requests, and HTTPS."""

import json
import re
import socket
import ssl
import stat

import pytest

from harness import program, wait_for
from harness.http import PASSWORD, Http, iorailctl_of, make_certificate, operations, set_password
from harness.process import run

pytestmark = pytest.mark.socket_only

SET = "PATCH", "slots/1/outputs", {"hex": "ff"}


def statuses_without_login(web):
    """Changes come with all else wrong too: slot, type, body, origin and host."""
    wrong = {"Content-Type": "text/plain", "Origin": "http://elsewhere.example",
             "Host": "elsewhere.example", "Authorization": "Bearer " + "0" * 64}
    statuses = {}
    for method, path, _ in operations():
        if method == "GET":
            reply = web.request("HEAD", path.replace("{slot}", "1"))
        elif (method, path) != ("POST", "/api/v1/session"):
            reply = web.request(method, re.sub(r"{\w+}", "99", path), b"{" * 70000, wrong)
            assert reply.headers["WWW-Authenticate"].startswith("Bearer")
        statuses[method, path] = reply.status
    del statuses["POST", "/api/v1/session"]
    return statuses


@pytest.mark.parametrize("reading", ["on", "off"])
def test_every_route_without_a_login_is_as_open_as_the_contract_says(serve_http, reading):
    _, station, web = serve_http("do8", http={"open_reading": reading}, login=False)
    security = {(method, path): operation["security"] for method, path, operation in operations()}
    for password_is_set in False, True:
        for (method, path), status in statuses_without_login(web).items():
            ways = security[method, path]
            is_open = ways == [] or ({} in ways and reading == "on")
            assert status == (200 if is_open else 401), (method, path)
            assert method == "GET" or not is_open
        session = web.get("session")
        assert (session["password_set"], session["reading_open"], session["authenticated"]) == (
            password_is_set, reading == "on", False)
        assert web.refusal("PUT", "/nowhere").startswith("401")
        assert web.request("GET", "/").status == 200
        set_password(station)


def test_there_is_no_password_until_one_is_set_and_only_its_hash_is_kept(serve_http):
    _, station, web = serve_http("do8", login=False)
    for request in SET, ("POST", "session", {"password": ""}):
        assert re.match("401 no_password: .*iorailctl passwd", web.refusal(*request))
    assert "8 to 256 bytes" in iorailctl_of(station, "passwd", input="seven77\n").stderr
    password = iorailctl_of(station, "passwd", "--random").stdout.strip()
    web.log_in(password)

    state = station.config.parent
    text = (state / "credentials.json").read_text()
    assert "$argon2id$" in text and password not in text + station.log
    for name in "credentials.json", "api.sock":
        assert stat.S_IMODE((state / name).stat().st_mode) == 0o600

    station.process.stop()
    set_password(station, "set while it was stopped")
    station.start()
    assert web.refusal(*SET).startswith("401 login_required")
    web.log_in("set while it was stopped")

    station.process.stop()
    (state / "credentials.json").write_text(text[:-9])
    station.start()
    assert "credentials.json: it is damaged" in station.log
    assert web.refusal("POST", "session", {"password": password}).startswith("401 no_password")


def test_a_login_is_a_strict_cookie_that_ends_with_a_logout_or_a_new_password(serve_http):
    _, station, web = serve_http("do8")
    other, leaver = Http(station), Http(station)
    attributes = other.log_in().headers["Set-Cookie"].split("; ")[1:]
    assert sorted(attributes) == ["HttpOnly", "Max-Age=43200", "Path=/", "SameSite=Strict"]
    leaver.log_in()
    leaver.call("DELETE", "session")
    assert leaver.refusal(*SET).startswith("401")
    other.call(*SET)

    assert web.refusal("PUT", "password", {"password": "long enough"}).startswith("400")
    assert web.refusal("PUT", "password", {"current": "guess", "password": "long enough"}
                       ).startswith("403 wrong_password")
    web.call("PUT", "password", {"current": PASSWORD, "password": "long enough"})
    assert other.refusal(*SET).startswith("401")
    web.call(*SET)
    other.log_in("long enough")
    set_password(station)
    assert web.refusal(*SET).startswith("401")
    assert [text.partition(" from ")[0] for text in web.events("login")][4:7] == [
        "Logout", "Wrong password", "Password changed"]


def test_a_login_expires_and_takes_its_stream_with_it(serve_http):
    _, _, web = serve_http("do8", http={"session_timeout_s": 2, "open_reading": "off"})
    with web.stream() as stream:
        wait_for(lambda: stream.next() is None, "the stream to end")
    assert web.refusal(*SET).startswith("401 login_required")


def test_guessing_is_throttled_for_that_address_alone(serve_http):
    _, station, _ = serve_http("do8")
    guesser = Http(station, source="127.0.0.2")
    replies = []
    wait_for(lambda: replies.append(guesser.request("POST", "session", {"password": "guess"}))
             or replies[-1].status == 429, "a refusal")
    assert [reply.status for reply in replies[:5]] == [401] * 5
    assert int(replies[-1].headers["Retry-After"]) >= 1
    Http(station).log_in()
    wait_for(lambda: guesser.request("POST", "session", {"password": PASSWORD}).status == 200)


def test_forged_requests_and_foreign_names_are_refused(serve_http):
    sim, _, web = serve_http("do8", http={"hosts": "io3.plant, press-2"})
    host = "%s:%d" % web.address
    for headers in ({"X-CSRF-Token": None}, {"X-CSRF-Token": "0" * 64}, {"Origin": "null"},
                    {"Origin": f"http://{host}.elsewhere.example"}, {"Origin": "http://127.0.0.1"}):
        assert web.refusal(*SET, headers).startswith("403 csrf"), headers
    assert web.refusal("POST", "session", {"password": PASSWORD},
                       {"Origin": "http://elsewhere.example"}).startswith("403 csrf")
    assert web.refusal(*SET, {"Content-Type": "text/plain"}).startswith("415")
    for name in "elsewhere.example", "io3.plant.example", "io3", "127.0.0.1.example":
        for request in SET, ("GET", "live", None), ("GET", "/", None):
            assert web.refusal(*request, {"Host": name}).startswith("403 host"), name
    assert sim.get(1) == "00"

    for name in host, "localhost:80", "IO3.plant.", "press-2:8080", "[::1]", socket.gethostname():
        assert web.request(*SET, {"Host": name, "Origin": f"http://{name}"}).status == 200, name
    for path in "/", "live", "/absent":
        headers = web.request("GET", path).headers
        policy = headers["Content-Security-Policy"]
        assert "default-src 'none'" in policy and "frame-ancestors 'none'" in policy
        assert not re.search(r"unsafe|\*|data:", policy)
        assert headers["X-Content-Type-Options"] == "nosniff"
        assert "Access-Control-Allow-Origin" not in headers


def test_a_token_serves_a_script_until_it_is_revoked(serve_http):
    sim, station, web = serve_http("do8")
    token = web.call("POST", "tokens", {"name": "line-3"})["token"]
    assert web.refusal("POST", "tokens", {"name": "line-3"}).startswith("409 exists")
    assert web.refusal("POST", "tokens", {"name": "../x"}).startswith("400")
    for number in range(15):
        web.call("POST", "tokens", {"name": f"t{number}"})
    assert web.refusal("POST", "tokens", {"name": "more"}).startswith("409 full")
    assert token not in (station.config.parent / "credentials.json").read_text() + station.log
    assert token not in web.text("tokens") + web.text("backup") + web.text("events")

    station.process.kill()
    station.start()
    result = run("curl", "-sS", "--noproxy", "*", "--oauth2-bearer", token, "-X", "PATCH", "--json",
                 json.dumps(SET[2]), "http://%s:%d/api/v1/slots/1/outputs" % web.address)
    assert json.loads(result.stdout)["outputs"] == sim.get(1) == "ff"
    web.headers = {"Authorization": f"Bearer {token}"}
    assert web.refusal("DELETE", "tokens/absent").startswith("404")
    web.call("DELETE", "tokens/line-3")
    assert web.refusal(*SET).startswith("401")


@pytest.mark.parametrize("keys", [{"write_from": "127.0.0.2"}, {"read_only": "on"}], ids=str)
def test_a_login_gives_no_right_that_the_configuration_withholds(serve_http, keys):
    sim, _, web = serve_http("do8", **keys)
    assert web.get("session")["denied"]
    for method, path, _ in operations():
        if method != "GET" and not path.endswith("/session"):
            assert web.refusal(method, re.sub(r"{\w+}", "1", path), {}).startswith("403 denied")
    assert sim.get(1) == "00"


def test_with_a_certificate_it_serves_https_and_nothing_else(serve_http, workdir):
    paths = make_certificate(workdir, "station")
    sim, station, _ = serve_http("do8", http=paths, login=False)
    web = Http(station, tls=ssl.create_default_context(cafile=paths["certificate"]))
    set_password(station)
    assert "Secure" in web.log_in().headers["Set-Cookie"].split("; ")
    with web.stream() as stream:
        web.call(*SET)
        stream.wait_for("live", lambda live: [slot["outputs"] for slot in live["slots"]] == ["ff"])
    assert sim.get(1) == "ff"
    assert web.refusal(*SET[:2], b" " * 70000).startswith("413")
    with web.socket() as plain:
        plain.sendall(b"GET /api/v1/live HTTP/1.0\r\n\r\n")
        assert b"HTTP" not in plain.recv(4096)

    station.process.stop()
    sound = station.config.read_text()
    for key, message in [(make_certificate(workdir, "other")["key"], "not a certificate and its"),
                         (workdir / "absent", "absent: No such file"), (None, "needs both")]:
        station.config.write_text(sound.replace(f"key = {paths['key']}",
                                                f"key = {key}" if key else ""))
        result = run(program("ioraild"), "--config", station.config)
        assert result.returncode == 1 and message in result.stderr
