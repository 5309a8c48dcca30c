"""Errors and warnings for someone who writes a study file and runs the command."""

from collections.abc import Mapping
from typing import Any, ClassVar

import tomlkit

from .._support.notices import Key, Wording

# Arguments of Python's calls that the command takes as options.
_OPTIONS = {
    "executor": "--processes",
    "fdr": "--fdr",
    "mask_below": "--mask-below",
    "overwrite": "--overwrite",
    "site": "--site",
    "without": "--without",
}
# By code, in place of those that speak of Python's calls.
_REMEDIES = {
    "binomial design": "Exact limits can be had in Python.",
    "file exists": "Choose another name, or add --overwrite.",
    "mixture not converged": "Look at the figure of survival that --report or --figures gives, and "
    "name fewer {key:fit.survival_covariates} if there are any.",
    "nothing to change": "To add one, write [[variant.{kind}]].",
    "nothing to screen": 'Add an [[exposure]] such as `name = "*"` with `smooth = [0, 42]`.',
    "rough intervals": "Profile intervals are more accurate, and can be had in Python.",
    "variant of other data": "Give the other data a study file of its own, or use --data.",
    "warning withheld": "Read them in a run without a mask.",
}


class CommandWording(Wording):
    """Keys as they stand in the study file, values in TOML, and options in place of arguments."""

    remedies: ClassVar[Mapping[str, str]] = _REMEDIES

    def key(self, key: Key) -> str:
        if key.path in _OPTIONS:
            return _OPTIONS[key.path]
        return self._placed(key, _spelled(key)) if key.section else super().key(key)

    def value(self, value: Any) -> str:
        return "nothing" if value is None else _in_toml(value)

    def setting(self, key: Key, value: str | bool | None) -> str:
        if key.path in _OPTIONS:
            return _OPTIONS[key.path]
        if value is None:
            return f"no {self.key(key)}"
        return self._placed(key, f"{_spelled(key)} = {_in_toml(value)}")

    def _placed(self, key: Key, text: str) -> str:
        section = f" in {self.section(key.section)}" if key.section else ""
        is_named = key.of not in (None, key.section)
        return f"`{text}`{section} {_in_toml(key.of)}" if is_named else f"`{text}`{section}"


COMMAND = CommandWording()


def _spelled(key: Key) -> str:
    return key.name.removesuffix("_")  # Python's `lambda_`


def _in_toml(value: Any) -> str:
    if isinstance(value, Mapping):
        pairs = [
            f"{tomlkit.key(str(name)).as_string()} = {_in_toml(entry)}"
            for name, entry in value.items()
        ]
        return f"{{{', '.join(pairs)}}}"
    if isinstance(value, list | tuple):
        return f"[{', '.join(map(_in_toml, value))}]"
    try:
        return tomlkit.item(value).as_string()
    except TypeError:  # no study file can hold it
        return str(value)
