"""What `sccs-workbench serve` does with every request, before Bokeh routes it.

The owner and the guests have a Bokeh application each, and only the cookie says which of the two a
request reaches. So no session id or token, however it was come by, leads a guest to the owner's.
"""

import re
from collections.abc import Sequence
from typing import Any

from bokeh.server.tornado import BokehTornado
from tornado.httputil import HTTPMessageDelegate, HTTPServerRequest
from tornado.web import RequestHandler

from sccs_workbench.frontend.messages import refusal

from .._state.secret import SECRET, cookie_name, has_token, is_secret

OWNER_ROUTE = "/owner"
_ROUTES = ("/", "/ws", "/metadata", "/autoload.js")  # those of a Bokeh application
_LOOPBACK_NAMES = ("127.0.0.1", "localhost", "[::1]")
_HOST = re.compile(r"([a-z0-9._-]+|\[[0-9a-f:]+\])(?::(\d{1,5}))?")


class Guard:
    """`hosts` are a proxy's names, each as the address bar has it: with its port, if any."""

    def __init__(self, prefix: str = "", hosts: Sequence[str] = ()) -> None:
        self.prefix = f"/{prefix.strip('/')}".rstrip("/")
        if not re.fullmatch(r"(/[\w@~%+-][\w@~%+.-]*)*", self.prefix, re.ASCII):
            template = "--prefix takes a path, such as /sccs, and not {prefix!r}."
            raise refusal("bad prefix", template, prefix=prefix)
        self._hosts = [host.lower() for host in hosts]
        self._names = list(_LOOPBACK_NAMES)
        for host in self._hosts:
            parts = _HOST.fullmatch(host)
            if parts is None:
                raise refusal(
                    "bad host",
                    "--allow-host takes one name, such as hub.example.org or "
                    "hub.example.org:8443, and not {host!r}.",
                    host=host,
                )
            self._names.append(parts[1])

    def objection(self, request: HTTPServerRequest) -> str:
        host, origin = request.headers.get("Host", "").lower(), request.headers.get("Origin")
        parts = _HOST.fullmatch(host)
        if parts is None or parts[1] not in self._names:
            return "This server does not answer to that name. For a proxy, see --allow-host."
        # Another port of this machine may be another account's, so it is foreign too.
        if origin is not None and origin.lower().partition("://")[2] not in (host, *self._hosts):
            return "This server does not answer other sites' pages. For a proxy, see --allow-host."
        if self._path(request).startswith(OWNER_ROUTE):
            return "Open the address that the server printed."
        return ""

    def _path(self, request: HTTPServerRequest) -> str:
        """Some proxies take the prefix off, and some leave it on."""
        if request.path.startswith(f"{self.prefix}/"):
            return request.path.removeprefix(self.prefix)
        return request.path

    def direct(self, request: HTTPServerRequest) -> None:
        request.path = self._path(request)
        if request.path == "/ws":
            request.headers.pop("Origin", None)  # Bokeh's list cannot know a tunnel's port
        if request.path == "/":
            # With these, a link could choose the page's session, or where its scripts come from.
            for name in [name for name in request.arguments if name.startswith("bokeh-")]:
                del request.arguments[name]
        cookie = request.cookies.get(cookie_name(request))
        if request.path in _ROUTES and cookie and is_secret(cookie.value):
            request.path = OWNER_ROUTE + request.path.rstrip("/")
            # The session gets no cookie of ours, since Bokeh would write it in the page.
            request.query_arguments["token"] = [cookie.value.encode()]
        request.uri = f"{request.path}?{request.query}".removesuffix("?")


class GuardedApplication(BokehTornado):
    def __init__(self, guard: Guard, applications: dict[str, Any], **options: Any) -> None:
        super().__init__(applications, **options)
        self._guard = guard

    def find_handler(self, request: HTTPServerRequest, **options: Any) -> HTTPMessageDelegate:
        guard = self._guard
        if why := guard.objection(request):
            return self.get_handler_delegate(request, _Refusal, {"why": why})
        if request.path == guard.prefix or "token" in request.query_arguments:
            return self.get_handler_delegate(request, _Entrance, {"guard": guard})
        guard.direct(request)
        return super().find_handler(request, **options)


class _Entrance(RequestHandler):
    """Moves the secret from the address to a cookie."""

    def initialize(self, guard: Guard) -> None:
        self._guard = guard

    def get(self) -> None:
        guard, folder = self._guard, "./"
        if self.request.path == guard.prefix:
            folder += f"{guard.prefix.rpartition('/')[2]}/"
        if has_token(self.request.query_arguments):
            # Without a path, it is for the folder that the browser sees, whatever a proxy did.
            # A strict cookie would be withheld from a visit that starts at a file or a link.
            self.set_cookie(
                cookie_name(self.request),
                SECRET,
                path=guard.prefix if folder != "./" else "",
                httponly=True,
                samesite="Lax",
                secure=self.request.headers.get("X-Forwarded-Proto") == "https",
            )
        self.set_header("Cache-Control", "no-store")
        self.redirect(folder)


class _Refusal(RequestHandler):
    def initialize(self, why: str) -> None:
        self._why = why

    def prepare(self) -> None:
        self.set_status(403)
        self.set_header("Content-Type", "text/plain; charset=utf-8")
        self.finish(self._why)

    def _request_summary(self) -> str:
        """For the log, without the query, which may hold the secret."""
        return f"{self.request.method} for {self.request.host!r}: {self._why}"
