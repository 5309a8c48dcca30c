"""A study's data keys as the controls name them, and what an unfinished study still needs."""

import re
from typing import Any

from .setup import Setup, as_list
from .wording import worded

UNCHOSEN = ""  # holds the place of a column or value that is still to be given
ROLES = {
    "data": "Events",
    "exposure_table": "Exposures or prescriptions",
    "observation": "Observation periods",
    "measure_table": "Measurements",
    "omop": "OMOP tables",
}
COLUMN_KEYS = {
    "data": ("case", "event", "start", "end", "type", "birth_date", "censored", "at", "count"),
    "observation": ("case", "start", "end", "birth_date"),
    "exposure_table": ("case", "name", "start", "end", "supply"),
    "measure_table": ("case", "at"),
}
_LABELS = {
    "case": "Case",
    "event": "Event",
    "start": "First {unit} observed",
    "end": "Last {unit} observed",
    "type": "Event type",
    "birth_date": "Date of birth",
    "censored": "Observation cut short",
    "at": "Time",
    "count": "Number of events",
    "unit": "The numbers count",
    "date_format": "Spelling of dates",
    "decimal": "Decimal mark",
    "sheet": "Sheet",
    "encoding": "Encoding",
    "separator": "Separator",
    "first_event_only": "Events of a case",
    "types": "Types to keep",
    "precedence": "Precedence of types",
    "where": "Keep cases by",
    "run_in": "Run-in, {units}",
    "from": "Study period from",
    "until": "Study period until",
    "min_age": "Youngest age",
    "max_age": "Oldest age",
    "event_gap": "Same illness within, {units}",
    "name": "Drug or vaccine",
    "supply": "{Units} of supply",
    "grace": "Grace, {units}",
    "stockpile": "Stockpile early refills",
    "outcomes": "Outcomes",
    "drugs": "Drugs",
    "ends": "Exposure ends with its episode",
    "eras": "Use the era tables",
    "descendants": "Include descendants",
    "measure_table": ROLES["measure_table"],
    "exposure_table": ROLES["exposure_table"],
    "observation": ROLES["observation"],
}
_EPISODE_LABELS = {"start": "First {unit} exposed", "end": "Last {unit} exposed"}


def in_data_unit(setup: Setup, template: str) -> str:
    return worded(template, str(setup.get(("data", "unit"), "days")).removesuffix("s") + "s")


def label_of(setup: Setup, section: str, key: str) -> str:
    labels = _LABELS | _EPISODE_LABELS if section == "exposure_table" else _LABELS
    return in_data_unit(setup, labels[key])


def in_controls_words(setup: Setup, message: str) -> str:
    """A message about reading the data, with labels in place of the keys that it names."""
    section = "exposure_table" if re.search("`(exposure_table|supply)`", message) else "data"

    def labelled(match: re.Match[str]) -> str:
        key = match[1].rstrip("_")
        return f'"{label_of(setup, section, key)}"' if key in _LABELS else match[0]

    return re.sub(r"`(\w+)`", labelled, message)


def has_counts(setup: Setup) -> bool:
    """Whether a row is a time with its number of events, and not one event."""
    return setup.get(("data", "at")) is not None or setup.get(("data", "count")) is not None


def required_keys(setup: Setup, section: str) -> tuple[str, ...]:
    if section != "data":
        return COLUMN_KEYS[section][:3]
    if has_counts(setup):
        return "case", "at", "count"
    return ("case", "event") if "observation" in setup.study else ("case", "event", "start", "end")


def columns_used(setup: Setup, section: str) -> set[str]:
    """The columns that the study takes from a table, as `comparable` spells them."""
    values: list[Any] = [setup.get((section, key)) for key in COLUMN_KEYS[section]]
    values += setup.get((section, "attributes"), {}).values()
    if section == "data":
        values += setup.get(("select", "where"), {})
        for table in setup.get(("exposure",), ()):
            is_column = table["name"] != "*" and "exposure_table" not in setup.study
            values += [table.get("start", table["name"] if is_column else None), table.get("end")]
            values += table.get("attributes", {}).values()
    if section == ("measure_table" if "measure_table" in setup.study else "data"):
        values += [table.get("name") for table in setup.get(("measure",), ())]
    return {comparable(n) for value in values for n in as_list(value) if n and isinstance(n, str)}


def comparable(column: str) -> str:
    return column.strip().casefold()


def missing_files(setup: Setup) -> list[str]:
    """The sections that wait for one."""
    if "omop" in setup.study and setup.allowed_folder is not None:
        return []
    return [section for section in setup.sources if setup.file(section) is None]


def unfinished(setup: Setup, where: str = " under Data") -> str:
    """What must still be dropped or chosen before the data can be read; empty if nothing."""
    missing = missing_files(setup)
    if missing == ["omop"]:
        return f"The study needs its OMOP tables. Drop them as a zip, or give their folder{where}."
    if missing:
        wanted = " and ".join(wanted_file(setup, section) for section in missing)
        them = "it" if len(missing) == 1 else "them"
        return f"The study needs {wanted}. Drop {them}{where or ' here'}."
    if "omop" in setup.study and not setup.get(("omop", "outcomes")):
        return f'Give the concept ids of the "Outcomes"{where}.'
    unchosen = _unchosen(setup)
    return f"Choose {', '.join(unchosen)}{where}." if unchosen else ""


def wanted_file(setup: Setup, section: str) -> str:
    name = setup.file_name(section)
    role = ROLES[section]
    return (
        f"a file of {role if section == 'omop' else role.lower()}"
        if name == f"[{section}]"
        else name
    )


def _unchosen(setup: Setup) -> list[str]:
    found = []
    for section in setup.sources if "omop" not in setup.study else ():
        for key in COLUMN_KEYS[section]:
            value = setup.get((section, key))
            is_absent = value is None and key in required_keys(setup, section)
            if is_absent or UNCHOSEN in as_list(value):
                where = "" if section == "data" else f" in {setup.file_name(section)}"
                found.append(f'"{label_of(setup, section, key)}"{where}')
    for table in setup.get(("exposure",), ()):
        for name, columns in [("end", table.get("end")), *table.get("attributes", {}).items()]:
            if UNCHOSEN in as_list(columns):
                found.append(f"the {name} of every dose of {table['name']}")
    for name, values in setup.get(("select", "where"), {}).items():
        if values == []:
            found.append(f"the values of {name} to keep")
    return found
