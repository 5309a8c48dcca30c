"""Recovering small counts from what an export prints, in small synthetic studies.

Everything printed becomes a bound on the size of a set of events, and integer programming finds
how large and how small each small count could then be. It is recovered if those are equal.
"""

import re
from dataclasses import dataclass, field, replace
from functools import cache

import numpy as np
import pandas as pd
from scipy.optimize import Bounds, LinearConstraint, milp

import sccs_workbench as sccs

BELOW, LENGTH, Z = 5, 120, 1.959963984540054
WINDOWS = [(-7, -1), (0, 0), (1, 10), (11, 20)]
AGES = [(1, 6), (7, 12), (13, 70), (71, LENGTH)]
ELSEWHERE = 999  # stands for any day far from exposure
DAYS = [*range(-40, 61), ELSEWHERE]
# One unknown for each sex, survival and day since exposure; and one for each day of age.
UNKNOWNS = pd.concat(
    [
        pd.MultiIndex.from_product([["F", "M"], [0, 1], DAYS], names=["sex", "died", "day"])
        .to_frame(index=False)
        .assign(age=np.nan),
        pd.DataFrame({"age": range(1, LENGTH + 1)}),
    ],
    ignore_index=True,
)
GROUPS = {
    "Main": "day == day",
    "Women": "sex == 'F'",
    "Men": "sex == 'M'",
    "Survivors": "died == 0",
}


@cache
def events(group="Main", days=None):
    chosen = UNKNOWNS.eval(GROUPS[group]).to_numpy(bool)
    return chosen & UNKNOWNS.day.between(*days).to_numpy() if days else chosen


def baseline(group):
    return events(group) & ~events(days=(WINDOWS[0][0], WINDOWS[-1][1]))


def aged(ages):
    return UNKNOWNS.age.between(*ages).to_numpy()


@dataclass
class Study:
    """Everyone is observed alike, which is the best case for whoever recovers counts."""

    table: pd.DataFrame
    model: sccs.Model
    has_age: bool

    @classmethod
    def of(cls, seed):
        rng = np.random.default_rng(seed)
        size = int(rng.choice([20, 35, 60, 90, 200]))
        has_age = size < 100 and seed % 3 == 0
        dose, ages = rng.integers(45, 60, size), np.arange(1, LENGTH + 1)
        rate = np.ones((size, LENGTH))
        for first, last in WINDOWS:
            since = ages - dose[:, None]
            rate[(since >= first) & (since <= last)] *= rng.choice([0.5, 1, 3, 6])
        event = [rng.choice(ages, p=own / own.sum()) for own in rate]
        table = pd.DataFrame({"case": range(size), "start": 1, "end": LENGTH, "event": event})
        sex = np.where(rng.random(size) < rng.choice([0.5, 0.9]), "F", "M")
        sex[:2] = "F", "M"
        died = (rng.permutation(size) < rng.choice([1, 3, 8])).astype(int)
        terms = [sccs.Exposure("x", windows=WINDOWS)]
        if has_age:
            terms.append(sccs.Age(cuts=[first for first, _ in AGES[1:]]))
        return cls(table.assign(x=dose, sex=sex, died=died), sccs.Model(*terms), has_age)

    def with_frequent_patient(self):
        """Who has 19 events after exposure, and is the only one to die."""
        patient = self.table.iloc[[0] * 19].assign(case=-1, died=1)
        patient = patient.assign(event=patient.x + np.arange(1, 20))
        table = pd.concat([self.table.assign(died=0), patient], ignore_index=True)
        return replace(self, table=table)

    def fit(self, group="Main"):
        table = self.table.assign(day=0).query(GROUPS[group]).drop(columns="day")
        names = {name: name for name in ("case", "start", "end", "event")}
        cases = sccs.read_cases(table, **names, exposures="x", synthetic=True)
        return self.model.fit(cases, warn=False)

    @property
    def truth(self):
        since = self.table.event - self.table.x
        rows = self.table.assign(day=since.where(since.isin(DAYS), ELSEWHERE))
        by_day = rows.groupby(["sex", "died", "day"]).size()
        keys = UNKNOWNS[["sex", "died", "day"]].itertuples(index=False, name=None)
        by_age = UNKNOWNS.age.map(rows.event.value_counts()).fillna(0)
        return np.array([by_day.get(key, 0) for key in keys]) + by_age.to_numpy(int)


