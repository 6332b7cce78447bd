"""An origin, and nginx or Varnish started from an export's folders, all on 127.0.0.1."""

import glob
import http.client
import os
import re
import shutil
import socket
import subprocess
import tempfile
import threading
import time
from contextlib import ExitStack, contextmanager, suppress
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer
from pathlib import Path
from typing import NamedTuple

HOST = "127.0.0.1"
PROGRAMS = {"nginx": ["nginx"], "varnish": ["varnishd", "varnishncsa"]}
_PATIENCE = 60  # seconds, for any one step


class Page(NamedTuple):
    size: int
    headers: tuple[tuple[str, str], ...] = ()


def program(name):
    return shutil.which(name, path=f"{os.environ['PATH']}{os.pathsep}/usr/sbin")


def faketime():
    return next(iter(glob.glob("/usr/lib/*/faketime/libfaketime.so.1")), None)


def missing(software):
    """What must be installed before this server can be tested, or None."""
    if not all(map(program, PROGRAMS[software])):
        return {"nginx": "nginx-light", "varnish": "varnish"}[software]
    return "faketime" if software == "nginx" and not faketime() else None


class Origin(ThreadingHTTPServer):
    """It answers ranges and revalidations, and counts its requests and the bytes of its bodies."""

    daemon_threads = True

    def __init__(self, pages):
        super().__init__((HOST, 0), _Handler)
        self.pages, self.port, self.answers = pages, self.server_address[1], []

    def handle_error(self, request, client_address):
        """A cache may close a connection when it has what it needs."""


class _Handler(BaseHTTPRequestHandler):
    protocol_version, disable_nagle_algorithm = "HTTP/1.1", True

    def do_OPTIONS(self):
        self.send_response_only(204)
        self.end_headers()

    def do_GET(self):
        page = self.server.pages[self.path.partition("?")[0]]
        status, length, headers = 200, page.size, dict(page.headers)
        if "ETag" in headers and self.headers["If-None-Match"] == headers["ETag"]:
            status, length = 304, 0
        elif wanted := re.fullmatch(r"bytes=(\d+)-(\d+)", self.headers["Range"] or ""):
            first, last = int(wanted[1]), min(int(wanted[2]), page.size - 1)
            status, length = 206, last + 1 - first
            headers["Content-Range"] = f"bytes {first}-{last}/{page.size}"
        self.server.answers.append((self.path, length))
        self.send_response_only(status)
        for name, value in (headers | {"Content-Length": length} if length else headers).items():
            self.send_header(name, value)
        self.end_headers()
        self.wfile.write(bytes(length))


@contextmanager
def origin(pages):
    with Origin(pages) as server:
        threading.Thread(target=server.serve_forever, args=(0.05,), daemon=True).start()
        try:
            yield server
        finally:
            server.shutdown()


def free_ports(count):
    with ExitStack() as stack:
        probes = [stack.enter_context(socket.create_server((HOST, 0))) for _ in range(count)]
        return [probe.getsockname()[1] for probe in probes]


@contextmanager
def shared_folder():
    """One that the servers can enter after they have given up the rights of root."""
    with tempfile.TemporaryDirectory() as name:
        os.chmod(name, 0o755)
        yield Path(name)


@contextmanager
def _process(command, folder, environment=None):
    with (folder / "stderr.txt").open("ab") as output:
        child = subprocess.Popen(
            command, cwd=folder, stdout=output, stderr=output, env=os.environ | (environment or {})
        )
    try:
        yield child
    finally:
        child.terminate()
        child.wait(_PATIENCE)


def _until(is_done, child, folder):
    end = time.monotonic() + _PATIENCE
    while not is_done():
        assert child.poll() is None, (folder / "stderr.txt").read_text()
        assert time.monotonic() < end, "the server never answered"
        time.sleep(0.05)


def _answers(port):
    """Whether it answers a request which is no GET, and so counts nowhere."""
    with suppress(OSError), socket.create_connection((HOST, port), 1) as connection:
        connection.sendall(b"OPTIONS * HTTP/1.1\r\nHost: a\r\nConnection: close\r\n\r\n")
        return bool(connection.recv(1))
    return False


@contextmanager
def running(software, ports, speed=1):
    """The documented commands, in each folder of ``ports``.

    nginx trims its cache every ten seconds, so it gets a clock that runs ``speed`` times as fast.
    """
    with ExitStack() as stack:
        children = {}
        for folder in ports:
            command, environment = _command(software, folder), {}
            if software == "nginx" and speed != 1:
                command += ["-g", "env FAKETIME;"]
                environment = {"LD_PRELOAD": faketime(), "FAKETIME": f"+0 x{speed}"}
            children[folder] = stack.enter_context(_process(command, folder, environment))
        for folder, port in ports.items():
            _until(lambda port=port: _answers(port), children[folder], folder)
        for folder, port in ports.items() if software == "varnish" else ():
            logger = [program("varnishncsa"), "-n", folder / "work", "-j"]
            logger += ["-f", "varnishncsa.format", "-w", "access.log"]
            child = stack.enter_context(_process(logger, folder))
            _until(lambda f=folder, p=port: _answers(p) and _lines(f), child, folder)
        yield
        time.sleep(0.2 if software == "nginx" else 1)  # for the last lines of the logs


def _lines(folder):
    log = folder / "access.log"
    return log.read_bytes().count(b"\n") if log.exists() else 0


def _command(software, folder):
    if software == "nginx":
        return [program("nginx"), "-p", str(folder), "-c", "nginx.conf"]
    arguments = (folder / "varnishd.args").read_text().split()
    return [program("varnishd"), "-F", "-n", str(folder / "work"), *arguments]


def check_syntax(software, folder):
    """``nginx -t`` or ``varnishd -C``."""
    command = [*_command(software, folder), "-t"]
    if software == "varnish":
        command = [program("varnishd"), "-C", "-n", str(folder / "work"), "-f", folder / "scap.vcl"]
    done = subprocess.run(command, cwd=folder, capture_output=True, timeout=_PATIENCE)
    assert done.returncode == 0, done.stderr.decode(errors="replace")[-2000:]


class Client:
    """It keeps a connection to each port."""

    def __init__(self):
        self._connections = {}

    def get(self, port, url, span=None, **headers):
        """The answer, once its body is read. ``length`` is then that of the body."""
        if span:
            headers["Range"] = f"bytes={span[0]}-{span[1] - 1}"
        if port not in self._connections:
            self._connections[port] = http.client.HTTPConnection(HOST, port, timeout=_PATIENCE)
        connection = self._connections[port]
        # Under a fast clock, a short pause of the machine is a timeout.
        with suppress(http.client.HTTPException, ConnectionError):
            if (answer := self._ask(connection, url, headers)).status != 504:
                return answer
        connection.close()
        return self._ask(connection, url, headers)

    @staticmethod
    def _ask(connection, url, headers):
        connection.request("GET", url, headers={"Host": "example.test"} | headers)
        answer = connection.getresponse()
        answer.length = len(answer.read())
        return answer

    def close(self):
        for connection in self._connections.values():
            connection.close()
