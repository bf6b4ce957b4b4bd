# SPDX-License-Identifier: GPL-2.0
"""The limits of the HTTP server, and that its clients cannot hold up the fieldbus."""

import concurrent.futures
import contextlib
import http.client
import select

import pytest

from harness import wait_for
from harness.http import Http
from harness.modbus import OUTPUTS

socket_only = pytest.mark.socket_only


def is_closed(connection):
    if not select.select([connection], [], [], 0)[0]:
        return False
    try:
        return connection.recv(65536) == b""
    except ConnectionError:
        return True


def status_of(web, head):
    with web.socket() as connection, connection.makefile("rb") as stream:
        connection.sendall(head.encode())
        return int(stream.readline().split()[1])


@socket_only
def test_a_body_or_headers_beyond_the_limit_are_refused_before_they_are_read(serve_http):
    sim, _, web = serve_http("do8")
    login = "".join(f"{name}: {value}\r\n" for name, value in web.headers.items())

    def announce(line, header):
        return status_of(web, f"{line} HTTP/1.1\r\nHost: localhost\r\n{login}"
                              f"Content-Type: application/json\r\n{header}\r\n\r\n")

    assert announce("POST /api/v1/session", "Content-Length: 4097") == 413
    assert announce("PATCH /api/v1/settings", "Content-Length: 65537") == 413
    assert announce("POST /api/v1/restore", "Content-Length: 1048577") == 413
    assert announce("POST /api/v1/restore", f"Content-Length: {2**32}") == 413
    assert announce("PATCH /api/v1/settings", "Transfer-Encoding: chunked") == 411
    assert announce("GET /api/v1/live", "X-Padding: " + "x" * 16384) == 431
    assert web.refusal("POST", "restore", bytes(4 << 20)).startswith("413")
    web.patch("slots/1/outputs", b'{"hex": "5a"}'.ljust(65536))
    assert sim.get(1) == "5a"
    assert web.refusal("PATCH", "settings", b"[" * 65536).startswith("400")


@socket_only
def test_a_url_is_not_cut_short_at_a_nul(serve_http):
    sim, _, web = serve_http("do8")
    assert web.refusal("PATCH", "slots/1/outputs%00x", {"hex": "5a"}).startswith("400")
    assert sim.get(1) == "00"


@socket_only
def test_a_request_must_arrive_whole_in_time_however_it_drips(serve_http):
    _, _, web = serve_http("di8", http={"idle_timeout_s": 1}, login=False)
    with web.socket() as silent, web.socket() as dripping, web.stream() as stream:
        dripping.sendall(b"GET / HTTP/1.1\r\nX-Slow: ")

        def drip():
            with contextlib.suppress(ConnectionError):
                dripping.send(b"x")
            return is_closed(dripping)

        wait_for(drip, "the dripping client to be cut off")
        wait_for(lambda: is_closed(silent), "the silent one")
        for _ in range(3):
            assert stream.next()


@socket_only
def test_a_change_with_large_headers_is_answered_or_not_made(serve_http):
    sim, _, web = serve_http("do8")
    for size, refused, value in (7700, False, "5a"), (8200, True, "ff"):
        cookies = {"Cookie": f"other={'x' * size}; {web.headers['Cookie']}"}
        reply = Http(web.station, checked=False).request(
            "PATCH", "slots/1/outputs", {"hex": value}, {**web.headers, **cookies})
        assert (reply.status == 431 and b"8192 bytes" in reply.body) == refused
    wait_for(lambda: sim.get(1) == "5a", "the first change alone")


@socket_only
def test_nothing_follows_the_headers_of_a_reply_to_head(serve_http):
    web = serve_http("di8", login=False)[2]
    for path in "live", "map.csv", "stream":
        with web.socket() as connection, connection.makefile("rb") as reply:
            connection.sendall(f"HEAD /api/v1/{path} HTTP/1.1\r\nHost: localhost\r\n"
                               "Connection: close\r\n\r\n".encode())
            head, _, rest = reply.read().partition(b"\r\n\r\n")
        assert head.startswith(b"HTTP/1.1 200") and rest == b""


@socket_only
def test_a_newcomer_pushes_out_the_quietest_client_but_never_a_stream(serve_http):
    _, _, web = serve_http("di8", http={"max_connections": 4, "idle_timeout_s": 3600}, login=False)
    with contextlib.ExitStack() as stack:
        streams = [stack.enter_context(web.stream()) for _ in range(2)]
        assert web.refusal("GET", "stream").startswith("503 overloaded")
        stalled = [stack.enter_context(web.socket()) for _ in range(6)]
        assert web.get("live")
        wait_for(lambda: [is_closed(each) for each in stalled] == [True] * 5 + [False])
        for stream in streams:
            stream.wait_for("live", lambda live: not live["complete"])


@socket_only
def test_sixteen_streams_are_served_and_the_daemon_stops_with_them_open(serve_http):
    _, station, web = serve_http("di8", login=False)
    with contextlib.ExitStack() as stack:
        for _ in range(16):
            stack.enter_context(web.stream()).next()
        assert web.refusal("GET", "stream").startswith("503 overloaded")
        station.process.stop()


@socket_only
@pytest.mark.parametrize("connections, places", [(64, 16), (4, 2)])
def test_a_login_takes_the_place_of_the_oldest_stream_without_one(serve_http, connections, places):
    _, station, web = serve_http("di8", http={"max_connections": connections})
    stranger = Http(station, checked=False)
    with contextlib.ExitStack() as stack:
        anonymous = [stack.enter_context(stranger.stream()) for _ in range(places)]
        for stream in anonymous:
            assert stranger.refusal("GET", "stream").startswith("503 overloaded")
            assert stack.enter_context(web.stream()).next()
            with contextlib.suppress(http.client.IncompleteRead):
                wait_for(lambda: stream.next() is None, "the oldest stream to end")
        assert web.refusal("GET", "stream").startswith("503 overloaded")


def test_logins_and_50_stalled_clients_hold_up_no_modbus_reply_and_trip_no_lease(serve_http):
    sim, station, web = serve_http("do16 " + "di512 " * 8, lease_ms=5000,
                                   http={"idle_timeout_s": 3600})
    master = station.connect()
    master.write(OUTPUTS, 0x1234)
    assert sim.get(1) == "3412"
    sim.command("history 1")
    stalls = [b"", b"GET /api/v1/li", b"GET /metrics HTTP/1.1\r\nHost: localhost\r\n\r\n",
              b"GET /api/v1/map.csv HTTP/1.1\r\nHost: localhost\r\n\r\n" * 4,
              b"POST /api/v1/session HTTP/1.1\r\nHost: localhost\r\nContent-Length: 99\r\n"
              b"Content-Type: application/json\r\n\r\n{"]

    with contextlib.ExitStack() as stack, concurrent.futures.ThreadPoolExecutor(4) as pool:
        for number in range(50):
            stack.enter_context(web.socket()).sendall(stalls[number % len(stalls)])
        logins = [pool.submit(Http(station, f"127.0.0.{2 + number}", checked=False).log_in)
                  for number in range(4)]
        replies = 0
        while not all(login.done() for login in logins):
            master.write(OUTPUTS, 0x1234)
            replies += 1
        assert [login.result().status for login in logins] == [200] * 4
        # A loop that hashed would get out about one reply between two logins.
        assert replies > 40
        assert "\niorail_http_connections 5" in web.text("/metrics")
    assert sim.command("history 1") == "none" and "stalled" not in station.log
