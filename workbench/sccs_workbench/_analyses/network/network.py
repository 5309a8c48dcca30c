"""The shares of a network, checked against each other and matched by their subjects."""

from collections.abc import Collection, Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from itertools import combinations
from typing import Any

import numpy as np

from ..._data.files.values import folded
from ..._support.cache import Cache, lazy
from ..._support.errors import refusal
from ..._support.formatting import listing, plain, suggestion
from ..._support.levels import GivenLevel, known_level
from ..._terms.windows import Edge, Range, Window
from ..compare.variants import MAIN
from .combined import Combined
from .curves import CurveEvidence, Smoothed, cells_within, likelihood_of_cells, summed
from .evidence import Evidence, Subject
from .share import Share

MOST_SITES = 500
_FROM_CURVES = "from the sites' daily counts, with their other terms as in the curve's fit"


@dataclass(frozen=True, eq=False)
class PooledCurve:
    subject: Subject
    evidence: Mapping[str, CurveEvidence]  # by site

    @lazy
    def pooled(self) -> Smoothed:
        return Smoothed(summed([curve.counts for curve in self.evidence.values()]))

    def nearest_days(self, first: float, last: float) -> tuple[Any, ...]:
        """The whole cells between two times, such as the ends of a drag."""
        counts = self.pooled.counts
        one, other = (np.abs(counts.times - time).argmin() for time in (first, last))
        ends = counts.edges[one] + counts.day, counts.edges[other + 1]
        is_from_end = Window(self.subject.window or ()).needs_end
        return tuple(Edge(plain(end), is_from_end).spelling for end in ends)


@dataclass(frozen=True, eq=False)
class Network:
    every: Sequence[Share]
    left_out: Collection[str] = ()

    def __post_init__(self) -> None:
        _require_one_protocol(self.every)
        for site in self.left_out:
            if site not in [share.site for share in self.every]:
                hint = suggestion(site, [share.site for share in self.every])
                template = "There is no site {name!r} to leave out. {hint}"
                raise refusal("no such site", template, key="without", name=site, hint=hint)
        if not self.shares:
            raise refusal("no sites", "No site is left to pool.", "Keep at least one.")

    @lazy
    def shares(self) -> list[Share]:
        return [share for share in self.every if share.site not in self.left_out]

    @property
    def unit(self) -> str:
        return str(self.every[0].design["unit"])

    @property
    def day(self) -> float:
        return float(self.every[0].design["time"] == "days")

    @property
    def outcome(self) -> str:
        return str(self.every[0].design.get("outcome", ""))

    @property
    def is_published(self) -> bool:
        return not self.every[0].checksum

    @property
    def analyses(self) -> list[str]:
        return list(self.every[0].analyses)

    def estimates(self, analysis: str = MAIN) -> list[Combined]:
        """Of effects and contrasts."""
        return [one for one in self._combined(analysis) if not one.subject.control]

    def controls(self, analysis: str = MAIN) -> list[Combined]:
        return [one for one in self._combined(analysis) if one.subject.control]

    def curves(self, analysis: str = MAIN) -> list[PooledCurve]:
        def compute() -> list[PooledCurve]:
            lists = {share.site: share.analyses[analysis].curves for share in self.shares}
            return [PooledCurve(*matched) for matched in by_subject(lists)]

        return self._cache.get(("curves", analysis), compute)

    def curve(self, term: str | None, level: GivenLevel, analysis: str = MAIN) -> PooledCurve:
        curves = self.curves(self._known(analysis))
        if not curves:
            raise refusal("no shared curve", "The sites have shared no curve.", key="term")
        return _chosen(curves, term, level)[0]

    def estimate(
        self, term: str | None, level: GivenLevel, days: Range | None, analysis: str = MAIN
    ) -> Combined:
        """By default the first that the protocol quotes. Days that it does not state are read off
        the curve's counts."""
        effects = [c for c in self.estimates(self._known(analysis)) if not c.subject.is_contrast]
        effects.sort(key=lambda combined: not combined.subject.is_quoted)
        if not effects:
            raise refusal("no shared effect", "The sites have shared no effect.", key="term")
        effects = _chosen(effects, term, level)
        if days is None:
            return effects[0]
        subject, window = effects[0].subject, Window.parse(days, term)
        stated = [one for one in effects if one.subject.window == tuple(window)]
        if stated:
            return stated[0]
        for curve in self.curves(analysis):
            if curve.subject.key[:2] == subject.key[:2] and (on_days := _on_days(curve, window)):
                return on_days
        raise refusal(
            "days not shared",
            "The shares have no estimate for {days:days}. They have {shared:days}, and any "
            "{units} of a curve.",
            "Choose among those, or add these to the protocol as {key:report.days}.",
            key="days",
            days=[window],
            shared=[one.subject.window for one in effects if one.subject.window],
            unit=self.unit,
        )

    @lazy
    def _cache(self) -> Cache:
        return Cache()

    def _known(self, analysis: str) -> str:
        if analysis not in self.analyses:
            template, hint = "There is no variant {name!r}.", suggestion(analysis, self.analyses)
            raise refusal("no such variant", template, "{hint}", name=analysis, hint=hint)
        return analysis

    def _combined(self, analysis: str) -> list[Combined]:
        def compute() -> list[Combined]:
            lists = {share.site: share.analyses[analysis].estimates for share in self.shares}
            return [Combined(*matched) for matched in by_subject(lists)]

        return self._cache.get(("estimates", analysis), compute)


