"""The one Panel component: it shows markup and figures, and passes on what the user does.

A Panel widget for each control would be a Bokeh model that takes part in every layout. Here the
controls are the browser's own, and each figure is laid out alone, so new text moves no plot.
"""

import base64
import logging
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager, nullcontext
from pathlib import Path
from typing import Any

import panel as pn
import param
from bokeh.document import Document
from bokeh.models import Spacer, UIElement
from panel.custom import JSComponent
from panel.io.model import add_to_doc
from panel.io.notebook import block_comm
from tornado.websocket import WebSocketClosedError

from .._notebook.kernel import shell
from .._notebook.one_way import keep_one_way

TITLE = "SCCS Workbench"
_HERE = Path(__file__).parent
_SCRIPTS = ("idiomorph/idiomorph.min.js", "connection.js", "page.js")
_STYLE = "".join(file.read_text(encoding="utf-8") for file in sorted(_HERE.glob("styles/*.css")))


def prepare() -> None:
    """Load Panel so that nothing is fetched from outside this machine."""
    if shell():
        from .._notebook.user_outputs import expect_user_outputs

        expect_user_outputs()
    else:
        pn.extension()
        logging.getLogger("asyncio").addFilter(_is_worth_logging)


def _is_worth_logging(record: logging.LogRecord) -> bool:
    """A tab that is closed halfway through a message leaves Panel with a failed write that it
    never collects. Nothing is wrong, but asyncio would print a traceback."""
    return not (record.exc_info and isinstance(record.exc_info[1], WebSocketClosedError))


class Page(JSComponent):
    # Each region is sent only when it has changed.
    header = param.String()
    side = param.String()
    main = param.String()
    answered = param.String(doc="The last message dealt with. The browser sends one at a time.")
    visit = param.Dict({}, doc="For connection.js. It is empty in a notebook.")
    holder = param.String(doc="The id of the model whose tags carry the figures, undrawn.")

    _esm = "\n".join((_HERE / name).read_text("utf-8") for name in _SCRIPTS)
    _constants = {"style": _STYLE}  # noqa: RUF012

    def __init__(self, hear: Callable[[dict[str, Any]], None]) -> None:
        self._hear, self._spacer = hear, Spacer(visible=False, syncable=False)
        self._greeted_in: Document | None = None
        self._live: Any = None
        super().__init__(holder=self._spacer.id, sizing_mode="stretch_width", margin=0)

    @property
    def is_connecting(self) -> bool:
        """Whether a notebook shows the page, but has not drawn it yet. Until then it would drop
        what it is sent. Its first message says that it has, and brings the page up to date."""
        return shell() is not None and self._spacer.document not in (None, self._greeted_in)

    @contextmanager
    def in_one_message(self) -> Iterator[None]:
        """A notebook would get one for each change, and two more for each column of numbers."""
        with self._live.in_one_message() if self._live else nullcontext():
            try:
                with block_comm() if shell() else pn.io.hold():
                    yield
            finally:
                pn.io.push_notebook(self)  # in a user's own Panel layout

    def show_in_notebook(self, layout: pn.Column, text: str) -> None:
        """As an ipywidget, which Jupyter brings back after a reload. Its views share one model."""
        from .._notebook.live import LiveFigures, show, with_scripts

        if self._live is None or self._live.comm is None:
            document = Document()
            root = layout.get_root(document)
            for model in root.select({"type": UIElement}):
                model.stylesheets = []  # Panel's are on the web, and the page needs none
            add_to_doc(root, document)
            self._live = LiveFigures(root)
        show(with_scripts(self._live).add_class("sccs-widget"), text)

    def with_figures(self) -> pn.Column:
        """Were they children of the page, Panel would search all their models at every change."""
        holder = pn.pane.Bokeh(self._spacer, visible=False)
        return pn.Column(self, holder, sizing_mode="stretch_width", margin=0)

    def show_figures(self, figures: Sequence[Any]) -> None:
        if list(figures) != list(self._spacer.tags):
            if shell():
                for figure in figures:
                    keep_one_way(figure)
            self._spacer.tags = list(figures)

    def download(self, name: str, content: bytes) -> None:
        self._send_msg({"name": name, "content": base64.b64encode(content).decode()})

    def _handle_msg(self, data: Any) -> None:
        # A user's own Panel layout greets again after a reload, as it was first drawn. An answer
        # would unlock that old picture.
        if shell() and self._live is None and "key" not in data and not self.is_connecting:
            return
        self._greeted_in = self._spacer.document
        if self.visit and not pn.state.loaded:  # Panel would drop the answer
            pn.state.onload(lambda: self._hear(data))
        else:
            self._hear(data)
