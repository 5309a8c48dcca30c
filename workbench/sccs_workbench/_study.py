"""The study file: where the data is, how to read it, and which model to fit."""

import copy
import dataclasses
import math
import os
import tomllib
from collections.abc import Collection, Mapping
from contextlib import suppress
from pathlib import Path
from typing import Any

from ._data.cases import Cases
from ._data.episodes import as_names, exposure_columns
from ._data.files import Source, read_bytes
from ._data.limits import check_bytes
from ._data.linked import KEYS
from ._data.omop import read_omop
from ._data.reader import read_cases
from ._data.selection import select_events
from ._errors import InputError, require_choice, require_text, suggestion
from ._files import save_file
from ._fit import Fit
from ._model import Model
from ._parallel import Executor
from ._terms.spec import EVERY, Age, Calendar, Exposure, Season, Term

Data = Source | Mapping[str, Source | None] | None

STUDY_VERSION = 1

_COLUMNS = ("case", "start", "end", "event")
_DATA_KEYS = (
    *("file", *_COLUMNS, "type", "birth_date", "date_format", "decimal", "sheet"),
    *("first_event_only", "types", "precedence", "synthetic"),
)
_LAGGED_KEYS = ("tv", "group_lasso", "folds", "bootstrap")
_FIT_KEYS = ("scale", "smoothing", "time", "correction", "seed", *_LAGGED_KEYS)
_OMOP_KEYS = ("folder", "outcomes", "drugs", "ends", "date_format")
_SELECTION = ("first_event_only", "types", "precedence")
_MOST_BYTES = 5_000_000
_CLOCKS = {"age": Age, "season": Season, "calendar": Calendar}