@dataclass
class Reader:
    """Reads an export whose counts are within `slack` of the truth.

    It is told more than any export says: which masked counts are the small ones; and, where the
    model has an age effect, the exact events behind every estimate that is printed.
    """

    study: Study
    slack: int
    bounds: list = field(default_factory=list)

    def __post_init__(self):
        self.truth = self.study.truth
        self.bounds.append((events().astype(int) - aged((1, LENGTH)), 0, 0))

    def learn(self, chosen, least, most):
        assert least <= self.truth @ chosen <= most, "The export says something untrue."
        self.bounds.append((chosen.astype(int), least, most))

    def learn_exactly(self, chosen):
        self.learn(chosen, self.truth @ chosen, self.truth @ chosen)

    def count(self, chosen, printed):
        if printed == "masked":
            if 0 < self.truth @ chosen < BELOW:
                self.learn(chosen, 1, BELOW - 1)
        elif printed == 0:
            self.learn(chosen, 0, 0)
        else:
            self.learn(chosen, max(printed - self.slack, BELOW), printed + self.slack)

    def counts(self, table, group="Main"):
        for row in table.itertuples():
            self.count(_events_of(row, group), row.events)

    def estimates(self, table, group="Main", columns=("ri", "lower", "upper")):
        for row in table.itertuples():
            if row.window == "baseline" or row.ri == "masked" or pd.isna(row.upper):
                continue
            reference = aged(AGES[0]) if row.term == "age" else baseline(group)
            chosen = _events_of(row, group)
            if self.study.has_age or not 0 < row.lower < row.upper < np.inf:
                self.learn_exactly(chosen)
                self.learn_exactly(reference)
                continue
            at_risk, outside = _pairs(row, columns, 0.005 if self.slack else 1e-6)
            self.learn(chosen, at_risk.min(), at_risk.max())
            self.learn(reference, outside.min(), outside.max())

    def scan(self, table, total):
        """A single day's likelihood ratio rises with its count, given the events in all."""
        days = LENGTH - 7
        counts = np.arange(1, total)
        rest = (total - counts) * np.log((total - counts) / (total - total / days))
        llr = np.where(counts > total / days, counts * np.log(counts * days / total) + rest, 0)
        for row in table[table["first"] == table["last"]].itertuples():
            if row.llr != "masked" and row.llr > 0.3 and not self.study.has_age:
                guess = counts[np.abs(llr - row.llr).argmin()]
                self.learn(events(days=(row.first, row.last)), guess, guess)

    def screen(self, table):
        """Its estimate is taken to give away the events on both sides."""
        for row in table[table.ri != "masked"].itertuples():
            self.count(events(), row.events)
            self.learn_exactly(events(days=tuple(row.days)))
            self.learn_exactly(baseline("Main"))

    def curve(self, table, entry):
        """A curve is taken to give away the events of each piece between its jumps, those of its
        raised and lowered days, and those of its quoted window."""
        if entry["ri"] == "masked":
            return
        days, ri = table.t.to_numpy(int), table.ri.to_numpy(float)
        pieces = np.split(days, 1 + np.flatnonzero(np.abs(np.diff(np.log(ri))) > np.log(1.6)))
        runs = [(piece[0], piece[-1]) for piece in pieces]
        for run in [*runs, *entry["raised"], *entry["lowered"], entry["window"]]:
            self.learn_exactly(events(days=tuple(run)))

    def bars(self, name, shown, masked, masked_range):
        """`shown` has the first day, last day and height of each bar; `masked` has their days."""
        between = aged if name == "trend" else lambda days: events(days=days)
        for first, last, height in shown:
            if name == "trend" or DAYS[0] <= first <= last <= DAYS[-2]:
                self.learn(between((first, last)), height - self.slack, height + self.slack)
        for first, last in masked:
            chosen = between((first, last))
            if name == "trend" or DAYS[0] <= first <= last <= DAYS[-2]:
                if masked_range:
                    self.learn(chosen, *masked_range)
                else:
                    self.count(chosen, "masked")

    def sentences(self, texts):
        for text in texts:
            total = re.search(r"(\d+) events in", text)
            if total:
                self.count(events(), int(total[1]))
            # Wherever an estimate is quoted for some days, their events are taken to be known.
            for found in re.finditer(r"[Oo]n days? (-?\d+)(?: to (-?\d+))?[^.;]*?\d[^;]*?CI", text):
                days = int(found[1]), int(found[2] or found[1])
                if DAYS[0] <= days[0]:
                    self.learn_exactly(events(days=days))

    def small_counts(self):
        sets = {f"age {ages}": aged(ages) for ages in AGES}
        sets |= {f"day {day}": events(days=(day, day)) for day in range(21)}
        for group in GROUPS:
            for name, chosen in [("all", events()), ("baseline", baseline("Main"))] + [
                (days, events(days=days)) for days in WINDOWS
            ]:
                sets[f"{group} {name}"] = chosen & events(group)
                if group == "Survivors":
                    sets[f"Died {name}"] = chosen & ~events(group)
        few_died = self.study.table.query("died == 1").case.nunique() < BELOW
        return {
            name: own
            for name, own in sets.items()
            if 0 < self.truth @ own < (np.inf if few_died and name.startswith("Died") else BELOW)
        }

    def recovered(self):
        rows, least, most = zip(*self.bounds, strict=True)
        known = LinearConstraint(np.array(rows), least, most)
        options = {"constraints": known, "integrality": 1, "bounds": Bounds(0, 1000)}
        found, others = [], []
        for name, chosen in self.small_counts().items():
            if all(other @ chosen == self.truth @ chosen for other in others):
                for sign in (-1.0, 1.0):
                    others.append(np.rint(milp(sign * chosen, **options).x))
                if all(other @ chosen == self.truth @ chosen for other in others):
                    found.append(name)
        return found


