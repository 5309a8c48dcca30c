"""The tables of a network. Their rows rest on counts, since no event reaches the centre."""

from collections.abc import Iterator, Sequence
from dataclasses import replace
from itertools import combinations
from typing import Any

import numpy as np
import pandas as pd

from ..._masking.audit import JUMP, curve_pieces
from ..._masking.policy import Policy
from ..._results.sources import Exact, HeldBy, PartOfTotal, Tallied
from ..._results.tabled.curves import CURVE_COLUMNS
from ..._support.cache import lazy
from ..._support.estimates import RelativeIncidence
from ..._support.formatting import listing
from ..._tables.columns import Column, Role, column, having, unshown
from ..._tables.table import Row, Sources, Table
from ..compare.variants import MAIN
from .calibration import CALIBRATED, Calibration, Estimated, Origin, grouped
from .combined import Combined
from .curves import Smoothed, cells_within
from .network import Network, PooledCurve

SITES = "The sites"
_CONCERN = "a check of its assumptions raised a concern"
_NAMING = [column("term"), *unshown("level", "parts"), column("window")]
_POOLED = [
    Column("sites", Role.LABEL, "Sites"),
    column("events"),
    *unshown("log_ri", "se"),
    column("ri", "Common RI (95% CI)"),
    *unshown("lower", "upper", "p_value"),
    Column("random_ri", Role.ESTIMATE, "Random effects", parts=("random_lower", "random_upper")),
    *having(Role.LIMIT, "random_lower", "random_upper", "prediction_lower", "prediction_upper"),
    Column("tau", Role.STATISTIC, "Tau", spec=".2f"),
    *having(Role.STATISTIC, "q", "i_squared"),
    Column("heterogeneity_p", Role.P_VALUE, "p, sites differ"),
    Column("is_primary", Role.LABEL),
]
_LEGEND = (
    "RI, relative incidence; CI, confidence interval, by the profile likelihood. Random effects: "
    "the mean of the sites' own RIs on the log scale, with its 95% credible limits. Tau is their "
    "standard deviation on that scale."
)


