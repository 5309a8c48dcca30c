"""Loading Panel so that nothing is fetched from outside this machine."""

import logging

import panel as pn
from tornado.websocket import WebSocketClosedError

from .._state.kernel import shell

TITLE = "SCCS Workbench"


def prepare() -> None:
    if shell():
        from .._notebook.own_outputs import expect_own_outputs

        expect_own_outputs()
    else:
        pn.extension()
        logging.getLogger("asyncio").addFilter(_is_worth_logging)


def _is_worth_logging(record: logging.LogRecord) -> bool:
    """A tab that is closed halfway through a message leaves Panel with a failed write that it
    never collects. Nothing is wrong, but asyncio would print a traceback."""
    return not (record.exc_info and isinstance(record.exc_info[1], WebSocketClosedError))