class Study:
    """An analysis, as a study file describes it. Make one with `load` or `from_dict`."""

    def __init__(self, settings: Mapping[str, Any], folder: Path) -> None:
        _check_version(_table("A study", settings).get("version", STUDY_VERSION))
        _check_keys(
            "The study", settings, ("version", "data", "omop", *KEYS, "exposure", *_CLOCKS, "fit")
        )
        self._settings = copy.deepcopy({"version": STUDY_VERSION, **_without_none(settings)})
        self._folder = folder
        self._data = _section(self._settings, "data", _DATA_KEYS)
        needs: dict[str, tuple[str, ...]] = {
            "data": ("case", "event") if "observation" in self._settings else _COLUMNS
        }
        for name, (needed, optional) in KEYS.items():
            if name in self._settings:
                _section(self._settings, name, ("file", *needed, *optional))
                needs[name] = needed
        if "omop" in self._settings:
            omop = _section(self._settings, "omop", _OMOP_KEYS)
            if (
                len(needs) > 1
                or self._data.keys() - {*_SELECTION}
                or not {"folder", "outcomes"} <= omop.keys()
            ):
                raise InputError(
                    "[omop] needs `folder` and `outcomes`, and replaces the other tables."
                )
            needs = {}
        for name, keys in needs.items():
            for key in keys:
                if key not in self._settings.get(name, {}):
                    raise InputError(
                        f'[{name}] needs `{key}`: add {key} = "the name of its column".'
                    )
                as_names(f"`{key}` in [{name}]", self._settings[name][key])
        self._tables = list(needs)
        blocks = self._settings.get("exposure", [])
        if not isinstance(blocks, list):
            raise InputError("Write [[exposure]], with double brackets, above each exposure.")
        terms = [_exposure(block) for block in blocks]
        for name, kind in _CLOCKS.items():
            if name in self._settings:
                terms.append(kind(**_arguments(_section(self._settings, name, _keys(kind)))))
        options = dict(_section(self._settings, "fit", _FIT_KEYS))
        self._time = options.pop("time", None)
        if self._time is not None:
            require_choice("time", self._time, ("days", "continuous"))
        self._model = Model(*terms, **options)
        self._exposures = {
            term.name: {key: block[key] for key in ("start", "end") if key in block}
            for term, block in zip(terms, blocks, strict=False)
            if "start" in block or (term.name != EVERY and "exposure_table" not in needs)
        }
        exposure_columns(self._exposures)

    @classmethod
    def load(cls, path: str | os.PathLike[str]) -> "Study":
        """Read a study file. Its data file is found relative to it."""
        return cls.from_toml(read_bytes(path, _MOST_BYTES), folder=Path(path).absolute().parent)

    @classmethod
    def from_toml(cls, text: str | bytes, *, folder: str | os.PathLike[str] = ".") -> "Study":
        """From the text of a study file. A relative data file is looked for in `folder`."""
        check_bytes(len(text), _MOST_BYTES)
        text = (
            text.decode("utf-16", "replace")
            if text[:2] in (b"\xff\xfe", b"\xfe\xff") and isinstance(text, bytes)
            else text
        )
        try:
            settings = tomllib.loads(text if isinstance(text, str) else text.decode("utf-8-sig"))
        except UnicodeDecodeError:
            raise InputError("The study file is not UTF-8 text. Save it as UTF-8.") from None
        except (ValueError, RecursionError) as error:
            raise InputError(f"The study file is not valid TOML: {error}.") from None
        return cls.from_dict(settings, folder=folder)

    @classmethod
    def from_dict(
        cls, settings: Mapping[str, Any], *, folder: str | os.PathLike[str] = "."
    ) -> "Study":
        """From the same keys as a study file. A relative data file is looked for in `folder`."""
        return cls(settings, Path(folder).absolute())

    @classmethod
    def from_model(
        cls, model: Model, cases: Cases, *, file: str | os.PathLike[str] | None = None
    ) -> "Study":
        """The study that reads data as `cases` were read, and fits `model`.

        `file` is where the data is; by default, the name of the file that `cases` came from.
        """
        data = cases.options
        columns, time = data.pop("exposures"), data.pop("time", None)
        linked = {name: data.pop(name) for name in KEYS if name in data}
        settings: dict[str, Any] = {"data": {"file": file or cases.label or None, **data}}
        for name, own in linked.items():
            label = own.pop("label")
            beside = (Path(file or "").parent / label).as_posix()
            settings[name] = own | {"file": beside if label else None}
        if cases._omop is not None:
            settings = {"omop": cases._omop, "data": {key: data.get(key) for key in _SELECTION}}
        for term in (model._spelled_out(cases) if columns else model).terms:
            keys = _term_keys(term)
            if isinstance(term, Exposure):
                if term.name != EVERY:
                    cases._episodes(term.name)
                block = {"name": term.name, **columns.get(term.name, {}), **keys}
                settings.setdefault("exposure", []).append(block)
            else:
                settings[term.name] = keys
        unused = ("terms", *(() if model._lagged else _LAGGED_KEYS))
        options = {key: value for key, value in vars(model).items() if key not in unused}
        return cls.from_dict({**settings, "fit": {**options, "time": time}})

    @property
    def model(self) -> Model:
        return self._model

    @property
    def data_file(self) -> Path | None:
        """Where the study expects its data."""
        return self._file("data")

    def cases(self, data: Data = None, *, label: str | None = None, warn: bool = True) -> Cases:
        """Read the study's data file, or `data` in its place. The rest is as in `read_cases`.

        A mapping with "data", and "observation" or "exposure_table" if the study has them,
        replaces every table: then no file that the study names is opened.
        """
        if "omop" in self._settings:
            if data is not None:
                raise InputError(
                    "This study reads a folder of OMOP tables, so it takes no other data."
                )
            omop = {**self._settings["omop"], "folder": self._file("omop")}
            return select_events(read_omop(**omop, warn=warn), **self._data)
        if not isinstance(data, Mapping):
            files = {name: self._file(name) for name in self._tables}
            data = files if data is None else {**files, "data": data}
        for name in self._tables:
            if data.get(name) is None:
                raise InputError(
                    f"The study has no table for [{name}]. Give it a `file`, or supply one."
                )
        options = {key: value for key, value in self._data.items() if key != "file"}
        for name in self._tables[1:]:
            file = self._file(name)
            options[name] = {
                **self._settings[name],
                "file": data[name],
                "label": file.name if file else "",
            }
        options |= {"exposures": self._exposures, "time": self._time}
        return read_cases(data["data"], label=label, warn=warn, **options)

    def fit(self, data: Data = None, *, warn: bool = True, executor: Executor = None) -> Fit:
        """Fit the study's model to its `cases`. The rest is as in `Model.fit`."""
        return self.model.fit(self.cases(data, warn=warn), warn=warn, executor=executor)

    def to_dict(self) -> dict[str, Any]:
        """A copy of the study's keys."""
        return copy.deepcopy(self._settings)

    def to_toml(self) -> str:
        """The text of the study file."""
        import tomli_w

        def line(key: str, value: Any) -> str:
            # Ranges read best on one line, and the library would give each number its own.
            if isinstance(value, dict):
                return f"{key} = {{ {', '.join(line(*item) for item in value.items())} }}"
            key = tomli_w.dumps({key: 0}).removesuffix(" = 0\n")
            if not isinstance(value, list):
                return key + tomli_w.dumps({"_": value}).rstrip("\n")[1:]
            return f"{key} = [{', '.join(line('_', item)[4:] for item in value)}]"

        lines = [line("version", self._settings["version"])]
        for name, section in self._settings.items():
            for table in section if name == "exposure" else [section] * (name != "version"):
                lines += ["", "[[exposure]]" if name == "exposure" else f"[{name}]"]
                lines += [line(key, value) for key, value in table.items()]
        return "\n".join([*lines, ""])

    def save(self, path: str | os.PathLike[str], *, overwrite: bool = False) -> None:
        """Write the study file, so that it still finds its data from its new place."""
        settings = self.to_dict()
        for name in self._tables or ["omop"]:
            place, key = self._file(name), "folder" if name == "omop" else "file"
            if place is not None and not Path(settings[name][key]).is_absolute():
                with suppress(ValueError):  # on another Windows drive
                    place = Path(os.path.relpath(place.resolve(), Path(path).resolve().parent))
                settings[name][key] = place.as_posix()
        save_file(path, Study.from_dict(settings).to_toml(), overwrite)

    def __repr__(self) -> str:
        return self.to_toml()

    def _file(self, table: str) -> Path | None:
        file = self._settings.get(table, {}).get("folder" if table == "omop" else "file")
        return None if file is None else self._folder / require_text(f"`file` in [{table}]", file)


