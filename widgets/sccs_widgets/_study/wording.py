"""The dashboards' words and first settings, in each unit of time."""

import re

import sccs_workbench as sccs
from sccs_workbench.frontend.messages import Key, Notice, Wording

# The last of a first risk period, with enough steps for a curve, and of a slider's track.
FIRST_RISK = {"hours": 168, "days": 50, "weeks": 8, "months": 6, "years": 3}
LONGEST_RISK = {"hours": 720, "days": 180, "weeks": 52, "months": 36, "years": 15}

# For keys that several kinds of term describe differently, or that none does.
_LABELS = {
    "name": "Name",
    "exposure": "Exposure",
    "days": "Days",
    "lags": "Spline",
    "censored": "Observation cut short",
    "birth_date": "Date of birth",
    "date_format": "Spelling of dates",
    "unit": "The numbers count",
    "type": "Event type",
    "at": "Time",
    "where": "Keep cases by",
    "min_age": "Youngest age",
    "max_age": "Oldest age",
    "supply": "Days of supply",
    "cv_score": "CV score",
}


def unit_of(cases: sccs.Cases | None) -> str:
    return "days" if cases is None else cases.unit


def worded(template: str, unit: str) -> str:
    """One of our own phrases, with `{unit}` or `{units}`; `{Unit}` and `{Units}` have a capital."""
    one = unit.removesuffix("s")
    return template.format(unit=one, units=unit, Unit=one.capitalize(), Units=unit.capitalize())


def in_unit(text: str, unit: str) -> str:
    """A setting's label or help, which the library words in days."""
    if unit == "days":
        return text
    text = re.sub(r"\b([Dd])ays\b", lambda m: unit.capitalize() if m[1] == "D" else unit, text)
    return re.sub(r"\bday\b", unit.removesuffix("s"), text)


def title_of(section: str) -> str:
    return "Calendar time" if section == "calendar" else section.replace("_", " ").capitalize()


def label_of(key: str) -> str:
    """What the controls call a key of a study file."""
    kinds: list[type[sccs.Model | sccs.Term]] = [sccs.Model, *sccs.Term.kinds().values()]
    labels = {item.key: item.label for kind in kinds for item in kind.settings()}
    return (labels | _LABELS).get(key.rstrip("_"), title_of(key.rstrip("_")))


class DashboardWording(Wording):
    """Notices as sentences about the controls."""

    def key(self, key: Key) -> str:
        label = f'"{label_of(key.name)}"'
        return label if key.of is None else f"{label} of {key.of!r}"


DASHBOARD = DashboardWording()


def in_plain_words(message: Notice | Exception | str) -> str:
    """What the page says of a notice or an error. Text stays as it is."""
    notice = getattr(message, "notice", message)
    return DASHBOARD(notice) if isinstance(notice, Notice) else str(message)


def is_about(problem: Notice | None, *keys: str) -> bool:
    """Whether the key at fault has one of these names, in whatever section."""
    key = getattr(problem, "key", None)
    return key is not None and key.name in keys


def without_calls(text: str) -> str:  # TRANSITION
    return text
