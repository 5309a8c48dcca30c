"""Whether the event types share their effects."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import partial
from itertools import combinations
from typing import Any

import sccs_workbench as sccs
from sccs_workbench.frontend import results
from sccs_workbench.frontend.messages import Notice

from .._editors.types import TypeChoices
from .._page import markup
from .._page.form import Form
from .._page.markup import Part
from .._state.cache import Cache
from .._study.wording import DASHBOARD, in_plain_words
from .base import View

Pair = tuple[Any, Any]  # the level above the line, and the one below it

_MOST_FOR_ALL_PAIRS = 4
_REST = 0.2  # seconds that the sliders rest before the ratios are computed
_MOST_KEPT = 2  # comparisons, so that Undo needs none
_CODE = "types = sccs.compare_types({model}, cases)\nprint(types)"
_LOGLIKS = ("smaller_loglik", "larger_loglik")  # they are among the models' numbers


@dataclass(frozen=True, eq=False)
class _Compared:
    comparison: sccs.TypeComparison
    finding: str
    warnings: list[Notice]
    tests: Part

    @property
    def fullest(self) -> sccs.Fit:
        return list(self.comparison.fits.values())[-1]


class TypesView(View):
    title = "Event types"
    example = "convulsion-types"

    def __init__(self, form: Form, download: Callable[[str, bytes], None]) -> None:
        super().__init__(form, download)
        self._choices = TypeChoices(form)
        self._earlier: list[sccs.TypeComparison] = []
        self._compared: Cache[_Compared] = Cache(_MOST_KEPT)

    def suits(self) -> bool:
        return self._choices.has_types

    def side(self) -> Part:
        return markup.joined(self._choices.controls(), super().side())

    def main(self) -> Part:
        state, fit = self.state, self.state.fit
        if state.cases is not None and not self.suits():
            return self._offer()
        if fit is None or (state.is_stale and not fit.cases.types):
            return self.status()
        if len(fit.cases.types) < 2:
            reason = "Only one type of event is left, so there is nothing to compare."
            return markup.joined(self.status(), self.offer(reason))
        delay = 0 if self._is_compared(fit) else 0.01
        task = self.slow("types", fit, "Comparing types", partial(self._compare, fit), delay)
        problem = self.status() if state.problem else self.failure(task)
        compared = task.value
        if compared is None:
            waiting = markup.paragraph("Fitting the nested models\u2026")
            return problem or markup.stack(waiting, stale=True)
        comparison, is_stale = compared.comparison, not task.is_current
        if task.is_current:
            self._earlier = [comparison]
            model = 'model.with_settings(smoothing="reml")' if _is_by_reml(fit) else "model"
            state.keep("types", fit, comparison, _CODE.format(model=model))
        facts = f"{compared.fullest.cases.description}."
        if state.setup.guessed:
            facts += " Columns were guessed; check them under Data."
        words = markup.group(
            "stack tex2jax_ignore mathjax_ignore",
            markup.paragraph(compared.finding, "finding"),
            markup.notes(facts, compared.warnings),
        )
        faded = partial(markup.stack, stale=is_stale or state.is_stale)
        forest = self.chart(
            "types-forest", sccs.plots.forest, comparison, width=560, stale=is_stale
        )
        return markup.joined(
            problem,
            faded(markup.group("status compared", words), key="finding"),
            self._curves(compared.fullest, is_stale),
            faded(compared.tests, key="tests"),
            markup.row(forest),
            self._ratios(compared.fullest, is_stale),
            faded(self.numbers("types", "The models in numbers", comparison), key="numbers"),
        )

    def _is_compared(self, fit: sccs.Fit | None) -> bool:
        return fit is not None and self._compared.known(fit, of=fit.cases) is not None

    def _compare(self, fit: sccs.Fit) -> _Compared:
        return self._compared.get(fit, lambda: _compared(fit, self._earlier), of=fit.cases)

    def _offer(self) -> Part:
        reason = "This view compares types of event, such as two kinds of convulsion. "
        column = self._choices.likely_column()
        if column is None:
            return self.offer(reason + "If a column holds them, choose it under Data.")
        use = self.form.button(
            "types.use",
            f'Use the column "{column}"',
            edit=lambda setup: setup.put(("data", "type"), column),
            style="primary",
        )
        reason += f'The column "{column}" seems to hold them, but is not chosen.'
        return self.offer(reason, use)

    def _exposure(self, fullest: sccs.Fit) -> str:
        names = [term.name for term in fullest.model.terms if not term.is_baseline]
        return self.state.exposure if self.state.exposure in names else names[0]

    def _curves(self, fullest: sccs.Fit, is_stale: bool) -> Part:
        clocks = [term.name for term in fullest.model.terms if term.is_baseline]
        draw = partial(self.chart, height=280, width=400, stale=is_stale)
        return markup.row(
            draw("types-exposure", sccs.plots.levels, fullest, self._exposure(fullest)),
            *(draw(f"types-{name}", sccs.plots.levels, fullest, name) for name in clocks),
        )

    def _ratios(self, fullest: sccs.Fit, is_stale: bool) -> Part:
        name = self._exposure(fullest)
        levels, term = fullest.levels(name), fullest.model.term(name)
        if len(levels) < 2 or not isinstance(term, sccs.Exposure):
            return None
        pair = _pair_in_view(levels, self.state.screen.get("pair"))
        task = self.slow(
            "ratios",
            (fullest, pair),
            "Comparing pairs",
            lambda: (fullest, pair, markup.result_table(_ratio_table(fullest, name, pair))),
            _REST,
            of=name,
        )
        if task.value is None:
            return self.failure(task)
        is_stale = is_stale or not task.is_current
        of_fit, of_pair, table = task.value
        figure = None
        if of_fit.model.term(name).has_curve:
            figure = self.chart(
                "types-ratio", sccs.plots.ratio, of_fit, name, *of_pair, height=270, stale=is_stale
            )
        key = "Above 1, the relative incidence is higher for the first type."
        if term.smooth or term.lagged:
            key += " For a curve, the table has the ratio of its averages."
        if len(levels) > 2:
            key += " The intervals do not allow for the number of pairs."
        faded = is_stale or self.state.is_stale
        return markup.section(
            "ratios",
            f"One type against another: {name}",
            self._pair_controls(levels, pair),
            self.failure(task),
            markup.row(figure, markup.stack(table, markup.paragraph(key, "quiet"), stale=faded)),
        )

    def _pair_controls(self, levels: tuple[Any, ...], pair: Pair) -> Part:
        def choose(side: int, level: Any) -> None:
            new = list(reversed(pair) if level == pair[1 - side] else pair)
            new[side] = level
            self.state.look({"pair": tuple(new)})

        choices = {str(level): level for level in levels}
        selects = [
            self.form.select(f"pair.{n}", label, pair[n], choices, do=partial(choose, n))
            for n, label in enumerate(["Type", "Against"])
        ]
        return markup.group("row pair", *selects)


def _is_by_reml(fit: sccs.Fit) -> bool:
    """Cross-validating each type's curves jointly takes ten times as long, and no plot shows it."""
    is_joint = (fit.model.smoothing, fit.model.scale) == ("cv", "log")
    return is_joint and None in fit.results.estimate.given