def _without_none(value: Any) -> Any:
    """Plain values that TOML can hold. None means that a key is absent."""
    if isinstance(value, Mapping):
        return {key: _without_none(item) for key, item in value.items() if item is not None}
    if hasattr(value, "tolist"):
        return value.tolist()
    if isinstance(value, list | tuple | range):
        return [_without_none(item) for item in value]
    return os.fspath(value) if isinstance(value, os.PathLike) else value


def _check_version(version: object) -> None:
    if type(version) is int and STUDY_VERSION < version < math.inf:
        raise InputError(
            f"This study file is of version {version}, but this release reads only up to version "
            f"{STUDY_VERSION}. Upgrade sccs-workbench."
        )
    if type(version) is not int or version < 1:
        raise InputError(
            f"version = {version!r} is not a version. Write version = {STUDY_VERSION}."
        )


def _table(name: str, value: object) -> Mapping[str, Any]:
    if not isinstance(value, Mapping):
        raise InputError(f"{name} must be a table of keys and values, not {value!r}.")
    return value


def _check_keys(name: str, table: Mapping[str, Any], known: Collection[str]) -> None:
    for key in table:
        if key not in known:
            raise InputError(f"{name} has an unknown key {key!r}. {suggestion(key, known)}")


def _section(settings: Mapping[str, Any], name: str, known: Collection[str]) -> Mapping[str, Any]:
    table = _table(f"[{name}]", settings.get(name, {}))
    _check_keys(f"[{name}]", table, known)
    return table


def _keys(kind: type) -> list[str]:
    return [field.name.rstrip("_") for field in dataclasses.fields(kind)]


def _arguments(table: Mapping[str, Any]) -> dict[str, Any]:
    return {"lambda_" if key == "lambda" else key: value for key, value in table.items()}


def _term_keys(term: Term) -> dict[str, Any]:
    values = {
        field.name.rstrip("_"): getattr(term, field.name) for field in dataclasses.fields(term)
    }
    return {key: value for key, value in values.items() if value is not False and value != ()}


def _exposure(block: object) -> Term:
    table = _table("[[exposure]]", block)
    _check_keys("[[exposure]]", table, [*_keys(Exposure), "start", "end"])
    if "name" not in table:
        raise InputError('Each [[exposure]] needs a `name`, such as name = "mmr".')
    return Exposure(**_arguments({k: v for k, v in table.items() if k not in ("start", "end")}))
