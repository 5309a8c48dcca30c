"""Estimates beside their negative controls, as a result: its tables, findings and funnel plots."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import partial
from typing import Any

import numpy as np
import pandas as pd

from ..._data.cases.cases import Cases
from ..._figures.description import Description
from ..._figures.network import describe_funnel
from ..._figures.parts import effect_phrase
from ..._reporting.presentation import (
    Figure,
    MethodsContext,
    Presentation,
    Request,
    Summarised,
    Tables,
)
from ..._results.results import Results
from ..._support.cache import lazy
from ..._support.errors import InputError, refusal
from ..._support.estimates import RelativeIncidence
from ..._support.formatting import counted, ratio
from ..._support.notices import Kind, Notice, paragraph
from ..._support.threads import one_thread
from ..._tables.columns import Column, Role, column, having, unshown
from ..._tables.table import Row, Statement, Table
from .bias import FEWEST_CONTROLS, SD_SCALE, Bias, usable
from .evidence import Subject
from .likelihoods import Likelihoods, LogLikelihood
from .normal_effects import MEAN_SD

SECTION = "Negative controls"
CALIBRATED = [
    Column(
        "calibrated_ri",
        Role.ESTIMATE,
        "Calibrated (95% CI)",
        parts=("calibrated_lower", "calibrated_upper"),
    ),
    *having(Role.LIMIT, "calibrated_lower", "calibrated_upper"),
    Column("calibrated_p", Role.P_VALUE, "Calibrated p"),
]
_MOST_QUOTED, _MOST_DRAWN = 6, 6
_CALIBRATED = Kind(
    "calibrated",
    "Calibrated by {controls}, the relative incidence for {term} is {estimate}; {p:p}.",
)
_BIAS = Kind(
    "bias",
    "The true relative incidence of the {controls}{of} is 1. Their estimates centre on {centre}, "
    "and their bias has a standard deviation of {sd} on the log scale.",
)
_TOO_FEW = Kind(
    "too few controls",
    "Nothing is calibrated{of}: {usable} of the negative controls can be estimated, and that takes "
    "at least {fewest}.",
    "Name more controls, or commoner ones.",
    of_design=True,
)
_NOT_FITTED = Kind(
    "controls not fitted",
    "The negative controls {controls:list} have no estimate, and play no part.",
    of_design=True,
)


@dataclass(frozen=True, eq=False)
class Estimated:
    row: Row  # with the plain estimate
    likelihood: LogLikelihood | None


@dataclass(frozen=True, eq=False)
class Group:
    """Estimates that the same controls calibrate."""

    controls: Sequence[Estimated]
    targets: list[Estimated]
    cells: Mapping[str, Any] = field(default_factory=dict)  # the controls' term, level and window
    labels: Mapping[str, str] = field(default_factory=dict)

    @property
    def likelihoods(self) -> list[LogLikelihood]:
        return [control.likelihood for control in self.controls if control.likelihood]

    @lazy
    def bias(self) -> Bias | None:
        return Bias(self.likelihoods) if usable(self.likelihoods) >= FEWEST_CONTROLS else None

    @property
    def of(self) -> str:
        return f" for {effect_phrase(self.labels)}" if self.labels else ""

    @property
    def shortage(self) -> Notice:
        count = str(usable(self.likelihoods) or "none")
        return _TOO_FEW(of=self.of, usable=count, fewest=str(FEWEST_CONTROLS))

    def calibrated(self, likelihood: LogLikelihood | None) -> dict[str, float]:
        """The cells of `CALIBRATED`."""
        values = [np.nan] * len(CALIBRATED)
        if self.bias and likelihood:
            estimate = self.bias.calibrated(likelihood)
            values = [estimate.ri, estimate.lower, estimate.upper, estimate.p_value]
        return {item.name: value for item, value in zip(CALIBRATED, values, strict=True)}

    @lazy
    def rows(self) -> list[Row]:
        return [
            replace(one.row, cells={**one.row.cells, **self.calibrated(one.likelihood)})
            for one in self.targets
        ]


def plain_cells(likelihood: LogLikelihood | None) -> dict[str, float]:
    """With profile limits."""
    if likelihood is None:
        return dict.fromkeys(("log_ri", "se", "ri", "lower", "upper"), np.nan)
    maximum = Likelihoods([likelihood]).alone
    ri, lower, upper = maximum.ratios()
    return {
        "log_ri": maximum.log_ri[0],
        "se": maximum.se[0],
        "ri": ri,
        "lower": lower,
        "upper": upper,
    }


def grouped(
    targets: Sequence[tuple[Subject, Estimated]],
    controls: Sequence[tuple[Subject, Estimated]],
    unit: str,
) -> list[Group]:
    groups: dict[tuple[Estimated, ...], Group] = {}
    for subject, target in targets:
        serving = {one: of_one for of_one, one in controls if of_one.calibrates(subject)}
        named = max(
            serving.values(), key=lambda one: len(one.parts), default=replace(subject, parts={})
        )
        key = tuple(serving) or (target,)
        groups.setdefault(key, Group(list(serving), [], named.cells(), named.labels(unit)))
        groups[key].targets.append(target)
    return list(groups.values())


@dataclass(frozen=True, eq=False)
class Origin:
    """What the estimates were made from."""

    unit: str = "days"
    is_synthetic: bool = False
    mask_below: int = 0
    fits: Sequence[Results] = ()

    @classmethod
    def of(cls, cases: Cases, *fits: Results) -> "Origin":
        return cls(cases.unit, cases.synthetic, cases.mask_below, fits)


class Calibration(Summarised):
    """Estimates that allow for the systematic error which negative controls show.

    `calibrate` makes one of a table, and `Fit.calibration` and `Pooled.calibration` of a study.
    """

    __internal__ = ("beside", "groups")

    def __init__(
        self,
        groups: Sequence[Group],
        origin: Origin,
        unfitted: Sequence[str] = (),
        given: pd.DataFrame | None = None,
    ) -> None:
        self.groups, self._given = groups, given
        self._presentation = CalibrationPresentation(groups, origin, unfitted)

    @property
    def mean(self) -> float:
        """The mean of the bias, on the log scale."""
        return self._bias.mean

    @property
    def sd(self) -> float:
        """The standard deviation of the bias, on the log scale."""
        return self._bias.sd

    @property
    def systematic_error(self) -> float:
        """The expected absolute systematic error: the mean size of the bias, on the log scale."""
        return self._bias.expected_error

    @property
    @one_thread
    def coverage(self) -> float:
        """The share of the controls whose 95% interval holds 1, when the others calibrate it."""
        return self._bias.coverage

    @property
    @one_thread
    def finding(self) -> str:
        """The calibrated estimates and the bias, in plain sentences."""
        statements = self._presentation.statements(Request())
        return paragraph(notice for statement in statements for notice in statement.notices)

    @one_thread
    def table(self) -> pd.DataFrame:
        """The estimates, plain and calibrated.

        Returns:
            The rows that were given to `calibrate`, or else one for each effect that the study
            quotes; with `calibrated_ri`, `calibrated_lower`, `calibrated_upper` and `calibrated_p`.
        """
        frame = self._presentation.calibrated().frame()
        return frame if self._given is None else self._given.copy()

    @one_thread
    def controls(self) -> pd.DataFrame:
        """The controls' own estimates.

        Returns:
            A row for each `control` and effect, with the p-value `left_out_p` that it has when
            the other controls calibrate it.
        """
        return self._presentation.controls().frame()

    @one_thread
    def biases(self) -> pd.DataFrame:
        """The bias of each effect. The controls of each dose or window give it one of its own.

        Returns:
            Rows with the number of `controls`, and the `mean`, `sd`, `systematic_error` and
            `coverage`.
        """
        return self._presentation.biases().frame()

    def beside(self, row: Row) -> Row:
        """With the calibrated estimate of the same effect, if there is one."""
        for other in (one for group in self.groups if group.bias for one in group.rows):
            if all(row[name] == other[name] for name in ("term", "level", "window")):
                return replace(
                    row, cells={**row.cells, **{c.name: other[c.name] for c in CALIBRATED}}
                )
        return row

    def presentation(self) -> "CalibrationPresentation":
        return self._presentation

    @property
    def _bias(self) -> Bias:
        if len(self.groups) > 1:
            template = "Each of {count} effects has a bias of its own."
            raise refusal("several biases", template, "See biases().", count=len(self.groups))
        if self.groups[0].bias is None:
            raise InputError(self.groups[0].shortage)
        return self.groups[0].bias


class CalibrationPresentation(Presentation):
    noun, recorded = "calibration", ("calibrated", "bias", "negative_controls")

    def __init__(self, groups: Sequence[Group], origin: Origin, unfitted: Sequence[str]) -> None:
        self._groups, self._origin, self._unfitted = groups, origin, unfitted
        self.fits = origin.fits

    @property
    def is_synthetic(self) -> bool:
        return self._origin.is_synthetic

    @property
    def mask_below(self) -> int:
        return self._origin.mask_below

    def tables(self, request: Request) -> Iterator[Table]:
        if any(group.bias for group in self._groups):
            yield from (self.calibrated(), self.biases())
        yield self.controls()

    def summary_tables(self) -> list[Table]:
        return [self.calibrated(), self.biases()] if any(g.bias for g in self._groups) else []

    def calibrated(self) -> Table:
        rows = [_numbered(row, n) for n, group in enumerate(self._groups) for row in group.rows]
        columns = [*self._naming, Column("name", Role.DETAIL, "Estimate"), *_PLAIN, *CALIBRATED]
        caption = "Relative incidences, plain and calibrated by the negative controls."
        return replace(self._table("calibrated", caption, columns, rows), is_brief=True)

    def biases(self) -> Table:
        rows = []
        for number, group in enumerate(self._groups):
            if bias := group.bias:
                cells = {"controls": bias.controls, "mean": bias.mean, "sd": bias.sd}
                cells |= {"systematic_error": bias.expected_error, "coverage": bias.coverage}
                named = replace(group.controls[0].row, rests_on=(), labels=group.labels)
                rows.append(_numbered(replace(named, cells={**group.cells, **cells}), number))
        columns = [
            *self._naming,
            Column("controls", Role.LABEL, "Controls"),
            Column("mean", Role.STATISTIC, "Mean", spec=".2f"),
            Column("sd", Role.STATISTIC, "SD", spec=".2f"),
            Column("systematic_error", Role.STATISTIC, "Expected size", spec=".2f"),
            Column("coverage", Role.STATISTIC, "Coverage", spec=".0%"),
        ]
        note = (
            "The expected size is the expected absolute systematic error. Coverage is the share of "
            "the controls whose 95% interval holds 1 when the others calibrate it."
        )
        caption = "The bias that the negative controls show, on the log scale."
        return replace(self._table("bias", caption, columns, rows), notes=[note])

    def controls(self) -> Table:
        rows = []
        for number, group in enumerate(self._groups):
            p_values = iter(group.bias.left_out_p_values if group.bias else ())
            for control in group.controls:
                p_value = next(p_values, np.nan) if control.likelihood else np.nan
                cells = {**control.row.cells, "left_out_p": p_value}
                rows.append(_numbered(replace(control.row, cells=cells), number))
        is_named = any(group.labels for group in self._groups)  # by the study, and not by its data
        columns = [Column("control", Role.LABEL if is_named else Role.DETAIL, "Control")]
        columns += [*self._naming, column("events"), *_PLAIN]
        columns.append(Column("left_out_p", Role.P_VALUE, "p, calibrated by the others"))
        caption = "The negative controls, whose true relative incidence is 1."
        return self._table("negative_controls", caption, columns, rows)

    def statements(self, request: Request) -> Iterator[Statement]:
        for group in self._groups:
            if group.bias is None:
                yield Statement([group.shortage], (), style="warning")
                continue
            controls = counted(group.bias.controls, "negative control")
            is_brief = sum(len(each.targets) for each in self._groups) <= _MOST_QUOTED
            for row in group.rows if is_brief else ():
                values = [row[item.name] for item in CALIBRATED]
                if not np.isnan(values[0]):
                    name, estimate = _name(row), RelativeIncidence(*values[:3])
                    sentence = _CALIBRATED(name, controls=controls, estimate=estimate, p=values[3])
                    yield Statement([sentence], row.rests_on, style="finding")
            centre, sd = ratio(np.exp(group.bias.mean)), f"{group.bias.sd:.2f}"
            of = group.of if len(self._groups) > 1 else ""
            bias = _BIAS(controls=controls, of=of, centre=centre, sd=sd)
            is_lead = not group.labels  # of a table, which has no finding of its own
            if len(self._groups) <= _MOST_QUOTED:
                yield Statement([bias], (), style="finding" if is_lead else "remark")
        if self._unfitted:
            notice = _NOT_FITTED(controls=[repr(name) for name in self._unfitted])
            yield Statement([notice], (), style="warning")

    def figures(self) -> Iterator[Figure]:
        legend = (
            "Estimates below the dashed lines have p under 0.05, and those in the shaded area do "
            "after calibration. One without events has no place here."
        )
        for number in [n for n, group in enumerate(self._groups) if group.bias][:_MOST_DRAWN]:
            describe = partial(self.funnel, number)
            yield Figure("funnel", describe, ("negative_controls",), legend, SECTION, is_wide=True)

    def funnel(self, number: int, tables: Tables) -> Description:
        group = self._groups[number]
        if group.bias is None:
            raise InputError(group.shortage)
        controls, targets = (
            table.where(lambda row: row["bias"] == number + 1) if table else None
            for table in map(tables.get, ("negative_controls", "calibrated"))
        )
        assert controls is not None
        title = f"Negative controls{group.of if len(self._groups) > 1 else ''}"
        return describe_funnel(controls, targets, group.bias.null_range, title)

    def methods(self, context: MethodsContext) -> Iterator[tuple[str, str]]:
        if any(group.labels for group in self._groups):
            yield (
                SECTION,
                "The negative controls were left out of the main analysis. Each was then fitted in "
                "the same design, in place of the outcome or of the exposure, and estimated in the "
                "primary window or, where none was set, in each risk period.",
            )
        if any(group.bias for group in self._groups):
            yield (
                SECTION,
                "The log biases of the negative controls were taken to be normal "
                f"{context.cite('calibration')}. Their mean and standard deviation were estimated "
                "by maximum likelihood from the controls' likelihoods, and a calibrated estimate "
                "is the plain one less that mean. Its one-sided p-value at each true effect is "
                "that of the signed likelihood root, averaged over the predictive distribution of "
                "a new bias; the limits are where this is 2.5% and 97.5%. That distribution allows "
                f"for the doubt about the mean (normal prior, SD {MEAN_SD:g}) and about the "
                f"standard deviation (half-normal prior, scale {SD_SCALE:g}).",
            )

    @property
    def _naming(self) -> list[Column]:
        if not any(group.labels for group in self._groups):
            return [Column("bias", Role.LABEL)]
        return [column("term"), *unshown("level"), column("window"), Column("bias", Role.LABEL)]

    def _table(self, name: str, caption: str, columns: list[Column], rows: list[Row]) -> Table:
        present = {name for row in rows for name in row.cells}
        return Table(
            name,
            caption,
            [item for item in columns if item.name in present],
            rows,
            unit=self._origin.unit,
            is_synthetic=self.is_synthetic,
            section=SECTION,
            headed_by="term" if "term" in present else None,
        )


_PLAIN = [*unshown("log_ri", "se"), column("ri"), *unshown("lower", "upper")]


def _numbered(row: Row, number: int) -> Row:
    """The column `bias` says which row of the biases belongs to it."""
    return replace(row, cells={**row.cells, "bias": number + 1})


def _name(row: Row) -> str:
    labels = {name: row.labels[name] for name in ("term", "level") if name in row.labels}
    when = f" on {row.labels['window']}" if "window" in row.labels else ""
    return row["name"] or effect_phrase(labels) + when
