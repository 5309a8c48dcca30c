"""A network's findings, figures, methods and record."""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np

from ..._estimation.core.specification import EXPOSURE, OBSERVATION
from ..._figures.description import Description
from ..._figures.forest import describe_forest
from ..._figures.network import describe_pooled_curve, describe_sites
from ..._reporting.interval_methods import edge_following_methods
from ..._reporting.presentation import FOREST, Figure, MethodsContext, Presentation, Request, Tables
from ..._results.tabled.record import RECORD_VERSION
from ..._support.estimates import CONFIDENCE, RelativeIncidence
from ..._support.formatting import counted, days_phrase, listing, span
from ..._support.notices import Kind, Notice
from ..._support.plain import jsonable
from ..._support.version import __version__
from ..._tables.table import Statement, Table, is_masked
from .combined import TAU_SCALE, Combined
from .evidence import Subject
from .network import PooledCurve
from .normal_effects import MEAN_SD
from .pooled_tables import NetworkTables

_MOST_QUOTED, _MOST_DRAWN = 6, 12
_OVERVIEW = Kind("network", "{sites} ({listed}{source}){without}", of_design=True)
_COMMON = Kind(
    "common effect",
    "Across {sites}, the common relative incidence{of_outcome} for {term}{when} is {estimate}.",
)
_RANDOM = Kind(
    "random effects",
    "{differ} With an effect for each site, their mean is {mean}, and that of one more site is "
    "likely to be from {prediction}.",
)
_DIFFER = Kind(
    "sites differ",
    "The sites differ by more than chance ({p:p}), so that interval is too narrow for their mean.",
)
_ALIKE = Kind("sites alike", "There is no clear sign that the sites differ ({p:p}), but they may.")
_NOTHING = Kind("nothing pooled", "No site can estimate the effect of {term}{when}.")
_MANY = Kind("many effects", "{effects} were pooled across {sites}. They are in the table.")
_CURVE = Kind("pooled curve", "In the pooled curve of {term}, {change} ({p:p} for no effect).")
_CHANGED = Kind("pooled days", "the risk{of_outcome} {verb} {changes}{chance}")
_RAISED, _LOWERED = (
    Kind("raised", "raised on {runs:days}"),
    Kind("lowered", "lowered on {runs:days}"),
)
_AND = Kind("both changes", "{raised} and {lowered}")
_NO_DAY = Kind(
    "no pooled day", "no {unit} shows a clearly raised or lowered risk, which does not rule one out"
)
_UNPLACED = Kind("pooled days unclear", "the risk changes, but it is not clear on which {units}")
_CONCERNS = Kind(
    "site in doubt",
    "At {site}, the checks raised a concern about {assumptions:list}.",
    "Compare the result without it.",
    of_design=True,
)
_UNFITTED = Kind(
    "variant not fitted at sites",
    "The variant {variant!r} could not be fitted at {sites:list}.",
    of_design=True,
)
_SILENT = Kind(
    "sites without an estimate",
    "For {term}{when}, nothing can be estimated at {sites:list}.",
    of_design=True,
)
_BEYOND = Kind(
    "beyond the points",
    "A limit lies beyond the points of some site's profile, which was continued to reach it.",
    "Ask the sites for a wider range of points.",
    of_design=True,
)
_CORRECTIONS = {
    EXPOSURE: ", and corrected for event-dependent exposure",
    OBSERVATION: ", and corrected for event-dependent observation",
}


