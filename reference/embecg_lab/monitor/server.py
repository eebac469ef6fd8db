"""Serves the page, its stream of events and the record button, to this machine's user alone."""

import sys
from collections.abc import Callable
from http import HTTPStatus
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer
from importlib.resources import files
from typing import Any

from embecg_lab.errors import InputError
from embecg_lab.monitor.feed import Feed

ADDRESS = "127.0.0.1"

_FILES = {
    "/": ("monitor.html", "text/html"),
    "/monitor.css": ("monitor.css", "text/css"),
    "/sweep.js": ("sweep.js", "text/javascript"),
    "/monitor.js": ("monitor.js", "text/javascript"),
}
_BUTTON = {"/record/start": True, "/record/stop": False}
_HEADERS = {
    "Content-Security-Policy": "default-src 'self'; img-src data:; frame-ancestors 'none'",
    "Cross-Origin-Resource-Policy": "same-origin",
    "X-Content-Type-Options": "nosniff",
    "Cache-Control": "no-store",
}


class Server(ThreadingHTTPServer):
    def __init__(self, port: int, feed: Feed, record: Callable[[bool], object]) -> None:
        """Port 0 is any free one."""
        try:
            super().__init__((ADDRESS, port), _Handler)
        except (OSError, OverflowError) as error:
            raise InputError(f"cannot serve on port {port}: {error}; try --http-port 0") from error
        self.feed, self.record = feed, record
        ending = f":{self.server_port}" * (self.server_port != 80)
        self.hosts = {f"{name}{ending}" for name in (ADDRESS, "localhost")}
        self.url = f"http://{ADDRESS}{ending}/"

    def handle_error(self, request: Any, client_address: Any) -> None:
        if not isinstance(sys.exception(), ConnectionError | TimeoutError):  # a page has gone
            super().handle_error(request, client_address)


class _Handler(BaseHTTPRequestHandler):
    server: Server
    timeout = 30

    def do_GET(self) -> None:
        if self._refused():
            return
        path = self.path.partition("?")[0]
        if path == "/events":
            self._begin(HTTPStatus.OK, "text/event-stream")
            self.wfile.write(b"retry: 1000\n\n")
            for texts in self.server.feed.follow():
                self.wfile.write(f"data: [{','.join(texts)}]\n\n".encode())
        elif path in _FILES:
            name, kind = _FILES[path]
            self._begin(HTTPStatus.OK, kind)
            self.wfile.write((files(__package__) / "static" / name).read_bytes())
        else:
            self.send_error(HTTPStatus.NOT_FOUND)

    def do_POST(self) -> None:
        if self._refused():
            return
        if self.path in _BUTTON:
            self.server.record(_BUTTON[self.path])
            self._begin(HTTPStatus.NO_CONTENT, "text/plain")
        else:
            self.send_error(HTTPStatus.NOT_FOUND)

    def log_message(self, format: str, *args: Any) -> None:
        """The terminal is for news of the board."""

    def _refused(self) -> bool:
        """Another site's page can reach this port too, directly or by a name that leads here."""
        host, origin = self.headers.get("Host", "").lower(), self.headers.get("Origin")
        if host in self.server.hosts and origin in (None, f"http://{host}"):
            return False
        self.send_error(HTTPStatus.FORBIDDEN, explain=f"Open {self.server.url}")
        return True

    def _begin(self, status: HTTPStatus, kind: str) -> None:
        self.send_response(status)
        for name, value in {"Content-Type": f"{kind}; charset=utf-8", **_HEADERS}.items():
            self.send_header(name, value)
        self.end_headers()
