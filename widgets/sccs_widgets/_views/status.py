"""The line above the views: the finding, or why it is stale; and work in progress."""

import panel as pn

from .. import _page as page
from .. import _text as markup
from .._jobs import Jobs
from .._state import StudyState


def progress(jobs: Jobs) -> pn.Row:
    """It keeps its place while idle, or the plots would jump under the pointer as it appears."""
    label = page.html(width=140, height=18, margin=0, styles={"white-space": "nowrap"})
    slim = "progress, progress::before { display: block; height: 10px !important; margin: 0; }"
    bar = pn.indicators.Progress(
        width=140, height=10, margin=0, bar_color="primary", stylesheets=[slim]
    )
    cancel = pn.widgets.Button(label="Cancel", on_click=lambda _: jobs.cancel(), margin=(5, 10))
    layout = pn.Row(pn.Column(label, bar, align="center"), cancel, css_classes=["progress"])

    def update(*_: object) -> None:
        label.object = markup.paragraph(jobs.activity, "quiet")
        unknown = -1 if jobs.activity else 0
        bar.value = unknown if jobs.fraction is None else round(100 * jobs.fraction)
        layout.styles = {"visibility": "visible" if jobs.activity else "hidden"}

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
