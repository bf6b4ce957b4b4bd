# SPDX-License-Identifier: GPL-2.0
"""A client of the HTTP API, which holds every answer to daemon/http/web/openapi.json."""

import collections
import contextlib
import functools
import json
import re
import socket

import pytest

from harness import PATIENCE, ROOT, program, wait_for
from harness.process import run

PASSWORD = "correct horse"
API = "/api/v1"

Reply = collections.namedtuple("Reply", "status headers body")


@functools.cache
def contract():
    return json.loads((ROOT / "daemon/http/web/openapi.json").read_text())


def operations():
    """Gives (method, path, operation) for all that the contract has."""
    return [(method.upper(), path, operation) for path, item in contract()["paths"].items()
            for method, operation in item.items() if method != "parameters"]


def closed(schema):
    """The schema with no room for members that it does not name."""
    if isinstance(schema, list):
        return [closed(item) for item in schema]
    if not isinstance(schema, dict):
        return schema
    more = {"additionalProperties": False} if "properties" in schema else {}
    return {**more, **{key: closed(value) for key, value in schema.items()}}


@functools.cache
def closed_components():
    return closed(contract()["components"])


def validate(value, schema):
    import jsonschema

    jsonschema.Draft202012Validator(
        {**closed(schema), "components": closed_components()}).validate(value)


def check_contract(method, target, reply):
    for known_method, path, operation in operations():
        if known_method != method or not re.fullmatch(re.sub(r"{\w+}", "[^/]+", path),
                                                      target.partition("?")[0]):
            continue
        response = operation["responses"][str(reply.status)]
        if "$ref" in response:
            response = contract()["components"]["responses"][response["$ref"].rpartition("/")[2]]
            assert json.loads(reply.body)["error"] in re.findall(r"\w+", response["description"])
        for media, content in response.get("content", {}).items():
            assert reply.headers["Content-Type"].startswith(media)
            if media == "application/json":
                validate(json.loads(reply.body), content["schema"])


def iorailctl_of(station, *words, **options):
    """Runs a command that finds the daemon through its configuration."""
    return run(program("iorailctl"), "--config", station.config, *words, **options)


def set_password(station, password=PASSWORD):
    result = iorailctl_of(station, "passwd", input=password + "\n")
    assert result.returncode == 0, result.stderr


def make_certificate(directory, name):
    paths = {"certificate": directory / f"{name}.crt", "key": directory / f"{name}.key"}
    result = run("openssl", "req", "-x509", "-newkey", "ec", "-pkeyopt", "ec_paramgen_curve:P-256",
                 "-nodes", "-subj", "/CN=station", "-addext", "subjectAltName=IP:127.0.0.1",
                 "-out", paths["certificate"], "-keyout", paths["key"])
    assert result.returncode == 0, result.stderr
    return paths


class Stream:
    """The server-sent events."""

    def __init__(self, connection, response, checked):
        self._connection, self._response, self._checked = connection, response, checked

    def close(self):
        self._response.close()
        self._connection.close()

    def next(self):
        """The name and data of the next message, or None at the end."""
        fields = {}
        for line in self._response:
            name, _, value = line.decode().rstrip("\n").partition(": ")
            fields[name] = value
            if not name and "data" in fields:
                data = json.loads(fields["data"])
                if self._checked:
                    schema = {"live": "Live", "journal": "Events"}[fields["event"]]
                    validate(data, {"$ref": f"#/components/schemas/{schema}"})
                return fields["event"], data
        return None

    def wait_for(self, name, condition):
        """Reads on until the condition holds for such a message, and returns its data."""
        def arrived():
            found, data = self.next()
            return found == name and condition(data) and data

        return wait_for(arrived, f"a {name} message")


class Http:
    """Paths are below /api/v1 unless they begin with "/". Each request has its own connection."""

    def __init__(self, station, source=None, tls=None, checked=True):
        self.station = station
        self.headers = {}
        self._source, self._tls, self._checked = source and (source, 0), tls, checked

    @property
    def address(self):
        return self.station.addresses["https" if self._tls else "http"]

    def connect(self):
        import http.client

        options = {"timeout": PATIENCE, "source_address": self._source}
        if self._tls:
            return http.client.HTTPSConnection(*self.address, context=self._tls, **options)
        return http.client.HTTPConnection(*self.address, **options)

    def socket(self):
        return socket.create_connection(self.address, PATIENCE, self._source)

    def request(self, method, path, body=None, headers=None):
        """A body that is not bytes is sent as JSON. A header whose value is None is left out."""
        target = path if path.startswith("/") else f"{API}/{path}"
        if body is not None and not isinstance(body, bytes):
            body = json.dumps(body).encode()
        headers = {"Content-Type": None if body is None else "application/json", **self.headers,
                   **(headers or {})}
        with contextlib.closing(self.connect()) as connection:
            connection.request(method, target, body,
                               {name: value for name, value in headers.items() if value})
            with connection.getresponse() as response:
                reply = Reply(response.status, response.headers, response.read())
        if self._checked:
            check_contract(method, target, reply)
        return reply

    def call(self, method, path, body=None):
        """The JSON of an answer that must be a success."""
        __tracebackhide__ = True
        reply = self.request(method, path, body)
        assert reply.status in (200, 204), reply.body
        return json.loads(reply.body or "null")

    def get(self, path):
        return self.call("GET", path)

    def patch(self, path, body):
        return self.call("PATCH", path, body)

    def text(self, path):
        reply = self.request("GET", path)
        assert reply.status == 200, reply.body
        return reply.body.decode()

    def refusal(self, method, path, body=None, headers=None):
        """An answer that must be an error, as "409 busy: its message"."""
        __tracebackhide__ = True
        reply = self.request(method, path, body, headers)
        assert reply.status >= 400, reply.body
        return "{status} {error}: {message}".format(status=reply.status, **json.loads(reply.body))

    def log_in(self, password=PASSWORD):
        reply = self.request("POST", "session", {"password": password})
        assert reply.status == 200, reply.body
        self.headers = {"Cookie": reply.headers["Set-Cookie"].partition(";")[0],
                        "X-CSRF-Token": json.loads(reply.body)["csrf_token"]}
        return reply

    def events(self, kind):
        return [event["text"] for event in self.get(f"events?kind={kind}")["events"]]

    def faults(self):
        return {fault["code"]: fault for fault in self.get("live")["status"]["faults"]}

    def wait_for_condition(self, condition):
        wait_for(lambda: self.get("live")["status"]["condition"] == condition, condition)

    def stream(self):
        """For a with statement."""
        connection = self.connect()
        connection.request("GET", f"{API}/stream", headers=self.headers)
        response = connection.getresponse()
        assert (response.status, response.headers["Content-Type"]) == (200, "text/event-stream")
        return contextlib.closing(Stream(connection, response, self._checked))


@pytest.fixture
def serve_http(serve, host):
    """
    Gives serve_http(rack, http={}, login=True, **options): a simulator, a station as by serve(),
    and an Http. With `login`, the password is set and that client has logged in.
    """
    def start(rack, http=None, login=True, sections=None, **options):
        sim, station = serve(rack, **options, sections={
            "http": {"listen": "127.0.0.1:0", **(http or {})}, **(sections or {})})
        # Loading the validator takes seconds under emulation, and the contract is the same there.
        web = Http(station, checked=host == "socket")
        if login:
            set_password(station)
            web.log_in()
        return sim, station, web

    return start