class NetworkTables:
    def __init__(self, network: Network) -> None:
        self.network = network
        self.origin = Origin(
            network.unit,
            any(share.is_synthetic for share in network.every),
            max(share.mask_below for share in network.every),
        )
        self._calibrations: dict[str, Calibration | None] = {}

    def effects(self) -> Table:
        rows = [self.row(one) for one in self.network.estimates() if not one.subject.is_contrast]
        caption = "Relative incidences across the sites."
        table = self._table("effects", caption, [*_NAMING, *_POOLED], rows, "Results")
        return replace(table, notes=[_LEGEND], is_brief=True, headed_by="term")

    def contrasts(self) -> Table:
        rows = [self.row(one) for one in self.network.estimates() if one.subject.is_contrast]
        columns = [Column("name", Role.LABEL, "Contrast"), *_POOLED[:-1]]
        columns = [replace(c, heading="Common ratio") if c.name == "ri" else c for c in columns]
        columns = [item for item in columns if item.name != "events"]
        caption = "Ratios of relative incidences, across the sites."
        return replace(self._table("contrasts", caption, columns, rows, "Results"), is_brief=True)

    def variants(self) -> Table:
        """A reader sees the effects that the protocol quotes."""
        rows = []
        for analysis in self.network.analyses if len(self.network.analyses) > 1 else ():
            calibration = self.calibration(analysis)
            for one in self.network.estimates(analysis):
                row = self.row(one)
                row = calibration.beside(row) if calibration else row
                cells = {**row.cells, "variant": analysis}
                rows.append(replace(row, cells=cells, is_listed=one.subject.is_quoted))
        columns = [Column("variant", Role.LABEL, "Analysis"), *_NAMING, Column("name", Role.LABEL)]
        columns += [replace(c, heading=None) if c.name in _IN_MAIN_ONLY else c for c in _POOLED]
        if any("calibrated_ri" in row.cells for row in rows):
            columns += [*CALIBRATED[:-1], replace(CALIBRATED[-1], heading=None)]
        caption = "The main analysis and its variants, across the sites."
        table = self._table("variants", caption, columns, rows, "Variants of the analysis")
        return replace(table, is_brief=True, headed_by="term")

    def by_site(self, estimates: Sequence[Combined] | None = None) -> Table:
        every = self.network.estimates() if estimates is None else estimates
        rows = [row for one in every for row in self._site_rows(one)]
        columns = [
            Column("site", Role.LABEL, "Site"),
            *_NAMING,
            Column("name", Role.LABEL),
            column("events"),
            column("ri"),
            *unshown("lower", "upper"),
            Column("weight", Role.SHARE, "Weight"),
            Column("without_ri", Role.ESTIMATE, "Common RI without it", parts=_WITHOUT[1:]),
            *having(Role.LIMIT, *_WITHOUT[1:]),
            Column("concern", Role.LABEL),
        ]
        caption = "Each site's own estimate, and the common one when it is left out."
        return replace(self._table("by_site", caption, columns, rows, SITES), headed_by="term")

    def sites(self) -> Table:
        rows = [
            Row(
                {
                    "site": share.site,
                    "cases": share.cases,
                    "events": share.events,
                    "concerns": listing([f'"{words}"' for words in share.concerns], 10),
                    "pooled": share.site not in self.network.left_out,
                },
                (Tallied((share.cases or 0,)),),
                labels={"pooled": "left out" if share.site in self.network.left_out else "yes"},
            )
            for share in self.network.every
            if not self.network.is_published
        ]
        columns = [Column("site", Role.LABEL, "Site"), column("cases"), column("events")]
        columns.append(Column("concerns", Role.LABEL, "Assumptions in doubt"))
        columns.append(Column("pooled", Role.LABEL, "Pooled" if self.network.left_out else None))
        return self._table("sites", "The sites and their cases.", columns, rows, SITES)

    def checks(self) -> Table:
        rows = [
            Row({"site": s.site, **check}, ()) for s in self.network.every for check in s.checks
        ]
        columns = having(Role.LABEL, "site", "term", "assumption", "verdict")
        return self._table("checks", "Each site's checks of the assumptions.", columns, rows)

    def attrition(self) -> Table:
        """A site has masked its own, which stands unless the centre's mask is stricter."""
        rows = [
            Row({"site": share.site, **step}, (HeldBy(Policy.of(share.mask_below).below),))
            for share in self.network.every
            for step in share.attrition
        ]
        columns = having(Role.LABEL, "site", "table", "step")
        columns += having(Role.DETAIL, "rows_left_out", "rows", "events", "cases")
        return self._table("attrition", "The rows left out at each site.", columns, rows)

    def curves(self, of_main: Sequence[PooledCurve] = ()) -> Table:
        """Those, or else all of every analysis. The pooled curve's rows have no site."""
        rows = []
        for analysis in [MAIN] if of_main else self.network.analyses:
            for curve in of_main or self.network.curves(analysis):
                rows += self.curve_rows(curve, analysis)
        columns = [Column("variant", Role.LABEL), *unshown("term", "level")]
        columns += [Column("site", Role.LABEL), *_CURVE]
        caption = "The pooled curve at each time t, with its credible limits, and each site's own."
        return self._table("curves", caption, columns, rows)

    def curve_rows(self, curve: PooledCurve, analysis: str = MAIN) -> list[Row]:
        whole = self.curve_row(curve, analysis)
        named = {name: whole[name] for name in ("variant", "term", "level")}
        points = curve.pooled.frame().astype(object).to_dict("records")
        rows = [replace(whole, cells={**named, "site": None, **point}) for point in points]
        for site, evidence in curve.evidence.items() if analysis == MAIN else ():
            sources = self._of_curve(evidence.smoothed, evidence.cases)
            rows += [
                replace(
                    whole, cells={**named, "site": site, "t": p["t"], "ri": ri}, rests_on=sources
                )
                for p, ri in zip(points, evidence.smoothed.ri.tolist(), strict=True)
            ]
        return rows

    def curve_row(self, curve: PooledCurve, analysis: str = MAIN) -> Row:
        """About the whole of the pooled curve."""
        pooled, subject = curve.pooled, curve.subject
        cases = sum(evidence.cases for evidence in curve.evidence.values())
        cells = {"variant": analysis, **subject.cells(), "parts": dict(subject.parts)}
        cells |= {"sites": len(curve.evidence), "events": round(pooled.counts.events.sum())}
        cells |= {"p_value": pooled.p_value, "raised": pooled.runs(+1), "lowered": pooled.runs(-1)}
        return Row(
            cells,
            self._of_curve(pooled, cases),
            labels=subject.labels(self.network.unit),
            holders=dict.fromkeys(("level", "parts"), cases) if subject.parts else {},
        )

    def curve_entries(self) -> Table:
        """For the record, with a whole curve in each cell."""
        rows = []
        for curve in self.network.curves():
            whole = self.curve_row(curve)
            rows.append(replace(whole, cells={**whole.cells, **curve.pooled.frame()}))
        columns = [*unshown("term", "level", "parts"), Column("sites", Role.LABEL), *_CURVE]
        columns += unshown("events", "p_value", "raised", "lowered")
        return self._table("curves", "Each pooled curve.", columns, rows)

    def site_curve_entries(self) -> Table:
        rows = []
        for curve in self.network.curves():
            whole = self.curve_row(curve)
            for site, evidence in curve.evidence.items():
                cells = {**whole.cells, "site": site, "ri": evidence.smoothed.ri}
                sources = self._of_curve(evidence.smoothed, evidence.cases)
                rows.append(replace(whole, cells=cells, rests_on=sources))
        columns = [*unshown("term", "level"), Column("site", Role.LABEL), Column("ri", Role.CURVE)]
        return self._table("site_curves", "Each site's curve.", columns, rows)

    def calibration(self, analysis: str = MAIN) -> Calibration | None:
        """Each control is pooled like any effect, and those calibrate the common effects."""
        if analysis not in self._calibrations:
            controls, targets = (
                [(one.subject, Estimated(self._common_row(one), one.likelihood)) for one in some]
                for some in (self.network.controls(analysis), self._quoted(analysis))
            )
            groups = grouped(targets, controls, self.network.unit)
            is_possible = controls and targets
            self._calibrations[analysis] = Calibration(groups, self.origin) if is_possible else None
        return self._calibrations[analysis]

    def row(self, combined: Combined) -> Row:
        random, test, row = combined.random, combined.heterogeneity, self._common_row(combined)
        cells = _cells(("random_ri", "random_lower", "random_upper"), random.mean)
        cells |= dict(zip(("prediction_lower", "prediction_upper"), random.prediction, strict=True))
        cells |= {"tau": random.tau, "q": test.q, "i_squared": test.i_squared}
        cells["heterogeneity_p"] = test.p_value
        labels = {**row.labels, **({"random_ri": ""} if np.isnan(random.tau) else {})}
        return replace(row, cells={**row.cells, **cells}, labels=labels)

    def _common_row(self, combined: Combined) -> Row:
        subject, common = combined.subject, combined.common
        with np.errstate(divide="ignore"):
            cells: dict[str, Any] = {"log_ri": np.log(common.ri), "se": combined.se}
        cells |= _cells(("ri", "lower", "upper"), common) | {"p_value": common.p_value}
        cells |= {"sites": len(combined.sites), "events": combined.events}
        cells |= {"control": subject.control} if subject.control else {}
        return self._row(combined, cells, self._of_pooled(combined), combined.note)

    def _row(
        self, combined: Combined, cells: dict[str, Any], rests_on: Sources, remark: str
    ) -> Row:
        subject = combined.subject
        named: dict[str, Any] = {"name": subject.label}
        if not subject.is_contrast:
            named = {
                **subject.cells(),
                "parts": dict(subject.parts),
                "is_primary": subject.is_primary,
            }
        cases = sum(one.cases + one.cases_outside for one in combined.evidence.values())
        return Row(
            named | cells,
            rests_on,
            labels={} if subject.is_contrast else subject.labels(self.network.unit),
            remark=remark,
            is_primary=subject.is_primary,
            is_per_unit=not (subject.window or subject.is_contrast or self.network.is_published),
            holders=dict.fromkeys(("level", "parts"), cases) if subject.parts else {},
        )

    def _site_rows(self, combined: Combined) -> Iterator[Row]:
        """Under a mask, only those of effects that share no days stand, since two such counts of
        one site could differ by a few."""
        evidence = combined.evidence
        events = tuple(one.events or 0 for one in evidence.values())
        fewest = tuple(one.fewest_cases for one in evidence.values())
        of_pooled = self._of_pooled(combined)
        for place, site in enumerate(evidence):
            sources: Sources = (*of_pooled, PartOfTotal(events, fewest, place))
            if self.network.is_published:
                sources = ()
            elif combined not in self._apart:
                sources = (Exact(),)
            has_concern = site in self._concerned
            cells: dict[str, Any] = {"site": site, "concern": has_concern}
            cells["events"] = evidence[site].events
            cells |= _cells(("ri", "lower", "upper"), combined.alone(site))
            cells |= _cells(_WITHOUT, combined.without(site)) | {"weight": combined.weight(site)}
            row = self._row(combined, cells, sources, _CONCERN if has_concern else "")
            yield replace(row, is_listed=combined.subject.is_quoted, is_primary=False)

    @lazy
    def _concerned(self) -> set[str]:
        return {share.site for share in self.network.every if share.concerns}

    @lazy
    def _apart(self) -> list[Combined]:
        apart: list[Combined] = []
        for one in self._quoted(MAIN):
            if not any(one.subject.meets(other.subject, self.network.day) for other in apart):
                apart.append(one)
        return apart

    def _quoted(self, analysis: str) -> list[Combined]:
        return [one for one in self.network.estimates(analysis) if one.subject.is_quoted]

    def _of_pooled(self, combined: Combined) -> Sources:
        """Nor may it differ by a few from a row on some of the same days, or from two together."""
        if self.network.is_published:
            return ()
        evidence, events = combined.evidence.values(), combined.events or 0
        counts = [sum(one.cases for one in evidence), sum(one.cases_outside for one in evidence)]
        earlier = self._earlier(combined)
        counts += [abs(events - count) for count in earlier]
        for one, other in combinations(earlier, 2):
            counts += [abs(abs(one - other) - events), abs(one + other - events)]
        return (Tallied(tuple(counts)),)

    def _earlier(self, combined: Combined) -> list[int]:
        counts = []
        for one in self._by_effect.get(combined.subject.key[:2], ()):
            if one is combined:
                break
            if one.subject.meets(combined.subject, self.network.day):
                counts.append(one.events or 0)
        return counts

    @lazy
    def _by_effect(self) -> dict[object, list[Combined]]:
        """Those of each term and level, from the most wanted to the least."""
        by_effect: dict[object, list[Combined]] = {}
        for analysis in self.network.analyses:
            every = [*self.network.estimates(analysis), *self.network.controls(analysis)]
            for one in sorted(every, key=lambda one: not one.subject.is_quoted):
                by_effect.setdefault(one.subject.key[:2], []).append(one)
        return by_effect

    def _of_curve(self, curve: Smoothed, cases: int) -> Sources:
        """Where days are unobserved, the last observed may be one person's."""
        if not curve.is_observed.all():
            return (Exact(),)
        counts, line = curve.counts, pd.DataFrame({"t": curve.counts.times, "ri": curve.ri})
        runs = [
            *curve_pieces(line, "ri", JUMP, counts.day or 1e-9),
            *curve.runs(+1),
            *curve.runs(-1),
        ]
        events = [round(counts.events[cells_within(counts, *run)].sum()) for run in runs]
        return (Tallied(tuple(events), under_curve=cases),)

    def _table(
        self,
        name: str,
        caption: str,
        columns: Sequence[Column],
        rows: Sequence[Row],
        section: str | None = None,
    ) -> Table:
        origin = self.origin
        return Table(
            name,
            caption,
            columns,
            rows,
            unit=origin.unit,
            is_synthetic=origin.is_synthetic,
            section=section,
        )


_WITHOUT = ("without_ri", "without_lower", "without_upper")
_IN_MAIN_ONLY = ("tau", "heterogeneity_p")
_CURVE = [item for item in CURVE_COLUMNS if item.name not in ("penalised", "refit", "cumulative")]


def _cells(names: Sequence[str], estimate: RelativeIncidence) -> dict[str, Any]:
    return dict(zip(names, (estimate.ri, estimate.lower, estimate.upper), strict=True))
