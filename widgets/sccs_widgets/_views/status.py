"""The line above the views: the finding, or why it is stale; and work in progress."""

import panel as pn

from .. import _page as page
from .. import _text as markup
from .._jobs import Jobs
from .._state import StudyState


def progress(jobs: Jobs) -> pn.Row:
    label = page.html(width=150, align="center")
    bar = pn.indicators.Progress(width=90, align="center", margin=(12, 0, 0, 0))
    cancel = pn.widgets.Button(label="Cancel", on_click=lambda _: jobs.cancel(), margin=(5, 10))
    layout = pn.Row(label, bar, cancel, visible=False, css_classes=["progress"])

    def update(*_: object) -> None:
        label.object = markup.paragraph(jobs.activity, "quiet")
        bar.value = -1 if jobs.fraction is None else round(100 * jobs.fraction)
        layout.visible = bool(jobs.activity)

    jobs.param.watch(update, ["activity", "fraction"])
    update()
    return layout


def status(state: StudyState) -> pn.pane.HTML:
    pane = page.html(css_classes=["status"], min_height=42)

    def update(*_: object) -> None:
        event = state.data.options.get("event")
        guess = f"Columns were guessed (event: {event}); check them under Data."
        pane.object = markup.finding_or_problem(
            state.fit, state.problem, guess * state.data.guessed
        )

    state.param.watch(update, ["fit", "problem", "data"])
    update()
    return pane
