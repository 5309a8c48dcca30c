"""The secret that makes a visitor the owner, under `sccs-workbench serve` and plain Panel alike.

It arrives in the address as `?token=`, and then stays in a cookie.
"""

import hmac
import re
import secrets
import threading
from typing import Any

SECRET = secrets.token_urlsafe(32)
_printed = threading.Event()


def is_secret(text: str | bytes) -> bool:
    offered = text.encode(errors="replace") if isinstance(text, str) else text
    return hmac.compare_digest(offered, SECRET.encode())


def cookie_name(request: Any) -> str:
    """A browser shares a host's cookies among its ports."""
    port = re.search(r":(\d+)$", request.headers.get("Host", ""))
    return f"sccs-workbench-{port[1]}" if port else "sccs-workbench"


def has_token(arguments: dict[str, list[bytes]]) -> bool:
    return any(map(is_secret, arguments.get("token", ())))


def is_steered(request: Any) -> bool:
    """Whether the address chooses the page's session, or where its scripts come from. Whoever
    wrote such a link could read the page."""
    return any(name.startswith("bokeh-") for name in _query(request))


def is_owner(request: Any) -> bool:
    """Of the request that a session was made for."""
    cookie = request.cookies.get(cookie_name(request), "")
    has_secret = has_token(request.arguments) or has_token(_query(request)) or is_secret(cookie)
    return has_secret and not is_steered(request)


def print_once(page: str) -> str:
    """Print the page's address with the secret, and return that."""
    address = f"{page}?token={SECRET}"
    if not _printed.is_set():
        _printed.set()
        print(f"SCCS Workbench is at {address} (Ctrl+C stops it)")
        print("Keep that address to yourself: whoever has it can read your data.", flush=True)
    return address


def page_address(request: Any) -> str:
    """By the socket that it came to, since the Host header is the visitor's to choose."""
    path = re.sub(r"/(ws|autoload\.js)$", "", request.path)
    try:
        host, port = request.connection.stream.socket.getsockname()[:2]
    except AttributeError:  # the visitor has left, or the server is not Panel's own
        return path
    host = f"[{host}]" if ":" in host else host
    return f"{request.protocol}://{host}:{port}{path}"


def _query(request: Any) -> dict[str, list[bytes]]:
    """As it was sent. Bokeh drops some of the `arguments`, and writes the rest in the page."""
    return getattr(request, "query_arguments", request.arguments)
