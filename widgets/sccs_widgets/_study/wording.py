"""The dashboards' words and first settings, in each unit of time."""

import re

import sccs_workbench as sccs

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
_BARE_KEYS = "seed|tv|group_lasso|folds|bootstrap|scale|smoothing|correction|time|unit"
_SECTIONS = (
    "data|select|fit|report|omop|observation|exposure_table|measure_table|exposure|age|season"
    "|calendar|interaction|trend|measure|variant|contrast"
)
# Whoever wrote a study file by hand needs these as they are.
_IS_ABOUT_SYNTAX = re.compile(r"double brackets|not valid TOML|unknown key|is not a version")
_CALLS = [
    (r"; effects\(interval=\S+\) is more accurate", ""),
    (r"This design is binomial, so effects\(\S+\) has exact limits\.", ""),
    (r"\bSee effects\(\)", "See the fit in numbers"),
    (r"\bin effects\(\) or steps\(\)", "among the fit's numbers"),
    (r"\bin plots\.survival\b", "in the plot of survival"),
]
_SENTENCES = [
    (r"Give the model a term such as Exposure\(.*?\)\.", "Give the exposures a spline or steps."),
    (r": see Study\.with_variant .*? the study\.", ", under Variants."),
    (r", and compare the fits with sccs\.Variants", ""),
    (r", or in Python give a list of tables", ""),
    (r"and `sensitivity` varies", "and this analysis varies"),
    (r"\[(\w+)\] needs (`\w+`): add \w+ = .*", r"Choose the column for \2, under Data."),
    (r"has no table for (\[\w+\])\. Give it .*", r"has no file for its \1. Drop it under Data."),
    (r"Name a column with `censored` in the data:", "Choose the column that marks it. It holds"),
    (r"Name (?:its|their|a) column with (`\w+`)(?: in the data)?", r"Choose \1 under Data"),
    (r"Name the column of birth dates with (`\w+`)", r"Choose \1 under Data"),
    (r"Leave `smoothing` out", 'Set `smoothing` to "Automatic"'),
    (r"leave `correction` out", 'set `correction` to "None"'),
    (r"Set `level` to", "Choose"),
    (r"Set `days` to", "Choose"),
    (r"^`days`( of '[^']*') is", r"The range\1 is"),
    (r"^`days`", "The days"),
    (r"(\.|:) [Ll]eave out `days`", r"\1 No days can be picked on it"),
    (r"(`by`) such as \[\"(\w+)\", \"(\w+)\"\]", r"\1 by \2 and \3"),
    (r"An interaction's `terms` are different .*", "An interaction needs two exposures or more."),
    (r"^Each \[+(\w+)\]+ needs a (`\w+`)\.", r"The \1 term is not finished. Fill in \2."),
    (r"\. `windows` is a list of them: .*", "."),
    (r", such as \{.*?\}", ""),
    (r", not (?:None|True|False|''|\[\]|\(\))\.", "."),
    (r", not datetime\.date\([\d, ]+\)", ", not a date"),
    (r"must be true or false", "must be on or off"),
    (r"an Exposure, Age, Season or Calendar", "an exposure, age, season or calendar time"),
]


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


def in_plain_words(message: str) -> str:
    """A message of the library, which speaks of keys and arguments, as one about the controls."""
    if _IS_ABOUT_SYNTAX.search(message):
        return message
    message = without_calls(message)
    for pattern, words in _SENTENCES:
        message = re.sub(pattern, words, message)
    are_cuts = "`cuts`" in message
    # The library puts the user's own names in single quotes, and they stay as they are.
    parts = re.split(r"((?<![\w\[])'[^']*'(?!\w))", message)
    parts[::2] = [_without_keys(part, are_cuts) for part in parts[::2]]
    return "".join(parts)


def without_calls(text: str) -> str:
    """Of a message, or of the markup of a summary."""
    for pattern, words in _CALLS:
        text = re.sub(pattern, words, text)
    return text


def _without_keys(text: str, are_cuts: bool) -> str:
    text = re.sub(r'`?\b([a-z_]+)`? ?= ?("[^"]*"|true\b)', _assignment, text)
    text = re.sub(r"`(\w+)`", lambda key: f'"{label_of(key[1])}"', text)
    text = re.sub(rf"^({_BARE_KEYS})(?= must| cannot)", lambda key: label_of(key[1]), text)
    text = re.sub(rf"\[\[?({_SECTIONS})\]\]?", lambda key: key[1].replace("_", " "), text)
    if not are_cuts:
        text = re.sub(r"[\[(](-?[\d.]+), (-?[\d.]+)[\])]", r"\1 to \2", text)
    return re.sub(r'\[(["\d-][^\[\]]*)\]', lambda items: items[1].replace('"', ""), text)


def _assignment(found: re.Match[str]) -> str:
    key, value = found[1], found[2].strip('"')
    if found[2] == "true":
        return f'"{label_of(key)}"'
    choices = {own: label for item in sccs.Model.settings() for own, label in item.choices}
    return f'"{label_of(key)}: {choices.get(value, value)}"'
