"""The dashboards: several views of one study."""

import importlib
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager, nullcontext
from dataclasses import replace
from functools import partial
from pathlib import Path
from typing import Any

import panel as pn
import param
from panel.viewable import Layoutable, Viewer
from param.parameterized import batch_call_watchers

import sccs_workbench as sccs
from sccs_workbench.frontend.messages import refusal

from .._editors.variants import variant_bar
from .._notebook.kernel import shell
from .._page import markup
from .._page.form import Form
from .._page.markup import Part
from .._page.page import TITLE, Page, prepare
from .._state.cache import Cache
from .._state.state import StudyState
from .._state.tasks import unexpected
from .._state.visit import GUEST, Visit, served_document
from .._study.lags import lagged_setup
from .._study.opening import Opening, Source, of_example, of_study, opening, with_model
from .._study.setup import Setup, file_place
from .._study.wording import in_plain_words
from .._views.base import View
from .parameters import OnScreen

_FIRST_EXAMPLE = "convulsions"
_LAYOUT = [name for name in Layoutable.param if name != "name"]
_STRETCHED = ("stretch_both", "stretch_height")

# Each view's title, module and class. It is imported when it is first opened.
_VIEWS = {
    "data": ("Data", "data", "DataView"),
    "curves": ("Curves", "curves", "CurvesView"),
    "window": ("Risk window", "window", "WindowView"),
    "types": ("Event types", "types", "TypesView"),
    "drugs": ("Many drugs", "drugs", "DrugsView"),
    "variants": ("Variants", "variants", "VariantsView"),
    "checks": ("Checks", "checks", "ChecksView"),
    "network": ("Network", "network", "NetworkView"),
    "classroom": ("Classroom", "classroom", "ClassroomView"),
    "export": ("Take away", "take_away", "TakeAwayView"),
}


