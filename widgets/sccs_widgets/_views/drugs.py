"""ConvSCCS: all the exposures at once, with no risk window given."""

from collections.abc import Callable
from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np
from bokeh.models import ColumnDataSource

import sccs_workbench as sccs
from sccs_workbench.frontend.results import Row, ranking_table

from .._page import markup
from .._page.form import Form, Track
from .._page.markup import Part
from .._state.cache import Cache
from .._study import lags
from .._study.aside import PENALTIES
from .._study.opening import exposure_columns
from .._study.wording import LONGEST_RISK, unit_of, worded
from .base import View, on_click

_MOST_DRUGS = 40  # as in the heat map
_CURVE_HEIGHT = 290
_RANKED = ("term", "raised", "lowered", "mean_ri", "peak_ri", "peak_refit", "q_value")
_KEY = "RI is the relative incidence, and q the least false discovery rate at which a drug passes."
_PASSING = "Pass at a false discovery rate of 5%"
_PENALISED = " The penalties shrink the RIs towards 1, but not the refitted peak."


class DrugsView(View):
    title = "Many drugs"
    example = "drugs"
    shows_early = True  # the heat map does not wait for the intervals

    def __init__(self, form: Form, download: Callable[[str, bytes], None]) -> None:
        super().__init__(form, download)
        self._ranking: Cache[tuple[list[tuple[str, Any]], Part]] = Cache()
        self._surface: sccs.Fit | None = None  # the last fit that cross-validated its penalties
        self._in_use = ColumnDataSource({"x": [], "y": []}, name="in use")
        self._curve: tuple[sccs.Fit, str, Any] | None = None  # the last that was drawn
        self._row: int | None = None  # clicked in the heat map, perhaps before the ranking came

    def suits(self) -> bool:
        return bool(lags.lagged_places(self.state.setup))

    def side(self) -> Part:
        return markup.joined(self._all_drugs(), super().side())

    def main(self) -> Part:
        state, fit = self.state, self.state.fit
        if state.cases is not None and not self.suits():
            return self._offer(state.cases)
        if fit is None or not fit.model.lagged:
            if state.problem:
                return self.status()
            waiting = "Fitting all drugs at once. The first fit takes the longest."
            return markup.stack(markup.paragraph(waiting), stale=True)
        heat_map = self.chart(
            "drugs", sccs.plots.drugs, fit, equip=partial(on_click, self._clicked_drug)
        )
        if state.is_described:
            curve, table = self._described(fit)
        else:
            curve, table = self._earlier_curve(fit), _place("ranking")
        self._follow_surface(fit)
        scores = self.form.fold(
            "scores", "How the penalties were chosen", partial(self._scores, fit)
        )
        figures = markup.stack(heat_map, curve, key="figures")
        return markup.joined(self.status(), markup.group("screening", figures, table), scores)

    def _offer(self, cases: sccs.Cases) -> Part:
        setup = self.state.setup
        reason = worded(
            "This view screens all exposures at once, with an effect for each {unit} since "
            "exposure and no risk window given. ",
            cases.unit,
        )
        count = len({*cases.exposures, *exposure_columns(setup)})
        if not count:
            return self.offer(reason + "Choose some exposures under Data.")
        reason += "That takes the place of the exposures' present curves and windows"
        aside = lags.set_aside(setup)
        reason += f", and sets aside {' and '.join(aside)}." if aside else "."
        screen = self.form.button(
            "lags.all",
            "Screen my exposure" if count == 1 else f"Screen my {count} exposures",
            edit=lambda setup: lags.lagged_setup(setup, cases),
            style="primary",
        )
        return self.offer(f"{reason} You can go back.", screen)

    def _all_drugs(self) -> Part:
        form, setup, unit = self.form, self.state.setup, unit_of(self.state.cases)
        tables = [setup.get(place) for place in lags.lagged_places(setup)]
        parts = []
        if len(tables) > 1:
            shortest = max(table["lagged"][0] for table in tables) + 2
            parts += [
                self._common(
                    "lags.last",
                    worded("Last {unit}, for all", unit),
                    [table["lagged"][1] for table in tables],
                    Track(shortest, max(shortest, LONGEST_RISK[unit])),
                    lags.putting_in_all("lagged", 1),
                ),
                self._common(
                    "lags.interval",
                    worded("{Units} to a coefficient, for all", unit),
                    [table.get("interval", 1) for table in tables],
                    Track(1, 30),
                    lags.putting_in_all("interval"),
                ),
            ]
        if tables and lags.can_go_back(setup):
            parts.append(
                form.button("lags.back", "Back to the earlier model", edit=lags.without_lags)
            )
        return markup.section("lags", "All drugs", *parts) if parts else None

    def _common(self, key: str, label: str, values: list[int], track: Track, edit: Any) -> Part:
        """A slider for a setting of every lagged exposure, which may differ among them."""
        low, high = min(values), max(values)
        if low == high:
            return self.form.slider(key, label, low, track, edit=edit)
        slider = self.form.slider(key, label, None, track, edit=edit)
        return markup.joined(slider, markup.paragraph(f"Now from {low} to {high}.", "quiet"))

    def _described(self, fit: sccs.Fit) -> tuple[Part, Part]:
        """The curve of the drug in view, and the ranking."""
        state, (drugs, table) = self.state, self._ranking.get(fit, partial(_ranking, fit))
        if self._row is None and state.screen.get("exposure") not in fit.cases.exposures:
            self._row = 0
        if self._row is not None:
            name, level = drugs[min(self._row, len(drugs) - 1)]
            state.screen, self._row = {**state.screen, "exposure": name, "level": level}, None
        shown = state.shown(state.exposure) or drugs[0]
        self._curve = fit, *shown
        curve = self.chart("drug", sccs.plots.curve, *self._curve, height=_CURVE_HEIGHT)
        hint = "Click a row of the heat map to see that drug's curve."
        words = _KEY if fit.model.bootstrap is None else _KEY + _PENALISED
        key = markup.paragraph(f"{words} {hint}", "quiet")
        return curve, markup.stack(table, key, stale=state.is_stale, key="ranking")

    def _earlier_curve(self, fit: sccs.Fit) -> Part:
        if self._curve is None or self._curve[0].cases is not fit.cases:
            return _place("curve")
        return self.chart("drug", sccs.plots.curve, *self._curve, height=_CURVE_HEIGHT, stale=True)

    def _follow_surface(self, fit: sccs.Fit) -> None:
        """The CV surface stays while it is of these cases and this model, but for its penalties."""
        free, earlier = _free(fit), self._surface
        if earlier and (earlier.cases is not fit.cases or _free(earlier) != free):
            self._surface = None
        if _given(fit) < 2 and (self._surface is None or _given(fit) <= _given(self._surface)):
            self._surface = fit

    def _scores(self, fit: sccs.Fit) -> Part:
        automatic = None
        if _given(fit):
            automatic = self.form.button(
                "lags.automatic",
                "Cross-validate both penalties",
                edit=partial(lags.with_penalties, {}),
            )
        if self._surface is None:
            note = "The penalties are given, and were not cross-validated for these settings."
            return markup.stack(markup.paragraph(note, "quiet"), automatic, key="scores")
        figure = self.chart(
            "surface", sccs.plots.cv_surface, self._surface, height=290, equip=self._equip_surface
        )
        note = "The penalties in use lie outside this surface."
        if self._mark(fit.penalties):
            note = "The ring marks the penalties in use."
        note += " Click a pair to use it, or set them on the left."
        return markup.stack(figure, markup.paragraph(note, "quiet"), automatic, key="scores")

    def _grid(self) -> list[Any]:
        """The penalties along each axis of the surface."""
        assert self._surface is not None
        table = self._surface.cv_surface()
        return [np.unique(table[name]) for name in PENALTIES]

    def _mark(self, penalties: dict[str, float]) -> bool:
        """Ring the penalties on the surface, and say whether they are on it."""
        x, y = map(_position, [penalties[name] for name in PENALTIES], self._grid())
        data: dict[str, Any] = {"x": [], "y": []} if None in (x, y) else {"x": [x], "y": [y]}
        if data != self._in_use.data:
            self._in_use.data = data
        return bool(data["x"])

    def _equip_surface(self, figure: Any) -> None:
        ring = {"size": 24, "fill_color": None, "line_color": "#D55E00", "line_width": 2.5}
        figure.scatter("x", "y", source=self._in_use, **ring)
        on_click(self._clicked_pair, figure)

    def _clicked_pair(self, *place: float) -> None:
        if self._surface is None or not self.suits():
            return
        chosen = {
            name: float(values[np.clip(round(at), 0, len(values) - 1)])
            for name, values, at in zip(PENALTIES, self._grid(), place, strict=True)
        }
        self.state.edit(partial(lags.with_penalties, chosen))

    def _clicked_drug(self, _: float, y: float) -> None:
        self._row = max(0, -round(y))
        self.state.on_change()


