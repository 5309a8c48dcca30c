"""A key of a study, a section of such keys, and a class whose fields are a section."""

import copy
import dataclasses
from collections.abc import Callable, Collection, Iterable, Iterator, Mapping
from dataclasses import dataclass, field, replace
from functools import cache
from typing import Any, ClassVar, Literal, Self, TypeAlias

from .._support.errors import InputError, refusal
from .._support.formatting import suggestion
from .._support.notices import Key
from .._support.units import singular

# What a key decides: which bytes are read, how they become cases, which of those are analysed,
# the model, and what is made of the fit.
Stage: TypeAlias = Literal["file", "layout", "selection", "model", "report"]
Check: TypeAlias = Callable[[Any, Key, "Setting"], Any]

COLUMN_KINDS = ("column", "columns", "column or time", "column or number")

_CHECKS: dict[str, Check] = {}
HOLDS: dict[str, str] = {}  # each kind of value in words, for the reference of the keys


def checks(kind: str, holds: str) -> Callable[[Check], Check]:
    """Declare a kind of value, by the function that refuses one or gives its checked form."""

    def register(check: Check) -> Check:
        _CHECKS[kind], HOLDS[kind] = check, holds
        return check

    return register


@dataclass(frozen=True, kw_only=True)
class Setting:
    """One key of a study.

    Attributes:
        name: The argument in Python. Without a final underscore, it is the key in a study file.
        kind: What it holds, such as "flag", "column" or "ranges".
        label: Its name on a control. This, `help` and `placeholder` may have {unit}, {units},
            {Unit} and {Units}, which `in_unit` fills in.
        help: A sentence or two on what it does.
        default: Its value when it is not given.
        placeholder: What an empty box stands for.
        choices: Pairs of a value and its label.
        aliases: Other spellings of those values.
        least: The least number, or for a list of names the fewest.
        most: The most.
        usual: The least and the most that a slider need offer.
        needs: The key without which this one means nothing, such as "smooth".
        is_form: Whether it is one of the forms that an effect can take, such as a curve or steps.
        is_required: Whether it must be given.
        is_advanced: Whether few studies need it.
        stage: What it decides; by default, what its section does.
        section: The name of its section, which sets this.
    """

    name: str = ""
    kind: str
    label: str
    help: str
    default: Any = None
    placeholder: str = ""
    choices: tuple[tuple[Any, str], ...] = ()
    aliases: Mapping[str, Any] = field(default_factory=dict, hash=False)
    least: float | None = None
    most: float | None = None
    usual: tuple[float, float] | None = None
    needs: str | None = None
    is_form: bool = False
    is_required: bool = False
    is_advanced: bool = False
    stage: Stage | None = None
    section: str = ""

    @property
    def key(self) -> str:
        return self.name.rstrip("_")

    @property
    def path(self) -> str:
        """Such as "fit.smoothing"."""
        return f"{self.section}.{self.key}"

    def in_unit(self, unit: str) -> Self:
        """Worded for data whose numbers count "days", "weeks" and so on."""
        one = singular(unit)
        words = {"unit": one, "units": unit, "Unit": one.capitalize(), "Units": unit.capitalize()}
        return replace(
            self,
            label=self.label.format_map(words),
            help=self.help.format_map(words),
            placeholder=self.placeholder.format_map(words),
        )

    def is_default(self, value: Any) -> bool:
        # A file may be a DataFrame, whose == gives no single answer.
        return value is None if self.default is None else value == self.default

    def checked(self, value: Any, of: str | None = None) -> Any:
        """The one form that all spellings of the value have. `of` names the term that has it."""
        if value is self.default and not self.is_required:
            return value
        value = _CHECKS[self.kind](value, Key(self.path, of), self)
        return self.default if isinstance(value, list | tuple | dict) and not value else value


