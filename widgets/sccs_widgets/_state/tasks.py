"""Slow work, off the interface's thread, with progress and cancel.

A `Task` is one thing that a page waits for. `Jobs` runs the threads of all the tasks of a page.
"""

import asyncio
import logging
import sys
import threading
import time
from collections.abc import Callable, Hashable
from contextlib import AbstractContextManager, nullcontext, suppress
from dataclasses import dataclass, field
from functools import partial
from typing import Any, Generic, Self, TypeVar

import param

import sccs_workbench as sccs
from sccs_workbench.frontend.messages import Kind, Notice

from .._notebook.kernel import shell

T = TypeVar("T")
Call = Callable[[], None]

CANCELLED = Kind("cancelled", "Cancelled.")()
_UNEXPECTED = Kind("unexpected", "{step} failed unexpectedly: {fault}.")
_BETWEEN_REPORTS = 0.25  # seconds


@dataclass(eq=False)
class Task(Generic[T]):
    """Work whose last value stays, to be shown faded, while that for a new key is under way.

    It is running, current, or has a problem; or, without a key, it is idle.
    """

    jobs: "Jobs"
    label: str  # such as "Fitting"
    ended: Call  # called on the interface's thread, once it is current or has a problem
    key: Any = None  # all that the work depends on
    value: T | None = None  # perhaps for an earlier key
    is_current: bool = False
    problem: Notice | None = None

    @property
    def is_running(self) -> bool:
        return self.key is not None and not self.is_current and self.problem is None

    @property
    def is_cancelled(self) -> bool:
        return self.problem == CANCELLED

    def ask(self, key: Any, work: Callable[[], T], **timing: float) -> Self:
        """Start the work, unless that was done for this key. `timing` is as for `Jobs.run`."""
        if self.key is None or self.key != key:
            self.key, self.is_current, self.problem = key, False, None
            self.jobs.run(self, self.label, work, self._done, self._failed, **timing)
        return self

    def reset(self) -> None:
        """Stop it and forget its key, so that it starts afresh when it is next asked."""
        self.jobs.drop(self)
        self.key, self.is_current, self.problem = None, False, None

    def pause(self) -> None:
        if self.is_running:
            self.reset()

    def _done(self, value: T) -> None:
        self.value, self.is_current = value, True
        self.ended()

    def _failed(self, problem: Notice) -> None:
        self.is_current, self.problem = False, problem
        self.ended()


class _Stopped(Exception):
    pass


@dataclass(eq=False)
class _Job:
    label: str
    done: Callable[[Any], None]
    failed: Callable[[Notice], None]
    stop: threading.Event = field(default_factory=threading.Event)
    finished: threading.Event = field(default_factory=threading.Event)
    outcome: Call = lambda: None
    reported: float = field(default_factory=time.monotonic)
    unstarted: threading.Thread | None = None

    def start(self, work: Callable[[], object], delay: float) -> None:
        """A drag replaces most delayed jobs before they begin, so these get no thread till then."""
        self.unstarted = threading.Thread(target=work, daemon=True)
        if delay:
            asyncio.get_running_loop().call_later(delay, self.start_now)
        else:
            self.start_now()

    def start_now(self) -> None:
        thread, self.unstarted = self.unstarted, None
        if thread and not self.stop.is_set():
            thread.start()


