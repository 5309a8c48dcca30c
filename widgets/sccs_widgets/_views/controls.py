"""Negative controls, and the estimates that they calibrate."""

from dataclasses import dataclass
from functools import partial

import sccs_workbench as sccs
from sccs_workbench.frontend import schema
from sccs_workbench.frontend.results import Request, Table

from .._editors.keys import paired_controls
from .._page import markup
from .._page.markup import Part
from .._study.wording import DASHBOARD
from .base import View

_SECTION = "negative_controls"
_REST = 0.3  # seconds that the sliders rest before the controls are fitted
_MOST_FUNNELS = 4


@dataclass(frozen=True, eq=False)
class _Calibrated:
    calibration: sccs.Calibration
    sentences: list[tuple[str, str]]  # each with its kind
    tables: list[Table]


def controls_section(view: View) -> Part:
    section, state = schema.sections()[_SECTION], view.state
    parts = [paired_controls(view.form, (_SECTION,), section)]
    if state.fit is not None and state.fit.cases.options.get(_SECTION):
        work = partial(_calibrated, state.fit)
        task = view.slow("controls", state.fit, "Fitting the negative controls", work, _REST)
        parts.append(view.outcome(task, partial(_shown, view, view.is_stale(task))))
    else:
        hint = "Name five or more, and their estimates will show the bias of this design."
        parts.append(markup.paragraph(hint, "quiet"))
    return markup.section("check.controls", section.title, *parts)


def _calibrated(fit: sccs.Fit) -> _Calibrated:
    calibration = fit.calibration()
    presentation = calibration.presentation()
    kinds = {"finding": "strong", "remark": "", "warning": "warning"}
    sentences = [(s.text(DASHBOARD), kinds[s.style]) for s in presentation.statements(Request())]
    return _Calibrated(calibration, sentences, list(presentation.tables(Request())))


def _shown(view: View, is_stale: bool, result: _Calibrated) -> Part:
    calibration, chart = result.calibration, partial(view.chart, height=280, stale=is_stale)
    numbers = [n for n, group in enumerate(calibration.groups, 1) if group.bias][:_MOST_FUNNELS]
    funnels = [chart(f"funnel-{n}", sccs.plots.funnel, calibration, n) for n in numbers]
    sentences = [markup.paragraph(text, kind) for text, kind in result.sentences]
    tables = view.form.fold(
        "controls", "Their numbers", lambda: markup.stack(*map(markup.result_table, result.tables))
    )
    return markup.joined(markup.row(markup.stack(*sentences, stale=is_stale), *funnels), tables)