class Section:
    """A table of a study file. In a table or among arguments, None is a key that is not given."""

    def __init__(
        self,
        name: str,
        title: str,
        stage: Stage,
        settings: Iterable[Setting],
        *,
        is_repeated: bool = False,
        term: Any = None,
    ) -> None:
        self.name, self.title, self.stage, self.is_repeated = name, title, stage, is_repeated
        self.term = term  # the kind of term that it describes, if it does
        self.settings: dict[str, Setting] = {}
        # Those that its class takes. A slider's step asks for them many times.
        self.of_model: tuple[Setting, ...] = ()
        for item in settings:
            self.add(item)

    def add(self, item: Setting) -> None:
        self.settings[item.key] = replace(item, section=self.name, stage=item.stage or self.stage)
        self.of_model = tuple(self.at_stage("model"))

    def remove(self, key: str) -> None:
        del self.settings[key]
        self.of_model = tuple(self.at_stage("model"))

    def __getitem__(self, key: str) -> Setting:
        return self.settings[key]

    def __iter__(self) -> Iterator[Setting]:
        return iter(self.settings.values())

    def at_stage(self, *stages: Stage) -> list[Setting]:
        return [item for item in self if item.stage in stages]

    def keys(self, stage: Stage | None = None, kinds: Collection[str] | None = None) -> list[str]:
        return [
            key
            for key, item in self.settings.items()
            if stage in (None, item.stage) and (kinds is None or item.kind in kinds)
        ]

    def check_keys(
        self, table: object, others: Collection[str] = (), required: bool = True
    ) -> Mapping[str, Any]:
        """The table, if it has each key that it must, and none unknown but the `others`."""
        table = as_table(self.name, table)
        refuse_unknown(self.name, table, [*self.settings, *others])
        for key, item in self.settings.items():
            if required and item.is_required and table.get(key) is None:
                raise missing(item)
        return table

    def checked(self, table: object, of: str | None = None) -> dict[str, Any]:
        return {
            key: self[key].checked(value, of)
            for key, value in self.check_keys(table).items()
            if value is not None
        }

    def given(self, table: object, of: str | None = None) -> dict[str, Any]:
        """Checked and without defaults, so that two tables are equal if their meaning is."""
        checked = self.checked(table, of)
        return {key: value for key, value in checked.items() if not self[key].is_default(value)}

    def written(self, arguments: Mapping[str, Any]) -> dict[str, Any]:
        """Its own among some arguments, as a study file has them, but for those at defaults."""
        return {
            key: plain_value(arguments[item.name])
            for key, item in self.settings.items()
            if arguments.get(item.name) is not None and not item.is_default(arguments[item.name])
        }


def given_arguments(
    settings: Iterable[Setting], arguments: Mapping[str, Any], of: str | None = None
) -> dict[str, Any]:
    """The arguments of a call that are these settings, checked and without defaults."""
    given = {}
    for item in settings:
        if arguments.get(item.name) is not None or item.is_required:
            value = item.checked(arguments.get(item.name), of)
            if not item.is_default(value):
                given[item.name] = value
    return given


def plain_value(value: Any) -> Any:
    """A copy with lists for tuples and arrays, as in TOML, and without the keys that are None."""
    if isinstance(value, Mapping):
        return {key: plain_value(item) for key, item in value.items() if item is not None}
    if hasattr(value, "tolist"):
        return value.tolist()
    if isinstance(value, list | tuple | range):
        return [plain_value(item) for item in value]
    return value.__fspath__() if hasattr(value, "__fspath__") else value


def as_table(key: Key | str, value: object) -> Mapping[str, Any]:
    if not isinstance(value, Mapping):
        template = "{key} must be a table of keys and values, not {value:value}."
        raise refusal("not a table", template, key=key, value=value)
    return value


def refuse_unknown(section: str, keys: Iterable[str], known: Collection[str]) -> None:
    """Without a section, they are the sections of a study or the arguments of a call."""
    for key in keys:
        if key not in known:
            template = "There is an unknown key {name!r}. {hint}"
            if section:
                template = "{section:{where}} has an unknown key {name!r}. {hint}"
            path, hint = f"{section}.{key}" if section else str(key), suggestion(key, known)
            raise refusal("unknown key", template, key=path, where=section, name=key, hint=hint)


def missing(item: Setting) -> InputError:
    remedy = "Add it to {section:{where}}. {help}"
    if item.kind in COLUMN_KINDS:
        remedy = 'Add {name} = "the name of its column" to {section:{where}}.'
    return refusal(
        "missing key",
        "{key} is missing.",
        remedy,
        key=item.path,
        where=item.section,
        name=item.key,
        help=item.in_unit("days").help,
    )