def _events_of(row, group):
    if row.window == "baseline":
        return baseline(group)
    return aged(row.window) if row.term == "age" else events(group, row.window)


def _pairs(row, columns, error):
    """The events in a window and in the baseline that would print as this row does."""
    a, b = np.meshgrid(np.arange(1, 260), np.arange(1, 260))
    days = row.window[1] - row.window[0] + 1
    ri = a / days / (b / (LENGTH - (WINDOWS[-1][1] - WINDOWS[0][0] + 1)))
    se = np.sqrt(1 / a + 1 / b)
    values = {"ri": ri, "lower": ri * np.exp(-Z * se), "upper": ri * np.exp(Z * se), "se": se}
    fits = np.ones(a.shape, dtype=bool)
    for name in columns:
        printed = getattr(row, name)
        allowed = error * (1 if printed < 100 else printed)
        if name == "se" and printed >= 1:
            allowed *= 10  # two significant digits
        fits &= np.abs(values[name] - printed) <= allowed + 1e-5 * printed
    return a[fits], b[fits]


def bars_of(edges, layers):
    """What a chart shows, from its data. `edges` has each bar's days, which are no secret."""
    observed = layers["observed"]
    tops = dict(zip(np.rint(np.asarray(observed["right"]) - 0.5), observed["top"], strict=True))
    shown = [(first, last, tops[last]) for first, last in edges if last in tops]
    return shown, [(first, last) for first, last in edges if last not in tops]