def _place(name: str) -> Part:
    """It holds the room of what is to come, so that its neighbour does not jump."""
    return markup.group("place", "\u00a0", key=name)


def _position(weight: float, grid: Any) -> float | None:
    """Where a penalty lies along an axis of the surface, if it does; it may have been rounded."""
    if not 0.99 * grid[0] <= weight <= 1.01 * grid[-1]:
        return None
    if weight <= grid[0]:
        return 0.0
    return float(np.interp(np.log(weight), np.log(grid), range(len(grid))))


def _free(fit: sccs.Fit) -> sccs.Model:
    return fit.model.with_settings(**dict.fromkeys(PENALTIES))


def _given(fit: sccs.Fit) -> int:
    return sum(getattr(fit.model, name) is not None for name in PENALTIES)


def _standing(fit: sccs.Fit, row: Row) -> str:
    """The finding names those that pass."""
    if not fit.model.term(row["term"]).is_reported:
        return "Only adjusted for"
    return _PASSING if row["q_value"] <= 0.05 else "Do not pass"


def _ranking(fit: sccs.Fit) -> tuple[list[tuple[str, Any]], Part]:
    """The name and level of each row of the heat map, and their table."""
    ranking, table = fit.ranking().head(_MOST_DRUGS), ranking_table(fit.results)
    columns = [column for column in map(table.column, _RANKED) if column.heading]
    rows = [
        replace(row, labels={**row.labels, "heading": _standing(fit, row)})
        for row in table.rows[:_MOST_DRUGS]
    ]
    rows.sort(key=lambda row: row.labels["heading"] != _PASSING)
    shown = replace(table, columns=columns, rows=rows, notes=())
    return list(zip(ranking.term, ranking.level, strict=True)), markup.result_table(shown)