def setting(kind: str, label: str, help: str, default: Any = None, **details: Any) -> Any:
    """A field of a `Described` data class. `dataclasses.MISSING` makes it required."""
    details |= {"is_required": True} if default is dataclasses.MISSING else {"default": default}
    declared = Setting(kind=kind, label=label, help=help, **details)
    return field(default=default, metadata={Setting: declared})


@cache
def _section_of(described: Any) -> Section:
    if "__dataclass_fields__" not in vars(described):  # it only adds methods
        return _section_of(described.__base__)
    settings = [
        replace(item.metadata[Setting], name=item.name)
        for item in dataclasses.fields(described)
        if Setting in item.metadata
    ]
    name = getattr(described, "section", "")
    return Section(
        name,
        described.section_title or name.capitalize(),
        "model",
        [*settings, *described.data_settings],
        is_repeated=described.is_repeated,
        term=described if described.is_term else None,
    )


class Described:
    """A frozen data class whose fields are made by `setting`, and are a section of a study."""

    __internal__: tuple[str, ...] = (
        *("arguments", "data_settings", "given", "is_repeated", "is_term", "schema", "section"),
        *("section_title", "settings", "written"),
    )

    section: ClassVar[str]
    section_title: ClassVar[str] = ""
    is_repeated: ClassVar[bool] = False  # whether a study can have several, each a [[section]]
    is_term: ClassVar[bool] = False
    data_settings: ClassVar[tuple[Setting, ...]] = ()  # keys of the section that read the data

    def __post_init__(self) -> None:
        given = {
            item.name: value
            for item in self.settings()
            if (value := getattr(self, item.name)) is not item.default or item.is_required
        }
        self._take(given)

    def _check_together(self) -> None:
        """Refuse settings that are each right, but do not suit one another."""

    @classmethod
    def schema(cls) -> Section:
        return _section_of(cls)  # type: ignore[arg-type]

    @classmethod
    def settings(cls) -> tuple[Setting, ...]:
        """Those that are arguments, in order."""
        return cls.schema().of_model

    def given(self) -> dict[str, Any]:
        """The settings that are not at their defaults, by the name of the argument."""
        return {
            item.name: value
            for item in self.settings()
            if not item.is_default(value := getattr(self, item.name))
        }

    def written(self) -> dict[str, Any]:
        """The given settings as a table of a study file."""
        return self.schema().written(self.given())

    def arguments(self) -> list[str]:
        """The given settings as they are written in a call."""
        fields = dataclasses.fields(self)  # type: ignore[arg-type]
        required = {item.name for item in self.settings() if item.is_required}
        positional = {item.name for item in fields if not item.kw_only} & required
        return [
            repr(value) if name in positional else f"{name}={value!r}"
            for name, value in self.given().items()
        ]

    def with_settings(self, **changes: Any) -> Self:
        """Make a copy with other settings.

        Args:
            **changes: The new values, by the name of the argument.

        Returns:
            The copy, checked like any other.
        """
        changed = copy.copy(self)
        changed._take(changes)
        return changed

    def __eq__(self, other: object) -> bool:
        if not isinstance(other, Described) or type(other) is not type(self):
            return NotImplemented
        return self is other or self._identity == other._identity

    def __hash__(self) -> int:
        return hash(self._identity)

    @property
    def _identity(self) -> tuple[Any, ...]:
        return tuple([getattr(self, item.name) for item in self.settings()])

    def _take(self, arguments: Mapping[str, Any]) -> None:
        """While the object is being made, set and check some of its settings."""
        settings = {item.name: item for item in self.settings()}
        refuse_unknown(self.schema().name, arguments, settings)
        # The required ones make up the name by which the faults of the others are reported.
        for name, value in arguments.items():
            if settings[name].is_required:
                self._settle(name, settings[name].checked(value))
        owner = getattr(self, "name", None)
        for name, value in arguments.items():
            if not settings[name].is_required:
                self._settle(name, settings[name].checked(value, owner))
        self._check_together()

    def _settle(self, name: str, value: object) -> None:
        """While the object is being made, put a setting in its checked form."""
        object.__setattr__(self, name, value)
