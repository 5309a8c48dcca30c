"""Errors and warnings, and the checks of single arguments."""

import math
from collections.abc import Collection, Mapping
from numbers import Real
from typing import Any

from .formatting import suggestion
from .notices import Key, Kind, Notice

_OTHER = Kind("other", "{message}")


class _Noticed(Exception):
    """An exception that is a notice. Its message is worded for a user of Python."""

    __internal__ = ("notice",)

    def __init__(self, notice: Notice | str = "") -> None:
        super().__init__(notice)
        self.notice = notice if isinstance(notice, Notice) else _OTHER(message=notice)

    @property
    def code(self) -> str:
        """What kind of fault it is. Test this, and not the message, which may be reworded."""
        return self.notice.code

    @property
    def key(self) -> str | None:
        """The key of the study, such as "fit.smoothing", or the argument that is at fault."""
        return self.notice.key.path if self.notice.key else None

    @property
    def values(self) -> Mapping[str, Any]:
        """The names and numbers that the message quotes."""
        return self.notice.values


class InputError(_Noticed, ValueError):
    """The data, the study file or an argument cannot be used. The message gives the remedy."""


class SCCSWarning(_Noticed, UserWarning):
    """Base class of this package's warnings."""


class DataWarning(SCCSWarning):
    """Some rows were left out, or contradict each other."""


class EstimationWarning(SCCSWarning):
    """Something cannot be estimated, or its estimate needs care."""


def refusal(
    code: str, template: str, remedy: str = "", /, *, unit: str = "days", **values: Any
) -> InputError:
    """The error to raise. `Kind` explains the templates; `key` and `term` go among the values."""
    return InputError(Kind(code, template, remedy)(**values).in_unit(unit))


def require_choice(key: Key | str, value: object, choices: Collection[str]) -> None:
    if not isinstance(value, str) or value not in choices:
        template, hint = "{key} cannot be {value:value}.", suggestion(value, choices)
        raise refusal("not a choice", template, "{hint}", key=key, value=value, hint=hint)


def require_number(
    key: Key | str, value: object, least: float = -math.inf, most: float = math.inf
) -> float:
    """The value as a finite float between the limits."""
    if isinstance(value, Real) and not isinstance(value, bool) and value < 1e300:
        number = -math.inf if value < -1e300 else float(value)
        if least <= number <= most and math.isfinite(number):
            return number
    limits = ""
    if math.isfinite(least):
        limits = (
            " from {least:,.16g} to {most:,.16g}"
            if math.isfinite(most)
            else " of {least:g} or more"
        )
    template = "{key} must be a number" + limits + ", not {value:value}."
    raise refusal("not a number", template, key=key, value=value, least=least, most=most)


def require_whole(key: Key | str, value: object, least: int, most: float = math.inf) -> int:
    number = require_number(key, value, least, most)
    if not number.is_integer():
        template = "{key} must be a whole number, not {value:value}."
        raise refusal("not whole", template, key=key, value=value)
    return int(number)


def require_flag(key: Key | str, value: object) -> None:
    if not isinstance(value, bool):
        template = "{key} must be {on:value} or {off:value}, not {value:value}."
        raise refusal("not a flag", template, key=key, value=value, on=True, off=False)


def require_text(key: Key | str, value: object) -> str:
    if not isinstance(value, str) or not value.strip():
        raise refusal("not text", "{key} must be text, not {value:value}.", key=key, value=value)
    return value


def require_kind(key: Key | str, value: object, *kinds: type, optional: bool = False) -> None:
    if not isinstance(value, kinds) and not (optional and value is None):
        wanted, given = " or ".join(kind.__name__ for kind in kinds), type(value).__name__
        template = "{key} must be of the type {wanted}, not {given}."
        raise refusal("wrong type", template, key=key, wanted=wanted, given=given)
