"""A server's tabs without a browser: plain requests, and a websocket that speaks as a page does."""

import asyncio
import http.client
import json
import re
from concurrent.futures import ThreadPoolExecutor
from urllib.parse import urlsplit

from tornado.httpclient import HTTPRequest
from tornado.websocket import websocket_connect

from browser import PATIENCE


def get(address, path, **headers):
    connection = http.client.HTTPConnection("127.0.0.1", urlsplit(address).port, timeout=PATIENCE)
    connection.request("GET", path, headers=headers)
    response = connection.getresponse()
    response.text = response.read().decode(errors="replace")
    connection.close()
    return response


def token(page):
    return re.search(r'"token":"([^"]+)"', page.text)[1]


def pulled(address, session, path="/ws", **headers):
    """All that a page's websocket is sent when it loads."""

    async def pull():
        socket, document = await _connect(address, session, path, headers)
        socket.close()
        return document

    with ThreadPoolExecutor(1) as thread:  # Playwright may hold this thread's event loop
        return thread.submit(asyncio.run, pull()).result(PATIENCE)


async def use_a_tab(address, edits, **headers):
    """Open the page, make each edit, and close it once the last is answered."""
    page = await asyncio.to_thread(get, address, "/", **headers)
    socket, document = await _connect(address, token(page), "/ws", headers)
    (model,) = re.findall(r'"name": ?"[\w.]*ReactiveESM", ?"id": ?"([^"]+)"', document)
    await _send_event(socket, "document_ready", {})
    greeting = {"browser": "a browser", "files": []}
    messages = [greeting, *({"key": key, "value": value} for key, value in edits.items())]
    for number, message in enumerate(messages):
        data = _as_map(message | {"id": f"message {number}"})
        await _send_event(socket, "data_event", {"model": {"id": model}, "data": data})
        while f"message {number}" not in str(await _read(socket)):
            pass
    socket.close()


async def _connect(address, session, path, headers):
    request = HTTPRequest(f"ws://127.0.0.1:{urlsplit(address).port}{path}", headers=headers)
    socket = await websocket_connect(request, subprotocols=["bokeh", session])
    for _ in range(3):
        await _read(socket)
    await _send(socket, "PULL-DOC-REQ", {})
    return socket, [await _read(socket) for _ in range(3)][2]


async def _read(socket):
    message = await asyncio.wait_for(socket.read_message(), PATIENCE)
    assert message is not None, "The server closed the connection."
    return message


async def _send(socket, kind, content):
    for part in {"msgid": "1", "msgtype": kind}, {}, content:
        await socket.write_message(json.dumps(part))


async def _send_event(socket, name, values):
    event = {"type": "event", "name": name, "values": _as_map(values)}
    sent = {"kind": "MessageSent", "msg_type": "bokeh_event", "msg_data": event}
    await _send(socket, "PATCH-DOC", {"events": [sent]})


def _as_map(values):
    return {"type": "map", "entries": list(values.items())}