class PooledPresentation(Presentation):
    noun = "network"

    def __init__(self, tables: NetworkTables) -> None:
        self.of, self._network = tables, tables.network

    @property
    def overview(self) -> Notice:
        network = self._network
        return _OVERVIEW(
            sites=counted(len(network.shares), "site"),
            listed=listing([share.site for share in network.shares], 12),
            source="; synthetic data" if self.is_synthetic else "",
            without=f", without {listing(network.left_out, 12)}" if network.left_out else "",
        )

    @property
    def unit(self) -> str | None:
        return None if self._network.is_published else self._network.unit

    @property
    def is_synthetic(self) -> bool:
        return self.of.origin.is_synthetic

    @property
    def mask_below(self) -> int:
        return self.of.origin.mask_below

    @property
    def _calibration(self) -> Presentation:
        calibration = self.of.calibration()
        return calibration.presentation() if calibration else Presentation()

    def tables(self, request: Request) -> Iterator[Table]:
        of = self.of
        yield from (of.effects(), of.contrasts(), of.sites(), of.by_site())
        yield from self._calibration.tables(request)
        yield from (of.variants(), of.curves(), of.checks(), of.attrition())

    def summary_tables(self) -> list[Table]:
        of = self.of
        tables = [of.effects(), of.contrasts(), of.by_site(self._quoted)]
        return [*tables, *self._calibration.summary_tables(), of.variants()]

    def facts(self) -> Iterator[Notice]:
        yield Kind("pooled sites", "{overview}.")(overview=self.overview)

    def statements(self, request: Request) -> Iterator[Statement]:
        quoted = self._quoted
        if len(quoted) > _MOST_QUOTED:
            sites = counted(len(self._network.shares), "site")
            many = _MANY(effects=counted(len(quoted), "effect"), sites=sites)
            yield Statement([many], (), style="finding")
        else:
            yield from map(self._finding, quoted)
            curves = [curve for curve in self._network.curves() if curve.subject.is_quoted]
            yield from map(self._curve_finding, curves)
        yield from self._calibration.statements(request)
        yield from (Statement([notice], (), style="warning") for notice in self._warnings())

    def figures(self) -> Iterator[Figure]:
        legend = (
            "Squares are the sites' estimates, sized by their weights, and lines their 95% "
            "confidence intervals. Diamonds are the pooled estimates."
        )
        for combined in self._quoted[:_MOST_DRAWN]:
            describe = partial(self.forest, combined.subject)
            yield Figure("sites", describe, ("effects", "by_site"), legend, is_wide=True)
        legend = "The pooled curve, with its 95% credible limits, and each site's own."
        for curve in self._network.curves()[:_MOST_DRAWN]:
            yield Figure("curve", partial(self.curve, curve), ("curves",), legend, is_wide=True)
        yield from self._calibration.figures()
        section = "Variants of the analysis"
        yield Figure("variants", _variants, ("variants",), FOREST, section, is_wide=True)

    def forest(self, subject: Subject, tables: Tables) -> Description | None:
        by_site, pooled = (_rows_of(tables[name], subject) for name in ("by_site", "effects"))
        return describe_sites(by_site, pooled.rows[0]) if pooled.rows else None

    def forest_of(self, combined: Combined) -> Description:
        return describe_sites(self.of.by_site([combined]), self.of.row(combined))

    def curve_of(self, curve: PooledCurve) -> Description:
        description = self.curve(curve, {"curves": self.of.curves([curve])})
        assert description is not None
        return description

    def curve(self, curve: PooledCurve, tables: Tables) -> Description | None:
        points = _rows_of(tables["curves"], replace(curve.subject, window=None))
        points = points.where(lambda row: row["variant"] == points.rows[0]["variant"])
        if not points.rows or is_masked(points.rows[0]["ri"]):
            return None
        sites = [share.site for share in self._network.every]
        is_from_end = isinstance((curve.subject.window or (0,))[0], str)
        raised, day = curve.pooled.runs(+1), self._network.day
        return describe_pooled_curve(points, raised, sites, day, is_from_end)

    def methods(self, context: MethodsContext) -> Iterator[tuple[str, str]]:
        network = self._network
        if network.is_published:
            source = "Each site's log-likelihood was that of its published estimate or profile."
        else:
            design = network.every[0].design
            adjusted = f", adjusted for {listing(design['adjusted_for'], 20)}"
            yield (
                "Design",
                f"Each site fitted a self-controlled case series {context.cite('sccs')} to its own "
                f"data, by one protocol{adjusted if design['adjusted_for'] else ''}"
                f"{_CORRECTIONS.get(design['correction'], '')}. No row of data left a site.",
            )
            source = (
                "Each site shared the profile log-likelihood of each log relative incidence, so a "
                "site without events in a window still counted."
            )
        yield (
            "Pooling",
            f"{source} The common effect maximises their sum, in which every other coefficient is "
            "each site's own. Its limits and p-value are by the likelihood ratio, as are those of "
            "single sites. A site's weight is its share of the information at the common effect. "
            "Heterogeneity was tested by the sum over sites of the squared score over the "
            "information, which for normal estimates is Cochran's Q.",
        )
        yield (
            "Pooling",
            "For random effects, the sites' log relative incidences were normal. Their mean had a "
            f"normal prior with a standard deviation of {MEAN_SD:g}, and their standard deviation "
            f"tau a half-normal prior with a scale of {TAU_SCALE:g}. The posterior was summed on a "
            "grid. We give its medians and equal-tailed 95% limits, and the 95% prediction "
            "interval for the true effect at one more site.",
        )
        if "curves" in context.tables:
            yield (
                "Pooling",
                "For a curve, each site shared the events at each time since exposure, and those "
                "expected without an effect, with the doubt about them. These were summed and "
                "smoothed once, so the pooled curve is one that is common to all sites. Its "
                "p-value is that of the largest likelihood ratio of any run of "
                f"{network.unit}, by simulation.",
            )
            has_day_zero = any(c.pooled.counts.day_zero is not None for c in network.curves())
            for paragraph in edge_following_methods(network.unit, has_day_zero):
                yield "Pooling", paragraph
        yield from self._calibration.methods(context)
        if self.of.calibration():
            yield (
                "Negative controls",
                "Each control was first pooled across the sites like any effect. Those pooled "
                "controls calibrate the common effect.",
            )

    def record(self, warnings: Sequence[str], masked: Callable[[Table], Table]) -> dict[str, Any]:
        of = self.of
        record: dict[str, Any] = {
            "version": RECORD_VERSION,
            "software": f"sccs-workbench {__version__}",
            "synthetic": self.is_synthetic,
            "sites": [share.site for share in self._network.shares],
            "left_out": list(self._network.left_out),
            "concerns": {s.site: s.concerns for s in self._network.every if s.concerns},
            "warnings": warnings,
        }
        for table in (of.effects(), of.contrasts(), of.variants()):
            record[table.name] = [_nested(cells) for cells in masked(table).records()]
        tables = [of.by_site(), of.curve_entries(), of.site_curve_entries()]
        for table in (*tables, *self._calibration.tables(Request())):
            record[table.name] = masked(table).records()
        return dict(jsonable(record))

    @property
    def _quoted(self) -> list[Combined]:
        return [one for one in self._network.estimates() if one.subject.is_quoted]

    def _when(self, subject: Subject) -> str:
        if not subject.window:
            return ""
        days = days_phrase([subject.window], self._network.unit)
        return f" in the primary window, {days}," if subject.is_primary else f" on {days}"

    def _finding(self, combined: Combined) -> Statement:
        subject, common, random = combined.subject, combined.common, combined.random
        when = self._when(subject)
        if np.isnan(common.ri):
            return Statement([_NOTHING(subject.title, when=when.rstrip(","))], style="finding")
        estimate = RelativeIncidence(common.ri, common.lower, common.upper)
        sites = counted(len(combined.sites), "site")
        lead = _COMMON(subject.title, sites=sites, when=when, estimate=estimate)
        notices = [lead.about(self._network.outcome)]
        if not np.isnan(random.tau):
            p = combined.heterogeneity.p_value
            differ = (_DIFFER if p <= 1 - CONFIDENCE else _ALIKE)(p=p)
            notices.append(
                _RANDOM(differ=differ, mean=random.mean, prediction=span(*random.prediction))
            )
        return Statement(notices, self.of.row(combined).rests_on, style="finding")

    def _curve_finding(self, curve: PooledCurve) -> Statement:
        row = self.of.curve_row(curve)
        is_clear = row["p_value"] <= 1 - CONFIDENCE
        raised, lowered = (
            kind(runs=runs) if runs else None
            for kind, runs in [(_RAISED, row["raised"]), (_LOWERED, row["lowered"])]
        )
        change = (_UNPLACED if is_clear else _NO_DAY)()
        if raised or lowered:
            change = _CHANGED(
                verb="is" if is_clear else "may be",
                changes=_AND(raised=raised, lowered=lowered)
                if raised and lowered
                else raised or lowered,
                chance="" if is_clear else ", but that could be chance",
            )
        notice = _CURVE(curve.subject.title, change=change, p=row["p_value"])
        notice = notice.about(self._network.outcome)
        return Statement([notice.in_unit(self._network.unit)], row.rests_on, style="finding")

    def _warnings(self) -> Iterator[Notice]:
        network = self._network
        for share in network.shares:
            if share.concerns:
                assumptions = [f'"{words}"' for words in share.concerns]
                yield _CONCERNS(site=share.site, assumptions=assumptions)
        for name in network.analyses:
            if sites := [s.site for s in network.shares if not s.analyses[name].is_fitted]:
                yield _UNFITTED(variant=name, sites=sites)
        for one in self._quoted:
            silent = [site for site in one.evidence if site not in one.sites]
            if silent and one.sites:  # without the name of its level, which few may have
                yield _SILENT(
                    one.subject.label, when=self._when(one.subject).rstrip(","), sites=silent
                )
            if network.is_published and one.is_beyond_points:
                yield _BEYOND()


def _rows_of(table: Table, subject: Subject) -> Table:
    return table.where(lambda row: all(row[k] == cell for k, cell in subject.cells().items()))


def _variants(tables: Tables) -> Description:
    quoted = tables["variants"].where(lambda row: row.is_listed)
    return describe_forest(quoted, title="The analyses compared: common effects")


def _nested(cells: dict[str, Any]) -> dict[str, Any]:
    random = {name: cells.pop(f"random_{name}") for name in ("ri", "lower", "upper")}
    random |= {name: cells.pop(name) for name in ("tau", "prediction_lower", "prediction_upper")}
    test = {name: cells.pop(name) for name in ("q", "i_squared")}
    return cells | {
        "random": random,
        "heterogeneity": test | {"p_value": cells.pop("heterogeneity_p")},
    }
