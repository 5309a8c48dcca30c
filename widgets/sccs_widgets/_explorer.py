"""The dashboards: several views of one study."""

from collections.abc import Sequence
from typing import Any

import panel as pn

import sccs_workbench as sccs

from . import _page as page
from . import _text as markup
from ._kernel import shell
from ._opening import Source, opening
from ._state import StudyState
from ._views.base import View
from ._views.checks import ChecksView
from ._views.classroom import ClassroomView
from ._views.curves import CurvesView
from ._views.data import DataView
from ._views.drugs import DrugsView
from ._views.sidebar import Sidebar
from ._views.status import progress, status
from ._views.take_away import TakeAwayView
from ._views.types import TypesView
from ._views.window import WindowView

_VIEWS: dict[str, type[View]] = {
    "data": DataView,
    "curves": CurvesView,
    "window": WindowView,
    "types": TypesView,
    "drugs": DrugsView,
    "checks": ChecksView,
    "classroom": ClassroomView,
    "export": TakeAwayView,
}


class Explorer(pn.viewable.Viewer):
    """A live dashboard. In a notebook, make it the last line of a cell.

    Args:
        source: Cases, a study, a fit, a DataFrame, or the path of a data file or study file.
            By default, a synthetic example.
        model: The model to start from. By default the source's own, or a curve for the first
            exposure and one for age.
        views: One or more of "data", "curves", "window", "types", "drugs", "checks", "classroom"
            and "export". By default, all.
    """

    def __init__(
        self,
        source: Source = None,
        model: sccs.Model | None = None,
        *,
        views: str | Sequence[str] | None = None,
    ) -> None:
        super().__init__()
        page.prepare()
        names = [views] if isinstance(views, str) else list(views or _VIEWS)
        for name in names:
            if name not in _VIEWS:
                raise sccs.InputError(
                    f"There is no view {name!r}. Choose from {', '.join(_VIEWS)}."
                )
        self._state = state = StudyState(opening(source), model)
        self._views: dict[str, View] = {}
        self._sidebar, self._status = Sidebar(state), status(state)
        self._content = pn.Column(
            self._status, sizing_mode="stretch_width", styles={"min-width": "0"}
        )
        wanted = "curves" if state.cases is not None and state.cases.exposures else "data"
        wanted = "drugs" if state.lagged_model else wanted
        self._tabs = pn.widgets.RadioButtonGroup(
            options={_VIEWS[name].title: name for name in names},
            value=wanted if wanted in names and views is None else names[0],
            color="primary",
            variant="outline",
            visible=len(names) > 1,
            css_classes=["tabs"],
        )
        self._tabs.param.watch(self._switch, "value")
        title = page.html(markup.paragraph(page.TITLE, "finding"), width=140, align="center")
        self._layout = pn.Column(
            pn.Row(
                title,
                self._tabs,
                pn.HSpacer(),
                progress(state.jobs),
                css_classes=["header"],
                styles={"flex-wrap": "wrap"},
                sizing_mode="stretch_width",
            ),
            pn.Row(self._sidebar.layout, self._content, sizing_mode="stretch_width"),
            sizing_mode="stretch_width",
        )
        title.visible = not shell()
        self._switch()

    @property
    def fit(self) -> sccs.Fit | None:
        """The fit on screen, once any that is under way has ended. None until there is one."""
        return self._views[self._tabs.value].fit

    @property
    def model(self) -> sccs.Model | None:
        """The model of the fit on screen. Assigning one moves the controls to it."""
        fit = self.fit
        return fit.model if fit else None

    @model.setter
    def model(self, model: sccs.Model) -> None:
        self._state.open(self._state.data, model)

    @property
    def problem(self) -> str:
        """Why the fit on screen is stale or missing; empty when it matches the controls."""
        self._state.settled_fit()
        return self._state.problem

    def __repr__(self) -> str:
        return "<Explorer: run this cell to use it>"

    def __panel__(self) -> Any:
        return self._layout

    def _switch(self, *_: object) -> None:
        chosen = self._tabs.value
        if is_new := chosen not in self._views:
            self._views[chosen] = _VIEWS[chosen](self._state)
        for name, view in self._views.items():
            view.show(name == chosen)
        self._sidebar.layout.visible = self._status.visible = self._views[chosen].has_sidebar
        if is_new:
            self._content.append(self._views[chosen].layout)
