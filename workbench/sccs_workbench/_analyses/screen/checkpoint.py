"""The finished pairs of a screen, kept as lines of JSON."""

import hashlib
import json
import os
from dataclasses import fields
from typing import Any

import numpy as np

from ..._data.cases.cases import Cases
from ..._estimation.core.specification import Specification
from ..._support.errors import refusal
from ..._support.levels import Level
from ..._support.saving import as_path, save_file, writing
from ..._support.version import __version__


class Checkpoint:
    """The first line identifies the data, model and release, so that results are never mixed."""

    def __init__(
        self, path: str | os.PathLike[str] | None, model: Specification, cases: Cases
    ) -> None:
        self.rows: dict[tuple[str, Level], dict[str, Any]] = {}
        self._path = None if path is None else as_path(path)
        if self._path is None:
            return
        head = json.dumps({"screen": _fingerprint(model, cases)})
        with writing(self._path):
            kept = self._path.read_bytes() if self._path.exists() else f"{head}\n".encode()
        try:
            lines = kept.decode().replace("\r\n", "\n").split("\n")
            if lines[0] != head:
                raise ValueError
            lines.pop()  # what follows the last line's end was cut off in the middle
            self.rows = {(name, outcome): row for name, outcome, row in map(json.loads, lines[1:])}
        except (ValueError, TypeError):
            raise refusal(
                "another checkpoint",
                "{path} is not the checkpoint of this data, model and release.",
                "Delete it to start again, or name another file.",
                key="checkpoint",
                path=str(path),
            ) from None
        save_file(self._path, "\n".join([*lines, ""]), overwrite=True)

    def add(self, pair: tuple[str, Level], row: dict[str, Any]) -> None:
        self.rows[pair] = row
        if self._path is not None:
            with writing(self._path), self._path.open("a", encoding="utf-8") as file:
                file.write(json.dumps([*pair, row]) + "\n")


def _fingerprint(model: Specification, cases: Cases) -> str:
    events = cases.events
    about = (__version__, model, cases.time, cases.type_levels, cases.exposures)
    digest = hashlib.sha256(repr(about).encode())
    arrays: list[Any] = [
        events.case,
        events.time,
        events.type,
        [] if events.day_zero is None else events.day_zero,
    ]
    for owned in (events.periods, *events.episodes.values(), *events.measures.values()):
        arrays += [getattr(owned, field.name) for field in fields(owned)]
    arrays += [cases.levels([n for n in term.splits if n != "dose"])[0] for term in model.terms]
    for values in arrays:
        if values is not None:
            digest.update(np.asarray(values, dtype=float).tobytes())
    return digest.hexdigest()
