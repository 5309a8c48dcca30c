"""The line above the views: the finding, or why it is stale; and work in progress."""

from html import escape

import panel as pn

from .. import _page as page
from .._jobs import Jobs
from .._state import StudyState


def progress(jobs: Jobs) -> pn.Row:
    label = page.html(sizing_mode="fixed", width=150, align="center")
    bar = pn.indicators.Progress(width=90, align="center", margin=0)
    cancel = pn.widgets.Button(label="Cancel", on_click=lambda _: jobs.cancel(), margin=(5, 10))
    layout = pn.Row(label, bar, cancel, visible=False, css_classes=["progress"])

    def update(*_: object) -> None:
        label.object = page.paragraph(jobs.activity, "quiet")
        bar.value = -1 if jobs.fraction is None else round(100 * jobs.fraction)
        layout.visible = bool(jobs.activity)

    jobs.param.watch(update, ["activity", "fraction"])
    update()
    return layout


def status(state: StudyState) -> pn.pane.HTML:
    pane = page.html(css_classes=["status"], min_height=42)

    def update(*_: object) -> None:
        pane.object = _text(state)

    state.param.watch(update, ["fit", "problem", "data"])
    update()
    return pane


def _text(state: StudyState) -> str:
    fit, problem = state.fit, state.problem
    if fit is None:
        return page.paragraph(problem, "problem")
    if problem:
        stale = "Stale: what is shown is the last fit that worked, not the current settings."
        return page.paragraph(f"{problem} {stale}", "problem")
    facts = fit.cases.description + "."
    if state.data.guessed:
        options = state.data.options
        facts += f" Columns were guessed (event: {options['event']}); check them under Data."
    notes = page.paragraph(facts, "quiet")
    if count := len(fit.warnings):
        listed = "".join(page.paragraph(sentence, "warning") for sentence in fit.warnings)
        badge = f'<span class="warning">{count} warning{"s" * (count > 1)}</span>'
        notes = (
            f'<details><summary class="quiet">{badge} {escape(facts)}</summary>{listed}</details>'
        )
    return page.paragraph(fit.finding, "finding") + notes
