"""The study file: where the data is, how to read it, and which model to fit."""

import copy
import os
import tomllib
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any

from .._api.fit import Fit, Model
from .._api.variants import Variants
from .._data.cases.cases import Cases
from .._data.files.files import read_bytes
from .._data.files.limits import check_bytes
from .._schema.sections import VARIANT
from .._schema.settings import as_table, plain_value, refuse_unknown
from .._support.errors import InputError, refusal
from .._support.notices import Key
from .._support.parallel import Executor
from .._support.saving import as_path, is_input, save_file
from .analysis import Analysis, fit_together
from .reading import Data
from .reporting import read_reporting
from .sections import sections, tables_of
from .variants import as_written, in_variant, variant_name, varied
from .writing import places, relative, write_study

STUDY_VERSION = 1
_MOST_BYTES = 5_000_000
_KEEPS_KEYS = (
    "(A variant keeps each key of the study that it neither changes nor lists under "
    "{key:variant.remove}.)"
)


class Study:
    """An analysis, as a study file describes it. Make one with `load` or `from_dict`.

    Two studies are equal if they ask the same of the same files, however they are spelled.
    """

    __internal__ = ("analysis", "inputs", "reporting")

    def __init__(self, settings: Mapping[str, Any], folder: Path) -> None:
        _check_version(as_table("settings", settings).get("version", STUDY_VERSION))
        refuse_unknown("", settings, ("version", *sections()))
        written = {"version": STUDY_VERSION, **plain_value(settings)}
        if VARIANT.name in written:
            written[VARIANT.name] = [as_written(table) for table in tables_of(settings, VARIANT)]
        self._settings, self._folder = written, folder
        self.analysis = Analysis.of(self._settings, folder)
        self.reporting = read_reporting(self._settings, self.model)
        variants = tables_of(self._settings, VARIANT)
        self._variants: dict[str, Study] = {}
        for table in variants:
            name = variant_name(table, self._variants)
            self._variants[name] = self._variant(name, table)
        self._groups = {table["name"]: table["group"] for table in variants if "group" in table}

    @classmethod
    def load(cls, path: str | os.PathLike[str]) -> "Study":
        """Read a study file.

        Args:
            path: The file. Its data is found relative to it.

        Returns:
            The study. Its data is not read yet.

        Example:
            >>> study = sccs.Study.load(sccs.example("fractures").data_file.with_suffix(".toml"))
            >>> study.fit().converged
            True
        """
        return cls.from_toml(read_bytes(path, _MOST_BYTES), folder=Path(path).absolute().parent)

    @classmethod
    def from_toml(cls, text: str | bytes, *, folder: str | os.PathLike[str] = ".") -> "Study":
        """Read the text of a study file.

        Args:
            text: TOML, as text or as its bytes.
            folder: Where a relative data file is looked for.

        Returns:
            The study.
        """
        return cls.from_dict(_parse(text), folder=folder)

    @classmethod
    def from_dict(
        cls, settings: Mapping[str, Any], *, folder: str | os.PathLike[str] = "."
    ) -> "Study":
        """Make a study from the same keys as a study file.

        Args:
            settings: The keys, with a mapping for each table.
            folder: Where a relative data file is looked for.

        Returns:
            The study.
        """
        return cls(settings, Path(folder).absolute())

    @classmethod
    def from_model(
        cls, model: Model, cases: Cases, *, file: str | os.PathLike[str] | None = None
    ) -> "Study":
        """The study that reads data as `cases` were read, and fits `model`.

        Args:
            model: The model.
            cases: The cases.
            file: Where the data is, with any linked tables beside it; by default, where `cases`
                were read from.

        Returns:
            The study.
        """
        folder, files = places(cases, file)
        report = {"report": {"mask_below": cases.mask_below}} if cases.mask_below else {}
        return cls.from_dict(write_study(model, cases, files) | report, folder=folder)

    @property
    def model(self) -> Model:
        """The model that the study fits."""
        return self.analysis.model

    @property
    def data_file(self) -> Path | None:
        """Where the study expects its data."""
        return self.analysis.reading.file("data")

    @property
    def inputs(self) -> list[Path]:
        """Every file or folder that it or a variant reads."""
        readings = [study.analysis.reading for study in (self, *self._variants.values())]
        return [file for one in readings for name in one.places if (file := one.file(name))]

    @property
    def folder(self) -> Path:
        """Where its relative files are looked for, as `from_dict` and `from_toml` take it."""
        return self._folder

    @property
    def variants(self) -> dict[str, "Study"]:
        """Each variant as a study of its own, by name."""
        return dict(self._variants)

    @property
    def contrasts(self) -> tuple[dict[str, Any], ...]:
        """Each contrast's `effect` and `versus`, as `Fit.contrast` takes them, and any `name`."""
        return tuple(self.to_dict().get("contrast", ()))

    @property
    def report(self) -> dict[str, Any]:
        """The keys that are given under [report]."""
        return self.to_dict().get("report", {})

    def cases(self, data: Data = None, *, label: str | None = None, warn: bool = True) -> Cases:
        """Read the study's data.

        Args:
            data: A table or file in place of the study's data file. A mapping with "data", and
                "observation", "exposure_table" or "measure_table" if the study has them, replaces
                every table: then no file that the study names is opened. A study of OMOP tables
                takes a folder, or a zip as a path or as bytes.
            label: As in `read_cases`.
            warn: As in `read_cases`.

        Returns:
            The cases.
        """
        return self.analysis.reading.cases(data, label, warn).with_mask(self._mask_below)

    def fit(self, data: Data = None, *, warn: bool = True, executor: Executor = None) -> Fit:
        """Fit the study's model to its cases.

        Args:
            data: As in `cases`.
            warn: Whether to raise a warning for each sentence in the fit's `warnings`.
            executor: As in `Model.fit`.

        Returns:
            The fit.
        """
        return self.model.fit(self.cases(data, warn=warn), warn=warn, executor=executor)

    def with_variant(
        self, name: str, *, group: str | None = None, remove: Sequence[str] = (), **changes: Any
    ) -> "Study":
        """Make a copy of the study that has one more variant.

        Args:
            name: What tables and plots call it. It replaces a variant of the same name.
            group: A heading that it shares with others, such as "Subgroups".
            remove: What it does without, such as "fit.correction" or "exposure.infection".
            **changes: Sections of a study file, with only the keys that change. Exposures go by
                name: `exposure={"mmr": {"windows": [[0, 14]]}}`. None removes a key.

        Returns:
            The new study.

        Example:
            >>> study = sccs.example("campaign")
            >>> study = study.with_variant("Women", select={"where": {"sex": "F"}})
            >>> study.variants["Women"].cases().n_cases < study.cases().n_cases
            True
        """
        return self._with_variants({name: {"group": group, "remove": remove or None, **changes}})

    def fit_variants(
        self,
        data: Data = None,
        *,
        variants: Mapping[str, Mapping[str, Any]] | None = None,
        executor: Executor = None,
        main: Fit | None = None,
    ) -> Variants:
        """Fit the study and each of its variants, reading the data once.

        Args:
            data: As in `cases`.
            variants: Further variants: for each name, the keyword arguments of `with_variant`.
            executor: Where the fits run: None for here, a number of processes, a
                `concurrent.futures.Executor` or a Dask client.
            main: The study's own fit, if you have it. Without `data`, its tables then serve in
                place of the files.

        Returns:
            The fits, which print as one table. They keep their warnings, and raise none. A variant
            that cannot be fitted says why.
        """
        study = self if variants is None else self._with_variants(variants)
        analyses = {name: variant.analysis for name, variant in study._variants.items()}
        return fit_together(
            self.analysis, analyses, study._groups, data, executor, main, self._mask_below
        )

    def to_dict(self) -> dict[str, Any]:
        """Give the study's keys.

        Returns:
            A copy of them, as `from_dict` takes it.
        """
        return copy.deepcopy(self._settings)

    def to_toml(self) -> str:
        """Write the study as TOML.

        Returns:
            The text of the study file.
        """
        import tomlkit

        return tomlkit.dumps(self._settings)

    def save(self, path: str | os.PathLike[str], *, overwrite: bool = False) -> None:
        """Write the study file, so that it still finds its data from its new place.

        Args:
            path: The file to write.
            overwrite: Whether to replace a file that exists.
        """
        if is_input(as_path(path), self.inputs):
            remedy = "Choose another name."
            raise refusal("output is an input", "{file} is part of the study.", remedy, file=path)
        settings, folder = self.to_dict(), as_path(path).parent
        for name, key in self.analysis.reading.places.items():
            place = self.analysis.reading.file(name)
            if place is not None and not Path(settings[name][key]).is_absolute():
                settings[name][key] = relative(place, folder)
        save_file(path, Study.from_dict(settings).to_toml(), overwrite)

    def __repr__(self) -> str:
        return self.to_toml()

    def __eq__(self, other: object) -> bool:
        return self._meaning() == other._meaning() if isinstance(other, Study) else NotImplemented

    def __hash__(self) -> int:
        return hash(tuple(term.name for term in self.model.terms))

    @property
    def _mask_below(self) -> int:
        return int(self.report.get("mask_below", 0))

    def _meaning(self) -> tuple[object, ...]:
        variants = list(self._variants.items())
        return self.analysis.meaning(), variants, self._groups, self.reporting

    def _with_variants(self, variants: Mapping[str, Mapping[str, Any]]) -> "Study":
        tables = {table["name"]: table for table in self._settings.get("variant", ())}
        for name, changes in as_table("variants", variants).items():
            tables[name] = {"name": name, **as_table(Key("variants", of=name), changes)}
        return Study({**self._settings, "variant": list(tables.values())}, self._folder)

    def _variant(self, name: str, table: Mapping[str, Any]) -> "Study":
        try:
            settings = varied(self._settings, self.model.terms, table)
        except InputError as error:
            raise in_variant(name, error) from None
        try:
            return Study(settings, self._folder)
        except InputError as error:
            raise in_variant(name, error, _KEEPS_KEYS) from None


def _parse(text: str | bytes) -> dict[str, Any]:
    check_bytes(len(text), _MOST_BYTES)
    if isinstance(text, bytes) and text[:2] in (b"\xff\xfe", b"\xfe\xff"):
        text = text.decode("utf-16", "replace")
    try:
        return tomllib.loads(text if isinstance(text, str) else text.decode("utf-8-sig"))
    except UnicodeDecodeError:
        template = "The study file is not UTF-8 text."
        raise refusal("study not text", template, "Save it as UTF-8.") from None
    except (ValueError, RecursionError) as error:
        template = "The study file is not valid TOML: {reason}."
        raise refusal("not toml", template, reason=str(error)) from None


def _check_version(version: object) -> None:
    if type(version) is not int or version < 1:
        raise refusal(
            "not a version",
            "version = {value:value} is not a version.",
            "Write version = {latest}.",
            key="version",
            value=version,
            latest=STUDY_VERSION,
        )
    if version > STUDY_VERSION:
        raise refusal(
            "later version",
            "This study file is of version {value}, but this release reads only up to version "
            "{latest}.",
            "Upgrade sccs-workbench.",
            key="version",
            value=version,
            latest=STUDY_VERSION,
        )