class Jobs(param.Parameterized):
    """Runs each job in a thread. A job replaces the unfinished one that has the same key.

    Results are handed over on the interface's thread. Where there is no interface, as in a script,
    a job is simply waited for.
    """

    activity = param.String("", doc="What is being done, once that has taken a while.")
    fraction = param.Number(None)

    def __init__(self) -> None:
        super().__init__()
        self._running: dict[Hashable, _Job] = {}
        # A page sets this, to be drawn once for a result and the end of its progress.
        self.together: Callable[[], AbstractContextManager[None]] = nullcontext
        self._is_closed = False

    def run(
        self,
        key: Hashable,
        label: str,
        work: Callable[[], Any],
        done: Callable[[Any], None],
        failed: Callable[[Notice], None],
        *,
        patience: float = 0.12,
        delay: float = 0.0,
    ) -> None:
        """Work that ends within `patience` seconds is handed over at once, which saves a repaint.

        A `delay` lets a slider come to rest before slow work starts.
        """
        if self._is_closed:
            return
        self.drop(key)
        job = self._running[key] = _Job(label, done, failed)
        post = _poster()

        def report(_: str, fraction: float | None) -> None:
            if job.stop.is_set():
                raise _Stopped
            if post and time.monotonic() > job.reported + _BETWEEN_REPORTS:
                job.reported = time.monotonic()
                post(partial(self._show, key, job, fraction))

        def thread() -> None:
            job.reported = time.monotonic()
            if post and delay:  # not all work reports its progress
                announce = [partial(self._show, key, job, None)]
                threading.Timer(_BETWEEN_REPORTS, post, announce).start()
            job.outcome = _outcome(job, work, report)
            job.finished.set()
            if post:
                post(partial(self._hand_over, key, job))

        job.start(thread, delay if post else 0)
        if job.finished.wait(None if post is None else 0 if delay else patience):
            self._hand_over(key, job)
        elif not delay:
            self._show(key, job, None)

    def drop(self, key: Hashable) -> None:
        """Stop a job whose result is no longer wanted."""
        if job := self._running.pop(key, None):
            job.stop.set()
        if not self._running:
            self.activity = ""

    def cancel(self) -> None:
        stopped = dict(self._running)
        for key in stopped:
            self.drop(key)
        for job in stopped.values():
            job.failed(CANCELLED)

    def close(self) -> None:
        """The visitor has left: stop everything, tell nobody, and start nothing more."""
        self._is_closed, running, self._running = True, self._running, {}
        for job in running.values():
            job.stop.set()

    def wait(self, *keys: Hashable) -> None:
        """Finish the jobs with these keys, and those that they start."""
        while waiting := [key for key in keys if key in self._running]:
            job = self._running[waiting[0]]
            job.start_now()
            job.finished.wait()
            self._hand_over(waiting[0], job)

    def _show(self, key: Hashable, job: _Job, fraction: float | None) -> None:
        if self._running.get(key) is job:
            same = fraction is None and self.activity == job.label
            self.param.update(activity=job.label, fraction=self.fraction if same else fraction)

    def _hand_over(self, key: Hashable, job: _Job) -> None:
        if self._running.get(key) is not job:
            return
        with self.together():
            self.drop(key)
            try:
                job.outcome()
            except Exception as error:
                job.failed(unexpected(job.label, error))


def unexpected(label: str, error: Exception) -> Notice:
    """Log a fault of the program, and give what the page says of it."""
    logging.getLogger("sccs_widgets").error("%s failed", label, exc_info=error)
    return _UNEXPECTED(step=label, fault=repr(error))


def _outcome(
    job: _Job, work: Callable[[], Any], report: Callable[[str, float | None], None]
) -> Call:
    try:
        with sccs.on_progress(report):
            return partial(job.done, work())
    except _Stopped:
        return lambda: None
    except sccs.InputError as error:
        return partial(job.failed, error.notice)
    except Exception as error:
        return partial(job.failed, unexpected(job.label, error))


def _poster() -> Callable[[Call], None] | None:
    """A way to have the interface's thread make a call, if there is an interface."""
    panel = sys.modules.get("panel")
    document = panel.state.curdoc if panel else None
    is_served = document is not None and document.session_context is not None
    if not is_served and not shell():
        return None
    try:
        loop = asyncio.get_running_loop()
    except RuntimeError:
        return None

    def post(call: Call) -> None:
        # Always by way of the loop: a callback that another thread adds to a document can be lost.
        if panel and is_served:
            call = partial(_once_loaded, panel.state, document, call)
        with suppress(RuntimeError):  # the server or the kernel has stopped
            loop.call_soon_threadsafe(call)

    return post


def _once_loaded(state: Any, document: Any, call: Call) -> None:
    """Panel drops changes that are made while the page is still loading."""
    context = document.session_context
    if context is None or context.destroyed:
        return  # the call would never be made, and would keep the whole page in memory
    with suppress(RuntimeError, AttributeError):  # the visitor is leaving
        document.add_next_tick_callback(lambda: call() if state.loaded else state.onload(call))
