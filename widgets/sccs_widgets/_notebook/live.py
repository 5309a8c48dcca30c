"""Bokeh's models as an ipywidget that every page draws as they are now."""

import threading
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from typing import Any

import ipywidgets
from bokeh.core.serialization import DeserializationError
from bokeh.models import Plot
from IPython.display import display
from jupyter_bokeh import BokehModel
from panel.io.model import diff

from .one_way import keep_one_way
from .scripts import NOTICE_STYLE, scripts


class LiveFigures(BokehModel):
    """A plain `BokehModel` draws each new view as the models first were, and then sends changes."""

    def __init__(self, root: Any) -> None:
        self._unsent: list[Any] = []
        self._depth, self._has_changed = 0, False
        self._lock = threading.RLock()  # a kernel can answer a page while it runs a cell
        for figure in root.select({"type": Plot}):
            keep_one_way(figure)
        root.syncable = True  # scripts.js tries the kernel through it
        super().__init__(root, _view_count=0)
        self.add_class("sccs-figures")
        self.observe(self._on_view, "_view_count")

    @contextmanager
    def in_one_message(self) -> Iterator[None]:
        """A page would get one for each change, and two more for each column of numbers."""
        with self._lock:
            document = self._document
            if document.callbacks.hold_value:
                yield
                return
            document.hold("combine")  # Panel drops the changes that it has to hold itself
            self._depth += 1
            try:
                yield
            finally:
                try:
                    document.unhold()  # this runs callbacks, which may change more
                finally:
                    self._depth -= 1
                    self._send_changes()

    def get_state(self, key: Any = None, drop_defaults: bool = False) -> Any:
        if key is None:  # a page that has been reloaded asks for everything
            self._start_afresh()
        return super().get_state(key, drop_defaults)

    def _on_view(self, change: Any) -> None:
        if change.new > change.old:
            self._start_afresh()

    def _start_afresh(self) -> None:
        with self._lock:
            if self._has_changed:
                self._has_changed, self._unsent = False, []
                self.update_from_model(self._model)

    def _send_changes(self) -> None:
        if self._depth:
            return
        events, self._unsent = self._unsent, []
        message = diff(self._document, binary=False, events=events)
        if message is not None:
            for part in (message.header_json, message.metadata_json, message.content_json):
                self.send({"msg": "patch", "payload": part})

    def _document_patched(self, event: Any) -> None:
        if event.setter is not self:
            with self._lock:
                self._has_changed = True
                self._unsent.append(event)
                self._send_changes()

    def _sync_model(self, _: Any, content: dict[str, Any], _buffers: Any) -> None:
        """`BokehModel` would call each callback twice."""
        if content.pop("event", "") == "jsevent":
            # A page can speak of a figure that has just been taken away.
            with self.in_one_message(), suppress(DeserializationError):
                self._document.apply_json_patch({"events": [content]}, setter=self)


def with_scripts(figures: LiveFigures) -> ipywidgets.VBox:
    return ipywidgets.VBox([scripts(), figures])


def show(widget: ipywidgets.Widget, text: str) -> None:
    """Display a widget, after the style that makes a notice of it once its kernel has ended."""
    style = f'<style class="sccs-before">{NOTICE_STYLE}</style>'
    display({"text/html": style, "text/plain": ""}, raw=True)
    display(widget._repr_mimebundle_() | {"text/plain": text}, raw=True)
