"""The dashboards as a web page, on the loopback interface only."""

import gc
import socket
import tempfile
import threading
import webbrowser
from collections.abc import Iterator, Sequence
from contextlib import contextmanager, nullcontext
from pathlib import Path

from sccs_workbench.frontend.messages import refusal

from .._study.opening import opening

LOOPBACK = "127.0.0.1"
_REDIRECT = """<!doctype html><meta charset="utf-8"><title>SCCS Workbench</title>
<meta http-equiv="refresh" content="0;url={0}"><a href="{0}">Open SCCS Workbench</a>
"""


def free_port(asked: int | None, usual: int) -> int:
    """The port asked for; without one, the usual port or else any that is free."""
    for port in (usual, 0) if asked is None else (asked,):
        try:
            with socket.create_server((LOOPBACK, port)) as probe:
                return int(probe.getsockname()[1])
        except (OSError, OverflowError):
            continue
    template = "Port {port} is in use or not allowed."
    raise refusal("port in use", template, "Choose another with --port.", port=asked)


def serve(
    file: str | None, port: int | None, show: bool, prefix: str = "", hosts: Sequence[str] = ()
) -> None:
    from .guard import OWNER_ROUTE, Guard, GuardedApplication

    guard = Guard(prefix, hosts)
    start = opening(file)  # read once: a fault ends the command, and no visitor can change it
    port = free_port(port, 5006)

    gc.disable()  # little of what importing makes is garbage
    from bokeh.server.server import BaseServer
    from bokeh.settings import settings
    from panel.io.application import build_applications
    from panel.io.resources import DIST_DIR
    from panel.io.server import get_static_routes
    from tornado.httpserver import HTTPServer
    from tornado.ioloop import IOLoop

    from .._page.page import TITLE, prepare
    from .._state.secret import print_once
    from .._state.visit import BROWSER_COOKIE
    from .._widgets.explorer import Explorer

    def page() -> None:
        # The page looks after its own address.
        Explorer(start if file else None).servable(TITLE, location=False)

    prepare()
    settings.perform_document_validation = False  # advice for a page's author, at every visit
    application = GuardedApplication(
        guard,
        build_applications({"/": page, OWNER_ROUTE: page}),
        extra_patterns=get_static_routes({}),
        ico_path=str(DIST_DIR / "images" / "favicon.ico"),
        # Bokeh writes the request's cookies and headers into the page, where scripts can read them.
        include_cookies=[BROWSER_COOKIE],
        include_headers=["Host"],
        check_unused_sessions_milliseconds=2000,
    )
    listener = HTTPServer(application)
    listener.listen(port, LOOPBACK)
    server = BaseServer(IOLoop.current(), application, listener)
    # Left to itself, the collector would walk all that is imported, in the middle of a drag.
    gc.freeze()
    gc.enable()
    address = print_once(f"http://{LOOPBACK}:{port}{guard.prefix}/")
    with _opened(address) if show else nullcontext():
        server.run_until_shutdown()


@contextmanager
def _opened(address: str) -> Iterator[None]:
    """Every account can read a browser's command line, so that names a private file instead."""
    with tempfile.TemporaryDirectory(prefix="sccs-workbench-") as folder:
        page = Path(folder) / "open.html"
        page.touch(mode=0o600)
        page.write_text(_REDIRECT.format(address), encoding="utf-8")
        threading.Thread(target=webbrowser.open, args=[page.as_uri()], daemon=True).start()
        yield
