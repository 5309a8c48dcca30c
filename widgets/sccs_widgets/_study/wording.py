"""The dashboards' words: for notices, for the keys and values of a study, and for units of time."""

from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from typing import Any, ClassVar

import sccs_workbench as sccs
from sccs_workbench.frontend import schema
from sccs_workbench.frontend.messages import Key, Notice, Wording

from .spelling import RANGE, is_range, show_value, spelling_of

# The last of a first risk period, with enough steps for a curve, and of a slider's track.
FIRST_RISK = {"hours": 168, "days": 50, "weeks": 8, "months": 6, "years": 3}
LONGEST_RISK = {"hours": 720, "days": 180, "weeks": 52, "months": 36, "years": 15}

# The folds that hold keys of a study.
SELECTION_FOLD = "Select cases, time and events"
LAYOUT_FOLD = "Units, dates and other layouts"
FIT_FOLD = "Corrections and expert settings"

_PLACES = {
    "fit": FIT_FOLD,
    "negative_controls": "Checks",
    **dict.fromkeys(("report", "share"), "Take away"),
    **dict.fromkeys(("variant", "contrast"), "Variants"),
}
_LISTS_OF_NUMBERS = ("ages", "dates", "numbers", "types", "concepts")  # two of them are no range

# By code, in place of those that speak of calls or of a file's syntax.
_REMEDIES = {
    # The data.
    "few fractions": "Round the times to count whole {units}, or choose {set:fit.time=continuous} "
    "if that is meant.",
    "descendants": "To use only the ids given, untick {key}.",
    "fills without length": "Choose the column of {key:exposure_table.supply} or of "
    "{key:exposure_table.end}.",
    "measure without times": "Drop a table of measurements, or give the data a row for each time.",
    "missing key": "",
    "no birth dates": "Choose the column of {key}, or give the times as dates.",
    "no episode ends": "Choose that column, or count in {units} from the start.",
    "no event types": "Choose the column of {key}.",
    "no header": "Choose any other as the {key}.",
    "one event type": "Choose the column of {key}.",
    "too many categories": "Group them into a few categories, or untick it.",
    # The model.
    "collinear survival covariates": "Untick it.",
    "lags in continuous time": "Round them, or give the measure one effect.",
    "mixture not converged": "Look at the plot of survival, and give the model fewer covariates "
    "if it has any.",
    "needs the correction": "Choose that, or untick them.",
    "no censoring column": "Choose the column that marks it, as {key}. It holds 1 where "
    "observation ended before its planned end, as by death, and otherwise 0.",
    "no early ends": "Check that column, or choose {set:fit.correction=none}.",
    "penalties given": "Cross-validate {key} or {key:fit.group_lasso}.",
    # What is read off a fit.
    "binomial design": "",
    "curve from the end": "No {units} can be picked on it.",
    "cut short": 'To go beyond an episode, write "end+N", or choose no column as its {key}.',
    "no curve": "Its estimates are among the fit's numbers.",
    "no curve to vary": "For other windows, subgroups or corrections, add variants under Variants.",
    "no days": "No {units} can be picked on it.",
    "no days since exposure": "No {units} can be picked on it.",
    "no levels": "Choose the effect again.",
    "not nested": "Keep the same cuts and knots in both and only add to one; or compare their CV "
    "scores.",
    "nothing to screen": "Give the exposures a curve or windows.",
    "rough intervals": "",
    # Networks.
    "days not shared": "Choose among those.",
    "not a share": "Each site makes its share file under Take away.",
    "share has small counts": "If the protocol lets them go to the centre, tick {key}.",
    # Variants.
    "nothing to change": "Change its settings, or remove it.",
    "nothing to remove": "Change its settings, or remove it.",
    "variant of other data": "Open the other data as a study of its own.",
}


