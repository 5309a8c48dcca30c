"""Which days: the edge-following curve, the scan as a second opinion, and what moves them."""

import math
from collections.abc import Callable
from functools import partial
from typing import Any

import sccs_workbench as sccs
from sccs_workbench.frontend.results import formatting

from .._editors.model import model_editor
from .._page import markup
from .._page.form import Form
from .._page.markup import Part
from .._state.cache import Cache
from .._state.tasks import Task
from .._study import post_hoc, windows
from .._study.aside import settled
from .._study.estimators import edge_following, has_spline
from .._study.forms import day_length, with_form
from .._study.opening import exposure_columns
from .._study.setup import Place, Setup
from .._study.wording import in_plain_words, worded
from .base import View, on_click
from .picking import WindowPicker

_HEIGHT = 330
_REST = 0.2  # seconds that the sliders rest before the scan starts
_DIRECTIONS = {"Raised": "raised", "Lowered": "lowered"}
Shown = tuple[str, Any]  # an exposure's name and level


class WindowView(View):
    title = "Risk window"
    example = "convulsions"

    def __init__(self, form: Form, download: Callable[[str, bytes], None]) -> None:
        super().__init__(form, download)
        self._picker = WindowPicker(form)
        self._signal: Cache[sccs.Signal] = Cache()
        self._scan: sccs.Scan | None = None  # the one that is drawn

    def suits(self) -> bool:
        return any("smooth" in table for table in self.state.setup.get(("exposure",), ()))

    def side(self) -> Part:
        return model_editor(self.form, has_splines=False)

    def main(self) -> Part:
        state, fit = self.state, self.state.fit
        shown = state.shown(state.exposure)
        if state.exposure is None and state.cases is not None:
            return self.offer("This view needs an exposure. Add one on the left.")
        if fit is None or shown is None:
            return self.status()
        direction = state.screen.get("direction", "raised")
        work = partial(_scanned, fit, shown[0], direction)
        task = self.slow("scan", (fit, direction), "Scanning", work, _REST, of=shown[0])
        self._scan = scan = None if task.problem and not task.is_cancelled else task.value
        if scan and task.is_current:
            code = f"scan = fit.scan({scan.term!r}, direction={scan.direction!r})\nprint(scan)"
            state.keep("scan", fit, scan, code)
        following = self._following(fit)
        drawn = following.value if following else fit
        is_stale = following is not None and not following.is_current
        if following and drawn is None:
            waiting = "" if following.problem else "Following the edges\u2026"
            curve = markup.macro("parts.html", "awaited", waiting, 520, _HEIGHT)
        else:
            curve = self.chart(
                "window-curve",
                sccs.plots.curve,
                drawn,
                *shown,
                layers=("raised", "probability"),
                height=_HEIGHT,
                width=520,
                stale=is_stale,
                equip=self._picker.equip,
            )
        picked = self._step_button("picked", shown, state.screen.get("window"))
        return markup.joined(
            markup.stack(self.status(drawn), stale=is_stale, key="finding"),
            self.failure(following) if following else None,
            self._quote(drawn, shown, is_stale) if drawn else None,
            markup.row(curve, self._map(task)),
            markup.group("picked", self._picker.controls(picked)),
            self._verdict(direction, task),
            self._sensitivity(fit, shown),
        )

    def _following(self, fit: sccs.Fit) -> Task[sccs.Fit] | None:
        """The edge-following fit, where the study's own is a spline and there can be one."""
        if not (has_spline(fit) and fit.results.estimate.is_likelihood):
            return None
        model = edge_following(fit.model)
        work = partial(_described, model, fit)
        terms = [term.name for term in model.terms], fit.levels(str(self.state.exposure))
        return self.slow("edges", model, "Following the edges", work, 0, of=terms)

    def _quote(self, fit: sccs.Fit, shown: Shown, is_stale: bool) -> Part:
        """A curve's window and estimate are those of the finding."""
        term: Any = fit.model.term(shown[0])
        said = partial(_days, fit.cases.unit)
        setup, button = self.state.fitted or self.state.setup, None
        tables = {table["name"]: table for table in setup.get(("exposure",), ())}
        table = tables.get(shown[0], {})
        steps = post_hoc.chosen_steps(setup, table)
        if steps or post_hoc.is_marked(table):
            which = f"The window on {said(steps[0])}" if steps else "The post hoc window"
            return markup.paragraph(f"{which} {post_hoc.CONSEQUENCE}", "warning")
        if term.primary:
            text = f"Quote the primary window first: {said(term.primary)}."
        elif term.adjust:
            text = "The model only adjusts for this exposure, so the finding leaves it out."
        elif term.lagged:
            text = "The raised days of lagged exposures are listed under Many drugs."
        elif not term.smooth:
            text = "Quote the windows of the model, if they were fixed beforehand."
        elif math.isnan((signal := self._signal_of(fit, shown)).estimate.lower):
            text = "There is no window to quote; see the warnings."
        else:
            text = _quotation(signal, said(signal.window))
            if not (signal.raised or signal.lowered):
                text += worded(" No {unit} is surely raised or lowered.", fit.cases.unit)
            button = self._step_button("quoted", shown, signal.window)
        kind = "strong stale" if is_stale or self.state.is_stale else "strong"
        note = None
        if fit.results.effect(*shown).block in fit.results.estimate.averaged:
            note = markup.paragraph("The curve below is the edge-following one.", "quiet")
        return markup.group("row quoted", markup.paragraph(text, kind), note, button)

    def _signal_of(self, fit: sccs.Fit, shown: Shown) -> sccs.Signal:
        return self._signal.get(shown, lambda: fit.signal(*shown), of=fit)

    def _step_button(self, key: str, shown: Shown, window: Any) -> Part:
        fit = self.state.fit
        if fit is None or window is None or not all(map(windows.is_fixed, window)):
            return None
        term: Any = fit.model.term(shown[0])
        # The days of such a curve count from the end of treatment, and a step's from its start.
        if term.smooth and not windows.is_fixed(term.smooth[0]):
            return None
        if window[0] > window[1] or tuple(window) in map(tuple, term.windows):
            return None
        return self.form.button(
            f"step.{key}",
            f"Make {_days(fit.cases.unit, window)} the model's window",
            help="It replaces the curve and any window that it overlaps, even the primary one. "
            "Undo brings them back. The results will call it a post hoc window.",
            edit=partial(_with_step, shown[0], window, fit.cases),
        )

    def _map(self, task: Task[sccs.Scan]) -> Part:
        if self._scan is None:  # its room is held, so that the curve does not jump
            return None if task.problem else markup.group("place map", "\u00a0")
        picked = self.state.screen.get("window")
        return self.chart(
            "scan",
            sccs.plots.scan,
            self._scan,
            picked=picked if picked and all(map(windows.is_fixed, picked)) else None,
            height=_HEIGHT,
            width=380,
            stale=not task.is_current,
            equip=partial(on_click, self._clicked),
        )

    def _verdict(self, direction: str, task: Task[sccs.Scan]) -> Part:
        if task.problem and not task.is_cancelled:
            return self.offer(in_plain_words(task.problem))
        choice = self.form.buttons(
            "direction",
            "Scan for a risk that is",
            direction,
            _DIRECTIONS,
            style="direction",
            do=lambda direction: self.state.look({"direction": direction}),
        )
        scan = task.value
        if scan is None:
            return markup.row(choice, self.pending(task))
        presentation, hint = scan.presentation(), "Click a window in the map to pick it."
        sentences = map(in_plain_words, [presentation.finding(), *presentation.estimates()])
        text = " ".join([*sentences, hint])
        kind = "quiet stale" if self.is_stale(task) else "quiet"
        return markup.joined(self.failure(task), markup.row(choice, markup.paragraph(text, kind)))

    def _sensitivity(self, fit: sccs.Fit, shown: Shown) -> Part:
        if not any(row["term"] == shown[0] for row in self.state.smooths):
            return None
        title = "How the peak and the days depend on the settings"
        return self.form.fold("sensitivity", title, partial(self._varied, fit, shown))

    def _varied(self, fit: sccs.Fit, shown: Shown) -> Part:
        task = self.slow(
            "sensitivity",
            fit,
            "Varying the model",
            lambda: (fit, fit.sensitivity(*shown)),
            2 * _REST,
            of=shown,
        )
        if task.value is None:
            return self.pending(task)
        varied, table = task.value
        plot, is_stale = sccs.plots.sensitivity, not task.is_current
        figure = self.chart("sensitivity", plot, varied, *shown, table=table, stale=is_stale)
        return markup.joined(self.failure(task), markup.row(figure))

    def _clicked(self, last: float, first: float) -> None:
        if self._scan is not None:
            table = self._scan.table()
            nearest = ((table["last"] - last) ** 2 + (table["first"] - first) ** 2).idxmin()
            self.state.look({"window": tuple(table.loc[nearest, ["first", "last"]].tolist())})


