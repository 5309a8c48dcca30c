"""Individual cases. This is the only figure that holds case-level data."""

import numpy as np

from .._data.cases.cases import Cases
from .._support.formatting import counted
from .description import BLUE, RED, Axis, Description, Layer
from .parts import TimeScale


def describe_timeline(cases: Cases, most: int, seed: int) -> Description:
    events, time = cases.events, TimeScale.along(cases.clocks[0], cases)
    chosen = np.random.default_rng(seed).permutation(np.unique(events.case))[:most]
    kept = np.flatnonzero(np.isin(events.case, chosen))
    events = events.take(kept[np.argsort(events.time[kept], kind="stable")])

    _, first_event, case_of_event = np.unique(events.case, return_index=True, return_inverse=True)
    rank_of_case = first_event.argsort().argsort()
    row = rank_of_case[case_of_event] + 1.0
    periods, episodes = events.periods, events.episodes.values()
    start, end = time.positions(periods.lo), time.positions(periods.hi)
    observed = {"x0": start, "x1": end, "y0": row[periods.owner], "y1": row[periods.owner]}
    doses = {}
    if episodes:
        doses = {
            "x": time.positions(np.concatenate([exposure.start for exposure in episodes])),
            "y": np.concatenate([row[exposure.owner] for exposure in episodes]),
        }
    layers = [
        Layer("periods", "segment", observed, "#C8C8C8", width=1.5),
        Layer("doses", "scatter", doses, BLUE, marker="triangle", size=6),
        Layer("events", "scatter", {"x": time.positions(events.time), "y": row}, RED, size=5),
    ]
    step = next(size for size in (1, 2, 5, 10, 20, 50, 100, 200, 1000) if len(chosen) <= 8 * size)
    ticks = {float(rank): f"{rank:,}" for rank in range(step, len(chosen) + 1, step)}
    return Description(
        f"Timelines of {counted(len(chosen), 'case')}",
        time.axis(start.min(), end.max()),
        Axis("Case, in order of first event", 0, len(chosen) + 1, ticks=ticks, grid=False),
        layers,
        {"periods": "Observation", "doses": "Exposure", "events": "Event"},
        is_synthetic=cases.synthetic,
    )