def _compared(fit: sccs.Fit, earlier: list[sccs.TypeComparison]) -> _Compared:
    model = fit.model.with_settings(smoothing="reml") if _is_by_reml(fit) else fit.model
    comparison = sccs.compare_types(model, fit.cases, reuse=[fit, *earlier])
    comparison.summary()  # computes here what the figures need
    presentation = comparison.presentation()
    key = "The figures above have everything by type."
    if any(term.has_curve and term.exposures for term in fit.model.terms):
        key += " Below, a curve's relative incidence is its average over the risk period."
    if _is_by_reml(fit):
        key += " In this view, REML chooses any lambda that is not given."
    tests = presentation.differences()
    columns = [column for column in tests.columns if column.name not in _LOGLIKS]
    notes = [note for note in tests.notes if not note.startswith("Log-likelihoods")]
    shown = markup.result_table(replace(tests, columns=columns, notes=[" ".join([*notes, key])]))
    finding = " ".join(statement.text(DASHBOARD) for statement in presentation.findings())
    return _Compared(comparison, finding, presentation.warnings(), markup.group("tests", shown))


def _pair_in_view(levels: tuple[Any, ...], chosen: Pair | None) -> Pair:
    if chosen and all(level in levels for level in chosen):
        return chosen
    return levels[1], levels[0]


def _ratio_table(fit: sccs.Fit, name: str, pair: Pair) -> results.Table:
    """The pair in view comes first. Of many types, each is set against that pair's second."""
    levels = fit.levels(name)
    others = [(later, earlier) for earlier, later in combinations(levels, 2)]
    if len(levels) > _MOST_FOR_ALL_PAIRS:
        others = [(level, pair[1]) for level in levels if level != pair[1]]
    pairs = [pair, *(other for other in others if set(other) != set(pair))]
    term: Any = fit.model.term(name)
    ranges = [days for days in (*term.windows, term.smooth, term.lagged) if days]
    if term.smooth:
        fit.ratio(name, *pair)  # computes here what the figure needs
    columns = [
        results.column("level", "Type"),
        results.Column("against", results.Role.LEVEL, "Against"),
    ]
    columns += [results.column("window"), results.column("ri", "Ratio (95% CI)")]
    columns += results.unshown("lower", "upper", "note")
    rows = [_ratio_row(fit, name, types, days) for types in pairs for days in ranges]
    return results.table_of(fit.cases, "ratios", "One type against another.", columns, rows)


def _ratio_row(fit: sccs.Fit, name: str, pair: Pair, days: Any) -> results.Row:
    effect, versus = ({"term": name, "level": level, "days": days} for level in pair)
    cells = {"level": pair[0], "against": pair[1], "window": tuple(days)}
    try:
        (row,) = results.contrasts_table(fit.results, [{"effect": effect, "versus": versus}]).rows
    except sccs.InputError as error:
        return results.Row(cells | {"note": in_plain_words(error)})
    return results.Row({**row.cells, **cells})
