"""Figures of several sources: the sites' forest plot, their pooled curve, and the funnel plot."""

from collections.abc import Callable, Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from .._support.formatting import capital, p_phrase, span
from .._tables.columns import Column, Role, column, unshown
from .._tables.table import MASKED, Row, Table, is_masked
from . import parts
from .curves import raised_layer
from .description import BLUE, BY_ROW, GREY, INK, ORANGE, PALETTE, RED, Axis, Description, Layer
from .forest import describe_forest, log_ticks

_COLOURS = PALETTE[:-1]  # the last is the pooled curve's
_LEAST_TOP, _BAND_ROOM = 1.2, 1.5
_ERRORS = 14  # at which the funnel's edges are worked out


def describe_sites(sites: Table, pooled: Row) -> Description:
    """`sites` has a row for each site, of the effect that `pooled` is of."""
    rows = [
        replace(row, labels={"label": row["site"]}, is_primary=False, is_listed=True)
        for row in sites.rows
    ]

    def summary(label: str, prefix: str, remark: str = "", **cells: Any) -> Row:
        limits = {name: pooled[prefix + name] for name in ("ri", "lower", "upper")}
        cells = {**limits, "is_pooled": True, **cells}
        return Row(
            cells, (), labels={"label": label}, remark=remark, is_per_unit=pooled.is_per_unit
        )

    rows.append(summary("Common effect", "", pooled.remark, events=pooled["events"]))
    tau, p = parts.number(pooled, "tau"), parts.number(pooled, "heterogeneity_p")
    if not np.isnan(tau):
        remark = (
            f"With credible limits. Heterogeneity: tau {tau:.2f}, "
            f"I\N{SUPERSCRIPT TWO} {pooled['i_squared']:.0%}, {p_phrase(p)}."
        )
        limits = pooled["prediction_lower"], pooled["prediction_upper"]
        new_site = summary("One more site", "prediction_", is_pooled=False)
        rows.append(summary("Random effects", "random_", remark))
        rows.append(replace(new_site, labels={**new_site.labels, "ri": span(*limits)}))
    columns = [column("events"), column("ri"), *unshown("lower", "upper")]
    columns += [Column("weight", Role.SHARE, "Weight"), Column("is_pooled", Role.LABEL)]
    shown = ["events", "ri", "weight"] if pooled["events"] is not None else ["ri", "weight"]
    title = parts.effect_phrase({name: words for name, words in pooled.labels.items() if words})
    table = replace(sites, columns=columns, rows=rows)
    return describe_forest(table, title=f"{capital(title)}, by site", group=(), columns=shown)


def describe_pooled_curve(
    points: Table,
    raised: Sequence[tuple[float, float]],
    sites: Sequence[str],
    day: float,
    is_from_end: bool,
) -> Description:
    """`points` has the pooled curve's rows, and those of each site. A site keeps its colour among
    `sites`, whichever others are left out."""
    pooled = points.where(lambda row: row["site"] is None)
    x, ri, lower, upper = (parts.numbers(pooled, name) for name in ("t", "ri", "lower", "upper"))
    by_site = {site: points.where(lambda row, site=site: row["site"] == site) for site in sites}  # type: ignore[misc]
    lines = {
        site: parts.numbers(rows, "ri") for site, rows in by_site.items() if len(rows) == len(x)
    }
    lines = {site: line for site, line in lines.items() if np.isfinite(line).any()}
    if len(sites) <= len(_COLOURS):
        colours = [_COLOURS[sites.index(site)] for site in lines]
        of_sites = {"xs": [x] * len(lines), "ys": [*lines.values()], "name": [*lines]}
    else:
        colours = [GREY] * bool(lines)
        of_sites = {"xs": [parts.joined([x] * len(lines))], "ys": [parts.joined([*lines.values()])]}
        of_sites["name"] = ["Each site"]
    if not lines:
        colours, of_sites = ["white"], {"xs": [x * np.nan], "ys": [x * np.nan], "name": [""]}
    peak = parts.largest(ri, _LEAST_TOP)
    top = parts.ceiling(
        [peak], [np.minimum(v, _BAND_ROOM * peak) for v in (upper, *lines.values())]
    )
    hover = {
        "Time": "@x{0.[00]}",
        "Pooled": "@y{%.3g}",
        "95% limits": "@lower{%.3g} to @upper{%.3g}",
    }
    layers = [
        raised_layer(raised, day),
        Layer("pointwise", "patches", parts.ribbon(x, lower, upper, top), GREY, opacity=0.25),
        Layer(
            "sites",
            "multi_line",
            {**of_sites, "colour": colours},
            BY_ROW,
            opacity=0.85,
            width=1.3,
            most_rows=len(_COLOURS),
            legend_column="name",
        ),
        Layer(
            "curve",
            "line",
            {"x": x, "y": ri, "lower": lower, "upper": upper},
            INK,
            width=3,
            hover=hover,
        ),
    ]
    labels = pooled.rows[0].labels
    name = parts.effect_phrase({key: labels[key] for key in ("term", "level") if key in labels})
    since = "the end of treatment" if is_from_end else "exposure"
    margin = 0.01 * np.ptp(x)
    return Description(
        f"Pooled risk after {'the end of ' if is_from_end else ''}{name}",
        Axis(f"Time since {since} ({points.unit})", x.min() - margin, x.max() + margin),
        Axis("Relative incidence", 0, top),
        layers,
        {"curve": "Pooled", "pointwise": "95% credible", "raised": "Raised risk"},
        no_effect="y",
        legend_rows=2,
        is_synthetic=points.is_synthetic,
    )


