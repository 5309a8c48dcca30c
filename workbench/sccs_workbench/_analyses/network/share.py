"""A site's share: what it holds, and its file."""

import hashlib
import json
import os
from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import Any, TypeAlias

import numpy as np

from ..._data.files.files import read_bytes
from ..._data.files.limits import check_bytes
from ..._estimation.mixture.day_counts import DayCounts
from ..._support.arrays import Floats
from ..._support.errors import InputError, refusal, require_text
from ..._support.formatting import counted
from ..._support.plain import jsonable
from ..._support.version import __version__
from ..._terms.windows import Window
from .curves import CurveEvidence
from .evidence import Evidence, Subject
from .likelihoods import LogLikelihood

GivenShare: TypeAlias = Mapping[str, Any] | str | os.PathLike[str] | bytes

FORMAT, SHARE_VERSION = "sccs-workbench share", 1
_MOST_BYTES = 100_000_000
_DIGITS = 8
_SMALL = 5  # in a study without a mask
_EXACT_CASES = 10  # a greater number of cases is rounded down to fives
_UNCHECKED = ("checksum", "site", "version", "software")


@dataclass(frozen=True, eq=False)
class Analysis:
    """The main one, or a variant."""

    estimates: list[Evidence]  # of effects, contrasts and negative controls
    curves: list[CurveEvidence]
    is_fitted: bool = True


@dataclass(frozen=True, eq=False, kw_only=True)
class Share:
    """Its totals and attrition are masked, if the study has a mask. Nothing else is."""

    site: str
    analyses: Mapping[str, Analysis]
    protocol: Mapping[str, str]  # a digest of each key
    design: Mapping[str, Any]  # `unit`, `time`, `outcome`, `adjusted_for` and `correction`
    is_synthetic: bool = False
    mask_below: int = 0
    cases: int | None = None
    events: int | None = None
    attrition: tuple[Mapping[str, Any], ...] = ()
    checks: tuple[Mapping[str, Any], ...] = ()
    checksum: str = ""  # of all but its name; empty for a published estimate

    @property
    def concerns(self) -> list[str]:
        doubted = [check["assumption"] for check in self.checks if check["verdict"] == "concern"]
        return list(dict.fromkeys(doubted))

    def written(self) -> dict[str, Any]:
        share = {
            "format": FORMAT,
            "version": SHARE_VERSION,
            "software": f"sccs-workbench {__version__}",
            "site": self.site,
            "synthetic": self.is_synthetic,
            "reveals": list(self._revealed()),
            "mask_below": self.mask_below,
            "design": dict(self.design),
            "protocol": {"digest": digest(self.protocol), "keys": dict(self.protocol)},
            "cases": self.cases,
            "events": self.events,
            "attrition": list(self.attrition),
            "checks": list(self.checks),
            "analyses": [_of_analysis(name, one) for name, one in self.analyses.items()],
        }
        share = jsonable(share)
        return share | {"checksum": _checksum(share)}

    def _revealed(self) -> Iterator[str]:
        estimates = [one for analysis in self.analyses.values() for one in analysis.estimates]
        curves = [one for analysis in self.analyses.values() for one in analysis.curves]
        masked = " They are masked and rounded." if self.mask_below > 1 else ""
        yield f"The numbers of cases, of events and of rows left out.{masked}"
        if self.checks:
            yield "The verdict of each check of the assumptions."
        yield (
            f"For {counted(len(estimates), 'estimate')}: the exact number of events, the number of "
            "cases with one, and the profile likelihood, from which the number of events at "
            "baseline can be worked out."
        )
        if curves:
            yield (
                f"For {counted(len(curves), 'curve')}: the exact number of events at each time "
                "since exposure, and the number expected."
            )
        subjects = [one.subject for one in estimates] + [curve.subject for curve in curves]
        if any(subject.parts for subject in subjects):
            yield "The names of the levels that effects are split by, however few cases have them."
        counts = np.r_[[one.fewest_cases for one in estimates], *(c.counts.events for c in curves)]
        small = self.mask_below if self.mask_below > 1 else _SMALL
        if ((counts > 0) & (counts < small)).any():
            yield f"Some of those counts are under {small}, and they are not masked."
        yield "No id, date or row."


def digest(value: object) -> str:
    """Other programs write 2.0 as 2, so the two are alike here."""
    text = json.dumps(json.loads(json.dumps(value, default=str), parse_int=float), sort_keys=True)
    return hashlib.sha256(text.encode()).hexdigest()[:16]


def as_text(share: Mapping[str, Any]) -> str:
    """JSON for a reader: each list of numbers, and each row of a table, has one line."""
    return _lines(jsonable(share), "") + "\n"


def _lines(value: Any, indent: str) -> str:
    items = value.values() if isinstance(value, dict) else value if isinstance(value, list) else ()
    is_flat = not any(isinstance(item, dict | list) for item in items)
    line = json.dumps(value, ensure_ascii=False, allow_nan=False) if is_flat else ""
    if is_flat and (len(line) < 200 or not all(isinstance(item, str) for item in items or [0])):
        return line
    inner = indent + "  "
    lines = [_lines(item, inner) for item in items]
    if isinstance(value, dict):
        lines = [f"{_lines(key, inner)}: {text}" for key, text in zip(value, lines, strict=True)]
    opening, closing = "{}" if isinstance(value, dict) else "[]"
    return f"{opening}\n{inner}" + f",\n{inner}".join(lines) + f"\n{indent}{closing}"