def by_subject(lists: Mapping[str, Sequence[Any]]) -> Iterator[tuple[Subject, dict[str, Any]]]:
    """Each subject, with what each site has of it."""
    by_key: dict[object, dict[str, Any]] = {}
    for site, items in lists.items():
        for item in items:
            by_key.setdefault(item.subject.key, {})[site] = item
    for by_site in by_key.values():
        yield next(iter(by_site.values())).subject, by_site


def _chosen(items: Sequence[Any], term: str | None, level: GivenLevel) -> list[Any]:
    """Those of one term in one level. Without a term, the first's."""
    names = list(dict.fromkeys(item.subject.term for item in items))
    if term is not None and term not in names:
        template, hint = "The shares have no such term as {name!r}.", suggestion(term, names)
        raise refusal("no such term", template, "{hint}", key="term", name=term, hint=hint)
    of_term = [item for item in items if item.subject.term == (term or names[0])]
    first = of_term[0].subject
    if term is None and level is None:
        level = first.level
    levels = list(dict.fromkeys(item.subject.level for item in of_term))
    level = known_level(first.term, list(first.parts), levels, level)
    return [item for item in of_term if item.subject.level == level]


def _on_days(curve: PooledCurve, window: Window) -> Combined | None:
    """None unless the days are whole cells of the curve."""
    whole = Window(curve.subject.window or ())
    if not window.is_numbered or window.needs_end != whole.needs_end:
        return None
    counts = curve.pooled.counts
    ends = window.first.days - counts.day, window.last.days
    if ends[0] >= ends[1] or not all(abs(counts.edges - end).min() < 1e-9 for end in ends):
        return None
    cells = cells_within(counts, window.first.days, window.last.days)
    subject = replace(curve.subject, window=tuple(window), is_quoted=False)
    evidence = {
        site: Evidence(
            subject, likelihood_of_cells(one.counts, cells), round(one.counts.events[cells].sum())
        )
        for site, one in curve.evidence.items()
    }
    return Combined(subject, evidence, _FROM_CURVES)


def require_sites(count: int) -> None:
    if not 0 < count <= MOST_SITES:
        template = "A pool takes 1 to {most} sites, and not {count:,}."
        raise refusal("number of sites", template, most=MOST_SITES, count=count)


def _require_one_protocol(shares: Sequence[Share]) -> None:
    require_sites(len(shares))
    for one, other in combinations(shares, 2):
        if folded(one.site).split() == folded(other.site).split():
            template, remedy = "The site {name!r} is there twice.", "Keep one of the two."
            raise refusal("same site twice", template, remedy, name=one.site)
        if one.checksum and one.checksum == other.checksum:
            raise refusal(
                "same site twice",
                "The shares of {name!r} and {other!r} are of the same data.",
                "Keep one, and check which file the other site fitted.",
                name=one.site,
                other=other.site,
            )
    first = shares[0]
    for share in shares[1:]:
        keys = [k for k in {**first.protocol, **share.protocol} if _differs(first, share, k)]
        keys += [
            f"the {key} of the data" for key in ("unit", "time") if _differs(first, share, key)
        ]
        if keys:
            raise refusal(
                "another protocol",
                "{name!r} followed another protocol than {other!r}. They differ in {keys}.",
                "Every site must fit the same study file, with its own data.",
                name=share.site,
                other=first.site,
                keys=listing(keys),
            )


def _differs(one: Share, other: Share, key: str) -> bool:
    return {**one.design, **one.protocol}.get(key) != {**other.design, **other.protocol}.get(key)