@dataclass(frozen=True)
class DashboardWording(Wording):
    """A key is its control's label, and a value is what that control would show."""

    remedies: ClassVar[Mapping[str, str]] = _REMEDIES

    here: str = ""  # where the reader is, and so need not be sent
    _notice: Notice | None = None  # the one that is being worded
    _places_named: set[str] = field(default_factory=set, compare=False)  # in its sentences

    def __call__(self, notice: Notice) -> str:
        is_clause = self._notice is not None
        places_named = self._places_named if is_clause else {self.here}
        return Wording.__call__(replace(self, _notice=notice, _places_named=places_named), notice)

    def key(self, key: Key) -> str:
        label = f'"{key_label(key.path, self._unit)}"'
        return self._located(label if key.of is None else f"{label} of {key.of!r}", key)

    def section(self, name: str) -> str:
        return f'"{title_of(name)}"'

    def value(self, value: Any) -> str:
        if value is None or (isinstance(value, str | list | tuple | Mapping) and not value):
            return "empty"
        if isinstance(value, bool):
            return "on" if value else "off"
        return f'"{value}"' if isinstance(value, str) else self._typed(value)

    def setting(self, key: Key, value: str | bool | None) -> str:
        label, setting = key_label(key.path, self._unit), schema.lookup(key.path)
        is_ticked = value is True and not (setting and setting.choices)
        shown = label if is_ticked else f"{label}: {shown_value(key.path, value)}"
        return self._located(f'"{shown}"', key)

    @property
    def _unit(self) -> str:
        return self._notice.unit if self._notice else "days"

    def _typed(self, value: Any) -> str:
        if isinstance(value, Mapping):
            return "; ".join(f"{name} = {self._typed(entry)}" for name, entry in value.items())
        if not isinstance(value, list | tuple):
            return show_value(value)
        key = self._notice and self._notice.key
        setting = schema.lookup(key.path) if key else None
        if is_range(value) and not (setting and setting.kind in _LISTS_OF_NUMBERS):
            return RANGE.show(value)
        return ", ".join(map(self._typed, value))

    def _located(self, control: str, key: Key) -> str:
        place = where_to_find(key)
        if not place or place in self._places_named:
            return control
        self._places_named.add(place)
        return f"{control} (under {place})"


DASHBOARD = DashboardWording()


def in_plain_words(message: Notice | Exception | str, here: str = "") -> str:
    """What the page says of a notice or an error. Text stays as it is."""
    notice = getattr(message, "notice", message)
    return DashboardWording(here)(notice) if isinstance(notice, Notice) else str(message)


def is_about(problem: Notice | None, *keys: str) -> bool:
    """Whether the key at fault has one of these names, in whatever section."""
    return problem is not None and problem.key is not None and problem.key.name in keys


def where_to_find(key: Key | None) -> str:
    """The view or fold that has its control. Those of the terms stand beside every view."""
    setting = schema.lookup(key.path) if key else None
    if setting is None or setting.needs == "lagged":
        return ""
    if setting.section in _PLACES or setting.stage in ("model", "report"):
        return _PLACES.get(setting.section, "")
    if setting.stage == "selection":
        return f"Data \u203a {SELECTION_FOLD}"
    is_folded = setting.section == "data" and setting.is_advanced and setting.stage == "layout"
    return f"Data \u203a {LAYOUT_FOLD}" if is_folded else "Data"


def key_label(path: str, unit: str = "days") -> str:
    """What the controls call a key, such as "fit.scale", or a section, or an argument."""
    setting = schema.lookup(path)
    return setting.in_unit(unit).label if setting else title_of(Key(path).name)


def title_of(section: str) -> str:
    known = schema.sections().get(section)
    return known.title if known else section.replace("_", " ").strip().capitalize()


def shown_value(path: str, value: Any) -> str:
    """As the key's control shows it, on one line."""
    setting = schema.lookup(path)
    if setting and setting.choices:
        return dict(setting.choices).get(setting.aliases.get(value, value), str(value))
    if isinstance(value, bool):
        return "yes" if value else "no"
    if value is None:
        return "empty"
    return spelling_of(setting).show(value).replace("\n", "; ") if setting else show_value(value)


def unit_of(cases: sccs.Cases | None) -> str:
    return "days" if cases is None else cases.unit


def worded(template: str, unit: str) -> str:
    """One of our own phrases, with `{unit}` or `{units}`; `{Unit}` and `{Units}` have a capital."""
    one = unit.removesuffix("s")
    return template.format(unit=one, units=unit, Unit=one.capitalize(), Units=unit.capitalize())