def describe_funnel(
    controls: Table,
    others: Table | None,
    null_range: Callable[[float], tuple[float, float]],
    title: str,
) -> Description:
    """`null_range` gives, for a standard error, the estimates whose calibrated p is over 0.05."""
    dots = _funnel_points(controls, "control")
    diamonds = _funnel_points(others or replace(controls, rows=[]), "name")
    top = parts.ceiling([np.quantile([*dots["y"], *diamonds["y"], 0.05], 0.95) * 1.2])
    errors = np.linspace(top / 200, top, _ERRORS)
    lower, upper = np.transpose([null_range(se) for se in errors])
    reach = np.log([*dots["x"], *diamonds["x"], lower[0], upper[0], 0.5, 2])
    low, high = np.exp([max(reach.min(), -5) - 0.25, min(reach.max(), 5) + 0.25])
    far = low / 10, high * 10
    shaded = {
        "xs": [
            parts.joined([[*edge, end, end] for edge, end in zip((lower, upper), far, strict=True)])
        ],
        "ys": [parts.joined([[0, *errors[1:], top, 0]] * 2)],
    }
    plain = {"x": np.exp(1.96 * np.array([-top, 0, top])), "y": np.array([top, 0, top])}
    hover = {"Estimate": "@name", "RI": "@x{%.3g}"}
    layers = [
        Layer("calibrated", "patches", shaded, ORANGE, opacity=0.2),
        Layer("plain", "line", plain, GREY, width=1.5, dash="dashed"),
        Layer("controls", "scatter", dots, BLUE, opacity=0.7, size=8, hover=hover),
        Layer("estimates", "scatter", diamonds, RED, marker="diamond", size=12, hover=hover),
    ]
    legend = {"controls": "Controls", "estimates": "Of interest"}
    return Description(
        title,
        Axis("Relative incidence (log scale)", low, high, "log", log_ticks(low, high, 330)),
        Axis("Standard error of the logarithm", 0, top),
        layers,
        legend | {"plain": "p = 0.05", "calibrated": "Calibrated p < 0.05"},
        is_synthetic=controls.is_synthetic,
    )


def _funnel_points(table: Table, naming: str) -> dict[str, Any]:
    ri, se = parts.numbers(table, "ri"), parts.numbers(table, "se")
    drawn = np.flatnonzero((ri > 0) & np.isfinite(ri * se))
    names = [row[naming] or parts.effect_phrase(row.labels) for row in table.rows]
    shown = [MASKED if is_masked(names[n]) else str(names[n]) for n in drawn]
    return {"x": ri[drawn], "y": se[drawn], "name": shown}
