"""An Explorer's place on a server: what its visitor may do, and the study that they come back to.

Each page has a new key, which it puts in its address. A page that is asked for with a key starts
from a copy of that key's study. A cookie ties the key to the browser, so an address can be shared.
"""

import re
from dataclasses import dataclass, field
from datetime import datetime, timedelta
from typing import Any
from weakref import WeakKeyDictionary

import panel as pn

from . import heap, secret
from .memory import HOURS, MOST_CLOSED, Memory
from .state import StudyState

BROWSER_COOKIE = "sccs-browser"
_KEY = re.compile("[0-9a-f]{30}")  # a page of the user's own may have another use for the name
_SOON = timedelta(seconds=2)  # by when Bokeh has let go of a page that it is ending
_AFRESH = "This page has started afresh. To go on, drop the data and a saved study file under Data."


@dataclass(frozen=True)
class Role:
    may_upload: bool
    may_read_paths: bool
    notice: str = ""
    memory: Memory = field(default_factory=Memory)  # its own, so that guests crowd out no owner


OWNER = Role(may_upload=True, may_read_paths=True)
SIGNED_IN = Role(may_upload=True, may_read_paths=False)  # by Panel's own login
GUEST = Role(
    may_upload=False,
    may_read_paths=False,
    notice="Only the synthetic examples are open to you. To work on your own data, open the whole "
    "address that the server printed in its terminal, with its ?token= part.",
)
_ROLES = OWNER, SIGNED_IN, GUEST

_explorers: WeakKeyDictionary[Any, int] = WeakKeyDictionary()  # how many a page has


def served_document() -> Any:
    """That of the visitor who is being served. None in a notebook or a script."""
    document = pn.state.curdoc
    context = document.session_context if document else None
    return document if context and context.server_context and context.request else None


def _admit(request: Any) -> Role:
    if pn.state.user not in (None, "guest"):
        return SIGNED_IN
    secret.print_once(secret.page_address(request))  # plain Panel runs nothing of ours earlier
    if secret.is_steered(request) and not request.path.endswith("/autoload.js"):
        pn.state.rel_path = ""  # another site's scripts could read the cookie
    return OWNER if secret.is_owner(request) else GUEST


def _sweep() -> None:
    for role in _ROLES:
        role.memory.sweep()


class Visit:
    def __init__(self, document: Any) -> None:
        heap.share_one_heap()
        request = document.session_context.request
        self.role = _admit(request)
        # `serve` takes the secret out of the address before this. Under plain Panel the page does.
        self._cookie = secret.cookie_name(request) if secret.has_token(request.arguments) else ""
        self.notice = ""  # why the study that was asked for is not here
        self.document, self._memory = document, self.role.memory
        self._key = self._memory.new_key()
        # A page's script would not build it again on a reload if it came after the loading.
        self._is_kept = not pn.state.loaded
        number = _explorers[document] = _explorers.get(document, 0) + 1
        self._name = "tab" if number == 1 else f"tab{number}"
        self._place = document.session_context.server_context.application_context.url, number
        self._user, self._recalled = pn.state.user, ""
        document.config.reconnect_session = False  # the page does that, as the session may be gone

    @property
    def for_page(self) -> dict[str, str]:
        """What connection.js needs."""
        return {
            "name": self._name,
            "key": self._key if self._is_kept else "",
            "recalled": self._recalled,
            "cookie": BROWSER_COOKIE,
            "secret": self._cookie,
        }

    def recall(self) -> StudyState | None:
        key = pn.state.session_args.get(self._name, [b""])[0].decode(errors="replace")
        if not self._is_kept or not _KEY.fullmatch(key):
            return None
        state = self._memory.recall(key, self._holder(pn.state.cookies.get(BROWSER_COOKIE)))
        if state is not None:
            self._recalled = key
        elif not any(role.memory.gave(key) for role in _ROLES):
            self.notice = "The server was restarted, so the study that was in this tab is gone."
        elif self._memory.gave(key):
            self.notice = (
                "The study at this address has expired, or is another browser's. The server keeps "
                f"those of {MOST_CLOSED} closed tabs, for {HOURS} hours."
            )
        if self.notice and self.role.may_upload:
            self.notice += f" {_AFRESH}"
        return state

    def begin(self, state: StudyState) -> None:
        state.may_upload, state.may_read_paths = self.role.may_upload, self.role.may_read_paths
        memory, key = self._memory, self._key

        def end(_: object) -> None:
            state.jobs.close()
            memory.close(key)
            pn.state.schedule_task("sccs-workbench-sweep", _sweep, period="1m")
            pn.state.schedule_task("sccs-workbench-heap", heap.give_back, at=datetime.now() + _SOON)

        self.document.on_session_destroyed(end)

    def greet(self, browser: str, state: StudyState) -> None:
        """The page has loaded in a browser, so there is someone to keep the study for."""
        if self._is_kept and browser:
            self._memory.keep(self._key, self._holder(browser), state)

    def _holder(self, browser: str | None) -> tuple[object, ...]:
        return self._place, self._user, browser
