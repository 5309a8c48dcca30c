"""The columns that a study takes from its tables, and what an unfinished study still needs."""

from typing import Any

from sccs_workbench.frontend import schema
from sccs_workbench.frontend.messages import Kind, Notice

from .setup import SOURCES, Setup, as_list, one_or_several
from .wording import key_label, title_of

UNCHOSEN = ""  # holds the place of a column or value that is still to be given
ROLES = {section: title_of(section) for section in SOURCES}

_NO_OMOP = Kind(
    "OMOP tables needed",
    "The study needs its OMOP tables. Drop them as a zip, or give their folder{where}.",
)
_NO_FILES = Kind("files needed", "The study needs {files:list}. Drop {them}{where}.")
_NO_OUTCOMES = Kind("outcomes needed", "Give the concept ids of the {key}.", key="omop.outcomes")
_NOT_CHOSEN = Kind("columns needed", "Choose {choices}{where}.")


def column_keys(section: str) -> list[str]:
    return schema.sections()[section].keys(kinds=schema.COLUMN_KINDS)


def exposure_data_keys() -> list[str]:
    """Those that say where an exposure is in the data, and not how it is modelled."""
    return schema.sections()["exposure"].keys("layout")


def with_column(value: Any, number: int, column: str | None, length: int = 0) -> Any:
    """A key's columns with one changed, and at least `length` of them, unless none is chosen."""
    columns = as_list(value)
    columns += [UNCHOSEN] * (max(number + 1, length) - len(columns))
    columns[number] = column or UNCHOSEN
    return one_or_several(columns)


def has_counts(setup: Setup) -> bool:
    """Whether a row is a time with its number of events, and not one event."""
    return setup.get(("data", "at")) is not None or setup.get(("data", "count")) is not None


def columns_used(setup: Setup, section: str) -> set[str]:
    """The columns that the study takes from a table, as `comparable` spells them."""
    values: list[Any] = [setup.get((section, key)) for key in column_keys(section)]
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


def unfinished(setup: Setup, where: str = " under Data") -> Notice | None:
    """What must still be dropped or chosen before the data can be read."""
    missing = missing_files(setup)
    if missing == ["omop"]:
        return _NO_OMOP(where=where)
    if missing:
        files = [wanted_file(setup, section) for section in missing]
        them = "it" if len(missing) == 1 else "them"
        return _NO_FILES(files=files, them=them, where=where or " here")
    if "omop" in setup.study and not setup.get(("omop", "outcomes")):
        return _NO_OUTCOMES()
    unchosen = _unchosen(setup)
    return _NOT_CHOSEN(choices=", ".join(unchosen), where=where) if unchosen else None


def wanted_file(setup: Setup, section: str) -> str:
    name = setup.file_name(section)
    role = ROLES[section]
    return (
        f"a file of {role if section == 'omop' else role.lower()}"
        if name == f"[{section}]"
        else name
    )


def _unchosen(setup: Setup) -> list[str]:
    unchosen = []
    for section in setup.sources if "omop" not in setup.study else ():
        for key in column_keys(section):
            value = setup.get((section, key))
            is_absent = value is None and key in schema.required_keys(section, setup.study)
            if is_absent or UNCHOSEN in as_list(value):
                where = "" if section == "data" else f" in {setup.file_name(section)}"
                label = key_label(f"{section}.{key}", setup.unit)
                unchosen.append(f'"{label}"{where}')
    for table in setup.get(("exposure",), ()):
        for name, columns in [("end", table.get("end")), *table.get("attributes", {}).items()]:
            if UNCHOSEN in as_list(columns):
                unchosen.append(f"the {name} of every dose of {table['name']}")
    for name, values in setup.get(("select", "where"), {}).items():
        if values == []:
            unchosen.append(f"the values of {name} to keep")
    return unchosen