def _quotation(signal: sccs.Signal, days: str) -> str:
    if not signal.has_few_events:
        return f"Window to quote: {days}, with the finding's estimate."
    return (
        "Quote the whole risk period first, as the finding does. The edges of the window on "
        f"{days} rest on few events, and are uncertain."
    )


def _described(model: sccs.Model, spline: sccs.Fit) -> sccs.Fit:
    fit = model.fit(spline.cases, reuse=spline, warn=False)
    fit.summary()
    return fit


def _scanned(fit: sccs.Fit, term: str, direction: str) -> sccs.Scan:
    scan = fit.scan(term, direction=direction)
    scan.summary()
    return scan


def _days(unit: str, window: Any) -> str:
    edges = [edge if isinstance(edge, str) else formatting.plain(edge) for edge in window]
    return formatting.days_phrase([edges], unit)


def _with_step(name: str, window: Any, cases: sccs.Cases, setup: Setup) -> Setup:
    """With one step in place of an exposure's curve, and of the windows that it overlaps."""
    step = [formatting.plain(edge) for edge in window]
    setup, place = _with_separate_table(setup, name)
    start = setup
    before = setup.get((*place, "windows"), ())
    kept = [other for other in before if not windows.overlap(other, step, day_length(cases))]
    setup = with_form(setup, place, "windows", cases)
    setup = setup.put((*place, "windows"), windows.in_order([*kept, step]))
    # A primary window that the step has displaced must not pass its standing on to the step.
    if setup.get((*place, "primary")) not in [*kept, step]:
        setup = setup.put((*place, "primary"), None)
    setup = settled(start, setup)
    sccs.Study.from_dict(setup.study)  # refuses a step that is no range of days
    return post_hoc.with_choice(setup, place, step, day_length(cases))


def _with_separate_table(setup: Setup, name: str) -> tuple[Setup, Place]:
    """An exposure that "*" stands for is set apart from the others."""
    names = [table.get("name") for table in setup.get(("exposure",))]
    if name in names:
        return setup, ("exposure", names.index(name))
    common = setup.get(("exposure", names.index("*")))
    place = ("exposure", len(names))
    return setup.put(place, common | {"name": name} | exposure_columns(setup).get(name, {})), place
