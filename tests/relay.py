"""A TCP relay between two loopback ports: a tunnel that a test can cut or stall."""

import socket
import threading
from contextlib import suppress
from urllib.parse import urlsplit


class Relay:
    """`rewrite` edits what the browser sends, as a proxy would."""

    def __init__(self, address, rewrite=lambda sent: sent):
        self._target, self._rewrite = urlsplit(address).port, rewrite
        self._listener = socket.create_server(("127.0.0.1", 0))
        self.port = self._listener.getsockname()[1]
        self.address = address.replace(f":{self._target}", f":{self.port}", 1)
        self._ends, self._websockets, self._muted, self._is_cut = [], [], set(), False
        self.lost = b""  # since it was last muted
        threading.Thread(target=self._accept, daemon=True).start()

    def __enter__(self):
        return self

    def __exit__(self, *_):
        self.cut()
        _close(self._listener)

    def mute(self, requests=True):
        """Open websockets stay open, but lose the answers, and also the `requests` if so told."""
        self.lost = b""
        for browser, server in self._websockets:
            self._muted |= {browser, server} if requests else {server}

    def cut(self):
        self._is_cut = True
        while self._ends:
            for end in self._ends.pop():
                _close(end)

    def mend(self):
        self._is_cut = False

    def _accept(self):
        with suppress(OSError):
            while True:
                browser, _ = self._listener.accept()
                if self._is_cut:
                    browser.close()
                    continue
                server = socket.create_connection(("127.0.0.1", self._target))
                self._ends.append((browser, server))
                for way in (browser, server, self._rewrite), (server, browser, bytes):
                    threading.Thread(target=self._carry, args=way, daemon=True).start()

    def _carry(self, source, sink, rewrite):
        with suppress(OSError):
            while piece := source.recv(65536):
                if b"Upgrade: websocket" in piece and piece.startswith(b"GET"):
                    self._websockets.append((source, sink))
                if source in self._muted:
                    self.lost += piece
                else:
                    sink.sendall(rewrite(piece))
        _close(source)
        _close(sink)


def _close(end):
    with suppress(OSError):
        end.shutdown(socket.SHUT_RDWR)
    end.close()