def read_share(source: GivenShare, name: str) -> Share:
    """`name` is what messages call it, if it is not a path."""
    if isinstance(source, str | os.PathLike):
        name, source = Path(source).name, read_bytes(source, _MOST_BYTES)
    given: Any = source
    if isinstance(source, bytes):
        check_bytes(len(source), _MOST_BYTES)
        try:
            given = json.loads(source)
        except (ValueError, RecursionError):
            raise _damaged(name, "it is not whole JSON") from None
    if not isinstance(given, Mapping) or given.get("format") != FORMAT:
        raise refusal(
            "not a share",
            "{name} is of another format. A result record, say, cannot be pooled without bias.",
            "Each site writes its share with `fit STUDY --site NAME --share FILE.json`.",
            name=name,
        )
    version = given.get("version")
    if isinstance(version, int) and version > SHARE_VERSION:
        raise refusal(
            "later version",
            "{name} is a share of version {value}, but this release reads only up to version "
            "{latest}.",
            "Upgrade sccs-workbench.",
            name=name,
            value=version,
            latest=SHARE_VERSION,
        )
    try:
        if version != SHARE_VERSION or given["checksum"] != _checksum(given):
            raise _damaged(name, "it has changed since it was written")
        return _share(given)
    except InputError:
        raise
    except (KeyError, TypeError, ValueError, AttributeError):
        raise _damaged(name, "a part of it is missing") from None


def _damaged(name: str, why: str) -> InputError:
    remedy = "Ask the site to send it again, as it was written."
    return refusal("damaged share", "{name} is damaged: {why}.", remedy, name=name, why=why)


def _checksum(share: Mapping[str, Any]) -> str:
    return digest({key: value for key, value in share.items() if key not in _UNCHECKED})


def _numbers(values: Floats, digits: int = _DIGITS) -> list[float]:
    return [float(f"{value:.{digits}g}") for value in values]


def _coarse(cases: int) -> int:
    """They serve only the centre's mask."""
    return cases if cases < _EXACT_CASES else cases // 5 * 5


def _of_analysis(name: str, analysis: Analysis) -> dict[str, Any]:
    lists: dict[str, list[Any]] = {"effects": [], "contrasts": [], "negative_controls": []}
    for evidence in analysis.estimates:
        subject = evidence.subject
        kind = "contrasts" if subject.is_contrast else "effects"
        lists["negative_controls" if subject.control else kind].append(_of_estimate(evidence))
    curves = [_of_curve(curve) for curve in analysis.curves]
    return {"name": name, "fitted": analysis.is_fitted, **lists, "curves": curves}


def _of_subject(subject: Subject) -> dict[str, Any]:
    return {
        **({"control": subject.control} if subject.control else {}),
        "term": subject.term,
        "label": subject.label,
        "parts": dict(subject.parts),
        "window": subject.window,
        "primary": subject.is_primary,
        "quoted": subject.is_quoted,
    }


def _of_estimate(evidence: Evidence) -> dict[str, Any]:
    likelihood = evidence.likelihood
    profile = likelihood and {
        "log_ri": _numbers(likelihood.points),
        "loglik": _numbers(likelihood.values),
        "slope": _numbers(likelihood.slopes),
    }
    cases = {"cases": _coarse(evidence.cases), "cases_outside": _coarse(evidence.cases_outside)}
    return {**_of_subject(evidence.subject), "events": evidence.events, **cases, "profile": profile}


def _of_curve(curve: CurveEvidence) -> dict[str, Any]:
    counts = curve.counts
    return {
        **_of_subject(curve.subject),
        "cases": _coarse(curve.cases),
        "edges": _numbers(counts.edges, 12),
        "observed": _numbers(counts.events),
        "expected": _numbers(counts.background, 6),
        "baseline_events": float(f"{counts.baseline_events:.6g}"),
        "tilts": [_numbers(column, 4) for column in counts.offset_root.T],
    }


def _share(given: Mapping[str, Any]) -> Share:
    day = float(given["design"]["time"] == "days")
    return Share(
        site=require_text("site", given["site"]),
        analyses={one["name"]: _analysis(one, day) for one in given["analyses"]},
        protocol=given["protocol"]["keys"],
        design=given["design"],
        is_synthetic=given["synthetic"],
        mask_below=given["mask_below"],
        cases=given["cases"],
        events=given["events"],
        attrition=tuple(given["attrition"]),
        checks=tuple(given["checks"]),
        checksum=given["checksum"],
    )


def _analysis(given: Mapping[str, Any], day: float) -> Analysis:
    estimates = [
        _estimate(one, kind == "contrasts")
        for kind in ("effects", "contrasts", "negative_controls")
        for one in given[kind]
    ]
    return Analysis(estimates, [_curve(one, day) for one in given["curves"]], given["fitted"])


def _subject(given: Mapping[str, Any], is_contrast: bool = False) -> Subject:
    window = tuple(Window(given["window"])) if given["window"] else None
    known = given["term"], given["label"], given["parts"], window, given["primary"], given["quoted"]
    return Subject(*known, is_contrast, given.get("control", ""))


def _estimate(given: Mapping[str, Any], is_contrast: bool) -> Evidence:
    profile = given["profile"]
    likelihood = profile and LogLikelihood(
        *np.array([profile["log_ri"], profile["loglik"], profile["slope"]], dtype=float)
    )
    counts = given["events"], given["cases"], given["cases_outside"]
    return Evidence(_subject(given, is_contrast), likelihood, *counts)


def _curve(given: Mapping[str, Any], day: float) -> CurveEvidence:
    events, background = np.array([given["observed"], given["expected"]], dtype=float)
    root = np.reshape(given["tilts"], (-1, len(events))).T
    counts = DayCounts.of(given["edges"], events, background, given["baseline_events"], root, day)
    return CurveEvidence(_subject(given), counts, given["cases"])