class Explorer(Viewer, Layoutable):
    """A live dashboard. In a notebook, make it the last line of a cell.

    Its `study`, `model`, `fit`, `problem` and `view` are parameters, which Panel can follow.

    Args:
        source: Cases, a study, a fit, a DataFrame, or the path of a data file or study file.
            By default, a synthetic example.
        model: The model to start from. By default the source's own, or a curve for the first
            exposure and one for age.
        views: One or more of "data", "curves", "window", "types", "drugs", "variants", "checks",
            "network", "classroom" and "export". By default, all.
        **params: The `view` to open on, and Panel's layout parameters, such as `sizing_mode`.
    """

    def __init__(
        self,
        source: Source = None,
        model: sccs.Model | None = None,
        *,
        views: str | Sequence[str] | None = None,
        **params: Any,
    ) -> None:
        source, first = params.pop("study", source), params.pop("view", None)
        params.setdefault("sizing_mode", "fixed" if params.get("width") else "stretch_width")
        super().__init__(**params)
        prepare()
        names = [views] if isinstance(views, str) else list(views or _VIEWS)
        for name in names:
            _require_view(name, list(_VIEWS))
        if first is not None:
            _require_view(first, names)
        elif views is not None:
            first = names[0]
        self._offer(names)
        document = served_document()
        self._visit = visit = Visit(document) if document else None
        if not self._may_show(source):
            source = model = None
        recalled = visit.recall() if visit else None
        self._state = state = recalled or self._opened(source, model, first)
        self._form, self._page = Form(state), Page(self._hear)
        self._layout = self._page.with_figures()
        self._views: dict[str, View] = {}
        self._described: Cache[sccs.Study] = Cache()
        self._is_busy = self._is_behind = self._is_whole_page = False
        self._notice, self._logged = "", set[str]()
        if visit:
            visit.begin(state)
            self._notice = visit.notice
            self._page.param.update(visit=visit.for_page, answered=state.answered)
        if recalled:
            state.resume()
        state.on_change, state.jobs.together = self._refresh, self._batch
        state.jobs.param.watch(lambda *_: self._refresh(), ["activity", "fraction"])
        self._lay_out()
        if state.screen.get("view") in names:
            self._refresh()
        else:
            self._switch(first or self._first_view())

    def _get_fit(self) -> sccs.Fit | None:
        """The fit on screen, once any that is under way has ended. None until there is one."""
        return self._view.fit

    def _get_model(self) -> sccs.Model | None:
        """The model of the fit on screen. Assigning one moves the controls to it."""
        fit = self.fit
        return fit.model if fit else None

    def _set_model(self, model: sccs.Model) -> None:
        _require_kind("model", model, sccs.Model)
        state = self._state
        setup = with_model(state.setup, model)
        if state.screen["view"] == "drugs":  # a model without lags stands there for lags of all
            setup = lagged_setup(setup, state.cases)
        with self._batch():
            state.edit(lambda _: setup)

    def _get_study(self) -> sccs.Study:
        """The study that the controls describe. An unfinished one raises `InputError`. Assigning
        one moves the controls to it."""
        setup = self._state.setup
        describe = partial(sccs.Study.from_dict, setup.study, folder=setup.folder)
        return self._described.get(None, describe, of=setup)

    def _set_study(self, study: sccs.Study) -> None:
        _require_kind("study", study, sccs.Study)
        start = _on_same_files(self._state.setup, study)
        if start or self._may_show(study):
            with self._batch():
                self._state.open(start or of_study(study))

    def _get_problem(self) -> str:
        """Why the fit on screen is stale or missing; empty when it matches the controls."""
        state = self._view.state
        state.settled_fit()
        return in_plain_words(state.problem) if state.problem else ""

    fit = OnScreen(_get_fit)
    model = OnScreen(_get_model, _set_model)
    study = OnScreen(_get_study, _set_study)
    problem = OnScreen(_get_problem)
    view = param.Selector(
        objects=list(_VIEWS), doc="The name of the view in sight. Assigning one opens it."
    )

    __internal__ = ("servable", "show")  # they are Panel's

    def servable(self, *arguments: Any, **options: Any) -> Any:
        self._is_whole_page = True
        self._refresh()
        return super().servable(*arguments, **options)

    def show(self, title: str = TITLE, port: int = 0, *, open: bool = True, **options: Any) -> Any:
        return pn.serve(self, port, title=title, show=open, **{"address": "127.0.0.1", **options})

    def __repr__(self) -> str:
        return "<Explorer: run this cell to use it>"

    def _ipython_display_(self) -> None:
        if shell():
            self._page.show_in_notebook(self._layout, repr(self))
        else:
            print(repr(self))

    def __panel__(self) -> Any:
        if shell():
            from .._notebook.user_outputs import load_panel

            load_panel()
        document, state = served_document(), self._state
        if document and document is not (self._visit and self._visit.document):
            # It was not made for this visitor, who gets one of their own.
            start = Opening(state.setup, state.reader.known(state.setup))
            return Explorer(start, views=self._names, view=self.view, **self._layout_values())
        return self._layout

    def _layout_values(self) -> dict[str, Any]:
        return {name: getattr(self, name) for name in _LAYOUT}

    @param.depends(*_LAYOUT, watch=True)
    def _lay_out(self) -> None:
        is_held = self.height or self.max_height or self.sizing_mode in _STRETCHED
        styles = {"overflow-y": "auto", **self.styles} if is_held else self.styles
        self._layout.param.update(self._layout_values() | {"styles": styles})

    @param.depends("view", watch=True)
    def _follow_view(self) -> None:
        if self.view != self._state.screen["view"]:
            self._switch(self.view)

    def _announce(self) -> None:
        """The study, model and fit are announced together, once the fit has ended. So no watcher
        waits for one, or sees a study with the fit of another."""
        state = self._view.state
        has_ended = state.fitting.is_current or state.problem
        with batch_call_watchers(self):
            self.view = self._state.screen["view"]
            if has_ended and not state.describing.is_running:
                for name in ("study", "model", "fit", "problem"):
                    self.param[name].announce(self)

    def _may_show(self, source: Source) -> bool:
        """A server's guest sees the examples alone."""
        if source is None or not self._visit or self._visit.role is not GUEST:
            return True
        return isinstance(source, sccs.Study) and source in map(sccs.example, sccs.examples())

    def _offer(self, names: list[str]) -> None:
        self.param.view.objects = {_VIEWS[name][0]: name for name in names}

    @property
    def _names(self) -> list[str]:
        return list(self.param.view.objects)

    @property
    def _view(self) -> View:
        return self._view_named(self._state.screen["view"])

    def _view_named(self, name: str) -> View:
        if name not in self._views:
            _, module, kind = _VIEWS[name]
            home = importlib.import_module(f".._views.{module}", __package__)
            self._views[name] = getattr(home, kind)(self._form, self._page.download)
        return self._views[name]

    def _first_view(self) -> str:
        state = self._state
        if state.cases is None or not state.cases.exposures:
            return "data"
        has_lags = any("lagged" in table for table in state.setup.get(("exposure",), ()))
        return "drugs" if has_lags else "curves"

    def _opened(self, source: Source, model: sccs.Model | None, view: str | None) -> StudyState:
        start = opening(source, model)
        is_example = source is None and model is None
        if view == "drugs" and not is_example:
            cases = opening(source).cases if start.cases is None else start.cases
            start = Opening(lagged_setup(start.setup, cases), start.cases)
        state = StudyState(start)
        state.tour = (state.setup, _FIRST_EXAMPLE) if is_example else None
        return state

    def _switch(self, name: str) -> None:
        state = self._state
        with self._batch():
            for other in self._views.values():
                other.leave()
            view = self._view_named(name)
            # Until the visitor changes something, each view may open the example that shows it.
            if state.tour and state.tour[0] is state.setup and view.example:
                is_wanted = name == "curves" or not view.suits()
                if is_wanted and view.example != state.tour[1]:
                    state.open(of_example(view.example))
                    state.tour = state.setup, view.example
            state.look({"view": name})

    def _hear(self, message: dict[str, Any]) -> None:
        """Whatever happens, the message is answered, since the page sends no other until then."""
        with self._batch():
            self._page.answered = str(message.get("id", ""))
            try:
                self._act(message)
            except sccs.InputError as error:
                self._notice = in_plain_words(error)
            except Exception as error:
                self._notice = in_plain_words(unexpected("That step", error))

    def _act(self, message: dict[str, Any]) -> None:
        if self._visit and "browser" in message:
            self._visit.greet(str(message["browser"]), self._state)
            if message["files"]:
                names = ", ".join(message["files"])
                self._notice = f"The connection was lost before {names} arrived. Drop it again."
        if "key" not in message:
            return
        key, self._state.answered = message["key"], message["id"]
        form = self._view.form if key in self._view.form.controls else self._form
        if not message.get("again"):
            self._notice = ""
        elif key not in form.controls:
            self._notice = "A change made as the connection was lost did not arrive. Make it again."
        if "file" not in message:
            form.answer(key, message["value"], message.get("moving", False))
        elif self._state.may_upload:
            is_share = key == "shares" or message["file"]["name"].casefold().endswith(".json")
            key, home = ("shares", "network") if is_share else (key, "data")
            if key in ("files", "shares") and key not in form.controls:  # dropped on another view
                self._offer(self._names if home in self._names else [home, *self._names])
                self._switch(home)
                self._draw()
                form = self._form
            form.receive(key, message["value"], **message["file"])

    def _refresh(self) -> None:
        with self._batch():
            self._is_behind = True

    @contextmanager
    def _batch(self) -> Iterator[None]:
        """Whatever changes within, the page is drawn once, and the browser gets one message."""
        if self._is_busy:
            yield
            return
        self._is_busy = self._is_behind = True
        is_shown = not self._page.is_connecting
        try:
            with self._page.in_one_message() if is_shown else nullcontext():
                yield
                while is_shown and self._is_behind:  # drawing can start work that ends at once
                    self._is_behind = False
                    self._draw()
        finally:
            self._is_busy = False
        self._announce()

    def _draw(self) -> None:
        view = self._view
        self._form.clear()
        view.form.clear()
        regions = {
            "main": markup.joined(
                self._safely(partial(variant_bar, view.form)),
                self._notices(),
                self._safely(self._main),
            ),
            "side": self._safely(view.side),
            "header": self._header(),
        }
        self._page.show_figures(
            [figure for view in self._views.values() for figure in view.figures]
        )
        self._page.param.update({name: str(markup.joined(part)) for name, part in regions.items()})

    def _safely(self, draw: Callable[[], Part]) -> Part:
        """A part that cannot be drawn leaves the tabs and Undo, which lead away from it."""
        try:
            return draw()
        except sccs.InputError as error:
            problem = in_plain_words(error)
        except Exception as error:
            problem = "This part cannot be shown. Your study is safe: try Undo, or another view."
            if repr(error) not in self._logged:  # it recurs with every drawing
                self._logged.add(repr(error))
                unexpected("Drawing", error)
            problem += f" The fault was {error!r}."
        return markup.paragraph(problem, "problem")

    def _main(self) -> Part:
        view = self._view
        if not view.state.is_described and not view.shows_early:
            waiting = markup.paragraph("The intervals are on their way\u2026", "quiet")
            failure = view.fit_failure() or view.intervals_failure()
            return failure or markup.group("status stale", waiting)
        try:
            return view.main()
        except sccs.InputError as error:
            return markup.joined(view.status(), markup.paragraph(error, "problem"))

    def _notices(self) -> Part:
        standing = self._visit.role.notice if self._visit else ""
        passing = None
        if self._notice:
            close = self._form.button("notice", "Dismiss", do=lambda: None)  # as any step does
            passing = markup.row(markup.paragraph(self._notice, "problem"), close)
        return markup.stack(passing, markup.paragraph(standing, "warning"), key="notices")

    def _header(self) -> Part:
        form, state, jobs = self._form, self._view.state, self._state.jobs
        tabs = progress = None
        if len(self._names) > 1:
            titles, current = self.param.view.names, self._state.screen["view"]
            tabs = form.buttons(
                "view", "View", current, titles, do=self._switch, quiet=True, style="tabs"
            )
        if jobs.activity:
            cancel = form.button("cancel", "Cancel", do=jobs.cancel)
            progress = markup.macro("parts.html", "progress", jobs.activity, jobs.fraction, cancel)
        undo = form.button(
            "undo", "Undo", do=state.undo, disabled=not state.history.past, help="Ctrl+Z"
        )
        redo = form.button(
            "redo", "Redo", do=state.redo, disabled=not state.history.future, help="Ctrl+Y"
        )
        brand = markup.group("brand", TITLE) if self._is_whole_page and not shell() else None
        return markup.joined(brand, tabs, markup.group("tools", progress, undo, redo))


def _require_view(name: str, offered: list[str]) -> None:
    if name not in offered:
        raise refusal(
            "no such view",
            "There is no view {name!r}.",
            "Choose from {views}.",
            key="views",
            name=name,
            views=", ".join(offered),
        )


def _require_kind(name: str, value: object, kind: type) -> None:
    if not isinstance(value, kind):
        template = "An Explorer's {name} must be a {kind}, and not of type {given}."
        given = type(value).__name__
        raise refusal("wrong kind", template, name=name, kind=kind.__name__, given=given)


def _on_same_files(setup: Setup, study: sccs.Study) -> Opening | None:
    """A study that names the files on screen takes them, for they may be on no disk."""
    new = replace(setup, study=study.to_dict())
    places = [file_place(section) for section in new.sources]
    is_same = study.folder == Path(setup.folder).absolute() and all(
        new.get(place) == setup.get(place) for place in places
    )
    return Opening(new) if is_same and len(new.used_files) == len(places) else None
